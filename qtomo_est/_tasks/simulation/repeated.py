"""Simulated runs of a result that no estimator gives, each analysed from the start."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._physics.counts.dataset import Dataset, from_repeats
from ..._physics.counts.repeats import Repeat, add_to
from ..._physics.measurements.keys import Table
from ..._types import Array
from ..budget.analysis import Analysis
from ..estimation.parts import split_by
from .timeline import Timeline
from .trial import Bar, Verdicts


@dataclass(frozen=True, eq=False)
class RepeatedTrial:
    analysis: Analysis
    timeline: Timeline
    truths: Array  # one number, that of the average state
    bar: Bar | None

    @classmethod
    def of(
        cls,
        analysis: Analysis,
        value_of: Callable[[Array], float],
        timeline: Timeline,
        bar: Bar | None,
    ) -> "RepeatedTrial":
        stretches = timeline.stretches
        states, shots = [s.source.matrix for s in stretches], [s.shots for s in stretches]
        truth = value_of(np.average(states, axis=0, weights=shots))
        quiet = replace(analysis, options=replace(analysis.options, progress=False))
        return cls(quiet, timeline, np.array([truth]), bar)

    def run(self, runs: int, rng: np.random.Generator) -> Verdicts:
        covered, reach, stop = np.zeros(runs, bool), np.zeros(runs), np.full(runs, np.inf)
        for run in range(runs):
            data = self._sample(rng)
            options = self.analysis.options.for_data(data)
            found = replace(self.analysis, data=data, options=options, split=split_by(rng))
            conclusion = found.conclusion()
            low, high = conclusion.proved.limits
            covered[run] = low <= self.truths[0] <= high
            reach[run] = conclusion.premises.sides.reach(conclusion.value, low, high)
            if self.bar is not None and self.bar.is_cleared(low, high):
                stop[run] = data.total_shots
        return Verdicts(covered, reach, stop)

    def _sample(self, rng: np.random.Generator) -> Dataset:
        """With one repeat for each round, if the counts that were analysed have those."""
        settings, measured = self.timeline.settings, self.analysis.data
        repeats: dict[str, list[Repeat]] = {setting.name: [] for setting in settings}
        for stretches in self.timeline.rounds:
            tables: dict[str, Table] = {name: {} for name in repeats}
            for stretch in stretches:
                add_to(tables[settings[stretch.setting].name], self.timeline.table(stretch, rng))
            for name, table in tables.items():
                repeats[name].append(Repeat(table))
        data = from_repeats(repeats, defined={setting.name: setting for setting in settings})
        has_rounds = all(len(measured.repeats_of(name)) == len(repeats[name]) for name in data)
        return data if has_rounds else replace(data, repeats={})
