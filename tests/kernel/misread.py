"""Calibrated detectors, with blocks of outcomes that pass through them."""

import numpy as np
from scipy import stats

from qtomo_est._kernel.readout.base import Misreading, ReadAlike
from qtomo_est._kernel.tails.frequencies import Frequencies


def misreading(matrices, shots, blocks, **others):
    """`blocks` lists each block's matrices. Neighbours with the same ones are a group."""
    sizes = [len(matrices[0]) ** len(factors) for factors in blocks]
    classes, groups = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1]), []
    for factors in dict.fromkeys(blocks):
        own = [k for k, each in enumerate(blocks) if each == factors]
        groups.append(
            ReadAlike(np.array(factors), np.array(own), np.array([classes[k] for k in own]))
        )
    rest = {"errors": np.zeros(len(blocks)), "reacts": False, "leaks": False, "in_the_model": ()}
    return Misreading(matrices=matrices, shots=shots, groups=tuple(groups), **rest | others)


def flips(rates):
    return np.array([[[1 - up, down], [up, 1 - down]] for up, down in rates])


def exact_limits(frequencies, shots, each):
    hits = np.round(frequencies * shots)
    low = np.nan_to_num(stats.beta.ppf(each, hits, shots - hits + 1))
    return low, np.nan_to_num(stats.beta.isf(each, hits + 1, shots - hits), nan=1)


def seen(frequencies, radius):
    """Its margin of a sum is radius × the Euclidean norm of the diameters."""
    blocks = len(frequencies)
    return Frequencies.within(
        np.concatenate(frequencies), np.full(blocks, radius), np.zeros(blocks)
    )


def bernstein(step, variance, exponent):
    """The positive root of t² = 2·exponent (variance + step·t/3)."""
    return np.roots([1, -2 * exponent * step / 3, -2 * exponent * variance]).max()
