"""Join the segments of one channel across gaps and overlaps."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from surfwave.arrays import FloatArray
from surfwave.limits import MAX_SAMPLES, require_within
from surfwave.signal.resampling import interpolate
from surfwave.trace import Trace

# A segment further than this fraction of a sample from the grid is interpolated onto it.
# MiniSEED keeps times to 0.1 ms, so a smaller step is rounding.
_ON_GRID = 0.02


class Seam(NamedTuple):
    """A gap that was bridged, or an overlap whose samples differed: travel time and length in s."""

    time: float
    length: float
    gap: bool


class Run:
    """Segments that make one continuous series."""

    def __init__(self, first: Trace) -> None:
        self.seams: list[Seam] = []
        self._first = first
        self._parts = [first.data]
        self._count = len(first.data)

    @property
    def start(self) -> float:
        """The travel time of the first sample, in s."""
        return self._first.start

    @property
    def end(self) -> float:
        """The travel time of the last sample, in s."""
        return self.start + (self._count - 1) * self._first.delta

    def trace(self) -> Trace:
        """Return the series, with the first segment's headers."""
        if len(self._parts) > 1:
            self._parts = [np.concatenate(self._parts)]
        return self._first.with_data(self._parts[0])

    def _aligned(self, segment: Trace) -> tuple[int, FloatArray]:
        """Return a segment's first index and its samples on this run's grid."""
        delta = self._first.delta
        first, last = ((time - self.start) / delta for time in (segment.start, segment.end))
        index = round(first)
        if max(abs(first - index), abs(last - index - len(segment.data) + 1)) < _ON_GRID:
            return index, segment.data
        indices = np.arange(index, math.floor(last + 0.5) + 1)
        return index, interpolate(segment.data, (indices - first) * delta / segment.delta)

    def _tail(self, count: int) -> FloatArray:
        return (self._parts[-1] if len(self._parts[-1]) >= count else self.trace().data)[-count:]

    def extend(self, segment: Trace, max_gap: float) -> bool:
        """Add a segment that starts no earlier than the others, if it continues them."""
        delta = self._first.delta
        longest = max_gap + 1e-6 * delta
        if abs(segment.delta / delta - 1) > 1e-4 or segment.start - self.end > longest + 2 * delta:
            return False
        index, data = self._aligned(segment)
        missing = index - self._count
        require_within(index + len(data), MAX_SAMPLES, "samples")
        if missing > 0:
            if missing * delta > longest:
                return False
            self.seams.append(Seam(self.end + delta, missing * delta, True))
            data = np.append(np.linspace(self._tail(1)[0], data[0], missing + 2)[1:-1], data)
        elif missing < 0:
            shared = min(-missing, len(data))
            if not np.allclose(self._tail(-missing)[:shared], data[:shared], 1e-6, 0):
                if shared * delta > longest or index == 0:
                    return False
                self.seams.append(Seam(segment.start, shared * delta, False))
            data = data[shared:]
        if len(data):
            self._parts.append(data)
            self._count += len(data)
        return True


def join(segments: Iterable[Trace], max_gap: float) -> list[Run]:
    """Return the continuous runs of segments that count their times from one instant.

    Repeated samples are kept once. A gap of up to ``max_gap`` s is bridged by a straight line, and
    where segments overlap by that much and differ, the earlier is kept. Anything longer, or a
    change of sampling, starts a new run.
    """
    runs: list[Run] = []
    reachable: list[Run] = []
    for segment in sorted(segments, key=lambda trace: (trace.start, -len(trace.data))):
        reachable = [r for r in reachable if segment.start - r.end <= max_gap + 2 * segment.delta]
        if not any(run.extend(segment, max_gap) for run in reachable):
            runs.append(Run(segment))
            reachable.append(runs[-1])
    return runs
