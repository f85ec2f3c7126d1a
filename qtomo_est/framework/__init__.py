"""The general method, with no quantum mechanics: a linear functional of a state in a convex set,
from discrete, Poisson and Gaussian observations whose parameters are affine in that state."""

from ._estimator import LinearEstimator, minimax_estimator
from ._observations import Discrete, Gaussian, Poisson
from ._states import Box, CvxpySet, DensityMatrices, Polytope, Simplex

__all__ = [
    "Box",
    "CvxpySet",
    "DensityMatrices",
    "Discrete",
    "Gaussian",
    "LinearEstimator",
    "Poisson",
    "Polytope",
    "Simplex",
    "minimax_estimator",
]
