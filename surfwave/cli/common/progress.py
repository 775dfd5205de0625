"""A line that shows how far a long run has come, on a terminal only."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from surfwave.cli.common import messages

# Seconds before the line first appears, and between its updates.
_DELAY, _INTERVAL = 1.0, 0.2
_ERASE = "\x1b[K"


@contextmanager
def progress() -> Iterator[Callable[[float], None] | None]:
    """Yield a function to call with the fraction done, or None if nobody is watching."""
    if messages.state.quiet or not os.isatty(2):
        yield None
        return
    started = time.monotonic()
    due = started + _DELAY
    shown = False

    def show(fraction: float) -> None:
        nonlocal due, shown
        if (now := time.monotonic()) >= due and fraction > 0:
            due, shown = now + _INTERVAL, True
            left = (now - started) * (1 / fraction - 1)
            # The cursor goes back to the start, so that a message overwrites the line.
            sys.stderr.write(
                f"{messages.state.program}: {fraction:.0%}, {left:.0f} s left{_ERASE}\r"
            )
            sys.stderr.flush()

    try:
        yield show
    finally:
        if shown:
            sys.stderr.write(_ERASE)
            sys.stderr.flush()
