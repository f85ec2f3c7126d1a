"""Bounded reads, atomic writes, and the envelope of every file that the package saves."""

import contextlib
import csv
import io
import json
import math
import os
import re
import shutil
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from ._errors import InputError, show
from ._types import Array, PathLike

MAX_FILE_BYTES = 2**30
MAX_NESTING = 64
_EXACT_INTEGERS = 2**53  # up to here a double holds every integer
_INTEGER_KEYS = {"format_version", "shots", "total_shots", "start", "draws", "all_draws", "dims"}
_DAMAGED = "{where} is a damaged {kind} file: {reason}. Make it again."
# What code raises on values of the wrong type, shape or size.
_OF_DAMAGE = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, MemoryError)
_MINUS_ZERO = re.compile(r"-0[^.0-9]")
_NOT_JSON = (".csv", ".tsv", ".xlsx", ".npy", ".npz", ".yaml", ".yml", ".pdf", ".png", ".svg")


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise InputError(f"Expected the name of a file; got {show(path)}.")
    return Path(path)


def check_size(what: object, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{what} is larger than the limit of {limit // 2**20} MiB.")


def too_deep(what: str) -> InputError:
    return InputError(f"{what} is nested deeper than the limit of {MAX_NESTING} levels.")


def read_stream(stream: Any, name: object) -> Any:
    """All its bytes or text. Pipes and devices report no size, so it is counted while reading."""
    chunks, size = [], 0
    while chunk := stream.read(2**24):
        chunks.append(chunk)
        size += len(chunk)
        check_size(name, size, MAX_FILE_BYTES)
    return chunks[0][:0].join(chunks) if chunks else b""


def read_bytes(path: PathLike) -> bytes:
    file = as_path(path)
    try:
        check_size(path, file.stat().st_size, MAX_FILE_BYTES)
        with file.open("rb") as stream:
            return read_stream(stream, path)
    except OSError as error:
        raise InputError(f"Cannot read {show(str(path), 200)}: {error.strerror}.") from None


def write_bytes(path: PathLike, content: bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old content."""
    file = Path(os.path.realpath(as_path(path)))
    draft = file.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if as_path(path).is_char_device() or as_path(path).is_fifo():
            as_path(path).write_bytes(content)
            return
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if file.is_file():
            shutil.copymode(file, draft)
        os.replace(draft, file)
    except OSError as error:
        raise InputError(f"Cannot write {show(str(path), 200)}: {error.strerror}.") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_csv(path: PathLike, rows: Iterable[Iterable[object]]) -> None:
    write_bytes(path, csv_text(rows).encode())


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    stream = io.StringIO()
    csv.writer(stream).writerows(map(_as_cell, row) for row in rows)
    return stream.getvalue()


def _as_cell(value: object) -> object:
    """A leading quote keeps a spreadsheet from running text as a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def npy_header(stream: IO[bytes], where: str) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The shape and type of the .npy array at which the stream stands."""
    try:
        first = np.lib.format.read_magic(stream) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(stream)
    except Exception:  # numpy's header parser raises several unrelated types
        raise InputError(f"{where} is not a NumPy .npy array.") from None
    return shape, dtype


def parse_npy(content: bytes, where: str) -> Array:
    """A .npy array, whose header is checked before anything is allocated. Never unpickles."""
    stream = io.BytesIO(content)
    shape, dtype = npy_header(stream, where)
    if dtype.hasobject:
        raise InputError(f"{where} holds pickled objects, which are never loaded. Save numbers.")
    if (
        min(shape, default=0) < 0
        or math.prod(shape) * dtype.itemsize > len(content) - stream.tell()
    ):
        raise InputError(f"{where} is cut short: its header promises the shape {shape}.")
    array: Array = np.load(io.BytesIO(content), allow_pickle=False)
    return array


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(
            f"The key {show(key)} is a duplicate, and one of the two would be lost. If they hold "
            "counts, add them up, or write a list of {'setting': ..., 'counts': ...} records."
        )
    return result


def _check_nesting(value: Any, where: str) -> None:
    level = [value]
    for _ in range(MAX_NESTING + 1):
        groups = [item.values() if isinstance(item, dict) else item for item in level]
        level = [
            child
            for group in groups
            if not isinstance(group, str | int | float | None)
            if not {dict, list}.isdisjoint(map(type, group))  # far quicker for a row of numbers
            for child in group
            if isinstance(child, dict | list)
        ]
        if not level:
            return
    raise too_deep(where)


def _signed_integer(text: str) -> float:
    """jq writes -0.0 as -0, and a checksum needs that sign."""
    return -0.0 if text == "-0" else int(text)


def _may_hold_minus_zero(content: str | bytes) -> bool:
    text = (
        content
        if isinstance(content, str)
        else content.decode(json.detect_encoding(content), "replace")
    )
    return _MINUS_ZERO.search(text) is not None


def parse_json(content: str | bytes, where: str) -> Any:
    try:
        value = json.loads(content, object_pairs_hook=unique_keys)
        if isinstance(value, dict) and "sha256" in value and _may_hold_minus_zero(content):
            value = json.loads(content, parse_int=_signed_integer)
    except RecursionError:
        raise too_deep(where) from None
    except InputError as error:
        raise InputError(f"{where} is ambiguous. {error}") from None
    except ValueError as error:
        raise InputError(f"{where} is not valid JSON: {error}.") from None
    _check_nesting(value, where)
    return value


def _checksum(body: dict[str, Any]) -> str:
    import hashlib

    return hashlib.sha256(json.dumps(body, sort_keys=True, allow_nan=False).encode()).hexdigest()


def _plain(value: Any) -> Any:
    """With whole numbers as integers, which is how jq and JavaScript write them back."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) <= _EXACT_INTEGERS:
        return int(value)
    if type(value) is int and abs(value) > _EXACT_INTEGERS:
        return float(value)
    return value


def _with_points(value: Any, key: str = "") -> Any:
    """With every number but the counts as a float, which is how some version 1 files hash."""
    if isinstance(value, dict):
        if key == "counts":
            return value
        renamed = {"shots": "calibration shots"} if key == "readout" else {}
        return {name: _with_points(item, renamed.get(name) or name) for name, item in value.items()}
    if isinstance(value, list):
        return [_with_points(item, key) for item in value]
    return float(value) if type(value) is int and key not in _INTEGER_KEYS else value


def _matches(document: dict[str, Any], checksum: Any) -> bool:
    if _checksum(document) == checksum:
        return True
    return any(_checksum(form(document)) == checksum for form in (_plain, _with_points))


def save_document(path: PathLike, kind: str, version: int, body: dict[str, Any]) -> None:
    """Write `body` with its format, version and a checksum.

    A changed digit in a weight or a width would void the guarantee unseen; the checksum
    turns that into an error.
    """
    if (suffix := as_path(path).suffix.lower()) in _NOT_JSON:
        raise InputError(
            f"This {kind} file is JSON, so its name cannot end in {suffix}. Use .json."
        )
    document = _plain({"format": f"qtomo_est.{kind}", "format_version": version, **body})
    document["sha256"] = _checksum(document)
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    write_bytes(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode())


Opened = contextlib.AbstractContextManager[tuple[str, dict[str, Any]]]


def open_document(path: PathLike, versions: dict[str, int], failure: str = _DAMAGED) -> Opened:
    return checked_document(parse_json(read_bytes(path), str(path)), str(path), versions, failure)


@contextlib.contextmanager
def checked_document(
    document: Any, where: str, versions: dict[str, int], failure: str = _DAMAGED
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the kind and content of a saved file; what fails in the block is called damage.

    `versions` maps each acceptable kind to its newest format version.
    """
    found = document.get("format") if isinstance(document, dict) else None
    kind = next((kind for kind in versions if found == f"qtomo_est.{kind}"), None)
    if kind is None:
        detail = f"its format is {show(found)}" if found else 'it has no "format" key'
        raise InputError(f"{where} is not a saved {' or '.join(versions)} file: {detail}.")
    version = document.get("format_version")
    if type(version) is not int or not 1 <= version <= versions[kind]:
        raise InputError(
            f"{where} has format version {show(version)}, and this qtomo_est reads up to "
            f"version {versions[kind]}. If a newer release wrote it, upgrade."
        )
    try:
        if not _matches(document, document.pop("sha256", None)):
            raise ValueError("its content does not match its checksum")
        yield kind, document
    except _OF_DAMAGE as error:
        reason = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(failure.format(where=where, kind=kind, reason=reason)) from None
