"""Add up two data sets, if they are about the same state and the same measurements."""

from dataclasses import replace

from .._errors import InputError, show
from .._physics.counts.dataset import Dataset
from .._physics.counts.repeats import add_to
from .._physics.measurements import implied_setting
from .._physics.measurements.keys import LOST, Table, is_signed


def added(earlier: Dataset, later: Dataset) -> Dataset:
    _check_addable(earlier, later)
    tables = {name: dict(table) for name, table in earlier.tables.items()}
    repeats = {name: earlier.repeats_of(name) for name in earlier}
    for name, table in later.items():
        add_to(tables.setdefault(name, {}), table)
        repeats[name] = repeats.get(name, ()) + later.repeats_of(name)
    # An order is known only if it is known of both.
    declared = earlier.provenance.order_declared and later.provenance.order_declared
    mine, theirs = earlier.provenance.kept_shots, later.provenance.kept_shots
    provenance = replace(
        earlier.provenance.then(later.provenance),
        order_declared=declared,
        conditions=earlier.provenance.conditions,
        kept_shots=None if mine is None or theirs is None else mine.plus(theirs),
    )
    defined = {**later.defined, **earlier.defined}
    return Dataset(tables, defined, earlier.leaks or later.leaks, provenance, repeats)


def _check_addable(earlier: Dataset, later: Dataset) -> None:
    if earlier.provenance.conditions != later.provenance.conditions:
        raise InputError(
            "These counts were selected in different ways, so they are about different states. "
            "Read them with the same postselect and leakage."
        )
    for name in earlier.keys() & later.keys():
        mine, theirs = (d.defined.get(name) or implied_setting(name) for d in (earlier, later))
        if name in earlier.defined and name in later.defined and mine and theirs:
            differ = not mine.same(theirs)
        else:  # a plain label may have left some of its qubits unread
            differ = bool(mine and theirs and not (mine.reveals(theirs) or theirs.reveals(mine)))
        if differ:
            raise InputError(f"Two different measurements are called {show(name)}.")
        if mine is not None and mine.qubits is not None:
            check_alike(name, _an_outcome(earlier[name]), _an_outcome(later[name]))


def _an_outcome(table: Table) -> str:
    return next((key for key in table if key != LOST), LOST)


def check_alike(name: str, first: str, second: str) -> None:
    """Refuse to add up two tables of one setting that record different things."""
    if LOST in (first, second):
        return
    if len(first) != len(second) or is_signed(first) != is_signed(second):
        raise InputError(
            f"{show(name)} is given twice with different kinds of outcome, {show(first)} and "
            f"{show(second)}. Mark unread qubits with _, and name eigenvalues 'parity:{name}'."
        )
