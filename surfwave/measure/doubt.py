"""Say where a ridge may not be the mode that was sought.

The limits were set with `make trial`, on the seeds under 1,000.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from surfwave.arrays import BoolArray, FloatArray, IntArray, Wave
from surfwave.curve import Curve
from surfwave.measure import windows
from surfwave.measure.energy_map import EnergyMap
from surfwave.measure.ftan import Ftan
from surfwave.measure.tracking import MIN_SNR, departure, evidence

# A ridge that noise would make in one record of a thousand is a scrap.
_SCRAP = 7.0
# Coda seldom has half of the direct wave's energy, so more than that after a pick is a slower mode.
_MOST_LATER = 0.5
# What follows within this fraction of the travel time is rather a longer path or a long source.
_MULTIPATH = 0.1
# A pick with under a fiftieth of the energy before it may be the coda of that.
_MOST_EARLIER = 50.0
# Lg, the crustal overtones: its longest period in s, and its greatest group velocity in km/s.
_LG_PERIOD, _LG_SPEED = 14.0, 3.8
# The speed in km/s from which a ridge may be Lg, and how far the fundamental itself may rise from
# its Airy phase towards short periods. The crustal Airy phase is at periods under 40 s.
_FUNDAMENTAL = {"R": (3.15, 0.08), "L": (2.5, 0.015)}
_AIRY_PERIOD = 40.0
# No fundamental mode in the Earth has a greater group velocity, in km/s.
_FASTEST = {"R": 4.5, "L": 4.8}
# A reference confirms a pick within the first fraction of it, and casts doubt beyond the second.
_CONFIRMED, _CONTRADICTED = 0.05, 0.15
# Its layers may be a tenth too thick or thin, which slides its curve as far in period.
_SLIDE = 0.1
# An overtone whose reference changes by this fraction within that slide is trading places with the
# next mode, and the path may have done so already.
_CROSSING = 0.15


class Arrivals(NamedTuple):
    """A ridge's periods, travel times and their errors in s, and its `rival_energy`."""

    period: FloatArray
    time: FloatArray
    error: FloatArray
    earlier: FloatArray
    slower: FloatArray


def rival_energy(energy: EnergyMap, chosen: IntArray) -> FloatArray:
    """Return the energy of other maxima in each chosen one's filter, over its own.

    The rows are that of all earlier maxima, of all later ones, and of those that are later by over
    `_MULTIPATH`. Only maxima above the noise are counted.
    """
    peaks = energy.peaks
    snr = peaks.amplitude / energy.noise[peaks.row]
    # A flat top says little of how long an arrival lasts.
    each = snr**2 * np.minimum(peaks.width / energy.bank.ringing[peaks.row], 3)
    total = np.append(0, np.cumsum(each * (snr > MIN_SNR)))
    row, time = peaks.row[chosen], peaks.time / (2 * energy.window[1])
    marks = row, row + (1 + _MULTIPATH) * time[chosen], row + 1
    first, slower, stop = total[(peaks.row + time).searchsorted(marks)]
    sums = total[chosen] - first, stop - total[chosen + 1], stop - slower
    return np.asarray(sums / each[chosen])


def _may_be_lg(ridge: Arrivals, velocity: FloatArray, wave: Wave) -> BoolArray:
    """Mark the short periods that a ridge reaches by rising to the speed of Lg.

    Under sediment the fundamental dives and dies away, and the overtones carry the ridge on.
    """
    slowest, rise = _FUNDAMENTAL[wave]
    airy = (ridge.time - ridge.error) * (ridge.period < _AIRY_PERIOD)
    latest = np.maximum.accumulate(airy[::-1])
    risen = np.logical_or.accumulate(latest > (1 + rise) * (ridge.time + ridge.error)[::-1])[::-1]
    return risen & (ridge.period < _LG_PERIOD) & (velocity > slowest) & (velocity < _LG_SPEED)


def doubts(
    found: Ftan,
    parts: list[IntArray],
    ridge: Arrivals,
    guide: Curve | None,
    others: Sequence[Curve],
) -> BoolArray:
    """Mark the picks that may be noise, coda or another mode than that of the ``guide``."""
    distance = found.trace.distance
    velocity = distance / ridge.time
    scraps = [evidence(found.energy, part) < _SCRAP for part in parts]
    doubtful = np.repeat(scraps, [len(part) for part in parts]) | (ridge.earlier > _MOST_EARLIER)
    overtone = ridge.slower > _MOST_LATER
    # Only a source at depth excites Lg strongly.
    if not found.correlation:
        overtone |= _may_be_lg(ridge, velocity, found.wave)
    if found.velocities[1] <= windows.FASTEST:
        overtone |= distance / (ridge.time + 2 * ridge.error) > _FASTEST[found.wave]
    if guide is None:
        return np.asarray(doubtful | overtone)
    off = departure(guide, ridge.period, velocity, _SLIDE)
    for other in others:
        doubtful |= departure(other, ridge.period, velocity, _SLIDE) + _CONFIRMED / 2 < off
    if guide.mode > 0:
        shorter, longer = guide.at(np.outer([1 - _SLIDE, 1 + _SLIDE], ridge.period))
        doubtful |= abs(longer / shorter - 1) > _CROSSING
    unconfirmed = overtone & ~(off < _CONFIRMED) & (guide.mode == 0)
    return np.asarray(doubtful | unconfirmed | (off > _CONTRADICTED))
