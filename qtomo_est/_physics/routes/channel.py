"""The dense model of a gate: every channel, and every outcome."""

from dataclasses import dataclass, replace

from ..._errors import InputError
from ..._kernel.model import LinearModel
from ..._kernel.sets.channels import Channels
from ..detector import Allowances
from ..experiment import Experiment
from ..gates import choi_basis, gate_born
from ..quantities.linear import ChoiObservable
from ..scores.statistics import EveryOutcome
from .base import Claims, Compiled, Route

_SPAM = (
    "Errors of preparation and measurement are part of this number unless they are modelled or "
    "allowed for, unlike in randomized benchmarking."
)


@dataclass(frozen=True, eq=False)
class ChannelRoute(Route):
    kind = "channel"
    name = "dense"
    of_gates = True

    def compile(self, experiment: Experiment, allowances: Allowances) -> Compiled:
        quantity, settings, detector = experiment.quantity, experiment.settings, experiment.detector
        assert isinstance(quantity, ChoiObservable)
        if experiment.premises.priors:
            raise InputError("A prior describes a state, so it cannot be used with a gate.")
        if detector.leaks:
            raise InputError("Leaks cannot count as failures for a gate.")
        born = gate_born(settings, detector.confusion)
        # No channel or measurement makes two inputs easier to tell apart.
        left = [allowances.after_correcting(s.read) + quantity.input_error for s in settings]
        model = LinearModel(
            states=Channels(choi_basis(quantity.dimension)),
            functional=born.basis.to_vector(quantity.varying),
            map=born.map,
            family=born.family,
            repeats=experiment.shots,
            error=allowances.of_blocks(left, born.blocks, experiment.shots),
        )
        compiled = Compiled(
            model=model,
            blocks=born.blocks,
            statistics=(EveryOutcome(),) * len(settings),
            bounds=quantity.varying_range,
            claims=Claims(
                lossless=True, corrects_readout=True, rescalable=True, any_shots=True, averages=True
            ),
            misreading=allowances.misreading(
                settings, born, reacts=experiment.premises.reacts, other=quantity.input_error
            ),
            notes=(_SPAM,),
        )
        if not quantity.input_error:
            return compiled
        allowance = f"Each input may be off by {quantity.input_error:g} in trace distance."
        return replace(compiled, notes=(_SPAM, allowance))
