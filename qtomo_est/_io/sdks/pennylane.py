"""Counts from PennyLane's counts, samples and classical shadows."""

from __future__ import annotations

import numbers
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._data.counts import Counts
from ..._data.numbers import checked_table
from ..._data.outcomes import OUTCOMES, OutcomeForm, eigenvalue_key
from ..._data.selection import Leakage
from ..._data.setting import SettingsLike
from ..._errors import InputError, check_choice, is_real, show, show_some
from ..._physics.measurements.base import Measurement
from ..._physics.measurements.keys import PARITY_OUTCOMES
from ..._physics.measurements.pauli import PauliBits
from ..._types import Array, SdkObject
from ..blocks import blocks_of, joined, rekeyed, tally_in_blocks
from ..shots import as_array
from .digits import DIGITS, table_of
from .labels import labelled
from .tally import SdkTally

_DECIMALS = 5  # single precision leaves an eigenvalue off by 1e-7
_DECLARE = "Declare outcomes='bits' or outcomes='eigenvalues'."


def from_pennylane(
    data: SdkObject,
    *,
    settings: SettingsLike | None = None,
    qubits: Sequence[int] | None = None,
    postselect: Mapping[int, int] | None = None,
    outcomes: OutcomeForm | None = None,
    leakage: Leakage | None = None,
) -> Counts:
    """Counts from PennyLane. Qubit 0 is the first letter of a label and the first wire measured.

    Parameters
    ----------
    data
        A dict from each setting to the output of `qml.counts` or `qml.sample`, in bits or
        eigenvalues; or the bits and recipes of `qml.classical_shadow`, or a `ClassicalShadow`.
    settings, qubits, postselect
        As in `Counts`.
    outcomes
        "bits" or "eigenvalues". PennyLane writes 1.0 both for the eigenvalue +1, which is
        assumed, and for the bit 1 of a mid-circuit measurement. Samples with a column for each
        qubit are assumed to be bits, unless some are -1.
    leakage
        "fail" or "drop", for outcomes with a level above 1. See `Counts`.

    Returns
    -------
    Counts
        With qubit 0 on the left.

    Examples
    --------
    >>> import pennylane as qml
    >>> @qml.set_shots(100)
    ... @qml.qnode(qml.device("default.qubit", wires=2, seed=1))
    ... def circuit():
    ...     qml.X(0)
    ...     return qml.counts(wires=[0, 1])
    >>> qe.from_pennylane({"ZZ": circuit()}).to_dict()
    {'ZZ': {'10': 100}}
    """
    if outcomes is not None:
        check_choice("outcomes", outcomes, OUTCOMES)
    tally = SdkTally(settings, postselect, leakage)
    if isinstance(data, Mapping):
        _add_labelled(tally, data, outcomes)
    elif outcomes is not None or leakage is not None:
        raise InputError("A classical shadow holds only bits. Leave outcomes and leakage out.")
    else:
        _add_shadow(tally, data)
    return tally.heralded(qubits)


def _add_labelled(tally: SdkTally, data: Mapping[Any, Any], outcomes: str | None) -> None:
    signed, only_ones = [], []
    entries = [(setting, _checked(setting, value)) for setting, value in labelled(tally, data)]
    # The kinds of number, such as floats, in which these data write a column of eigenvalues.
    sign_kinds = {rows.dtype.kind for _, rows in entries if _are_columns(rows) and (rows < 0).any()}
    for setting, value in entries:
        if _are_columns(value) and _are_signs(tally, setting, value, outcomes, sign_kinds):
            tally.add_run(setting, table_of(tally, setting, value < 0))
            continue
        table = _table(tally, setting, value, outcomes)
        if any(sign in table for sign in PARITY_OUTCOMES):
            signed.append(setting.name)
        elif outcomes == "eigenvalues" and table:
            raise InputError(
                f"outcomes says 'eigenvalues', but {show(setting.name)} has {show_some(table)}."
            )
        if set(table) == {"+1"}:
            only_ones.append(setting.name)
        tally.add_run(setting, table)
    if only_ones and outcomes is None:
        tally.note(
            f"The only outcome of {show_some(only_ones)} is 1.0, which was read as the eigenvalue "
            "+1. From a mid-circuit measurement it is the bit 1: declare outcomes='bits' or "
            "outcomes='eigenvalues'."
        )
    if len(signed) > 1:
        tally.note(
            "Each observable is taken to have its own shots. If one execution returned several, "
            "they may share shots and the interval does not hold: give the bits instead."
        )


def _checked(setting: Measurement, value: Any) -> Any:
    """Counts as they are, and samples as an array."""
    if isinstance(value, Mapping):
        return value
    what = f"The samples of {show(setting.name)}"
    samples = as_array(what, value)
    if isinstance(value, tuple) and samples.ndim == 2 and samples.shape[1] > (setting.qubits or 0):
        raise InputError(
            f"{what} are several outputs. If they are those of its qubits, from the same shots, "
            "give np.column_stack(outputs)."
        )
    return samples


def _are_columns(value: Any) -> bool:
    """Whether it has a row of numbers for each shot, and a column for each of several qubits."""
    is_array = isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
    return is_array and value.ndim == 2 and value.shape[1] > 1


