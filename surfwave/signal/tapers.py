"""Tapers, and the removal of a trend."""

from functools import lru_cache

import numpy as np

from surfwave.arrays import FloatArray
from surfwave.trace import Trace


def ramp(outside: FloatArray | float) -> FloatArray:
    """Return 1 up to 0, falling as a squared cosine to 0 at 1."""
    return np.asarray(0.5 + 0.5 * np.cos(np.pi * np.clip(outside, 0, 1)))


@lru_cache(maxsize=4)
def _rising_edge(size: int) -> FloatArray:
    return ramp(np.linspace(1, 0, size, endpoint=False))


def conditioned(data: FloatArray, taper: float = 0.02) -> FloatArray:
    """Remove the mean and the trend, and taper a fraction of the length at each end."""
    size = len(data)
    result = np.arange((1 - size) / 2, size / 2)  # time from the middle
    result *= -(result @ data) / max(size * (size**2 - 1) / 12, 1)
    result += data
    result -= data.sum(dtype=float) / max(size, 1)
    edge = _rising_edge(int(taper * size))
    result[: len(edge)] *= edge
    result[len(data) - len(edge) :] *= edge[::-1]
    return np.asarray(result)


def tapered(trace: Trace) -> Trace:
    """Remove the trend and taper the ends, sparing an arrival that comes at once."""
    size = abs(trace.data - trace.data.mean())
    peak = size[size.argmax()]
    onset = int((size > 0.1 * peak).argmax()) / len(size)
    early = onset < 0.04 and size[0] < 0.05 * peak
    return trace.with_data(conditioned(np.asarray(trace.data, float), onset / 4 if early else 0.02))
