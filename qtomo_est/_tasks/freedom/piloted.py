"""A lower limit for any target: a pilot chooses the rotations, and the other shots measure."""

from dataclasses import replace

from ..._errors import InputError, warn
from ..._physics.counts.dataset import Dataset
from ..._physics.counts.leakage import split_leaks
from ..._physics.quantities.linear import Target
from ..cost import FIT_STEPS, check_time
from ..estimation.build import build
from ..estimation.options import Options
from ..estimation.procedure import Findings
from ..properties.lower import pilot_state
from ..properties.split import Halves, split_note, split_shots
from ..results.estimate import Estimate
from .rotations import Freedom, rotated

_TOO_LARGE = (
    "At this size only the phase of a GHZ state can be left free. The fidelity without up_to is a "
    "lower limit too."
)
_ONE_SIDED = "Another rotation may do better than the fitted one, so there is only a lower limit."


def with_pilot(
    data: Dataset, target: Target, freedom: Freedom, options: Options, seed: int, *, check: bool
) -> Estimate:
    if not options.sides.lower:
        raise InputError(
            f"The fidelity with {target.name} up to {freedom.words} has only a lower limit. An "
            "upper one needs up_to='phase' and a Bell or GHZ state."
        )
    check_time(f"A fidelity up to {freedom.words}", data.settings, 2 * FIT_STEPS, _TOO_LARGE)
    halves = split_shots(data, target.dimension, seed)
    unitaries = freedom.best(target.ket, pilot_state(_unleaked(halves), options, target.dimension))
    turned = replace(target, given=rotated(target.ket, unitaries))
    rest, one_sided = halves.rest, replace(options, alternative="greater")
    procedure = build(turned, rest.settings, list(rest.shots.values()), one_sided)
    found = procedure.findings(data, procedure.apply(rest)) if check else Findings()
    for message in found.messages:
        warn(message)
    result = procedure.estimate(rest, check=check, found=found)
    notes = (freedom.note(unitaries), split_note(halves, "rotations", seed), _ONE_SIDED)
    return replace(
        result, notes=(*result.notes, *notes), seed=seed, phases=freedom.phases(unitaries)
    )


def _unleaked(halves: Halves) -> Halves:
    """The pilot's fit has no place for leaked shots."""
    pilot = halves.pilot
    if pilot is None or not pilot.leaks:
        return halves
    kept = {s.name: split_leaks(s, pilot[s.name]).kept for s in pilot.settings}
    tables = {name: table for name, table in kept.items() if table}
    return Halves(Dataset(tables, pilot.defined) if tables else None, halves.rest)
