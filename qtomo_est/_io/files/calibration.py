"""A table of a calibration, in which the prepared bits take the place of the setting."""

from collections import Counter

from ..._types import PathLike
from .load import load_counts

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")


def load_calibration(path: PathLike) -> dict[str, Counter[str]]:
    """As `Readout.calibration` takes it, with any zeros that a spreadsheet dropped put back."""
    counts = load_counts(path, columns={"setting": "prepared"})
    width = max(map(len, counts))
    tables: dict[str, Counter[str]] = {}
    for prepared, table in counts.items():
        for bits, count in table.items():
            tables.setdefault(prepared.zfill(width), Counter())[bits.zfill(width)] += count
    return tables
