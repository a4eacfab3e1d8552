"""Shows a call's progress, and passes on its warnings."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable
from types import FrameType
from typing import NamedTuple, TypeAlias

from msgeo._errors import ResultWarning

BAR_DELAY_SECONDS = 1.0
BAR_WIDTH = 30


class Progress(NamedTuple):
    """How far a call has come."""

    stage: str
    """`preparing`, `tracing`, `sampling`, `sharpening`, `simplifying`, `writing`, `filtering`,
    `measuring`, `solving`, `checking` or `searching`."""
    share: float
    """The fraction of that stage that is done; for a search, the fraction of its time limit."""
    loss: float | None
    """The lowest loss that a fit has found."""


Watcher: TypeAlias = bool | Callable[[Progress], object] | None
"""A function to call, which may raise to stop the work; or whether to draw a bar on standard error.
By default, long work gets a bar on a terminal and in a notebook."""


def warn(warning: ResultWarning) -> None:
    """Issues it from the first line outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


class Listener:
    """Receives progress and warnings from the compiled code. Leaving it clears the bar."""

    def __init__(self, watcher: Watcher) -> None:
        self.watcher = watcher
        self.began = time.monotonic()
        self.line = ""

    def __enter__(self) -> Listener:
        return self

    def __exit__(self, *_: object) -> None:
        self.draw("")

    def progress(self, stage: str, share: float, loss: float | None) -> None:
        if callable(self.watcher):
            self.watcher(Progress(stage, share, loss))
        elif self.watcher or (self.watcher is None and self.is_worth_a_bar()):
            bar = "#" * round(share * BAR_WIDTH)
            best = "" if loss is None else f"  loss {loss:.3e}"
            self.draw(f"{stage:<12}[{bar:.<{BAR_WIDTH}}] {share:4.0%}{best}")

    def warning(self, warning: ResultWarning) -> None:
        self.draw("")
        warn(warning)

    def is_worth_a_bar(self) -> bool:
        is_seen = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        return is_seen and time.monotonic() - self.began > BAR_DELAY_SECONDS

    def draw(self, line: str) -> None:
        if line != self.line:
            print(f"\r{line:<{len(self.line)}}", end="\r" * (not line), file=sys.stderr, flush=True)
            self.line = line
