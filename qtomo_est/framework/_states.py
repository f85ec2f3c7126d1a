"""The sets of states that users describe, and the form in which the solvers take them."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from .._errors import InputError, check_array, check_integer, check_memory
from .._minimax import sets
from .._minimax.conic_set import ConicSet
from .._minimax.constrained import Constrained, linear_program
from .._types import Array

_MAX_SIZE = 4096


class States(ABC):
    """A user's state is origin + axes @ z, for z in the inner set."""

    _inner: sets.StateSet
    _origin: Array
    _axes: Array

    @abstractmethod
    def __init__(self) -> None: ...

    def _use(self, inner: sets.StateSet) -> None:
        self._inner, self._origin, self._axes = inner, np.zeros(inner.size), np.eye(inner.size)

    def _rows(self, what: str, value: Any) -> Array:
        """Linear forms on the user's state, one in each row."""
        rows = np.atleast_2d(check_array(what, value))
        if rows.ndim != 2 or rows.shape[1] != len(self._origin) or not len(rows):
            raise InputError(
                f"{what} must have one column for each of the state's {len(self._origin)} "
                f"coordinates; got shape {np.shape(value)}."
            )
        return rows

    def _affine(self, what: str, value: Any) -> tuple[Array, Array]:
        rows = self._rows(what, value)
        return rows @ self._axes, rows @ self._origin

    def _use_box(self, low: Array, high: Array) -> None:
        """Scale each coordinate to [−1, 1]; one that is fixed gets a zero axis."""
        self._inner = sets.Box(-np.ones(len(low)), np.ones(len(low)))
        self._origin, self._axes = (low + high) / 2, np.diag((high - low) / 2)


class Simplex(States):
    """Probability vectors of this length."""

    def __init__(self, size: int) -> None:
        self._use(sets.Simplex(check_integer("size", size, 1, _MAX_SIZE)))


class Box(States):
    """Vectors with low ≤ x ≤ high."""

    def __init__(self, low: Any, high: Any) -> None:
        bounded = True
        with contextlib.suppress(TypeError, ValueError):  # not numbers, which is reported below
            bounded = not (np.isinf(low).any() or np.isinf(high).any())
        if not bounded:
            raise InputError("The set of states is unbounded. Give finite limits, however wide.")
        lows, highs = np.atleast_1d(check_array("low", low), check_array("high", high))
        if lows.ndim != 1 or lows.shape != highs.shape:
            raise InputError("low and high must be two numbers, or two lists of equal length.")
        check_integer("The box's dimension", len(lows), 1, _MAX_SIZE)
        if (lows > highs).any():
            raise InputError("The set of states is empty: low exceeds high.")
        self._use_box(lows, highs)


class Polytope(States):
    """Vectors with a_ub @ x ≤ b_ub and a_eq @ x = b_eq. The set must be bounded."""

    def __init__(self, a_ub: Any, b_ub: Any, *, a_eq: Any = None, b_eq: Any = None) -> None:
        a, b = _system("a_ub", a_ub, "b_ub", b_ub)
        size = check_integer("The polytope's dimension", a.shape[1], 1, _MAX_SIZE)
        origin, axes = np.zeros(size), np.eye(size)
        if a_eq is not None or b_eq is not None:
            from scipy.linalg import null_space

            left, right = _system("a_eq", a_eq, "b_eq", b_eq)
            if left.shape[1] != size:
                raise InputError("a_ub and a_eq must have the same number of columns.")
            origin, axes = np.linalg.lstsq(left, right)[0], null_space(left)
            if np.abs(left @ origin - right).max() > 1e-9 * np.abs(right).max():
                raise InputError(
                    "The set of states is empty: its equalities contradict each other."
                )
        a, b = a @ axes, b - a @ origin
        if not axes.shape[1]:
            if b.min() < -1e-9:
                raise InputError(
                    "The set of states is empty: its constraints contradict each other."
                )
            self._use_box(origin, origin)
            return
        high, low = (
            sign * np.array([_reach(sign * unit, a, b) for unit in np.eye(a.shape[1])])
            for sign in (1, -1)
        )
        # The box only has to contain the polytope, so it is padded far beyond the solver's error.
        pad = 0.1 * (high - low) + 1e-6 * max((high - low).max(), 1e-6 * np.abs(high).max(), 1e-100)
        self._use_box(low - pad, high + pad)
        assert isinstance(self._inner, sets.Box)
        self._inner = Constrained(self._inner, a @ self._axes, b - a @ self._origin)
        self._origin, self._axes = origin + axes @ self._origin, axes @ self._axes


class DensityMatrices(States):
    """Density matrices of this dimension. A linear form on them is a Hermitian matrix H: tr(Hρ)."""

    def __init__(self, dimension: int) -> None:
        self._basis = sets.ElementBasis(check_integer("dimension", dimension, 2))
        check_memory(f"The set of density matrices of dimension {dimension}", 32 * dimension**4)
        self._use(sets.Spectraplex(self._basis))

    def _rows(self, what: str, value: Any) -> Array:
        stack, dimension = check_array(what, value, complex), self._basis.dimension
        if stack.ndim not in (2, 3) or stack.shape[-2:] != (dimension, dimension):
            raise InputError(
                f"{what} must be {dimension}×{dimension} matrices; got shape {stack.shape}."
            )
        if np.abs(stack - stack.conj().swapaxes(-1, -2)).max() > 1e-9 * np.abs(stack).max():
            raise InputError(f"{what} is not Hermitian.")
        return np.atleast_2d(self._basis.to_vector(stack))


class CvxpySet(States):
    """Vectors x of this size that satisfy `constraints(x)`, a list of convex cvxpy constraints.

    The set must be bounded, along with any further variables that the constraints bring in.
    """

    def __init__(self, size: int, constraints: Callable[[Any], list[Any]]) -> None:
        if not callable(constraints):
            raise InputError("constraints must be a function, as in lambda x: [cp.norm(x) <= 1].")
        self._use(ConicSet(check_integer("size", size, 1, 300), constraints))


def _system(a_name: str, a: Any, b_name: str, b: Any) -> tuple[Array, Array]:
    left, right = np.atleast_2d(check_array(a_name, a)), np.atleast_1d(check_array(b_name, b))
    if left.ndim != 2 or right.shape != left.shape[:1] or not left.size:
        raise InputError(f"{a_name} must be a matrix with one row for each entry of {b_name}.")
    return left, right


def _reach(direction: Array, a: Array, b: Array) -> float:
    result = linear_program(direction, a, b, bounds=(None, None))
    if result.status == 0:
        return float(direction @ result.x)
    if linear_program(0 * direction, a, b, bounds=(None, None)).status != 0:
        raise InputError("The set of states is empty: its constraints contradict each other.")
    raise InputError("The set of states is unbounded. Add limits, however wide.")
