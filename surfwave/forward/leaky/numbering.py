"""Join roots into branches, and number each for the trapped mode that it continues.

Between leaking and being trapped, a root usually spends a band of periods on a sheet that does not
fit its velocity. It is followed through that band, and wherever else it leaves the limits. The
branches are traced on a ladder of frequencies that belongs to the model, so that their numbers do
not depend on the periods asked for.
"""

import numpy as np

from surfwave.arrays import ComplexArray, FloatArray, IntArray
from surfwave.forward.leaky.poles import Poles
from surfwave.forward.leaky.secular import (
    ARRIVED,
    AT_GOAL,
    GRAZING_P,
    LOST,
    POLE,
    TRAPPING,
    LeakyWaveguide,
    Records,
)
from surfwave.forward.solver import find_roots

# Branches that continue no trapped mode are numbered from here.
FIRST_UNJOINED = 1000

_RUNGS_PER_OCTAVE = 8
# Radians across the layers at the lowest rung, and at the lowest frequency tried for a join.
_LOWEST_RUNG = 1 / 16
_LOWEST_JOIN = 1e-4
# Two roots are one if their places differ by less than this, relatively.
_SAME = 1e-7


def ladder(stack: LeakyWaveguide, highest: float) -> FloatArray:
    """Return the model's own angular frequencies, up to the first above ``highest``."""
    lowest = _LOWEST_RUNG / (stack.crossing or 1.0)
    count = max(int(np.log2(highest / lowest) * _RUNGS_PER_OCTAVE), 0) + 2
    return np.asarray(lowest * 2 ** (np.arange(count) / _RUNGS_PER_OCTAVE))


def real_frequency(stack: LeakyWaveguide, poles: Records) -> FloatArray:
    """Return Re omega."""
    return np.asarray(poles["fixed"] * (poles["velocity"].real if stack.fixed_wavenumber else 1))


def branch_numbers(
    stack: LeakyWaveguide, fixed: FloatArray, rungs: FloatArray, poles: Poles
) -> IntArray:
    """Return the numbers that each pole's branch could take, as [pole, 3].

    They are the trapped modes that it continues at lower and at higher frequency, -1 for none, and
    a number of its own. ``fixed`` ascends, and includes the ``rungs``.
    """
    branch = _trace(stack, fixed, poles)
    # A branch is known by its first pole on a rung, and comes last if it fell between them.
    order = np.argsort(~np.isin(fixed, rungs)[poles.sample], kind="stable")
    met = np.unique(branch[order], return_index=True)[1]
    first = poles.records[order[met]]
    below, above = (_join(stack, first, target) for target in _join_range(stack, first["fixed"]))
    own = FIRST_UNJOINED + met.argsort().argsort()
    return np.stack([below[branch], above[branch], own[branch]], axis=1)


def mode_numbers(
    stack: LeakyWaveguide,
    numbers: IntArray,
    omega: FloatArray,
    sample: IntArray,
    radiating: IntArray,
) -> IntArray:
    """Give each root the first of its `branch_numbers` that is free at its frequency.

    Trapped modes choose first, then the roots of the first sheet, then the older branches.
    """
    wanted = int(numbers[:, :2].max(initial=0)) + 1
    roots = find_roots(stack.whole, stack.wave, omega, wanted)
    trapped = np.bincount(roots.sample, minlength=len(omega))
    mode = numbers[:, 2].copy()
    holder: dict[tuple[int, int], int] = {}
    for row in np.lexsort((mode, radiating)):
        *joins, own = numbers[row].tolist()
        at = int(sample[row])
        for number in joins:
            if number >= trapped[at] and holder.setdefault((at, number), own) == own:
                mode[row] = number
                break
    return mode


def _join(stack: LeakyWaveguide, poles: Records, target: FloatArray) -> IntArray:
    """Follow poles towards a target, and return the trapped mode that each becomes, or -1."""
    poles = poles.copy()
    second = poles["radiating"] == 2
    poles[second] = _on_first_sheet(stack, stack.follow(poles[second], target[second], GRAZING_P))
    going = poles["fate"] == ARRIVED
    poles[going] = stack.follow(poles[going], target[going], TRAPPING)
    return _trapped_number(stack, poles)