def _are_signs(
    tally: SdkTally, setting: Measurement, rows: Array, outcomes: str | None, kinds: set[str]
) -> bool:
    """Whether the columns are the eigenvalues of one observable for each qubit."""
    if outcomes == "bits" or not np.isin(rows.round(_DECIMALS), (1, -1)).all():
        return False
    undecided = outcomes is None and rows.size > 0 and rows.min() > 0
    said = f"Every sample of {show(setting.name)} is 1, which was read as"
    if outcomes is None and rows.dtype.kind not in kinds:
        if undecided and rows.dtype.kind == "f":  # samples of wires are integers
            tally.doubt(f"{said} the bit 1, whose eigenvalue is -1. {_DECLARE}")
        return False
    if undecided:
        tally.note(f"{said} the eigenvalue +1, since other samples are -1. {_DECLARE}")
    tally.note(
        "The eigenvalues in one row are taken to come from one shot. If the device measured each "
        "observable by itself, give each under its own label, as in 'XI'."
    )
    return True


def _table(tally: SdkTally, setting: Measurement, value: Any, outcomes: str | None) -> Counter[str]:
    name = setting.name
    if isinstance(value, np.ndarray) and _is_one_number_a_shot(value, outcomes):
        table: Mapping[Any, int] = tally_in_blocks(value.ravel().tolist())
    elif isinstance(value, Mapping) and any(map(is_real, value)):
        table = checked_table(name, value)
    else:
        is_one_wire = isinstance(value, np.ndarray) and value.ndim == 1
        return table_of(tally, setting, value[:, None] if is_one_wire else value, levels=True)
    if outcomes == "bits":
        return rekeyed(table, partial(_single_bit, name))
    is_lone_integer = list(table) == [1] and isinstance(next(iter(table)), numbers.Integral)
    if is_lone_integer and outcomes is None:
        raise InputError(
            f"Every outcome of {show(name)} is the integer 1, which may be a bit or an eigenvalue. "
            f"{_DECLARE}"
        )
    return rekeyed(table, partial(_sign, name))


def _is_one_number_a_shot(samples: Array, outcomes: str | None) -> bool:
    """One that may be an eigenvalue. Samples of a wire are integers, in a column or with a 0."""
    is_column = samples.shape[1:] == (1,)
    if samples.dtype.kind == "f":
        return samples.ndim == 1 or is_column
    may_be_signs = samples.ndim == 1 or (is_column and outcomes == "eigenvalues")
    return samples.dtype.kind in "iu" and may_be_signs and 0 not in samples


def _single_bit(name: str, key: Any) -> str:
    if not is_real(key) or key not in range(len(DIGITS)):
        raise InputError(f"outcomes says 'bits', but {show(name)} has {show(key)}.")
    return str(int(key))


def _sign(name: str, key: Any) -> str:
    sign = eigenvalue_key(round(float(key), _DECIMALS)) if is_real(key) else None
    if sign is None:
        raise InputError(
            f"The outcome {show(key)} of {show(name)} is not an eigenvalue ±1. Sample wires, "
            "or one Pauli string without a coefficient; probabilities carry no guarantee. "
            "For a mid-circuit measurement, declare outcomes='bits'."
        )
    return sign


def _add_shadow(tally: SdkTally, data: Any) -> None:
    pair = (data.bits, data.recipes) if hasattr(data, "recipes") else data
    shadow = as_array("A classical shadow", pair)
    if shadow.ndim != 3 or len(shadow) != 2 or shadow.dtype.kind not in "iuf" or not shadow.size:
        raise InputError(
            "Expected a dict from each setting to its counts or samples, or the bits and recipes "
            f"of a classical shadow, of shape (2, shots, wires); got {show(data)}."
        )
    if (wires := getattr(data, "wire_map", None)) is not None:
        shadow = shadow[:, :, _wire_order(tally, list(wires))]
    bits, recipes = shadow
    if not np.isin(bits, (0, 1)).all() or not np.isin(recipes, (0, 1, 2)).all():
        raise InputError("A classical shadow must be bits, 0 or 1, and then recipes, 0, 1 or 2.")
    width = bits.shape[1]
    # The recipes 0, 1, 2 are X, Y, Z, which follow each other in ASCII too.
    letters = np.hstack([recipes.astype(np.uint8) + ord("X"), bits.astype(np.uint8) + ord("0")])
    rows = np.ascontiguousarray(letters).view(f"S{2 * width}").ravel()
    tables: defaultdict[str, defaultdict[int, dict[str, int]]] = defaultdict(
        lambda: defaultdict(dict)
    )
    for number, block in enumerate(blocks_of(tally_in_blocks(rows.tolist()))):
        for row, count in block.items():
            tables[row[:width].decode()][number][row[width:].decode()] = count
    for label, blocks in tables.items():
        tally.add_run(PauliBits.of(label), joined(list(blocks.values())))


def _wire_order(tally: SdkTally, wires: list[Any]) -> list[int]:
    """The column of each qubit. Wires that are numbered from 0 keep their numbers."""
    columns = list(range(len(wires)))
    if wires == columns:
        return columns
    if set(wires) == set(columns):
        tally.note(f"Qubit k is wire k, as wire_map={show(wires)} places it.")
        return [wires.index(qubit) for qubit in columns]
    message = f"Qubits 0, 1, ... are the wires {show(wires)}, in that order."
    if all(map(is_real, wires)) and wires != sorted(wires):
        tally.doubt(f"{message} For another order, give qubits.")
    else:
        tally.note(message)
    return columns
