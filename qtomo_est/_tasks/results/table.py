"""Several results as one table."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar

from ..._errors import InputError, show
from ..._files import write_csv
from ..._kernel.sides import SIDES
from ..._types import PathLike
from ..display import Report, Reported, percent
from .estimate import Estimate
from .printing import printed_numbers

_INTERVAL = ("quantity", "value", "low", "high", "confidence_level", "alternative")
_COLUMNS = (*_INTERVAL, "method", "total_shots", "drift")


class EstimateTable(Mapping[str, Estimate], Reported):
    """Estimates by name. It prints as a table, and saves as a CSV file.

    Parameters
    ----------
    results
        A dict of estimates by name; or a list, whose rows are then named by their quantities.

    Examples
    --------
    >>> counts = qe.simulate("bell", "all", 500, fidelity=0.95, rng=0)
    >>> table = qe.EstimateTable(qe.estimate_expectations(counts, {"xx": "XX", "zz": "ZZ"}))
    >>> list(table), table["zz"].exceeds(0.8)
    (['xx', 'zz'], True)
    """

    _title: ClassVar[str] = "Results"

    def __init__(self, results: Mapping[str, Estimate] | Iterable[Estimate]) -> None:
        self._rows = _named(results)

    def __getitem__(self, name: str) -> Estimate:
        return self._rows[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def to_dict(self) -> dict[str, Any]:
        """Each row's `Estimate.to_dict`, by name."""
        return {name: result.to_dict() for name, result in self.items()}

    def save(self, path: PathLike) -> None:
        """Write a CSV file with a row for each result, and its numbers in full.

        Parameters
        ----------
        path
            The file to write. It is an export, which the package does not read again.

        Returns
        -------
        None

        Examples
        --------
        >>> counts = qe.simulate("bell", "all", 500, rng=0)
        >>> qe.EstimateTable([qe.estimate_fidelity(counts, "bell")]).save("results.csv")
        """
        rows = [
            (name, *(getattr(result, column) for column in _COLUMNS), " ".join(result.notes))
            for name, result in self.items()
        ]
        write_csv(path, [("name", *_COLUMNS, "notes"), *rows])

    def _facts(self) -> list[tuple[str, str]]:
        return []

    def _report(self) -> Report:
        facts = self._facts()
        table = [
            ("", "estimate", "at least", "at most", *(() if facts else ("confidence", "shots")))
        ]
        for name, result in self.items():
            own = () if facts else (percent(result.confidence_level), f"{result.total_shots:,}")
            table.append((name, *_cells(result), *own))
        notes = dict.fromkeys(note for result in self.values() for note in result.notes)
        labelled = tuple(map(self._labelled, notes))
        return Report(self._title, facts, table, labelled, most_rows=len(self))

    def _labelled(self, note: str) -> str:
        """With the rows that it is about, unless that is all."""
        rows = [name for name, result in self.items() if note in result.notes]
        return note if len(rows) == len(self) else f"({', '.join(rows)}) {note}"


def _named(results: object) -> dict[str, Estimate]:
    values = results.values() if isinstance(results, Mapping) else results
    listed = list(values) if isinstance(values, Iterable) else []
    if not listed or not all(isinstance(result, Estimate) for result in listed):
        raise InputError(f"A table needs a list or a dict of estimates; got {show(results)}.")
    if isinstance(results, Mapping):
        names = list(map(str, results))
    else:
        names = [result.quantity for result in listed]
    if len(set(names)) < len(names):
        names = [f"{number}. {name}" for number, name in enumerate(names, 1)]
    return dict(zip(names, listed, strict=True))


def _cells(result: Estimate) -> tuple[str, str, str]:
    sides, (value, low, high) = SIDES[result.alternative], printed_numbers(result)
    return value, low if sides.lower else "", high if sides.upper else ""
