"""The Fourier transform of a trace, timed from the origin."""

from typing import NamedTuple

import numpy as np

from surfwave.arrays import ComplexArray, FloatArray
from surfwave.signal.tapers import conditioned
from surfwave.signal.transforms import fast_length
from surfwave.trace import Trace


class Spectrum(NamedTuple):
    """A transform at multiples of ``step`` Hz, with time zero at the travel time ``start`` s."""

    values: ComplexArray
    step: float
    start: float

    @property
    def frequency(self) -> FloatArray:
        """The frequency of each value, in Hz."""
        return self.step * np.arange(len(self.values), dtype=float)


def spectrum_of(trace: Trace, padding: float = 2.0) -> Spectrum:
    """Transform a conditioned trace, padded with zeros to ``padding`` times its length."""
    size = fast_length(padding * len(trace.data))
    values = np.fft.rfft(conditioned(trace.data), size) * trace.delta
    return Spectrum(values, 1 / (size * trace.delta), trace.start)
