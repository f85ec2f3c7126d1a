"""Solvers. Each has `run(problem, goal, referee, warm)`, and only proposes."""

from collections.abc import Callable
from typing import Protocol

from ..problem import Proposal


class Referee(Protocol):
    def __call__(self, propose: Callable[[], Proposal], ready: bool = True) -> bool:
        """Report a step, and whether it is worth certifying. True means stop."""
