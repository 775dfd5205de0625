"""The times of a record's peaks, troughs and zeros, and the period that their spacing gives."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from surfwave.arrays import FloatArray, IntArray
from surfwave.signal.resampling import interpolate
from surfwave.signal.smoothing import slope, smoother
from surfwave.trace import Trace

# Extrema are timed on samples this many times closer than the record's, up to so many of them.
_OVERSAMPLING, _MOST_SAMPLES = 8, 50_000
# A train ends at a beat or a ripple, where a half cycle is this much longer than the next,
_JUMP = 1.4
# or where its swing falls under this fraction of the record's largest.
_FAINT = 0.05
_FEWEST_HALF_CYCLES, _MOST_HALF_CYCLES = 3, 500


class Swing(NamedTuple):
    """Successive zeros, peaks and troughs: times and periods in s.

    ``number`` counts quarter cycles, and leaves the remainder 1 at a peak when divided by 4.
    """

    number: IntArray
    time: FloatArray
    period: FloatArray
    amplitude: FloatArray


def _half_cycles(trace: Trace) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the times of the zeros, and the time and value of the extreme between each two."""
    factor = int(np.clip(_MOST_SAMPLES // len(trace.data), 1, _OVERSAMPLING))
    position = np.arange((len(trace.data) - 1) * factor + 1) / factor
    data = interpolate(trace.data - trace.data.mean(), position)
    before = np.flatnonzero(np.diff(data > 0))
    zeros = before + data[before] / (data[before] - data[before + 1])
    lobes = np.split(abs(data), before + 1)[1:-1]
    top = before[:-1] + 1 + np.array([lobe.argmax() for lobe in lobes], int)
    left, middle, right = data[top - 1], data[top], data[top + 1]
    vertex = top + 0.5 * (left - right) / (left - 2 * middle + right + 1e-300)
    step = trace.delta / factor
    return trace.start + step * zeros, trace.start + step * vertex, middle


def swings(trace: Trace) -> Iterator[Swing]:
    """Yield each regular stretch of a record.

    The period is the slope of time against the number of cycles (Alexander 1963, appendix A).
    """
    zeros, tops, values = _half_cycles(trace)
    strong = abs(values) > _FAINT * abs(values).max(initial=0)
    regular = (abs(np.diff(np.log(np.diff(zeros) + 1e-30))) < np.log(_JUMP)) & strong[1:]
    for run in np.split(np.arange(len(values)), 1 + np.flatnonzero(~(regular & strong[:-1]))):
        if _FEWEST_HALF_CYCLES <= len(run) <= _MOST_HALF_CYCLES:
            time = np.append(np.ravel([zeros[run], tops[run]], "F"), zeros[run[-1] + 1])
            number = np.arange(len(time)) + 2 * int(values[run[0]] < 0)
            cycles = number / 4
            period = smoother(cycles, 0.5) @ slope(time, cycles)
            yield Swing(number, time, period, np.interp(time, tops[run], abs(values[run])))
