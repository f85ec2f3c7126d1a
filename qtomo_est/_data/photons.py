"""Coincidences counted one projector at a time, at an unknown intensity."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from .._errors import (
    InputError,
    as_matrix,
    check_choice,
    check_memory,
    check_number,
    show,
    show_some,
)
from .._physics.counts.dataset import BY_BASIS
from .._physics.dimensions import check_dense
from .._physics.measurements.base import Measurement
from .._physics.measurements.product import qubit_product
from .._physics.measurements.projectors import (
    Projectors,
    check_intensity_error,
    check_takes_allowances,
)
from .._physics.paulis import bloch_vector
from .._types import Array, MatrixLike
from .counts import Counts, annotated
from .numbers import check_count
from .parsing import Explicit

Circular = Literal["R=H+iV", "R=H-iV"]
CIRCULAR = get_args(Circular)
_KETS = {"H": (1, 0), "V": (0, 1), "D": (1, 1), "A": (1, -1), "R": (1, 1j), "L": (1, -1j)}
_DIGITS = 10  # Bloch vectors that agree to this many digits are the same


ByProjector: TypeAlias = Mapping[str, float] | Mapping[tuple[str, ...], float]
Efficiencies: TypeAlias = Mapping[str, float] | Sequence[Mapping[str, float]]


@dataclass(frozen=True)
class Projection:
    """One acquisition: a unit ket for each subsystem, its count and its relative exposure."""

    label: str
    kets: tuple[Array, ...]
    count: int
    exposure: float
    accidentals: float = 0.0  # the mean of the background within the count


def photon_counts(
    data: ByProjector,
    *,
    circular: Circular | None = None,
    exposure: ByProjector | None = None,
    kets: Mapping[str, MatrixLike] | None = None,
    efficiency: Efficiencies | None = None,
    accidentals: ByProjector | float | None = None,
    intensity_error: float = 0.0,
) -> Counts:
    """Counts from coincidences taken one projector at a time, at an unknown intensity.

    Parameters
    ----------
    data
        `{"HH": 34749, "HD": 17238, ...}`, in the letters H, V, D, A, R and L, with the first
        photon leftmost. List every projector that was measured, those with no counts too: one left
        out was not measured.
    circular
        What R means in your lab: "R=H+iV" or "R=H-iV". Without it, results that depend on the sign
        are refused.
    exposure
        For each label, its integration time, times any known relative efficiency.
    kets
        The kets of other letters, or of whole labels. They are normalised. Names longer than one
        letter are separated by spaces in a label, or given as a tuple.
    efficiency
        The relative efficiency with which each letter is detected, as `{"H": 0.6, "V": 0.5}`;
        or a list of such mappings, one for each photon. It multiplies the exposure.
    accidentals
        The expected number of accidental coincidences within each count, by label or one for all:
        for two photons, the product of their singles rates, the window and the time. They are
        modelled as a background, so do not subtract them.
    intensity_error
        A bound on the relative error of each projector's intensity, such as 0.02 for ±2%. It
        covers drift of the source's brightness, and errors in `exposure`, `efficiency` and
        `accidentals`.

    Returns
    -------
    Counts
        With H as |0⟩ and V as |1⟩. Results from them note what is assumed about the intensity.

    Examples
    --------
    >>> linear = {"HH": 492, "HV": 6, "VH": 4, "VV": 498}
    >>> diagonal = {"DD": 503, "DA": 9, "AD": 8, "AA": 480}
    >>> counts = qe.photon_counts(linear | diagonal)
    >>> counts.shots
    {'ZZ': 1000, 'XX': 1000}
    >>> qe.estimate_fidelity(counts, "bell", method="adaptive").exceeds(0.9)
    True
    """
    if not isinstance(data, Mapping) or not data:
        raise InputError(f"data must map projectors to counts, as {{'HD': 5}}; got {show(data)}.")
    if kets is not None and not isinstance(kets, Mapping):
        raise InputError(f"kets must map letters or labels to kets; got {show(kets)}.")
    if exposure is not None:
        _check_labels("exposure", exposure, data)
    backgrounds = _backgrounds(accidentals, data)
    own = {name: unit_ket(f"The ket {show(name)}", ket) for name, ket in (kets or {}).items()}
    known = letter_kets(circular) | own
    times: Mapping[Any, float] = exposure or {}
    projections, used = [], set()
    for label, count in data.items():
        names = _split(label, known)
        used.update(names)
        time = 1 if exposure is None else times[label]
        time = check_number(f"The exposure of {show(label)}", time, 0)
        projections.append(
            Projection(
                ("" if all(len(name) == 1 for name in names) else " ").join(names),
                tuple(known[name] for name in names),
                check_count(f"The count of {show(label)}", count),
                time * _efficiency(efficiency, names),
                backgrounds[label],
            )
        )
    unknown = circular is None and bool((used - set(own)) & {"R", "L"})
    if unknown and any(abs(own[name] @ own[name]) < 1 - 1e-12 for name in used & set(own)):
        raise InputError(
            "R or L stands beside other complex kets, so even a real target depends on their "
            "convention. Give circular='R=H+iV' or circular='R=H-iV'."
        )
    return annotated(projection_counts(projections, intensity_error), handedness_unknown=unknown)


def _check_labels(name: str, given: object, data: ByProjector) -> None:
    if not isinstance(given, Mapping) or set(given) != set(data):
        raise InputError(
            f"{name} must map every label of data, and no other, to a number; got {show(given)}."
        )


def _backgrounds(accidentals: Any, data: ByProjector) -> dict[Any, float]:
    if not isinstance(accidentals, Mapping):
        each = 0 if accidentals is None else accidentals
        return dict.fromkeys(data, check_number("accidentals", each, 0, closed=True))
    _check_labels("accidentals", accidentals, data)
    return {
        label: check_number(f"The accidentals of {show(label)}", mean, 0, closed=True)
        for label, mean in accidentals.items()
    }


def _efficiency(given: Any, names: list[str]) -> float:
    """That of a coincidence: the product over its photons."""
    if given is None:
        return 1.0
    tables = [given] * len(names) if isinstance(given, Mapping) else given
    listed = isinstance(tables, Sequence) and all(isinstance(t, Mapping) for t in tables)
    if not listed or len(tables) != len(names):
        raise InputError(
            f"efficiency must map letters to numbers, or list {len(names)} such mappings, one for "
            f"each photon; got {show(given)}."
        )
    product = 1.0
    for photon, (name, table) in enumerate(zip(names, tables, strict=True)):
        what = f"The efficiency of {show(name)} for photon {photon}"
        if name not in table:
            raise InputError(f"{what} is missing. Give one for every letter that is used.")
        product *= check_number(what, table[name], 0)
    return product


def letter_kets(circular: str | None) -> dict[str, Array]:
    flip = circular is not None and check_choice("circular", circular, CIRCULAR) == "R=H-iV"
    kets = {letter: unit_ket(letter, ket) for letter, ket in _KETS.items()}
    return {letter: ket.conj() if flip else ket for letter, ket in kets.items()}


def unit_ket(what: str, value: Any) -> Array:
    ket = as_matrix(what, value)
    ket = ket[:, 0] if ket.shape[1:] == (1,) else ket
    if ket.ndim != 1 or len(ket) < 2 or not 1e-100 < np.abs(ket).max() < 1e100:
        raise InputError(f"{what} must be a non-zero vector of amplitudes; got {show(value)}.")
    return np.asarray(ket / np.linalg.norm(ket))


def _split(label: Any, known: Mapping[str, Array]) -> list[str]:
    if isinstance(label, str):
        parts: Sequence[Any] = label.split() if " " in label.strip() else label.strip()
        parts = [label] if label in known else parts
    else:
        parts = label if isinstance(label, tuple) else [label]
    names = [str(part) if part in known else str(part).upper() for part in parts]
    if not names or any(name not in known for name in names):
        raise InputError(
            f"The projector {show(label)} is not made of {show_some(known, 12)}. "
            "Define any other letter or label in kets."
        )
    return names


def projection_counts(projections: Iterable[Projection], intensity_error: float = 0.0) -> Counts:
    """Choose the model from the projectors and exposures. The counts must have no say in it."""
    intensity_error = check_intensity_error(intensity_error)
    merged: dict[str, Projection] = {}
    for item in projections:
        # A sum of Poisson counts is a Poisson count with the summed exposure.
        if old := merged.get(item.label):
            item = replace(
                old,
                count=old.count + item.count,
                exposure=old.exposure + item.exposure,
                accidentals=old.accidentals + item.accidentals,
            )
        merged[item.label] = item
    items = list(merged.values())
    sizes = {math.prod(map(len, item.kets)): item.label for item in items}
    if len(sizes) != 1:
        raise InputError(f"The projectors {show_some(sizes.values())} differ in dimension.")
    accidentals = np.array([item.accidentals for item in items])
    is_exact = not intensity_error and not accidentals.any()
    if is_exact and (bases := _complete_bases(items)):
        tables = Explicit((setting.name, table) for setting, table in bases)
        counts = Counts(tables, settings=[setting for setting, _ in bases])
        return annotated(counts, notes=[BY_BASIS])
    dimension = next(iter(sizes))
    # No estimator could take a larger one, and its effects alone would take minutes to make.
    check_dense(dimension, len(items), "Only complete bases can be read for so many photons.")
    if not is_exact:
        check_takes_allowances(dimension, len(items))
    check_memory("This set of projectors", 64 * len(items) * dimension**2)
    longest = max(item.exposure for item in items)
    vectors = {
        item.label: math.sqrt(item.exposure / longest) * functools.reduce(np.kron, item.kets)
        for item in items
    }
    setting = Projectors.of(vectors, "coincidences").allowing(intensity_error, accidentals)
    tables = Explicit({setting.name: {item.label: item.count for item in items}})
    note = (
        "The projectors do not form complete bases with equal exposure, so the counts are "
        "conditioned on their grand total; the intensity is taken as constant throughout."
    )
    if not is_exact:
        note = (
            "The counts are conditioned on their grand total; the intensity is taken as constant "
            "throughout, apart from any intensity_error."
        )
    return annotated(Counts(tables, settings=[setting]), notes=[note])


def _complete_bases(items: list[Projection]) -> list[tuple[Measurement, dict[str, int]]]:
    """The product bases that the projectors split into, or nothing if any is incomplete."""
    if any(len(ket) != 2 for item in items for ket in item.kets):
        return []
    axes: dict[bytes, Array] = {}
    groups: dict[bytes, dict[str, list[Projection]]] = {}
    for item in items:
        vectors = np.array([bloch_vector(ket) for ket in item.kets])
        rounded = vectors.round(_DIGITS)
        # Outcome 0 is the end of the axis whose first non-zero coordinate is positive.
        signs = np.sign(rounded[np.arange(len(rounded)), (rounded != 0).argmax(axis=1)])
        key = (rounded * signs[:, None] + 0.0).tobytes()  # adding 0.0 turns -0.0 into 0.0
        axes.setdefault(key, np.where(rounded == 0, 0, vectors) * signs[:, None])
        bits = "".join("0" if sign > 0 else "1" for sign in signs)
        groups.setdefault(key, {}).setdefault(bits, []).append(item)
    bases = []
    for number, (key, group) in enumerate(groups.items(), 1):
        times = [sum(item.exposure for item in same) for same in group.values()]
        if len(group) != 2 ** len(axes[key]) or not math.isclose(min(times), max(times)):
            return []
        setting = qubit_product(axes[key], name=f"basis {number}")
        table = {bits: sum(item.count for item in same) for bits, same in group.items()}
        bases.append((setting.renamed(setting.label or setting.name), table))
    return bases
