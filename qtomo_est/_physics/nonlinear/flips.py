"""What the error of a calibration does to scores that undo its flips.

A qubit's true matrix is M = M̂ + u (δ₀, −δ₁), with u = (−1, 1)ᵀ. So scores φ that undo M̂ would undo
M as φ M̂M⁻¹, where M̂M⁻¹ = 1 − u (δ₀, −δ₁) M̂⁻¹ / (1 − (δ₀ + δ₁)/contrast). The counts themselves show
what each δ changes in their sum, so no bound over all states is needed.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ..._kernel.families import Categorical
from ..._kernel.ledger import Ledger
from ..._kernel.rounding import FUNCTION_ROUNDING, INVERSE_ROUNDING
from ..._kernel.tails.ball import ball_threshold
from ..._types import Array
from .tomogram import Tomogram

_FLIP = np.array([-1.0, 1.0])  # u
_PASSES = 8  # each leaves valid semi-axes, and shorter ones


class FlipEffect(NamedTuple):
    """With A the tensor product of the M̂M⁻¹, and n a setting's counts:

    |Σ φ (A − 1) n| ≤ ‖shifts·φ‖ + higher_orders·Σ shots·span(φ)/2.
    """

    shifts: Array  # a row for each measured rate
    change: float  # a bound on the 1-norm of each column of A − 1; infinite if M may be singular
    higher_orders: float


_UNBOUNDED = FlipEffect(np.zeros(0), np.inf, np.inf)


def pays_by_effect(tomogram: Tomogram) -> bool:
    confusion = tomogram.premises.detector.confusion
    if confusion is None or not confusion.is_measured:
        return False
    return all(setting.records_bits for setting in tomogram.data.settings)


def flip_effect(tomogram: Tomogram, ledger: Ledger) -> FlipEffect:
    confusion = tomogram.premises.detector.confusion
    assert confusion is not None and confusion.shots is not None
    if confusion.joint:
        return _of_a_full_matrix(tomogram, confusion.matrices[0], confusion.shots[0], ledger)
    errors = _semi_axes(confusion.flip_rates, confusion.shots, ledger)
    contrasts = np.abs(confusion.contrasts)
    least = contrasts - errors.sum(axis=1) - FUNCTION_ROUNDING
    if not least.min() > 0:
        return _UNBOUNDED

    # M̂M⁻¹ − 1 combines u ⊗ rows[qubit, 0] and u ⊗ rows[qubit, 1]. All weights have a norm ≤ 1.
    rows = (errors * (contrasts / least)[:, None])[:, :, None] * confusion.inverses
    changes = 2 * np.abs(rows).sum(axis=1).max(axis=1)
    change = float(np.prod(1 + changes) - 1) * (1 + FUNCTION_ROUNDING)
    shifts = [_shift(tomogram, qubit, row) for qubit, own in enumerate(rows) for row in own]
    return FlipEffect(np.array(shifts), change, higher_orders=change - float(changes.sum()))


def _of_a_full_matrix(
    tomogram: Tomogram, matrix: Array, shots: Array, ledger: Ledger
) -> FlipEffect:
    """With D = M̂ − M, A = (1 − DM̂⁻¹)⁻¹. The columns of D add up to 0.

    The deviance is at least Σ shots·D²/(M̂ + 2|D|/3) over the entries off the diagonal, so those lie
    in an ellipsoid.
    """
    size, tally = len(matrix), np.round(matrix * shots).T.ravel()
    reach = ball_threshold(Categorical([size] * size), tally, ledger) / shots
    lengths = (reach / 3 + np.sqrt(reach**2 / 9 + reach * matrix)) * (1 - np.eye(size))
    if not np.linalg.svd(matrix, compute_uv=False)[-1] > INVERSE_ROUNDING:
        return _UNBOUNDED
    inverse = np.linalg.inv(matrix) * (1 + FUNCTION_ROUNDING)
    first = float(2 * np.linalg.norm(lengths, axis=0).max() * np.linalg.norm(inverse, 1))
    if not first < 1:
        return _UNBOUNDED
    undone = tomogram.tally.reshape(-1, size) @ inverse.T  # a row for each setting
    units = np.eye(size)
    shifts = [
        lengths[read, true] * np.outer(undone[:, true], units[read] - units[true]).ravel()
        for read, true in itertools.permutations(range(size), 2)
    ]
    return FlipEffect(np.array(shifts), first / (1 - first), first**2 / (1 - first))


def _semi_axes(rates: Array, shots: Array, ledger: Ledger) -> Array:
    """Lengths a with Σ (δ/a)² ≤ 1, from a ball of likelihood around the measured rates r.

    A rate's deviance is at least shots·δ²/t(1 − t), at t = r + 2δ/3, by Jensen's inequality.
    """
    flips = np.round(rates * shots).ravel()
    tally = np.column_stack([flips, shots.ravel() - flips]).ravel()
    threshold = ball_threshold(Categorical([2] * rates.size), tally, ledger)
    lengths = np.ones(rates.shape)
    for _ in range(_PASSES):
        worst = np.clip(0.5, rates - 2 * lengths / 3, rates + 2 * lengths / 3)
        lengths = np.sqrt(threshold * worst * (1 - worst) / shots)
    return np.asarray(lengths * (1 + FUNCTION_ROUNDING))


def _shift(tomogram: Tomogram, qubit: int, row: Array) -> Array:
    """The counts, after u ⊗ row has acted on this qubit's bit."""
    pieces = []
    tallies = tomogram.born.split(tomogram.tally)
    for setting, counts in zip(tomogram.data.settings, tallies, strict=True):
        read = setting.read.tolist()
        if qubit in read:
            by_bit = counts.reshape(2 ** read.index(qubit), 2, -1)
            pieces.append(np.ravel(np.outer(_FLIP, row) @ by_bit))
        else:
            pieces.append(np.zeros(len(counts)))
    return tomogram.born.join(pieces)
