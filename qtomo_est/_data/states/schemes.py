"""Settings that suit a target: a draw of the randomized scheme, or two bases."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._errors import check_memory
from ..._physics.dimensions import qubits_in
from ..._physics.measurements.base import Draw, Measurement
from ..._physics.measurements.pauli import PauliBits, PauliParity
from ..._physics.paulis import digits_of, digits_of_numbers, labels_of
from ..._physics.quantities.linear import Target
from ..._physics.quantities.stabilizers import Stabilizer

_MAX_LISTED_QUBITS = 8  # beyond this, stabilizers are drawn one by one and not from a list


def draw_settings(
    target: Target, draws: int, rng: np.random.Generator, *, bits: bool = False
) -> tuple[Measurement, ...]:
    """With `bits`, they record each qubit of the string, and not only its eigenvalue."""
    qubits = qubits_in(target.dimension) or 0
    if target.stabilizer is not None and qubits > _MAX_LISTED_QUBITS:
        check_memory(f"A list of {draws:,} sampled settings", draws * (2000 + 8 * qubits))
        tally = dict(Counter(_sample(target.stabilizer, draws, rng)))
    else:
        weights = np.abs(target.pauli_expectations[1:])
        counts = rng.multinomial(draws, weights / weights.sum())
        labels = labels_of(digits_of_numbers(np.flatnonzero(counts) + 1, qubits))
        tally = dict(zip(labels, counts[counts > 0].tolist(), strict=True))
    setting = partial(PauliBits.of, marginal=True) if bits else PauliParity.of
    return tuple(
        setting(label).drawn(Draw(times, draws, target.fingerprint))
        for label, times in tally.items()
    )


def as_parities(settings: Sequence[Measurement]) -> tuple[Measurement, ...]:
    """The same draw, recording only eigenvalues."""
    return tuple(replace(PauliParity.of(s.label, name=s.name), draw=s.draw) for s in settings)


def _sample(state: Stabilizer, count: int, rng: np.random.Generator) -> list[str]:
    """Labels of stabilizers other than the identity, uniformly and with replacement."""
    import stim

    labels: list[str] = []
    none = np.zeros(state.qubits, bool)
    while len(labels) < count:
        choices = rng.integers(0, 2, (min(count - len(labels), 4096), state.qubits), dtype=bool)
        for choice in choices[choices.any(axis=1)]:
            pauli = state.tableau(stim.PauliString.from_numpy(xs=none, zs=choice))
            labels.append(str(pauli)[1:].replace("_", "I"))
    return labels


def two_settings(state: Stabilizer) -> list[str] | None:
    """Two bases that together reveal every generator, if the generators split that way."""
    for generators in state.generators, map(str, state.tableau.to_stabilizers(canonicalize=True)):
        if (bases := _two_colouring([text[1:] for text in generators])) is not None:
            return bases
    return None


def _two_colouring(labels: list[str]) -> list[str] | None:
    digits = digits_of(labels)
    colour = np.full(len(labels), -1)
    for root in range(len(labels)):
        if colour[root] >= 0:
            continue
        colour[root], queue = 0, [root]
        while queue:
            k = queue.pop()
            support = np.flatnonzero(digits[k])
            others = digits[:, support]
            clash = ((others != 0) & (others != digits[k, support])).any(axis=1)
            if (colour[clash] == colour[k]).any():
                return None
            queue += np.flatnonzero(clash & (colour < 0)).tolist()
            colour[clash] = 1 - colour[k]
    bases = np.array([digits[colour == c].max(axis=0) for c in np.unique(colour)])
    return labels_of(np.where(bases == 0, 3, bases))
