"""Choose Pauli bases for a sum with a guess, by column generation.

At the best shares, a further shot lowers the variance equally in every basis that is used. Each
round varies those bases at random, and takes in the variants that would lower it faster.
"""

import numpy as np

from ..._physics.paulis import digits_of, labels_of
from ..._physics.routes.pauli_sum import PauliTerms
from ..._types import Array
from ..guesses.base import Guess
from ..guesses.moments import PilotSigns
from ..guesses.split import Splitter, TermCovariances, TermSplit
from .grouping import grouped_bases

_SEED = 0  # fixed, like the points of a quadrature: the same call gives the same plan
_ROUNDS, _TRIALS, _TAKEN = 12, 400, 100  # variants that are tried and taken, in each round
_FEWEST_ROUNDS = 6  # with fewer, the gain is not worth the time
_STEPS = 15  # towards the best shares, in each round
_KEPT_LETTERS = 0.7  # the share of a basis that a variant keeps
_FOR_NEWCOMERS = 0.2  # of a mean share
_LEAST_SHARE = 1e-12
_MOST_WORK, _PER_AMPLITUDE = 4e8, 8  # for all variants, in entries of covariances and terms
_Z = 3


def guessed_bases(pauli_sum: PauliTerms, guess: Guess) -> list[str]:
    """A pilot run knows only its own bases well, so those are merely completed."""
    terms, coefficients = pauli_sum.terms, pauli_sum.coefficients
    covariances, bases = guess.covariances(terms), []
    if isinstance(guess.signs, PilotSigns):
        bases = [np.frombuffer(key, np.uint8) for key in guess.signs.tables if all(key)]
    missing = dict(zip(labels_of(terms), coefficients, strict=True))
    for basis in bases:
        for label in labels_of(terms[covariances.block(basis).own]):
            missing.pop(label, None)
    if missing:
        bases += list(digits_of(grouped_bases(missing)))
    if guess.pilot is None:
        bases = _improved(bases, covariances, coefficients)
    return labels_of(np.array(bases))


def _improved(bases: list[Array], covariances: TermCovariances, coefficients: Array) -> list[Array]:
    rng, terms = np.random.default_rng(_SEED), covariances.terms
    first = Splitter([covariances.block(basis) for basis in bases], coefficients)
    if (rounds := first.affordable(_ROUNDS)) < _FEWEST_ROUNDS:
        return bases
    entries = np.mean([block.precision.size for block in first.blocks])
    affordable = (
        _MOST_WORK / _ROUNDS / (_PER_AMPLITUDE * covariances.signs.work + entries + terms.size)
    )
    trials = int(min(_TRIALS, 3 * len(bases), affordable))
    shares, split = np.full(len(bases), 1 / len(bases)), None
    for remaining in range(rounds, -1, -1):
        splitter = Splitter([covariances.block(basis) for basis in bases], coefficients)
        for _ in range(_STEPS):
            split = splitter.split(shares, split)
            shares = (split.deviations / split.deviations.sum()).clip(_LEAST_SHARE)
        assert split is not None
        kept = splitter.needed(shares)
        bases, shares = [bases[k] for k in np.flatnonzero(kept)], shares[kept] / shares[kept].sum()
        if not remaining:
            break
        parents = rng.choice(len(bases), trials, p=shares)
        variants = [_variant(bases[k], terms, split, rng) for k in parents]
        new = _better(variants, bases, covariances, split)
        shares = np.append(shares, np.full(len(new), _FOR_NEWCOMERS / len(bases)))
        bases, shares = bases + new, shares / shares.sum()
    return bases


def _variant(parent: Array, terms: Array, split: TermSplit, rng: np.random.Generator) -> Array:
    """Some letters are cleared, and filled from terms that fit, mostly those of large λ."""
    basis = np.where(rng.random(len(parent)) < _KEPT_LETTERS, parent, 0)
    urgency = np.abs(split.multipliers) * rng.exponential(size=len(terms))
    left = terms[np.argsort(-urgency)]
    while True:
        fits = ((left == basis) | (left == 0) | (basis == 0)).all(axis=1)
        left = left[fits & ((left > 0) & (basis == 0)).any(axis=1)]
        if not len(left):
            return np.where(basis == 0, _Z, basis).astype(np.uint8)
        basis = basis | left[0]


def _better(
    variants: list[Array], bases: list[Array], covariances: TermCovariances, split: TermSplit
) -> list[Array]:
    """Those that gain most, if more than the bases in use. The others are forgotten."""
    used = {basis.tobytes() for basis in bases}
    fresh = {basis.tobytes(): basis for basis in variants if basis.tobytes() not in used}
    gains = {key: covariances.block(basis).gain(split.multipliers) for key, basis in fresh.items()}
    best = sorted(gains, key=gains.__getitem__, reverse=True)[:_TAKEN]
    taken = [key for key in best if gains[key] > split.deviations.sum() ** 2]
    for key in fresh.keys() - taken:
        del covariances.known[key, False]
    return [fresh[key] for key in taken]
