"""Tests of fit that hold at any number of repeats."""

import numpy as np

from ..._types import Array

# How often sound data may raise any one warning about their fit.
FALSE_ALARM = 1e-3


def deviance_threshold(freedom: int, false_alarm: float) -> float:
    """The true law's deviance exceeds this with at most that probability, at any number of shots.

    Half the deviance of k outcomes has a moment generating function below that of Gamma(k − 1)
    (Agrawal, arXiv:1904.02291); this is Chernoff's bound for the sum.
    """
    r = -np.log(false_alarm)
    x = freedom + np.sqrt(2 * freedom * r) + r
    for _ in range(50):  # every iterate lies above the root
        x = freedom + freedom * np.log(x / max(freedom, 1)) + r
    return float(2 * x)


def pooled_deviance(table: Array) -> float:
    """The least deviance of the rows of a table of counts from one common law."""
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    seen = table > 0
    return float(2 * table[seen] @ np.log(table[seen] / expected[seen]))
