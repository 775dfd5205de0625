"""Everything that a command says on standard error."""

import sys
from contextlib import suppress

from surfwave.formats.text import one_line
from surfwave.units import in_preferred_units


class _State:
    program = "surfwave"
    quiet = False
    skipped = 0
    """Records that --keep-going passed over. Any makes the exit status 1."""
    unmeasured = 0
    """Sound records that gave no result."""


state = _State()


def complain(message: str) -> None:
    """Print one line, even under --quiet."""
    with suppress(OSError, AttributeError):  # standard error may be full or closed
        sys.stderr.write(
            f"{state.program}: {' '.join(one_line(in_preferred_units(message)).split())}\n"
        )
        sys.stderr.flush()


def note(message: str) -> None:
    """Print one line, unless --quiet was given."""
    if not state.quiet:
        complain(message)
