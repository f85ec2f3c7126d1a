"""The input of a gate, and the names of pairs of an input and a setting, such as "0,+i>XZ"."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from ..._types import Array
from ..paulis import bloch_state, kron
from .pauli import PARITY_PREFIX, is_label

ARROW = ">"  # between the input and the setting
MAX_GATE_QUBITS = 3
_BLOCH = {"0": (0, 0, 1), "1": (0, 0, -1), "+": (1, 0, 0), "-": (-1, 0, 0)}
_BLOCH |= {"+i": (0, 1, 0), "-i": (0, -1, 0)}
_BLOCH |= {"H": _BLOCH["0"], "V": _BLOCH["1"], "D": _BLOCH["+"], "A": _BLOCH["-"]}
_FACTOR = re.compile(r"[+-]i|[^, ]")
# As in "H->V", "|+> basis" and "a > b", where the sign may have nothing to do with a gate.
_PROSE = re.compile(r"(?<!,)->|^\|[^>]*>[^>]*$|\s>|>\s")


@dataclass(frozen=True, eq=False)
class Preparation:
    name: str
    matrix: Array  # its density matrix


def input_factors(name: str) -> list[str] | None:
    """The state of each qubit, if the name is a product such as "0,+i", "0+i" or "|01>"."""
    bare = name.strip().replace("−", "-").removeprefix("'").lstrip("|(").rstrip(">⟩)")
    factors = _FACTOR.findall(bare)
    return factors if factors and all(factor in _BLOCH for factor in factors) else None


def input_name(key: object, *, reverse: bool = False) -> str:
    """A product state with commas between its qubits; any other name as it is."""
    text = ",".join(map(str, key)) if isinstance(key, tuple | list) else str(key).strip()
    factors = input_factors(text)
    if factors is None:
        return text
    return ",".join(reversed(factors) if reverse else factors)


@lru_cache(maxsize=1024)
def product_input(name: str) -> Preparation | None:
    """The input that a name stands for when nothing defines it."""
    factors = input_factors(name)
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
    factors, letters = input_factors(pair.input), pair.setting.removeprefix(PARITY_PREFIX).upper()
    return factors is not None and is_label(letters) and len(factors) != len(letters)
