"""From what is typed after a flag to the argument that the library takes."""

from argparse import ArgumentTypeError
from collections.abc import Sequence
from typing import Any

from .._data.states.priors import Prior
from .._errors import InputError, show
from .._files import parse_json, read_bytes
from .._json import complex_from_json
from .._physics.measurements import setting_from_json
from .._plotting.axes import figure_format
from .._tasks.schemes import SCHEMES


def number(text: str) -> int | float:
    """Lets a count be written as 1e6; the library checks that it is whole."""
    return int(text) if text.isdecimal() else float(text)


def figure_file(name: str) -> str:
    try:
        figure_format(name)
    except ValueError:
        raise ArgumentTypeError("the name must end in .png, .pdf or .svg") from None
    return name


def _listed(values: Sequence[str]) -> list[str]:
    return [item.strip() for value in values for item in value.split(",") if item.strip()]


def numbers(values: Sequence[str]) -> Any:
    """One number, one for each setting, or NAME=NUMBER pairs."""
    pairs = [item.rpartition("=") for item in _listed(values)]
    try:
        found = [number(value) for _, _, value in pairs]
    except ValueError:
        raise ArgumentTypeError(
            f"takes numbers or NAME=NUMBER pairs; got {show(values)}."
        ) from None
    if any(name for name, _, _ in pairs):
        return {name: value for (name, _, _), value in zip(pairs, found, strict=True)}
    return found[0] if len(found) == 1 else found


def settings(values: Sequence[str]) -> Any:
    """A scheme, labels, or a file of definitions."""
    first = values[0]
    if len(values) == 1 and first in SCHEMES:
        return first
    if len(values) > 1 or not first.lower().endswith(".json"):
        return _listed(values)
    entries = parse_json(read_bytes(first), first)
    entries = entries.get("settings") if isinstance(entries, dict) else entries
    if not isinstance(entries, list):
        raise InputError(f'{first} must hold a list of settings, or an object with "settings".')
    return [setting_from_json(entry) for entry in entries]


def preparations(values: Sequence[str]) -> Any:
    """A scheme, product states, or a file of states by name."""
    first = values[0]
    if len(values) > 1 or not first.lower().endswith(".json"):
        return values if len(values) > 1 else first
    entries = parse_json(read_bytes(first), first)
    if not isinstance(entries, dict):
        raise InputError(f'{first} must hold states by name, as in {{"a": [0, 0.6, 0.8]}}.')
    states = {}
    for name, entry in entries.items():
        is_complex = isinstance(entry, dict) and list(entry) in (["ket"], ["matrix"])
        what = f"The input {show(name)}"
        states[name] = complex_from_json(what, *entry.values()) if is_complex else entry
    return states


def columns(pairs: Sequence[str]) -> dict[str, Any]:
    found: dict[str, list[int | str]] = {}
    for item in pairs:
        role, equals, heading = item.partition("=")
        if not equals:
            raise ArgumentTypeError(f"takes ROLE=HEADING pairs; got {show(item)}.")
        found.setdefault(role, []).append(int(heading) if heading.isdecimal() else heading)
    return found


def heralds(pairs: Sequence[str]) -> dict[int | str, int]:
    found: dict[int | str, int] = {}
    for item in _listed(pairs):
        herald, _, bit = item.rpartition("=")
        key = int(herald) if herald.isdecimal() else herald
        if not herald or bit not in ("0", "1") or key in found:
            raise ArgumentTypeError(
                f"takes QUBIT=BIT pairs such as 2=1, each once; got {show(item)}."
            )
        found[key] = int(bit)
    return found


def fidelity_priors(pairs: Sequence[Sequence[str]]) -> list[Prior]:
    return [Prior.fidelity(target, at_least=numbers([least])) for target, least in pairs]


def sector_priors(pairs: Sequence[Sequence[str]]) -> list[Prior]:
    return [Prior.sector(observable, numbers([value])) for observable, value in pairs]
