"""`Prior`, the public way to state what is known of the state."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, cast

from ..._errors import InputError, check_number, show
from ..._physics.dimensions import describe_dimension
from ..._physics.quantities.linear import Target
from ..._physics.quantities.priors import Constraint
from ..._types import ObservableLike, StateLike
from .observables import as_observable
from .targets import as_target


class _Statement(NamedTuple):
    """Its observable stays as the user gave it until the size of the system is known."""

    observable: object
    low: float | None
    high: float | None
    sector: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Prior:
    """Something known about the state before the data, to pass as `prior`.

    An interval that uses it is guaranteed only if it is true. It is a plain limit on the state,
    and no Bayesian distribution. Make it with a class method, and pass a list for several.
    """

    _statement: _Statement

    @classmethod
    def fidelity(
        cls, target: StateLike, *, at_least: float | None = None, at_most: float | None = None
    ) -> Prior:
        """The fidelity with a pure state is known to lie in a range.

        Parameters
        ----------
        target
            The pure state, as in `fidelity_estimator`.
        at_least, at_most
            The ends of the range. Give one or both.

        Returns
        -------
        Prior
            To pass as `prior`.

        Examples
        --------
        >>> prior = qe.Prior.fidelity("product:0", at_least=0.9)
        >>> informed = qe.fidelity_estimator("product:0", ["Z"], 1000, prior=prior)
        >>> informed.risk < qe.fidelity_estimator("product:0", ["Z"], 1000).risk
        True
        """
        return cls(_bounded(as_target(target), at_least, at_most))

    @classmethod
    def expectation(
        cls,
        observable: ObservableLike,
        *,
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> Prior:
        """The expectation of an observable is known to lie in a range.

        Parameters
        ----------
        observable
            As in `expectation_estimator`.
        at_least, at_most
            The ends of the range. Give one or both.

        Returns
        -------
        Prior
            To pass as `prior`.

        Examples
        --------
        A qubit that is known to be nearly polarised needs fewer shots for the same width:

        >>> prior = qe.Prior.expectation("Z", at_least=0.9)
        >>> informed = qe.expectation_estimator("Z", ["Z"], 1000, prior=prior)
        >>> informed.risk < qe.expectation_estimator("Z", ["Z"], 4000).risk
        True
        """
        return cls(_bounded(observable, at_least, at_most))

    @classmethod
    def sector(cls, observable: ObservableLike, eigenvalue: float) -> Prior:
        """The state is known to have one value of a symmetry, such as parity or particle number.

        Parameters
        ----------
        observable
            The symmetry, as in `expectation_estimator`.
        eigenvalue
            Its value. The state lies wholly in that eigenspace.

        Returns
        -------
        Prior
            To pass as `prior`.

        Examples
        --------
        With even parity, XX alone gives the fidelity with a Bell state:

        >>> even = qe.Prior.sector("ZZ", 1)
        >>> counts = {"XX": {"00": 490, "01": 6, "10": 4, "11": 500}}
        >>> qe.estimate_fidelity(counts, "bell", prior=even, method="adaptive").exceeds(0.97)
        True
        """
        value = check_number("eigenvalue", eigenvalue)
        return cls(_Statement(observable, value, value, sector=True))


def _bounded(observable: object, at_least: float | None, at_most: float | None) -> _Statement:
    if at_least is None and at_most is None:
        raise InputError("A prior needs at_least, at_most or both.")
    low = None if at_least is None else check_number("at_least", at_least)
    high = None if at_most is None else check_number("at_most", at_most)
    if low is not None and high is not None and low > high:
        raise InputError(
            f"No state satisfies the prior: at_least={low:g} exceeds at_most={high:g}."
        )
    return _Statement(observable, low, high)


def as_priors(value: object) -> tuple[Prior, ...]:
    if value is None:
        return ()
    priors = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not all(isinstance(prior, Prior) for prior in priors):
        raise InputError(
            "prior must be made by Prior.fidelity, Prior.expectation or Prior.sector, or be a "
            f"list of such; got {show(value)}."
        )
    return cast(tuple[Prior, ...], priors)


def constraint_of(prior: Prior | Constraint, dimension: int) -> Constraint:
    if isinstance(prior, Constraint):
        return prior
    given, low, high, sector = prior._statement  # noqa: SLF001
    observable = as_observable(given, dimension)
    if observable.dimension != dimension:
        raise InputError(
            f"Dimension mismatch: the prior is on {describe_dimension(observable.dimension)}, "
            f"but the state on {describe_dimension(dimension)}."
        )
    subject = (given if isinstance(given, Target) else observable).description
    return Constraint(observable, subject, low, high, sector)
