"""A tomography numbers its qubits by `measurement_indices`, and its circuit in its own way."""

from typing import Any

import numpy as np

from ...._errors import check_indices
from ..tally import SdkTally
from .records import Component


def check_numbering(tally: SdkTally, tomography: Component, qubits: Any) -> None:
    """Say where the two differ. `qubits` are those of the tomography that the user keeps."""
    physical = tomography.listed("physical_qubits")
    if not physical:
        if tomography.width > 1:
            tally.note(
                "Records do not name their qubits. Qubit k is the k-th of measurement_indices, "
                "and of preparation_indices, if the experiment was given any."
            )
        return
    measured = [physical.index(qubit) for qubit in tomography.listed("m_qubits")]
    prepared = [physical.index(qubit) for qubit in tomography.listed("p_qubits")]
    if prepared:
        _check_gate(tally, prepared, measured)
    elif measured:
        _check_state(tally, measured, qubits)


def _check_state(tally: SdkTally, measured: list[int], qubits: Any) -> None:
    every = range(len(measured))
    kept = every if qubits is None else check_indices("qubits", qubits, len(measured))
    own = [measured[k] for k in kept]
    said = f"With measurement_indices={measured}, qubits 0, 1, ... are the circuit's qubits {own}."
    if own != sorted(own):
        in_order = sorted(kept, key=lambda k: measured[k])
        tally.doubt(
            f"{said} A target or readout must have that order, which the circuit itself does not. "
            f"For the circuit's order, give from_qiskit qubits={in_order}."
        )
    elif own != list(range(len(own))):
        tally.note(said)


def _check_gate(tally: SdkTally, prepared: list[int], measured: list[int]) -> None:
    said = (
        f"Inputs 0, 1, ... are the circuit's qubits {prepared} (preparation_indices), and outputs "
        f"0, 1, ... its qubits {measured} (measurement_indices)."
    )
    if prepared != sorted(prepared) or measured != sorted(measured):
        inputs, outputs = (np.argsort(np.argsort(own)).tolist() for own in (prepared, measured))
        tally.doubt(
            f"{said} The target must be numbered in that way, which the circuit itself is not. For "
            f"a gate on these qubits, give Operator(gate).apply_permutation({outputs})"
            f".apply_permutation({np.argsort(inputs).tolist()}, front=True)."
        )
    elif not prepared == measured == list(range(len(measured))):
        tally.note(said)
