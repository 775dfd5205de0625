"""What the measuring commands share: readying a trace, and naming it in a table."""

import math
from collections.abc import Iterable

import numpy as np

from surfwave.arrays import Columns, FloatArray, Wave
from surfwave.curve import LEAKING, TRAPPED, Curve
from surfwave.earth.geodesy import coordinates, locate
from surfwave.trace import Trace


def ready(trace: Trace, distance: float | None = None) -> Trace:
    """Check an earthquake record's samples and origin time, and settle its distance."""
    trace.require_finite()
    trace = locate(trace, distance)
    trace.warn_without_origin()
    return trace


def identifiers(trace: Trace, wave: Wave) -> Columns:
    """Return the columns that open a row of measurements."""
    return {"id": trace.id, "event": trace.text("kevnm"), "wave": wave}


def geometry(trace: Trace) -> Columns:
    """Return the columns that close a row of measurements."""
    ends = zip(("evla", "evlo", "stla", "stlo"), coordinates(trace) or [math.nan] * 4, strict=True)
    return {"dist_km": trace.distance, "az_deg": trace.number("az"), **dict(ends)}


def sheet(references: Iterable[Curve], mode: int, periods: FloatArray) -> Columns:
    """Return the column that marks a mode's picks as leaking, if any of the references leaks."""
    leaky = [curve for curve in references if curve.leaking is not None]
    if not leaky:
        return {}
    leaks = np.zeros(len(periods), bool)
    for curve in leaky:
        leaks |= curve.leaks_at(periods) & (curve.mode == mode)
    return {"sheet": np.where(leaks, LEAKING, TRAPPED)}
