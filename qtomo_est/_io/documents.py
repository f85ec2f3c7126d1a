"""The layouts of nested data, whether they came as JSON, YAML or npz."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._errors import InputError, check_choice, check_number, is_real, show, show_some
from .._quantum.counts import ORDERS, Counts
from .._quantum.photons import CIRCULAR
from .._quantum.settings import Setting, as_settings, setting_from_json
from .headers import ROLES
from .kwiat import read_kwiat_json
from .spelling import dense_labels, is_polarisation, looks_like_setting, outcome_text
from .tables import read_table, record_rows
from .tally import Options, Tally
from .text import clean, keyword, located, number

_VALUES = ("counts", "frequency", "expectation", "outcome")
_CONTAINERS = ("data", "results", "measurements", "records")
_DECLARATIONS = {"bit_order": ORDERS, "label_order": ORDERS, "circular": CIRCULAR}
_LISTS = list | np.ndarray


def read_document(document: Any, options: Options, *, untyped: bool = False) -> Counts:
    """`untyped` says that 10 may have been meant as text, as in YAML."""
    if isinstance(document, list) and document:
        if all(isinstance(row, list) for row in document):
            return read_table(document, options)
        return read_table(record_rows(document), options, unit="Record")
    if not isinstance(document, dict) or not document:
        raise InputError(f"Expected counts such as {{'XZ': {{'01': 5}}}}; got {show(document)}.")
    words = {keyword(key): key for key in document}
    if "measurementstates" in words:
        return read_kwiat_json(document, options)
    if "zbasiscounts" in words and "phasescan" in words:
        _take_declarations(document, options)
        scan = document[words["phasescan"]]
        return _read_parity_scan(document[words["zbasiscounts"]], scan, options)
    fields = _fields(document, options)
    role = next((role for role in (*_VALUES, "data") if role in fields), None)
    if role is None:
        _take_declarations(document, options)
        declared = set(map(keyword, _DECLARATIONS))
        if "shots" in fields:
            _take_shots(document[fields["shots"]], options)
        body = {
            key: value
            for key, value in document.items()
            if keyword(key) not in declared and key != fields.get("shots")
        }
        return _read_mapping(body, "", options, untyped)
    if strays := [
        key for key in document if key not in fields.values() and _has_data(key, document)
    ]:
        raise InputError(f"{show_some(strays)} stand beside {show(fields[role])}. Move them in.")
    others = document.get(fields.get("data", ""))
    if role != "data" and isinstance(others, dict) and any(map(looks_like_setting, others)):
        raise InputError(f"{show(fields[role])} and {show(fields['data'])} could each hold data.")
    _take_declarations(document, options)
    return _read_envelope(document, fields, role, options, untyped)


def _has_data(key: str, document: dict[str, Any]) -> bool:
    return looks_like_setting(key) and not isinstance(document[key], str)


def _fields(document: dict[str, Any], options: Options) -> dict[str, str]:
    """The key that plays each role."""
    fields: dict[str, str] = {}
    chosen = {role: items[0] for role, items in (options.columns or {}).items()}
    chosen = {role: key for role, key in chosen.items() if key in document}
    for key, value in document.items():
        word = keyword(key)
        role = "data" if word in _CONTAINERS else ROLES.get(word)
        if role in (*_VALUES, "data") and (
            set(chosen) & set(_VALUES[:3]) or not isinstance(value, dict | _LISTS)
        ):
            role = role if role == "outcome" and isinstance(value, _LISTS) else None
        if role is None or role in chosen or key in options.settings or key in chosen.values():
            continue
        if fields.setdefault(role, key) != key:
            raise InputError(
                f"{show(fields[role])} and {show(key)} could each hold the {role}. "
                "Choose with columns."
            )
    return fields | chosen


def _take_declarations(document: dict[str, Any], options: Options) -> None:
    for name, choices in _DECLARATIONS.items():
        for key in (key for key in document if keyword(key) == keyword(name)):
            value = check_choice(name, document[key], choices)
            if getattr(options, name) not in (None, value):
                raise InputError(f"The file declares {name} {value!r}, but the option differs.")
            setattr(options, name, value)
    # Remarks are often one level down, under a key such as "metadata".
    remarks = [
        value
        for key, value in document.items()
        if isinstance(value, dict) and keyword(key) not in _CONTAINERS
    ]
    options.check_order_hints(key for key in document if keyword(key) != "labelorder")
    options.check_order_hints(key for remark in remarks for key in remark if not key.isdigit())


def _take_shots(shots: Any, options: Options) -> None:
    if isinstance(shots, dict):
        shots = {Tally(options).name(name): number(cell) for name, cell in shots.items()}
    elif shots is not None:
        shots = number(shots)
    if None not in (shots, options.shots) and shots != options.shots:
        raise InputError(f"The file has shots {show(shots)}, but the option differs.")
    options.shots = options.shots if shots is None else shots


def _define(entries: Any, options: Options) -> list[str]:
    """Take the file's definitions, unless the caller has given those names."""
    if isinstance(entries, dict):
        settings = as_settings(entries)
    else:
        items = list(entries) if isinstance(entries, _LISTS) else [entries]
        settings = as_settings([setting_from_json(item) for item in items]) if items else ()
    for setting in settings:
        options.settings.setdefault(setting.name, setting)
    return [setting.name for setting in settings]


