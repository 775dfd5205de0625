"""What the commands that filter by period and group velocity share."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import click
import numpy as np

from surfwave.arrays import FloatArray, Wave
from surfwave.cli.common import options, values
from surfwave.curve import Curve
from surfwave.errors import MalformedInput, SurfwaveError
from surfwave.measure import rows
from surfwave.measure.windows import CIRCUMFERENCE, default_band
from surfwave.signal.filter_bank import LEAST_ALPHA
from surfwave.trace import Trace

if TYPE_CHECKING:
    from surfwave.measure.reference import Reference


def _at_least(least: float) -> values.Parsed:
    def parse(text: str) -> float:
        if (value := values.finite(text)) < least:
            raise SurfwaveError(f"{text!r} is below {least:g}")
        return value

    return values.Parsed("number", parse)


def alpha(default: str) -> options.Decorator:
    """--alpha, or None."""
    text = f"Filter narrowness. [default: {default}]"
    return click.option("--alpha", type=_at_least(LEAST_ALPHA), help=text)


def least(flag: str, default: float, purpose: str) -> options.Decorator:
    """A threshold that may be 0."""
    text = f"{purpose} [default: {default:g}]"
    return click.option(flag, type=_at_least(0), default=default, help=text)


orbit = click.option(
    "--orbit",
    type=click.IntRange(1, 99),
    default=1,
    metavar="N",
    help="The passage: 2 for R2 or G2, the long way round; 3 for R3 or G3. [default: 1]",
)

correlation = options.together(
    click.option("--noise", is_flag=True, help="The input is noise correlations."),
    click.option(
        "--side",
        type=click.Choice(["symmetric", "causal", "acausal"]),
        help="Which lags: the mean of both signs, the positive or the negative. Implies --noise. "
        "[default: symmetric]",
    ),
)


def along_orbit(trace: Trace, orbit: int) -> Trace:
    """Return a trace whose distance and azimuth are those of a later passage."""
    if orbit == 1:
        return trace
    if trace.distance > 0.505 * CIRCUMFERENCE:
        raise SurfwaveError(f"--orbit needs the short distance, not {trace.distance:.0f} km")
    turns = orbit // 2 * CIRCUMFERENCE
    if orbit % 2:
        return trace.with_header(dist=turns + trace.distance)
    return trace.with_header(dist=turns - trace.distance, az=(trace.number("az") + 180) % 360)


def on_orbit(trace: Trace, orbit: int, keep: Callable[[Trace], Trace]) -> Trace:
    """Filter a later passage, leaving the distance and azimuth as they were."""
    kept = keep(along_orbit(trace, orbit))
    return kept.with_header(dist=trace.distance, az=trace.header.get("az"))


def prepared(trace: Trace, distance: float | None, noise: bool, side: str | None) -> Trace:
    """Ready an earthquake record, or fold a correlation."""
    if not (noise or side):
        return rows.ready(trace, distance)
    from surfwave.measure.correlation import fold_correlation

    trace.require_finite()
    return rows.ready(fold_correlation(trace, side or "symmetric"), distance)  # type: ignore[arg-type]


def open_reference(name: str | None) -> "Reference | None":
    """Read a table or model, loading the solver only if there is one."""
    if not name:
        return None
    from surfwave.measure.reference import Reference

    return Reference(name)


def mode_curves(
    reference: "Reference",
    trace: Trace,
    wave: Wave,
    modes: Sequence[int] | str,
    periods: FloatArray | None,
) -> tuple[list[Curve], list[Curve]]:
    """Return the group velocity of those of the modes that exist, and of their neighbours too."""
    band = np.array(default_band(trace))
    if periods is not None:
        asked = np.array([periods.min(), periods.max()]).clip(
            trace.delta, len(trace.data) * trace.delta
        )
        overlap = asked[0] <= band[1] and asked[1] >= band[0]
        band = np.concatenate([band, asked]) if overlap else asked
    band = np.array([band.min() / 2, band.max() * 1.3])
    if isinstance(modes, str):
        modes = range(10)
    # The fundamental alone is not made to yield to overtones that a rough reference misplaces.
    near = sorted(
        {n for m in modes[:100] for n in (m - 1, m, m + 1) if n >= 0 and max(modes) > 0}
        | {modes[0]}
    )
    curves = [c for n in near if (c := reference.curve("group", wave, n, band, trace.id))]
    if wanted := [curve for curve in curves if max(curve.mode, 0) in modes]:
        return wanted, curves
    raise MalformedInput(
        f"{reference.name} has no group velocity for mode {wave}{modes[0]} "
        f"at {band[0]:.3g}-{band[1]:.3g} s"
    )
