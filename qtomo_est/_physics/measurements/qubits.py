"""What all measurements of single qubits share: their outcomes are bits."""

import itertools
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError, check_memory, show
from ..._types import Array
from .base import Measurement
from .keys import BITS, LEAK_ADVICE, LEAK_MARKS, LOST_WORDS, Reading, is_signed

_HEX = re.compile(r"0[xX][0-9a-fA-F]+")
_BYTES_PER_OUTCOME = 200


class BitTable(NamedTuple):
    bits: Array  # a row for each distinct outcome, with a column for each qubit; 0 if unread
    counts: Array


@dataclass(frozen=True, eq=False)
class QubitMeasurement(Measurement):
    @property
    def qubits(self) -> int:
        return len(self.axes)

    @property
    def dimension(self) -> int:
        return int(2**self.qubits)

    @property
    def outcomes(self) -> tuple[str, ...]:
        if self.named_outcomes:
            return self.named_outcomes
        width = len(self.read)
        check_memory(f"Listing the outcomes of {width} qubits", _BYTES_PER_OUTCOME * 2**width)
        return tuple(map("".join, itertools.product("01", repeat=width)))

    @cached_property
    def size(self) -> int:
        return len(self.named_outcomes) or int(2 ** len(self.read))

    @property
    def widths(self) -> set[int]:
        """How many bits an outcome may have."""
        return {self.qubits, len(self.read)}

    def canonical_keys(self, keys: list[Any], reading: Reading) -> list[str]:
        reading.check_declared(self.name, keys, "bits")
        if not all(type(key) is str for key in keys) or not BITS.fullmatch("".join(keys)):
            keys = [self._as_bits(key, reading) for key in keys]
        self._check_width(keys)
        return [key[::-1] for key in keys] if reading.reverses else keys

    def histogram(self, table: Mapping[str, int]) -> Array:
        bits, counts = bit_table(self, table)
        bits = bits[:, self.read]
        places = 1 << np.arange(bits.shape[1])[::-1]
        return np.bincount(bits @ places, counts, self.size)

    def _as_bits(self, key: Any, reading: Reading) -> str:
        """The key as bits, still in the user's order."""
        where = f"The outcome {show(key)} of {show(self.name)}"
        if isinstance(key, tuple) and all(isinstance(b, int | np.integer | np.bool_) for b in key):
            key = "".join(str(int(bit)) for bit in key)
        if isinstance(key, numbers.Integral) and int(key) >= 0:
            one_bit = self.qubits == 1 or self.records_parity
            if reading.binary and one_bit and int(key) < 2:
                return str(int(key))
            return self._index_as_bits(where, int(key), reading)
        if not isinstance(key, str):
            raise InputError(f"{where} is neither bits nor ±1.")
        text = key.replace(" ", "")
        if BITS.fullmatch(text):
            return text
        if _HEX.fullmatch(text):
            return self._index_as_bits(where, int(text, 16), reading)
        leak = text.lower() in LOST_WORDS or LEAK_MARKS.fullmatch(text.upper())
        advice = f" {LEAK_ADVICE}" if leak else ""
        raise InputError(f"{where} is not a string of the bits 0 and 1.{advice}")

    def _index_as_bits(self, where: str, index: int, reading: Reading) -> str:
        if len(self.read) < self.qubits:
            raise InputError(
                f"{where} is a number, which does not say whether it has a bit for the qubits "
                "that are not read. Write bit strings."
            )
        if index >= 2**self.qubits:
            raise InputError(
                f"{where} does not fit in {self.qubits} bits. If a bit string was turned into a "
                "number, write it as text, with its leading zeros."
            )
        if reading.bit_order is None:
            raise InputError(
                f"{where} is a number, which does not say where qubit 0 is. Write bit strings (or "
                "'+1' and '-1' for eigenvalues), or declare bit_order: 'q0-left' if qubit 0 is "
                "the most significant bit, as in Cirq, or 'q0-right', as in Qiskit."
            )
        return format(index, f"0{self.qubits}b")

    def _check_width(self, keys: list[str]) -> None:
        allowed, widths = self.widths, set(map(len, keys))
        if widths <= allowed and len(widths) <= 1:
            return
        hint = ""
        if min(widths) < self.qubits:
            hint = " If a spreadsheet dropped their leading zeros, store the outcomes as text."
        odd = next((key for key in keys if len(key) not in allowed), None)
        if odd is None:
            raise InputError(
                f"The outcomes of {show(self.name)} differ in width: {sorted(widths)} bits.{hint}"
            )
        raise InputError(
            f"The outcome {show(odd)} of {show(self.name)} has the wrong width: {len(odd)} bits, "
            f"where {' or '.join(map(str, sorted(allowed)))} are expected.{hint}"
        )


def bit_table(setting: Measurement, table: Mapping[str, int]) -> BitTable:
    """An eigenvalue is put on the first qubit of its Pauli string."""
    qubits, read = setting.qubits or 0, setting.read
    counts = np.fromiter(table.values(), float, len(table))
    keys = list(table)
    if is_signed(keys[0]) and (setting.records_parity or len(read) == 1):
        keys = ["1" if key == "-1" else "0" for key in keys]
    width, text = len(keys[0]), "".join(keys)
    columns = {qubits: np.arange(qubits), len(read): read}.get(width)
    if columns is None and setting.records_parity and width == 1:
        columns = read[:1]
    if columns is None or len(text) != width * len(keys) or not BITS.fullmatch(text):
        raise InputError(
            f"The outcomes of {show(setting.name)}, such as {show(keys[0])}, do not fit a setting "
            f"that reads {len(read)} qubits. If only some qubits or only the eigenvalue were "
            "recorded, build for Setting.pauli(label, marginal=True) or Setting.parity(label)."
        )
    given = np.frombuffer(text.encode(), np.uint8).reshape(len(keys), width) - ord("0")
    if len(columns) == qubits:
        return BitTable(given, counts)
    bits = np.zeros((len(keys), qubits), np.uint8)
    bits[:, columns] = given[:, : len(columns)]
    return BitTable(bits, counts)
