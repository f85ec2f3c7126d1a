"""The inside keeps its shape: a new kind of thing is one class and one line in a table."""

import ast
import inspect
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from baselines import pauli_effects

import qtomo_est as qe
from qtomo_est._kernel.maps import MatrixMap
from qtomo_est._physics.measurements import KINDS
from qtomo_est._physics.measurements.povm import NamedMeasurement
from qtomo_est._physics.routes.base import Compiled, Route
from qtomo_est._physics.routes.dense import DenseRoute
from qtomo_est._search import routes
from qtomo_est._search.methods import METHODS
from qtomo_est._search.methods.base import Method
from qtomo_est._search.methods.minimax import Minimax

PACKAGE = Path(qe.__file__).parent
TREES = {path: ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}


def test_no_two_classes_share_a_name():
    nodes = (node for tree in TREES.values() for node in ast.walk(tree))
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, uses in names.items() if uses > 1] == []


def test_no_folder_has_more_than_about_a_dozen_modules():
    sizes = Counter(path.parent for path in TREES if path.name != "__init__.py")
    assert max(sizes.values()) <= 14


def test_no_code_compares_the_name_of_a_kind_a_method_or_a_route():
    words = {word for route in Route.__subclasses__() for word in (route.name, route.kind)}
    names = {*METHODS, *words, *(kind.kind for kind in KINDS)}
    for path, tree in TREES.items():
        if "_io" in path.parts:  # the readers parse such words
            continue
        comparisons = (node for node in ast.walk(tree) if isinstance(node, ast.Compare))
        parts = (part for node in comparisons for part in ast.walk(node))
        compared = {part.value for part in parts if isinstance(part, ast.Constant)}
        assert not names & compared, path


def public_functions():
    for module in qe, qe.framework:
        for value in (getattr(module, name) for name in module.__all__):
            members = vars(value) if inspect.isclass(value) else {}
            methods = (getattr(value, name) for name in members if not name.startswith("_"))
            yield from (
                f for f in (value, *methods) if inspect.isfunction(f) or inspect.ismethod(f)
            )


def test_every_public_parameter_shows_in_help_with_a_type():
    for function in (*public_functions(), qe.Counts):
        for parameter in inspect.signature(function).parameters.values():
            where = function.__qualname__, parameter.name
            assert parameter.kind is not parameter.VAR_KEYWORD, where
            assert str(parameter.annotation) not in ("Any", "typing.Any"), where


@dataclass(frozen=True, eq=False)
class Copied(Route):
    kind = name = "copied"

    def compile(self, experiment, allowances):
        dense = DenseRoute().compile(experiment, allowances)
        parts = ("model", "blocks", "statistics", "bounds", "shift")
        return Compiled(**{name: getattr(dense, name) for name in parts})


def test_a_new_route_is_used_and_claims_nothing(monkeypatch, tmp_path):
    monkeypatch.setattr(routes, "CHOICES", [("copied", lambda request: Copied()), *routes.CHOICES])
    ket = [0.6, 0.48j, 0, 0.64]
    new, dense = (qe.fidelity_estimator(ket, "all", 100, model=m) for m in ("copied", "dense"))
    new.save(tmp_path / "e.json")
    assert qe.load_estimator(tmp_path / "e.json").risk == new.risk
    with pytest.raises(qe.InputError, match="any shots"):
        qe.fidelity_estimator(ket, "all", 100, model="copied", method="sequential")
    assert (new.model, new.risk) == ("copied", dense.risk)
    assert new.optimality_factor is None and dense.optimality_factor > 2


def test_a_new_method_is_used_and_claims_nothing(monkeypatch, tmp_path):
    class Cautious(Method):
        name = "cautious"

        def solve(self, task):
            return Minimax().solve(replace(task, epsilon=task.epsilon / 10))

        def goal(self, posed, epsilon, expected):
            return Minimax().goal(posed, epsilon, expected)

    with pytest.raises(qe.InputError, match="method must be one of"):
        qe.fidelity_estimator("bell", "all", 100, method="cautious")
    monkeypatch.setitem(METHODS, "cautious", Cautious())
    qe.fidelity_estimator("bell", "all", 100, method="cautious").save(tmp_path / "e.json")
    new = qe.load_estimator(tmp_path / "e.json")
    # Its weights suit a level of 99.5%, and the kernel certifies them at the level asked for.
    usual, strict = (
        qe.fidelity_estimator("bell", "all", 100, confidence_level=c) for c in (0.95, 0.995)
    )
    assert new.weights["XX"] == pytest.approx(strict.weights["XX"])
    assert 1.01 * usual.risk < new.risk < 0.9 * strict.risk
    assert (new.method, new.risk_lower_bound, new.optimality_factor) == ("cautious", None, None)


@dataclass(frozen=True, eq=False)
class AfterZero(NamedMeasurement):
    """A Pauli basis after a channel's input |0⟩, as a measurement of its Choi state."""

    letter: str
    kind = "after zero"
    dimension = 4

    @classmethod
    def born_map(cls, group, basis, confusion):
        zero = np.diag([1.0, 0])
        effects = [
            np.kron(zero, e) + np.kron(np.eye(2) - zero, np.eye(2) / 2)
            for s in group
            for e in pauli_effects(s.letter)
        ]
        return MatrixMap(basis.to_vector(np.array(effects)))

    def same(self, other):
        return isinstance(other, AfterZero) and other.letter == self.letter

    def definition(self):
        return {"letter": self.letter}

    @classmethod
    def from_definition(cls, name, entry):
        return cls(name, ("up", "down"), entry["letter"])


def test_a_new_kind_of_measurement_may_act_on_more_than_it_records(monkeypatch, tmp_path):
    monkeypatch.setattr("qtomo_est._physics.measurements.KINDS", [*KINDS, AfterZero])
    settings = [AfterZero(f"0,{letter}", ("up", "down"), letter) for letter in "XY"]
    qe.expectation_estimator("IY + ZY", settings, 10_000).save(tmp_path / "e.json")
    estimator = qe.load_estimator(tmp_path / "e.json")
    result = estimator.estimate(qe.simulate(np.array([1, 1j, 1, -1j]) / 2, estimator, rng=0))
    assert result.low < 1 < result.high < result.low + 0.2
