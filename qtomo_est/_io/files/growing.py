"""What can be trusted of a file that is still being written.

Shots that are missing because of their outcome, as when only the first rows of a run have been
written, would void the guarantee. So only whole lines and whole runs are read.
"""

import codecs
import io
import json
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from ..._errors import InputError, show
from ..._quantum.data.leakage import leak_key
from ..._quantum.data.repeats import Repeat
from ..._quantum.measurements.base import Measurement
from ..._quantum.measurements.keys import PARITY_OUTCOMES, eigenvalue_key
from .journal import Log
from .long_rows import Rows, cut_into_runs, has_its_shots, repeats_of_rows

_ZIP = b"PK"
_BASES = str.maketrans("HVDARL", "ZZXXYY")


class Snapshot(io.BytesIO):
    """The finished part of a growing file, which `load_counts` reads with that in mind."""

    def __init__(self, content: bytes, name: str, *, is_final: bool = False) -> None:
        finished = _finished(content)
        super().__init__(finished)
        self.name = name
        self.is_final = is_final  # whether no more rows can follow
        self.is_last = False  # whether there will be no other look
        self.is_cut = bool(content[len(finished) :].strip())
        # The reader finds these out.
        self.is_empty = finished.strip() in (b"", b"{}", b"[]")
        self.held_back = ""  # what it ends in that is not whole
        self.awaits = ""  # what it lacks before any of it can be read
        self.runs: dict[str, tuple[Repeat, ...]] = {}  # of the settings that list theirs one by one

    def wait_for(self, part: str) -> None:
        """End the reading, which is no fault of a file that can still grow."""
        self.awaits = "" if self.is_final else part
        raise InputError(f"It lacks {part}.")


def _finished(content: bytes) -> bytes:
    """JSON and zip archives show their own end. Other text ends with its last line break."""
    if content.startswith(_ZIP):
        return content
    end = max(content.rfind(b"\n"), content.rfind(b"\r")) + 1
    if content.startswith(codecs.BOM_UTF16_LE) and end:
        end += 1
    if content[end:].strip() and (_is_json(content[end:]) or _is_json(content)):
        return content
    return content[:end]


def _is_json(content: bytes) -> bool:
    try:
        return isinstance(json.loads(content), dict | list)
    except (ValueError, RecursionError):
        return False


def check_shows_its_end(kind: str | None) -> None:
    if kind in ("yaml", "kwiat", "hdf5"):
        raise InputError(
            f"A file in the format {kind} does not show whether it is half written. Write JSON, "
            "JSON Lines, CSV, xlsx or npz."
        )


def leaks_among(keys: Collection[Any], setting: Measurement | None) -> set[str]:
    return {mark for key in keys if (mark := leak_key(key, setting)) is not None}


def lists_every_outcome(keys: Collection[Any], setting: Measurement | None) -> bool:
    """Whether the ordinary outcomes are all there. One that marks a leak stands in for none."""
    if setting is None:
        return False
    ordinary = {key for key in keys if leak_key(key, setting) is None}
    are_signs = setting.qubits and set(map(eigenvalue_key, ordinary)) == set(PARITY_OUTCOMES)
    return bool(are_signs) or len(ordinary) == setting.size


def whole_runs(
    name: str,
    setting: Measurement | None,
    log: Log,
    spelling: Mapping[str, Any],
    *,
    is_open: bool,
    leaks: set[str] | None,
) -> list[Repeat]:
    """The runs of a setting with a row for each outcome, but for one that is being written.

    `leaks` are the marks that the last run must list too; None if the file does not show which.
    """

    def is_whole(run: Rows, wanted: set[str] | None) -> bool:
        keys = [spelling[row.outcome] for row in run]
        has_leaks = wanted is not None and wanted <= leaks_among(keys, setting)
        return has_its_shots(run) or (has_leaks and lists_every_outcome(keys, setting))

    rows = log.long_rows()
    runs = cut_into_runs(rows) if rows else []
    if is_open and runs and not is_whole(runs[-1], leaks):
        runs.pop()
    repeats = repeats_of_rows(runs)
    if not rows or len(repeats) < len(runs) or not all(is_whole(run, set()) for run in runs):
        raise InputError(
            f"The rows of {show(name)} do not show where a run ends, so it may be half written. "
            "List every outcome, with the zeros; or add a column 'shots'; or write a row for "
            "each run."
        )
    return repeats


def whole_passes(logs: Mapping[str, Log], snapshot: Snapshot) -> int:
    """How often all projectors have been listed. A look takes only complete bases."""
    sizes = [log.size for log in logs.values()]
    bases = Counter(label.translate(_BASES) for label in logs)
    lacks_some = any(listed < 2 ** len(basis) for basis, listed in bases.items())
    is_uneven = max(sizes) > min(sizes)
    if lacks_some or max(sizes) > min(sizes) + 1 or (is_uneven and snapshot.is_final):
        snapshot.wait_for("the projectors that complete its bases and its pass")
    if is_uneven:
        snapshot.held_back = "pass through the projectors is unfinished"
    return min(sizes)
