"""What the SDK adapters share: named tables of bits go in, `Counts` in declared order come out."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..._errors import InputError, check_choice, show, warn
from ..._quantum.data.counts import Counts, annotated
from ..._quantum.data.leakage import LEAKAGE
from ..._quantum.data.parsing import Explicit
from ..._quantum.data.repeats import Repeat
from ..._quantum.data.selection import Selection
from ..._quantum.measurements.base import Measurement
from ..._quantum.measurements.inputs import canonical_pair, split_pair
from ..._quantum.measurements.keys import ORDERS
from ..._quantum.measurements.pauli import is_label
from ..._quantum.measurements.setting import Setting, as_setting, as_settings
from ..blocks import blocks_of, rekeyed, repeats_of_runs
from .heralds import Heralds, heralded
from .labels import pauli_label
from .tags import Tag


class Collector:
    """Adds up tables whose keys have qubit 0 on the left, or are "+1" and "-1"."""

    def __init__(
        self,
        settings: Any,
        postselect: Any = None,
        *,
        leakage: str | None = None,
        knows_leaks: bool = False,
    ) -> None:
        """`knows_leaks` says that the adapter has the option `leakage`, which errors may advise."""
        self.defined = {} if settings is None else {s.name: s for s in as_settings(settings)}
        self.heralds = Heralds.of(postselect)
        self.leakage = None if leakage is None else check_choice("leakage", leakage, LEAKAGE)
        self.knows_leaks = knows_leaks
        # Why the adapter itself sets shots aside.
        self.conditions: list[str] = []
        self._notes: list[str] = []
        self._doubts: list[str] = []
        self._runs: dict[str, list[list[Repeat]]] = {}  # the blocks of each run of a setting
        self._recorded: Counter[str] = Counter()
        self._parts: set[tuple[str, int]] = set()

    def note(self, message: str) -> None:
        """Something that was assumed, which every result will repeat."""
        if message not in self._notes:
            self._notes.append(message)

    def doubt(self, message: str) -> None:
        """A note that is also a warning, once the data have been accepted."""
        if message not in self._doubts:
            self._doubts.append(message)
        self.note(message)

    def labelled(
        self, data: Any, label_order: str = "q0-left"
    ) -> Iterator[tuple[Measurement, Any]]:
        """The setting and value of each entry of the user's dict."""
        check_choice("label_order", label_order, ORDERS)
        if not isinstance(data, Mapping):
            raise InputError(
                f"Expected a dict from each setting to its result, such as {{'XZ': result}}; "
                f"got {show(data)}."
            )
        for key, value in data.items():
            if isinstance(key, Setting):
                setting = self.define(as_setting(key))
            elif (label := pauli_label(key)) is not None:
                setting = self._named(label, 1)
            elif not isinstance(key, str) or not (key.strip("01 ") or key in self.defined):
                raise InputError(
                    f"{show(key)} is not a setting. Put the counts under their label, with a "
                    "letter for every qubit, as in {'XZ': counts}."
                )
            else:
                setting = self._named(key, -1 if label_order == "q0-right" else 1)
            if setting.qubits is None:
                raise InputError(
                    f"{show(setting.name)} does not measure single qubits. Pass its counts to "
                    "Counts, with settings and bit_order."
                )
            yield setting, value

    def _named(self, key: str, step: int) -> Measurement:
        if step == -1 and split_pair(key) and key not in self.defined:
            key = canonical_pair(key, reverse=True)
            step = 1
        prefix = "parity:" if key.startswith("parity:") else ""
        letters = key.removeprefix(prefix).strip().upper()
        name = prefix + letters[::step] if is_label(letters) else key
        if step == -1 and name != key and key in self.defined:
            raise InputError(
                f"{show(key)} is defined in settings, where qubit 0 is on the left. Pass "
                "label_order='q0-left', or give it a name that is not a Pauli label."
            )
        return self.defined.get(key) or self.defined.get(name) or as_setting(name)

    def define(self, setting: Measurement, part: int = 0) -> Measurement:
        """`part` tells apart the circuits among which the shots of one setting were shared."""
        old = self.defined.setdefault(setting.name, setting)
        if not old.same(setting):
            raise InputError(f"Two different measurements are called {show(setting.name)}.")
        if (setting.name, part) in self._parts and (old.draw or setting.draw):
            raise InputError(
                f"{show(setting.name)} was drawn at random, and its result occurs twice. Running "
                "the same draws again gives no new draws: read one run, or plan anew."
            )
        return old

    def add(
        self,
        setting: Measurement,
        table: Mapping[str, int],
        wanted: str = "",
        tag: Tag | None = None,
    ) -> None:
        """Add a run, of which only the shots count whose outcomes end in the herald bits `wanted`.

        A `tag` says that they are those of `measurement_circuits`: a bit for each qubit read.
        """
        part = 0 if tag is None else tag.details.part
        kept = heralded(table, wanted)
        if tag is not None:
            setting = self.define(setting, part)
            # An eigenvalue would hide a leak.
            only_bits = self.leakage is None and not any(key.strip("01") for key in kept)
            if setting.records_parity and only_bits:
                kept = rekeyed(kept, _eigenvalue)
        self._parts.add((setting.name, part))
        self._recorded[setting.name] += sum(table.values())
        runs = self._runs.setdefault(setting.name, [])
        if not runs or tag is None or not tag.details.continues:
            runs.append([])
        runs[-1] += map(Repeat, blocks_of(kept))

    def refuse_named_heralds(self, why: str) -> None:
        if self.heralds.by_name:
            raise InputError(
                f"postselect names {show(next(iter(self.heralds.by_name)))}, but {why}. A herald "
                "among the measured qubits goes by its position, as in {2: 1}."
            )

    def finish(self, qubits: Sequence[int] | None, *, bits_reversed: bool = False) -> Counts:
        condition = " and ".join(filter(None, [*self.conditions, self.heralds.condition]))
        repeats = {name: repeats_of_runs(runs) for name, runs in self._runs.items()}
        tables = (repeat.table for own in repeats.values() for repeat in own)
        if condition and not any(any(table.values()) for table in tables):
            raise InputError(f"There is no shot in which {condition}.")
        counts = Counts(
            Explicit(repeats),
            settings=list(self.defined.values()) or None,
            bit_order="q0-left",
            leakage=self.leakage,
        )
        selection = Selection(condition, dict(self._recorded)) if condition else None
        counts = annotated(
            counts, notes=self._notes, bits_reversed=bits_reversed, selection=selection
        )
        counts = Counts(counts, qubits=qubits, postselect=self.heralds.by_qubit)
        for message in self._doubts:
            warn(message)
        return counts


def _eigenvalue(bits: str) -> str:
    return "-1" if bits.count("1") % 2 else "+1"
