"""Long work: a progress bar where a person is watching, and jobs on any executor."""

import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, Self, TypeVar

from .._errors import InputError, show

T = TypeVar("T")
_DELAY = 2.0  # seconds; shorter work shows nothing


def _watched() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or bool(sys.stderr and sys.stderr.isatty())


class Progress:
    """Shown at once if `wanted` is True; if None, only for long work on a terminal or notebook."""

    def __init__(self, label: str, wanted: bool | None, total: int | None = None) -> None:
        self.label, self.total, self.done, self.bar = label, total, 0, None
        self.wanted, self.due = wanted, float("inf")

    def __enter__(self) -> Self:
        shown = _watched() if self.wanted is None else self.wanted
        delay = _DELAY if self.wanted is None else 0.0
        self.done, self.due = 0, time.monotonic() + delay if shown else float("inf")
        return self

    def __exit__(self, *error: object) -> None:
        if self.bar is not None:
            self.bar.close()
            self.bar = None

    def __call__(self) -> None:
        self.done += 1
        if self.bar is not None:
            self.bar.update()
        elif time.monotonic() >= self.due:
            from tqdm import tqdm

            # A subclass, so that no monitor thread outlives the bar.
            bar: Any = type("Bar", (tqdm,), {"monitor_interval": 0})
            self.bar = bar(
                desc=self.label, total=self.total, initial=self.done, unit=" steps", leave=False
            )


def run_jobs(
    jobs: Sequence[Callable[[], T]], executor: Any, label: str, progress: bool | None
) -> list[T]:
    """The jobs' results, in order. An error or Ctrl-C cancels the jobs that have not started."""
    with Progress(label, progress, len(jobs)) as tick:
        if executor is None:
            results = []
            for job in jobs:
                results.append(job())
                tick()
            return results
        from concurrent.futures import as_completed

        if hasattr(executor, "get_executor"):  # a Dask client
            executor = executor.get_executor(pure=False)
        if not hasattr(executor, "submit"):
            raise InputError(
                f"executor must be a concurrent.futures executor; got {show(executor)}."
            )
        futures: list[Any] = []
        try:
            futures.extend(executor.submit(job) for job in jobs)
            for future in as_completed(futures):
                future.result()
                tick()
            return [future.result() for future in futures]
        except BaseException:
            for future in futures:
                future.cancel()
            raise
