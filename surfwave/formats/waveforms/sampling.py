"""The sampling of a column of times, lags or frequencies."""

import numpy as np

from surfwave.arrays import FloatArray


def even_step(values: FloatArray) -> float | None:
    """Return the step of values that rise evenly, to within their rounding."""
    if len(values) < 4 or not np.isfinite(values).all():
        return None
    step = float(values[-1] - values[0]) / (len(values) - 1)
    even = abs(values - values[0] - step * np.arange(len(values))).max() < 0.3 * step
    return step if even else None
