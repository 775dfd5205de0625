"""The phase-matched filter of Herrin and Goforth (1977)."""

from collections.abc import Sequence

import numpy as np

from surfwave.arguments import one_trace, takes
from surfwave.arrays import FloatArray, Numbers, Wave
from surfwave.curve import Curve
from surfwave.earth.geodesy import with_distance
from surfwave.errors import NothingMeasurable, warn
from surfwave.measure.group import ftan
from surfwave.measure.group.guides import filter_guide, one_of
from surfwave.measure.group.refinement import Ridge
from surfwave.measure.group.tracking import Criteria
from surfwave.measure.reasons import describe_omissions
from surfwave.measure.records import along_orbit, on_first_orbit
from surfwave.measure.reference import ReferenceLike
from surfwave.measure.time_variable import (
    SKIRT,
    Band,
    Window,
    around_arrival,
    band_spectrum,
    restored,
    usable_band,
    windowed,
    within_curve,
)
from surfwave.signal.compression import carried, compressor, residual
from surfwave.signal.filter_bank import blocks
from surfwave.signal.smoothing import smoother
from surfwave.signal.spectrum import Spectrum
from surfwave.signal.tapers import ramp
from surfwave.trace import Trace

HALF_WIDTH = 3.0
"""Of the window, in periods."""

_MOST_ITERATIONS = 60
# The iteration has converged when no delay changes by this fraction of its period.
_SETTLED = 2e-3
# A slight pull towards the ridge keeps the curve from wandering where two modes coincide.
_DAMPING = 0.85


def _matched_curve(
    spectrum: Spectrum,
    found: ftan.Survey,
    ridges: list[Ridge],
    guess: Curve | None,
    band: Band,
    window: Window,
) -> tuple[FloatArray, FloatArray]:
    """Return periods and travel times in s that compress the mode.

    The curve is a smooth multiple of the guess, so the guess supplies any sharp bends, and the
    shape across holes and past the ridge's ends. Smoothing also keeps the iteration from fitting
    the ripples that other arrivals make.
    """
    grid = np.exp(np.arange(np.log(band[0]) - 2 * SKIRT, np.log(band[1]) + 2 * SKIRT, 0.02))
    distance = found.trace.distance
    base: FloatArray = np.ones(len(grid))
    if guess:
        known = guess.value > 0
        base = carried(guess.period[known], distance / guess.value[known], grid)
    centres = found.energy.bank.period
    on = np.any([(centres >= r.period[0]) & (centres <= r.period[-1]) for r in ridges], axis=0)
    on = on & (centres > grid[0] * np.exp(SKIRT)) & (centres < grid[-1] / np.exp(SKIRT))
    if on.sum() < 2:
        if guess:
            return grid, base
        return np.concatenate([r.period for r in ridges]), np.concatenate([r.time for r in ridges])
    bank = found.width.at(centres[on])
    smooth = smoother(bank.position, 3.0 if guess else 1.0)
    expected = np.interp(bank.period, grid, base)

    def model(time: FloatArray) -> tuple[FloatArray, FloatArray]:
        ratio = smooth @ (time / expected)
        spread = np.interp(grid, bank.period, ratio) if guess else carried(bank.period, ratio, grid)
        return grid, base * spread

    time = start = np.interp(bank.period, *np.hstack([(r.period, r.time) for r in ridges]))
    filters = blocks(bank, spectrum)
    span = bank.period[0], bank.period[-1]
    for _ in range(_MOST_ITERATIONS):
        curve = model(time)
        pulse = windowed(
            spectrum.values * compressor(spectrum, *curve), spectrum.step, span, window
        )
        left = residual(spectrum._replace(values=pulse), bank, filters)
        time = start + _DAMPING * (np.interp(bank.period, *curve) + left.delay - start)
        if (abs(model(time)[1] - curve[1]) < _SETTLED * grid).all():
            break
    else:
        warn(f"the filter had not settled after {_MOST_ITERATIONS} iterations")
    return model(time)


def _measured_band(picks: ftan.GroupPicks, asked: Band | None) -> Band:
    """Return the periods of the ridge, within those asked for."""
    if not picks.ridges:
        raise NothingMeasurable(describe_omissions(picks.omitted))
    reached = float(picks.ridges[0].period[0]), float(picks.ridges[-1].period[-1])
    if asked is None:
        return reached
    band = max(asked[0], reached[0]), min(asked[1], reached[1])
    if band[0] > band[1]:
        raise NothingMeasurable(f"the ridge covers only {reached[0]:.3g}-{reached[1]:.3g} s")
    if band != asked:
        warn(f"the ridge covers only {band[0]:.3g}-{band[1]:.3g} s of the band; a curve gives more")
    return band


@takes(trace=one_trace)
def isolate_mode(
    trace: Trace,
    curve: ReferenceLike | None = None,
    periods: Numbers | None = None,
    *,
    half_width: float = HALF_WIDTH,
    vmin: float | None = None,
    vmax: float | None = None,
    wave: Wave | None = None,
    rivals: Sequence[Curve] = (),
    reference: ReferenceLike | None = None,
    mode: int | None = None,
    orbit: int = 1,
) -> Trace:
    """Return the mode whose group velocity is near the ``reference``, or else the best ridge.

    Removing the curve's phase compresses the mode to a pulse, which a window of ``half_width``
    periods cuts out. The delay left in the pulse corrects the curve, until it settles. The pass
    band spans the ``periods`` in s, or else those of the curve or the ridge. ``rivals`` are the
    curves of other modes, whose arrivals must not be taken for this one. ``curve`` is another name
    for ``reference``, which is a model, a curve or several; ``mode`` chooses among them. ``orbit``
    is the passage round the Earth.
    """
    record = with_distance(trace)
    trace = along_orbit(record, orbit)
    curve, others, periods = filter_guide(one_of(reference, curve), trace, wave, mode, periods)
    rivals = [*others, *(rival.as_kind("group") for rival in rivals)]
    asked = None if periods is None else usable_band(trace, periods)
    if curve:
        asked = within_curve(trace, curve, asked or usable_band(trace, curve.period))
    # The band's very ends may be more than the record can hold.
    across = np.geomspace(*asked, 40) if asked else None
    found = ftan.survey(
        trace, across, vmin=vmin, vmax=vmax, wave=wave, guides=[curve] if curve else []
    )
    picks = ftan.pick(found, Criteria(ftan.MIN_SNR, ftan.MIN_WAVELENGTHS), curve, rivals)
    band = asked if curve and asked else _measured_band(picks, asked)
    if not picks.ridges:
        warn("no ridge lies near the curve, so it is used as it stands")

    def window(period: float, lag: FloatArray) -> FloatArray:
        return ramp(2 * abs(lag) / (half_width * period) - 1)

    spectrum = band_spectrum(trace, band)
    period, time = _matched_curve(spectrum, found, picks.ridges, curve, band, window)
    kept = restored(trace, around_arrival(spectrum, period, time, band, window), band)
    return on_first_orbit(kept, record)
