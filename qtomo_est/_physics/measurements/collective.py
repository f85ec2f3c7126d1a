"""All qubits along one axis, of which only the number of ones is recorded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._errors import InputError, check_integer, show
from ..._kernel.maps import LinearMap
from ..._kernel.sets.simple import MatrixBasis
from ..._types import Array
from ..dimensions import MAX_QUBITS
from ..paulis import all_bits
from .base import Measurement, check_name, close
from .confusion import Confusion
from .povm import NamedMeasurement
from .product import ProductMap, bloch_axis


@dataclass(frozen=True, eq=False)
class CountedOnes(NamedMeasurement):
    vectors: Array  # the same axis for each qubit

    kind = "ones"
    version = 2
    records_ones = True

    @classmethod
    def of(cls, basis: Any, qubits: Any, name: str) -> Self:
        axis = bloch_axis(f"The basis of {show(check_name(name))}", basis)
        if not axis.any():
            raise InputError(f"{show(name)} must read its qubits: give X, Y, Z or an axis.")
        qubits = check_integer("qubits", qubits, 1, MAX_QUBITS)
        return cls(name, tuple(map(str, range(qubits + 1))), np.tile(axis, (qubits, 1)))

    @property
    def axes(self) -> Array:
        return self.vectors

    @property
    def dimension(self) -> int:
        return int(2 ** len(self.vectors))

    @classmethod
    def born_map(
        cls, group: Sequence[Self], basis: MatrixBasis, confusion: Confusion | None
    ) -> LinearMap:
        read = group[0].read
        kernel = np.eye(len(read) + 1)[:, all_bits(len(read)).sum(axis=1)]
        if confusion is not None:
            kernel = kernel @ confusion.of(read)
        return ProductMap(np.array([setting.vectors for setting in group]), kernel)

    def outcome_of(self, key: Any, reverse: bool = False) -> str:
        """A bit string such as "0010" must not pass for a number."""
        if (text := str(key).strip()) in self.names:
            return text
        raise InputError(
            f"The outcome {show(key)} of {show(self.name)} is no number of ones from 0 to "
            f"{len(self.vectors)}. For bit strings, use Setting.product."
        )

    def same(self, other: Measurement) -> bool:
        return isinstance(other, CountedOnes) and close(self.vectors, other.vectors)

    def definition(self) -> dict[str, Any]:
        return {"axis": self.vectors[0].tolist(), "qubits": len(self.vectors)}

    @classmethod
    def from_definition(cls, name: str, entry: Mapping[str, Any]) -> Self:
        return cls.of(entry.get("axis"), entry.get("qubits"), name)
