"""The sampling of a column of times, lags or frequencies."""

import numpy as np

from surfwave.arrays import FloatArray
from surfwave.formats.heading_lines import leading_names
from surfwave.formats.headings import read_name, vocabulary

_WORDS = vocabulary(
    {"time": "time times t", "lag": "lag lags tau", "frequency": "frequency freq f"}
)


def even_step(values: FloatArray) -> float | None:
    """Return the step of values that rise evenly, to within their rounding."""
    if len(values) < 4 or not np.isfinite(values).all():
        return None
    step = float(values[-1] - values[0]) / (len(values) - 1)
    even = abs(values - values[0] - step * np.arange(len(values))).max() < 0.3 * step
    return step if even else None


def first_column(heading: str) -> tuple[str, float | None]:
    """Return what a heading's first name is, "time", "lag", "frequency" or "", and its unit's size.

    Sizes are in s or Hz, and None if the name has no unit.
    """
    for name in (read_name(text, _WORDS) for text in leading_names(heading)):
        for role, quantity in (("lag", "time"), ("time", "time"), ("frequency", "frequency")):
            if role in name.tags and name.fits(quantity):
                return role, name.factor(quantity)
    return "", None
