"""Settle the whole cycles of a phase, and say when the choice is doubtful.

A phase gives the number of wavelengths along a path, N = f r / c, but for a whole number. Each
whole number has a cost, -2 ln(probability), from what else is known: a reference curve, or failing
that the group delay; and the branch chosen at longer periods.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from surfwave.arrays import BoolArray, FloatArray, Numbers
from surfwave.curve import Curve
from surfwave.measure.phase.arrival import Arrival
from surfwave.measure.phase.picks import (
    TOO_BRIEF,
    Branches,
    PhaseLimits,
    PhasePicks,
    at_periods,
    rule_out_velocities,
    smoothed,
)
from surfwave.measure.reasons import Reasons, rule_out, runs

REFERENCE_SPREAD = 0.05
"""How far the truth is taken to lie from a reference: one standard deviation, as a fraction."""

CLEAR_LEAD = 7.0
"""The lead in cost, odds of 33 to 1, that leaves no doubt."""

IMPLAUSIBLE = 9.0
"""The cost, three standard deviations, above which even the best choice is doubtful."""

_SMEAR = 12  # frequencies over which the time window spreads a fault
_SAME_MODE = 0.02  # a pick within this fraction of its reference is not taken for another mode
_WAVEFIELD = 0.1  # cycles that scattering may add to any phase


class Lag(NamedTuple):
    """The phase lag in cycles and group delay in s over ``distance`` km, on a `frequency_grid`."""

    frequency: FloatArray
    cycles: FloatArray
    error: FloatArray
    delay: FloatArray
    delay_error: FloatArray
    distance: float
    reasons: Reasons


def train_lag(train: Arrival, cycles: FloatArray, distance: float) -> Lag:
    """Return a train's lag behind its source, given its cycles with the source's removed."""
    error, reasons = np.maximum(train.noise, train.misfit) / (2 * np.pi), train.reasons.copy()
    return Lag(train.frequency, cycles, error, train.delay, train.delay_error, distance, reasons)


def rule_out_near_field(lag: Lag, reference: Curve | None, fewest: float) -> None:
    """Rule out, before any cycle is chosen, periods at which the path is clearly too short.

    There a train merges with whatever lies at zero time, and its phase would mislead the choice.
    """
    if reference:
        cycles = lag.frequency * lag.distance / reference.at(1 / lag.frequency, extend=True)
    else:
        clear = lag.delay[(lag.reasons == "") & (lag.frequency * lag.delay > 2)]
        cycles = 0.8 * lag.frequency * (np.median(clear) if len(clear) else lag.delay)
    rule_out(lag.reasons, cycles < 0.8 * fewest, _too_short(fewest))


def _too_short(fewest: float) -> str:
    return f"the path is under {fewest:g} wavelength{'' if fewest == 1 else 's'} long"


class Expectation(NamedTuple):
    """The likeliest number of wavelengths, and its standard deviations below and above."""

    cycles: FloatArray
    below: FloatArray
    above: FloatArray

    def cost(self, cycles: FloatArray, where: slice | int) -> FloatArray:
        """Return the squared distance in standard deviations."""
        excess = cycles - self.cycles[where]
        return np.asarray(
            (excess / np.where(excess < 0, self.below[where], self.above[where])) ** 2
        )


def expectation(lag: Lag, reference: Curve | None, spread: float = REFERENCE_SPREAD) -> Expectation:
    """Predict the wavelengths along the path from a reference, or else from the group delay.

    Group velocity is usually 0.9 of phase velocity, seldom more than it, and in soils down to half.
    """
    floor = np.hypot(lag.error, _WAVEFIELD)
    if reference is None:
        groups = lag.frequency * smoothed(np.nan_to_num(lag.delay), 0.1, 1.0 * (lag.reasons == ""))
        floor = np.hypot(np.hypot(floor, _WAVEFIELD), lag.frequency * lag.delay_error)
        speed = lag.frequency * lag.distance / np.maximum(groups, 1e-9)
        below = np.interp(speed, [1.5, 2.5], [0.2, 0.1]) * groups
        return Expectation(0.9 * groups, np.hypot(below, floor), np.hypot(0.08 * groups, floor))
    period = 1 / lag.frequency
    cycles = lag.frequency * lag.distance / reference.at(period, extend=True)
    outside = abs(np.log(period / np.clip(period, reference.period[0], reference.period[-1])))
    width = np.hypot((spread + 0.25 * outside) * cycles, floor)
    return Expectation(cycles, width, width)


def _carried(lag: Lag, cycles: FloatArray, last: int, first: int) -> tuple[float, float]:
    """Carry the count across a gap by the group delay; return it and its standard deviation."""
    gap = lag.frequency[first] - lag.frequency[last]
    before, after = (
        np.median(lag.delay[last - 5 : last + 1]),
        np.median(lag.delay[first : first + 6]),
    )
    delay = (before + after) / 2
    # A change of delay may also mean another mode, whose count differs by about f times as much.
    spread = 0.1 * gap * abs(delay) + abs(after - before) * lag.frequency[first] / 2
    noise = lag.error[last] + lag.error[first] + _WAVEFIELD
    return cycles[last] + gap * delay, float(np.hypot(spread, noise))


def _costs(
    lag: Lag, run: slice, expected: Expectation, limits: PhaseLimits, whole: FloatArray
) -> FloatArray:
    """Return the cost of each whole number over the part of a run where it matters most."""
    trials = lag.cycles[run] + whole[:, None]
    telling = expected.below[run] <= 1.3 * expected.below[run].min()
    with np.errstate(divide="ignore"):
        outside = limits.excludes(lag.frequency[run] * lag.distance / trials)
    cost = expected.cost(trials, run)[:, telling].mean(axis=1)
    return np.asarray(cost + 2 * IMPLAUSIBLE * (outside.mean(axis=1) > 0.5))


def settle(lag: Lag, expected: Expectation, limits: PhaseLimits) -> tuple[FloatArray, BoolArray]:
    """Return the wavelengths along the path, NaN where ruled out, and where they are doubtful."""
    cycles, doubtful = np.full(len(lag.cycles), np.nan), np.zeros(len(lag.cycles), bool)
    last = None
    for run in runs(lag.reasons == ""):
        if run.stop - run.start < 6:
            lag.reasons[run] = TOO_BRIEF
            continue
        nearest = np.round(expected.cycles[run.start] - lag.cycles[run.start])
        whole = nearest + np.arange(-30.0, 31.0)
        cost = _costs(lag, run, expected, limits, whole)
        if last is not None and not doubtful[last]:
            carried, spread = _carried(lag, cycles, last, run.start)
            cost = cost + ((lag.cycles[run.start] + whole - carried) / spread) ** 2
        best, second = np.argsort(cost)[:2]
        cycles[run] = lag.cycles[run] + whole[best]
        doubtful[run] = cost[second] - cost[best] < CLEAR_LEAD or cost[best] > IMPLAUSIBLE
        # Where the curve leaves all expectation it has slipped a cycle or taken another train.
        astray = expected.cost(cycles[run], run) > 2 * IMPLAUSIBLE
        astray |= cycles[run] > 1.15 * lag.frequency[run] * lag.delay[run] + 0.8
        if astray.any():
            doubtful[run.start + max(0, int(astray.argmax()) - _SMEAR) : run.stop] = True
        last = run.stop - 1
    return cycles, doubtful


def doubt_other_modes(picks: PhasePicks, own: Curve, others: Sequence[Curve]) -> PhasePicks:
    """Mark the picks that stray from their own mode's reference curve and lie nearer another's.

    The strongest train may pass smoothly from one mode to the next, as Love waves do in the crust.
    Such a pick's error takes in its distance from its own curve.
    """
    astray = abs(picks.velocity - own.at(picks.period))
    mistaken = np.zeros(len(astray), bool)
    for other in others:
        mistaken |= abs(picks.velocity - other.at(picks.period)) < astray
    mistaken &= astray > _SAME_MODE * picks.velocity
    error = np.where(mistaken, np.hypot(picks.error, astray), picks.error)
    return replace(picks, error=error, doubtful=picks.doubtful | mistaken)


def velocity_from_lag(
    lag: Lag,
    expected: Expectation,
    periods: Numbers | None,
    limits: PhaseLimits,
    *,
    wavelengths: float,
    columns: Mapping[str, FloatArray],
    correction: Callable[[FloatArray], FloatArray] | None = None,
) -> PhasePicks:
    """Return c = f r / N at periods in s, where the path spans at least ``wavelengths``.

    ``correction`` turns far-field counts into true ones. A doubtful pick's error takes in half of
    the step to the next branch, so that a program that reads only errors gives it little weight.
    """
    cycles, doubtful = settle(lag, expected, limits)
    reasons, fewest = lag.reasons, limits.wavelengths(wavelengths)
    with np.errstate(all="ignore"):
        cycles = correction(cycles) if correction else cycles
        velocity = lag.frequency * lag.distance / cycles
        error = velocity * lag.error / cycles
        rule_out(reasons, ~(cycles > fewest), _too_short(fewest))
        rule_out_velocities(reasons, velocity, error, limits)
        error = np.where(doubtful, np.hypot(error, velocity / (2 * cycles + 2)), error)
    dense = PhasePicks(
        period=1 / lag.frequency,
        value=velocity,
        kind="phase",
        error=error,
        doubtful=doubtful,
        columns=columns,
        branches=Branches(1 / lag.frequency, cycles, lag.distance),
    )
    return at_periods(dense, reasons, periods)