def _on_first_sheet(stack: LeakyWaveguide, poles: Records) -> Records:
    """Cross the half-space's Vp, where a mode goes on as a different root and its curve jumps.

    The two roots must lie within their widths of each other, and those must not be vast.
    """
    c = poles["velocity"]
    there = stack.polish(poles["fixed"], np.ones(len(poles), np.int64), c)
    near = abs(there["velocity"] - c) < abs(c.imag) + abs(there["velocity"].imag) + 1e-4 * c.real
    wavelike = abs(c.imag) < 0.5 * c.real
    there["fate"][~(near & wavelike & (poles["fate"] == AT_GOAL))] = LOST
    return there


def _trace(stack: LeakyWaveguide, fixed: FloatArray, poles: Poles) -> IntArray:
    """Return each pole's branch, by carrying every root from each frequency to the next."""
    of_pole = np.empty(len(poles.sample), np.int64)
    ends = np.zeros(len(poles.sample), POLE)
    live: IntArray = np.empty(0, np.int64)
    size = 0
    edges = np.searchsorted(poles.sample, np.arange(len(fixed) + 1))
    for value, first, last in zip(fixed, edges, edges[1:], strict=False):
        ends[live] = stack.follow(ends[live], value, TRAPPING)
        live = live[ends["fate"][live] == ARRIVED]
        if first == last:
            continue
        here = poles.records[first:last]
        own = _claims(ends["place"][live], here["place"])
        new = size + np.arange(np.count_nonzero(own < 0))
        size += len(new)
        branch = of_pole[first:last]
        branch[own >= 0], branch[own < 0] = live[own[own >= 0]], new
        ends[branch] = here
        live = np.append(live, new)
    return of_pole


def _claims(arrived: ComplexArray, found: ComplexArray) -> IntArray:
    """Match each root found to the followed root that arrived at it or its conjugate, or -1."""
    if not len(arrived):
        return np.full(len(found), -1)
    mirrored = arrived.real - 1j * abs(arrived.imag)
    distance = abs(found[:, None] - mirrored) / (1 + abs(found[:, None]))
    nearest = distance.argmin(axis=1)
    mutual = distance.argmin(axis=0)[nearest] == np.arange(len(found))
    return np.where(mutual & (distance.min(axis=1) < _SAME), nearest, -1)


def _join_range(stack: LeakyWaveguide, fixed: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return how far down and up from its first appearance to look for a branch's trapped mode.

    That is up to where over thrice as many modes are trapped as there were roots of any kind.
    """
    speed = stack.slower[-1]
    unit = speed if stack.fixed_wavenumber else 1.0
    omega = fixed * (stack.faster.max() if stack.fixed_wavenumber else 1.0)
    crossing = stack.crossing or 1.0
    trapping = stack.model.thickness @ np.sqrt(np.maximum(stack.slower**-2 - speed**-2, 0))
    ample = (3 * omega * crossing + 30) / trapping if trapping else 2 * omega + 30 / crossing
    highest = np.minimum(ample, 16 * omega + 1000 / crossing)
    return np.minimum(_LOWEST_JOIN / crossing / unit, fixed / 2), highest / unit


def _trapped_number(stack: LeakyWaveguide, poles: Records) -> IntArray:
    """Return the number of the trapped mode that each pole has become, or -1."""
    numbers = np.full(len(poles), -1)
    trapped = np.flatnonzero(poles["fate"] == AT_GOAL)
    roots = find_roots(stack.whole, stack.wave, real_frequency(stack, poles[trapped]), None)
    miss = abs(roots.velocity / poles["velocity"].real[trapped][roots.sample] - 1)
    best_last = np.argsort(-miss)[np.count_nonzero(miss > 1e-5) :]
    numbers[trapped[roots.sample[best_last]]] = roots.mode[best_last]
    return numbers
