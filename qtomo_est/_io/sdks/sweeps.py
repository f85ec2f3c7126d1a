"""An SDK's parameter sweep, cut into the results of its points."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..._data.counts import Counts
from ..._data.sweep import Point, Sweep, parameter_names, point_of, read_points, warn_of_errors
from ..._errors import InputError, show, show_some
from .tags import qiskit_tag


def sweep_of(by: Any, points: Mapping[Point, list[Any]], read: Callable[[Any], Any]) -> Sweep:
    """Each point has a list of parts, which add up."""

    def total(parts: list[Any]) -> Counts:
        first, *later = map(read, parts)
        return sum(later, first)

    readers = {point: partial(total, parts) for point, parts in points.items()}
    sweep = read_points(parameter_names(by), readers)
    warn_of_errors(sweep.by, sweep.errors, "read")
    return sweep


def cirq_points(data: Any, by: Any, results_of: Callable[[Any], list[Any]]) -> dict[Point, Any]:
    """`data` is a dict by setting, or has None for its only key."""
    names = parameter_names(by)
    points: defaultdict[Point, dict[Any, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for label, results in data.items():
        for result in results_of(results):
            values = {str(key): value for key, value in _parameters(result).items()}
            if not values.keys() >= set(names):
                raise InputError(f"by must be among a result's parameters: {show_some(values)}.")
            points[point_of([values[name] for name in names])][label].append(result)
    return {point: [own.get(None, own)] for point, own in points.items()}


def _parameters(result: Any) -> Mapping[Any, Any]:
    return getattr(result.params, "param_dict", result.params)


def qiskit_points(data: Any, by: Any) -> dict[Point, list[Any]]:
    """`by` has the values of each parameter, in the shape in which the pubs had them."""
    if not isinstance(by, Mapping) or not by:
        raise InputError(
            "Qiskit's results do not hold their parameters. Give the values, as in "
            f"by={{'theta': angles}}; got {show(by)}."
        )
    try:
        grids = np.broadcast_arrays(*map(np.atleast_1d, by.values()))
    except ValueError:
        raise InputError("The values in by differ in shape. Give one for each point.") from None
    points = defaultdict(list)
    for index in np.ndindex(grids[0].shape):
        part = _at(data, index, grids[0].shape)
        points[point_of([grid[index] for grid in grids])].append(part)
    return points


def _at(data: Any, index: tuple[int, ...], shape: tuple[int, ...]) -> Any:
    """The same objects, with only the shots of one point."""
    at = partial(_at, index=index, shape=shape)
    if hasattr(data, "num_shots"):  # a BitArray
        if data.shape != shape:
            raise InputError(f"A result has the shape {data.shape}, but by has {shape}.")
        return data[index]
    if hasattr(data, "join_data"):  # a pub result
        if (tag := qiskit_tag(data.metadata.get("circuit_metadata") or {})) and tag.prepared:
            return data  # a calibration, which serves every point
        registers = {name: at(bits) for name, bits in data.data.items()}
        return type(data)(type(data.data)(**registers), data.metadata)
    if isinstance(data, Mapping):
        return {label: at(value) for label, value in data.items()}
    if isinstance(data, list | tuple):
        return list(map(at, data))
    if hasattr(data, "metadata") and hasattr(data, "__iter__"):  # the result of a job
        return type(data)(map(at, data), data.metadata)
    raise InputError(f"by needs the results of a sampler; got {show(data)}. For others, see Sweep.")
