"""What can be trusted of a file that is still being written.

Shots that are missing because of their outcome, as when only the first rows of a run have been
written, would void the guarantee. So only whole lines and whole runs are read.
"""

import codecs
import io
import itertools
import json
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

from ...._data.outcomes import eigenvalue_key
from ...._errors import InputError, show
from ...._physics.counts.leakage import leak_key
from ...._physics.counts.repeats import Repeat, summed
from ...._physics.measurements.base import Measurement
from ...._physics.measurements.keys import PARITY_OUTCOMES
from ..options import ReadOptions
from .journal import DataForm, Journal, Log, Topic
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


def check_shows_its_end(kind: str | None, options: ReadOptions) -> None:
    if options.snapshot is not None and kind in ("yaml", "kwiat", "hdf5", "netcdf"):
        raise InputError(
            f"A file in the format {kind} does not show whether it is half written. Write JSON, "
            "JSON Lines, CSV, xlsx or npz."
        )


def whole_runs(
    journal: Journal, spellings: Mapping[str, Mapping[str, Any]], options: ReadOptions
) -> dict[str, list[Repeat]]:
    """The runs of each setting with a row for each outcome, but for one that is being written."""
    if (snapshot := options.snapshot) is None:
        return {}
    logs = {
        name: log for name, log in journal.logs_of(DataForm.OUTCOMES).items() if log.has_long_rows
    }
    leaks = _leaks_to_list(logs, spellings, options) if logs else None
    whole = {}
    for name, log in logs.items():
        is_whole = partial(_is_whole, options.setting(name), spellings[name])
        rows = log.long_rows()
        runs = cut_into_runs(rows) if rows else []
        is_open = Topic(name) in journal.last and not snapshot.is_final
        if is_open and runs and not is_whole(runs[-1], leaks):
            snapshot.held_back = "run may lack outcomes (a column 'shots' would tell)"
            runs.pop()
        whole[name] = repeats_of_rows(runs)
        if not rows or len(whole[name]) < len(runs) or not all(is_whole(r, set()) for r in runs):
            raise InputError(
                f"The rows of {show(name)} do not show where a run ends, so it may be half "
                "written. List every outcome, with the zeros; or add a column 'shots'; or write a "
                "row for each run."
            )
        snapshot.runs[name] = tuple(whole[name])
    if len(whole) == len(journal.logs):
        snapshot.is_empty = not any(any(summed(runs).values()) for runs in whole.values())
    return whole


def _leaks_to_list(
    logs: Mapping[str, Log], spellings: Mapping[str, Mapping[str, Any]], options: ReadOptions
) -> set[str | None] | None:
    """Leaks that count as failures must be there too. None if no other run shows which they are."""
    if options.leakage != "fail":
        return set()
    if len(logs) == 1 and all(log.size == len(spellings[name]) for name, log in logs.items()):
        if options.snapshot is not None and not options.snapshot.is_last:
            return None
        options.doubt("Its only run is taken to list all its leaks, with none to come.")
    keys = ((key, options.setting(name)) for name in logs for key in spellings[name].values())
    return set(itertools.starmap(leak_key, keys)) - {None}


def _is_whole(
    setting: Measurement | None, spelling: Mapping[str, Any], run: Rows, leaks: set[Any] | None
) -> bool:
    """Whether it has its shots, or lists these leaks and every ordinary outcome."""
    if has_its_shots(run):
        return True
    marks = {spelling[row.outcome]: leak_key(spelling[row.outcome], setting) for row in run}
    if setting is None or leaks is None or not leaks <= set(marks.values()):
        return False
    ordinary = [key for key, mark in marks.items() if mark is None]
    are_signs = setting.qubits and set(map(eigenvalue_key, ordinary)) == set(PARITY_OUTCOMES)
    return bool(are_signs) or len(ordinary) == setting.size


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
