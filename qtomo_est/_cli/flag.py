"""A flag is declared once: how it is written and explained, and what the library gets for it."""

import argparse
import os
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

from .._errors import InputError, show

Args = argparse.Namespace


@dataclass(frozen=True)
class Flag:
    """It mirrors the library's keyword of the same name. `--no-name` sets `name` to False."""

    spelling: str  # with any aliases, as "-o --output"; a positional argument has no dash
    metavar: str | tuple[str, ...] | None  # None for a switch, and where the choices are shown
    help: str
    type: Callable[[str], Any] | None = None
    choices: Collection[str] | None = None
    nargs: int | str | None = None
    const: str | None = None
    default: Any = None
    required: bool = False  # it, or one of its rivals
    repeats: bool = False  # whether it may be given several times
    rivals: str = ""  # flags that have the same word here exclude each other
    file: Literal["read", "written"] | None = None  # if its values may name files
    convert: Callable[[Any], Any] | None = None  # from what was typed to the library's argument
    subject: str = ""  # its heading in the help

    @property
    def names(self) -> list[str]:
        return self.spelling.split()

    @property
    def keyword(self) -> str:
        name = next((name for name in self.names if name.startswith("--")), self.spelling)
        return name.removeprefix("--").removeprefix("no-").replace("-", "_")

    def but(self, **changes: Any) -> "Flag":
        return replace(self, **changes)

    def add_to(self, parser: Any) -> argparse.Action:
        options: dict[str, Any] = {"help": self.help, "default": self.default}
        if self.spelling.startswith("-"):
            options |= {"dest": self.keyword, "required": self.required and not self.rivals}
        if self.metavar is None and self.choices is None:
            options["action"] = "store_false" if "--no-" in self.spelling else "store_true"
        else:
            options["action"] = "append" if self.repeats else "store"
            for name in "metavar", "type", "choices", "nargs", "const":
                options[name] = getattr(self, name)
        action: argparse.Action = parser.add_argument(*self.names, **options)
        return action

    def value(self, args: Args) -> Any:
        """None if it was not set, or is no flag of this command."""
        typed = getattr(args, self.keyword, None)
        if typed is None or self.convert is None:
            return typed
        try:
            return self.convert(typed)
        except argparse.ArgumentTypeError as error:
            raise InputError(f"{self.names[0]} {error}") from None


def about(subject: str, *flags: Flag) -> tuple[Flag, ...]:
    return tuple(flag.but(subject=subject) for flag in flags)


def given(args: Args, *flags: Flag) -> dict[str, Any]:
    """The keywords of the flags that were set, so that the library's defaults are the only ones."""
    return {flag.keyword: value for flag in flags if (value := flag.value(args)) is not None}


def protect_files(args: Args, flags: Iterable[Flag]) -> None:
    """Refuse, before any work, an output that has nowhere to go or would replace another file."""
    users: dict[str, Flag] = {}
    for flag in sorted(flags, key=lambda flag: flag.file == "written"):
        typed = getattr(args, flag.keyword) if flag.file else None
        for name in [typed] if isinstance(typed, str) else typed or ():
            if not name or "\0" in name:
                continue
            other = users.setdefault(os.path.realpath(name), flag)
            if flag.file == "read":
                continue
            if other.file == "read":
                raise InputError(f"{name} is also an input. Choose another name for the output.")
            if other is not flag:
                raise InputError(f"{other.names[0]} and {flag.names[0]} need a file each.")
            if not os.path.isdir(os.path.dirname(name) or "."):
                raise InputError(f"Cannot write {show(name, 200)}: its folder does not exist.")
