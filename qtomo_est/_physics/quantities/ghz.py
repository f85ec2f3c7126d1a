"""GHZ states of any phase and bit pattern, and the settings that scan their coherence."""

from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ..measurements.base import Measurement
from .linear import Target
from .stabilizers import Stabilizer

_KET_ERROR = 1e-13  # how far a ket may be from the GHZ state that stands for it
_AXIS_ERROR = 1e-14  # likewise for a measurement's axis


@dataclass(frozen=True, eq=False)
class Ghz:
    """(|s⟩ + e^(i·phase) |not s⟩)/√2, where s is the `pattern`, and starts with 0."""

    pattern: Array
    phase: float

    @property
    def is_plain(self) -> bool:
        return not self.pattern.any() and self.phase == 0

    def _mirrored_axes(self, setting: Measurement) -> Array | None:
        """The axes as they would be for the pattern 0…0, if all lie on the equator."""
        if setting.qubits is None:
            return None
        axes = setting.axes.copy()
        if not axes.any(axis=1).all() or np.abs(axes[:, 2]).max() >= _AXIS_ERROR:
            return None
        axes[self.pattern == 1, 1] *= -1
        return axes

    def scan_angle(self, setting: Measurement) -> float | None:
        """φ, if the qubits are measured at φ on the equator, or at −φ where the pattern is 1.

        It is counted from the angle at which this state has even parity.
        """
        axes = self._mirrored_axes(setting)
        if axes is None or np.abs(axes - axes[0]).max() >= _AXIS_ERROR:
            return None
        return float(np.arctan2(axes[0, 1], axes[0, 0]) - self.phase / len(axes))

    def parity(self, setting: Measurement) -> float | None:
        """This state's mean parity, if every qubit is measured on the equator."""
        axes = self._mirrored_axes(setting)
        if axes is None:
            return None
        return float(np.cos(np.arctan2(axes[:, 1], axes[:, 0]).sum() - self.phase))


def ghz_form(target: Target) -> Ghz | None:
    if target.stabilizer is not None:
        return _from_stabilizer(target.stabilizer)
    if not isinstance(ket := target.given, np.ndarray):
        return None
    if len(ket) & (len(ket) - 1):
        return None
    index = int(np.abs(ket[: len(ket) // 2]).argmax())
    phase = float(np.angle(ket[-1 - index] * ket[index].conj()))
    exact = np.zeros_like(ket)
    exact[[index, -1 - index]] = np.array([1, np.exp(1j * phase)]) / np.sqrt(2)
    if np.linalg.norm(ket - exact * np.vdot(exact, ket)) > _KET_ERROR:
        return None
    bits = format(index, f"0{len(ket).bit_length() - 1}b")
    return Ghz(np.array(list(map(int, bits))), phase)


def _from_stabilizer(stabilizer: Stabilizer) -> Ghz | None:
    qubits = stabilizer.qubits
    pattern = [0]
    for q in range(qubits - 1):
        sign = stabilizer.expectation("I" * q + "ZZ" + "I" * (qubits - q - 2))
        if not sign:
            return None
        pattern.append(pattern[-1] if sign > 0 else 1 - pattern[-1])
    cosine = stabilizer.expectation("X" * qubits)
    sine = stabilizer.expectation("Y" + "X" * (qubits - 1))
    return Ghz(np.array(pattern), float(np.arctan2(sine, cosine))) if cosine or sine else None
