"""Which of Cirq's measurement keys hold the qubits, and in which order."""

import re
from typing import Any

from ...._errors import InputError, show, show_some
from ...._physics.measurements.base import Measurement
from ...._types import Array
from ..labels import active_qubits
from ..tally import SdkTally

# A line or grid qubit, as it is written in the key of a measurement that was given none.
_QUBIT = re.compile(r"q\(-?\d+(?:, -?\d+)*\)")
_NUMBER = re.compile(r"((?<=[( ])-\d+|\d+)")


def state_keys(tally: SdkTally, setting: Measurement, present: list[str], keys: Any) -> list[str]:
    """`keys` are the user's. Without them, one key must hold all the qubits."""
    if keys is None and len(present) == 1:
        qubits = _QUBIT.findall(present[0])
        if qubits != sorted(qubits, key=_natural):
            tally.doubt(
                f"Qubits 0, 1, ... are {show(present[0])}, as they were measured. A circuit that "
                "is given as a target has them in sorted order. To keep this order, give key."
            )
        return present
    listed = isinstance(keys, list | tuple) and all(name in present for name in keys)
    if not listed or not keys or len(set(keys)) < len(keys):
        raise InputError(
            f"The result of {show(setting.name)} has the measurement keys {show_some(present)}. "
            "Say with key, an option of from_cirq, which of them hold the qubits, in order."
        )
    return list(keys)


def is_frame(value: object, keys: Any) -> bool:
    """Whether it is a table such as `result.data`, with a column for each key.

    Any other table is an array, whose columns go by position.
    """
    names = list(getattr(value, "columns", ()))
    are_keys = all(isinstance(name, str) for name in names) and 0 < len(set(names)) == len(names)
    return are_keys and (not isinstance(keys, list | tuple) or any(key in names for key in keys))


def frame_keys(tally: SdkTally, setting: Measurement, frame: Any, keys: Any) -> list[str]:
    """Cirq lists the columns in the order in which it happened to simulate the measurements."""
    columns = [name for name in frame.columns if name not in tally.heralds]
    if keys is not None:
        keys = state_keys(tally, setting, columns, keys)
        if len(keys) < len(columns) and not frame.index.is_unique:
            raise InputError(
                f"The table of {show(setting.name)} holds several runs. The points of a sweep are "
                "different states: give the rows of one point."
            )
    else:
        in_order = sorted(columns, key=_natural)
        keys = in_order if all(map(_QUBIT.match, columns)) else columns
        if columns != in_order:
            tally.doubt(
                f"Qubits 0, 1, ... are the columns {show(keys, 200)}. The columns of result.data "
                "come in no fixed order: list those of the qubits in key."
            )
    _check_a_column_each(tally, setting, keys)
    return list(keys)


def _check_a_column_each(tally: SdkTally, setting: Measurement, keys: list[str]) -> None:
    if len(keys) >= len(setting.read) or setting.records_parity:
        return
    packed = (
        f"The table of {show(setting.name)} has fewer columns than qubits, and result.data packs "
        "the qubits of one key into one number."
    )
    if len(keys) != len(active_qubits(setting)):
        raise InputError(f"{packed} Give the result itself.")
    tally.doubt(
        f"{packed} Each column was read as one qubit. If those marked I were not measured, write "
        "_ in place of I. If they were, give the result itself."
    )


def frame_records(frame: Any) -> dict[str, Array]:
    """The columns, shaped like the `records` of a result."""
    return {name: frame[name].to_numpy()[:, None, None] for name in frame.columns}


def _natural(name: str) -> list[Any]:
    """Sorts names as Cirq sorts qubits, with q(2) before q(10)."""
    return [int(part) if k % 2 else part for k, part in enumerate(_NUMBER.split(name))]
