"""An upper limit on the variance V of Σ weight × mean score, from the histograms alone.

For two independent scores, h = (x − x′)²/2 has a mean of at least their mean variance. So the
product of (1 − γh) exp(γ·that variance) over disjoint pairs has a mean of at most 1, for any
pairing. By Jensen's inequality, so has the exponential of its logarithm's mean over all pairings.

For s ≥ 1, (1 − γh)ˢ lies below its chord, so the same holds for it with another factor. Every s
bounds one quantile of one statistic, and the best may be taken after the data.
"""

from functools import cache

import numpy as np

from ..._types import Array
from ..rounding import UNDERFLOW

_BOLDNESS = np.array([0.9, 0.25, 0.05])  # γh at the greatest h; each gets an equal part of δ
_POWERS = np.append(1, np.geomspace(1.2, 60, 22))[:, None]  # s; any from 1 on are valid


def nodes_of(histograms: Array) -> Array:
    """The score that each class of a histogram stands for."""
    return np.linspace(0, 1, histograms.shape[-1])


def split_between_nodes(places: Array, counts: Array, nodes: int, blocks: Array) -> Array:
    """A histogram for each block, of places from 0 to 1. Splitting a place keeps its mean."""
    scaled, size = places * (nodes - 1), (blocks.max(initial=0) + 1) * nodes
    before = np.minimum(scaled.astype(np.intp), nodes - 2)
    onward, cells = counts * (scaled - before), blocks * nodes + before
    flat = np.bincount(cells, counts - onward, size) + np.bincount(cells + 1, onward, size)
    return np.asarray(flat.reshape(-1, nodes))


@cache
def _penalties(nodes: int) -> Array:
    """−ln(1 − γh) for each boldness and each pair of nodes."""
    grid = nodes_of(np.empty(nodes))
    return -np.log1p(-_BOLDNESS[:, None, None] * np.subtract.outer(grid, grid) ** 2)


def variance_limit(weights: Array, repeats: Array, histograms: Array, delta: float) -> float:
    """It is too low with probability at most `delta`."""
    paired = (repeats >= 2) & (weights != 0)
    unpaired = float((weights**2 / repeats)[~paired].sum()) / 4 + UNDERFLOW
    if not paired.any():
        return unpaired
    weights, repeats, histograms = weights[paired], repeats[paired], histograms[paired]
    pairs = repeats // 2
    # A block's γ is in proportion to this. The penalty is convex, so the greatest bounds it.
    units = weights**2 / (repeats * pairs)
    totals = ((histograms @ _penalties(histograms.shape[1])) * histograms).sum(axis=2)
    penalties = totals / (repeats * (repeats - 1)) @ (pairs * units)
    evidence = np.log(len(_BOLDNESS) / delta) * units.max()
    gains = 1 - (1 - _BOLDNESS) ** _POWERS
    return unpaired + float(((evidence + _POWERS * penalties) / (2 * gains)).min())


def variance_from_sample(sample: Array, repeats: Array, delta: float) -> Array:
    """For the sum of all scores, if their histograms are unknown: √V ≤ a + √(s² + a²).

    `sample` bounds s², the sum of the shots' sample variances. The pairs' terms lie in [0, κ], with
    κ = max repeats/(2·pairs), so ln E exp(−λ(s² − V)) ≤ λ²κV/2, and a² = κ ln(1/δ)/2.
    """
    paired = repeats[repeats >= 2]
    unpaired = (len(repeats) - len(paired)) / 4
    square = np.max(paired / (2 * (paired // 2)), initial=0.0) * -np.log(delta) / 2
    return np.asarray(unpaired + (np.sqrt(square) + np.sqrt(sample + square)) ** 2)
