"""YAML as plain dicts and lists, built from the parser's events.

PyYAML's own loaders read 010 as eight, keep only the last of two equal keys, and let aliases
grow without bound.
"""

import re
from typing import Any

from ...._errors import InputError, show
from ...._files import MAX_NESTING, check_size, too_deep, unique_keys

MAX_YAML_BYTES = 2**26
MAX_ALIASED_VALUES = 10**6

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,400}")
_FLOAT = re.compile(r"-?(0|[1-9][0-9]*)?\.[0-9]+([eE][-+]?[0-9]+)?")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "map", "seq")}


def parse_yaml(text: str) -> Any:
    import yaml

    check_size("The YAML file", len(text), MAX_YAML_BYTES)
    builder = _Builder()
    try:
        for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            try:
                builder.take(type(event).__name__, event)
            except InputError as error:
                line = event.start_mark.line if event.start_mark else 0
                raise InputError(f"Line {line + 1}: {error}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        if "nesting depth" in str(error):  # the parser looks ahead, and may meet its own limit
            raise too_deep("It") from None
        raise InputError(f"It is not valid YAML: {' '.join(str(error).split())}.") from None
    if len(builder.documents) != 1:
        raise InputError(f"It must hold one YAML document; got {len(builder.documents)}.")
    return builder.documents[0]


class _Builder:
    def __init__(self) -> None:
        self.documents: list[Any] = []
        self.open: list[tuple[list[Any], bool, str | None, int]] = []
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.size = self.aliased = 0

    def take(self, kind: str, event: Any) -> None:
        if getattr(event, "tag", None) not in (None, *_TAGS):
            raise InputError(f"The tag {show(event.tag)} is never loaded. Save plain values.")
        if kind == "ScalarEvent":
            self.size += 1
            self._add(self._scalar(event), event.anchor, 1)
        elif kind == "AliasEvent":
            if event.anchor not in self.anchors:
                raise InputError(f"The alias {show(event.anchor)} refers to no finished value.")
            value, size = self.anchors[event.anchor]
            self.size, self.aliased = self.size + size, self.aliased + size
            if self.aliased > MAX_ALIASED_VALUES:
                raise InputError(
                    f"Aliases repeat more than the limit of {MAX_ALIASED_VALUES:,} values."
                )
            self._add(value, None, size)
        elif kind in ("MappingStartEvent", "SequenceStartEvent"):
            if len(self.open) >= MAX_NESTING:
                raise too_deep("It")
            self.open.append(([], kind == "MappingStartEvent", event.anchor, self.size))
            self.size += 1
        elif kind in ("MappingEndEvent", "SequenceEndEvent"):
            items, is_mapping, anchor, before = self.open.pop()
            pairs = list(zip(items[::2], items[1::2], strict=True)) if is_mapping else None
            self._add(items if pairs is None else unique_keys(pairs), anchor, self.size - before)

    def _at_key(self) -> bool:
        return bool(self.open) and self.open[-1][1] and len(self.open[-1][0]) % 2 == 0

    def _scalar(self, event: Any) -> Any:
        text = event.value
        if event.style or self._at_key() or (event.tag or "").endswith("str"):
            return text
        if _INTEGER.fullmatch(text):
            return int(text)
        if _FLOAT.fullmatch(text) and not _THOUSANDS.fullmatch(text):
            return float(text)
        return None if text in ("", "~", "null") else text

    def _add(self, value: Any, anchor: str | None, size: int) -> None:
        if self._at_key() and (not isinstance(value, str) or value == "<<"):
            raise InputError(f"A key must be plain text, and not a merge; got {show(value)}.")
        if anchor is not None:
            self.anchors[anchor] = value, size
        (self.open[-1][0] if self.open else self.documents).append(value)
