"""What the commands that split a trace in two share."""

from collections.abc import Callable

import click
import numpy as np

from surfwave.arrays import FloatArray, Wave
from surfwave.cli.common import filter_options, options
from surfwave.curve import Curve
from surfwave.errors import NothingMeasurable, warn
from surfwave.formats.sac import encode_sac
from surfwave.measure.provenance import emptied
from surfwave.measure.windows import default_band
from surfwave.trace import Trace

WRITES = """A SAC record for each one read. Where nothing is found it is all zeros, with a warning,
so that the next command can go on. KUSER0 is set to surfwave, USER1 and USER2 to the pass band in
s, and USER3 to USER9 to the input's noise, from which sw-mft takes its errors. Other headers, and
all those of --residual, are unchanged."""

residual = click.option("--residual", is_flag=True, help="Write the input minus what is kept.")


def curve(purpose: str) -> options.Decorator:
    """--curve and --modes, as ``curve`` and ``modes``."""
    text = "Which mode of the curve, 0 the fundamental. [default: 0]"
    return options.together(
        click.option("--curve", metavar="TABLE|MODEL", help=purpose),
        click.option("--modes", "--mode", "mode", type=click.IntRange(0), metavar="N", help=text),
    )


def curve_reader(
    name: str | None,
    wave: Wave | None,
    mode: int | None,
    periods: FloatArray | None,
    flag: str = "--curve",
) -> Callable[[Trace], tuple[Curve | None, list[Curve], FloatArray | None]]:
    """Return a function that gives a trace's curve, the neighbouring modes', and the periods.

    Without --periods, a model's curve is used from an octave below the default band, and
    a table's over its own.
    """
    if mode and not name:
        raise click.UsageError(f"--modes needs {flag} to number the overtones")
    reference = filter_options.open_reference(name)
    if reference and mode is None:
        listed = {max(curve.mode, 0) for curve in reference.curves}
        mode = listed.pop() if len(listed) == 1 else 0

    def read(trace: Trace) -> tuple[Curve | None, list[Curve], FloatArray | None]:
        if reference is None:
            return None, [], periods
        (own,), known = filter_options.mode_curves(
            reference, trace, wave or trace.wave, [mode or 0], periods
        )
        band = np.array(default_band(trace)) * [0.5, 1] if reference.model else own.period
        return own, [c for c in known if c is not own], band if periods is None else periods

    return read


def encoded(traces: list[Trace], keep: Callable[[], list[Trace]], residual: bool) -> bytes:
    """Return what a filter keeps of traces, or the rest, as SAC. Finding nothing keeps zeros."""
    try:
        kept = keep()
    except NothingMeasurable as reason:
        warn(f"nothing is kept: {reason}")
        kept = [emptied(trace) for trace in traces]
    if residual:
        kept = [t.with_data(t.data - part.data) for t, part in zip(traces, kept, strict=True)]
    return b"".join(map(encode_sac, kept))
