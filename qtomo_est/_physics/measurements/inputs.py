"""The input of a gate, and the names of pairs of an input and a setting, such as "0,+i>XZ"."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError, show
from ..._types import Array
from ..dimensions import qubits_in
from ..paulis import PAULIS, PauliBasis, kron, place_values
from .pauli import PARITY_PREFIX, is_label

ARROW = ">"  # between the input and the setting
MAX_GATE_QUBITS = 3
_BLOCH = {"0": (0, 0, 1), "1": (0, 0, -1), "+": (1, 0, 0), "-": (-1, 0, 0)}
_BLOCH |= {"+i": (0, 1, 0), "-i": (0, -1, 0)}
_BLOCH |= {"H": _BLOCH["0"], "V": _BLOCH["1"], "D": _BLOCH["+"], "A": _BLOCH["-"]}
_FACTOR = re.compile(r"[+-]i|[^, ]")
# As in "H->V", "|+> basis" and "a > b", where the sign may have nothing to do with a gate.
_PROSE = re.compile(r"(?<!,)->|^\|[^>]*>[^>]*$|\s>|>\s")
_PURE = 1e-9  # how far from 1 the length of a pure qubit's Bloch vector may be


@dataclass(frozen=True, eq=False)
class Preparation:
    name: str
    matrix: Array  # its density matrix

    @property
    def bloch_vectors(self) -> Array | None:
        """One for each qubit, if it is a product of their pure states."""
        qubits = qubits_in(len(self.matrix))
        if qubits is None:
            return None
        expectations = PauliBasis(qubits).to_vector(self.matrix) * np.sqrt(len(self.matrix))
        vectors = expectations[np.outer(place_values(qubits), [1, 2, 3])]
        return vectors if np.linalg.norm(vectors, axis=1).min() > 1 - _PURE else None


def _factors(name: str) -> list[str] | None:
    """The state of each qubit, if the name is a product such as "0,+i", "0+i" or "|01>"."""
    bare = name.strip().replace("−", "-").removeprefix("'").lstrip("|(").rstrip(">⟩)")
    factors = _FACTOR.findall(bare)
    return factors if factors and all(factor in _BLOCH for factor in factors) else None


def input_name(key: object, *, reverse: bool = False) -> str:
    """A product state with commas between its qubits; any other name as it is."""
    text = ",".join(map(str, key)) if isinstance(key, tuple | list) else str(key).strip()
    factors = _factors(text)
    if factors is None:
        return text
    return ",".join(reversed(factors) if reverse else factors)


def bloch_state(vector: Any) -> Array:
    return np.asarray(np.tensordot([1, *vector], PAULIS, 1) / 2)


@lru_cache(maxsize=1024)
def product_input(name: str) -> Preparation | None:
    """The input that a name stands for when nothing defines it."""
    factors = _factors(name)
    if factors is None or len(factors) > MAX_GATE_QUBITS:
        return None
    return Preparation(",".join(factors), kron([bloch_state(_BLOCH[f]) for f in factors]))


class PairName(NamedTuple):
    input: str
    setting: str

    def __str__(self) -> str:
        return f"{self.input}{ARROW}{self.setting}"


def split_pair(name: str) -> PairName | None:
    before, _, after = name.rpartition(ARROW)
    return PairName(before.strip(), after.strip()) if before.strip() and after.strip() else None


def may_be_prose(name: str) -> bool:
    return _PROSE.search(name) is not None


def is_only_prose(name: str) -> bool:
    """Whether, as in "H->X", a pair would have its input and its label on different qubits."""
    pair = split_pair(name)
    if pair is None or not may_be_prose(name):
        return False
    factors, letters = _factors(pair.input), pair.setting.removeprefix(PARITY_PREFIX).upper()
    return factors is not None and is_label(letters) and len(factors) != len(letters)


def canonical_pair(name: str, *, reverse: bool) -> str:
    """A pair's name as this package writes it, with qubit 0 on the left; any other as it is."""
    pair = split_pair(name)
    if pair is None:
        return name
    prefix = PARITY_PREFIX if pair.setting.startswith(PARITY_PREFIX) else ""
    letters = pair.setting.removeprefix(prefix).upper()
    if not is_label(letters) and _factors(pair.input) is None:
        return name
    label = prefix + (letters[::-1] if reverse else letters)
    setting = label if is_label(letters) else pair.setting
    return str(PairName(input_name(pair.input, reverse=reverse), setting))


def has_settings(value: object) -> bool:
    """Whether it maps settings to their tables, where a table would map outcomes to numbers."""
    if not isinstance(value, Mapping) or not value:
        return False
    return all(isinstance(key, str) and _is_table(table) for key, table in value.items())


def _is_table(value: object) -> bool:
    return isinstance(value, Mapping | list | tuple) or np.ndim(value) == 1  # type: ignore[arg-type]


def by_pairs(data: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """Counts by input and then by setting, under the names of their pairs; others as they are."""
    if not data or not all(map(has_settings, data.values())):
        return data
    flat = {}
    for key, tables in data.items():
        for setting, table in tables.items():
            name = str(PairName(input_name(key), setting))
            if name in flat:
                raise InputError(f"The input {show(key)} is given twice, in different spellings.")
            flat[name] = table
    return flat
