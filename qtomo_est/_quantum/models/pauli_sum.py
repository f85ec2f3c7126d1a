"""Pauli sums at any size: each setting gives a bounded score per shot, and their means add up."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._minimax.ranges import ROUNDING, Range
from ..._minimax.rules.scores.forms import Form
from ..._minimax.sets.simple import BoxSet
from ..._types import Array
from ..measurements.base import Measurement
from ..paulis import PauliBasis, digits_of, digits_of_numbers, labels_of, place_values
from ..scores.blocks import LEAST_CONTRAST, NODES, ScoreBlocks
from ..scores.calibration import CalibrationBias, Terms
from ..scores.score import Score
from ..states.stabilizers import Span, to_mask
from ..statistics import Parities
from .base import (
    DENSE_QUBITS,
    MAX_DENSE_QUBITS,
    RELAXED,
    Claims,
    Compiled,
    Experiment,
    Model,
    coin_problem,
)

# Many settings with so few shots, as in classical shadows, learn their spread together.
_FEW_SHOTS, _MANY_SETTINGS = 8, 32
_BY_TERMS = (
    "The quantity is taken as a sum of Pauli strings, each from the settings that reveal it."
)
_NEGLIGIBLE = 1e-13  # of a matrix's largest Pauli coefficient


class PauliTerms(NamedTuple):
    constant: float
    terms: Array  # rows of digits, none of them the identity
    coefficients: Array
    rest: float = 0.0  # a bound on what is left out


class Bases(NamedTuple):
    """Pauli settings, some of whose axes may point the other way. Each has a row."""

    digits: Array
    reversed: Array  # for each qubit, whether its bit 0 is the eigenvalue −1
    whole: Array  # whether only the parity of the whole string is recorded

    def reveal(self, terms: Array) -> Array:
        rows = zip(self.digits, self.whole, strict=True)
        return np.array([_fitting(terms, digits, whole=whole) for digits, whole in rows])


def _bases(settings: Sequence[Measurement]) -> Bases | None:
    digits, turned = [], []
    for setting in settings:
        if setting.label is not None:
            digits.append(digits_of([setting.label])[0])
            turned.append(np.zeros(len(setting.label), bool))
        elif np.isin(setting.axes, (-1, 0, 1)).all():
            digits.append((np.abs(setting.axes) @ [1, 2, 3]).astype(np.uint8))
            turned.append(setting.axes.sum(axis=1) < 0)
        else:
            return None
    return Bases(np.array(digits), np.array(turned), np.array([s.records_parity for s in settings]))


def _fitting(terms: Array, digits: Array, *, whole: bool) -> Array:
    fits = terms == digits
    return np.asarray((fits if whole else fits | (terms == 0)).all(axis=1))


class PauliSumModel(Model):
    name = "relaxation"

    def compile(self, experiment: Experiment, *, asked: bool) -> Compiled | None:
        given, attenuated = experiment.quantity.given, experiment.detector.attenuation is not None
        is_listed, qubits = isinstance(given, dict), experiment.qubits
        wanted = (asked or experiment.is_large) and experiment.is_pauli
        always = is_listed and (attenuated or wanted or qubits > MAX_DENSE_QUBITS)
        # Otherwise the dense model is the better one, unless every term is seen.
        expandable = is_listed or qubits <= DENSE_QUBITS
        if_revealed = expandable and (attenuated or experiment.calibration_dominates)
        if_coins = is_listed and _may_be_coins(experiment)
        if not qubits or not (always or if_revealed or if_coins):
            return None
        if (bases := _bases(experiment.settings)) is None:
            return None
        expansion = _listed(experiment, given) if isinstance(given, dict) else _expanded(experiment)
        if always:
            return self._compile(experiment, expansion, bases)
        revealed = bases.reveal(expansion.terms)
        suits = if_revealed or _are_free_coins(expansion.terms, revealed)
        if suits and revealed.any(axis=0).all():
            return self._compile(experiment, expansion, bases)
        return None

    def _compile(self, experiment: Experiment, expansion: PauliTerms, bases: Bases) -> Compiled:
        terms, coefficients = expansion.terms, expansion.coefficients
        seen = bases.reveal(terms).any(axis=0)
        measured = PauliTerms(0.0, terms[seen], coefficients[seen])
        read = _read(experiment, measured, bases)

        # The state: how far each mean score is from high to low, and likewise all unseen terms.
        unseen = float(np.abs(coefficients[~seen]).sum())
        lows, highs = np.transpose([*read.ideal_ranges, (-unseen, unseen)])
        top = expansion.constant + float(highs.sum())
        rounding = ROUNDING * float(np.abs(coefficients).sum()) + math.ulp(top) + expansion.rest
        problem = coin_problem(
            BoxSet(np.zeros(len(lows)), np.ones(len(lows))),
            lows - highs,
            np.arange(len(lows) - 1),
            repeats=np.bincount(read.blocks, experiment.shots),
            bias=rounding,
        )
        bounds, scores = Range(float((lows - highs).sum()), 0.0).padded(rounding), None
        is_a_coin = np.count_nonzero(seen) <= 1 and not read.undoes and read.attenuated is None
        if experiment.adapts and not is_a_coin:
            weights = (lows - highs)[:-1]
            scores = read.histograms([Form(-2 * unseen, weights)], [Form(0.0, weights)], NODES)
            scores = replace(scores, slopes=_slopes(experiment, measured, bases, read))
            bounds = bounds.within(experiment.quantity.outer_range.shifted(-top))
        return Compiled(
            name=self.name,
            problem=read.as_read(problem),
            blocks=read.blocks,
            statistics=read.statistics(),
            bounds=bounds,
            shift=top,
            claims=Claims(
                corrects_readout=read.undoes or read.attenuated is not None,
                takes_attenuation=True,
                any_shots=len(problem.repeats) == len(read.blocks),
                averages=True,
            ),
            scores=scores,
            notes=(
                f"{_BY_TERMS} {RELAXED}",
                *read.notes,
            ),
        )


def _may_be_coins(experiment: Experiment) -> bool:
    """Only a width that follows the data gains from them, and only with flips undone exactly."""
    detector, everywhere = experiment.detector, np.ones((1, experiment.qubits), bool)
    if not experiment.adapts or experiment.any_shots or not experiment.qubits:
        return False
    exact = detector.calibration_shots is None
    return not detector.misreads or (exact and experiment.can_undo(everywhere))


def _are_free_coins(terms: Array, revealed: Array) -> bool:
    """Whether each setting tosses one term, and the terms can have any means at once.

    The dense model then knows nothing more, and does not learn which of them are nearly certain.
    """
    if not 2 <= len(terms) <= terms.shape[1] or revealed.sum(axis=1).max() > 1:
        return False
    clashes = (terms[:, None] != terms) & (terms[:, None] > 0) & (terms > 0)
    commute = not (np.count_nonzero(clashes, axis=2) % 2).any()
    # The digits of I, X, Y and Z multiply as pairs of bits add.
    span, bits = Span(), np.hstack([terms & 1, terms >> 1]).astype(bool)
    return commute and all(span.add(to_mask(row)) is None for row in bits)


def _listed(experiment: Experiment, pauli_sum: Mapping[str, float]) -> PauliTerms:
    terms, coefficients = digits_of(list(pauli_sum)), np.array(list(pauli_sum.values()))
    kept = terms.any(axis=1) & (coefficients != 0)
    return PauliTerms(experiment.quantity.constant, terms[kept], coefficients[kept])


def _expanded(experiment: Experiment) -> PauliTerms:
    quantity, qubits = experiment.quantity, experiment.qubits
    vector = PauliBasis(qubits).to_vector(quantity.varying) / np.sqrt(quantity.dimension)
    constant, vector[0] = quantity.constant + float(vector[0]), 0.0
    kept = np.abs(vector) > _NEGLIGIBLE * np.abs(vector).max()
    terms = digits_of_numbers(np.flatnonzero(kept), qubits)
    return PauliTerms(constant, terms, vector[kept], float(np.abs(vector[~kept]).sum()))


def _blocks(experiment: Experiment) -> Array:
    few = experiment.shots <= _FEW_SHOTS
    if not experiment.adapts or experiment.any_shots or np.count_nonzero(few) < _MANY_SETTINGS:
        return np.arange(len(few))
    return np.where(few, 0, np.cumsum(~few))


def _read(experiment: Experiment, measured: PauliTerms, bases: Bases) -> ScoreBlocks:
    """A term that several settings reveal is shared among them in proportion to their shots."""
    shots, detector, blocks = experiment.shots, experiment.detector, _blocks(experiment)
    terms, coefficients, revealed = (
        measured.terms,
        measured.coefficients,
        bases.reveal(measured.terms),
    )
    totals, in_block = shots @ revealed, np.bincount(blocks, shots)[blocks]
    attenuated, factors, reacts = None, np.ones(len(terms)), experiment.reacts
    if detector.attenuation is not None and len(terms):
        rates = detector.attenuation.rates(labels_of(terms))
        owners, rows = np.nonzero(revealed)
        sizes = np.abs(coefficients[rows]) * shots[owners] / totals[rows]
        parts = Terms(sizes, blocks[owners], np.arange(len(rows)), rows)
        attenuated = CalibrationBias(rates, parts, detector.epsilon, np.arange(len(terms)))
        factors = (1 - rates.measured.sum(axis=1)).clip(LEAST_CONTRAST)
        # Limits on each rate hold together however the labels' tallies depend on each other.
        reacts = reacts or detector.attenuation.shared_shots

    masks = np.array([to_mask(term > 0) for term in terms], object)
    undoes = experiment.can_undo(terms > 0)
    flips = np.zeros(len(terms))
    if detector.misreads and not undoes:
        flips = np.array([detector.left_after_ignoring(np.flatnonzero(term)) for term in terms])
    scores, left, enumerated = [], [], blocks.max() == len(blocks) - 1
    for own, turned, count in zip(revealed, bases.reversed, in_block, strict=True):
        signs = (-1.0) ** np.count_nonzero(terms[own][:, turned], axis=1)
        shares = signs * coefficients[own] * count / totals[own]
        scores.append(_score(masks[own], shares, factors[own], enumerated=enumerated))
        left.append(2 * np.abs(shares) @ flips[own] / (scores[-1].range.width or 1))
    return ScoreBlocks(
        detector=detector,
        shots=shots,
        blocks=blocks,
        ideal=scores,
        undoes=undoes,
        reacts=reacts,
        left=left,
        attenuated=attenuated,
    )


def _score(masks: Array, shares: Array, factors: Array, *, enumerated: bool) -> Score:
    """Each term is divided by its measured attenuation.

    Unequal factors can move an end of the range inwards. The range is also that of the true value,
    so it must hold the undivided sum whatever was measured.
    """

    def with_terms(sizes: Array) -> Score:
        return Score.of(Parities(tuple(masks), tuple(sizes.tolist())), enumerated=enumerated)

    ideal = with_terms(shares)
    if (factors == 1).all():
        return ideal
    divided = with_terms(shares / factors)
    return replace(divided, low=min(divided.low, ideal.low), high=max(divided.high, ideal.high))


def _slopes(
    experiment: Experiment, measured: PauliTerms, bases: Bases, read: ScoreBlocks
) -> Array | None:
    """For few qubits, the norm of what flipping a qubit's 0, or its 1, does to the sum."""
    qubits, (_, terms, coefficients, _) = experiment.qubits, measured
    if read.calibration is None or not read.undoes or qubits > DENSE_QUBITS:
        return None
    shots = experiment.shots[:, None] * bases.reveal(terms)
    # For each qubit and term: the mean direction of that qubit's axis, over the term's shots.
    directions = np.where(bases.reversed, -1.0, 1.0).T @ shots / shots.sum(axis=0)
    basis, places, slopes = PauliBasis(qubits), place_values(qubits), []
    for qubit in read.calibration.rows:
        own = terms[:, qubit] > 0
        numbers, sizes = terms[own] @ places, coefficients[own] * np.sqrt(basis.dimension)
        whole = np.bincount(numbers, sizes, basis.size)
        without = numbers - terms[own, qubit] * places[qubit]
        others = np.bincount(without, sizes * directions[qubit, own], basis.size)
        changes = basis.to_matrix(np.array([whole + others, whole - others]))
        slopes.append(np.abs(np.linalg.eigvalsh(changes)).max(axis=1) * (1 + ROUNDING))
    return np.array(slopes)


def revealed_by(setting: Measurement, terms: Array) -> Array:
    """Which of these Pauli strings, as rows of digits, the setting measures."""
    if setting.label is None:
        return np.zeros(len(terms), bool)
    return _fitting(terms, digits_of([setting.label])[0], whole=setting.records_parity)


def grouped_bases(pauli_sum: Mapping[str, float]) -> list[str]:
    """Few bases that reveal every term: the largest terms first, each into the first that fits."""
    terms = digits_of(sorted(pauli_sum, key=lambda label: -abs(pauli_sum[label])))
    bases = np.zeros_like(terms[:1])
    for term in terms:
        fits = ((bases == term) | (bases == 0) | (term == 0)).all(axis=1)
        if fits.any():
            bases[fits.argmax()] |= term
        else:
            bases = np.vstack([bases, term])
    return labels_of(np.where(bases == 0, 3, bases))
