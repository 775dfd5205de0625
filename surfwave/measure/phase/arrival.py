"""The phase and amplitude of one wave train, through a window that follows its group arrival.

The spectrum is divided by a smooth model of the train, which compresses it to a pulse. A
flat-topped window a few periods long then measures what the model lacks, and the noise on either
side.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from surfwave.arrays import BoolArray, ComplexArray, FloatArray
from surfwave.curve import Curve
from surfwave.errors import NothingMeasurable
from surfwave.measure.phase.picks import (
    DYNAMIC_RANGE,
    PAST_NYQUIST,
    SPACING,
    TOO_BRIEF,
    PhaseLimits,
    smoothed,
    smoothed_twice,
)
from surfwave.measure.provenance import inherited_noise
from surfwave.measure.reasons import Reasons, no_reasons, rule_out, runs
from surfwave.measure.ridge import best_ridge
from surfwave.signal.filter_bank import FilterBank, gaussian_filter
from surfwave.signal.tapers import tapered
from surfwave.signal.transforms import fast_length
from surfwave.trace import Trace

_SEARCH_ALPHA = 20.0
_CUT = 11.0  # a filter ends where its exponent reaches this
_ITERATIONS = 4
_SMOOTHING = 0.08  # of the model, in ln(frequency)
_NOISE_LAGS = (3.5, 40.0)  # in standard deviations of the window
_SHORTEST_RUN = 0.3  # in ln(frequency): noise stays above the threshold for less than this
_REFIT = 1.2  # the model follows some of the noise, which by trial adds this much to its effect
_BIAS = 3e-4  # radians that the window itself may turn the phase
_MISFIT_GAIN = 2.0  # noise alone then gives a misfit just under its own error
_FLAT_TOP_GAIN = np.sqrt(27 / 16)  # the noise that it passes, over the Gaussian's
_HOLE_REACH, _HOLE_DEPTH = 0.5, 1.8  # the sides, so far off in ln(frequency), are so much higher
_HOLE = "a hole in the spectrum"
_EDGE_ROOM = 0.5
_EDGE = "at the edge of the signal's band"


class Arrival(NamedTuple):
    """A wave train's spectrum, amplitude x exp(-2 pi i cycles), at frequencies in Hz.

    ``delay`` is the group time in s, and ``window`` the standard deviation in s of the time window.
    ``noise`` is the standard deviation of the phase in radians, which is also that of
    ln(amplitude). ``misfit`` is as much again for what is in the window but is no smooth train:
    another mode, or a bend too sharp to follow.
    """

    frequency: FloatArray
    cycles: FloatArray
    amplitude: FloatArray
    delay: FloatArray
    noise: FloatArray
    misfit: FloatArray
    window: FloatArray
    reasons: Reasons

    @property
    def snr(self) -> FloatArray:
        """The amplitude over the root-mean-square envelope of the noise."""
        return np.asarray(_REFIT / (np.sqrt(2) * self.noise))

    @property
    def delay_error(self) -> FloatArray:
        """The standard deviation of ``delay`` in s: the phase's times the window's rms length."""
        return np.asarray(1.05 * self.noise * self.window)


class _Record(NamedTuple):
    """A trace's spectrum timed from the origin, and the travel times in s that it covers."""

    values: ComplexArray
    frequency: FloatArray
    start: float
    end: float
    folded: bool
    trace: Trace

    def band(self, centre: float, alpha: float) -> slice:
        reach = centre * np.sqrt(_CUT / alpha)
        first, last = np.searchsorted(self.frequency, [centre - reach, centre + reach])
        return slice(max(1, int(first)), int(last))

    def envelope(self, filtered: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """Return times in s from 0, which wrap around, and the envelope of a band there."""
        size = fast_length(2 * len(filtered))
        signal = np.fft.ifft(filtered, size, norm="forward")
        return np.arange(size) / (size * self.frequency[1]), abs(signal)


def _record(trace: Trace, folded: bool) -> _Record:
    if not np.ptp(trace.data):
        raise NothingMeasurable("the trace is flat")
    if folded and trace.start == 0:
        # Half of the sample at zero lag belongs to each side, and that end needs no taper.
        both = tapered(trace.with_data(np.concatenate([trace.data[:0:-1], trace.data]))).data
        data = np.concatenate([[both[len(trace.data) - 1] / 2], both[len(trace.data) :]])
    else:
        data = tapered(trace).data
    size = fast_length(2 * len(data))
    frequency = np.fft.rfftfreq(size, trace.delta)
    values = np.fft.rfft(data, size) * trace.delta * np.exp(-2j * np.pi * frequency * trace.start)
    end = trace.start + trace.delta * (len(data) - 1)
    return _Record(values, frequency, trace.start, end, folded, trace)


def group_delay(reference: Curve, frequency: FloatArray, distance: float) -> FloatArray:
    """Return the group time in s, d(f r / c) / df, of a phase velocity curve over a path in km."""
    known = np.clip(1 / frequency, reference.period[0], reference.period[-1])
    slowness = 1 / reference.at(known, extend=True)
    slope = smoothed(np.gradient(slowness, SPACING), SPACING)
    return np.asarray(distance * np.maximum(slowness + slope, slowness / 2))


def _ridge(
    record: _Record, frequency: FloatArray, earliest: float, latest: float, prior: FloatArray | None
) -> tuple[FloatArray, BoolArray]:
    """Return the group times of the strongest ridge of envelope maxima, and where it exists."""
    from_start = record.values * np.exp(2j * np.pi * record.frequency * record.start)
    times, positions, rewards = [], [], []
    for column, centre in enumerate(frequency[::2]):
        band = record.band(centre, _SEARCH_ALPHA)
        gain = gaussian_filter(record.frequency[band], centre, _SEARCH_ALPHA)
        time, level = record.envelope(from_start[band] * gain)
        time = time + record.start
        at = 1 + np.flatnonzero((level[1:-1] > level[:-2]) & (level[1:-1] >= level[2:]))
        at = at[(time[at] > earliest) & (time[at] < min(latest, record.end))]
        height = level[at]
        clear = np.clip(height / (4 * np.median(level[time < record.end]) + 1e-300), 0, 1)
        if prior is not None:
            height = height / (1 + (np.log(time[at] / prior[2 * column]) / 0.2) ** 4)
        reward = (clear * height / height.max(initial=1e-300)) ** 2
        best = np.argsort(-reward)[:8]
        before, top, after = (np.log(level[at[best] + side] + 1e-300) for side in (-1, 0, 1))
        shift = 0.5 * (before - after) / np.minimum(before - 2 * top + after, -1e-12)
        times.append(np.maximum(time[at[best]] + shift * (time[1] - time[0]), 0))
        positions.append(np.log(times[-1] + 3 / centre))
        rewards.append(reward[best])
    ridge = best_ridge(positions, rewards, 0.12)
    if len(ridge) < 2:
        raise NothingMeasurable("no wave train lies in the velocity window")
    known = frequency[::2][list(ridge)]
    delay = np.interp(frequency, known, [times[column][peak] for column, peak in ridge.items()])
    # Whatever roughness is left here stays in the result, for the windows cannot see it.
    delay = np.maximum(smoothed_twice(delay, _SMOOTHING), 0)
    return delay, (frequency >= known[0]) & (frequency <= known[-1] * 1.03)


class _Windows:
    """All the bands end to end. Averaging over a band is windowing in time."""

    def __init__(self, record: _Record, frequency: FloatArray, alpha: FloatArray) -> None:
        self.bands = [record.band(*pair) for pair in zip(frequency, alpha, strict=True)]
        sizes = np.array([band.stop - band.start for band in self.bands])
        self.starts = np.cumsum(sizes) - sizes
        self.bins = np.concatenate([np.arange(band.start, band.stop) for band in self.bands])
        self.seconds = np.sqrt(alpha / 2) / (np.pi * frequency)
        # In standard deviations of the Gaussian.
        self.offset = (record.frequency[self.bins] - np.repeat(frequency, sizes)) * np.repeat(
            2 * np.pi * self.seconds, sizes
        )
        gaussian = np.exp(-0.5 * self.offset**2)
        flat_top = gaussian * (3 - self.offset**2)
        self.gaussian, self.flat_top = (
            kernel / np.repeat(np.add.reduceat(kernel, self.starts), sizes)
            for kernel in (gaussian, flat_top)
        )

    def average(self, values: ComplexArray, kernel: FloatArray) -> ComplexArray:
        return np.asarray(np.add.reduceat(values[self.bins] * kernel, self.starts))


def _noise(
    record: _Record,
    windows: _Windows,
    pulse: ComplexArray,
    delay: FloatArray,
    others: Sequence[FloatArray],
) -> FloatArray:
    """Return the rms envelope beside the pulse, NaN where the record leaves no room to see it."""
    levels = np.full(len(delay), np.nan)
    repeat = 1 / record.frequency[1]
    kernels = np.split(windows.flat_top, windows.starts[1:])
    for column, (band, width) in enumerate(zip(windows.bands, windows.seconds, strict=True)):
        time, level = record.envelope(pulse[band] * kernels[column])
        lag = (time + repeat / 2) % repeat - repeat / 2
        beside = (abs(lag) > _NOISE_LAGS[0] * width) & (abs(lag) < _NOISE_LAGS[1] * width)
        beside &= (delay[column] + lag > record.start) & (delay[column] + lag < record.end - width)
        for other in others:
            beside &= abs(delay[column] + lag - other[column]) > 3 * width
        if np.count_nonzero(beside) * time[1] > width:
            levels[column] = np.median(level[beside]) / np.sqrt(np.log(2))
    seen = np.isfinite(levels)
    return np.where(seen, smoothed(np.nan_to_num(levels), 2 * _SMOOTHING, 1.0 * seen), np.nan)


def _compress(
    record: _Record, frequency: FloatArray, delay: FloatArray, windows: _Windows
) -> tuple[ComplexArray, FloatArray, FloatArray, FloatArray]:
    """Fit the smooth model. Return the spectrum over it, and its cycles, amplitude and delay."""
    bins = record.frequency[: windows.bins.max() + 1]
    values = own = record.values[: len(bins)]
    level = np.log(abs(windows.average(abs(values) + 0j, windows.gaussian)) + 1e-300)
    for remaining in reversed(range(_ITERATIONS + 2 * record.folded)):
        times = np.interp(bins, frequency, delay)
        cycles = (np.cumsum(times) - times / 2) * bins[1]
        model = np.exp(np.interp(bins, frequency, level) - 2j * np.pi * cycles)
        pulse = own / model
        if not remaining:
            break
        mean = windows.average(pulse, windows.gaussian)
        if record.folded:
            # The even correlation has no step at zero lag, but holds the wave's mirror image.
            own = 2 * values.real - (model * np.interp(bins, frequency, mean)).conj()
        slope = windows.average(pulse, windows.gaussian * windows.offset)
        late = np.clip(-(slope / mean).imag, -1, 1) * windows.seconds
        delay = delay + smoothed(late, _SMOOTHING / 2, np.minimum(abs(mean), 1) ** 2)
        level = smoothed(level + np.log(np.clip(abs(mean), 0.3, 3)), _SMOOTHING)
    return pulse, np.interp(frequency, bins, cycles), np.exp(level), delay


def _in_holes(amplitude: FloatArray, delay: FloatArray, width: FloatArray) -> BoolArray:
    """Tell where a valley in the spectrum bends the group time, as another wave shows through."""
    reach = round(_HOLE_REACH / SPACING)
    level, time = (np.pad(x, reach, "edge") for x in (amplitude, delay))
    highest = sliding_window_view(level, reach + 1).max(axis=1)
    before, after = highest[:-reach], highest[reach:]
    valley = np.minimum(before, after) > _HOLE_DEPTH * amplitude
    bent = abs(delay - (time[: -2 * reach] + time[2 * reach :]) / 2) > width
    inside = np.zeros(len(delay), bool)
    for run in runs(valley):
        inside[run] = bent[run].any()
    return inside


def _misfit(flat_top: ComplexArray, gaussian: ComplexArray, sound: BoolArray) -> FloatArray:
    """Return the error in radians that the disagreement of two windows implies."""
    apart = abs(flat_top - gaussian)[sound] / abs(flat_top[sound])
    power = np.zeros(len(sound))
    power[sound] = apart**2
    return _MISFIT_GAIN * np.sqrt(smoothed(power, _SMOOTHING, 1.0 * sound))


def _measured(
    record: _Record,
    frequency: FloatArray,
    delay: FloatArray,
    alpha: FloatArray,
    others: Sequence[FloatArray] = (),
) -> Arrival:
    """Measure the train that comes near the times ``delay``, with windows as sharp as ``alpha``."""
    windows = _Windows(record, frequency, alpha)
    with np.errstate(all="ignore"):
        pulse, cycles, level, delay = _compress(record, frequency, delay, windows)
        rest = windows.average(pulse, windows.flat_top)
        removed = inherited_noise(
            record.trace, FilterBank(frequency, 1 / (2 * np.pi * windows.seconds))
        )
        seen = _noise(record, windows, pulse, delay, others)
        noise = np.maximum(seen, _FLAT_TOP_GAIN * removed / level) / (np.sqrt(2) * abs(rest))
    turn = np.unwrap(np.angle(rest)) / (2 * np.pi)
    late = -np.gradient(turn, frequency)
    amplitude, width, reasons = level * abs(rest), windows.seconds, no_reasons(len(frequency))
    rule_out(reasons, delay + 1.5 * width > record.end, "the record ends too soon")
    if record.start > 0:
        rule_out(reasons, delay - 1.5 * width < record.start, "the record starts too late")
    # A steep edge of the spectrum rings, and its ringing must not reach back past the start.
    ringing = abs(np.gradient(np.log(level), frequency)) / (2 * np.pi)
    rule_out(reasons, ringing > _EDGE_ROOM * (delay - record.start), _EDGE)
    rule_out(reasons, np.isnan(noise), "too long for the record")
    rule_out(reasons, amplitude < DYNAMIC_RANGE * abs(record.values).max(), "no signal")
    rule_out(reasons, (abs(rest) < 0.5) | (abs(late) > 0.7 * width), _HOLE)
    rule_out(reasons, _in_holes(amplitude, delay + late, width), _HOLE)
    noise = np.maximum(_REFIT * noise, _BIAS)
    misfit = _misfit(rest, windows.average(pulse, windows.gaussian), reasons == "")
    return Arrival(frequency, cycles - turn, amplitude, delay + late, noise, misfit, width, reasons)


def _screened(arrival: Arrival, frequency: FloatArray, min_snr: float) -> Arrival:
    """Rule out what could be noise, and extend the arrival to all of the frequencies."""
    reasons, faint = arrival.reasons, ~(arrival.snr >= min_snr)
    reasons[faint & ((reasons == _HOLE) | (reasons == _EDGE))] = ""
    rule_out(reasons, faint, f"the signal-to-noise ratio is under {min_snr:g}")
    for run in runs(reasons == ""):
        brief = (run.stop - run.start) * SPACING < _SHORTEST_RUN
        if brief or arrival.snr[run].max() < min_snr + 1.5:
            reasons[run] = TOO_BRIEF
    missing = len(frequency) - len(reasons)
    numbers = (np.pad(column, (0, missing), "edge") for column in arrival[1:-1])
    beyond = np.full(missing, PAST_NYQUIST, object)
    return Arrival._make([frequency, *numbers, np.concatenate([reasons, beyond])])


def _held(trace: Trace, frequency: FloatArray) -> FloatArray:
    """Return the frequencies that a trace can hold, which may be sampled unlike the others."""
    held = frequency[frequency * trace.delta < 0.41]
    if len(held) < 4 or len(trace.data) * trace.delta * held[0] < 1:
        raise NothingMeasurable("the trace is much shorter or coarser than the others")
    return held


def follow_arrival(
    trace: Trace,
    frequency: FloatArray,
    limits: PhaseLimits,
    reference: Curve | None = None,
    *,
    folded: bool = False,
) -> Arrival:
    """Measure a trace's strongest wave train on a `frequency_grid`.

    A ``reference`` phase velocity favours a train near its group time. ``folded`` says that the
    trace is one half of an even correlation.
    """
    record, held = _record(trace, folded), _held(trace, frequency)
    # Group velocity is seldom above phase velocity, or much below half of it.
    earliest = 0.9 * trace.distance / (limits.vmax or np.inf)
    latest = 2.5 * trace.distance / limits.vmin if limits.vmin else np.inf
    prior = group_delay(reference, held, trace.distance) if reference else None
    delay, found = _ridge(record, held, earliest, latest, prior)
    alpha = smoothed(np.clip(6 * np.sqrt(delay * held), 8, 50), 4 * _SMOOTHING)
    arrival = _measured(record, held, delay, alpha)
    rule_out(arrival.reasons, ~found, "no wave train")
    return _screened(arrival, frequency, limits.min_snr or 4.0)


def known_arrival(
    trace: Trace,
    frequency: FloatArray,
    limits: PhaseLimits,
    delay: FloatArray,
    others: Sequence[FloatArray],
) -> Arrival:
    """Measure the train due at the group times ``delay`` in s, between others of known times.

    With no search to make, noise is less easily taken for a train, and a weaker one will do.
    """
    room = np.min([abs(other - delay) for other in others], axis=0)
    # The window is short, to keep overtones out, but allows for 1% of error in the time.
    alpha = np.clip(2 * (np.pi * frequency * 0.01 * delay) ** 2, 20, 200)
    arrival = _measured(_record(trace, False), frequency, delay, alpha, others)
    rule_out(arrival.reasons, room < 3.5 * arrival.window, "two passages overlap")
    strayed = abs(arrival.delay - delay) > 0.03 * delay + arrival.window
    rule_out(arrival.reasons, strayed, "no wave train near the reference's group time")
    return _screened(arrival, frequency, limits.min_snr or 1.5)
