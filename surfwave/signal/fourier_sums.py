"""Fourier sums at any frequencies or times, for traces that share no sampling."""

from functools import lru_cache

import numpy as np

from surfwave.arrays import ComplexArray, FloatArray, IntArray
from surfwave.signal.transforms import fast_length
from surfwave.trace import Trace

# Points on each side of the interpolating Gaussian, which give about eight digits.
_REACH = 9


@lru_cache(maxsize=2)
def _plan(count: int, cycles: bytes) -> tuple[int, FloatArray, IntArray, ComplexArray]:
    """Return the FFT's size, the taper's inverse, and each sum's bins and weights.

    The traces of a gather mostly share these.
    """
    size, middle = fast_length(2 * max(count, _REACH)), count // 2
    variance = _REACH / (1.5 * np.pi)
    lift = np.exp(2 * variance * (np.pi * (np.arange(count) - middle) / size) ** 2)
    position = size * np.frombuffer(cycles)[:, None]
    bins = np.floor(position).astype(int) + np.arange(1 - _REACH, _REACH + 1)
    offset = bins - position
    exponent = -(offset**2) / (2 * variance) + 2j * np.pi * middle * offset / size
    return size, lift, bins % size, np.exp(exponent) / np.sqrt(2 * np.pi * variance)


def fourier_sum(values: FloatArray | ComplexArray, cycles: FloatArray) -> ComplexArray:
    """Return the sum over n of values[n] exp(-2 pi i n x), for each x in ``cycles``.

    A padded FFT is interpolated with a Gaussian, whose taper is divided out beforehand (Dutt and
    Rokhlin 1993).
    """
    size, lift, bins, kernel = _plan(len(values), cycles.astype(float).tobytes())
    if np.iscomplexobj(values):
        spectrum = np.fft.fft(values * lift, size)
    else:
        half = np.fft.rfft(values.real * lift, size)
        spectrum = np.concatenate([half, half[-2:0:-1].conj()])
    return np.asarray(np.einsum("ij,ij->i", spectrum[bins], kernel))


def transform(trace: Trace, frequency: FloatArray) -> ComplexArray:
    """Return the spectrum at frequencies in Hz, timed from the origin; 0 past the Nyquist limit."""
    cycles = frequency * trace.delta
    shift = np.exp(-2j * np.pi * frequency * trace.start)
    return np.where(cycles <= 0.5, fourier_sum(trace.data, cycles) * shift * trace.delta, 0)
