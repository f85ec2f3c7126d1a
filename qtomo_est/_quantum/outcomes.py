"""Outcome keys: from the ways people write them to bit strings, and from those to arrays."""

import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError, is_real, show, show_some
from .._types import Array
from .settings import PARITY_OUTCOMES, Setting

Table = dict[str, int]

_BITS = re.compile(r"[01]*")
_INTEGER = re.compile(r"[+-]?(0|[1-9][0-9]{0,17})")
_HEX = re.compile(r"0[xX][0-9a-fA-F]+")
_EIGENVALUES = {"+1": "+1", "1": "+1", "+": "+1", "1.0": "+1", "+1.0": "+1"}
_EIGENVALUES |= {"-1": "-1", "-": "-1", "-1.0": "-1", "−1": "-1"}


def eigenvalue_key(key: Any) -> str | None:
    """ "+1" or "-1" if the key can be read as that eigenvalue."""
    if is_real(key):
        return {1: "+1", -1: "-1"}.get(round(key, 9)) if abs(key) < 2 else None
    return _EIGENVALUES.get(key.strip()) if isinstance(key, str) else None


def normalise_keys(
    name: str,
    setting: Setting | None,
    table: dict[Any, int],
    bit_order: str | None,
    signed: bool,
    binary: bool,
) -> Table:
    """Canonical keys for one setting: bits with qubit 0 first, "+1" and "-1", or POVM outcomes.

    A lone key 1 may be a bit or an eigenvalue. `signed` and `binary` say whether the data set
    has a key -1 or 0 anywhere, which settles it.
    """
    keys = list(table)
    step = -1 if bit_order == "q0-right" else 1
    if setting is None:
        # The definition may come later, so settle now what the order and the other keys decide.
        if signed and not binary and all(map(eigenvalue_key, keys)):
            new = [str(eigenvalue_key(key)) for key in keys]
        else:
            new = [k[::step] if _BITS.fullmatch(k.replace(" ", "")) else k for k in map(str, keys)]
    elif setting._qubits is None:
        new = [_povm_key(setting, key, step) for key in keys]
    elif _are_eigenvalues(name, setting, keys, signed, binary):
        new = [str(eigenvalue_key(key)) for key in keys]
    else:
        if not all(type(key) is str for key in keys) or not _BITS.fullmatch("".join(keys)):
            keys = [_bit_key(name, setting, key, bit_order, binary) for key in keys]
        _check_width(name, setting, keys)
        new = keys if step == 1 else [key[::-1] for key in keys]
    result: Table = {}
    for key, count in zip(new, table.values(), strict=True):
        result[key] = result.get(key, 0) + count
    return result


def _are_eigenvalues(
    name: str, setting: Setting, keys: list[Any], signed: bool, binary: bool
) -> bool:
    if not keys or len(keys) > 4 or setting._label is None or not all(map(eigenvalue_key, keys)):
        return False
    if any(eigenvalue_key(key) == "-1" or str(key).strip()[0] == "+" for key in keys):
        return True
    # Only the key 1 is left. As a bit it would mean eigenvalue -1, the very opposite.
    if signed != binary:
        return signed
    if setting._kind == "parity" and not binary and not any(isinstance(key, str) for key in keys):
        return True
    if signed or setting._kind == "parity":
        raise InputError(
            f"The only outcome of {show(name)} is 1, which may be the bit 1 or the eigenvalue +1. "
            "Write '+1' for the eigenvalue, or add the outcome '0' with count 0 for bits."
        )
    return False


def check_alike(name: str, first: str, second: str) -> None:
    """Refuse to add up two tables of one setting that record different things."""
    if len(first) != len(second) or (first in PARITY_OUTCOMES) != (second in PARITY_OUTCOMES):
        raise InputError(
            f"{show(name)} is given twice with different kinds of outcome, {show(first)} and "
            f"{show(second)}. Mark unread qubits with _, and name eigenvalues 'parity:{name}'."
        )


def _povm_key(setting: Setting, key: Any, step: int) -> str:
    """A number is an outcome's value if the outcomes are numbers, and its position if none is."""
    outcomes = setting.outcomes
    text = key if isinstance(key, str) and key in outcomes else str(key).strip()
    bit_names = len(outcomes[0]) > 1 and all(map(_BITS.fullmatch, outcomes))
    name = text[::step] if bit_names else text
    if name in outcomes and (isinstance(key, str) or not bit_names):
        return name
    if _INTEGER.fullmatch(text):
        values = {int(name): name for name in outcomes if _INTEGER.fullmatch(name)}
        if not values or (bit_names and not isinstance(key, str) and step == 1):
            values = dict(enumerate(outcomes))
        elif bit_names:
            values = {}
        if int(text) in values:
            return values[int(text)]
    numbered = outcomes == tuple(map(str, range(len(outcomes))))
    if (
        numbered
        and isinstance(key, str)
        and _BITS.fullmatch(text)
        and 2 ** len(text) == len(outcomes)
    ):
        return outcomes[int(text[::step] or "0", 2)]
    raise InputError(
        f"{show(key)} is not an outcome of {show(setting.name)}, whose outcomes are "
        f"{show_some(outcomes)}."
    )


