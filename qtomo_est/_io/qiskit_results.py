"""Counts from Qiskit's results. Objects are known by their attributes, so nothing is imported."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from .._errors import InputError, check_integer, show, show_some
from .._quantum.counts import Counts, checked_table
from .._quantum.settings import Setting
from .adapters import TAG, Collector, index_bits, index_width, setting_from_tag
from .subsets import check_indices

_HEX = re.compile(r"0x[0-9a-fA-F]+")


def from_qiskit(
    data: Any,
    *,
    settings: Any = None,
    label_order: str | None = None,
    register: str | Sequence[str] | None = None,
    clbits: Sequence[int] | None = None,
    qubits: Sequence[int] | None = None,
) -> Counts:
    """Counts from Qiskit, whose bits have qubit 0 on the right.

    Parameters
    ----------
    data
        The result, or a list of results, of circuits made by `measurement_circuits`; the data of
        a `StateTomography` experiment; or a dict from each setting to its counts, memory, `Result`,
        pub result or `BitArray`.
    settings
        Definitions of the names in the dict that are not Pauli labels.
    label_order
        Where qubit 0 is in the labels of the dict: "q0-right", as in Qiskit's Pauli labels, which
        is assumed, or "q0-left", as in a plan.
    register
        The classical register, or registers in order, that hold the qubits.
    clbits
        The classical bit that holds each qubit, counted within `register` if that is given.
    qubits
        The qubits to keep, in their new order.
    """
    collector = Collector(settings)
    if isinstance(data, Mapping):
        order = "q0-right" if label_order is None else label_order
        chosen = None if clbits is None else check_indices("clbits", clbits)
        names = [register] if isinstance(register, str) else register
        for setting, value in collector.labelled(data, order):
            _add_labelled(collector, setting, value, names, chosen)
        if label_order is None and any(_is_reversed(key, collector) for key in data):
            collector.notes.append("The labels were read as Qiskit's, with qubit 0 on the right.")
        return collector.finish(qubits)
    if any(option is not None for option in (label_order, register, clbits)):
        raise InputError(
            "label_order, register and clbits apply only to a dict of labels. These results say "
            "themselves where each qubit is; choose among them with qubits."
        )
    if hasattr(data, "analysis_results"):
        data = _experiment_records(data)
    for item in _runs(data):
        if isinstance(item, Mapping):
            _add_tomography(collector, item)
        elif (planned := _tagged(item)) is not None:
            collector.add_planned(planned, _bits(planned, item, [TAG], None))
        else:
            raise InputError(
                "A result does not say what was measured, as those of measurement_circuits do. "
                "Give a dict from each setting to its counts, as in {'XZ': counts}."
            )
    return collector.finish(qubits)


def _is_reversed(key: Any, collector: Collector) -> bool:
    letters = key.removeprefix("parity:") if isinstance(key, str) else ""
    return key not in collector.defined and letters != letters[::-1]


def _runs(data: Any) -> list[Any]:
    """One object for each circuit that was run."""
    if hasattr(data, "results") and hasattr(data, "get_counts"):
        if not all(run.success for run in data.results) or not data.success:
            raise InputError(f"The job did not succeed: {show(getattr(data, 'status', None))}.")
        return list(data.results)
    if isinstance(data, list | tuple) or type(data).__name__ == "PrimitiveResult":
        return [run for item in data for run in _runs(item)]
    if callable(getattr(data, "result", None)):
        raise InputError("This is a job. Pass job.result().")
    if hasattr(data, "quasi_dists"):
        raise InputError("No interval can be guaranteed from quasi-probabilities. Use SamplerV2.")
    return [data]


def _header(run: Any) -> Mapping[str, Any]:
    header = getattr(run, "header", None) or {}
    return header if isinstance(header, Mapping) else vars(header)


def _tagged(run: Any) -> Setting | None:
    metadata = _header(run).get("metadata")
    if isinstance(getattr(run, "metadata", None), Mapping):
        metadata = metadata or run.metadata.get("circuit_metadata")
    return setting_from_tag(metadata[TAG]) if metadata and TAG in metadata else None


def _add_labelled(
    collector: Collector,
    setting: Setting,
    value: Any,
    registers: Sequence[str] | None,
    clbits: list[int] | None,
) -> None:
    if isinstance(value, list) and value and all(isinstance(shot, str) for shot in value):
        value = Counter(value)
    runs = _runs(value)
    if len(runs) != 1:
        raise InputError(
            f"{show(setting.name)} has the results of {len(runs)} circuits, which may be different "
            "states. Give the counts of one."
        )
    planned = _tagged(runs[0])
    if planned is None:
        collector.add(setting, _bits(setting, runs[0], registers, clbits))
    elif planned.name == setting.name and registers in (None, [TAG]) and clbits is None:
        collector.add_planned(planned, _bits(planned, runs[0], [TAG], None))
    else:
        raise InputError(
            f"The result given as {show(setting.name)} (qubit 0 on the left) comes from the "
            f"circuit for {show(planned.name)}. Pass such results without a dict or clbits."
        )


def _bits(
    setting: Setting, run: Any, registers: Sequence[str] | None, clbits: list[int] | None
) -> Counter[str]:
    """The table of one circuit, with classical bit 0, or the first of `clbits`, on the left."""
    name = setting.name
    if hasattr(run, "header"):
        table, header = getattr(run.data, "counts", None), _header(run)
        if table is None:
            raise InputError(f"The result of {show(name)} has no counts. Measure, at level 2.")
        width, sizes = header.get("memory_slots"), header.get("creg_sizes")
    elif isinstance(run, Mapping) and type(run).__name__ != "DataBin":
        table, width = run, getattr(run, "memory_slots", None)
        sizes = getattr(run, "creg_sizes", None)
    else:
        array = _bit_array(name, run, registers)
        table, width, sizes, registers = array.get_counts(), array.num_bits, None, None
    if registers is not None:
        columns = _register_bits(name, sizes, registers)
        if clbits is not None:
            columns = [columns[k] for k in check_indices("clbits", clbits, len(columns))]
        clbits = columns
    result = _reversed_keys(name, table, width, index_width(setting), clbits)
    widest = max(map(len, result), default=0)
    if widest > (setting._qubits or 0):
        raise InputError(
            f"The outcomes of {show(name)} have {widest} bits for {setting._qubits} qubits. "
            "Say with clbits or register which bits hold the qubits."
        )
    return result


def _reversed_keys(
    name: str, table: Mapping[Any, Any], width: int | None, expected: int, clbits: list[int] | None
) -> Counter[str]:
    result: Counter[str] = Counter()
    lengths = set()
    for key, count in checked_table(name, table).items():
        if isinstance(key, str) and _HEX.fullmatch(key):
            key = int(key, 16)
        if isinstance(key, str) and not key.strip("01 "):
            bits = key.replace(" ", "")[::-1]
            lengths.add(len(bits))
        elif hasattr(key, "__index__") and int(key) >= 0:
            # A number has lost its width; with clbits, any that is large enough will do.
            needed = max(max(clbits) + 1, int(key).bit_length()) if clbits else expected
            bits = index_bits(name, int(key), width or needed)[::-1]
        else:
            raise InputError(f"The outcome {show(key)} of {show(name)} is neither bits nor hex.")
        if clbits is not None:
            if max(clbits) >= len(bits):
                raise InputError(
                    f"The outcome {show(key)} of {show(name)} has no bit {max(clbits)}."
                )
            bits = "".join(bits[k] for k in clbits)
        result[bits] += count
    if len(lengths) > 1:
        raise InputError(f"The outcomes of {show(name)} differ in width: {sorted(lengths)} bits.")
    return result


def _register_bits(name: str, sizes: Any, registers: Sequence[str]) -> list[int]:
    spans, start = {}, 0
    for register, size in sizes or ():
        spans[register], start = range(start, start + size), start + size
    _check_registers(name, registers, list(spans))
    return [k for register in registers for k in spans[register]]


def _check_registers(name: str, wanted: Any, present: list[str]) -> None:
    listed = isinstance(wanted, list | tuple) and all(register in present for register in wanted)
    if not listed or not wanted or len(set(wanted)) < len(wanted):
        found = show_some(present) if present else "not named; use clbits"
        raise InputError(f"register is {show(wanted)}, but those of {show(name)} are {found}.")


def _bit_array(name: str, run: Any, registers: Sequence[str] | None) -> Any:
    if hasattr(run, "num_bits"):
        arrays = [run]
    else:
        fields = run if type(run).__name__ == "DataBin" else getattr(run, "data", None)
        if fields is None or not hasattr(fields, "keys"):
            raise InputError(f"The data of {show(name)} are no Qiskit counts; got {show(run)}.")
        present = [key for key in fields if hasattr(fields[key], "num_bits")]
        if not present:
            raise InputError(f"The result of {show(name)} has no bits. Measure, with SamplerV2.")
        if registers is None and len(present) > 1:
            raise InputError(
                f"The result of {show(name)} has the registers {show_some(present)}. Say with "
                "register which of them hold the qubits."
            )
        registers = present if registers is None else registers
        _check_registers(name, registers, present)
        arrays = [fields[register] for register in registers]
    if arrays[0].size != 1:
        raise InputError(
            f"The result of {show(name)} is a sweep of shape {arrays[0].shape}, whose points are "
            "different states. Give the BitArray of one point, such as result[0].data.meas[3]."
        )
    return arrays[0] if len(arrays) == 1 else type(arrays[0]).concatenate_bits(arrays)


def _experiment_records(data: Any) -> list[Any]:
    options = getattr(getattr(data.experiment, "analysis", None), "options", None)
    bases = (
        getattr(data.experiment, "_meas_circ_basis", None),
        getattr(options, "measurement_basis", None),
    )
    if any(
        basis is not None and type(basis).__name__ != "PauliMeasurementBasis" for basis in bases
    ):
        raise InputError("Only tomography in the Pauli measurement basis can be read.")
    if not (records := data.data()):
        raise InputError("The experiment has no data yet. Call block_for_results() first.")
    return list(records)


def _add_tomography(collector: Collector, record: Mapping[str, Any]) -> None:
    metadata = record.get("metadata")
    if not isinstance(metadata, Mapping) or "m_idx" not in metadata or "counts" not in record:
        hint = "Give a dict from each setting to its counts, as in {'XZ': counts}."
        if isinstance(metadata, Mapping) and "composite_metadata" in metadata:
            hint = "Pass the part that is the tomography, from child_data()."
        raise InputError(f"{show(record)} does not say what was measured. {hint}")
    if metadata.get("p_idx"):
        raise InputError("This is process tomography: its circuits prepare different states.")
    if not isinstance(metadata["m_idx"], list | tuple) or not isinstance(record["counts"], Mapping):
        raise InputError(f"m_idx must be a list, and counts a dict; got {show(record, 200)}.")
    label = "".join("ZXY"[check_integer("m_idx", k, 0, 2)] for k in metadata["m_idx"])
    clbits = check_indices("clbits", metadata.get("clbits"))
    if len(clbits) != len(label):
        raise InputError(f"m_idx has {len(label)} entries, but clbits has {len(clbits)}.")
    table = _reversed_keys(label, record["counts"], None, len(label), clbits)
    collector.add(Setting.pauli(label), table)
