"""The ways in which people write outcomes, and how the keys of one data set are read."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from ..._errors import InputError, is_real, show, show_some

Table = dict[str, int]
Order = Literal["q0-left", "q0-right"]
OutcomeForm = Literal["bits", "eigenvalues"]

ORDERS = get_args(Order)
OUTCOMES = get_args(OutcomeForm)
PARITY_OUTCOMES = ("+1", "-1")
BITS = re.compile(r"[01]*")

LOST = "lost"  # the one key for a whole shot that gave no outcome
LOST_WORDS = {"lost", "loss", "leak", "leaked", "leakage"}
LEAK_MARKS = re.compile(r"[01]*[2-9L?][0-9L?]*")
LEAK_ADVICE = (
    "If it marks a qubit that leaked or was lost, give leakage='fail' to count such shots as "
    "failures, or leakage='drop' to leave them out."
)

_EIGENVALUES = {"+1": "+1", "1": "+1", "+": "+1", "1.0": "+1", "+1.0": "+1"}
_EIGENVALUES |= {"-1": "-1", "-": "-1", "-1.0": "-1", "−1": "-1"}
_MOST_SPELLINGS = 4  # of the two eigenvalues in one table


def eigenvalue_key(key: Any) -> str | None:
    """The key "+1" or "-1", if this one can be read as that eigenvalue."""
    if is_real(key):
        return {1: "+1", -1: "-1"}.get(round(key, 9)) if abs(key) < 2 else None
    return _EIGENVALUES.get(key.strip()) if isinstance(key, str) else None


def is_signed(key: str) -> bool:
    """Whether a canonical key is an eigenvalue, and not bits."""
    return key.startswith(("+", "-"))


@dataclass
class Reading:
    """A lone key 1 may be a bit or an eigenvalue. Unless `outcomes` declares which, `signed` and
    `binary` settle it: they say whether the data set has a key -1 or 0 anywhere."""

    bit_order: str | None
    outcomes: str | None
    signed: bool = False
    binary: bool = False
    # The settings whose lone 1 only the data decided, by what it was read as.
    guessed: dict[str, list[str]] | None = field(default=None, init=False)

    @classmethod
    def of(
        cls, tables: Iterable[Mapping[Any, int]], bit_order: str | None, outcomes: str | None
    ) -> "Reading":
        if outcomes is not None:
            return cls(bit_order, outcomes, outcomes == "eigenvalues", outcomes == "bits")
        keys = {key for table in tables if len(table) <= 2 for key in table}
        signed = any(eigenvalue_key(key) == "-1" for key in keys)
        binary = any(key == "0" or (is_real(key) and key == 0) for key in keys)
        reading = cls(bit_order, outcomes, signed, binary)
        reading.guessed = {}
        return reading

    @property
    def reverses(self) -> bool:
        return self.bit_order == "q0-right"

    def ordered(self, digits: str) -> str:
        """With qubit 0 on the left."""
        return digits[::-1] if self.reverses else digits

    def are_eigenvalues(self, name: str, keys: list[Any], *, parity: bool) -> bool:
        """For the keys of a Pauli setting. `parity` says that it was defined to record those."""
        if not 0 < len(keys) <= _MOST_SPELLINGS or not all(map(eigenvalue_key, keys)):
            return False
        if any(eigenvalue_key(key) == "-1" or str(key).strip()[0] == "+" for key in keys):
            return True
        # Only the key 1 is left. As a bit it would mean eigenvalue -1, the very opposite.
        found = self._is_lone_eigenvalue(name, keys, parity)
        if self.guessed is not None:
            self.guessed.setdefault("the eigenvalue +1" if found else "a bit", []).append(name)
        return found

    def _is_lone_eigenvalue(self, name: str, keys: list[Any], parity: bool) -> bool:
        if self.signed != self.binary:
            return self.signed
        if parity and not self.binary and not any(isinstance(key, str) for key in keys):
            return True
        if self.signed or parity:
            raise InputError(
                f"The only outcome of {show(name)} is 1, which may be the bit 1 or the eigenvalue "
                "+1. Write '+1' for the eigenvalue, or add the outcome '0' with count 0 for bits."
            )
        return False

    def check_declared(self, name: str, keys: list[Any], found: OutcomeForm) -> None:
        if keys and self.outcomes not in (None, found):
            raise InputError(
                f"outcomes says {self.outcomes!r}, but {show(name)} has {show_some(keys)}. For "
                "data of both kinds, leave it out, and write the eigenvalues as '+1' and '-1'."
            )

    def notes(self) -> tuple[str, ...]:
        return tuple(
            f"The only outcome of {show_some(names)} is 1, which was read as {meaning}. To be "
            "sure of that, declare outcomes='bits' or outcomes='eigenvalues'."
            for meaning, names in (self.guessed or {}).items()
        )