def _read_envelope(
    document: dict[str, Any], fields: dict[str, str], role: str, options: Options, untyped: bool
) -> Counts:
    """Data under a key such as "counts", with their settings and shots beside them."""
    data, names = document[fields[role]], document.get(fields.get("setting", ""))
    shots = document.get(fields.get("shots", ""))
    if not isinstance(shots, _LISTS):
        _take_shots(shots, options)
    listed = isinstance(data, _LISTS)
    if listed and len(data) and isinstance(data[0], dict) and _is_record(data[0], options):
        if names is not None:
            _define(names, options)
        return read_table(record_rows(list(data)), options, unit="Record")
    if listed and isinstance(names, _LISTS):
        if any(isinstance(name, dict) for name in names[:1000]):
            document = document | {fields["setting"]: _define(names, options)}
        return read_table(_column_rows(document, fields[role]), options, unit="Entry")
    if isinstance(shots, _LISTS):
        raise InputError("shots must be one number, or an object with one for each setting.")
    if "exposure" in fields:
        raise InputError("Give exposures in a list of records, each with its own projector.")
    tally = Tally(options)
    if isinstance(names, str):
        _add(tally, tally.name(names), data, role, untyped)
        return tally.finish()
    if names is not None:
        # A bare label defines nothing, and would hide that only its eigenvalue was recorded.
        plain = isinstance(names, _LISTS)
        _define([n for n in names if not isinstance(n, str)] if plain else names, options)
    if isinstance(data, dict):
        if role == "data":
            return read_document(data, options, untyped=untyped)
        return _read_mapping(data, role, options, untyped)
    nested = listed and len(data) and isinstance(data[0], dict | _LISTS)
    groups = data if nested else [data]
    if len(groups) != len(options.settings):
        raise InputError(
            f"{show(fields[role])} holds {len(groups)} list(s) but names no settings. Give as "
            "many in settings, in the same order; 'random' is the randomized scheme, 0 = pass."
        )
    for name, group in zip(options.settings, groups, strict=True):
        _add(tally, name, group, role, untyped)
    return tally.finish()


def _is_record(entry: dict[str, Any], options: Options) -> bool:
    return bool(options.columns) or any(keyword(key) in ROLES for key in entry)


def _column_rows(document: dict[str, Any], key: str) -> Iterator[list[Any] | tuple[Any, ...]]:
    size = len(document[key])
    columns = {}
    for name, values in document.items():
        if isinstance(values, _LISTS) and len(values) == size:
            columns[name] = values
        elif isinstance(values, _LISTS) and keyword(name) in ROLES:
            raise InputError(f"{show(name)} has {len(values)} entries, but {show(key)} has {size}.")
    yield list(columns)
    for start in range(0, size, 2**14):
        parts = [values[start : start + 2**14] for values in columns.values()]
        yield from zip(*(p if isinstance(p, list) else p.tolist() for p in parts), strict=True)


def _read_mapping(data: dict[str, Any], role: str, options: Options, untyped: bool) -> Counts:
    tally = Tally(options)
    flat = not any(isinstance(value, dict | _LISTS) for value in data.values())
    if flat and data and _are_outcomes(data, options):
        _add(tally, tally.only_setting(), data, role, untyped)
        return tally.finish()
    for key, value in data.items():
        name = tally.name(key)
        if isinstance(value, dict | _LISTS):
            _add(tally, name, value, role, untyped)
        elif is_polarisation(name) and role in ("", "counts"):
            tally.add_projector(name, value)
        elif role in ("", "expectation") and (tally.setting(name) or dense_labels([name])):
            tally.add_expectation(name, value)
        else:
            raise InputError(
                f"{show(key)} must map outcomes to counts, as in {{'XZ': {{'01': 5}}}}; got "
                f"{show(value)}. To keep other keys in the file, put the data under 'counts'."
            )
    return tally.finish()


