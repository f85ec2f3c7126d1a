"""Counts from Cirq's results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...._errors import InputError, show, show_some
from ...._quantum.data.counts import Counts
from ...._quantum.data.leakage import Leakage
from ...._quantum.measurements.base import Measurement
from ...._quantum.measurements.setting import SettingsLike
from ...._types import SdkObject
from ..collector import Collector
from ..digits import count_digit_rows, digit_counts
from ..heralds import Postselect
from ..tags import CIRQ_PREFIX, cirq_tag
from .keys import frame_keys, frame_result, is_frame, state_keys
from .saved import is_cirq_json, saved_result


def from_cirq(
    data: SdkObject,
    *,
    settings: SettingsLike | None = None,
    key: str | Sequence[str] | None = None,
    qubits: Sequence[int] | None = None,
    postselect: Postselect | None = None,
    leakage: Leakage | None = None,
) -> Counts:
    """Counts from Cirq. Qubit 0 is the first letter of a label and the first qubit measured.

    Parameters
    ----------
    data
        The results of circuits made by `measurement_circuits`, or a dict from each setting to its
        `Result`, `result.data`, histogram or array of measurements.
    settings
        As in `Counts`.
    key
        The measurement key, or keys in order, that hold the qubits.
    qubits
        As in `Counts`.
    postselect
        Keep only the shots in which each herald has its value. A herald is a qubit, as in
        `{2: 1}`, or a measurement key, as in `{"herald": 1}` or `{"flags": [1, 0]}`.
    leakage
        "fail" or "drop", for outcomes with a level above 1. See `Counts`.

    Returns
    -------
    Counts
        With qubit 0 on the left.

    Examples
    --------
    >>> import cirq
    >>> a, b = cirq.LineQubit.range(2)
    >>> circuit = cirq.Circuit(cirq.X(a), cirq.measure(a, b, key="m"))
    >>> result = cirq.Simulator(seed=1).run(circuit, repetitions=100)
    >>> qe.from_cirq({"ZZ": result}).to_dict()
    {'ZZ': {'10': 100}}
    """
    collector = Collector(settings, postselect, leakage=leakage, knows_leaks=True)
    if isinstance(data, Mapping) and not is_cirq_json(data):
        _add_labelled(collector, data, [key] if isinstance(key, str) else key)
    elif key is not None:
        raise InputError("key applies only to a dict of labels.")
    else:
        results = cirq_results(data)
        _check_one_point(results)
        for result in results:
            _add_result(collector, None, result, None)
    return collector.finish(qubits)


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
            "give the results of one point. If the parameters only choose the basis, give each "
            "setting the measurements[key] of its result."
        )


def _add_labelled(collector: Collector, data: Mapping[Any, Any], keys: Any) -> None:
    _check_one_point([value for value in data.values() if hasattr(value, "records")])
    seen = []
    for setting, value in collector.labelled(data):
        if is_frame(value):
            seen.append(frame_result(value))
            _add_result(collector, setting, seen[-1], frame_keys(collector, setting, value, keys))
            continue
        if _holds_results(value):
            results = cirq_results(value)
            _check_one_point(results)
            for result in results:
                _add_result(collector, setting, result, keys)
            seen += results
            continue
        collector.refuse_named_heralds(f"the data of {show(setting.name)} have no keys")
        if isinstance(value, Mapping):
            collector.add(setting, digit_counts(collector, setting, value))
        else:
            what = f"The measurements of {show(setting.name)}"
            collector.add(setting, count_digit_rows(what, value))
    if _differ(seen):
        collector.doubt(
            "The settings were run with different parameters. The interval holds only if those "
            "choose the basis, and leave the state as it is."
        )
    if keys is not None and not seen:
        collector.doubt("Histograms and arrays have no measurement keys, so key was not used.")


def _add_result(collector: Collector, setting: Measurement | None, result: Any, keys: Any) -> None:
    records, heralds = result.records, collector.heralds
    tagged = [name for name in records if name.startswith(CIRQ_PREFIX)]
    tag = cirq_tag(tagged[0]) if len(tagged) == 1 else None
    if tag is not None:
        if setting is not None and (setting.name != tag.setting.name or keys not in (None, tagged)):
            raise InputError(
                f"The result given as {show(setting.name)} comes from the circuit for "
                f"{show(tag.setting.name)}. Pass such results without a dict or key."
            )
        setting, keys = tag.setting, tagged
    elif setting is None:
        raise InputError(
            "A result does not say what was measured, as those of measurement_circuits do. "
            "Give a dict from each setting to its result, as in {'XZ': result}."
        )
    present = [name for name in records if name not in heralds.by_name]
    keys = state_keys(collector, setting, present, keys)
    others = {name: digits.shape[2] for name, digits in records.items() if name not in keys}
    wanted = heralds.wanted(f"the result of {show(setting.name)}", others)
    if tag and (pooled := [name for name in others if name not in heralds.by_name]):
        collector.note(
            f"The shots were added up whatever {show_some(pooled)} read, so the result is about "
            "the average state. To keep the shots with one value, use postselect."
        )
    used = [*keys, *heralds.by_name]
    if any(records[name].shape[1] != 1 for name in used):
        raise InputError(f"A key of {show(setting.name)} is measured more than once a shot.")
    rows = np.hstack([records[name][:, 0] for name in used])
    table = count_digit_rows(f"The measurements of {show(setting.name)}", rows)
    collector.add(setting, table, wanted, tag)
