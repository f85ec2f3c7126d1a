"""The package's one error and one warning, and the argument checks that raise the error."""

import difflib
import importlib
import inspect
import math
import numbers
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from ._types import Array, Seed

# Counts are summed in doubles, which hold integers exactly to 9e15.
MAX_COUNT = 10**15
MAX_BYTES = 4 * 2**30
_MAX_INDEX = 10_000  # of a qubit or a classical bit

Choice = TypeVar("Choice", bound=str)


class InputError(ValueError):
    """The input is malformed, too large, or would void the guarantee."""


class QtomoWarning(UserWarning):
    """A result was returned, but something about it needs your attention."""


_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Within the block, and in this thread only, `warn` adds to the list instead."""
    messages: list[str] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


def warn(message: str) -> None:
    """Issue a warning that points at the first caller outside the package."""
    if (collected := _COLLECTED.get()) is not None:
        collected.append(message)
        return
    root = os.path.dirname(__file__) + os.sep
    frame, level = inspect.currentframe(), 1
    while (
        frame is not None and frame.f_back is not None and frame.f_code.co_filename.startswith(root)
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, QtomoWarning, stacklevel=level)


def optional_module(name: str, extra: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"This needs {name}. Run: pip install 'qtomo_est[{extra}]'") from None


def show(value: object, limit: int = 60) -> str:
    """A repr short enough for a message, with control characters escaped."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and value.bit_length() > 200:
        return f"an integer of {value.bit_length()} bits"
    text = " ".join(repr(value).split("\n"))
    return text if len(text) <= limit else f"{text[: limit - 4]}...{text[-1]}"


def show_some(values: Iterable[object], limit: int = 5) -> str:
    items = list(values)
    more = f" and {len(items) - limit} more" if len(items) > limit else ""
    return ", ".join(show(item, 40) for item in items[:limit]) + more


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def printable(text: str, limit: int = 200) -> str:
    """Users' text for a terminal: no control characters, and of bounded length."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[: limit + 1])
    return text if len(text) <= limit else text[: limit - 3] + "..."


def is_real(value: object) -> bool:
    if type(value) in (int, float):  # far quicker to tell
        return True
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def check_choice(name: str, value: Any, choices: Sequence[Choice]) -> Choice:
    if isinstance(value, str) and value in choices:
        return choices[choices.index(value)]
    close = difflib.get_close_matches(value, choices, 1) if isinstance(value, str) else []
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"{name} must be one of {show_some(choices, 20)}; got {show(value)}.{hint}")


def check_number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, closed: bool = False
) -> float:
    """A finite number between low and high, which only `closed` lets it equal."""
    value = value.item() if isinstance(value, np.generic) else value
    if is_real(value) and abs(value) < 1e300:
        number = float(value)
        if low <= number <= high if closed else low < number < high:
            return number
    if high < math.inf:
        wanted = f"in [{low:g}, {high:g}]" if closed else f"strictly between {low:g} and {high:g}"
    elif low > -math.inf:
        wanted = f"of at least {low:g}" if closed else f"above {low:g}"
    else:
        wanted = "that is finite"
    raise InputError(f"{name} must be a number {wanted}; got {show(value)}.")


def check_confidence(value: Any) -> float:
    if is_real(value) and 1 < value < 100:
        raise InputError(
            f"confidence_level must be strictly between 0 and 1; got {show(value)}. "
            f"For {value:g}%, write {value / 100:g}."
        )
    return check_number("confidence_level", value, 0, 1)


def check_integer(name: str, value: Any, low: int = 1, high: int = MAX_COUNT) -> int:
    value = value.item() if isinstance(value, np.generic) else value
    if is_real(value) and low <= value <= high and value == int(value):
        return int(value)
    raise InputError(f"{name} must be a whole number from {low} to {high:.15g}; got {show(value)}.")


def check_array(name: str, value: Any, dtype: type = float) -> Array:
    """A fresh array of finite numbers."""
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufc" or (dtype is float and np.any(array.imag)):
            raise TypeError
        array = np.array(array.real if dtype is float else array, dtype=dtype)
    except (TypeError, ValueError, OverflowError):
        kind = "real numbers" if dtype is float else "numbers"
        raise InputError(
            f"{name} must be a rectangular array of {kind}; got {show(value)}."
        ) from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} contains NaN or infinity.")
    return array


def as_matrix(name: str, value: Any) -> Array:
    """A complex array from an array or a qutip Qobj."""
    return check_array(name, value.full() if hasattr(value, "full") else value, complex)


def check_indices(name: str, values: Any, size: int = _MAX_INDEX) -> list[int]:
    if isinstance(values, str | set | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of indices, such as [0, 2]; got {show(values)}.")
    indices = [check_integer(f"Each of {name}", value, 0, size - 1) for value in values]
    if not indices or len(set(indices)) < len(indices):
        raise InputError(f"{name} must list one or more indices, each once; got {show(indices)}.")
    return indices


def check_rng(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be a non-negative integer or a numpy Generator; got {show(rng)}."
        ) from None


def check_memory(what: str, size: float, advice: str = "") -> None:
    """Refuse work of `size` bytes before it is allocated."""
    if size <= MAX_BYTES:
        return
    digits = math.log10(size) - 30 * math.log10(2)  # size may be an integer beyond any float
    amount = f"{10**digits:,.0f}" if digits < 9 else f"1e{digits:.0f}"
    raise InputError(
        f"{what} is too large: it would need about {amount} GiB of memory, "
        f"and the limit is {MAX_BYTES // 2**30} GiB. {advice}".strip()
    )
