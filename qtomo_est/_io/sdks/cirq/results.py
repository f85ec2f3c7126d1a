"""Counts from Cirq's results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...._data.counts import Counts
from ...._data.selection import Leakage
from ...._data.setting import SettingsLike
from ...._data.sweep import By, Sweep, reads_sweeps
from ...._errors import InputError, show
from ...._physics.measurements.base import Measurement
from ...._types import Array, SdkObject
from ..digits import table_of
from ..labels import labelled
from ..sweeps import cirq_points, sweep_of
from ..tags import check_given_as, cirq_tag, tagged_keys, untagged
from ..tally import Postselect, SdkTally
from .keys import frame_keys, frame_records, is_frame, state_keys
from .saved import is_cirq_json, saved_result


@reads_sweeps
def from_cirq(
    data: SdkObject,
    *,
    by: By | None = None,
    settings: SettingsLike | None = None,
    key: str | Sequence[str] | None = None,
    qubits: Sequence[int] | None = None,
    postselect: Postselect | None = None,
    leakage: Leakage | None = None,
) -> Counts | Sweep:
    """Counts from Cirq. Qubit 0 is the first letter of a label and the first qubit measured.

    Parameters
    ----------
    data
        The results of circuits made by `measurement_circuits`, or a dict from each setting to its
        `Result`, `result.data`, histogram or array of measurements.
    by
        For the results of `run_sweep`: the name of its parameter, or a list of them.
    settings, qubits
        As in `Counts`.
    key
        The measurement key, or keys in order, that hold the qubits.
    postselect
        Keep only the shots in which each herald has its value. A herald is a qubit, as in
        `{2: 1}`, or a measurement key, as in `{"herald": 1}` or `{"flags": [1, 0]}`.
    leakage
        "fail" or "drop", for outcomes with a level above 1. See `Counts`.

    Returns
    -------
    Counts or Sweep
        With qubit 0 on the left. A `Sweep` if you give `by`.

    Examples
    --------
    >>> import cirq
    >>> a, b = cirq.LineQubit.range(2)
    >>> circuit = cirq.Circuit(cirq.X(a), cirq.measure(a, b, key="m"))
    >>> result = cirq.Simulator(seed=1).run(circuit, repetitions=100)
    >>> qe.from_cirq({"ZZ": result}).to_dict()
    {'ZZ': {'10': 100}}
    """
    if by is not None:
        kept = {"qubits": qubits, "postselect": postselect, "leakage": leakage}
        read = partial(from_cirq, settings=settings, key=key, **kept)
        is_labelled = isinstance(data, Mapping) and not is_cirq_json(data)
        points = cirq_points(data if is_labelled else {None: data}, by, cirq_results)
        return sweep_of(by, points, read)
    tally = SdkTally(settings, postselect, leakage)
    if isinstance(data, Mapping) and not is_cirq_json(data):
        _add_labelled(tally, data, [key] if isinstance(key, str) else key)
    elif key is not None:
        raise InputError("key applies only to a dict of labels.")
    else:
        results = cirq_results(data)
        _check_one_point(results)
        for result in results:
            _add_result(tally, None, result.records, None)
    return tally.heralded(qubits)


def cirq_results(data: Any) -> list[Any]:
    """The results in any nesting of lists."""
    if hasattr(data, "records"):
        return [data]
    if is_cirq_json(data):
        return [saved_result(data)]
    if not isinstance(data, list | tuple):
        raise InputError(f"Expected Cirq results, or a dict of them by setting; got {show(data)}.")
    return [result for item in data for result in cirq_results(item)]


def _holds_results(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and _holds_results(value[0])
    return hasattr(value, "records") or is_cirq_json(value)


def _differ(results: list[Any]) -> bool:
    return any(result.params != results[0].params for result in results)


def _check_one_point(results: list[Any]) -> None:
    if _differ(results):
        raise InputError(
            "The results have different parameters. The points of a sweep are different states: "
            "name the parameters in by. If they only choose the basis, give each "
            "setting the measurements[key] of its result."
        )


def _add_labelled(tally: SdkTally, data: Mapping[Any, Any], keys: Any) -> None:
    _check_one_point([value for value in data.values() if hasattr(value, "records")])
    seen, has_keys = [], False
    for setting, value in labelled(tally, data):
        if _holds_results(value):
            results = cirq_results(value)
            _check_one_point(results)
            for result in results:
                _add_result(tally, setting, result.records, keys)
            seen += results
        elif is_frame(value, keys):
            has_keys = True
            columns = frame_keys(tally, setting, value, keys)
            _add_result(tally, setting, frame_records(value), columns)
        else:
            tally.add_run(setting, table_of(tally, setting, value, levels=True))
    if _differ(seen):
        tally.doubt(
            "The settings were run with different parameters. The interval holds only if those "
            "choose the basis, and leave the state as it is."
        )
    if keys is not None and not seen and not has_keys:
        tally.doubt("Histograms and arrays have no measurement keys, so key was not used.")


def _add_result(
    tally: SdkTally, setting: Measurement | None, records: Mapping[str, Array], keys: Any
) -> None:
    if (tag := cirq_tag(records)) is not None:
        if setting is not None:
            check_given_as(tag, setting, chooses_bits=keys not in (None, tagged_keys(records)))
        setting, keys = tag.setting, tagged_keys(records)
    elif setting is None:
        raise untagged("A result")
    keys = state_keys(tally, setting, [name for name in records if name not in tally.heralds], keys)
    others = {name: digits.shape[2] for name, digits in records.items() if name not in keys}
    wanted = tally.wanted(setting, others, tag)
    used = [records[name] for name in (*keys, *tally.heralds)]
    if any(digits.shape[1] != 1 for digits in used):
        raise InputError(f"A key of {show(setting.name)} is measured more than once a shot.")
    rows = np.hstack([digits[:, 0] for digits in used])
    table = table_of(tally, setting, rows, levels=True)
    tally.check_is_new(setting, table, hash(rows.tobytes()))
    tally.add_run(setting, table, wanted, tag)
