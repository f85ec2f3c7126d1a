"""The inputs that users give, their pairs with settings, and the counts of such pairs."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ..._errors import InputError, check_array, show, show_some
from ..._physics.counts.dataset import Dataset
from ..._physics.dimensions import qubits_in
from ..._physics.gates import check_gate_size, no_input, pairs_of
from ..._physics.measurements import implied_setting
from ..._physics.measurements.base import Measurement
from ..._physics.measurements.inputs import (
    MAX_GATE_QUBITS,
    Preparation,
    input_name,
    product_input,
    split_pair,
)
from ..._physics.measurements.prepared import Prepared, density_matrix
from ..._physics.paulis import bloch_state
from ..._physics.proofs.layout import check_unselected
from ..._physics.quantities.linear import Target
from ..._types import Array, StateLike
from ..counts import Counts, as_dataset
from ..pairs import by_pairs, canonical_pair
from ..setting import definitions
from ..states.targets import as_state

# A scheme, product states such as "0,+i", or any states by name.
PreparationsLike: TypeAlias = str | Iterable[str] | Mapping[str, StateLike]

# Each alphabet gives all products of its states.
INPUT_SCHEMES = {
    "all": [["0", "1", "+", "-", "+i", "-i"]],
    "minimal": [["0", "1", "+", "+i"]],
    "two-bases": [["0", "1"], ["+", "-"]],
}
_MAX_PAIRS = 20_000
_TYPED = 1e-3  # by which a Bloch vector that was typed to a few digits may be too long


def as_preparations(values: Any, dimension: int) -> list[Preparation]:
    check_gate_size(dimension)
    if isinstance(values, str):
        values = _scheme(values, dimension) if values in INPUT_SCHEMES else [values]
    if isinstance(values, Mapping):
        inputs = [_defined(input_name(name), state, dimension) for name, state in values.items()]
    elif isinstance(values, Iterable):
        inputs = [_implied(value) for value in values]
    else:
        raise InputError(f"preparations must be a list or a dict of inputs; got {show(values)}.")
    names = [preparation.name for preparation in inputs]
    if not names or len(set(names)) < len(names):
        raise InputError(f"preparations must name some inputs, each once; got {show(names)}.")
    return inputs


def _scheme(name: str, dimension: int) -> list[str]:
    if (qubits := qubits_in(dimension)) is None:
        raise InputError(
            f"Dimension {dimension} has no product inputs. Give preparations by name, as in "
            "{'a': [1, 0, 0]}."
        )
    products = (itertools.product(states, repeat=qubits) for states in INPUT_SCHEMES[name])
    return [",".join(factors) for factors in itertools.chain(*products)]


def _implied(value: object) -> Preparation:
    found = product_input(input_name(value)) if isinstance(value, str | tuple) else None
    if found is None:
        raise InputError(
            f"The input {show(value)} is no product of up to {MAX_GATE_QUBITS} of 0, 1, +, -, +i "
            f"and -i, such as '0,+i'. Give other states by name, as in preparations={{'a': ket}}; "
            f"the schemes are {show_some(INPUT_SCHEMES)}."
        )
    return found


def _defined(name: str, value: Any, dimension: int) -> Preparation:
    what = f"The input {show(name)}"
    if not name:
        raise InputError("The name of an input must not be empty.")
    if isinstance(value, str) and (product := product_input(value)) is not None:
        return Preparation(name, product.matrix)
    if dimension == 2 and isinstance(value, list | tuple | np.ndarray) and len(value) == 3:
        return Preparation(name, _from_bloch(what, value))
    state = as_state(value, what)
    if isinstance(state, Target):
        check_gate_size(state.dimension)
    return Preparation(
        name, density_matrix(what, state.matrix if isinstance(state, Target) else state)
    )


def _from_bloch(what: str, value: Any) -> Array:
    """A length just below 1 is kept, since it may be a known error of the preparation."""
    vector = check_array(what, value)
    if vector.shape != (3,) or np.abs(vector).max() > 2 or np.linalg.norm(vector) > 1 + _TYPED:
        raise InputError(f"{what} must be a Bloch vector no longer than 1; got {show(value)}.")
    return bloch_state(vector / max(np.linalg.norm(vector), 1))


def all_pairs(
    inputs: Sequence[Preparation], settings: Sequence[Measurement]
) -> tuple[Measurement, ...]:
    if len(inputs) * len(settings) > _MAX_PAIRS:
        raise InputError(
            f"{len(inputs):,} inputs and {len(settings):,} settings make more than the limit of "
            f"{_MAX_PAIRS:,} pairs."
        )
    return tuple(itertools.starmap(Prepared.of, itertools.product(inputs, settings)))


def gate_dataset(counts: object, preparations: Any, settings: Any) -> Dataset:
    """Counts in which every name is defined as a pair."""
    given = definitions(settings)
    data = _as_dataset(counts, given)
    given = {**data.defined, **given}
    check_unselected(data)
    inputs: dict[str, Preparation] | None = None
    pairs = []
    for name in data:
        known = data.defined.get(name)
        if known is not None and not known.prepares:
            raise no_input(name)
        if isinstance(known, Prepared):
            label, measurement = known.preparation.name, known.measurement
        elif (pair := split_pair(canonical_pair(name, reverse=False))) is not None:
            label = input_name(pair.input)
            measurement = Dataset({pair.setting: data[name]}, given).setting(pair.setting)
        else:
            raise no_input(name)
        measurement = given.get(measurement.name, measurement)
        if preparations is not None and inputs is None:
            listed = as_preparations(preparations, measurement.dimension or 2)
            inputs = {preparation.name: preparation for preparation in listed}
        pairs.append(Prepared.of(_input(label, inputs, known), measurement).renamed(name))
    # Outcomes are read again, now that it is known what they are outcomes of.
    return as_dataset(replace(data, defined={}), pairs)


def _as_dataset(counts: object, given: Mapping[str, Measurement]) -> Dataset:
    """Plain tables are read by the measurements of their pairs, whatever the inputs are."""
    pairs = [setting for setting in given.values() if setting.prepares]
    if not isinstance(counts, Mapping) or isinstance(counts, Counts | Dataset):
        return as_dataset(counts, pairs or None)
    tables, readers = by_pairs(counts), []
    for name in tables.keys() - given.keys():
        pair = split_pair(name) if isinstance(name, str) else None
        if pair is not None and (pair.setting in given or product_input(pair.input) is None):
            measurement = given.get(pair.setting) or implied_setting(pair.setting)
            readers += [] if measurement is None else [measurement.renamed(name)]
    data = as_dataset(tables, pairs + readers or None)
    return replace(data, defined={pair.name: pair for pair in pairs})


def _input(
    label: str, inputs: Mapping[str, Preparation] | None, known: Measurement | None
) -> Preparation:
    if inputs is None:
        return known.preparation if isinstance(known, Prepared) else _implied(label)
    if label not in inputs:
        raise InputError(
            f"The counts have the input {show(label)}, but preparations has only "
            f"{show_some(inputs)}."
        )
    return inputs[label]


def with_known_input(name: str, data: Dataset, known: Sequence[Measurement]) -> Measurement:
    """A new pair, whose input and setting mean what they do in the known pairs."""
    pair = split_pair(name)
    if pair is None:
        raise no_input(name)
    pairs = pairs_of(known)
    inputs = {other.preparation.name: other.preparation for other in pairs}
    settings = {other.measurement.name: other.measurement for other in pairs}
    measurement = Dataset({pair.setting: data[name]}, {**settings, **data.defined}).setting(
        pair.setting
    )
    return Prepared.of(inputs.get(pair.input) or _implied(pair.input), measurement).renamed(name)
