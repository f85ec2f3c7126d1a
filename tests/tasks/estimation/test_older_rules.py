"""Rules keep the form that saved files give them."""

import json
from pathlib import Path

import numpy as np
import pytest

from qtomo_est import InputError, fidelity_estimator
from qtomo_est._kernel.rules.affine import Affine
from qtomo_est._kernel.rules.binomial import Binomial
from qtomo_est._kernel.rules.cells import Ladder
from qtomo_est._kernel.sides import SIDES
from qtomo_est._tasks.linear.estimator import procedure_of
from qtomo_est._tasks.saving.rules import rule_to_json, unproved_rule

SAMPLES = Path(__file__).parents[2] / "samples"
RULES = {"affine": Affine, "binomial": Binomial, "ladder": Ladder}


def rule_from_json(entry, size):
    return unproved_rule(entry, size, lambda: pytest.fail("only bets need their model again"))


@pytest.mark.parametrize("number", [int, float])
@pytest.mark.parametrize("name", ["dense", "binomial", "ladder", "ratio"])
def test_a_saved_rule_is_written_as_it_was_read(name, number):
    def parse(text):
        return number(float(text)) if float(text).is_integer() else float(text)

    text = (SAMPLES / f"{name}_v1.json").read_text("utf-8")
    entry = json.loads(text, parse_int=parse, parse_float=parse)["rule"]
    rule = rule_from_json(entry, np.shape(entry["weights"])[-1])
    assert type(rule) is RULES[entry["kind"]]
    assert rule.risk == entry.get("risk")
    assert json.dumps(rule_to_json(rule)) == json.dumps(
        json.loads(json.dumps(entry), parse_int=float)
    )


@pytest.mark.parametrize("side", SIDES)
def test_a_ladder_keeps_its_sides(side):
    estimator = fidelity_estimator([0.6, 0.8], ["X", "Z"], 40, method="adaptive", alternative=side)
    built = procedure_of(estimator).rule
    entry = rule_to_json(built)
    assert (bool(entry["lower"]), bool(entry["upper"])) == SIDES[side]
    observed = np.array([36, 4, 15, 25])
    assert rule_from_json(entry, 4).limits(observed) == built.limits(observed)
    with pytest.raises(InputError, match="do not fit"):
        rule_from_json(entry, 3)
