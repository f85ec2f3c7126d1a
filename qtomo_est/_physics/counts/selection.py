"""How many shots a selection kept, and a lower limit on the chance of that."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..._kernel.ledger import Ledger
from ..._kernel.tails.binomial import binomial_limit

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
