"""A gather as text: a column for each channel and a row for each sample, under any title."""

import re
from array import array
from collections.abc import Iterable

import numpy as np

from surfwave.arrays import FloatArray
from surfwave.errors import MalformedInput, located, warn
from surfwave.formats.files import InputFile
from surfwave.formats.text import (
    LONE_COMMA,
    is_number,
    numbered_lines,
    numeric_fields,
    parse_number,
)
from surfwave.formats.waveforms.sampling import even_step
from surfwave.formats.waveforms.shots import Receiver, Shot
from surfwave.limits import MAX_SAMPLES, require_within

_TIME_NAME = re.compile(r"\W*(?:time|t)[\s_/(\[]+(s|sec|seconds|ms|msec|us)\b", re.IGNORECASE)
_SECONDS = {"ms": 1e-3, "msec": 1e-3, "us": 1e-6}


def _is_title(fields: list[str]) -> bool:
    """A line that is mostly numbers is a row, however damaged."""
    numbers = sum(map(is_number, fields))
    return numbers <= len(fields) / 2 or not (is_number(fields[0]) or numbers == len(fields) - 1)


def sample_rows(lines: Iterable[tuple[int, str]]) -> tuple[FloatArray, str]:
    """Return the numbers, shaped (row, column), and the last line of text above them."""
    samples = array("d")
    width, heading, lone_commas = 0, "", True
    for number, line in lines:
        with located(f"line {number}"):
            fields = [] if line.lstrip()[:1] in ("%", "!") else numeric_fields(line)
            if not width and _is_title(fields):
                heading = line if line.strip(' \t,;"') else heading
            elif fields:
                width = width or len(fields)
                if len(fields) != width:
                    raise MalformedInput(f"{len(fields)} values, where the first row has {width}")
                samples.extend(map(parse_number, fields))
                require_within(len(samples), MAX_SAMPLES, "samples")
                lone_commas = lone_commas and bool(LONE_COMMA.fullmatch(line))
    if len(samples) < 2 * max(width, 1):
        raise MalformedInput("not a waveform format that ObsPy reads, nor columns of samples")
    if lone_commas:
        raise MalformedInput(
            "each row may be two whole numbers or one with a decimal comma; "
            "use a decimal point, or a tab between columns"
        )
    return np.frombuffer(samples).reshape(-1, width), heading


def _timing(times: FloatArray, heading: str, delta: float | None) -> tuple[float | None, float]:
    """Return the interval and the first time in s of a column of times or of sample numbers."""
    step = even_step(times)
    if step is None:
        raise MalformedInput("the first column holds times, but they do not rise evenly")
    if named := _TIME_NAME.match(heading):
        scale = _SECONDS.get(named[1].lower(), 1.0)
        return step * scale, times[0] * scale
    if delta is None:
        raise MalformedInput(
            "the first column holds times in no stated unit; name it time_s or time_ms or give --dt"
        )
    if step == 1 and times[0] in (0, 1):
        warn("the first column counts the samples, and is not a channel")
        return None, 0.0
    for unit, scale in (("s", 1.0), ("ms", 1e-3), ("us", 1e-6)):
        if abs(step * scale / delta - 1) < 1e-3:
            warn(f"the first column is the time in {unit}, and is not a channel")
            return None, times[0] * scale
    raise MalformedInput(f"the first column rises by {step:g} a row, which does not fit --dt")


def text_shot(source: InputFile, delta: float | None = None) -> Shot:
    """Read the columns. A first column that only rises is the time, which ``delta`` must fit."""
    rows, heading = sample_rows(numbered_lines(source, "columns of samples"))
    labels = rows[0, 1:]
    if even_step(labels) and np.ptp(np.diff(labels)) < 1e-9 and not even_step(rows[1, 1:]):
        warn("the first row rises evenly, so it labels the columns and holds no samples")
        rows = rows[1:]
    stated, delay = None, 0.0
    rising = len(rows) > 8 and (np.diff(rows[:, 0]) >= 0).all() and rows[-1, 0] > rows[1, 0]
    if rows.shape[1] > 1 and (rising or _TIME_NAME.match(heading)):
        stated, delay = _timing(rows[:, 0], heading, delta)
        rows = rows[:, 1:]
    return Shot([Receiver(column.copy(), stated, float(delay)) for column in rows.T])
