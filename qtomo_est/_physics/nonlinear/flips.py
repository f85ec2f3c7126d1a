"""What the error of a calibration does to scores that undo its flips.

A qubit's true matrix is M = M̂ + u (δ₀, −δ₁), with u = (−1, 1)ᵀ. So scores φ that undo M̂ would undo
M as φ M̂M⁻¹, where M̂M⁻¹ = 1 − u (δ₀, −δ₁) M̂⁻¹ / (1 − (δ₀ + δ₁)/contrast). The counts themselves show
what each δ changes in their sum, so no bound over all states is needed.
"""

from typing import NamedTuple

import numpy as np

from ..._kernel.ledger import Ledger
from ..._kernel.rounding import FUNCTION_ROUNDING
from ..._kernel.tails.binomial import binomial_limit
from ..._types import Array
from .tomogram import Tomogram

_FLIP = np.array([-1.0, 1.0])  # u


class FlipEffect(NamedTuple):
    """With A the tensor product of the M̂M⁻¹, and n a setting's counts:

    |Σ φ (A − 1) n| ≤ Σ_k |shifts[k]·φ| + higher_orders·Σ shots·span(φ)/2.
    """

    shifts: Array  # a row for each measured rate
    change: float  # a bound on the 1-norm of each column of A − 1; infinite if M may be singular
    higher_orders: float


def pays_by_effect(tomogram: Tomogram) -> bool:
    confusion = tomogram.premises.detector.confusion
    if confusion is None or confusion.joint or not confusion.is_measured:
        return False
    return all(setting.records_bits for setting in tomogram.data.settings)


def flip_effect(tomogram: Tomogram, ledger: Ledger) -> FlipEffect:
    confusion = tomogram.premises.detector.confusion
    assert confusion is not None and confusion.shots is not None
    matrices, shots = confusion.matrices, confusion.shots[:, None]
    each = ledger.spend("a measured rate is outside its exact limit", among=matrices.size)
    excess = matrices - binomial_limit(np.round(matrices * shots), shots, each)
    errors = excess.max(axis=1)  # bounds on |δ₀| and |δ₁|, with a row for each qubit
    contrasts = np.abs(confusion.contrasts)
    least = contrasts - errors.sum(axis=1) - FUNCTION_ROUNDING
    if not least.min() > 0:
        return FlipEffect(np.zeros((0, len(tomogram.tally))), np.inf, np.inf)

    # M̂M⁻¹ − 1 is a combination of u ⊗ rows[qubit, 0] and u ⊗ rows[qubit, 1], with weights up to 1.
    rows = (errors * (contrasts / least)[:, None])[:, :, None] * confusion.inverses
    changes = 2 * np.abs(rows).sum(axis=1).max(axis=1)
    change = float(np.prod(1 + changes) - 1) * (1 + FUNCTION_ROUNDING)
    shifts = [_shift(tomogram, qubit, row) for qubit, own in enumerate(rows) for row in own]
    return FlipEffect(np.array(shifts), change, higher_orders=change - float(changes.sum()))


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
