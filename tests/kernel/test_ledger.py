"""A ledger never gives out more than it has, and each limit gets its equal part."""

from fractions import Fraction

import pytest
from kernel.parts import close, just_below, spent

from qtomo_est import InputError
from qtomo_est._kernel.ledger import Event, Ledger
from qtomo_est._kernel.sides import LOWER, SIDES, UPPER


@pytest.mark.parametrize("level", [0.1, 0.3, 0.6, 0.95])
def test_a_level_leaves_at_most_its_complement(level):
    epsilon = Ledger.at_level(level).epsilon
    assert 0 <= 1 - Fraction(level) - Fraction(epsilon) < 2e-16


def test_a_share_is_of_the_whole_and_the_rest_is_what_is_left():
    ledger = Ledger("", 0.4)
    just_below(ledger.spend("a", 0.25), 0.1)
    just_below(ledger.take("b", 0.5).epsilon, 0.2)
    close(ledger.left, 0.1)
    close(ledger.spend("c", among=4), 0.025)
    assert ledger.left == 0
    close(spent(ledger), [0.1, 0.1])  # the account has spent nothing yet
    close(ledger.spent, 0.2)


@pytest.mark.parametrize("count", [1, 2, 3, 5, 7, 10])
def test_equal_parts_never_add_up_to_more(count):
    whole = Fraction(0.1)
    assert 0 <= whole - count * Fraction(Ledger("", 0.1).spend("", among=count)) < 1e-16
    parts = Ledger("", 0.1).split("abcdefghij"[:count])
    assert 0 <= whole - sum(Fraction(part.epsilon) for part in parts) < 1e-16
    ledger = Ledger("", 0.1)
    ledger.keep_one_of(count, "the others")
    assert 0 <= whole - count * Fraction(ledger.left) < 1e-15
    assert len(ledger.entries) == min(count - 1, 1)
    assert Ledger("", 0.1).spend("") == 0.1


def test_what_is_left_is_rounded_down():
    ledger = Ledger("", 0.5)
    ledger.include([Event("a", 1e-20)])
    assert 0.5 - 1e-16 < ledger.left < 0.5


def test_parts_are_of_what_is_left():
    for take in (
        lambda ledger: ledger.split("ab")[1].epsilon,
        lambda ledger: ledger.keep_one_of(2, "") or ledger.left,
    ):
        ledger = Ledger("", 0.4)
        ledger.set_aside("", 0.1)
        close(take(ledger), 0.15)


def test_the_smaller_of_a_share_and_a_probability():
    close(Ledger("", 0.4).take_at_most("", 0.1, 0.5).epsilon, 0.04)
    assert Ledger("", 0.4).take_at_most("", 0.1, 0.01).epsilon == 0.01


def test_alternatives_are_paid_once():
    ledger = Ledger("", 0.4)
    ledger.spend("", 0.25)
    close([account.spend("x") for account in ledger.alternatives(3)], [0.3] * 3)
    close(spent(ledger), [0.1, 0.3])


@pytest.mark.parametrize("amount", [0.3000001, 0.0, -0.1, float("nan")])
def test_it_refuses_more_than_is_left_and_nothing(amount):
    ledger = Ledger("", 0.4)
    ledger.set_aside("", 0.1)
    for enter in ledger.set_aside, lambda *event: ledger.include([Event(*event)]):
        with pytest.raises(InputError, match="does not pay for this: more"):
            enter("more", amount)
    assert len(ledger.entries) == 1


def test_events_carry_the_titles_of_their_accounts():
    ledger = Ledger("", 0.4)
    ledger.take("a", 0.5).take("").take("b").spend("c")
    ledger.spend("d")
    assert [event.title for event in ledger.events()] == ["a: b: c", "d"]


@pytest.mark.parametrize(
    ("alternative", "signs", "reach"),
    [("two-sided", [LOWER, UPPER], 3.5), ("greater", [LOWER], 2), ("less", [UPPER], 5)],
)
def test_the_limits_share_equally(alternative, signs, reach):
    sides, ledger = SIDES[alternative], Ledger("", 0.4)
    assert (sides.signs, sides.both) == (signs, len(signs) == 2)
    assert list(sides.accounts(Ledger("", 0.4))) == signs
    close(sides.spend(ledger, "strays"), 0.4 / len(signs))
    close(spent(ledger), [0.4 / len(signs)] * len(signs))
    assert sides.reach(3, 1, 8) == reach


def test_what_is_left_can_always_be_split():
    for thousandths in range(1, 200):
        ledger = Ledger("", thousandths / 1000)
        for share in 0.08, 0.08, 0.35:
            ledger.spend("an event", share)
        assert len(ledger.split(["lower", "upper"])) == 2
        assert ledger.left >= 0
