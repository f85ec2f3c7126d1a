"""The layout of `qtomo COMMAND --help`: examples, the everyday flags, then the rest by subject.

A command's docstring has a summary, its examples, its usage and any closing text, as paragraphs.
Its `EVERYDAY` lists the flags that come first, and its `GROUPS`, if any, subjects of its own.
"""

import argparse
import shutil
import textwrap
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any, NoReturn

from .._errors import InputError
from .output import emit

Groups = Mapping[str, Sequence[str]]

EVERYDAY_TITLE = "everyday flags"
LEFT_OVER_TITLE = "other flags"
_WIDEST = 100  # columns
_HELP_COLUMN = 28
_SHARED: Groups = {
    "the interval": (
        "--confidence-level",
        "--method",
        "--alternative",
        "--rounds",
        "--shots-per-draw",
        "--up-to",
        "--cut",
        "--dims",
        "--rng",
    ),
    "saved plans and several files": ("--estimator", "--rebuild", "--sum"),
    "gates": ("--gate", "--preparations", "--preparation-error"),
    "more output": (
        "--sentence",
        "--details",
        "--budget",
        "--vary",
        "--plot",
        "--plot-rounds",
        "--json",
    ),
    "detector errors": (
        "--readout",
        "--correlated",
        "--flips",
        "--measurement-error",
        "--intensity-error",
    ),
    "what you know beforehand": ("--prior-fidelity", "--prior-sector"),
    "what the counts mean": (
        "--bit-order",
        "--label-order",
        "--qubits",
        "--postselect",
        "--leakage",
        "--outcomes",
        "--circular",
        "--settings",
        "--shots",
        "--no-check",
    ),
    "reading the file": ("--format", "--columns", "--sheet", "--encoding", "--config"),
    "the computation": (
        "--time-limit",
        "--max-iter",
        "--tol",
        "--model",
        "--solver",
        "--no-progress",
    ),
}


class _HelpPage(argparse.RawDescriptionHelpFormatter):
    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(text, width, break_on_hyphens=False)  # keeps --a-flag in one piece


class QtomoParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")

    def _print_message(self, message: str, file: Any = None) -> None:
        emit(message, end="")  # argparse would pass over a failure to write


class CommandParser(QtomoParser):
    def __init__(self, *, command: ModuleType, **options: Any) -> None:
        super().__init__(allow_abbrev=False, add_help=False, **options)
        self.command = command
        self.add_argument("-h", "--help", action="help", help="show this help")
        command.configure(self)
        self.set_defaults(run=command.run)

    def sections(self) -> dict[str, list[argparse.Action]]:
        """Each flag is in the first group that lists it."""
        left = {own.option_strings[0]: own for own in self._actions if own.option_strings}
        groups = [
            (EVERYDAY_TITLE, (*self.command.EVERYDAY, "-h")),
            *getattr(self.command, "GROUPS", {}).items(),
            *_SHARED.items(),
        ]
        found = {"input": [own for own in self._actions if not own.option_strings]}
        for title, names in groups:
            found.setdefault(title, []).extend(left.pop(name) for name in names if name in left)
        found[LEFT_OVER_TITLE] = list(left.values())
        return {title: actions for title, actions in found.items() if actions}

    def format_help(self) -> str:
        width = min(shutil.get_terminal_size().columns, _WIDEST) - 2
        page = _HelpPage(self.prog, max_help_position=_HELP_COLUMN, width=width)
        summary, *paragraphs = paragraphs_of(self.command)
        for paragraph in (*paragraphs[:2], textwrap.fill(summary, width)):
            page.add_text(paragraph)
        for title, actions in self.sections().items():
            page.start_section(title)
            page.add_arguments(actions)
            page.end_section()
        for paragraph in paragraphs[2:]:
            page.add_text(paragraph)
        return page.format_help()


def paragraphs_of(command: ModuleType) -> list[str]:
    return (command.__doc__ or "").strip().split("\n\n")
