"""Counts from Amazon Braket's results."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._data.counts import Counts
from ..._data.setting import SettingsLike
from ..._errors import InputError, show, show_some
from ..._physics.measurements.base import Measurement
from ..._types import SdkObject
from ..blocks import rekeyed, with_order
from ..shots import count_rows
from .digits import table_of
from .labels import active_qubits, labelled
from .tally import SdkTally

_WHOLE = 0.01  # of a count: a probability with six decimals is closer than this to its count


def from_braket(
    data: SdkObject,
    *,
    settings: SettingsLike | None = None,
    qubits: Sequence[int] | None = None,
    postselect: Mapping[int, int] | None = None,
) -> Counts:
    """Counts from Amazon Braket. Qubit 0 is the first letter of a label.

    Parameters
    ----------
    data
        A dict from each setting to a task's result, whose bits are put in increasing order of its
        `measured_qubits`; or to its `measurement_counts` or `measurements`, which are taken in the
        order of the label.
    settings, qubits, postselect
        As in `Counts`.

    Returns
    -------
    Counts
        With qubit 0 on the left.

    Examples
    --------
    >>> from braket.circuits import Circuit
    >>> from braket.devices import LocalSimulator
    >>> result = LocalSimulator().run(Circuit().x(0).i(1), shots=100).result()
    >>> qe.from_braket({"ZZ": result}).to_dict()
    {'ZZ': {'10': 100}}
    """
    tally = SdkTally(settings, postselect)
    registers, devices = set(), set()
    has_partial = False
    for setting, value in labelled(tally, data):
        table = _table(tally, setting, value)
        if (listed := getattr(value, "measured_qubits", None)) is not None:
            measured = [int(qubit) for qubit in listed]
            table = _in_qubit_order(setting, table, measured)
            if len(measured) == setting.qubits:
                registers.add(tuple(sorted(measured)))
                _check_observables(tally, setting, value, sorted(measured))
            else:
                has_partial = True
                _check_observables(tally, setting, value, range(setting.qubits or 0))
        if (task := getattr(value, "task_metadata", None)) is not None:
            devices.add(task.deviceId)
            _check_shots(tally, value, task.shots, table.total())
        tally.add_run(setting, table)
    if len(registers) > 1:
        raise InputError(f"The results measure different qubits: {show_some(sorted(registers))}.")
    if has_partial and any(register != tuple(range(len(register))) for register in registers):
        tally.doubt(
            f"Some results measure the qubits {show(list(registers.pop()))}, but those that leave "
            "qubits out were matched to labels whose qubits count from 0. Measure all of them."
        )
    if len(devices) > 1:
        tally.doubt(
            f"The results come from the devices {show_some(sorted(devices))}. The interval holds "
            "only if they prepared the same state."
        )
    return tally.heralded(qubits)


def _table(tally: SdkTally, setting: Measurement, value: Any) -> Counter[str]:
    name = show(setting.name)
    if callable(getattr(value, "result", None)):
        raise InputError(f"The data of {name} are a task. Pass task.result().")
    counts = getattr(value, "measurement_counts", value)
    if counts is None:
        raise InputError(f"The data of {name} are no counts. Run the task with shots above 0.")
    if not isinstance(counts, Mapping | np.ndarray | list):
        raise InputError(f"The data of {name} are no counts; got {show(value)}.")
    table = table_of(tally, setting, counts)
    # Where a device gives only probabilities, Braket makes up the single shots.
    if getattr(value, "measurements_copied_from_device", False):
        with contextlib.suppress(InputError):
            table = with_order(table, count_rows(name, value.measurements))
    return table


def _in_qubit_order(setting: Measurement, table: Counter[str], measured: list[int]) -> Counter[str]:
    if any(len(key) != len(measured) for key in table):
        raise InputError(f"The outcomes of {show(setting.name)} do not fit {measured}.")
    if len(measured) != setting.qubits and sorted(measured) != active_qubits(setting):
        raise InputError(
            f"{show(setting.name)} does not fit the measured qubits {measured}. Give the label a "
            "letter for each. Braket leaves out qubits that no gate touches: give each at least "
            "an identity."
        )
    order = np.argsort(measured)
    return rekeyed(table, lambda key: "".join(key[k] for k in order))


def _check_shots(tally: SdkTally, result: Any, asked: int, found: int) -> None:
    """Some devices return only probabilities, from which Braket makes up shots by rounding."""
    if getattr(result, "measurement_probabilities_copied_from_device", False):
        products = asked * np.array(list(result.measurement_probabilities.values()))
        if np.abs(products - np.round(products)).max() > _WHOLE:
            tally.doubt(
                "The device returned probabilities that are no counts of its shots, and Braket "
                "rounded them. If they were corrected or sharpened, the interval does not hold: "
                "run without error mitigation."
            )
            return
    if found != asked:
        tally.doubt(
            "A task returned another number of shots than it was asked for. The interval holds "
            "only if whether a shot failed does not depend on its outcome."
        )


def _check_observables(
    tally: SdkTally, setting: Measurement, result: Any, qubits: Sequence[int]
) -> None:
    """Braket turns the qubits to the basis of a result type's observable before it measures."""
    letters = dict(zip(qubits, setting.label or "", strict=False))
    for entry in getattr(result, "result_types", None) or ():
        factors = getattr(entry.type, "observable", None) or []
        targets = getattr(entry.type, "targets", None) or qubits
        if len(factors) == 1:
            factors = list(factors) * len(targets)
        for factor, qubit in zip(factors, targets, strict=False):
            if factor in ("x", "y", "h") and letters.get(qubit, "_") not in (factor.upper(), "_"):
                tally.doubt(
                    f"The task of {show(setting.name)} measured the observable {factor.upper()} "
                    f"on qubit {qubit}, where the label has {letters[qubit]}. Check the label."
                )
