"""Follow one arrival through the envelope maxima of an energy map.

However steep its curve, an arrival moves from one filter to the next by less than the width of its
envelope, because dispersion widens the envelope in proportion. That rule has no scale, and so holds
from metres to whole orbits.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from surfwave.arrays import BoolArray, FloatArray, IntArray
from surfwave.measure.energy_map import EnergyMap

# Limits on a link between neighbouring filters: the move in time, in envelope widths, and the move
# in instantaneous frequency, in filter steps. The second leaps as the filter crosses a hole.
_LONGEST_MOVE = 0.75
_HOLE_STRETCH = 2.6
_ROCK_SPEED = 2.0  # km/s
# A ridge has a hole where the amplitude on either side is so many times larger.
_HOLE_DEPTH = 1.8
# A ridge spans at least this many standard deviations of its filters.
_SHORTEST_RIDGE = 1.5
# Unguided, ridges are joined across a gap of at most so many standard deviations, if their times
# line up to this fraction.
_WIDEST_GAP = 6.0
_JOINT = 0.03
_FLANK = 0.25  # d ln(amplitude) over a filter's standard deviation
_DIVING = -0.6  # d ln(time) / d ln(period)


class Fault(IntEnum):
    """Why a maximum cannot be picked."""

    NONE = 0
    NOISE = 1
    HOLE = 2
    EDGE = 3
    WAVELENGTHS = 4
    OFF_GUIDE = 5
    CODA = 6
    OTHER_ORBIT = 7


class Criteria(NamedTuple):
    """The least signal-to-noise ratio of a pick, and the fewest periods in its travel time."""

    snr: float
    wavelengths: float


class Guide(NamedTuple):
    """For each maximum: ln(time / expected time), and a weight that is 0 where it is ruled out."""

    deviation: FloatArray
    weight: FloatArray


def _in_holes(energy: EnergyMap, sound: IntArray) -> IntArray:
    """Return those of some maxima that lie in a hole, where the phase turns and delays mislead.

    Through a filter, a null keeps a third to a half of the amplitude two standard deviations away.
    """
    peaks = energy.peaks
    row, time, amplitude = peaks.row[sound], peaks.time[sound], peaks.amplitude[sound]
    position, reach = energy.bank.position, 2.5 * energy.bank.ringing[row] + 0.04 * time
    rows = position.searchsorted(position[row] + np.array([[-2.2], [-0.01], [1.8]]))
    phase = time / (1.01 * time.max())
    around = (row + phase).searchsorted(rows + phase) + np.array([-1, 0, 1])[:, None, None]
    around %= len(row)
    close = (row[around] == rows) & (abs(time[around] - time) < reach)
    seen = amplitude[around] * close
    before, own, after = seen.max(axis=0)
    floor = (np.sqrt(before) * np.sqrt(after) > _HOLE_DEPTH * own) & (
        own < np.minimum(before, after)
    )
    if not floor.any():
        return sound[:0]
    early, _, late = np.take_along_axis(time[around], seen.argmax(axis=0)[None], 0)[0]
    # A valley that leaves the ridge straight is only the shape of the spectrum.
    floor &= abs(time - (early + late) / 2) > 0.35 * energy.bank.ringing[row]
    near = abs(position[row] - position[row[floor], None]) < 0.7
    near &= amplitude < _HOLE_DEPTH * own[floor, None]
    return sound[(near & (abs(time - time[floor, None]) < reach)).any(axis=0)]


def faults_of(energy: EnergyMap, criteria: Criteria, guide: Guide | None) -> IntArray:
    """Return the `Fault` of each maximum. What follows a guided arrival may be other modes."""
    peaks, bank = energy.peaks, energy.bank
    margin = np.minimum(peaks.time - energy.span[0], energy.span[1] - peaks.time)
    detuned = abs(1 / peaks.period - bank.centre[peaks.row]) / bank.sigma[peaks.row]
    faults = np.zeros(len(peaks.row), int)
    faults[detuned > 2.5] = Fault.HOLE
    if not guide:
        faults[peaks.amplitude < criteria.snr * energy.coda] = Fault.CODA
    faults[peaks.amplitude < criteria.snr * energy.noise[peaks.row]] = Fault.NOISE
    ringing = bank.ringing[peaks.row]
    faults[margin < 1.5 * np.clip(peaks.width, ringing, 2 * ringing)] = Fault.EDGE
    faults[peaks.time < criteria.wavelengths * peaks.period] = Fault.WAVELENGTHS
    if len(sound := (faults == Fault.NONE).nonzero()[0]):
        faults[_in_holes(energy, sound)] = Fault.HOLE
    if guide:
        faults[guide.weight == 0] = Fault.OFF_GUIDE
    return faults


def _plausible(slope: FloatArray, velocity: FloatArray, cycles: FloatArray) -> BoolArray:
    """Whether d ln U / d ln T could be dispersion, and not a slide from one arrival to another.

    In soil, sediment and water almost any slope occurs. In rock, velocity falls only gently with
    period, and rises steeply only on long oceanic paths. ``cycles`` is travel time over period.
    """
    rock = velocity > _ROCK_SPEED
    least = np.where(rock, -np.minimum(0.25 + 4 / cycles, 0.55), -2.5)
    most = np.where(rock, (cycles / 15).clip(0.85, 3), 6)
    return np.asarray((slope > least) & (slope < most))


def _links(
    energy: EnergyMap, sound: IntArray, distance: float, guide: Guide | None
) -> Iterator[tuple[int, int, float]]:
    """Yield (maximum, maximum of the next filter, cost) for each continuous step, in order."""
    peaks, bank = energy.peaks, energy.bank
    key = peaks.row[sound] + peaks.time[sound] / (1.01 * peaks.time.max())
    nearest = key.searchsorted(key - 1)[:, None] + np.array([-1, 0])
    old, new = sound[nearest.ravel()], sound.repeat(2)
    move = abs(peaks.time[new] - peaks.time[old]) / np.minimum(peaks.width[old], peaks.width[new])
    close = (peaks.row[new] - peaks.row[old] == 1) & (move < _LONGEST_MOVE)
    old, new, move = old[close], new[close], move[close]
    period, time, centre = peaks.period[new], peaks.time[new], bank.centre[peaks.row[new]]
    step = bank.centre[peaks.row[old]] - centre
    stretch = (1 / peaks.period[old] - 1 / period) / step
    tracks = np.array([np.log(peaks.time), *([guide.deviation] if guide else [])])
    advance = np.maximum(np.log(period / peaks.period[old]), 0.5 * step / centre)
    whole = _plausible(
        (tracks[:, old] - tracks[:, new]) / advance, distance / time, time / period
    ).any(axis=0)
    whole &= (stretch > 0) & (stretch < _HOLE_STRETCH)
    cost = 0.2 * (move / _LONGEST_MOVE) ** 2
    return zip(old[whole].tolist(), new[whole].tolist(), cost[whole].tolist(), strict=True)


def _runs(links: Iterator[tuple[int, int, float]], reward: FloatArray) -> Iterator[IntArray]:
    """Yield runs of linked maxima that share none, the one with the most reward first."""
    own, total = reward.tolist(), reward.tolist()
    parent: dict[int, int] = {}
    for old, new, cost in links:
        if (carried := total[old] + own[new] * (1 - cost)) > total[new]:
            total[new], parent[new] = carried, old
    used = {-1}
    for node in sorted(parent, key=total.__getitem__, reverse=True):
        run = []
        while node not in used:
            used.add(node)
            run.append(node)
            node = parent.get(node, -1)
        if len(run) > 2:
            yield np.array(run[::-1])


def _is_signal(energy: EnergyMap, run: IntArray, least_snr: float) -> bool:
    """Whether a run is too long and too strong to be a chance swell of the noise.

    The fewer independent samples the noise was judged from, the more is asked, as in an F test.
    """
    peaks, rows = energy.peaks, energy.peaks.row[run]
    sigma, frequency = energy.bank.sigma[rows], 1 / peaks.period[run]
    if ((frequency[:-1] - frequency[1:]) / sigma[1:]).sum() < _SHORTEST_RIDGE:
        return False
    samples = 2.5 * sigma * (energy.span[1] - energy.span[0])
    needed = 2 * samples * np.expm1(np.minimum(0.85 * least_snr**2 / samples, 50))
    return bool(((peaks.amplitude[run] / energy.noise[rows]) ** 2 >= needed).any())


def _flank_a_null(energy: EnergyMap, before: int, after: int) -> bool:
    """Whether the spectrum falls from both maxima towards the periods between them."""
    peaks, bank = energy.peaks, energy.bank
    rows = peaks.row[[before, after]]
    detuning = (1 / peaks.period[[before, after]] - bank.centre[rows]) / bank.sigma[rows]
    return bool(detuning[0] > _FLANK and detuning[1] < -_FLANK)


def _lines_up(
    energy: EnergyMap,
    faults: IntArray,
    log_time: FloatArray,
    short: IntArray,
    long: IntArray,
    guided: bool,
) -> bool:
    """Whether a ridge of longer periods carries on from one of shorter periods."""
    peaks = energy.peaks
    if (
        peaks.row[long[0]] <= peaks.row[short[-1]]
        or peaks.period[long[0]] <= peaks.period[short[-1]]
    ):
        return False
    gap = np.log(peaks.period[long[0]] / peaks.period[short[-1]])
    if not guided and gap * np.sqrt(2 * energy.bank.alpha[peaks.row[long[0]]]) > _WIDEST_GAP:
        return False
    # Whatever broke the ridge has also bent its very ends, so several maxima are averaged.
    ends = short[-6:], long[:6]
    x, y = [np.log(peaks.period[end]) for end in ends], [log_time[end] for end in ends]
    slopes = [(b[-1] - b[0]) / (a[-1] - a[0]) for a, b in zip(x, y, strict=True)]
    times = peaks.time[[short[-1], long[0]]]
    between = (peaks.row > peaks.row[short[-1]]) & (peaks.row < peaks.row[long[0]])
    between &= (peaks.time > times.min()) & (peaks.time < times.max())
    if (faults[between] == Fault.HOLE).sum() > 2 or _flank_a_null(energy, short[-1], long[0]):
        slopes.append(-0.35)  # a wide hole can hide the whole steep flank of a curve
    # A ridge that dives into the gap, as an oceanic one does, cannot come out of it level.
    slopes = [slopes[1]] if slopes[1] < _DIVING and not guided else [0, *slopes]
    moves = (x[1].mean() - x[0].mean()) * np.clip(slopes, -0.35, 0.02)
    return bool(moves.min() - _JOINT <= y[1].mean() - y[0].mean() <= moves.max() + _JOINT)


def track(
    energy: EnergyMap, faults: IntArray, distance: float, least_snr: float, guide: Guide | None
) -> list[IntArray]:
    """Return the best ridge, and those that continue it past holes, as indices of maxima.

    A maximum earns its share of the largest in its filter. Long periods count for more, since
    overtones and scattering grow towards the short ones.
    """
    peaks = energy.peaks
    sound = np.flatnonzero(faults == Fault.NONE)
    if not len(sound):
        return []
    strength = peaks.amplitude * (guide.weight if guide else 1)
    largest = np.full(len(energy.noise), 1e-300)
    np.maximum.at(largest, peaks.row, strength)
    bank = energy.bank
    share = np.minimum(bank.sigma / bank.centre, 0.12) * np.sqrt(bank.period)
    reward = (strength / largest[peaks.row]) ** 2 * share[peaks.row]
    log_time = guide.deviation if guide else np.log(peaks.time)
    runs = _runs(_links(energy, sound, distance, guide), reward)
    # A run that is nowhere near the largest maximum is a side lobe, or coda.
    ridges = [
        run
        for run in runs
        if (strength[run] > 0.5 * largest[peaks.row[run]]).any()
        and (guide or (peaks.amplitude[run] > 2 * least_snr * energy.coda[run]).any())
        and _is_signal(energy, run, least_snr)
    ]
    ridges.sort(key=lambda run: -reward[run].sum())
    chain = ridges[:1]
    ridges = [run for run in ridges[1:] if np.mean(strength[run] / largest[peaks.row[run]]) > 0.85]
    while True:
        for ridge in ridges:
            if _lines_up(energy, faults, log_time, ridge, chain[0], bool(guide)):
                chain.insert(0, ridge)
                break
            if _lines_up(energy, faults, log_time, chain[-1], ridge, bool(guide)):
                chain.append(ridge)
                break
        else:
            return chain
