"""From bytes to text, and what to do about bytes that are not in the encoding."""

import codecs
from collections.abc import Callable

from ..._data.counts import Counts, as_dataset
from ..._errors import InputError, show
from .options import ReadOptions

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ESCAPE = 0xDC00  # "surrogateescape" adds this to a byte that it cannot decode
_AS_UNKNOWN = {_ESCAPE + byte: "\ufffd" for byte in range(0x80, 0x100)}
_AS_WINDOWS = {
    _ESCAPE + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte)
    for byte in range(0x80, 0x100)
}


class _UndecodableError(InputError):
    """The bytes are not text in the encoding that was tried."""


def _marked(content: bytes) -> str | None:
    return next((name for mark, name in _MARKS if content.startswith(mark)), None)


def _encoding(content: bytes, given: str | None) -> str:
    zeros = "".join("x" if byte else "0" for byte in content[:4])
    wide = {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}
    return _marked(content) or given or wide.get(zeros, "utf-8")


def decode(content: bytes | str, encoding: str | None) -> str:
    """Text with plain line ends. Only an encoding that the bytes show is used unasked."""
    if isinstance(content, bytes):
        name, marked = _encoding(content, encoding), _marked(content)
        try:
            content = content.decode(name)
        except UnicodeDecodeError as error:
            line = error.object.count(b"\n", 0, error.start) + 1
            # A mark overrules the option.
            advice = "" if marked else ", or give its encoding, such as 'cp1252'"
            raise _UndecodableError(
                f"Line {line} is not {name} text. Save the file as UTF-8{advice}."
            ) from None
        except (LookupError, TypeError, ValueError):
            raise InputError(f"encoding must name a text encoding; got {show(name)}.") from None
    text = content.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError("It holds zero bytes, so it is binary, damaged or in another encoding.")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def read_decoded(
    content: bytes | str, options: ReadOptions, read: Callable[[str, ReadOptions], Counts]
) -> Counts:
    """Read text. Bytes of an unknown code page are let pass where they change nothing."""
    if isinstance(content, bytes) and _agrees(options.encoding, _marked(content)):
        options.used.add("encoding")
    try:
        text = decode(content, options.encoding)
    except _UndecodableError as error:
        if isinstance(content, str) or options.encoding or _encoding(content, None) != "utf-8":
            raise InputError(str(error)) from None
        return _read_both_ways(content, options, read, str(error))
    return read(text, options)


def _agrees(encoding: str | None, marked: str | None) -> bool:
    if encoding is None or marked is None:
        return True
    try:
        return codecs.lookup(encoding).name.startswith(marked)
    except (LookupError, TypeError, ValueError):
        return False


def _read_both_ways(
    content: bytes, options: ReadOptions, read: Callable[[str, ReadOptions], Counts], refusal: str
) -> Counts:
    """The bytes change nothing if it is all the same whether they are characters or blots."""
    escaped = content.decode("utf-8", "surrogateescape")
    fresh = options.copy()
    try:
        counts = read(decode(escaped.translate(_AS_WINDOWS), None), options)
    except InputError as error:
        raise InputError(f"{refusal} If it is cp1252, there is a second fault: {error}") from None
    try:
        blotted = read(decode(escaped.translate(_AS_UNKNOWN), None), fresh)
    except InputError:
        raise InputError(refusal) from None
    if counts != blotted or _definitions(counts) != _definitions(blotted):
        raise InputError(refusal)
    options.note("Some text is not UTF-8, but none that the counts rest on.")
    return counts


def _definitions(counts: Counts) -> list[object]:
    """Exposures and the axes of a basis are not in the tables."""
    return [setting.to_json() for setting in as_dataset(counts).defined.values()]
