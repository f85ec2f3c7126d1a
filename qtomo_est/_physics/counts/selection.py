"""Shots that were kept or set aside by what they showed, and what that does to a result."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._kernel.ledger import Ledger
from ..._kernel.tails.binomial import binomial_limit
from ..._kernel.tails.deviance import FALSE_ALARM, deviance_threshold, pooled_deviance

_IN_A_NOTE = re.compile(r": (\d[\d,]{0,24}) of (\d[\d,]{0,24}) shots were kept\.")


class KeptShots(NamedTuple):
    """How many shots of a whole run passed every selection. Both are 0 if that is not known."""

    kept: int = 0
    recorded: int = 0

    @classmethod
    def from_notes(cls, conditions: Sequence[str], notes: Sequence[str]) -> "KeptShots":
        """For a file that has the numbers only in words. Those of several steps are ambiguous."""
        found = next(filter(None, map(_IN_A_NOTE.search, notes)), None)
        if found is None or len(conditions) != 1:
            return cls()
        kept, recorded = (int(number.replace(",", "")) for number in found.groups())
        return cls(kept, recorded) if kept <= recorded else cls()

    @property
    def is_known(self) -> bool:
        return self.recorded > 0

    def then(self, other: "KeptShots") -> "KeptShots":
        """After two selections from the same run, in either order."""
        if not (self.is_known and other.is_known):
            return KeptShots()
        return KeptShots(min(self.kept, other.kept), max(self.recorded, other.recorded))

    def plus(self, other: "KeptShots") -> "KeptShots":
        return KeptShots(self.kept + other.kept, self.recorded + other.recorded)

    def least_share(self, account: Ledger) -> float:
        """A lower limit on the chance that a shot is kept. It holds whenever the run is stopped.

        The limit at the k-th kept shot spends ε/k(k + 1), and these add up to ε.
        """
        if not self.kept:
            return 0.0
        event = "the chance of keeping a shot is below its limit"
        own = account.spend(event, among=self.kept * (self.kept + 1))
        return float(binomial_limit(self.kept, self.recorded, own))


@dataclass(frozen=True)
class Selection:
    """Only the shots that met `condition` were kept, of those `recorded` in each setting.

    The condition continues the words "given that", as in "qubit 2 reads 1".
    """

    condition: str
    recorded: Mapping[str, int]

    def note(self, kept: Mapping[str, int]) -> str:
        return (
            f"The result is about the state given that {self.condition}: "
            f"{sum(kept.values()):,} of {sum(self.recorded.values()):,} shots were kept. "
            "Whether a shot is kept must not depend on its setting."
        )

    def uneven(self, kept: Mapping[str, int]) -> str | None:
        """A message if the settings keep different shares, which one state cannot explain."""
        recorded = {name: shots for name, shots in self.recorded.items() if shots}
        table = np.array(
            [(kept.get(name, 0), shots - kept.get(name, 0)) for name, shots in recorded.items()],
            dtype=float,
        )
        if pooled_deviance(table) <= deviance_threshold(len(table), FALSE_ALARM):
            return None
        shares = table[:, 0] / table.sum(axis=1)
        return (
            f"The share of shots in which {self.condition} runs from {shares.min():.1%} to "
            f"{shares.max():.1%} over the settings, which is more than chance (false alarms: at "
            f"most {FALSE_ALARM:.1%}). The settings then see different states, and the interval "
            "does not hold."
        )
