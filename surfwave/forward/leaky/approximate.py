"""The two approximate methods of Yoshii (1971), which need only real frequency and velocity.

Near a root k0 + i gamma, the period function squared and the inverse of the surface response
squared both go as (k - k0)^2 + gamma^2. So the minima of the first (Oliver and Major 1960) and the
maxima of the second (Su and Dorman 1965) lie on the modes that leak little, and their width is
gamma. Both are scanned at constant frequency, which Yoshii found to break the curves less.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from surfwave.arrays import FloatArray, IntArray
from surfwave.forward.leaky.numbering import FIRST_UNJOINED
from surfwave.forward.leaky.poles import Limits
from surfwave.forward.leaky.roots import Found
from surfwave.forward.leaky.secular import LeakyWaveguide, Records, Sheet

Trough: TypeAlias = Callable[[FloatArray, FloatArray], FloatArray]

# Each method as a function of the probes whose minima are the modes.
_TROUGHS: dict[str, Callable[[Records], FloatArray]] = {
    "minima": lambda probes: probes["period_function"] ** 2,
    "response": lambda probes: 1 / (probes["horizontal"] ** 2 + probes["vertical"] ** 2),
    "horizontal": lambda probes: probes["horizontal"] ** -2,
    "vertical": lambda probes: probes["vertical"] ** -2,
}
APPROXIMATE_METHODS = tuple(_TROUGHS)

# The velocities of a scan: so many a sheet, and so many more a radian across the layers.
_SCAN = 200
_PER_RADIAN = 12
_GOLDEN = (np.sqrt(5) - 1) / 2


def extrema(
    stack: LeakyWaveguide, omega: FloatArray, limits: Limits, method: str, roots: Found
) -> Found:
    """Return the extrema that are no wider than the leakage allowed, numbered after ``roots``."""

    def trough(frequency: FloatArray, slowness: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore", over="ignore"):
            return _TROUGHS[method](stack.probe(frequency, 1 / slowness))

    sample, radiating, low, high = _brackets(stack, trough, omega, limits)
    frequency = omega[sample]
    slowness = _lowest(trough, frequency, low, high)
    room = np.minimum(slowness - low, high - slowness)
    leakage = _half_width(trough, frequency, slowness, np.minimum(1e-5 * slowness, room)) / slowness
    shift = 2e-4 / (1 + frequency * stack.crossing / 10)
    group = 1 / _group_slowness(trough, frequency, slowness, shift, (high - low) / 2)
    gamma = leakage * frequency * slowness
    found = Found(sample, sample, radiating, 1 / slowness, group, gamma, leakage)
    found = Found._make(column[leakage <= limits.leakage] for column in found)
    return found._replace(mode=_chained(found, omega, _nearest_roots(found, roots), roots))


def _scan(stack: LeakyWaveguide, omega: float, sheet: Sheet, limits: Limits) -> FloatArray:
    """Return slownesses that crowd where the phase across the layers changes fast."""
    low, high = 1 / min(sheet.high, float(np.max(limits.vmax))), 1 / max(sheet.low, limits.vmin)
    if low >= high:
        return np.empty(0)
    angle = np.linspace(0, np.pi, 2001)[1:-1]
    slowness = low + (high - low) * (1 - np.cos(angle)) / 2
    delay = np.zeros(len(angle))
    for speeds in (stack.slower, stack.faster):
        vertical = np.sqrt(np.maximum(speeds**-2 - slowness[:, None] ** 2, 0))
        delay += vertical @ stack.model.thickness
    steps = _SCAN * angle / np.pi - _PER_RADIAN * omega * delay
    even = np.linspace(steps[0], steps[-1], int(np.ptp(steps)))
    return np.asarray(np.interp(even, steps, slowness))


def _brackets(
    stack: LeakyWaveguide, trough: Trough, omega: FloatArray, limits: Limits
) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
    """Return the sample, the sheet and the two slownesses around each minimum of the scans."""
    brackets = []
    for sample, frequency in enumerate(omega):
        for sheet in stack.sheets:
            slowness = _scan(stack, frequency, sheet, limits)
            values = trough(frequency, slowness)
            lower = (values[1:-1] < values[:-2] * (1 - 1e-12)) & (values[1:-1] <= values[2:])
            for index in np.flatnonzero(lower):
                brackets.append((sample, sheet.radiating, slowness[index], slowness[index + 2]))
    samples, radiating, low, high = np.reshape(brackets, (-1, 4)).T
    return samples.astype(int), radiating.astype(int), low, high


def _lowest(trough: Trough, omega: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    """Return the minimum in each bracket, by golden-section search. The ends may swap."""
    best: FloatArray = low + _GOLDEN * (high - low)
    least = trough(omega, best)
    for _ in range(50):
        trial = high + _GOLDEN * (low - high)
        value = trough(omega, trial)
        better = value < least
        low, high = np.where(better, low, high), np.where(better, best, trial)
        best, least = np.where(better, trial, best), np.minimum(value, least)
    return best


def _half_width(
    trough: Trough, omega: FloatArray, slowness: FloatArray, step: FloatArray
) -> FloatArray:
    """Return sqrt(2 f / f''), at which distance the parabola through the minimum has doubled."""
    before, least, after = (trough(omega, slowness + way * step) for way in (-1, 0, 1))
    with np.errstate(all="ignore"):
        return np.asarray(step * np.sqrt(2 * least / (before - 2 * least + after)))


def _group_slowness(
    trough: Trough, omega: FloatArray, slowness: FloatArray, shift: FloatArray, reach: FloatArray
) -> FloatArray:
    """Return dk / d omega along the trough, or NaN if it ends within a relative ``shift``."""
    ways = np.array([[-1], [1]])
    beside = _lowest(trough, omega * (1 + ways * shift), slowness - reach, slowness + reach)
    beside[abs(beside - slowness) > 0.999 * reach] = np.nan
    return np.asarray((ways * (1 + ways * shift) * beside).sum(axis=0) / (2 * shift))


def _pairs(distance: FloatArray) -> tuple[IntArray, IntArray]:
    """Return the rows and columns that are each other's nearest, and nearer than 1."""
    if not distance.size:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    column = distance.argmin(axis=1)
    mutual = distance.argmin(axis=0)[column] == np.arange(len(column))
    rows = np.flatnonzero(mutual & (distance.min(axis=1) < 1))
    return rows, column[rows]