def _bit_key(name: str, setting: Setting, key: Any, bit_order: str | None, binary: bool) -> str:
    """The key as bits, still in the user's order."""
    width = setting._qubits or 0
    if isinstance(key, tuple) and all(isinstance(b, int | np.integer | np.bool_) for b in key):
        key = "".join(str(int(bit)) for bit in key)
    if isinstance(key, str):
        text = key.replace(" ", "")
        if _BITS.fullmatch(text):
            return text
        if not _HEX.fullmatch(text):
            raise InputError(
                f"The outcome {show(key)} of {show(name)} is not a string of the bits 0 and 1."
            )
        index = int(text, 16)
    elif isinstance(key, numbers.Integral) and int(key) >= 0:
        index = int(key)
        if binary and index < 2 and (width == 1 or setting._kind == "parity"):
            return str(index)
    else:
        raise InputError(f"The outcome {show(key)} of {show(name)} is neither bits nor ±1.")
    if len(setting._read) < width:
        raise InputError(
            f"The outcome {show(key)} of {show(name)} is a number, which does not say whether it "
            "has a bit for the qubits that are not read. Write bit strings."
        )
    if index >= 2**width:
        raise InputError(
            f"The outcome {show(key)} of {show(name)} does not fit in {width} bits. If a bit "
            "string was turned into a number, write it as text, with its leading zeros."
        )
    if bit_order is None:
        raise InputError(
            f"The outcome {show(key)} of {show(name)} is a number, which does not say where "
            "qubit 0 is. Write bit strings (or '+1' and '-1' for eigenvalues), or declare "
            "bit_order: 'q0-left' if qubit 0 is the most significant bit, as in Cirq, or "
            "'q0-right', as in Qiskit."
        )
    return format(index, f"0{width}b")


def _check_width(name: str, setting: Setting, keys: list[str]) -> None:
    full, read = setting._qubits or 0, len(setting._read)
    allowed = {full, read}
    if setting._kind == "parity":
        allowed.add(1)
    elif setting._label == name.replace("I", "Z"):
        allowed.add(read - name.count("I"))
    widths = set(map(len, keys))
    if widths <= allowed and len(widths) <= 1:
        return
    odd = next((key for key in keys if len(key) not in allowed), None)
    hint = ""
    if min(widths) < full:
        hint = " If a spreadsheet dropped their leading zeros, store the outcomes as text."
    if odd is None:
        raise InputError(
            f"The outcomes of {show(name)} differ in width: {sorted(widths)} bits.{hint}"
        )
    raise InputError(
        f"The outcome {show(odd)} of {show(name)} has the wrong width: {len(odd)} bits, where "
        f"{' or '.join(map(str, sorted(allowed)))} are expected.{hint}"
    )


def bit_table(setting: Setting, table: Mapping[str, int]) -> tuple[Array, Array]:
    """The distinct outcomes of a basis or parity as rows of one bit per qubit, and their counts.

    Unread qubits get 0. An eigenvalue is put on the first qubit of its Pauli string.
    """
    qubits, read = setting._qubits or 0, setting._read
    counts = np.fromiter(table.values(), float, len(table))
    keys = list(table)
    parity = setting._kind == "parity"
    if keys[0][:1] in ("+", "-") and (parity or len(read) == 1):
        keys = ["1" if key == "-1" else "0" for key in keys]
    width, text = len(keys[0]), "".join(keys)
    columns = {qubits: np.arange(qubits), len(read): read}.get(width)
    if columns is None and parity and width == 1:
        columns = read[:1]
    if columns is None or len(text) != width * len(keys) or not _BITS.fullmatch(text):
        raise InputError(
            f"The outcomes of {show(setting.name)}, such as {show(keys[0])}, do not fit a setting "
            f"that reads {len(read)} qubits. If only some qubits or only the eigenvalue were "
            "recorded, build for Setting.pauli(label, marginal=True) or Setting.parity(label)."
        )
    given = np.frombuffer(text.encode(), np.uint8).reshape(len(keys), width) - ord("0")
    if len(columns) == qubits:
        return given, counts
    bits = np.zeros((len(keys), qubits), np.uint8)
    bits[:, columns] = given[:, : len(columns)]
    return bits, counts


def histogram(setting: Setting, table: Mapping[str, int]) -> Array:
    """The counts as an array in the order of the setting's outcomes."""
    if setting._qubits is None:
        position = {outcome: k for k, outcome in enumerate(setting.outcomes)}
        index = [position[key if key in position else _povm_key(setting, key, 1)] for key in table]
        return np.bincount(index, list(table.values()), setting._size)
    bits, counts = bit_table(setting, table)
    bits = bits[:, setting._read]
    if setting._kind == "parity":
        return np.bincount(bits.sum(axis=1, dtype=np.int64) & 1, counts, 2)
    return np.bincount(bits @ (1 << np.arange(bits.shape[1])[::-1]), counts, setting._size)
