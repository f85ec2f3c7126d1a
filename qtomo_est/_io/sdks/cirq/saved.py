"""Results from the JSON of `cirq.to_json`, read as plain data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._errors import check_integer
from ...._files import parse_npy
from ...._types import Array
from ..damage import reading_saved

_RESULTS = ("ResultDict", "Result", "TrialResult", "cirq.google.EngineResult")


@dataclass(frozen=True)
class SavedResult:
    """What is used of a `cirq.Result`."""

    params: Mapping[str, Any]
    records: Mapping[str, Array]  # each of shape (shots, measurements of the key, qubits)


def is_cirq_json(value: object) -> bool:
    return isinstance(value, Mapping) and value.get("cirq_type") in _RESULTS


def saved_result(value: Mapping[str, Any]) -> SavedResult:
    with reading_saved("Cirq"):
        params = {str(name): number for name, number in value["params"]["param_dict"]}
        if "records" in value:
            records = {key: _digits(entry) for key, entry in value["records"].items()}
        else:  # the layout from before a key could be measured twice
            records = {key: _digits(entry)[:, None] for key, entry in value["measurements"].items()}
        shapes = [digits.shape for digits in records.values()]
        if any(len(shape) != 3 or shape[0] != shapes[0][0] for shape in shapes):
            raise ValueError(f"its shapes are {shapes}")
    return SavedResult(params, records)


def _digits(entry: Mapping[str, Any]) -> Array:
    content = bytes.fromhex(entry["packed_digits"])
    if not entry["binary"]:
        digits = parse_npy(content, "A record")
        if digits.dtype.kind not in "iu":
            raise ValueError("a record is not of integers")
        return digits
    shape = [check_integer("The shape of a record", size, 0) for size in entry["shape"]]
    size = math.prod(shape)
    if len(content) != (size + 7) // 8:
        raise ValueError("a record does not fit its shape")
    return np.unpackbits(np.frombuffer(content, np.uint8), count=size).reshape(shape)
