"""Files of the Kwiat group's Quantum-Tomography package. They are parsed, never executed."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...._data.counts import Counts, annotated
from ...._data.numbers import check_count
from ...._data.parsing import order_declared
from ...._data.photons import Projection, letter_kets, projection_counts, unit_ket
from ...._errors import InputError, check_array, check_integer, check_number, show
from ...._physics.paulis import bloch_vector
from ...._types import Array
from ..options import ReadOptions
from ..projectors import projector_values
from ..text.cells import clean, keyword, located
from .headers import Row, filled
from .kwiat_config import parse_assignments, with_config

_MAX_PHOTONS = 10
_SYNONYMS = {"ndetectorsperqubit": "ndetectors", "coincidencewindow": "window"}
# A row holds the time, the singles, the coincidences and two amplitudes for each photon.
_SHAPES = {1 + n * d + d**n + 2 * n: (n, d) for d in (2, 1) for n in range(1, _MAX_PHOTONS + 1)}

Acquisition = tuple[Sequence[Array], Any, float, float]  # kets, count, time, relative rate


def _complex(cell: Any) -> complex:
    text = clean(cell).replace(" ", "").replace(",", ".")
    try:
        return complex(re.sub(r"[iI]$", "j", text))
    except ValueError:
        raise InputError(f"{show(cell)} is not a number.") from None


def is_kwiat_table(head: Sequence[Row]) -> bool:
    """Whether rows without a header are all numbers, and end in a unit ket for each photon."""
    rows = [cells for cells in map(filled, head) if len(cells) > 1]
    if len(rows) < 2 or len(rows[0]) not in _SHAPES or len(set(map(len, rows))) > 1:
        return False
    try:
        matrix = check_array("", [[_complex(cell) for cell in row] for row in rows], complex)
    except InputError:
        return False
    kets = np.abs(matrix[:, -2 * _SHAPES[len(rows[0])][0] :]).reshape(-1, 2)
    # Rows of nothing but 0 and 1 could as well be bits.
    return bool(np.abs(np.hypot(*kets.T) - 1).max() < 0.01 and (kets % 1).any())


def read_kwiat_table(rows: Iterable[Row], options: ReadOptions) -> Counts:
    matrix: list[list[complex]] = []
    for number, cells in enumerate(map(filled, rows), 1):
        if len(cells) > 1 or (matrix and cells):
            with located(f"Row {number}"):
                matrix.append([_complex(cell) for cell in cells])
    return _read_matrix(matrix, {}, options)


def read_kwiat_text(text: str, options: ReadOptions) -> Counts:
    conf = parse_assignments(text)
    if "tomoinput" not in conf:
        raise InputError("It sets no tomo_input. Load the data file, and give this one as config.")
    return _read_matrix(conf.pop("tomoinput"), conf, options)


def _read_matrix(rows: Any, conf: dict[str, Any], options: ReadOptions) -> Counts:
    conf = with_config(conf, options)
    matrix = check_array("tomo_input", rows, complex)
    if matrix.ndim != 2 or matrix.shape[1] not in _SHAPES:
        raise InputError(
            f"tomo_input has the shape {matrix.shape}. A row must hold the time, the singles, "
            "the coincidences and two amplitudes for each photon."
        )
    n, detectors = _SHAPES[matrix.shape[1]]
    if (conf.get("nqubits", n), conf.get("ndetectors", detectors)) != (n, detectors):
        raise InputError(
            f"The rows are those of NQubits = {n} and NDetectors = {detectors}, "
            "but the configuration says otherwise."
        )
    numbers = check_array("The times and counts", matrix[:, : -2 * n])
    intensity = _rates("intensity", conf.get("intensity", 1), len(matrix))
    efficiency = _rates("Efficiency", conf.get("efficiency") or 1, detectors**n)
    if detectors == 1 or np.ptp(efficiency):
        _check_exposure(numbers[:, 0], intensity)
    acquisitions: list[Acquisition] = []
    for k, row in enumerate(matrix):
        kets = [unit_ket(f"A ket of row {k + 1}", pair) for pair in row[-2 * n :].reshape(n, 2)]
        # The second detector of a photon sees the orthogonal state.
        ports = [(ket, np.array([ket[1], -ket[0]]).conj())[:detectors] for ket in kets]
        counts = numbers[k, 1 + n * detectors :]
        for product, count, rate in zip(itertools.product(*ports), counts, efficiency, strict=True):
            acquisitions.append((product, count, numbers[k, 0], intensity[k] * rate))
    if not {"crosstalk", "efficiency"} & set(conf):
        options.note("No detector configuration was given, so the detectors are taken as ideal.")
    return _counts(acquisitions, options)


def _rates(name: str, value: Any, size: int) -> Array:
    rates = check_array(name, value).ravel()
    if rates.size and not np.ptp(rates) and (rates[0] > 0 or rates.tolist() == [-1]):
        return np.ones(size)  # that package writes -1 for "not given"
    if rates.size != size or rates.min() <= 0:
        raise InputError(f"{name} must hold {size} positive numbers; got {show(value)}.")
    return rates


def _check_exposure(times: Any, intensities: Any) -> None:
    if len(set(times)) > 1 and len(set(intensities)) > 1:
        raise InputError(
            "Both the times and the intensities vary, and the intensities may already include "
            "the times. Put the whole exposure in one of them, and set the other to 1."
        )


def read_kwiat_json(document: Mapping[str, Any], options: ReadOptions) -> Counts:
    conf = {_SYNONYMS.get(keyword(key), keyword(key)): value for key, value in document.items()}
    states, data = conf.pop("measurementstates"), conf.pop("data", None)
    efficiency = check_array("relative_efficiency", conf.pop("relativeefficiency", 1))
    conf = with_config(conf, options)
    n = check_integer("n_qubits", conf.get("nqubits"), 1, _MAX_PHOTONS)
    if not isinstance(states, dict) or not isinstance(data, list) or not data:
        raise InputError("measurement_states must be an object, and data a list of measurements.")
    if "intensity" in conf or "efficiency" in conf:
        raise InputError("In this format, give relative_intensity and relative_efficiency.")
    kets = {}
    for name, ket in states.items():
        if not isinstance(ket, list) or len(ket) != 2:
            raise InputError(f"The state {show(name)} must be two amplitudes; got {show(ket)}.")
        kets[name] = unit_ket(f"The state {show(name)}", [_complex(item) for item in ket])
    acquisitions: list[Acquisition] = []
    intensities = []
    for number, entry in enumerate(data, 1):
        with located(f"Measurement {number}"):
            product, count = _entry(entry, kets, n)
            time = check_number("integration_time", entry.get("integration_time", 1), 0)
            intensity = check_number("relative_intensity", entry.get("relative_intensity", 1), 0)
            intensities.append(intensity)
            acquisitions.append((product, count, time, intensity * _efficiency(efficiency, entry)))
    for key in "integration_time", "relative_intensity":
        if len({key in entry for entry in data}) > 1:
            raise InputError(f"Only some measurements have {key}. Give it for all or for none.")
    _check_exposure([time for _, _, time, _ in acquisitions], intensities)
    return _counts(acquisitions, options)


def _entry(entry: Any, kets: dict[str, Array], n: int) -> tuple[list[Array], Any]:
    fields = {"basis", "counts", "integration_time", "relative_intensity", "detectors_used"}
    if not isinstance(entry, dict) or set(entry) - fields:
        raise InputError(f"It must be an object with no keys but {', '.join(sorted(fields))}.")
    basis, counts = entry.get("basis"), check_array("counts", entry.get("counts"))
    if not isinstance(basis, list) or len(basis) != n or any(str(b) not in kets for b in basis):
        raise InputError(f"basis must name {n} of the measurement_states; got {show(basis)}.")
    if counts.shape != (2**n - 1,):
        raise InputError(f"counts must hold {2**n - 1} numbers, with the {n}-fold count last.")
    return [kets[str(name)] for name in basis], counts[-1]


def _efficiency(table: Array, entry: Mapping[str, Any]) -> float:
    if table.size and not np.ptp(table):
        return 1.0
    used = entry.get("detectors_used")
    if not isinstance(used, list) or len(used) != table.ndim:
        raise InputError("detectors_used must pick one entry of relative_efficiency.")
    sizes = zip(used, table.shape, strict=True)
    index = tuple(check_integer("A detector", k, 0, size - 1) for k, size in sizes)
    return check_number("The relative efficiency", table[index], 0)


def _counts(acquisitions: list[Acquisition], options: ReadOptions) -> Counts:
    if options.circular == "R=H-iV":
        raise InputError("This file gives every ket in full, so circular does not apply.")
    names = {_ket_key(ket): letter for letter, ket in letter_kets(None).items()}
    step = -1 if options.label_order == "q0-right" else 1
    values = {str(k): float(item[1]) for k, item in enumerate(acquisitions)}
    values = projector_values(values, options)
    projections = []
    for (kets, _, time, rate), count in zip(acquisitions, values.values(), strict=True):
        kets = kets[::step]
        parts = [names.setdefault(_ket_key(ket), f"k{len(names) - 5}") for ket in kets]
        label = ("" if all(len(part) == 1 for part in parts) else " ").join(parts)
        exposure = check_number(f"The time of {show(label)}", time, 0) * rate
        count = check_count(f"The count of {show(label)}", count)
        projections.append(Projection(label, tuple(kets), count, exposure))
    options.used.add("intensity_error")
    counts = projection_counts(projections, options.intensity_error or 0.0)
    return annotated(counts, order_declared=order_declared(options.bit_order, options.label_order))


def _ket_key(ket: Array) -> tuple[float, ...]:
    return tuple(bloch_vector(ket).round(10).tolist())
