"""What the splitting solvers share: acceleration, and the tuning of penalties."""

from typing import NamedTuple

import numpy as np

from ..._types import Array

_MAX_GROWTH = 2  # of the squared residual, beyond which an extrapolation has failed
# The ridge that keeps the mixture bounded when the history is nearly dependent.
_RIDGE_OF_HISTORY = 1e-5  # well above the rounding of single precision
_RIDGE_OF_RESIDUAL = 1e-8
_MAX_IMBALANCE = 10  # more is not corrected at once, as one epoch's movement is a noisy guide
_TINY = 1e-100  # leaves the penalty of a part that did not move as it is


class _LastStep(NamedTuple):
    image: Array
    residual: Array
    squared_norm: float  # of the residual


class Anderson:
    """Extrapolates a fixed-point iteration from its last steps, kept in single precision."""

    def __init__(self, size: int, memory: int = 20) -> None:
        self.memory = memory
        # The differences between successive steps, times `unit`, in a ring.
        self.images, self.residuals = np.empty((2, memory, size), np.float32)
        self.gram = np.zeros((memory, memory))
        self.reset()

    def reset(self) -> None:
        self.count = 0
        self.unit = 1.0
        self.last: _LastStep | None = None

    def next(self, image: Array, residual: Array) -> Array:
        """The point to try next, given the image of the last one and its distance from it."""
        last = self.last
        step = _LastStep(image, residual, float(residual @ residual))
        if last is not None and self.count:
            improved = step.squared_norm <= _MAX_GROWTH * last.squared_norm  # false for NaN
            if not improved:
                self.reset()
                return last.image  # the plain step that the extrapolation replaced
        self.last = step
        if not step.squared_norm:
            self.unit = 1.0
            return image
        if last is None:
            self.unit = step.squared_norm**-0.5  # keeps the history within single precision
            return image
        self._remember(last, step)
        return self._extrapolate(step)

    @property
    def _used(self) -> int:
        return min(self.count, self.memory)

    def _remember(self, last: _LastStep, step: _LastStep) -> None:
        slot = self.count % self.memory
        self.count += 1
        self.images[slot] = (step.image - last.image) * self.unit
        self.residuals[slot] = (step.residual - last.residual) * self.unit
        used = self._used
        products = self.residuals[:used] @ self.residuals[slot]
        self.gram[slot, :used] = self.gram[:used, slot] = products

    def _extrapolate(self, step: _LastStep) -> Array:
        """Take away the mixture of past differences that best cancels the residual."""
        used = self._used
        gram = self.gram[:used, :used]
        least_ridge = _RIDGE_OF_RESIDUAL * step.squared_norm * self.unit**2
        ridge = np.diag(_RIDGE_OF_HISTORY * gram.diagonal() + least_ridge)
        overlaps = self.residuals[:used] @ (step.residual * self.unit).astype(np.float32)
        mix = np.linalg.solve(gram + ridge, overlaps)
        return np.asarray(step.image - (mix / self.unit).astype(np.float32) @ self.images[:used])


def balance(dual: Array, primal: Array) -> float:
    """A factor for one part's penalty, towards equal movement of its scaled dual and primal."""
    imbalance = (np.linalg.norm(dual) + _TINY) / (np.linalg.norm(primal) + _TINY)
    return float(np.sqrt(np.clip(imbalance, 1 / _MAX_IMBALANCE, _MAX_IMBALANCE)))


def epoch_length(epoch: int, longest: int) -> int:
    """Steps until the penalties are tuned. That restarts the acceleration, so it gets rarer."""
    return min(20 + 10 * epoch, longest)