def _nearest_roots(found: Found, roots: Found) -> IntArray:
    """Return the number of the root within whose width each extremum lies, or -1."""
    mode = np.full(len(found.sample), -1)
    for sample in np.unique(found.sample):
        own, others = np.flatnonzero(found.sample == sample), np.flatnonzero(roots.sample == sample)
        miss = abs(roots.phase[others] / found.phase[own, None] - 1)
        rows, columns = _pairs(miss / (1.5 * roots.leakage[others] + 1e-6))
        mode[own[rows]] = roots.mode[others[columns]]
    return mode


def _chained(found: Found, omega: FloatArray, mode: IntArray, roots: Found) -> IntArray:
    """Number the extrema that have no root, linking those whose slopes point at each other."""
    loose = mode < 0
    number = (max(int(roots.mode.max(initial=0)) // FIRST_UNJOINED, 1) + 1) * FIRST_UNJOINED
    k = omega[found.sample] / found.phase
    for sample in np.unique(found.sample[loose]):
        now, last = (np.flatnonzero(loose & (found.sample == sample - back)) for back in (0, 1))
        step = omega[sample] - omega[sample - 1]
        expected = step * (1 / found.group[now, None] + 1 / found.group[last]) / 2
        miss = abs((k[now, None] - k[last]) / expected - 1)
        rows, columns = _pairs(np.nan_to_num(miss / 0.2, nan=np.inf))
        mode[now[rows]] = mode[last[columns]]
        new = now[mode[now] < 0]
        mode[new] = number + np.arange(len(new))
        number += len(new)
    return mode
