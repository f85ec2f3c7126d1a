"""Readout error as part of the measurement: confusion matrices, known or calibrated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, check_array, check_choice, check_memory, show, show_some, warn
from .._files import parse_json, read_bytes
from .._physics.attenuation import Attenuation
from .._physics.detector import Detector
from .._physics.measurements.confusion import Confusion
from .._physics.measurements.keys import Table
from .._physics.measurements.pauli import PARITY_PREFIX, PauliBits, PauliParity
from .._physics.measurements.qubits import bit_table
from .._physics.paulis import mirrored
from .._types import Array, Default, PathLike
from .counts import Counts, CountsLike, as_dataset
from .outcomes import ORDERS, Order
from .parsing import Conventions

_SUM_ERROR = 1e-6  # how far a column of probabilities may sum from 1, if they were not rounded
_ROUNDED_SUM_ERROR = 0.02  # and if they were
_BEYOND_CHANCE = 10  # standard deviations


_LEFT_UNLESS_SAID = cast(Order, Default("q0-left"))


@dataclass(frozen=True, eq=False, repr=False)
class Readout:
    """How a detector misreads bits, to pass as `readout`. Make it with a class method.

    Give it together with raw counts. Counts that were corrected beforehand carry no guarantee.
    """

    _record: Confusion | Attenuation

    @classmethod
    def flips(cls, zero_to_one: ArrayLike, one_to_zero: ArrayLike | None = None) -> Readout:
        """Each bit is misread independently, at rates that are taken as exact.

        Parameters
        ----------
        zero_to_one
            The chance that a 0 is read as 1: one number for all qubits, or a list from qubit 0.
        one_to_zero
            The chance that a 1 is read as 0, in the same form. By default it is `zero_to_one`.

        Returns
        -------
        Readout
            To pass as `readout`.

        Examples
        --------
        A tenth of the shots read 0, which is what this detector makes of a perfect |1⟩:

        >>> detector = qe.Readout.flips(0.02, 0.10)
        >>> counts = {"Z": {"0": 100, "1": 900}}
        >>> qe.estimate_fidelity(counts, "product:1", readout=detector).exceeds(0.9)
        True
        """
        up = np.atleast_1d(check_array("zero_to_one", zero_to_one))
        down = up if one_to_zero is None else np.atleast_1d(check_array("one_to_zero", one_to_zero))
        if max(up.ndim, down.ndim) > 1 or (len(up) != len(down) and min(len(up), len(down)) != 1):
            raise InputError("The flip rates must be single numbers, or lists of equal length.")
        up, down = np.broadcast_arrays(up, down)
        return cls.confusion(np.array([[1 - up, down], [up, 1 - down]]).transpose(2, 0, 1))

    @classmethod
    def confusion(cls, matrices: ArrayLike, *, bit_order: Order = _LEFT_UNLESS_SAID) -> Readout:
        """Errors from a confusion matrix that is taken as exact.

        Parameters
        ----------
        matrices
            `M[read, true]` is the chance of each reading, so each column sums to 1. Give a 2×2
            matrix for all qubits, a list of them from qubit 0, or one 2ⁿ×2ⁿ matrix.
        bit_order
            Where qubit 0 is in the indices of a 2ⁿ×2ⁿ matrix: "q0-left", or "q0-right" as in
            Qiskit.

        Returns
        -------
        Readout
            To pass as `readout`.

        Examples
        --------
        >>> detector = qe.Readout.confusion([[0.98, 0.10], [0.02, 0.90]])
        >>> counts = {"Z": {"0": 540, "1": 460}}
        >>> round(qe.estimate_fidelity(counts, "product:1", readout=detector).value, 2)
        0.5
        """
        check_choice("bit_order", bit_order, ORDERS)
        array = check_array("The confusion matrix", matrices)
        size = array.shape[-1] if array.ndim else 0
        joint = array.ndim == 2 and size > 2 and size & (size - 1) == 0
        wanted = (size, size) if joint else (2, 2)
        if array.ndim not in (2, 3) or array.shape[-2:] != wanted or not array.size:
            raise InputError(
                "A confusion matrix must be 2×2, a list of 2×2 matrices, or 2ⁿ×2ⁿ; "
                f"got shape {array.shape}."
            )
        array = array.reshape(-1, size, size)
        if array.min() < 0:
            raise InputError("Readout probabilities must lie between 0 and 1.")
        _check_columns(array)
        array = array / array.sum(axis=1, keepdims=True)
        if not joint:
            if bit_order == "q0-right" and len(array) > 1:
                warn("bit_order is not used: a list of matrices always starts with qubit 0.")
            return cls(Confusion(array))
        if bit_order == "q0-right":
            mirror = mirrored(size.bit_length() - 1)
            array = array[:, mirror][:, :, mirror]
        assumed = bit_order is _LEFT_UNLESS_SAID
        return cls(Confusion(array, joint=True, bit_order="assumed" if assumed else bit_order))

    @classmethod
    def calibration(
        cls, counts: CountsLike, *, correlated: bool = False, bit_order: Order | None = None
    ) -> Readout:
        """Errors from a calibration run. The interval includes their uncertainty.

        Parameters
        ----------
        counts
            `{prepared bits: {read bits: count}}`, from a run of its own. For independent flips, all
            zeros and all ones suffice.
        correlated
            Estimate the whole confusion matrix, and do not take the flips as independent. All 2ⁿ
            bit strings must then be prepared.
        bit_order
            Where qubit 0 is in both the prepared and the read bits, as in `Counts`. That of
            `load_counts` has the same effect.

        Returns
        -------
        Readout
            To pass as `readout`.

        Examples
        --------
        >>> detector = qe.Readout.calibration({"0": [9800, 200], "1": [1000, 9000]})
        >>> counts = {"Z": {"0": 110, "1": 890}}
        >>> qe.estimate_fidelity(counts, "product:1", readout=detector).exceeds(0.9)
        True
        """
        if isinstance(counts, Counts) and as_dataset(counts).provenance.bits_reversed:
            tables, bit_order = _with_reversed_names(_calibration_tables(counts, None)), "q0-left"
        else:
            bit_order = bit_order or ("q0-left" if isinstance(counts, Counts) else None)
            tables = _calibration_tables(counts, bit_order)
            _check_one_order(tables)
        qubits = len(next(iter(tables)))
        tally = _joint_tally(tables, qubits) if correlated else _independent_tally(tables, qubits)
        shots = tally.sum(axis=1)
        if not shots.all():
            qubit, value = np.argwhere(shots == 0)[0]
            raise InputError(f"The calibration never prepares qubit {qubit} in {value}.")
        joint = correlated and qubits > 1
        return cls(Confusion(tally / shots[:, None], joint, shots, bit_order or "assumed"))

    @classmethod
    def attenuation(cls, counts: CountsLike, *, shared_shots: bool = False) -> Readout:
        """Errors of a symmetrised readout, from a calibration of each Pauli string.

        Such a readout shrinks each string's expectation by a factor of its own, the same in every
        state. The interval includes the uncertainty of those factors.

        Parameters
        ----------
        counts
            `{Pauli label: {"+1": count, "-1": count}}`, each measured on a +1 eigenstate of that
            label.
        shared_shots
            Whether one run was tallied for several labels. Their errors then add up, and the
            interval is wider. Without it, each label needs shots of its own.

        Returns
        -------
        Readout
            To pass as `readout`.

        Examples
        --------
        The raw mean is 0.72, and the readout shrinks it by 0.8:

        >>> detector = qe.Readout.attenuation({"ZZ": {"+1": 9000, "-1": 1000}})
        >>> counts = {"ZZ": {"+1": 8600, "-1": 1400}}
        >>> qe.estimate_expectation(counts, "ZZ", readout=detector, method="adaptive").exceeds(0.8)
        True
        """
        if not isinstance(counts, Mapping) or not counts:
            raise InputError("An attenuation needs counts, as in {'XX': {'+1': 95, '-1': 5}}.")
        parities = [
            PauliParity.of(str(name).removeprefix(PARITY_PREFIX), name=name) for name in counts
        ]
        data = as_dataset(counts, None if isinstance(counts, Counts) else parities)
        tallies: dict[str, list[float]] = {}
        for parity in parities:  # two spellings of a label are two runs of it
            label = parity.letters.replace("_", "I")
            tallies[label] = (parity.histogram(data[parity.name]) + tallies.get(label, 0)).tolist()
        return cls(Attenuation(tallies, bool(shared_shots)))

    def __repr__(self) -> str:
        return f"<Readout: {self._record.description}>"


def _joint_tally(tables: Mapping[str, Table], qubits: int) -> Array:
    check_memory(f"A confusion matrix of {qubits} qubits", 64 * 4**qubits)
    setting = PauliBits.of("Z" * qubits)
    if missing := [bits for bits in setting.outcomes if bits not in tables]:
        raise InputError(f"A correlated calibration lacks the states {show_some(missing)}.")
    columns = [setting.histogram(tables[bits]) for bits in setting.outcomes]
    return np.array([np.transpose(columns)])


def _independent_tally(tables: Mapping[str, Table], qubits: int) -> Array:
    setting, tally = PauliBits.of("Z" * qubits), np.zeros((qubits, 2, 2))
    for prepared, table in tables.items():
        bits, counts = bit_table(setting, table)
        ones, true = counts @ bits, list(map(int, prepared))
        tally[range(qubits), 1, true] += ones
        tally[range(qubits), 0, true] += counts.sum() - ones
    return tally


def _check_columns(matrices: Array) -> None:
    """Each column must sum to 1, but for the rounding of entries to three or more digits."""
    column_error = np.abs(matrices.sum(axis=1) - 1).max()
    if column_error <= _SUM_ERROR:
        return
    message = "Each column of a confusion matrix M[read, true] must sum to 1."
    row_error = np.abs(matrices.sum(axis=2) - 1).max()
    rounding = _SUM_ERROR
    for digits in 6, 5, 4, 3:
        if np.abs(matrices - matrices.round(digits)).max() < 1e-7:
            rounding = min(matrices.shape[1] * 0.5 * 10.0**-digits, _ROUNDED_SUM_ERROR) + _SUM_ERROR
    if row_error <= _SUM_ERROR or row_error <= rounding < column_error:
        raise InputError(f"{message} The rows of this one do: transpose it.")
    if column_error > rounding:
        raise InputError(message)


def load_readout(path: PathLike) -> Readout:
    """A JSON object with one key that is named after a class method, and its options."""
    entry = parse_json(read_bytes(path), str(path))
    keys = set(entry) if isinstance(entry, dict) else set()
    if keys == {"flips"} and isinstance(entry["flips"], list) and len(entry["flips"]) == 2:
        return Readout.flips(*entry["flips"])
    if keys - {"bit_order"} == {"confusion"}:
        return Readout.confusion(entry.pop("confusion"), **entry)
    if keys - {"bit_order", "correlated"} == {"calibration"}:
        return Readout.calibration(entry.pop("calibration"), **entry)
    if keys - {"shared_shots"} == {"attenuation"}:
        return Readout.attenuation(entry.pop("attenuation"), **entry)
    raise InputError(
        f'{path} must hold {{"flips": [zero_to_one, one_to_zero]}}, {{"confusion": ...}}, '
        f'{{"calibration": ...}} or {{"attenuation": ...}}; '
        f"it has the keys {show_some(sorted(keys)) or 'of none'}."
    )


def as_detector(readout: object) -> Detector:
    if readout is None:
        return Detector()
    if not isinstance(readout, Readout):
        raise InputError(
            "readout must be made by Readout.flips, Readout.confusion, Readout.calibration or "
            f"Readout.attenuation; got {show(readout)}."
        )
    record = readout._record  # noqa: SLF001
    return Detector(record) if isinstance(record, Confusion) else Detector(attenuation=record)


def as_confusion(readout: object) -> Confusion | None:
    return as_detector(readout).known_confusion()


def _calibration_tables(counts: Any, bit_order: str | None) -> dict[str, Table]:
    if not isinstance(counts, Mapping) or not counts:
        raise InputError(
            "A calibration must map prepared bits to counts, as in {'00': {'00': 98}}."
        )
    tables = {}
    width = len(str(next(iter(counts))))
    for prepared, table in counts.items():
        if (
            not isinstance(prepared, str)
            or set(prepared) - {"0", "1"}
            or not 0 < len(prepared) == width
        ):
            raise InputError(f"The prepared state {show(prepared)} is not {width} bits as text.")
        name = f"calibration {prepared}"
        read = as_dataset({name: table}, {name: "Z" * width}, Conventions(bit_order))[name]
        tables[prepared[::-1] if bit_order == "q0-right" else prepared] = read
    return tables


def _mirrored_names(tables: Mapping[str, Table]) -> dict[str, Table]:
    return {prepared[::-1]: table for prepared, table in tables.items()}


def _fits_far_better(first: Mapping[str, Table], second: Mapping[str, Table]) -> bool:
    """Whether many more shots read as they were prepared, under the first names."""
    right, rival = (sum(t.get(name, 0) for name, t in own.items()) for own in (first, second))
    return bool(right - rival > _BEYOND_CHANCE * np.sqrt(right + rival))


def _with_reversed_names(tables: dict[str, Table]) -> dict[str, Table]:
    """`Counts` reverse only their outcomes, since they cannot know that a name is bits too."""
    if not _fits_far_better(tables, _mirrored_names(tables)):
        return _mirrored_names(tables)
    warn(
        "The calibration's outcomes had qubit 0 on the right, but its prepared bits fit them only "
        "with qubit 0 on the left, and were read so. Write both in one order."
    )
    return tables


def _check_one_order(tables: Mapping[str, Table]) -> None:
    if _fits_far_better(_mirrored_names(tables), tables):
        warn(
            "The calibration's outcomes fit its prepared bits far better in reverse. Unless the "
            "detector swaps its qubits, write both in one order."
        )
