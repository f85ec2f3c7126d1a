"""How files spell settings and outcomes, turned into what `Counts` reads."""

import re
from collections.abc import Iterable
from typing import Any

from .._errors import InputError, check_integer, show
from .._quantum.settings import MAX_QUBITS, is_label
from .text import clean

_POLARISATION = re.compile(r"[HVDARL]+", re.IGNORECASE)
_FACTOR = re.compile(r"([IXYZ])_?(\d{1,9})", re.IGNORECASE)
_SPARSE = re.compile(r"(?:[IXYZ]_?\d{1,9}[ *@]*)+", re.IGNORECASE)
_PYQUIL = re.compile(r"(.*)(?:→|->) *\(1(?:\.0)?\+0j\)\*(.+)")
_LETTERS = {letter: ("ZXY"[k // 2], k % 2) for k, letter in enumerate("HVDARL")}
_SIGNS = {"1": "0", "+1": "0", "+": "0", "-1": "1", "-": "1"}
_TRUTH = {"true": "1", "false": "0"}


def is_polarisation(text: str) -> bool:
    return _POLARISATION.fullmatch(text) is not None


def setting_name(cell: Any) -> str:
    """Letters without separators, Pauli letters in upper case; any other name as it is."""
    text = clean(cell)
    parts = re.split(r"[ ,⊗]+", text.strip("|<>⟩"))
    letters = "".join(parts)
    if 1 < len(parts) != len(letters):
        return text
    if is_label(letters.upper()):
        return letters.upper()
    return letters if is_polarisation(letters) else text


def looks_like_setting(cell: Any) -> bool:
    name = setting_name(cell)
    return is_label(name.removeprefix("parity:")) or is_polarisation(name)


def split_pyquil(name: str) -> tuple[str, str]:
    """The preparation and observable of "Z0_0 * Z0_1→(1+0j)*X0Y1", or "" and the name."""
    if match := _PYQUIL.fullmatch(name[:1000]):
        return match[1].strip(), match[2]
    if "→" in name:
        raise InputError(f"The observable of {show(name)} must have the coefficient (1+0j).")
    return "", name


def dense_labels(names: Iterable[str]) -> dict[str, str]:
    """The full label of each name such as "X0Y2", over qubits 0 to the highest that occurs."""
    factors = {}
    for name in filter(_SPARSE.fullmatch, names):
        pairs = _FACTOR.findall(name.upper())
        factors[name] = {int(index): letter for letter, index in pairs}
        if len(factors[name]) < len(pairs):
            raise InputError(f"The observable {show(name)} names a qubit twice.")
    top = max((max(found) for found in factors.values()), default=0)
    size = check_integer("The number of qubits", top + 1, 1, MAX_QUBITS)
    return {name: "".join(f.get(k, "I") for k in range(size)) for name, f in factors.items()}


def outcome_text(cell: Any) -> str:
    """An outcome without brackets or prefix; bits that were listed stay apart, with spaces."""
    if isinstance(cell, list | tuple):
        cell = " ".join(map(clean, cell))
    text = clean(cell)
    if text.isdigit():
        return text
    parts = re.split(r"[\s,;]+", text.strip("()[]|>⟩, ").removeprefix("0b"))
    parts = [_TRUTH.get(part.lower(), re.sub(r"\.0+$", "", part)) for part in parts]
    return " ".join(parts) if all(re.fullmatch(r"[+-]?\d+|[+-]+", p) for p in parts) else text


class Outcomes:
    """Reads the outcomes of qubit settings in the one way that fits the whole file."""

    def __init__(self, keys: Iterable[str], circular: str | None) -> None:
        self._circular = circular
        self.handedness_unknown = False
        self._index = self._padded = ""
        self._signed = False
        for key in keys:
            if key.isascii() and key.isdigit():
                self._index = key if key.strip("01") else self._index
                self._padded = key if key[0] == "0" and key != "0" else self._padded
            elif " " in key:
                self._signed |= "-" in key or "+" in key
        self.may_lack_zeros = not (self._index or self._padded) and not self._signed
        if self._index and self._padded:
            raise InputError(
                f"The outcomes mix bit strings such as {show(self._padded)} with other numbers "
                f"such as {show(self._index)}. Write each as a string of the bits 0 and 1."
            )

    def read(self, key: str, letters: str | None) -> str | int:
        """Bits, an index or an eigenvalue. `letters` are the setting's, in the order of the key."""
        if key.isascii() and key.isdigit():
            return int(key) if self._index and len(key) < 4000 else key
        if len(key) > 1 and not key.strip("+-"):
            return "".join(_SIGNS[sign] for sign in key)
        if self._signed and " " in key:
            if not all(part in _SIGNS for part in key.split()):
                raise InputError(f"The outcome {show(key)} has bits, but others have signs.")
            return "".join(_SIGNS[part] for part in key.split())
        if not is_polarisation(key):
            return key
        pairs = [_LETTERS[letter] for letter in key.upper()]
        if "".join(axis for axis, _ in pairs) != letters:
            raise InputError(
                f"The outcome {show(key)} does not belong to its setting: Z gives H or V, "
                "X gives D or A, and Y gives R or L."
            )
        self.handedness_unknown |= self._circular is None and "Y" in letters
        flip = self._circular == "R=H-iV"
        return "".join(str(bit ^ (flip and axis == "Y")) for axis, bit in pairs)
