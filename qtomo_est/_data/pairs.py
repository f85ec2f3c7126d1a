"""The ways in which people write pairs of an input and a setting."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError, show
from .._physics.measurements.inputs import PairName, input_factors, input_name, split_pair
from .._physics.measurements.pauli import PARITY_PREFIX, is_label


def canonical_pair(name: str, *, reverse: bool) -> str:
    """A pair's name as this package writes it, with qubit 0 on the left; any other as it is."""
    pair = split_pair(name)
    if pair is None:
        return name
    prefix = PARITY_PREFIX if pair.setting.startswith(PARITY_PREFIX) else ""
    letters = pair.setting.removeprefix(prefix).upper()
    if not is_label(letters) and input_factors(pair.input) is None:
        return name
    label = prefix + (letters[::-1] if reverse else letters)
    setting = label if is_label(letters) else pair.setting
    return str(PairName(input_name(pair.input, reverse=reverse), setting))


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
