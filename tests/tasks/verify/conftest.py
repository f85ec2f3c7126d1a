import json
from functools import cache

import pytest
from verification import RESULTS

from qtomo_est._files import save_document


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """A simulated result of some kind on two qubits, and its file."""
    folder = tmp_path_factory.mktemp("results")

    @cache
    def make(kind):
        result = RESULTS[kind](2)
        result.save(folder / f"{kind}.json")
        return result, folder / f"{kind}.json"

    return make


@pytest.fixture
def edited(tmp_path):
    """A copy of a file with a fresh checksum. A key is a path with dots; a value may be a function
    of the old one, or ... to remove it."""

    def make(path, changes):
        body = json.loads(path.read_text())
        for place, value in changes.items():
            *steps, last = (int(k) if k.isdigit() and len(k) == 1 else k for k in place.split("."))
            owner = body
            for step in steps:
                owner = owner[step]
            if value is ...:
                del owner[last]
            else:
                owner[last] = value(owner[last]) if callable(value) else value
        del body["sha256"]
        kind, version = body.pop("format").removeprefix("qtomo_est."), body.pop("format_version")
        save_document(tmp_path / "edited.json", kind, version, body)
        return tmp_path / "edited.json"

    return make