def _are_outcomes(data: dict[str, Any], options: Options) -> bool:
    if any(set(data) <= set(s._outcomes or ()) for s in options.settings.values()):
        return True
    return all(re.fullmatch(r"[-+\d ]+|0x\w+", outcome_text(key)) for key in data)


def _add(tally: Tally, name: str, value: Any, role: str, untyped: bool) -> None:
    """The data of one setting, as a table, a list, or an object that says which it is."""
    shots, setting = None, tally.setting(name)
    if isinstance(value, dict) and not (setting and set(value) <= set(setting._outcomes or ())):
        words = {ROLES.get(keyword(key)): key for key in value if not key.isdigit()}
        if inner := next((r for r in _VALUES if r in words), None):
            tally.options.check_order_hints(value)
            roles = [ROLES.get(keyword(key)) for key in value]
            if roles.count(inner) > 1 or any(outcome_text(key).isdigit() for key in value):
                raise InputError(
                    f"{show(name)} holds more than one set of data: {show_some(value)}."
                )
            role, shots, value = inner, value.get(words.get("shots")), value[words[inner]]
    if role == "expectation":
        tally.add_expectation(name, value, shots)
    elif not isinstance(value, dict | _LISTS):
        raise InputError(
            f"The data of {show(name)} must be an object or a list; got {show(value)}."
        )
    elif isinstance(value, dict):
        with located(f"Setting {show(name)}"):
            tally.add_table(name, value, shots, fraction=role == "frequency")
    elif len(value) and all(isinstance(run, dict) for run in value):
        for run in value:
            _add(tally, name, run, role, untyped)
    elif role == "outcome" or (role in ("", "data") and _are_shots(value)):
        if shots is not None and tally.shots(name, shots) != len(value):
            raise InputError(f"{show(name)} lists {len(value)} outcomes, but has {shots} shots.")
        tally.add_shots(name, value)
    else:
        width = setting._qubits if setting and untyped and not role else None
        if width and all(re.fullmatch(f"[01]{{{width}}}", clean(item)) for item in value):
            raise InputError(
                f"The list of {show(name)} may be counts or single shots. Put it under the key "
                "'counts' or 'outcomes'."
            )
        tally.add_table(name, value, shots, fraction=role == "frequency")


def _are_shots(values: Any) -> bool:
    """Whether a list cannot be one count for each outcome."""
    if isinstance(values, np.ndarray):
        return (
            values.ndim > 1 or values.dtype.kind in "bU" or _are_signs(np.unique(values).tolist())
        )
    return not all(map(is_real, values)) or _are_signs(values)


def _are_signs(values: Any) -> bool:
    return set(values) in ({-1}, {-1, 1})


def _read_parity_scan(populations: Any, scan: Any, options: Options) -> Counts:
    """Populations in Z, and at each phase φ every qubit measured in cos φ X + sin φ Y."""
    if not isinstance(populations, dict) or not populations or not isinstance(scan, list):
        raise InputError("z_basis_counts must be an object of counts, and phase_scan a list.")
    tally = Tally(options)
    if options.bit_order is None:
        options.bit_order = "q0-right"
        tally.notes.append("This layout comes from Qiskit, so qubit 0 was read as the last bit.")
    size = len(outcome_text(next(iter(populations))).replace(" ", ""))
    tally.add_table("Z" * size, populations)
    for position, point in enumerate(scan, 1):
        with located(f"Point {position} of phase_scan"):
            if not isinstance(point, dict) or not isinstance(point.get("counts"), dict):
                raise InputError("It must be an object with phase_radians and counts.")
            phase = check_number("phase_radians", point.get("phase_radians"))
            axis = math.cos(phase), math.sin(phase), 0
            setting = Setting.product([axis] * size, name=f"phase {phase:.6f}")
            if not options.settings.setdefault(setting.name, setting)._same(setting):
                raise InputError(f"Two different settings are called {show(setting.name)}.")
            tally.add_table(setting.name, point["counts"])
    return tally.finish()
