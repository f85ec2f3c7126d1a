"""A question about bounded scores in two blocks."""

import numpy as np
from kernel.parts import model, question

from qtomo_est._kernel.calibration import CalibrationBias, MeasuredRates, Terms
from qtomo_est._kernel.ledger import Ledger
from qtomo_est._kernel.scores import Form, ScoreForms

REPEATS = np.array([40.0, 25.0])
LOWER_FORMS = Form(0.3, np.array([0.6, -0.2]), 0.75), Form(0.1, np.array([0.0, 0.9]), 0.25)
UPPER_FORMS = (Form(-0.5, np.array([-0.7, -0.3])),)
SLOPES = np.array([[0.2, 0.3]])


def scored(alternative="two-sided", *, calibrated=False, premises=None, **changes):
    calibration, events = None, ()
    if calibrated:
        account = Ledger("", 0.1)
        rates = MeasuredRates(np.array([[0.02, 0.05]]), np.full((1, 2), 1e4))
        terms = Terms(np.array([0.5, 0.4]), np.arange(2), np.arange(2), np.zeros(2, int))
        calibration = CalibrationBias.paid_from(account, rates, terms, np.arange(1))
        events = tuple(account.events())
    parts = {"nodes": 3, "lower": LOWER_FORMS, "upper": UPPER_FORMS, "slopes": SLOPES} | changes
    scores = ScoreForms(calibration=calibration, **parts)
    given = {"model": model(repeats=REPEATS), "scores": scores, "events": events}
    return question(alternative, **given | (premises or {}))


def bias(asked, form, epsilons, for_variance):
    envelope = np.array([0.7, 0.9])
    return asked.scores.calibration.biases(form.weights, epsilons, for_variance, envelope, SLOPES)
