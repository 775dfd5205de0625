"""Score measurements against the truth."""

import warnings
import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from surfwave import NothingMeasurable

GROUP, PHASE, SHOT = 0.03, 0.015, 0.03
"""How near the truth a good pick lies, as a fraction."""

MOST_WRONG, MOST_WRONG_OVERALL = 0.015, 0.007
COVERAGE, LEAST_MEDIAN_MISS = (0.88, 0.98), 0.3


class Case(NamedTuple):
    """What a user would bring, with the true velocity at the periods to be asked for.

    The truth is NaN where there is no wave, so that any unflagged pick there is wrong.
    """

    traces: list
    periods: np.ndarray
    truth: np.ndarray
    options: dict


class Family(NamedTuple):
    """``make(random)`` gives a `Case`, and ``measure(traces, periods, **options)`` its picks.

    Families with the same ``make`` are tried on the same records. ``share`` scales their number.
    """

    name: str
    make: Callable
    measure: Callable
    tolerance: float
    share: float = 1.0


class Score(NamedTuple):
    """The shares of the periods asked for that are good, and of the unflagged picks that are wrong.

    A good pick is unflagged and within the tolerance. A wrong one is unflagged, and off by over
    three errors and over the tolerance. Where there is no wave at all, ``wrong`` is a share of the
    periods. ``coverage`` is the share of unflagged picks within two errors of the truth, and
    ``median_miss`` is in errors.
    """

    asked: int
    unflagged: int
    good: float
    flagged: float
    wrong: float
    coverage: float
    median_miss: float


def case_of(family, seed):
    """Return a family's case for a seed."""
    return family.make(np.random.default_rng([seed, zlib.crc32(family.make.__name__.encode())]))


def outcomes(family, case):
    """Return a row for each period: the tolerance, truth, velocity, error and flag; NaN if none."""
    rows = np.full((len(case.periods), 5), np.nan)
    rows[:, 0], rows[:, 1] = family.tolerance, case.truth
    if not len(rows):
        return rows
    try:
        with warnings.catch_warnings(action="ignore"):
            picks = family.measure(case.traces, case.periods, **case.options)
    except NothingMeasurable:
        return rows
    places = [case.periods.tolist().index(period) for period in picks.period]
    rows[places, 2:] = np.transpose([picks.velocity, picks.error, picks.doubtful])
    return rows


def score(rows):
    """Return the `Score` of some `outcomes`."""
    tolerance, truth, velocity, error, flag = rows.T
    kept, miss = flag == 0, abs(velocity - truth)
    good = kept & (miss <= tolerance * truth)
    wrong = kept & ~good & ~(miss <= 3 * error)
    errors = (miss / error)[kept & np.isfinite(truth)]
    return Score(
        len(rows),
        kept.sum(),
        good.mean(),
        np.mean(flag == 1),
        wrong.sum() / (max(kept.sum(), 1) if np.isfinite(truth).any() else len(rows)),
        np.mean(errors <= 2) if len(errors) else np.nan,
        np.median(errors) if len(errors) else np.nan,
    )
