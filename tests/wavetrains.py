"""Wave trains made straight from a phase velocity curve, with no source and none of our filters."""

import functools

import numpy as np

import surfwave
from surfwave.errors import NothingMeasurable
from surfwave.trace import Trace


@functools.cache
def _wavenumbers(model, wave, mode, delta, npts):
    frequency = np.fft.rfftfreq(npts, delta)[1:]
    phase = surfwave.phase_velocity(surfwave.read_model(model), 1 / frequency, wave, [mode])[0]
    return frequency, 2 * np.pi * frequency / phase


def group_velocity(periods, model="cus", wave="R", mode=0):
    """The truth, by differencing the phase velocity that the trains are made from."""
    periods = np.asarray(periods, float)
    model = surfwave.read_model(model)
    k = [
        1 / (periods * shift * surfwave.phase_velocity(model, periods * shift, wave, [mode])[0])
        for shift in (0.9999, 1.0001)
    ]
    return (1 / 0.9999 - 1 / 1.0001) / periods / (k[0] - k[1])


def band(frequency, shortest, longest):
    """A smooth amplitude spectrum that is near 1 between two periods."""
    return np.exp(-((0.7 * frequency * shortest) ** 6) - (0.6 / (frequency * longest)) ** 4)


def train(
    distance=2000.0,
    *,
    model="cus",
    wave="R",
    mode=0,
    delta=1.0,
    npts=2048,
    periods=(5, 100),
    shape=lambda frequency: 1,
):
    """One mode with zero source phase, and a Fourier amplitude of `band` times ``shape``."""
    frequency, k = _wavenumbers(model, wave, mode, delta, npts)
    spectrum = band(frequency, *periods) * shape(frequency) * np.exp(-1j * k * distance)
    data = np.fft.irfft(np.r_[0, np.nan_to_num(spectrum)], npts) / delta
    name = "T" if wave == "L" else "Z"
    return Trace(data, {"delta": delta, "b": 0.0, "o": 0.0, "dist": distance, "kcmpnm": name})


def chirp(velocity, distance, delta, npts, periods):
    """A train whose group velocity is a given function of period."""
    frequency = np.fft.rfftfreq(npts, delta)[1:]
    delay = distance / velocity(1 / frequency)
    phase = 2 * np.pi * frequency[0] * (np.cumsum(delay) - delay / 2)
    data = np.fft.irfft(np.r_[0, band(frequency, *periods) * np.exp(-1j * phase)]) / delta
    return Trace(data, {"delta": delta, "b": 0.0, "o": 0.0, "dist": distance})


def noise(trace, level, seed, colour=lambda frequency: 1):
    """Gaussian noise for a trace, of standard deviation ``level`` times its peak if white."""
    white = np.random.default_rng(seed).normal(0, level * abs(trace.data).max(), len(trace.data))
    frequency = np.maximum(np.fft.rfftfreq(len(white), trace.delta), 1 / (len(white) * trace.delta))
    return np.fft.irfft(np.fft.rfft(white) * colour(frequency), len(white))


def noisy(trace, level, seed, **colour):
    """A trace with `noise` added."""
    return trace.with_data(trace.data + noise(trace, level, seed, **colour))


def picked(trace, periods, **options):
    """The picks of a trace, or None."""
    try:
        return surfwave.measure_group_velocity(trace, periods, **options)
    except NothingMeasurable:
        return None


def coverage(trials, periods):
    """The share of picks of the cus Rayleigh wave that lie within their error of the truth."""
    truth = dict(zip(periods, group_velocity(periods), strict=True))
    hits = [abs(p.velocity - [truth[t] for t in p.period]) < p.error for p in trials if p]
    return np.concatenate(hits).mean()
