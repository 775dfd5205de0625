"""Band-limited interpolation and decimation, all with one windowed sinc."""

import functools
import math

import numpy as np

from surfwave.arrays import FloatArray
from surfwave.limits import MAX_SAMPLES, require_within
from surfwave.signal.transforms import fast_length
from surfwave.trace import Trace

# With these the kernel is flat to 80% of the Nyquist frequency and 100 dB down beyond 120%.
_HALF_WIDTH = 20
_SHAPE = 12.0
_BLOCK = 1 << 14
# `decimated` spans this many of the new samples. It is flat to a quarter of the new rate, and 90 dB
# down from three quarters, where aliases would start to fall in the flat part.
_SPAN = 12


def _kernel(offset: FloatArray, half_width: float, shape: float = _SHAPE) -> FloatArray:
    """sinc(x) exp(b (sqrt(1 - (x / w)^2) - 1)): the window is close to Kaiser's, and cheaper."""
    root = np.sqrt(np.maximum(1 - (offset / half_width) ** 2, 0))
    return np.asarray(np.sinc(offset) * np.exp(shape * (root - 1)))


def _extended(data: FloatArray, count: int) -> FloatArray:
    """Continue each end by its image in the last sample, which keeps both value and slope."""
    return np.pad(data, count, "reflect", reflect_type="odd")


def interpolate(data: FloatArray, positions: FloatArray) -> FloatArray:
    """Return a band-limited series at positions counted in samples, from 0 to its last."""
    nearest = np.rint(positions).astype(int).clip(0, len(data) - 1)
    if abs(positions - nearest).max(initial=0) < 1e-6:
        return np.asarray(data[nearest])
    padded = _extended(data, _HALF_WIDTH)
    taps = np.arange(-_HALF_WIDTH, _HALF_WIDTH + 1)
    result = np.empty(len(positions))
    for first in range(0, len(positions), _BLOCK):
        block = slice(first, first + _BLOCK)
        indices = nearest[block, None] + taps
        weights = _kernel(indices - positions[block, None], _HALF_WIDTH + 0.5)
        result[block] = (weights * padded[indices + _HALF_WIDTH]).sum(1) / weights.sum(1)
    return result


def anti_aliased(data: FloatArray, factor: float) -> FloatArray:
    """Low-pass for samples ``factor`` times further apart, with no delay.

    The gain is 1 to 80% of the new Nyquist frequency, and below 1e-5 from that frequency on.
    """
    reach = math.ceil(2 * _HALF_WIDTH * factor)
    require_within(len(data) + 4 * reach, MAX_SAMPLES, "samples")
    weights = _kernel(0.9 / factor * np.arange(-reach, reach + 1), 0.9 / factor * reach)
    size = fast_length(len(data) + 2 * reach + 1)
    level = data.mean()
    spectrum = np.fft.rfft(_extended(data - level, reach), size) * np.fft.rfft(weights, size)
    filtered = np.fft.irfft(spectrum, size)[2 * reach : 2 * reach + len(data)]
    return np.asarray(filtered / weights.sum() + level)


@functools.lru_cache(maxsize=8)
def _polyphase(factor: int) -> FloatArray:
    """Return a windowed sinc, with a row for each new sample that it spans."""
    lag = (np.arange(_SPAN * factor) - (_SPAN * factor - 1) / 2) / factor
    kernel = _kernel(lag, _SPAN / 2, 9.0)
    return np.asarray(kernel / kernel.sum()).reshape(_SPAN, factor)


def decimated(trace: Trace, highest: float) -> Trace:
    """Return a trace with fewer samples and the same spectrum up to ``highest`` Hz.

    This is one matrix product, which costs far less than transforming every sample.
    """
    factor = min(int(0.25 / (highest * trace.delta)), len(trace.data) // (8 * _SPAN))
    if factor < 3:
        return trace
    count = len(trace.data) // factor
    blocks = trace.data[: count * factor].reshape(count, factor)
    parts = np.pad(_polyphase(factor) @ blocks.T, ((0, 0), (_SPAN // 2, _SPAN // 2)), "edge")
    data = np.sum([part[row : row + count] for row, part in enumerate(parts)], axis=0)
    return Trace(data, {"delta": factor * trace.delta, "b": trace.start - trace.delta / 2})
