"""Find the picks that the surface waves of another event of the catalog overlap."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from surfwave.arrays import FloatArray
from surfwave.earth.model import EARTH_RADIUS
from surfwave.earth.paths import Paths
from surfwave.formats.tables import Table

# The group velocities in km/s between which another event's surface waves arrive.
_FASTEST, _SLOWEST = 5.0, 2.5

# A phase velocity's wave group travels at no less than this part of it.
_GROUP_OVER_PHASE = 0.75

# A pick rests on this many periods of the record on either side.
_PERIODS = 2.0

# Waves do not count if the magnitudes say that they are weaker by more than this factor, which
# shifts a phase by 0.03 of a cycle. Amplitude goes as 10^M / distance^1.66, as in the scale Ms.
_WEAKER, _DECAY = 5.0, 1.66

# No first passage lasts longer, in s.
_LONGEST = np.pi * EARTH_RADIUS / _SLOWEST


class Origin(NamedTuple):
    """An event's name, its time in s since 1970, its epicentre, and its magnitude or NaN."""

    name: str
    time: float
    latitude: float
    longitude: float
    magnitude: float


class Origins:
    """The events of a catalog, in order of time."""

    def __init__(self, origins: Sequence[Origin]) -> None:
        self._origins = origins
        self._named = {origin.name: origin for origin in origins}
        self._times = np.array([origin.time for origin in origins])

    def overlapping(self, name: str, picks: Table) -> list[str]:
        """Return for each pick of an event the name of another whose waves overlap it, or ""."""
        found, own = np.full(len(picks), "", object), self._named.get(name)
        lat, lon = picks.numbers("stla", np.nan), picks.numbers("stlo", np.nan)
        known = np.isfinite(lat + lon)
        if own is None or not known.any():
            return list(found)

        def distance(origin: Origin) -> FloatArray:
            ends = origin.latitude, origin.longitude, np.nan_to_num(lat), np.nan_to_num(lon)
            return Paths.between(*ends).length

        first, last = own.time + _travel_times(picks, distance(own))
        near = np.searchsorted(self._times, [own.time - _LONGEST, last[known].max()])
        for other in self._origins[slice(*near)]:
            if other is not own:
                apart = distance(other)
                weaker = own.magnitude - other.magnitude + _DECAY * np.log10(apart / distance(own))
                meets = (other.time + apart / _FASTEST < last) & (
                    other.time + apart / _SLOWEST > first
                )
                found[known & meets & ~(weaker > np.log10(_WEAKER))] = other.name
        return list(found)


def _travel_times(picks: Table, distance: FloatArray) -> FloatArray:
    """Return the first and last time in s after the origin that each pick rests on."""
    if "phase_kms" in picks:
        speed = picks.numbers("phase_kms")
        farthest = distance + picks.numbers("dist_km") * ("passages" in picks)
        times = np.array([distance / speed, farthest / speed / _GROUP_OVER_PHASE])
    else:
        times = picks.numbers("dist_km") / picks.numbers("group_kms")
    return np.asarray(times + _PERIODS * np.outer([-1, 1], picks.numbers("period_s")))
