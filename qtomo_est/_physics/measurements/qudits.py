"""A basis of its own for each qudit. An outcome has a digit for each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from ..._errors import check_integer
from .povm import EffectMeasurement, Povm, saved_effects


@dataclass(frozen=True, eq=False)
class QuditDigits(EffectMeasurement):
    sizes: tuple[int, ...]

    kind = "povm"

    @property
    def levels(self) -> tuple[int, ...]:
        return self.sizes

    def definition(self) -> dict[str, Any]:
        return super().definition() | {"levels": list(self.sizes)}

    @classmethod
    def fits(cls, entry: Mapping[str, Any]) -> bool:
        return super().fits(entry) and bool(entry.get("levels"))

    @classmethod
    def from_definition(cls, name: str, entry: Mapping[str, Any]) -> Self:
        povm = Povm.of(saved_effects(name, entry), name=name, outcomes=entry.get("outcomes"))
        sizes = tuple(check_integer("levels", size, 2) for size in entry["levels"])
        return cls(name, povm.names, povm.effects, sizes)
