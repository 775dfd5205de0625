"""Tables of residuals, their summary, and mean curves."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from surfwave.arrays import Columns, FloatArray
from surfwave.curve import COLUMN_OF, LEAKING, TRAPPED
from surfwave.formats.observations import KINDS, ObservedRows
from surfwave.formats.tables.surf96 import error_column
from surfwave.inverse.observations import Observations
from surfwave.inverse.statistics import MeanCurves, Summary

_GEOMETRY = ("dist_km", "az_deg", "evla", "evlo", "stla", "stlo")


def labels(reading: ObservedRows, *names: str) -> list[str]:
    """Return, for each observation, its cell in the first of these columns that its table has."""
    cells: list[str] = []
    for table, rows in reading.origins:
        column = table.text(next((name for name in names if name in table), names[0]), "-")
        cells += [column[row] for row in rows]
    return cells


def _marks(data: Observations) -> Columns:
    """Return the columns that mark apparent and leaking rows, if there are any."""
    marks: dict[str, Any] = {}
    if data.leaking.any():
        marks["sheet"] = np.where(data.leaking, LEAKING, TRAPPED)
    if data.apparent.any():
        marks["doubtful"] = marks["apparent"] = data.apparent.astype(int)
    return marks


def _with_ratios(columns: Columns, names: Sequence[str]) -> Columns:
    """Move the H/V rows' numbers from these columns in km/s to new last ones with no unit."""
    own = np.asarray(columns["kind"]) == "ellipticity"
    if not own.any():
        return columns
    speeds = {name: np.where(own, np.nan, columns[name]) for name in names}
    ratios = {name.replace("_kms", "_hv"): np.where(own, columns[name], np.nan) for name in names}
    return {**columns, **speeds, **ratios}


def residual_columns(reading: ObservedRows, predicted: FloatArray) -> Columns:
    """Return a row for each observation."""
    data = reading.data
    residual = data.velocity - predicted
    columns = {
        "id": labels(reading, "id", "model"),
        "event": labels(reading, "event"),
        "wave": data.wave,
        "mode": data.mode,
        "kind": data.kind,
        "period_s": data.period,
        "observed_kms": data.velocity,
        "predicted_kms": predicted,
        "resid_kms": residual,
        "resid_percent": 100 * residual / predicted,
        "err_kms": data.error,
        **{
            name: np.concatenate([t.numbers(name, np.nan)[rows] for t, rows in reading.origins])
            for name in _GEOMETRY
        },
        **_marks(data),
    }
    return _with_ratios(columns, ("observed_kms", "predicted_kms", "resid_kms", "err_kms"))


def summary_columns(summaries: list[Summary]) -> Columns:
    """Return a row for each branch, period and range of distance."""
    names = ("wave", "mode", "kind", "period_s", "dist_min_km", "dist_max_km", "count")
    names_of_moments = ("mean_kms", "median_kms", "std_kms", "spread_kms")
    columns = zip(*((*summary.branch, *summary[1:]) for summary in summaries), strict=True)
    table = dict(zip(names + names_of_moments, map(list, columns), strict=True))
    return _with_ratios(table, names_of_moments)


def _velocity_columns(data: Observations) -> Columns:
    """Phase and group velocities have separate rows."""
    own = {COLUMN_OF[kind]: data.kind == kind for kind in KINDS if kind in data.kind}
    names = [*own, "err_kms", *["group_err_kms"] * (len(own) - 1)]
    return {
        "wave": data.wave,
        "mode": data.mode,
        "period_s": data.period,
        **{name: np.where(rows, data.velocity, np.nan) for name, rows in own.items()},
        **{str(error_column(names, n)): np.where(r, data.error, np.nan) for n, r in own.items()},
    }


def _ratio_columns(data: Observations, **others: FloatArray) -> Columns:
    columns = {"ellipticity": data.velocity, "ellipticity_err": data.error, **others}
    own = data.elliptical
    return {name: np.where(own, v, np.nan) for name, v in columns.items() if own.any()}


def observed_columns(reading: ObservedRows) -> Columns:
    """Return the observations as a table of measurements."""
    data, ids = reading.data, labels(reading, "id", "model")
    return {**_velocity_columns(data), "id": ids, **_ratio_columns(data), **_marks(data)}


def mean_columns(merged: MeanCurves) -> Columns:
    """Return mean curves as a table of measurements."""
    mean, spread, count = merged
    return {
        **_velocity_columns(mean),
        **(
            {}
            if mean.elliptical.all()
            else {"spread_kms": np.where(mean.elliptical, np.nan, spread)}
        ),
        "count": count,
        **_ratio_columns(mean, spread_ratio=spread),
    }
