"""Showing how far a run has come."""

import sys
import time
from collections.abc import Callable

from simopt_rs.core.errors import InputError
from simopt_rs.engine.findings import Step
from simopt_rs.engine.loop import Loop

_REFRESH_SECONDS = 0.1


def _wanted(progress: object) -> bool:
    """Whether to draw: as told, or else if standard error is a terminal."""
    if progress is None:
        return sys.stderr is not None and sys.stderr.isatty()
    return progress is True


class _Bar:
    """A line on standard error: some text, a bar and the time so far."""

    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        console = Console(stderr=True)
        self._display = progress.Progress(
            progress.SpinnerColumn(),
            progress.BarColumn(bar_width=16),
            progress.TextColumn("{task.description}", markup=False),
            progress.TimeElapsedColumn(),
            console=console,
            transient=console.is_terminal,
            redirect_stdout=False,
        )
        self._task = self._display.add_task("Starting", total=1.0001)
        self._display.start()

    def show(self, text: str, fraction: float) -> None:
        self._display.update(self._task, description=text, completed=fraction)

    def close(self) -> None:
        self._display.stop()


class Progress:
    """Follows a run for the `progress` option: on a bar, for a function, or not at all."""

    def __init__(self, progress: bool | Callable[[Step], object] | None) -> None:
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise InputError(f"progress must be True, False, None or a function, not {progress!r}.")
        self._callback: Callable[[Step], object] | None = None
        if callable(progress):
            self._callback = progress
        self._drawing = _wanted(progress)
        self.wanted = self._drawing or self._callback is not None
        self._bar: _Bar | None = None
        self._reported: Step | None = None
        self._next_drawing = 0.0
        self._stage, self._earlier = "", 0
        #: Gives the bar's text and how full it is. A study puts its own here.
        self.describe: Callable[[Loop], tuple[str, float]] = self._confidence_so_far

    def within(self, stage: str, earlier: int) -> None:
        """Say which part of a search the next loop is, and how many simulations came before."""
        self._stage, self._earlier = f"{stage}: ", earlier

    def update(self, loop: Loop) -> None:
        if loop.history:
            latest = loop.history[-1]
        else:
            latest = None
        if self._callback and latest and latest is not self._reported:
            self._reported = latest
            self._callback(Step(self._earlier + latest.simulations, latest.confidence))
        if self._drawing and (time.monotonic() >= self._next_drawing or loop.done):
            self._next_drawing = time.monotonic() + _REFRESH_SECONDS
            self._bar = self._bar or _Bar()
            self._bar.show(*self.describe(loop))

    def close(self) -> None:
        if self._bar:
            self._bar.close()
            self._bar = None

    def _confidence_so_far(self, loop: Loop) -> tuple[str, float]:
        text = f"{self._stage}{self._earlier + loop.simulations:,} simulations"
        if loop.procedure.posterior.guarantee == "none":
            return text, 0.0
        if not loop.history:
            return f"{text}, first stage", 0.0
        goal, reached = 1 - loop.procedure.alpha, loop.history[-1].confidence
        return f"{text}, confidence {reached:.1%} of {100 * goal:.10g}%", min(1, reached / goal)
