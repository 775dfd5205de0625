"""Group velocity by multiple filter analysis (MFT, or FTAN)."""

from collections.abc import Sequence
from typing import Any

from surfwave.arguments import one_trace, takes
from surfwave.arrays import Numbers, Wave
from surfwave.errors import NothingMeasurable
from surfwave.measure.correlation import Side
from surfwave.measure.group import ftan
from surfwave.measure.group.ftan import MIN_SNR, MIN_WAVELENGTHS, GroupPicks, Survey
from surfwave.measure.group.guides import mode_curves
from surfwave.measure.group.tracking import Criteria
from surfwave.measure.reasons import describe_omissions
from surfwave.measure.records import along_orbit, ready
from surfwave.measure.reference import Reference, ReferenceLike, as_reference, chosen_mode
from surfwave.trace import Trace

__all__ = ["GroupPicks", "measure_group_velocity", "measure_modes"]


def measure_modes(
    trace: Trace,
    periods: Numbers | None,
    modes: Sequence[int] | str,
    reference: Reference | None,
    *,
    wave: Wave | None,
    noise: bool,
    side: Side | None,
    orbit: int,
    refine: bool,
    min_snr: float,
    min_wavelengths: float,
    **filters: Any,
) -> tuple[Survey, list[GroupPicks]]:
    """Return a record's energy map, and each mode's picks. See `measure_group_velocity`."""
    trace = along_orbit(ready(trace, noise, side), orbit)
    wave = wave or trace.wave
    guides, known = mode_curves(reference, trace, wave, modes, periods) if reference else ([], [])
    found = ftan.survey(trace, periods, wave=wave, guides=guides, **filters)
    criteria = Criteria(min_snr, min_wavelengths)
    picks = [
        ftan.pick(found, criteria, g, [c for c in known if c is not g], refine) for g in guides
    ]
    return found, picks or [ftan.pick(found, criteria, refine=refine)]


@takes(trace=one_trace)
def measure_group_velocity(
    trace: Trace,
    periods: Numbers | None = None,
    *,
    alpha: float | None = None,
    bandwidth: float | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    reference: ReferenceLike | None = None,
    refine: bool = True,
    min_snr: float = MIN_SNR,
    min_wavelengths: float = MIN_WAVELENGTHS,
    wave: Wave | None = None,
    mode: int | None = None,
    noise: bool = False,
    side: Side | None = None,
    orbit: int = 1,
) -> GroupPicks:
    """Measure group velocity by multiple filter analysis, as sw-mft does."""
    guide = as_reference(reference)
    _, (picks,) = measure_modes(
        trace,
        periods,
        [chosen_mode(mode, guide)],
        guide,
        wave=wave,
        noise=noise,
        side=side,
        orbit=orbit,
        refine=refine,
        min_snr=min_snr,
        min_wavelengths=min_wavelengths,
        alpha=alpha,
        bandwidth=bandwidth,
        vmin=vmin,
        vmax=vmax,
    )
    if not len(picks.period):
        raise NothingMeasurable(describe_omissions(picks.omitted))
    return picks
