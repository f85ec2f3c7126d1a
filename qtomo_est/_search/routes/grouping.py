"""Settings for a sum of Pauli strings."""

from collections.abc import Mapping

import numpy as np

from ..._physics.measurements.base import Measurement
from ..._physics.paulis import digits_of, labels_of
from ..._physics.routes.pauli_sum import fitting
from ..._types import Array


def revealed_by(setting: Measurement, terms: Array) -> Array:
    """Which of these Pauli strings, as rows of digits, the setting measures."""
    if setting.label is None:
        return np.zeros(len(terms), bool)
    return fitting(terms, digits_of([setting.label])[0], whole=setting.records_parity)


def grouped_bases(pauli_sum: Mapping[str, float]) -> list[str]:
    """Few bases that reveal every term: the largest terms first, each into the first that fits."""
    terms = digits_of(sorted(pauli_sum, key=lambda label: -abs(pauli_sum[label])))
    bases = np.zeros_like(terms[:1])
    for term in terms:
        fits = ((bases == term) | (bases == 0) | (term == 0)).all(axis=1)
        if fits.any():
            bases[fits.argmax()] |= term
        else:
            bases = np.vstack([bases, term])
    return labels_of(np.where(bases == 0, 3, bases))
