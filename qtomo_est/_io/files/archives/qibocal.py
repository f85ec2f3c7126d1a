"""The data.npz of qibocal's state tomography of one qubit or of a pair.

An array is named in JSON by its target and bases, as '[0, 1, "X", "Z"]' or '["A1", "X"]'.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._data.counts import Counts
from ...._errors import InputError, is_real, show, show_some
from ..options import ReadOptions
from ..recorder import Recorder
from ..text.cells import choose_part, located

_MAX_NAME = 200


@dataclass(frozen=True)
class _Name:
    target: str  # the qubits of the device, as "0,1"
    label: str


def _parse_name(name: str) -> _Name | None:
    try:
        parts = json.loads(name[:_MAX_NAME])
    except ValueError:
        return None
    if not isinstance(parts, list) or len(parts) not in (2, 4):
        return None
    qubits, bases = parts[: len(parts) // 2], parts[len(parts) // 2 :]
    if not all(basis in ("X", "Y", "Z") for basis in bases):
        return None
    return _Name(",".join(map(str, qubits)), "".join(bases))


def is_qibocal(arrays: Mapping[str, Any]) -> bool:
    fielded = all(isinstance(value, dict) for value in arrays.values())
    return bool(arrays) and fielded and all(map(_parse_name, arrays))


def read_qibocal(arrays: Mapping[str, Any], options: ReadOptions) -> Counts:
    if "q0-right" in (options.bit_order, options.label_order):
        raise InputError("qibocal has the first qubit of a pair on the left. Reorder with qubits.")
    options.bit_order = options.label_order = "q0-left"
    names = {key: name for key in arrays if (name := _parse_name(key))}
    target = _choose_target(list(dict.fromkeys(name.target for name in names.values())), options)
    recorder = Recorder(options)
    for key, name in names.items():
        if name.target == target:
            with located(f"The array {show(key)}"):
                _add(recorder, name.label, arrays[key])
    if "," in target:
        options.note(f"Qubits 0 and 1 are the device's {target.replace(',', ' and ')}.")
    return recorder.finish()


def _choose_target(targets: list[str], options: ReadOptions) -> str:
    options.used.add("sheet")
    if options.sheet is not None:
        return choose_part(options.sheet, targets, "target")
    if len(targets) > 1:
        raise InputError(
            f"It holds the targets {show_some(targets)}. Choose one, as in sheet={targets[0]!r}."
        )
    return targets[0]


def _add(recorder: Recorder, label: str, fields: dict[str, Any]) -> None:
    if "frequencies" in fields:  # counts, in spite of their name
        recorder.add_table(label, np.ravel(fields["frequencies"]))
    elif "excited_state_rate" in fields and len(label) == 1:
        for rate in np.ravel(fields["excited_state_rate"]).tolist():
            if not is_real(rate):
                raise InputError(f"excited_state_rate must be a number; got {show(rate)}.")
            recorder.add_table(label, {"0": 1 - rate, "1": rate}, fraction=True)
    else:
        raise InputError(
            f"It has the fields {show_some(fields)}, and neither frequencies nor "
            "excited_state_rate."
        )
