"""The set of channels, against Kronecker products."""

import numpy as np
from kernel.parts import close

from qtomo_est._kernel.sets.channels import Channels, ChoiBasis, lifted, marginal, realigned
from qtomo_est._kernel.sets.simple import ElementBasis

PAULIS = np.array([np.eye(2), [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], np.diag([1, -1])]) / 2**0.5


def qutrit_operators():
    rows = np.linalg.qr(np.vstack([np.eye(3).ravel(), np.eye(9)[:8]]).T)[0].T
    return ElementBasis(3).to_matrix(rows * np.sign(rows[0, 0]))


def test_the_coordinates():
    for operators in PAULIS, qutrit_operators():
        basis, count = ChoiBasis(operators), len(operators)
        pairs = [(a, b) for a in range(count) for b in range(count) if b or not a]
        units = np.array([np.kron(operators[a].T, operators[b]) for a, b in pairs])
        close(basis.to_matrix(np.eye(basis.size)), units)
        close(basis.to_vector(units), np.eye(len(pairs)))
        close(basis.to_vector(units[5]), np.eye(len(pairs))[5])
        close(basis.to_matrix(Channels(basis).center), np.eye(count) / count)


def test_the_operations_on_a_product():
    a, b = np.random.default_rng(0).normal(size=(2, 3, 3))
    close(marginal(np.kron(a, b)[None]), [a * np.trace(b)])
    close(realigned(np.kron(a, b)[None]), [np.outer(a, b)])
    close(lifted(np.array([[a, b]])), [[np.kron(a, np.eye(3)), np.kron(b, np.eye(3))]])


def test_the_bound_is_its_lagrangian():
    basis, rng = ChoiBasis(qutrit_operators()), np.random.default_rng(1)
    rows, multipliers = rng.normal(size=(2, basis.size)), rng.normal(size=(2, 9))
    found = Channels(basis).upper_bounds(rows, multipliers)
    for row, own, bound in zip(rows, multipliers, found, strict=True):
        y = ElementBasis(3).to_matrix(own)
        top = np.linalg.eigvalsh(basis.to_matrix(row) - np.kron(y, np.eye(3))).max()
        excess = bound - top - np.trace(y).real / 3
        close(excess / 1e-12, np.linalg.norm(row) + np.linalg.norm(own), 1e-2)
    assert Channels(basis).radius == 1
