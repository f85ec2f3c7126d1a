"""Forms share their limit's probability, and the best of them gives that limit."""

from types import SimpleNamespace

import numpy as np
import pytest
from kernel.parts import BIAS, close, question
from kernel.scored import LOWER_FORMS, UPPER_FORMS, scored

from qtomo_est import InputError
from qtomo_est._kernel.ledger import Ledger
from qtomo_est._kernel.rounding import Range
from qtomo_est._kernel.rules.forms import FormLimit, FormRule, Upright, paid_forms
from qtomo_est._kernel.scores import Form, ScoreForms, with_shares
from qtomo_est._kernel.sides import LOWER, UPPER


@pytest.mark.parametrize(
    ("count", "shares"),
    [(1, [1]), (2, [0.5] * 2), (3, [0.5] + [1 / 6] * 3), (16, [0.5] + [1 / 32] * 16), (17, [1])],
)
def test_the_shares_of_one_sides_forms_add_up_to_one(count, shares):
    forms = [Form(float(k), np.array([k, 1.0])) for k in range(count)]
    found = with_shares(forms)
    close([form.share for form in found], shares)
    if count > 2:
        close([found[0].constant, *found[0].weights], [(count - 1) / 2, (count - 1) / 2, 1])


def test_a_calibration_sees_the_largest_weights_of_all_forms():
    echo = SimpleNamespace(biases=lambda *given: given)
    scores = ScoreForms(nodes=2, lower=LOWER_FORMS, upper=UPPER_FORMS, calibration=echo)
    assert scores.biases(LOWER_FORMS[0], [0.1], 0.2)[3].tolist() == [0.7, 0.9]


def test_each_form_is_paid_for_and_lowered_by_the_bias():
    signs, forms, accounts = zip(*paid_forms(scored(), Ledger("", 0.4)), strict=True)
    assert signs == (LOWER, LOWER, UPPER)
    close([account.epsilon for account in accounts], [0.15, 0.05, 0.2])
    close([form.constant + BIAS for form in forms], [0.3, 0.1, -0.5])
    assert [account.title for account in accounts] == ["form 1", "form 2", ""]


def test_a_limit_that_is_not_asked_for_costs_nothing():
    *unpaid, paid = paid_forms(scored("less"), Ledger("", 0.4))
    assert [(sign, form.share, account) for sign, form, account in unpaid] == [(LOWER, 0, None)] * 2
    close(paid.account.epsilon, 0.4)


def test_forms_that_ask_for_more_than_all_are_refused():
    greedy = tuple(form._replace(share=0.6) for form in LOWER_FORMS)
    for asked in scored(lower=greedy), question():
        with pytest.raises(InputError):
            list(paid_forms(asked, Ledger("", 0.4)))


def test_negative_weights_turn_their_blocks():
    form = Upright.of(Form(0.25, np.array([0.5, 0, -2.0])))
    close((-1.75 - form.constant) / 1e-12, 2.5, 1e-2)
    assert form.weights.tolist() == [0.5, 2]
    assert form.own(np.arange(9).reshape(3, 3)).tolist() == [[0, 1, 2], [8, 7, 6]]


def rule(lower, upper):
    def tests(pairs):
        return [lambda histograms, pair=pair: FormLimit(*pair + histograms[1, 0]) for pair in pairs]

    return FormRule(nodes=2, bounds=Range(1.0, 9.0), lower=tests(lower), upper=tests(upper))


@pytest.mark.parametrize(
    ("lower", "upper", "expected"),
    [
        ([(6, 2), (4, 3)], [(-5, -8), (-6, -7)], (5, 3, 7, False)),
        ([(4, 3)], [], (4, 3, 9, False)),
        ([], [(-6, -7)], (6, 1, 7, False)),
        ([], [], (5, 1, 9, False)),
        ([(7, 5)], [(-2, -5)], (4.5, 3.5, 6, False)),  # a sliver
        ([(8, 6)], [(-2, -5)], (5, 4, 6.5, True)),
        ([(12, 10)], [(-12, -13)], (12, 8, 13, True)),
        ([(-2, -3)], [(2, 0)], (-2, -3, 2, True)),
        ([(-2, -3)], [(2, -1)], (-2, -3, 2.5, False)),
    ],
)
def test_the_best_form_gives_each_limit(lower, upper, expected):
    assert rule(lower, upper).limits(np.zeros(4)) == expected


def test_which_rows_reject_a_value():
    both, rows = rule([(0, -9), (4, 3)], [(-6, -7)]), np.outer([3.0, 0, 2], [0, 0, 1, 0])
    assert both.rejects(rows, 3.5, above=True).tolist() == [True, False, True]
    assert both.rejects(rows, 2.5, above=True).all()
    assert both.rejects(rows, 5.0, above=True).tolist() == [True, False, False]
    assert both.rejects(rows, 6.0, above=False).tolist() == [True, False, True]
