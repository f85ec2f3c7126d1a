"""Counts that users give to an estimator, which may stray from its settings and shots."""

from dataclasses import replace

from ..._data.counts import Counts, as_dataset
from ..._data.gates.preparations import with_known_input
from ..._errors import InputError, show_some
from ..._physics.counts.dataset import Dataset
from ..._physics.measurements import implied_setting
from ..._physics.measurements.base import Measurement
from ..._physics.measurements.prepared import Prepared
from ..._physics.proofs.layout import COMPLETE_THE_DRAW, Layout, agrees


def counts_for(layout: Layout, counts: object) -> Dataset:
    """Plain tables are read with the layout's settings as their definitions."""
    return as_dataset(counts, None if isinstance(counts, Counts | Dataset) else layout.settings)


def settings_taken(layout: Layout, data: Dataset) -> tuple[Measurement, ...]:
    """The settings behind counts that may stray from this layout."""
    planned = {setting.name: setting for setting in layout.settings}
    if layout.is_drawn and not layout.is_whole_draw(data):
        raise InputError(f"{layout.mismatch(data)} {COMPLETE_THE_DRAW}")
    if not planned.keys() & data.keys():
        raise InputError(
            f"The counts have {show_some(data)}, and none of the settings "
            f"{show_some(planned)}. They are from another experiment."
        )
    return tuple(
        _as_taken(planned[name], data) if name in planned else _added(layout, name, data)
        for name in data
    )


def _added(layout: Layout, name: str, data: Dataset) -> Measurement:
    if layout.is_of_a_gate and name not in data.defined:
        return with_known_input(name, data, layout.settings)
    return data.setting(name)


def _as_taken(planned: Measurement, data: Dataset) -> Measurement:
    if isinstance(planned, Prepared) and planned.name not in data.defined:
        measurement = data.defined.get(planned.measurement.name, planned.measurement)
        return planned if agrees(planned, data) else replace(planned, measurement=measurement)
    defined = data.defined.get(planned.name, planned)
    if not defined.reveals(planned):
        return defined
    # The outcomes of a plain label show whether every qubit was read.
    implied = implied_setting(planned.name)
    plain = implied is not None and implied.same(planned) and planned.draw is None
    return data.as_recorded(planned) if plain else planned
