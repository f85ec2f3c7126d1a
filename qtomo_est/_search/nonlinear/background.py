"""Photon counts with accidentals or an intensity error, as a fit takes them.

A fit only proposes. The limits come from the model that allows for both.
"""

from ..._physics.counts.dataset import Dataset
from ..._physics.routes.rates import uncertain_among


def is_uncertain(data: Dataset) -> bool:
    return uncertain_among(data.settings) is not None


def as_described(data: Dataset) -> Dataset:
    """The same counts, as if there were neither."""
    setting = uncertain_among(data.settings)
    if setting is None:
        return data
    return Dataset(data.tables, {setting.name: setting.described}, provenance=data.provenance)


def less_background(data: Dataset) -> Dataset:
    """With the expected accidentals subtracted, unless nothing would be left."""
    setting, described = uncertain_among(data.settings), as_described(data)
    if setting is None:
        return data
    left = (setting.histogram(data[setting.name]) - setting.accidentals).round()
    table = {key: int(n) for key, n in zip(setting.outcomes, left, strict=True) if n > 0}
    if not table:
        return described
    return Dataset({setting.name: table}, described.defined, provenance=data.provenance)
