"""The p-omega stack of McMechan and Yedlin (1981), with its ridges picked and numbered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, Unpack

import numpy as np

from surfwave.arguments import several_traces, takes
from surfwave.arrays import ComplexArray, FloatArray, Numbers
from surfwave.curve import Curve
from surfwave.earth.geodesy import coordinates
from surfwave.errors import NothingMeasurable, warn
from surfwave.measure.gather import ready_gather
from surfwave.measure.layout import azimuths, centre_of, common_id, mean_direction
from surfwave.measure.phase.picks import (
    DEFAULT_LIMITS,
    DYNAMIC_RANGE,
    PhaseLimits,
    PhasePicks,
    beyond_grid,
    frequency_grid,
    rule_out_velocities,
    wanted_periods,
)
from surfwave.measure.phase.stack.beams import Line
from surfwave.measure.phase.stack.tracks import (
    Numbered,
    Track,
    follow_ridges,
    number_by_order,
    number_by_reference,
    smoothed_track,
)
from surfwave.measure.phase.target import Choices, Target, target_of
from surfwave.measure.reasons import Reasons, describe_omissions, omissions, rule_out
from surfwave.measure.reference import ReferenceLike
from surfwave.signal.fourier_sums import transform
from surfwave.signal.tapers import tapered
from surfwave.trace import Trace

_Singles: TypeAlias = np.ndarray[Any, np.dtype[np.float32]]

_BALANCE = 0.3  # the band in ln(frequency) over which each trace is brought to one level
_NEAR_FIELD = 1.5  # wavelengths from the source to the middle of the line, at the least
_IMAGE_BLOCK = 1 << 15  # delays summed at once, which then stay in the processor's cache
# A stack's ridges are compared with this many of the reference's modes, or more if asked for.
_MODES_COMPARED = 6
# Over a wider fan of azimuths, in degrees, source phase and paths differ too much to stack.
_WIDEST_FAN = 20.0
_TOO_LONG = "the waves are too long for the aperture"
_ALIASED = "the waves are too short for the spacing, and alias"


@dataclass(frozen=True, eq=False, kw_only=True)
class Stack(PhasePicks):
    """One mode's picks from a slant stack, with those of all ``modes`` and the stack itself.

    ``spectra`` are the gather's, balanced, as (frequency, trace). ``references`` are the curves
    that numbered the modes.

    Wavelengths beyond ``longest_wavelength`` km exceed what the aperture resolves. Those under
    ``alias_wavelength`` km cannot be told from longer ones, but for a reference or velocity window.
    """

    frequency: FloatArray
    spectra: ComplexArray
    distance: FloatArray
    longest_wavelength: float
    alias_wavelength: float
    modes: dict[int, PhasePicks]
    references: Mapping[int, Curve]

    def image(self, periods: FloatArray, velocities: FloatArray) -> FloatArray:
        """Return the stack's amplitude, 1 for a lone wave, as (period, velocity).

        The periods are moved to the nearest of ``frequency``.
        """
        index = np.interp(1 / periods, self.frequency, np.arange(len(self.frequency)))
        delay = np.outer(1 / velocities, self.distance - self.distance.mean()).astype(np.float32)
        columns = np.round(index).astype(int)
        values = self.spectra[columns]
        values /= np.linalg.norm(values, axis=1, keepdims=True) * np.sqrt(values.shape[1]) + 1e-300
        parts = np.stack([values.real, values.imag], axis=2).astype(np.float32)
        omega = (2 * np.pi * self.frequency[columns]).astype(np.float32)
        blocks = np.array_split(delay, 1 + delay.size // _IMAGE_BLOCK)
        return np.hstack([_slant_sums(omega, parts, block) for block in blocks], dtype=float)


def _slant_sums(omega: _Singles, parts: _Singles, delay: _Singles) -> _Singles:
    """Return |sum of (real + i imaginary) exp(i omega delay)| over the traces."""
    angle, wave = np.empty_like(delay), np.empty_like(delay)
    cosine, sine = np.empty((2, len(omega), len(delay), 2), np.float32)
    for row, values in enumerate(parts):
        np.multiply(omega[row], delay, out=angle)
        np.matmul(np.cos(angle, out=wave), values, out=cosine[row])
        np.matmul(np.sin(angle, out=wave), values, out=sine[row])
    return np.asarray(np.hypot(cosine[..., 0] - sine[..., 1], cosine[..., 1] + sine[..., 0]))


def _balanced(traces: Sequence[Trace], frequency: FloatArray) -> ComplexArray:
    """Return spectra of about unit size.

    Each is divided by its mean level over a wide band. Dividing by its own modulus, as is usual,
    would flatten the beats between two modes and so make ridges where there is no mode.
    """
    spectra = np.stack([transform(tapered(trace), frequency) for trace in traces], axis=1)
    spectra /= abs(spectra).max(axis=0) + 1e-300
    level = np.sqrt((abs(spectra) ** 2).mean(axis=1, keepdims=True))
    spectra = np.where(level > DYNAMIC_RANGE, spectra / (level + 1e-300), 0)
    x = np.log(frequency)
    knots = np.arange(x[0], x[-1] + _BALANCE, _BALANCE / 2)
    weight = np.exp(-0.5 * ((knots[:, None] - x) / _BALANCE) ** 2) * np.gradient(x)
    power = weight @ abs(spectra) ** 2 / weight.sum(axis=1, keepdims=True)
    gain = np.stack([np.interp(x, knots, column) for column in power.T], axis=1)
    return np.asarray(spectra / np.sqrt(gain + 1e-30))


def _search_range(
    frequency: FloatArray, line: Line, limits: PhaseLimits, references: Mapping[int, Curve]
) -> tuple[FloatArray, FloatArray]:
    """Return the wavenumbers between which to look, never so far apart as to hold an alias."""
    low = frequency / (limits.vmax or np.inf)
    high = frequency / limits.vmin if limits.vmin else np.full(len(low), np.inf)
    if references:
        guess = frequency / references[min(references)].at(1 / frequency, extend=True)
        # Overtones are faster, so there is more room on that side.
        low = np.maximum(low, np.minimum(guess + 0.4 * line.alias, high) - line.alias)
        high = np.where(0.4 * line.alias > 0.08 * guess, high, low)
    return low, np.minimum(high, low + line.alias)


def _could_be_alias(track: Track, line: Line, limits: PhaseLimits, guided: bool) -> bool:
    """Tell whether a ridge is better explained by a slower or a backward wave.

    An alias keeps the group slowness dk/df of its wave, which is never much below the phase
    slowness.
    """
    wavenumber = track.frequency / track.velocity
    beyond = (wavenumber + line.alias) / track.frequency
    allowed = not guided and np.median(beyond) < 1 / (limits.vmin or 1e-300)
    group_slowness = np.polyfit(track.frequency, wavenumber, 1)[0]
    steep = np.median(beyond) < 1.2 * group_slowness
    return bool(not 0.5 < track.steepness < 4 or (allowed and steep))


def _mode_picks(
    ridges: list[Numbered],
    line: Line,
    longest: float,
    middle: float,
    period: FloatArray,
    reasons: Reasons,
    limits: PhaseLimits,
) -> PhasePicks:
    """Read one mode's ridges at the periods, the strongest having the last word."""
    rows, doubtful = np.full((3, len(period)), np.nan), np.zeros(len(period), bool)
    for ridge in sorted(ridges, key=lambda r: (not r.doubtful, r.track.power.sum())):
        own = smoothed_track(ridge.track, 1 / period)
        found = np.isfinite(own[0])
        rows[:, found], doubtful[found] = own[:, found], ridge.doubtful
    velocity, error, power = rows
    reasons = reasons.copy()
    if ridges:
        last = max((ridge.track for ridge in ridges), key=lambda track: track.frequency[-1])
        aliased = np.isnan(velocity) & (last.velocity[-1] * period < 1 / line.alias)
        rule_out(reasons, aliased, _ALIASED)
        first = min((ridge.track for ridge in ridges), key=lambda track: track.frequency[0])
        too_long = np.isnan(velocity) & (first.velocity[0] * period > longest)
        rule_out(reasons, too_long, _TOO_LONG)
    rule_out(reasons, np.isnan(velocity), "no coherent ridge")
    rule_out(reasons, velocity * period > longest, _TOO_LONG)
    too_near = _NEAR_FIELD * velocity * period > middle
    rule_out(reasons, too_near, "the line is in the near field of the source")
    rule_out_velocities(reasons, velocity, error, limits)
    kept = reasons == ""
    return PhasePicks(
        period=period[kept],
        value=velocity[kept],
        kind="phase",
        error=error[kept],
        doubtful=doubtful[kept],
        columns={"coherence": np.sqrt(power[kept])},
        omitted=omissions(period, reasons),
    )


