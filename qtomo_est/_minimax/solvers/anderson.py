"""What the splitting solvers share: acceleration, and the tuning of penalties."""

import numpy as np

from ..._types import Array


class Anderson:
    """Extrapolates a fixed-point iteration from its last steps, kept in single precision."""

    def __init__(self, size: int, memory: int = 20) -> None:
        self.memory = memory
        self.images, self.residuals = np.empty((2, memory, size), np.float32)
        self.gram = np.zeros((memory, memory))
        self.reset()

    def reset(self) -> None:
        self.count, self.unit = 0, 1.0
        self.last: tuple[Array, Array, float] | None = None

    def next(self, image: Array, residual: Array) -> Array:
        """The point to try next, given the image of the last one and its distance from it."""
        norm, last = float(residual @ residual), self.last
        if last is not None and self.count and not norm <= 2 * last[2]:
            self.reset()  # the extrapolation failed: take the plain step that it replaced
            return last[0]
        self.last = image, residual, norm
        if last is None or not norm:
            self.unit = norm**-0.5 if norm else 1.0  # keeps the history within single precision
            return image
        slot, used = self.count % self.memory, min(self.count + 1, self.memory)
        self.count += 1
        self.images[slot] = (image - last[0]) * self.unit
        self.residuals[slot] = (residual - last[1]) * self.unit
        history = self.residuals[:used]
        self.gram[slot, :used] = self.gram[:used, slot] = history @ history[slot]
        gram = self.gram[:used, :used]
        ridge = np.diag(1e-5 * gram.diagonal() + 1e-8 * norm * self.unit**2)
        mix = np.linalg.solve(gram + ridge, history @ (residual * self.unit).astype(np.float32))
        return np.asarray(image - (mix / self.unit).astype(np.float32) @ self.images[:used])


def balance(dual: Array, primal: Array, edges: Array) -> Array:
    """A factor for each part's penalty, towards equal movement of its scaled dual and primal."""
    duals, primals = (
        np.array([np.linalg.norm(part) for part in np.split(move, edges)]) + 1e-100
        for move in (dual, primal)
    )
    return np.asarray(np.sqrt(np.clip(duals / primals, 0.1, 10)))
