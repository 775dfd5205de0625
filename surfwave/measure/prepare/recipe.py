"""What is to be done to records, and the times of each that this needs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from surfwave.errors import UnusableTrace
from surfwave.event import Event
from surfwave.measure.prepare.response import LONGEST_PERIOD, Response
from surfwave.measure.prepare.stations import Stations
from surfwave.trace import Trace

# What is taken of an event's records by default, in s: noise before it, and four orbits after.
EVENT_WINDOW = (-3600.0, 43200.0)

# The group velocities in km/s between which a gap spoils a record, unless others are given.
_TRAIN = (5.0, 2.5)


@dataclass(frozen=True)
class Recipe:
    """The choices of `sw-prep`. Times are in s, velocities in km/s and positions in degrees.

    ``positions`` maps station codes to latitude and longitude, "" standing for any. ``instrument``
    is used in place of the responses of ``stations``; unless ``calibrated``, its scale is unknown.
    ``quantity`` None is velocity if there is a response, and "raw" leaves the response in.
    For ``correlations``, ``stations`` give only the two positions.
    """

    event: Event | None = None
    stations: Stations | None = None
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    instrument: Response | None = None
    calibrated: bool = True
    quantity: str | None = None
    band: tuple[float, float] | None = None
    delta: float | None = None
    window: tuple[float, float] | None = None
    vmin: float | None = None
    vmax: float | None = None
    max_gap: float = 2.0
    correlations: bool = False

    @property
    def margin(self) -> float:
        """How far beyond the wanted times the filters reach."""
        deconvolves = self.quantity != "raw" and (self.stations or self.instrument or self.quantity)
        longest = self.band[1] if self.band else LONGEST_PERIOD if deconvolves else 0
        return 4 * longest + 60 * (self.delta or 0)

    def times_at(self, distance: float) -> tuple[float, float]:
        """Return the travel times that are wanted at a distance in km."""
        start, end = self.window or (EVENT_WINDOW if self.event else (-math.inf, math.inf))
        if self.vmax:
            start = max(start, distance / self.vmax)
        if self.vmin:
            end = min(end, distance / self.vmin) if self.window else distance / self.vmin
        return start, end

    def times(self, trace: Trace) -> tuple[float, float]:
        """Return the travel times that are wanted of a trace."""
        by_velocity = self.vmin or self.vmax
        if (by_velocity or self.window) and "o" not in trace.header:
            raise UnusableTrace("no origin time to cut from: give --event, or set O")
        if by_velocity and not trace.number("dist") > 0:
            raise UnusableTrace("no distance to cut by: give --event, and --inventory or --station")
        return self.times_at(trace.number("dist"))

    def train(self, trace: Trace) -> tuple[float, float] | None:
        """Return the travel times that must be free of gaps, if the trace has a distance."""
        distance = trace.number("dist")
        if "o" not in trace.header or not distance > 0:
            return None
        start, end = self.times(trace)
        first = max(start, distance / (self.vmax or _TRAIN[0]))
        last = min(end, distance / (self.vmin or _TRAIN[1]))
        return (first, last) if first < last else (start, end)
