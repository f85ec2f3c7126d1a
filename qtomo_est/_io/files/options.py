"""The options of one reading, and the doubts that it raises."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ..._errors import InputError, check_choice, show, show_some
from ..._quantum.data.leakage import Leakage
from ..._quantum.data.photons import CIRCULAR, Circular
from ..._quantum.measurements.base import Measurement
from ..._quantum.measurements.keys import ORDERS, OUTCOMES, Order, OutcomeForm
from ..._quantum.measurements.passes import RANDOM_NAME
from .text.cells import keyword

if TYPE_CHECKING:
    from .growing import Snapshot

# The options that a file may state for itself.
DECLARATIONS = {
    "bit_order": ORDERS,
    "label_order": ORDERS,
    "circular": CIRCULAR,
    "outcomes": OUTCOMES,
}
ORDER_HINT = re.compile(r"endian|(qubit|bit|bitstring|label)s?order")

_BY_KEYWORD = {keyword(name): name for name in DECLARATIONS}
_APPLIES_TO = {
    "circular": "the polarisation letters H, V, D, A, R and L",
    "intensity_error": "tables of projectors",
    "encoding": "bytes of text that no byte-order mark describes",
    "sheet": "xlsx workbooks, HDF5 files and the archives of qibocal",
    "outcomes": "outcomes that the file lists",
    "leakage": "outcomes that the file lists",
}


@dataclass
class ReadOptions:
    """The caller's options, completed by what the file declares."""

    settings: dict[str, Measurement] = field(default_factory=dict)
    bit_order: Order | None = None
    label_order: Order | None = None
    shots: Any = None
    columns: Any = None
    circular: Circular | None = None
    intensity_error: float | None = None
    config: Any = None
    outcomes: OutcomeForm | None = None
    leakage: Leakage | None = None
    format: str | None = None
    sheet: Any = None
    encoding: str | None = None
    spreadsheet: bool = False  # whether bit strings may have been turned into numbers
    time: float | None = None  # that the file gives for all its counts
    snapshot: "Snapshot | None" = None  # if the file may be half written
    takes_accidentals: bool = True  # whether a column of them is read unasked
    # What the readers acted on, so that the caller hears of every option that they did not.
    used: set[str] = field(default_factory=set)
    used_roles: set[str] = field(default_factory=set)
    used_names: set[str] = field(default_factory=set)
    # Each becomes a warning and a note, once the file has been read.
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def copy(self) -> "ReadOptions":
        """The same options for a reading that has not begun."""
        settings = dict(self.settings)
        return replace(
            self,
            settings=settings,
            used=set(),
            used_roles=set(),
            used_names=set(),
            doubts=[],
            notes=[],
        )

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def doubt(self, message: str) -> None:
        if message not in self.doubts:
            self.doubts.append(message)

    def declare(self, name: str, value: Any) -> None:
        """Take the file's word for one of the `DECLARATIONS`."""
        value = check_choice(name, value, DECLARATIONS[name])
        if getattr(self, name) not in (None, value):
            raise InputError(
                f"The file declares {name} {value!r}, but the option or another declaration "
                "differs. Leave out the one that is wrong."
            )
        setattr(self, name, value)

    def check_order_hints(self, keys: Iterable[Any]) -> None:
        """A remark on the order must not be passed over while the order is assumed."""
        for key in keys if self.bit_order is None else ():
            if ORDER_HINT.search(keyword(key)):
                raise InputError(
                    f"The file speaks of its order in {show(key)}. Declare it with the options "
                    "bit_order and label_order, as 'q0-left' or 'q0-right'."
                )


def declared_option(key: str, value: Any) -> str | None:
    """The option that an entry of a file declares, if it is such an entry."""
    name = _BY_KEYWORD.get(keyword(key))
    if name == "outcomes" and not (isinstance(value, str) and value in OUTCOMES):
        return None  # the same key holds single shots
    return name


def idle_options(given: ReadOptions, reading: ReadOptions) -> list[str]:
    """A message for each option of the caller that had no part in the reading."""
    messages = [
        f"{name} had no effect on this file: it applies to {scope}."
        for name, scope in _APPLIES_TO.items()
        if getattr(given, name) is not None and name not in reading.used
    ]
    if given.format == "kwiat" and "format" not in reading.used:
        messages.append("format says 'kwiat', but the file has another layout, which was read.")
    if roles := [role for role in given.columns or () if role not in reading.used_roles]:
        messages.append(f"The entries {show_some(roles)} of columns had no effect on this file.")
    names = given.shots if isinstance(given.shots, Mapping) else ()
    if absent := [name for name in names if name not in reading.used_names]:
        messages.append(f"shots names {show_some(absent)}, which the file does not have.")
    # "random" says how the file's own settings were chosen, and need not be one of them.
    defined = [name for name in given.settings if name != RANDOM_NAME]
    if defined and reading.used_names.isdisjoint(defined):
        messages.append(
            f"settings had no effect: the file names its own, and has none of {show_some(defined)}."
        )
    return messages
