"""From an experiment to its procedure: compile, solve, certify."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..._errors import InputError
from ..._minimax.floor import Floor, determined, floor
from ..._minimax.ranges import ROUNDING
from ..._minimax.rules.affine import optimality_factor
from ..._minimax.solve import Effort
from ..._quantum.data.dataset import Dataset
from ..._quantum.draws import as_parities, holds_bits
from ..._quantum.measurements.base import Measurement
from ..._quantum.models import compile_model
from ..._quantum.models.base import Compiled, Experiment
from ..._quantum.scores.blocks import Scores
from ..._quantum.scores.score import Score
from ..._quantum.states.quantities import Quantity
from ..._types import Array
from ..display import upwards
from ..schedule import check_rounds
from ..sweep import Progress
from .layout import Layout
from .methods import method_for
from .methods.base import Solved, Task
from .options import Options
from .procedure import Procedure, Summary

_SAME_SHARES = 0.02  # how far shares may differ for a model's symmetries to serve again
_GUESSED_SHOTS = 1000  # of each setting, for a sequential estimate that has no estimator


@dataclass(frozen=True, eq=False)
class Draft:
    """A certified rule, before the slower descriptive parts of a procedure are added."""

    experiment: Experiment
    options: Options
    compiled: Compiled
    solved: Solved

    @property
    def scores(self) -> Scores | None:
        """The model's, if the rule takes them."""
        return self.compiled.scores if self.solved.histograms else None

    def rescaled(self, experiment: Experiment) -> Compiled | None:
        """This model for other shots, if nothing else in it depends on them."""
        old, shots = self.experiment.shots, experiment.shots
        if not self.compiled.claims.rescalable or self.experiment.settings != experiment.settings:
            return None
        # A symmetry is found among settings with equal shots, so the same ones must be equal.
        before, after = (np.unique(s, return_inverse=True)[1] for s in (old, shots))
        if not np.array_equal(before, after):
            return None
        if np.ptp(shots / old) > _SAME_SHARES * shots.sum() / old.sum():
            return None
        return self.compiled.with_shots(shots)

    def redrawn(self, settings: Sequence[Measurement], shots: Array) -> "Draft":
        """For the randomized scheme, whose problem is the same whichever settings are drawn."""
        experiment = self.options.experiment(self.experiment.quantity, settings, shots)
        compiled = compile_model(experiment, self.options.model)
        return replace(self, experiment=experiment, compiled=compiled)


def draft(
    quantity: Quantity,
    settings: Sequence[Measurement],
    shots: ArrayLike,
    options: Options,
    tick: Callable[[], object] = lambda: None,
    start: Draft | None = None,
    only_for: Dataset | None = None,
) -> Draft:
    experiment = options.experiment(quantity, settings, shots)
    rescaled = None if start is None else start.rescaled(experiment)
    compiled = rescaled or compile_model(experiment, options.model)
    options = replace(options, method=method_for(compiled, options.method))
    if options.rounds is not None:
        check_rounds(experiment.settings, list(map(int, experiment.shots)), options.rounds)
        if not compiled.claims.averages:
            raise InputError(
                "rounds cannot be used with projectors that do not form a POVM: the quantity is a "
                "ratio, and that of a drifting source is not its average. Leave rounds out."
            )
    if options.epsilon <= compiled.spent:
        raise InputError("confidence_level is too close to 1 for a model of the accidentals.")
    same_model = start is not None and start.experiment.settings == experiment.settings
    task = Task(
        compiled,
        options.epsilon - compiled.spent,
        options.sides,
        replace(options.effort, tick=tick),
        drifts=options.drifts,
        start=None if start is None else start.solved.first,
        earlier=start.solved if start and same_model and compiled.claims.rescalable else None,
    )
    if only_for is not None:
        task = replace(
            task, observed=partial(_layout(experiment, compiled, options).observe, only_for)
        )
    return Draft(experiment, options, compiled, options.method.solve(task))


def tuned_for(data: Dataset, options: Options) -> tuple[tuple[Measurement, ...], list[int]]:
    """The settings and shots to build for. A rule for any shots is never tuned to those taken."""
    settings, shots = tuple(data.settings), list(data.shots.values())
    if not options.method.takes_any_shots:
        return settings, shots
    if options.rounds is not None:
        raise InputError(
            "Sequential looks after whole rounds need to know the shots of a round. Build the "
            "estimator first, with rounds and the planned shots, and use it at every look."
        )
    if (draw := settings[0].draw) is not None:
        if not settings[0].draws_each_shot or draw.total != data.total_shots:
            return settings, shots  # whose shots are not free, as the model will say
        settings = (replace(settings[0], draw=None), *settings[1:])
    return settings, [_GUESSED_SHOTS] * len(data)


def draft_for(data: Dataset, quantity: Quantity, options: Options) -> Draft:
    return draft(quantity, *tuned_for(data, options), options.for_data(data))


def floor_of(compiled: Compiled, effort: Effort) -> Floor:
    problem = compiled.problem
    if (denominator := compiled.denominator) is not None:
        # The ratio, to first order around the centre.
        center, numerator = problem.states.center, problem.functional
        if not (determined(problem) and determined(replace(problem, functional=denominator))):
            numerator = numerator - numerator @ center / (denominator @ center) * denominator
        problem = replace(problem, functional=numerator / (denominator @ center))
    size, blind = floor(problem, effort)
    return Floor(min(size, compiled.bounds.width / 2), blind)


