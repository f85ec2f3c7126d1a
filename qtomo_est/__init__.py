"""Fidelities and observables from measured counts, with intervals that hold for every state."""

from ._errors import InputError, QtomoWarning
from ._quantum.counts import Counts
from ._quantum.settings import Setting
from ._version import __version__

__all__ = [
    "Counts",
    "InputError",
    "QtomoWarning",
    "Setting",
    "__version__",
]