def _warn_of_wide_fan(traces: list[Trace]) -> None:
    if all(map(coordinates, traces)) and min(trace.distance for trace in traces) > 10:
        angles = [azimuths(trace)[0] for trace in traces]
        fan = np.ptp((np.array(angles) - mean_direction(angles) + 180) % 360)
        if fan > _WIDEST_FAN:
            warn(
                f"the stations span {fan:.0f} degrees of azimuth; the method array allows for that"
            )


def _mode_curves(target: Target, traces: Sequence[Trace]) -> dict[int, Curve]:
    """Return the reference's phase velocity for the mode asked for and for those about it."""
    if target.reference is None:
        return {}
    periods = 1 / frequency_grid(traces, target.periods)
    curves = {
        mode: target.reference.curve("phase", target.wave, mode, periods, traces[0].id)
        for mode in range(max(_MODES_COMPARED, target.mode + 2))
    }
    return {mode: c for mode, c in curves.items() if c} or {
        target.mode: target.curve(periods, traces[0])
    }


@takes(traces=several_traces)
def stack_velocity(
    traces: Sequence[Trace],
    periods: Numbers | None = None,
    *,
    reference: ReferenceLike | None = None,
    references: Mapping[int, Curve] | None = None,
    limits: PhaseLimits = DEFAULT_LIMITS,
    **choices: Unpack[Choices],
) -> Stack:
    """Stack the traces of one source and component, and pick every mode at periods in s.

    The ``reference`` numbers the ridges and tells them from their aliases; ``references`` gives it
    as mode number -> curve. Mode 0 is always in the result, if only to say why it has no picks. The
    one further column is coherence, the square root of the mode's share of the power.
    """
    if references:
        reference = [replace(curve.plain(), mode=n, wave=None) for n, curve in references.items()]
    gather = ready_gather(traces)
    traces, labels = gather.traces, {"id": common_id(gather.traces), "event": gather.event}
    mode = choices.get("mode")
    choices["mode"] = None if reference is None else mode
    target = target_of(traces[0], periods, reference, limits, choices)
    references, limits = _mode_curves(target, traces), target.limits
    _warn_of_wide_fan(traces)
    for trace in traces:
        if not np.ptp(trace.data):
            warn(f"{trace.id} is left out: the trace is flat")
    traces = [trace for trace in traces if np.ptp(trace.data)]
    distance = np.array([trace.distance for trace in traces])
    if len(set(distance.tolist())) < 3:
        raise NothingMeasurable(
            "a stack needs traces at three distances or more; try the method pair"
        )
    frequency = frequency_grid(traces, periods)
    period = wanted_periods(periods, frequency)
    reasons = beyond_grid(period, frequency)
    if (reasons != "").all():
        raise NothingMeasurable(
            f"no phase velocity: {describe_omissions(omissions(period, reasons))}"
        )
    line, spectra = Line(distance), _balanced(traces, frequency)
    low, high = _search_range(frequency, line, limits, references or {})
    beams = [
        line.beams(values, first, last) if first < last and values.any() else []
        for values, first, last in zip(spectra, low, high, strict=True)
    ]
    # Well beyond the aperture's limit a peak says only that the traces are alike.
    longest = line.aperture / limits.wavelengths(0.75)
    beams = [[b for b in found if b.wavenumber * longest > 0.6] for found in beams]
    duration = float(np.median([len(trace.data) * trace.delta for trace in traces]))
    found = follow_ridges(frequency, beams, duration)
    tracks = [t for t in found if not _could_be_alias(t, line, limits, bool(references))]
    if found and not tracks:
        rule_out(reasons, reasons == "", f"{_ALIASED}; give a reference")
    numbered = (
        number_by_reference(tracks, references)
        if references
        else number_by_order(tracks)
        if tracks
        else []
    )
    if tracks and not numbered:
        rule_out(reasons, reasons == "", "no ridge lies near the reference")
    modes, mode = {}, target.mode if mode is None else mode
    for number in sorted({0, mode, *(ridge.mode for ridge in numbered)}):
        own = [ridge for ridge in numbered if ridge.mode == number]
        picks = _mode_picks(own, line, longest, distance.mean(), period, reasons, limits)
        picks = replace(picks, wave=target.wave, mode=number).labelled(
            centre_of(gather.traces), **labels
        )
        modes[number] = picks.guided_by(references.get(number), references.values())
    return Stack(
        **vars(modes[mode]),
        frequency=frequency,
        spectra=spectra,
        distance=distance,
        longest_wavelength=longest,
        alias_wavelength=1 / line.alias,
        modes=modes,
        references=references,
    )