def finish(draft: Draft, *, with_floor: bool = True) -> Procedure:
    experiment, options, compiled, solved = (
        draft.experiment,
        draft.options,
        draft.compiled,
        draft.solved,
    )
    found = floor_of(compiled, solved.effort) if with_floor else Floor(0.0, blind=False)
    if draft.scores is not None and not found.blind and not options.detector.error:
        found = Floor(min(found.size, draft.scores.floor or np.inf), blind=False)
    fixed_width = options.method.has_fixed_width
    exact_detector = compiled.problem.error is None
    near_optimal = (
        fixed_width and compiled.claims.lossless and options.sides.both and exact_detector
    )
    gap = solved.shortfall.gap
    summary = Summary(
        confidence_level=options.confidence_level,
        method=options.method.name,
        alternative=options.alternative,
        risk_lower_bound=solved.worst.lower_bound if fixed_width else None,
        optimality_factor=optimality_factor(1 - options.confidence_level) if near_optimal else None,
        gap=float(gap) if np.isfinite(gap) else None,
        floor=found.size,
        model=compiled.name,
        solver=solved.worst.solver,
        drift=options.method.drift if options.drifts else "none",
        notes=_notes(draft, found),
    )
    return Procedure(
        quantity=experiment.quantity,
        options=options,
        layout=_layout(experiment, compiled, options, draft.scores),
        rule=solved.rule,
        shift=compiled.shift,
        bounds=compiled.bounds.shifted(compiled.shift).within(experiment.quantity.outer_range),
        summary=summary,
    )


def _layout(
    experiment: Experiment, compiled: Compiled, options: Options, scores: Scores | None = None
) -> Layout:
    statistics, leak_law = compiled.statistics, compiled.leak_law
    starts = compiled.problem.family.starts[compiled.blocks]
    if scores is not None:
        statistics, starts = scores.statistics, scores.nodes * compiled.blocks
        leak_law = None if leak_law is None else scores.from_coins(leak_law)
    shots, any_shots = tuple(map(int, experiment.shots)), options.method.takes_any_shots
    return Layout(
        experiment.settings, shots, statistics, tuple(starts.tolist()), leak_law, any_shots
    )


def _notes(draft: Draft, found: Floor) -> tuple[str, ...]:
    notes = list(draft.compiled.notes)
    if found.blind:
        lossless = draft.compiled.claims.lossless
        subject = "These settings" if lossless else "In this model, these settings"
        which = "" if draft.options.method.has_fixed_width else "for the worst states, "
        notes.insert(
            0,
            f"{subject} cannot determine the {draft.experiment.quantity.noun}: {which}no number "
            f"of shots brings the half-width below about {found.size:.3g}. The interval is valid "
            "as it stands.",
        )
    elif found.size and draft.scores is None:
        cost = upwards(found.size)
        notes.append(f"The allowance for measurement error alone costs about ± {cost}.")
    return (*notes, *draft.solved.notes)


def build(
    quantity: Quantity,
    settings: Sequence[Measurement],
    shots: ArrayLike,
    options: Options,
    only_for: Dataset | None = None,
) -> Procedure:
    """A procedure that is `only_for` some data may be wide for any others."""
    with Progress("Solving", options.progress) as tick:
        drafted = draft(quantity, settings, shots, options, tick, only_for=only_for)
        procedure = finish(drafted)
    drafted.solved.shortfall.warn()
    return procedure


def for_records(procedure: Procedure, counts: object) -> Procedure:
    """A draw that undoes flips bit by bit can only allow for them, if given mere eigenvalues."""
    layout = procedure.layout
    if not (layout.is_drawn and layout.settings[0].records_bits):
        return procedure
    parities = as_parities(layout.settings)
    if holds_bits(replace(layout, settings=parities).named(counts)):
        return procedure
    return build(procedure.quantity, parities, layout.shots, procedure.options)


def as_loaded(procedure: Procedure) -> Procedure:
    """A file may hold ranges that follow a measured attenuation, and leave out true values."""
    layout, options = procedure.layout, procedure.options
    if options.detector.attenuation is None:
        return procedure
    experiment = options.experiment(procedure.quantity, layout.settings, layout.shots)
    needed = compile_model(experiment, options.model).statistics
    for saved, sound in zip(layout.statistics, needed, strict=True):
        if not (isinstance(saved, Score) and isinstance(sound, Score)):
            continue
        if sound.range.width > saved.range.width * (1 + ROUNDING):
            again = build(procedure.quantity, layout.settings, layout.shots, options)
            return again.noting("The saved range was too narrow, so the estimator was built again.")
    return procedure


def for_selection(procedure: Procedure, data: Dataset) -> Procedure:
    """The same settings and shots, with the allowance that these counts' selection needs."""
    layout, options = procedure.layout, procedure.options.for_selection(data)
    old, new = procedure.options.detector, options.detector
    if (old.allowance, old.spent) == (new.allowance, new.spent):
        return procedure
    return build(procedure.quantity, layout.settings, layout.shots, options)


def rebuilt(procedure: Procedure, data: Dataset) -> Procedure:
    """The same quantity and options, for the shots that were really taken."""
    layout, options = procedure.layout, procedure.options.for_data(data)
    if layout.any_shots:  # it must not be tuned to the data, and can only lack their leaks
        return build(procedure.quantity, layout.settings, layout.shots, options)
    options = replace(options, rounds=procedure.whole_rounds(data))
    again = build(procedure.quantity, layout.taken(data), list(data.shots.values()), options)
    return again.noting(
        "The estimator was rebuilt for the shots that were taken. This assumes that no shot was "
        "lost, kept or added because of its outcome, or because of how the estimate looked."
    )
