"""Runs from the objects that Qiskit's backends and samplers return."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...._errors import InputError, show
from ...blocks import tally_in_blocks
from .runs import Run, as_mapping, pub_run, register_spans, result_run, result_runs, unpacked
from .saved import QiskitJson, is_qiskit_json


def flattened(data: Any, saved: QiskitJson | None = None) -> list[Any]:
    """One item for each circuit: a `Run` for a result, and anything else as it came."""
    saved = saved or QiskitJson()
    if is_qiskit_json(data):
        return saved.runs(data)
    if hasattr(data, "results") and hasattr(data, "get_counts"):
        return result_runs(data.to_dict())
    if type(data).__name__ == "PrimitiveResult":
        return [_pub_run(pub.data, pub.metadata, data.metadata) for pub in data]
    if isinstance(data, list | tuple):
        return [run for item in data for run in flattened(item, saved)]
    if callable(getattr(data, "result", None)):
        raise InputError("This is a job. Pass job.result().")
    if hasattr(data, "quasi_dists"):
        raise InputError("No interval can be guaranteed from quasi-probabilities. Use SamplerV2.")
    if hasattr(data, "header"):
        return [result_run(data.to_dict(), "")]
    if type(data).__name__ == "DataBin":
        return [_pub_run(data, {}, {})]
    if hasattr(data, "num_bits"):
        return [_pub_run({"": data}, {}, {})]
    if not isinstance(data, Mapping) and hasattr(getattr(data, "data", None), "keys"):
        return [_pub_run(data.data, getattr(data, "metadata", None), {})]
    return [data]


def single_run(name: str, value: Any) -> Run:
    """The one circuit behind a value of the user's dict."""
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "USOT":
        value = [shot.decode() if isinstance(shot, bytes) else shot for shot in value.tolist()]
    if isinstance(value, list | tuple) and value and all(isinstance(shot, str) for shot in value):
        return Run(tally_in_blocks(value))
    items = flattened(value)
    if len(items) != 1:
        raise InputError(
            f"{show(name)} has the results of {len(items)} circuits, which may be different "
            "states. Give the counts of one."
        )
    item = items[0]
    if isinstance(item, Run):
        return item
    if not isinstance(item, Mapping):
        raise InputError(f"The data of {show(name)} are no Qiskit counts; got {show(item)}.")
    registers = register_spans(getattr(item, "creg_sizes", None))
    return Run(item, getattr(item, "memory_slots", None), registers)


def _pub_run(fields: Any, metadata: Any, job_metadata: Any) -> Run:
    registers = {
        name: unpacked(fields[name].array, fields[name].num_bits)
        for name in fields
        if hasattr(fields[name], "num_bits")
    }
    return pub_run(registers, as_mapping(metadata), as_mapping(job_metadata))
