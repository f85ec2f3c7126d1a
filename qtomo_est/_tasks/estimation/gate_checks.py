"""Warnings about a gate's data. They never change an interval."""

from collections.abc import Callable, Iterator

import numpy as np

from ..._kernel.rules.base import Limits
from ..._physics.counts.dataset import Tables
from ..._physics.dimensions import qubits_in
from ..._physics.measurements.keys import is_signed
from ..._physics.paulis import mirrored
from ..._physics.quantities.linear import GateTarget, choi_of
from ..._types import Array
from .diagnostics import Diagnostics

_LEAST_GAIN = 0.05  # in fidelity, for which another convention is worth a warning
_LEAST_FIDELITY = 0.5  # that it must then reach, since some convention suits any poor gate better


class GateDiagnostics(Diagnostics):
    def convention_message(
        self,
        tables: Tables,
        value_of: Callable[[Tables], float],
        result: Limits,
        state: Array | None,
    ) -> str | None:
        gate, likelihood = self.quantity, self.fit_test.likelihood
        if not isinstance(gate, GateTarget):
            return None
        sides = (result.value - result.low, result.high - result.value)
        reach = min((side for side in sides if side > 0), default=0.0)
        bar = max(result.value + max(2 * reach, _LEAST_GAIN), _LEAST_FIDELITY)
        if bar >= 1:
            return None
        choi = likelihood.born.basis.to_matrix(likelihood.least_squares(likelihood.tally(tables)))
        guesses = {
            change: result.value + float(np.vdot(choi_of(other[None]) - gate.matrix, choi).real)
            for change, other in _look_alikes(gate.unitary)
        }
        if all(setting.qubits is not None for setting in self.settings):
            guesses["the bits reversed (bit_order)"] = value_of(_bits_reversed(tables))
        best = max(guesses.values())
        if best <= bar:
            return None
        # Of the changes that do about as well, name the first, which is the simplest.
        change = next(change for change, value in guesses.items() if value >= best - reach / 2)
        return (
            f"The fidelity would be about {min(guesses[change], 1):.2f}, not {result.value:.2f}, "
            f"with {change}. Check that convention against how the data were taken."
        )


def _look_alikes(unitary: Array) -> Iterator[tuple[str, Array]]:
    if qubits := qubits_in(len(unitary)):
        mirror = mirrored(qubits)
        yield "the qubits in reverse order (bit_order, label_order)", unitary[mirror][:, mirror]
    yield "the opposite sign of Y (the conjugate gate)", unitary.conj()
    yield "the inverse gate", unitary.conj().T
    yield "the transposed gate", unitary.T


def _bits_reversed(tables: Tables) -> Tables:
    return {
        name: {key if is_signed(key) else key[::-1]: count for key, count in table.items()}
        for name, table in tables.items()
    }
