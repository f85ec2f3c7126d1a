"""Counts from pytket's results."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ..._data.counts import Counts
from ..._data.outcomes import ORDERS, Order
from ..._data.setting import SettingsLike
from ..._errors import InputError, check_choice, show
from ..._physics.measurements.base import Measurement
from ..._types import SdkObject
from ..blocks import rekeyed, with_order
from ..shots import count_rows
from .digits import table_of
from .labels import labelled
from .tally import Postselect, SdkTally


def from_pytket(
    data: SdkObject,
    *,
    settings: SettingsLike | None = None,
    bit_order: Order = "q0-left",
    qubits: Sequence[int] | None = None,
    postselect: Postselect | None = None,
) -> Counts:
    """Counts from pytket. Qubit 0 is the first letter of a label and the first classical bit.

    Parameters
    ----------
    data
        A dict from each setting to a `BackendResult`, or to the output of its `get_counts` or
        `get_shots`.
    settings, qubits
        As in `Counts`.
    bit_order
        "q0-right" for output made with `BasisOrder.dlo`. A `BackendResult` knows its own order.
    postselect
        Keep only the shots in which each herald has its value. A herald is a qubit, as in
        `{2: 1}`, or a register of a `BackendResult`, as in `{"herald": 1}`.

    Returns
    -------
    Counts
        With qubit 0 on the left.

    Examples
    --------
    >>> table = {(0, 0): 48, (1, 0): 52}  # as from result.get_counts()
    >>> qe.from_pytket({"XZ": table}).to_dict()
    {'XZ': {'00': 48, '10': 52}}
    """
    is_reversed = check_choice("bit_order", bit_order, ORDERS) == "q0-right"
    tally = SdkTally(settings, postselect)
    # The names of the classical bits that hold the qubits, by their number.
    layouts: dict[int, list[str]] = {}
    for setting, value in labelled(tally, data):
        is_result = hasattr(value, "get_counts")
        if is_result and is_reversed:
            raise InputError("A BackendResult knows its own order. Leave bit_order out.")
        if hasattr(value, "c_bits"):
            bits = _add_result(tally, setting, value)
            if layouts.setdefault(len(bits), bits) != bits:
                tally.doubt(
                    "The results have different classical bits, each read in the order of their "
                    "names. If that is not the order of the qubits, give get_counts(cbits)."
                )
            continue
        table = table_of(tally, setting, value.get_counts() if is_result else value)
        if is_reversed:
            table = rekeyed(table, lambda key: key[::-1])
        tally.add_run(setting, table)
    return tally.heralded(qubits, bits_reversed=is_reversed)


def _add_result(tally: SdkTally, setting: Measurement, result: Any) -> list[str]:
    """Add a `BackendResult`, and return the names of the bits that hold its qubits."""
    if not result.contains_measured_results:
        raise InputError(
            f"The result of {show(setting.name)} holds no shots, and a state or a unitary needs "
            "no interval. Measure the qubits, and run with n_shots."
        )
    heralds, bits = tally.heralds, sorted(result.c_bits)
    wanted = tally.wanted(setting, Counter(bit.reg_name for bit in bits), None)
    state = [bit for bit in bits if bit.reg_name not in heralds]
    flags = [bit for name in heralds for bit in bits if bit.reg_name == name]
    if len({bit.reg_name for bit in state}) > 1:
        tally.note(f"Qubits 0, 1, ... are the classical bits {show(state, 200)}, by name.")
    table = table_of(tally, setting, result.get_counts(state + flags))
    # A result that has only counts refuses with an error of pytket's own.
    with contextlib.suppress(Exception):
        table = with_order(table, count_rows("The shots", result.get_shots(state + flags)))
    tally.add_run(setting, table, wanted)
    return list(map(str, state))
