"""Decide when a job is long enough for pyFFTW.

Its planned transforms are faster than NumPy's, but importing it costs as much as measuring
dozens of traces. A stream's length is not known beforehand, so NumPy works until the time that
planned transforms would have saved equals the cost of the import. No job then loses more than that.
`make bench ONLY=group` measures the break-even point.
"""

import functools
import threading
from collections.abc import Callable

import numpy as np

from surfwave.arrays import ComplexArray

BREAK_EVEN_POINTS = 80_000_000

# Larger plans are not worth their memory.
_LARGEST_PLAN = 1 << 18

_scratch = threading.local()


class _Account:
    points_left = float("inf")


def expect_long_job(after_points: float = BREAK_EVEN_POINTS) -> None:
    """Let pyFFTW take over once this many more points have been transformed.

    The two libraries differ in the sixteenth digit. A table does not show that, but the quiet
    samples of a SAC record would, so commands that write traces do not call this.
    """
    _Account.points_left = after_points


@functools.lru_cache(maxsize=64)
def _plan(rows: int, size: int) -> tuple[ComplexArray, Callable[[], ComplexArray]]:
    import pyfftw

    source, target = (pyfftw.empty_aligned((rows, size), complex) for _ in range(2))
    # A plan chosen by timing would differ from run to run.
    plan = pyfftw.FFTW(source, target, direction="FFTW_BACKWARD", flags=("FFTW_ESTIMATE",))
    return source, functools.partial(plan, normalise_idft=False)


def _in_place(rows: int, size: int) -> tuple[ComplexArray, Callable[[], ComplexArray]]:
    """Reuse one block of memory, since fresh pages cost as much as the transform."""
    block = getattr(_scratch, "block", None)
    if block is None or len(block) < rows * size:
        block = _scratch.block = np.empty(rows * size, complex)
    source = block[: rows * size].reshape(rows, size)
    return source, functools.partial(np.fft.ifft, source, norm="forward", out=source)


def fast_length(size: float) -> int:
    """Return an even length from ``size`` on that transforms fast, and is at most a fifth more."""
    unit = 1 << max(1, int(size).bit_length() - 4)
    return next(unit * base for base in (8, 9, 10, 12, 14, 15, 16) if unit * base >= size)


def inverse_rows(gains: ComplexArray, values: ComplexArray, size: int) -> ComplexArray:
    """Return the unscaled inverse transform of a spectrum under each row of gains.

    The rows are padded with zeros to ``size``. The result may be overwritten by the next call.
    """
    rows, width = gains.shape
    _Account.points_left -= rows * size
    planned = _Account.points_left < 0 and rows * size <= _LARGEST_PLAN
    source, execute = _plan(rows, size) if planned else _in_place(rows, size)
    np.multiply(gains, values, out=source[:, :width])
    source[:, width:] = 0
    return execute()
