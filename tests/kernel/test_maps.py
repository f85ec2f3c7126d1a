"""Structured maps, against their whole matrices."""

import numpy as np
import pytest
from kernel.parts import close

from qtomo_est._kernel import maps
from qtomo_est._kernel.maps import GatherMap, LinearMap, MatrixMap, stack

RNG = np.random.default_rng(0)
INDEX = np.array([[0, 3], [2, 0], [1, 4]])
SCALE, KERNEL, PLAIN = RNG.normal(size=(3, 2)), RNG.normal(size=(3, 2)), RNG.normal(size=(6, 5))
GATHERED = np.vstack([KERNEL * s @ np.eye(5)[i] for i, s in zip(INDEX, SCALE, strict=True)])


class Bare(LinearMap):
    shape = PLAIN.shape

    def apply(self, x):
        return PLAIN @ x

    def adjoint(self, w):
        return PLAIN.T @ w


def gather(kernel=KERNEL):
    return GatherMap(INDEX, SCALE, kernel, 5)


MAPS = {
    "bare": (Bare, PLAIN),
    "matrix": (lambda: stack([MatrixMap(PLAIN)]), PLAIN),
    "gather": (gather, GATHERED),
    "stacked": (lambda: stack([Bare(), gather(), Bare()]), np.vstack([PLAIN, GATHERED, PLAIN])),
}


@pytest.mark.parametrize("name", MAPS)
def test_a_map_is_its_matrix(name, monkeypatch):
    (make, matrix), rng = MAPS[name], np.random.default_rng(1)
    linear, x, rows = make(), rng.normal(size=5), rng.normal(size=(2, len(matrix)))
    w, starts = rows[0], np.arange(0, len(matrix), 3)
    assert linear.shape == matrix.shape
    close(linear.apply(x), matrix @ x)
    close(linear.adjoint(w), w @ matrix)
    close(linear.matrix, matrix)
    close(linear.gram(w), matrix.T @ np.diag(w) @ matrix)
    close(linear.gram_diagonal(w), w @ matrix**2)
    close(linear.block_adjoints(w, starts), [w[k : k + 3] @ matrix[k : k + 3] for k in starts])
    close(linear.adjoints(rows), rows @ matrix)
    monkeypatch.setattr(maps, "_SMALL", 0)
    close(linear.adjoints(rows), rows @ matrix)


def test_only_orthogonal_columns_are_called_so():
    orthogonal = gather(np.array([[1.0, 1], [1, -1]]))
    assert orthogonal.orthogonal and stack([orthogonal, orthogonal]).orthogonal
    assert not gather(KERNEL / 10).orthogonal and not stack([orthogonal, gather()]).orthogonal
