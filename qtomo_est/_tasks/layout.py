"""How counts, matched by name, become the flat vector that a rule takes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import InputError, check_integer, show, show_some
from .._quantum.counts import Counts
from .._quantum.settings import Setting, setting_from_json, setting_to_json
from .._quantum.statistics import Statistic, statistic_from_json
from .._types import Array

_REBUILD = (
    "Its guarantee does not cover these data. Rebuild it for them, as estimate_fidelity and "
    "estimate_expectation do."
)


@dataclass(frozen=True, eq=False)
class Layout:
    settings: tuple[Setting, ...]
    shots: tuple[int, ...]
    statistics: tuple[Statistic, ...]
    starts: tuple[int, ...]  # where each setting's classes begin; pooled settings share theirs

    @cached_property
    def slices(self) -> list[slice]:
        parts = zip(self.starts, self.statistics, self.settings, strict=True)
        return [
            slice(start, start + statistic.size(setting)) for start, statistic, setting in parts
        ]

    @cached_property
    def size(self) -> int:
        return max(part.stop for part in self.slices)

    def match(self, counts: Any) -> Counts:
        """The counts, if they are of exactly these settings and shots."""
        if not isinstance(counts, Counts):
            counts = Counts(counts, settings=self.settings)
        expected = {s.name: shots for s, shots in zip(self.settings, self.shots, strict=True)}
        found = counts.shots
        if found.keys() != expected.keys():
            missing, extra = (
                [n for n in expected if n not in found],
                [n for n in found if n not in expected],
            )
            parts = [f"lack {show_some(missing)}"] * bool(missing)
            parts += [f"also have {show_some(extra)}"] * bool(extra)
            raise InputError(
                f"The counts {' and '.join(parts)}: the estimator was built for other settings. "
                + _REBUILD
            )
        for setting in self.settings:
            name = setting.name
            if found[name] != expected[name]:
                raise InputError(
                    f"{show(name)} has {found[name]:,} shots, but the estimator was built for "
                    f"{expected[name]:,}. {_REBUILD}"
                )
            if name in counts._defined and not _reveals(counts._defined[name], setting):
                raise InputError(
                    f"The counts and the estimator define {show(name)} as different settings. "
                    + _REBUILD
                )
        return counts

    def observe(self, tables: Mapping[str, Mapping[str, int]]) -> Array:
        """Tables with other totals, which only the diagnostics pass, are scaled to the shots."""
        observed = np.zeros(self.size)
        parts = zip(self.settings, self.statistics, self.slices, self.shots, strict=True)
        for setting, statistic, part, shots in parts:
            table = tables[setting.name]
            observed[part] += statistic.tally(setting, table) * (shots / sum(table.values()))
        return observed

    def to_json(self) -> list[dict[str, Any]]:
        parts = zip(self.settings, self.shots, self.statistics, self.starts, strict=True)
        return [
            setting_to_json(setting)
            | {"shots": shots, "statistic": statistic.to_json(), "start": start}
            for setting, shots, statistic, start in parts
        ]


def layout_from_json(entries: list[dict[str, Any]]) -> Layout:
    return Layout(
        tuple(map(setting_from_json, entries)),
        tuple(check_integer("shots", entry["shots"]) for entry in entries),
        tuple(statistic_from_json(entry["statistic"]) for entry in entries),
        tuple(check_integer("start", entry["start"], 0) for entry in entries),
    )


def _reveals(measured: Setting, wanted: Setting) -> bool:
    """Whether the outcome of one setting gives the outcome of the other."""
    if measured is wanted or measured._same(wanted):
        return True
    if (
        measured._kind != "basis"
        or not measured._label
        or measured._qubits != len(wanted._label or "")
    ):
        return False
    return all(b in ("_", a) for a, b in zip(measured._label, wanted._label or "", strict=True))
