"""A Pauli sum's split may be any numbers: the scores' means still add up to the value."""

from dataclasses import replace

import numpy as np
import pytest

import qtomo_est as qe
from qtomo_est._data.states.sampling import as_source
from qtomo_est._physics.routes.pauli_sum import PauliSumRoute, bases_of, terms_of
from qtomo_est._physics.routes.recipe import Recipe
from qtomo_est._tasks.linear.estimator import procedure_of

TERMS = {"III": 0.3, "ZII": 1.0, "IZI": -0.4, "ZZI": 0.7, "IIX": 0.2, "ZIY": -0.6, "IXI": 0.5}
SETTINGS, SHOTS = ["ZZX", "ZZY", "ZXY", "ZXX"], [10**9, 3 * 10**9, 2 * 10**9, 10**9]
KET = np.random.default_rng(0).normal(size=(8, 2)) @ [1, 1j]
KET /= np.linalg.norm(KET)


def certified_with(split, **options):
    estimator = qe.expectation_estimator(
        TERMS, SETTINGS, SHOTS, method="adaptive", model="relaxation", **options
    )
    own = procedure_of(estimator)
    experiment = own.options.experiment(own.quantity, own.layout.settings, SHOTS)
    pairs = bases_of(experiment.settings).reveal(terms_of(experiment).terms).sum()
    route = PauliSumRoute(histograms=True, split=split(pairs))
    proof = replace(own.proof, recipe=Recipe(route))
    return proof.certify(own.quantity, own.premises, own.options.level.ledger())


@pytest.mark.parametrize("readout", [None, qe.Readout.flips(0.02, 0.07)])
def test_a_wild_split_leaves_no_bias(readout):
    wild = np.random.default_rng(1).normal(size=100) * 3
    certified = certified_with(lambda pairs: wild[:pairs], readout=readout)
    limits = certified.apply(qe.simulate(KET, SETTINGS, SHOTS, readout=readout, rng=2))
    assert limits.low < as_source(KET).pauli_sum_value(TERMS) < limits.high < limits.low + 0.003


@pytest.mark.parametrize(
    "split",
    [
        lambda pairs: np.ones(pairs - 1),
        lambda pairs: np.ones((pairs, 1)),
        lambda pairs: np.full(pairs, 1e300),
        lambda pairs: np.full(pairs, np.nan),
        lambda pairs: np.full(pairs, 1j),
    ],
)
def test_a_split_that_does_not_fit_is_refused(split):
    with pytest.raises(qe.InputError, match="split does not fit"):
        certified_with(split)
