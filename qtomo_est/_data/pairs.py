"""The ways in which people write labels, and pairs of an input and a setting."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError, show
from .._physics.measurements.inputs import PairName, input_factors, input_name, split_pair
from .._physics.measurements.pauli import PARITY_PREFIX, is_label


def canonical_label(name: str, *, reverse: bool) -> str | None:
    """A label such as "parity:xz" in upper case, with qubit 0 on the left; None if it is none."""
    prefix = PARITY_PREFIX if name.startswith(PARITY_PREFIX) else ""
    letters = name.removeprefix(prefix).strip().upper()
    if not is_label(letters):
        return None
    return prefix + (letters[::-1] if reverse else letters)


def canonical_pair(name: str, *, reverse: bool) -> str:
    """A pair's name as this package writes it, with qubit 0 on the left; any other as it is."""
    pair = split_pair(name)
    if pair is None:
        return name
    label = canonical_label(pair.setting, reverse=reverse)
    if label is None and input_factors(pair.input) is None:
        return name
    return str(PairName(input_name(pair.input, reverse=reverse), label or pair.setting))


def has_settings(value: object) -> bool:
    """Whether it maps settings to their tables, where a table would map outcomes to numbers."""
    if not isinstance(value, Mapping) or not value:
        return False
    return all(isinstance(key, str) and _is_table(table) for key, table in value.items())


def _is_table(value: object) -> bool:
    return isinstance(value, Mapping | list | tuple) or np.ndim(value) == 1  # type: ignore[arg-type]


def by_pairs(data: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """Counts by input and then by setting, under the names of their pairs; others as they are."""
    if not data or not all(map(has_settings, data.values())):
        return data
    flat = {}
    for key, tables in data.items():
        for setting, table in tables.items():
            name = str(PairName(input_name(key), setting))
            if name in flat:
                raise InputError(f"The input {show(key)} is given twice, in different spellings.")
            flat[name] = table
    return flat
