"""A correlation as columns of text, against lag or against frequency."""

import re
from itertools import islice

import numpy as np

from surfwave.arrays import FloatArray
from surfwave.errors import MalformedInput
from surfwave.formats.files import InputFile
from surfwave.formats.text import head_text, numbered_lines
from surfwave.formats.waveforms.correlations import Pairing
from surfwave.formats.waveforms.sampling import even_step, first_column
from surfwave.formats.waveforms.text_gather import sample_rows
from surfwave.limits import MAX_SAMPLES, require_within
from surfwave.trace import HeaderValue, Trace


def _stations(head: bytes) -> tuple[dict[str, HeaderValue], bool] | None:
    """Return the positions in a file's first two lines, and whether a spectrum follows them.

    EGFAnalysisTimeFreq gives each station a line of longitude, latitude and perhaps height.
    AkiEstimate has both stations and their distance on one line, and the sampling on the next.
    """
    try:
        first, second, *rest = (
            [float(word) for word in line.split()] for line in head_text(head).splitlines()[:8]
        )
    except ValueError:
        return None
    axis = np.array([row[0] for row in rest if row])
    if not even_step(axis) or axis[0] != 0 or len(first) != len(second):
        return None
    spectrum = len(first) == len(rest[0]) == 5
    if not spectrum and (len(first) not in (2, 3) or len(rest[0]) != 3):
        return None
    ends = first[:4] if spectrum else first[:2] + second[:2]
    if not (np.abs(ends) <= [360, 90, 360, 90]).all():
        raise MalformedInput("its first lines must give each station's longitude, then latitude")
    return dict(zip(("evlo", "evla", "stlo", "stla"), ends, strict=True)), spectrum


def is_text_correlation(head: bytes) -> bool:
    """Whether text says by its first lines or its heading that it is a correlation."""
    lines = head_text(head).splitlines()[:40]
    titles = (line[:200] for line in lines if re.search("(?i)lag|tau|real", line[:200]))
    named = any(first_column(t)[0] == "lag" or re.search("(?i)freq.*real.*imag", t) for t in titles)
    return named or _stations(head) is not None


def _from_lags(rows: FloatArray, scale: float) -> Trace:
    step = even_step(rows[:, 0])
    if step is None:
        raise MalformedInput("the first column of a correlation must be lags that rise evenly")
    start, data = rows[0, 0], rows[:, 1]
    if rows.shape[1] == 3 and abs(start) < 0.01 * step:
        start, data = -rows[-1, 0], np.concatenate([rows[:0:-1, 2], data])
    elif rows.shape[1] != 2:
        raise MalformedInput(
            f"{rows.shape[1]} columns, where a correlation has the lag and its values, or lags "
            "from 0 and the two sides"
        )
    return Trace(data.copy(), {"delta": step * scale, "b": float(start) * scale, "o": 0.0})


def _from_spectrum(rows: FloatArray) -> Trace:
    """Transform rows of frequency, real and imaginary part: C(f) = sum c(t) exp(-i 2 pi f t)."""
    step = even_step(rows[:, 0])
    below = rows[0, 0] / step if step else np.nan
    if step is None or below < -0.01 or abs(below - round(below)) > 0.3 or rows.shape[1] > 3:
        raise MalformedInput(
            "a cross-spectrum needs frequencies at multiples of one step, from 0 or above, then "
            "its real part and perhaps its imaginary part"
        )
    require_within(2 * (below + len(rows)), MAX_SAMPLES, "samples")
    values = rows[:, 1] + 1j * rows[:, 2:].sum(axis=1)
    data = np.fft.fftshift(np.fft.irfft(np.pad(values, (round(below), 0))))
    delta = 1 / (step * len(data))
    # The first sample has no partner among the positive lags.
    return Trace(data[1:], {"delta": delta, "b": -delta * (len(data) // 2 - 1), "o": 0.0})


def text_correlation(source: InputFile, pairing: Pairing, delta: float | None) -> Trace:
    """Read one correlation. A single column needs the sampling interval ``delta`` in s."""
    lines = numbered_lines(source, "a correlation")
    if stated := _stations(source.head):
        positions, spectrum = stated
        rows, _ = sample_rows(islice(lines, 2, None))
        trace = _from_spectrum(rows[:, :3]) if spectrum else _from_lags(rows, 1.0)
        return trace.with_header(**positions)
    rows, heading = sample_rows(lines)
    if rows.shape[1] == 1:
        if delta is None:
            raise MalformedInput("the file does not state its sampling interval; give --dt")
        return Trace(rows[:, 0].copy(), {"delta": delta})
    role, unit = first_column(heading)
    if pairing.spectrum or role == "frequency":
        if re.search("(?i)phase|ampl|abs", heading):
            raise MalformedInput("a cross-spectrum must be given as real and imaginary parts")
        rows = np.column_stack([rows[:, 0] * (unit or 1), rows[:, 1:]])
        return _from_spectrum(rows)
    return _from_lags(rows, unit or 1.0)
