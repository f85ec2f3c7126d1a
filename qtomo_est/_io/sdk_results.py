"""Counts from Cirq, PennyLane, Stim, Braket and pytket. None of them is imported."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import unquote

import numpy as np

from .._errors import InputError, check_choice, is_real, show, show_some
from .._quantum.counts import ORDERS, Counts, checked_table
from .._quantum.outcomes import eigenvalue_key
from .._quantum.settings import Setting
from .adapters import TAG, Collector, bit_counts, setting_from_tag
from .shots import as_array, count_rows

CIRQ_PREFIX = f"{TAG}="


def from_cirq(
    data: Any,
    *,
    settings: Any = None,
    key: str | Sequence[str] | None = None,
    qubits: Sequence[int] | None = None,
) -> Counts:
    """Counts from Cirq. Qubit 0 is the first letter of a label and the first qubit measured.

    Parameters
    ----------
    data
        The results of circuits made by `measurement_circuits`, or a dict from each setting to its
        `Result`, histogram or array of measurements.
    settings
        Definitions of the names in the dict that are not Pauli labels.
    key
        The measurement key, or keys in order, that hold the qubits.
    qubits
        The qubits to keep, in their new order.
    """
    collector = Collector(settings)
    if not isinstance(data, Mapping):
        if key is not None:
            raise InputError("key applies only to a dict of labels.")
        for result in _cirq_results(data):
            _add_cirq(collector, None, result, None)
        return collector.finish(qubits)
    _cirq_results([value for value in data.values() if hasattr(value, "records")])
    for setting, value in collector.labelled(data):
        if isinstance(value, Mapping):
            collector.add(setting, bit_counts(setting, value))
        elif hasattr(value, "records") or _holds_results(value):
            for result in _cirq_results(value):
                _add_cirq(collector, setting, result, [key] if isinstance(key, str) else key)
        else:
            collector.add(setting, count_rows(f"The measurements of {show(setting.name)}", value))
    return collector.finish(qubits)


def _holds_results(value: Any) -> bool:
    return isinstance(value, list | tuple) and bool(value) and hasattr(value[0], "records")


def _cirq_results(data: Any) -> list[Any]:
    if hasattr(data, "records"):
        return [data]
    if not isinstance(data, list | tuple):
        raise InputError(f"Expected Cirq results, or a dict of them by setting; got {show(data)}.")
    results = [result for item in data for result in _cirq_results(item)]
    if any(result.params != results[0].params for result in results):
        raise InputError(
            "The results have different parameters. The points of a sweep are different states: "
            "give the results of one point."
        )
    return results


def _add_cirq(collector: Collector, setting: Setting | None, result: Any, keys: Any) -> None:
    present = list(result.records)
    tags = [name for name in present if name.startswith(CIRQ_PREFIX)]
    planned = setting_from_tag(unquote(tags[0][len(CIRQ_PREFIX) :])) if len(tags) == 1 else None
    if planned is not None:
        if setting is not None and (setting.name != planned.name or keys is not None):
            raise InputError(
                f"The result given as {show(setting.name)} comes from the circuit for "
                f"{show(planned.name)}. Pass such results without a dict or key."
            )
        setting, keys = planned, tags
    elif setting is None:
        raise InputError(
            "A result does not say what was measured, as those of measurement_circuits do. "
            "Give a dict from each setting to its result, as in {'XZ': result}."
        )
    if keys is None and len(present) == 1:
        keys = present
    listed = isinstance(keys, list | tuple) and all(name in present for name in keys)
    if not listed or not keys or len(set(keys)) < len(keys):
        raise InputError(
            f"The result of {show(setting.name)} has the measurement keys {show_some(present)}. "
            "Say with key which of them hold the qubits, in order."
        )
    if any(result.records[name].shape[1] != 1 for name in keys):
        raise InputError(f"A key of {show(setting.name)} is measured more than once a shot.")
    rows = np.hstack([result.records[name][:, 0] for name in keys])
    table = count_rows(f"The measurements of {show(setting.name)}", rows)
    (collector.add if planned is None else collector.add_planned)(setting, table)


def from_pennylane(
    data: Any, *, settings: Any = None, qubits: Sequence[int] | None = None
) -> Counts:
    """Counts from PennyLane. Qubit 0 is the first letter of a label and the first wire measured.

    Parameters
    ----------
    data
        A dict from each setting to the output of `qml.counts` or `qml.sample`, in bits or
        eigenvalues; or the bits and recipes of `qml.classical_shadow`, or a `ClassicalShadow`.
    settings
        Definitions of the names in the dict that are not Pauli labels.
    qubits
        The qubits to keep, in their new order.
    """
    collector = Collector(settings)
    if not isinstance(data, Mapping):
        _add_shadow(collector, data)
        return collector.finish(qubits)
    parities = 0
    for setting, value in collector.labelled(data):
        table = _pennylane_table(setting, value)
        parities += "+1" in table or "-1" in table
        collector.add(setting, table)
    if parities > 1:
        collector.notes.append(
            "Each observable is taken to have its own shots. If one execution returned several, "
            "they may share shots and the interval does not hold: give the bits instead."
        )
    return collector.finish(qubits)


def _pennylane_table(setting: Setting, value: Any) -> Counter[str]:
    name = setting.name
    if not isinstance(value, Mapping):
        samples = as_array(f"The samples of {show(name)}", value)
        if samples.ndim == 2 and samples.shape[1] == 1 and samples.dtype.kind == "f":
            samples = samples[:, 0]
        if samples.ndim != 1 or samples.dtype.kind not in "biuf":
            return count_rows(f"The samples of {show(name)}", samples)
        value = Counter(samples.tolist())
        if samples.dtype.kind == "b" or (samples.dtype.kind != "f" and 0 in value):
            return count_rows(f"The samples of {show(name)}", samples[:, None])
    if not any(map(is_real, value)):
        return bit_counts(setting, value)
    if list(value) == [1] and not isinstance(next(iter(value)), float | np.floating):
        raise InputError(
            f"Every outcome of {show(name)} is the integer 1, which may be a bit or an eigenvalue. "
            "Give bits as text or as one row a shot, and eigenvalues as floats."
        )
    table: Counter[str] = Counter()
    for key, count in checked_table(name, value).items():
        # Single precision leaves an eigenvalue off by 1e-7.
        sign = eigenvalue_key(round(float(key), 5)) if is_real(key) else None
        if sign is None:
            raise InputError(
                f"The outcome {show(key)} of {show(name)} is not an eigenvalue ±1. Sample wires, "
                "or one Pauli string without a coefficient; probabilities carry no guarantee."
            )
        table[sign] += count
    return table


def _add_shadow(collector: Collector, data: Any) -> None:
    pair = (data.bits, data.recipes) if hasattr(data, "recipes") else data
    shadow = as_array("A classical shadow", pair)
    if shadow.ndim != 3 or len(shadow) != 2 or shadow.dtype.kind not in "iuf" or not shadow.size:
        raise InputError(
            "Expected a dict from each setting to its counts or samples, or the bits and recipes "
            f"of a classical shadow, of shape (2, shots, wires); got {show(data)}."
        )
    bits, recipes = shadow
    if not np.isin(bits, (0, 1)).all() or not np.isin(recipes, (0, 1, 2)).all():
        raise InputError("A classical shadow must be bits, 0 or 1, and then recipes, 0, 1 or 2.")
    width = bits.shape[1]
    # The recipes 0, 1, 2 are X, Y, Z, which follow each other in ASCII too.
    letters = np.hstack([recipes.astype(np.uint8) + ord("X"), bits.astype(np.uint8) + ord("0")])
    rows = np.ascontiguousarray(letters).view(f"S{2 * width}").ravel()
    for row, count in Counter(rows.tolist()).items():
        collector.add(Setting.pauli(row[:width].decode()), {row[width:].decode(): count})


def from_stim(data: Any, *, settings: Any = None, qubits: Sequence[int] | None = None) -> Counts:
    """Counts from Stim. Qubit 0 is the first letter of a label and the first measurement.

    `data` maps each setting to the array from a sampler's `sample`, not bit-packed. Name the
    single result of an MPP instruction "parity:XZ". `settings` defines names that are not Pauli
    labels, and `qubits` lists those to keep, in their new order.
    """
    collector = Collector(settings)
    for setting, value in collector.labelled(data):
        what = f"The samples of {show(setting.name)}"
        samples = as_array(what, value)
        if samples.dtype == np.uint8 and samples.shape[-1:] != (setting._qubits,):
            raise InputError(f"{what} look bit-packed. Sample with bit_packed=False.")
        collector.add(setting, count_rows(what, samples))
    return collector.finish(qubits)


def from_braket(data: Any, *, settings: Any = None, qubits: Sequence[int] | None = None) -> Counts:
    """Counts from Amazon Braket. Qubit 0 is the first letter of a label.

    `data` maps each setting to a task's result, whose bits are put in increasing order of its
    `measured_qubits`, or to its `measurement_counts`, which are taken in the order of the label.
    `settings` defines names that are not Pauli labels, and `qubits` lists the positions to keep.
    """
    collector = Collector(settings)
    registers = set()
    for setting, value in collector.labelled(data):
        counts = getattr(value, "measurement_counts", value)
        if not isinstance(counts, Mapping):
            raise InputError(f"The data of {show(setting.name)} are no counts; got {show(value)}.")
        table = bit_counts(setting, counts)
        if (measured := getattr(value, "measured_qubits", None)) is not None:
            measured = [int(qubit) for qubit in measured]
            if any(len(key) != len(measured) for key in table):
                raise InputError(f"The outcomes of {show(setting.name)} do not fit {measured}.")
            if len(measured) == setting._qubits:
                registers.add(tuple(sorted(measured)))
            elif sorted(measured) != _active_qubits(setting):
                raise InputError(
                    f"{show(setting.name)} does not fit the measured qubits {measured}. Braket "
                    "leaves out qubits that no gate touches: give each at least an identity."
                )
            order = np.argsort(measured)
            table = Counter({"".join(key[k] for k in order): n for key, n in table.items()})
        collector.add(setting, table)
    if len(registers) > 1:
        raise InputError(f"The results measure different qubits: {show_some(sorted(registers))}.")
    return collector.finish(qubits)


def _active_qubits(setting: Setting) -> list[int]:
    plain = setting._label == setting.name.replace("I", "Z")
    return [k for k in setting._read.tolist() if not plain or setting.name[k] != "I"]


def from_pytket(
    data: Any,
    *,
    settings: Any = None,
    bit_order: str = "q0-left",
    qubits: Sequence[int] | None = None,
) -> Counts:
    """Counts from pytket. Qubit 0 is the first letter of a label and the first classical bit.

    `data` maps each setting to a `BackendResult`, or to the output of its `get_counts` or
    `get_shots`. Pass `bit_order="q0-right"` for output made with `BasisOrder.dlo`. `settings`
    defines names that are not Pauli labels, and `qubits` lists those to keep, in their new order.
    """
    step = -1 if check_choice("bit_order", bit_order, ORDERS) == "q0-right" else 1
    collector = Collector(settings)
    for setting, value in collector.labelled(data):
        if hasattr(value, "get_counts"):
            if step == -1:
                raise InputError("A BackendResult knows its own order. Leave bit_order out.")
            value = value.get_counts()
        if isinstance(value, Mapping):
            table = bit_counts(setting, value)
        else:
            table = count_rows(f"The shots of {show(setting.name)}", value)
        collector.add(setting, {key[::step]: count for key, count in table.items()})
    return collector.finish(qubits)
