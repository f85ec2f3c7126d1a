"""The outcomes of a file, read in the one way that fits all of them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

from ..._data.outcomes import LEAK_ADVICE
from ..._errors import InputError, show
from ..._physics.measurements.base import Measurement
from ..._physics.measurements.pauli import is_label
from .options import ReadOptions
from .spelling import is_polarisation, setting_part

_LETTERS = {letter: ("ZXY"[k // 2], k % 2) for k, letter in enumerate("HVDARL")}
_SIGNS = {"1": "0", "+1": "0", "+": "0", "-1": "1", "-": "1"}
_EIGENVALUES = {"+1", "-1", "+", "-"}
_ZEROS_RESTORED = "Some outcomes had lost their leading zeros, which were put back."
_SPREADSHEET_DIGITS = 15  # of a number; the later ones are lost
_MAX_INDEX_DIGITS = 4000  # near the most that Python converts


@dataclass(frozen=True)
class _Column:
    """The outcomes of one setting of qubits."""

    name: str
    qubits: int
    table: Sequence[str]
    letters: str | None  # of the setting, in the order of a key
    unread: str  # a character for each qubit in that order, with "_" where its bit may be absent
    widths: frozenset[int]  # that a key may have

    @cached_property
    def numbers(self) -> list[str]:
        return [key for key in self.table if _is_number(key)]

    def exceeds_indices(self, key: str) -> bool:
        return len(key) >= _MAX_INDEX_DIGITS or int(key).bit_length() > self.qubits


def _is_number(key: str) -> bool:
    return key.isascii() and key.isdigit()


def _is_padded(key: str) -> bool:
    return key[0] == "0" and key != "0"


def _column(name: str, setting: Measurement, table: Sequence[str], options: ReadOptions) -> _Column:
    opposed = (options.bit_order == "q0-right") != (options.label_order == "q0-right")
    step = -1 if opposed else 1
    label, qubits, read = setting.label, setting.qubits or 0, len(setting.read)
    pattern = label or "".join("Z" if axis.any() else "_" for axis in setting.axes)
    if label == name.replace("I", "Z"):
        pattern = name.replace("I", "_")
    widths = {qubits, read, qubits - pattern.count("_")}
    if setting.records_parity:
        widths.add(1)
    return _Column(name, qubits, table, label and label[::step], pattern[::step], frozenset(widths))


class OutcomeKeys:
    """Decides between bit strings, indices, signs and letters from the keys of all settings."""

    def __init__(self, tables: Mapping[str, Sequence[str]], options: ReadOptions) -> None:
        settings = {name: options.setting(name) for name in tables}
        self._options, self._tables, self._settings = options, tables, settings
        self._columns = {
            name: _column(setting_part(name), setting, tables[name], options)
            for name, setting in settings.items()
            if setting is not None and setting.qubits is not None
        }
        self.read = cache(self._read)
        self.handedness_unknown = False
        self.signs_became_bits = False
        columns = self._columns.values()
        keys = [key for column in columns for key in column.table]
        numbers = [key for column in columns for key in column.numbers]
        self._padded = next((key for key in numbers if _is_padded(key)), "")
        self._beyond_bits = next((key for key in numbers if key.strip("01")), "")
        self._not_indices = any(c.exceeds_indices(key) for c in columns for key in c.numbers)
        self._has_eigenvalues = not _EIGENVALUES.isdisjoint(keys)
        self._has_letters = any(
            key.isalpha() and is_polarisation(key) and key.strip("Ll") for key in keys
        )
        self._has_numbers = bool(numbers)
        self._has_full_width = any(len(key) == c.qubits for c in columns for key in c.numbers)
        spaced_signs = any(" " in key and ("-" in key or "+" in key) for key in keys)
        self._signed = spaced_signs or options.outcomes == "eigenvalues"
        self._indexed = self._are_indices()

    def _are_indices(self) -> bool:
        odd, options = self._beyond_bits, self._options
        if not odd:
            return False
        if options.leakage is not None:
            if self._padded or self._not_indices:
                return False
            if options.spreadsheet:
                options.doubt(
                    f"Outcomes such as {show(odd)} were read as indices. If they mark leaks and "
                    "have lost their leading zeros, store them as text."
                )
            return True
        if self._padded:
            advice = f" {LEAK_ADVICE}" if len(odd) == len(self._padded) else ""
            raise InputError(
                f"The outcomes mix bit strings such as {show(self._padded)} with other numbers "
                f"such as {show(odd)}. Write each as a string of the bits 0 and 1.{advice}"
            )
        for column in self._columns.values():
            for key in column.numbers:
                if len(key) == column.qubits and key.strip("01"):
                    raise InputError(
                        f"The outcome {show(key)} of {show(column.name)} is not a string of bits, "
                        f"and as an index it does not fit in {column.qubits} bits. {LEAK_ADVICE}"
                    )
        return True

    def _read(self, name: str) -> Mapping[str, str | int]:
        """For each outcome of a setting, the key that `Counts` takes."""
        column = self._columns.get(name)
        if column is None:
            return self._named_outcomes(name)
        width = self._lost_width(column)
        return {
            key: self._key(key.zfill(width) if _is_number(key) else key, column)
            for key in column.table
        }

    def _lost_width(self, column: _Column) -> int:
        """The width of outcomes that have lost their leading zeros, or 0."""
        lengths = set(map(len, column.numbers))
        if not lengths or self._indexed or self._padded or self._signed:
            return 0
        self._check_short(column)
        longest = max(lengths)
        if len(lengths) == 1 and longest in column.widths:
            return 0
        # Elsewhere short keys alone are as likely to belong to another number of qubits.
        plausible = self._options.spreadsheet or self._has_full_width
        if not (self._not_indices and plausible) or self._has_eigenvalues:
            return 0
        if longest > _SPREADSHEET_DIGITS and self._options.spreadsheet:
            raise InputError(
                f"The outcomes of {show(column.name)} have lost their leading zeros, and a "
                f"spreadsheet keeps only {_SPREADSHEET_DIGITS} digits of a number. Export them "
                "again as text."
            )
        widths = [width for width in column.widths if width >= longest]
        # Where the unread qubits all come first, every width that fits says the same of the rest.
        if not widths or (len(widths) > 1 and "_" in column.unread.lstrip("_")):
            return 0
        self._options.note(_ZEROS_RESTORED)
        return min(widths)

    def _check_short(self, column: _Column) -> None:
        """Short outcomes of "ZI" are its first bit alone, or both bits less a leading zero."""
        name, options = column.name, self._options
        if not options.spreadsheet or name in options.settings or not is_label(name):
            return
        longest = max(column.numbers, key=len)
        if len(longest) >= column.qubits or "-1" in column.table or "I" not in name:
            return
        message = (
            f"The outcome {show(longest)} of {show(name)} may have lost its leading zeros. If so, "
            f"store outcomes as text; if qubits were not read, write {name.replace('I', '_')!r}."
        )
        if "I" in name.lstrip("I"):
            raise InputError(message)
        if "_" in column.unread.lstrip("_") and name.strip("I_"):
            options.doubt(message)

    def _named_outcomes(self, name: str) -> Mapping[str, str]:
        """Those of a POVM or of qudits, which may be strings of digits too."""
        table, setting = self._tables[name], self._settings[name]
        if setting is None or setting.levels is None:
            return {key: key for key in table}
        width = len(setting.levels)
        numbers = [key for key in table if _is_number(key)]
        short = any(len(key) < width for key in numbers)
        if not short or not self._qudits_lost_zeros():
            return {key: key for key in table}
        self._options.note(_ZEROS_RESTORED)
        return {key: key.zfill(width) if _is_number(key) else key for key in table}

    def _qudits_lost_zeros(self) -> bool:
        too_large = False
        for name, setting in self._settings.items():
            if setting is None or setting.levels is None:
                continue
            for key in filter(_is_number, self._tables[name]):
                if _is_padded(key) or len(key) > len(setting.levels):
                    return False
                too_large |= int(key) >= len(setting.outcomes)
        return too_large

    def _key(self, key: str, column: _Column) -> str | int:
        """Bits, an index, an eigenvalue, or the mark of a leak."""
        eigenvalues = self._options.outcomes == "eigenvalues"
        if _is_number(key):
            if eigenvalues:
                return self._eigenvalue(key, column)
            if self._options.by and key == "1" and "-1" in column.table:
                return "+1"  # also at a point that has no −1 of its own
            return int(key) if self._indexed and len(key) < _MAX_INDEX_DIGITS else key
        if len(key) > 1 and not key.strip("+-"):
            return self._bits(list(key))
        if self._signed and " " in key:
            if all(part in _SIGNS for part in key.split()):
                return self._bits(key.split())
            raise InputError(f"The outcome {show(key)} has bits, but others have signs.")
        if not is_polarisation(key) or self._is_leak(key):
            return key
        return self._eigenvalue(key, column) if eigenvalues else self._polarisation(key, column)

    def _eigenvalue(self, key: str, column: _Column) -> str:
        if key != "1":
            raise InputError(
                f"outcomes says 'eigenvalues', but {show(column.name)} has {show(key)}. For data "
                "of both kinds, leave it out, and write the eigenvalues as '+1' and '-1'."
            )
        return "+1"

    def _bits(self, signs: list[str]) -> str:
        if self._options.outcomes == "bits":
            raise InputError(f"outcomes says 'bits', but the file has {show(' '.join(signs))}.")
        self.signs_became_bits = True
        return "".join(_SIGNS[sign] for sign in signs)

    def _is_leak(self, key: str) -> bool:
        """L is left-handed light only in a file that has other such letters, or no leaks."""
        return self._options.leakage is not None and not self._has_letters and not key.strip("Ll")

    def _polarisation(self, key: str, column: _Column) -> str:
        options = self._options
        pairs = [_LETTERS[letter] for letter in key.upper()]
        may_be_leak = self._has_numbers and re.fullmatch("L+", key) is not None
        if "".join(axis for axis, _ in pairs) != column.letters:
            raise InputError(
                f"The outcome {show(key)} does not belong to its setting: Z gives H or V, "
                f"X gives D or A, and Y gives R or L.{f' {LEAK_ADVICE}' if may_be_leak else ''}"
            )
        if may_be_leak and not self._has_letters:
            options.doubt(f"The outcome {show(key)} was read as a polarisation. {LEAK_ADVICE}")
        options.used.add("circular")
        self.handedness_unknown |= options.circular is None and "Y" in (column.letters or "")
        flipped = "Y" if options.circular == "R=H-iV" else None
        return "".join(str(1 - bit if axis == flipped else bit) for axis, bit in pairs)
