"""Plain data as JSON and back, led by its type annotations. Nothing in a file is ever run.

A dataclass or a named tuple becomes an object of its fields. One with a `kind` is told from its
siblings by that word. A class with `to_json` and `from_json` has a format of its own.
"""

import dataclasses
import types
from collections.abc import Callable, Iterator
from functools import cache
from typing import (
    Annotated,
    Any,
    Literal,
    TypeAlias,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np

from ._errors import (
    MAX_COUNT,
    InputError,
    check_array,
    check_choice,
    check_integer,
    check_number,
    show,
)
from ._types import UNSAVED, Array

Record = TypeVar("Record")


def complex_to_json(array: Array) -> Any:
    """Nested lists that end in [re, im] pairs."""
    return np.stack([array.real, array.imag], axis=-1).tolist()


def complex_from_json(name: str, value: Any) -> Array:
    pairs = check_array(name, value)
    if pairs.ndim < 2 or pairs.shape[-1] != 2:
        raise InputError(f"{name} must be nested lists that end in [re, im] pairs.")
    return pairs[..., 0] + 1j * pairs[..., 1]


def _any_array(entry: Any) -> Array:
    if isinstance(entry, dict):
        return complex_from_json("A complex array", entry["complex"])
    return check_array("An array", entry)


# A field that is a plain `Array` must be real: no bound holds for a complex weight.
ComplexArray: TypeAlias = Annotated[Array, _any_array]


def to_json(value: Any) -> Any:
    if hasattr(value, "to_json"):
        return value.to_json()
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        return {"complex": complex_to_json(value)} if np.iscomplexobj(value) else value.tolist()
    if fields := _fields(value.__class__):
        entry = {name: to_json(getattr(value, name)) for name in fields}
        return {"kind": value.kind} | entry if hasattr(value, "kind") else entry
    if dataclasses.is_dataclass(value):
        return {"kind": getattr(value, "kind", None)}
    return [to_json(item) for item in value] if isinstance(value, list | tuple) else value


def from_json(kind: Callable[..., Record], entry: Any, name: str = "") -> Record:
    """`name` is for messages. A missing field takes its default."""
    found: Record = _decoded(kind, entry, name or kind.__name__)
    return found


def _decoded(hint: Any, entry: Any, name: str) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        (other,) = (each for each in arguments if each is not types.NoneType)
        return None if entry is None else _decoded(other, entry, name)
    if origin is Annotated:  # with the function that reads it
        return arguments[1](entry)
    if origin is Literal:
        return check_choice(name, entry, arguments)
    if origin is tuple:
        return tuple(_decoded(arguments[0], item, name) for item in _of_type(list, entry, name))
    if hint == Array:
        return check_array(name, entry)
    if hint is float:
        return check_number(name, entry)
    if hint is int:
        return check_integer(name, entry, -MAX_COUNT, MAX_COUNT)
    if hint in (bool, str):
        return _of_type(hint, entry, name)
    if hasattr(hint, "from_json"):
        return hint.from_json(entry)
    entry = _of_type(dict, entry, name)
    if "kind" in entry:
        kinds = {each.kind: each for each in _family(hint) if "kind" in vars(each)}
        hint = kinds[check_choice(f"The kind of {name}", entry["kind"], tuple(kinds))]
    given = {key: own for key, own in _fields(hint).items() if key in entry}
    return hint(**{key: _decoded(own, entry[key], key) for key, own in given.items()})


def _of_type(wanted: type, entry: Any, name: str) -> Any:
    if not isinstance(entry, wanted):
        raise InputError(f"{name} must be a {wanted.__name__}; got {show(entry)}.")
    return entry


def _family(base: Any) -> Iterator[Any]:
    yield base
    for child in base.__subclasses__():
        yield from _family(child)


@cache
def _fields(kind: type) -> dict[str, Any]:
    """The type of each saved field, by its name."""
    if dataclasses.is_dataclass(kind):
        names = [f.name for f in dataclasses.fields(kind) if f.metadata != UNSAVED]
    else:
        names = getattr(kind, "_fields", [])
    hints = get_type_hints(kind, include_extras=True) if names else {}
    return {name: hints[name] for name in names}
