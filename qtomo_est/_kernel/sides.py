"""Which limits an interval has, and what each may spend."""

from typing import Literal, NamedTuple

from .ledger import Ledger

Alternative = Literal["two-sided", "greater", "less"]

# The `sign` of a limit. Its tests reject a value if sign·S is too large.
LOWER = 1
UPPER = -1
_TITLES = {LOWER: "lower limit", UPPER: "upper limit"}


class Sides(NamedTuple):
    lower: bool
    upper: bool

    @property
    def both(self) -> bool:
        return self.lower and self.upper

    @property
    def signs(self) -> list[int]:
        return [sign for sign, wanted in ((LOWER, self.lower), (UPPER, self.upper)) if wanted]

    def accounts(self, ledger: Ledger) -> dict[int, Ledger]:
        """By sign, an equal account for each limit, from all that is left."""
        accounts = ledger.split([_TITLES[sign] for sign in self.signs])
        return dict(zip(self.signs, accounts, strict=True))

    def spend(self, ledger: Ledger, event: str) -> float:
        """Enter this event once for each limit. Each may have the result."""
        return min(account.spend(event) for account in self.accounts(ledger).values())

    def reach(self, value: float, low: float, high: float) -> float:
        """Half the width; or for one side, the distance from the value to its limit."""
        if self.both:
            return (high - low) / 2
        return value - low if self.lower else high - value


SIDES: dict[Alternative, Sides] = {
    "two-sided": Sides(lower=True, upper=True),
    "greater": Sides(lower=True, upper=False),
    "less": Sides(lower=False, upper=True),
}
ALTERNATIVES = tuple(SIDES)
