"""Runs from the JSON of `Result.to_dict` and of `RuntimeEncoder`, read as plain data."""

import base64
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...._errors import InputError, check_integer
from ...._files import parse_npy
from ...._types import Array
from ..damage import reading_saved
from .runs import Run, as_mapping, pub_run, result_runs, unpacked

# Of packed bits in one document. Unpacking makes them eight times as large.
MAX_INFLATED_BYTES = 2**26
_PUBS = ("SamplerPubResult", "PubResult", "EstimatorPubResult")
_ENCODED = ("Result", "PrimitiveResult", "DataBin", "BitArray", *_PUBS)


def is_qiskit_json(value: object) -> bool:
    if not isinstance(value, Mapping):
        return False
    if "__value__" in value:
        return value.get("__type__") in _ENCODED
    results = value.get("results")
    if "backend_name" not in value or not isinstance(results, list) or not results:
        return False
    return all(
        isinstance(entry, Mapping) and {"data", "success"} <= set(entry) for entry in results
    )


class QiskitJson:
    """Reads the results of one document, which share one limit on what they inflate to."""

    def __init__(self) -> None:
        self._room = MAX_INFLATED_BYTES

    def runs(self, value: Mapping[str, Any]) -> list[Run]:
        with reading_saved("Qiskit"):
            return self._runs(value, {})

    def _runs(self, value: Mapping[str, Any], job_metadata: Mapping[str, Any]) -> list[Run]:
        kind, body = value.get("__type__", "Result"), value.get("__value__", value)
        if kind == "Result":
            return result_runs(body)
        if kind == "PrimitiveResult":
            metadata = as_mapping(body.get("metadata"))
            return [run for pub in body["pub_results"] for run in self._runs(pub, metadata)]
        if kind == "BitArray":
            return [pub_run({"": self._bits(body)}, {}, {})]
        if kind == "DataBin":
            return [pub_run(self._registers(body), {}, {})]
        registers = self._registers(body["data"]["__value__"])
        return [pub_run(registers, as_mapping(body.get("metadata")), job_metadata)]

    def _registers(self, data_bin: Mapping[str, Any]) -> dict[str, Array]:
        return {
            name: self._bits(value["__value__"])
            for name, value in data_bin["fields"].items()
            if as_mapping(value).get("__type__") == "BitArray"
        }

    def _bits(self, bit_array: Mapping[str, Any]) -> Array:
        content = self._inflated(base64.b64decode(bit_array["array"]["__value__"], validate=True))
        array = parse_npy(content, "A BitArray")
        num_bits = check_integer("num_bits", bit_array["num_bits"], 0)
        if array.dtype != np.uint8 or array.ndim < 2 or array.shape[-1] != (num_bits + 7) // 8:
            raise InputError(f"A BitArray does not hold the bytes of {num_bits} bits a shot.")
        return unpacked(array, num_bits)

    def _inflated(self, packed: bytes) -> bytes:
        content = zlib.decompressobj().decompress(packed, self._room + 1)
        self._room -= len(content)
        if self._room < 0:
            raise InputError(
                f"Its shots inflate to more than the limit of {MAX_INFLATED_BYTES // 2**20} MiB. "
                "Give the results themselves to from_qiskit, and save the counts."
            )
        return content
