"""The entry point for counts files."""

from typing import Any

from .._files import parse_json, read_bytes
from .._quantum.counts import Counts
from .._quantum.settings import setting_from_json


def load_counts(
    source: Any,
    *,
    settings: Any = None,
    bit_order: str | None = None,
    label_order: str | None = None,
) -> Counts:
    """Read counts from a JSON file."""
    data = parse_json(read_bytes(source), str(source))
    if isinstance(data, dict) and "counts" in data:
        settings = settings or [setting_from_json(s) for s in data.get("settings", [])] or None
        data = data["counts"]
    return Counts(data, settings=settings, bit_order=bit_order, label_order=label_order)
