"""Give a trace its event, its station and the path between them."""

import math
from collections.abc import Mapping

from surfwave.clock import origin_time, reference_time, time_at, timed_from
from surfwave.earth.geodesy import coordinates, geodesic, locate
from surfwave.errors import warn
from surfwave.event import Event, event_name
from surfwave.limits import MAX_DEPTH
from surfwave.measure.prepare.stations import Stations
from surfwave.trace import Trace

_ENDS = ("evla", "evlo", "stla", "stlo")
_PATH = ("dist", "az", "baz", "gcarc")


def with_event(trace: Trace, event: Event) -> Trace:
    """Time a trace from an event's origin and name the event. One with no date keeps its times."""
    if reference_time(trace):
        trace = timed_from(trace, event.time)
    else:
        warn("it has no date, so its times are kept and the event's origin time is not used")
    return trace.with_header(
        kevnm=event.name,
        evla=event.latitude,
        evlo=event.longitude,
        evdp=None if math.isnan(event.depth) else event.depth,
        mag=None if math.isnan(event.magnitude) else event.magnitude,
    )


def _with_own_event(trace: Trace) -> Trace:
    if MAX_DEPTH < (depth := trace.number("evdp")) <= 1000 * MAX_DEPTH:
        warn(f"EVDP is {depth:g}, which can only be metres, and becomes {depth / 1000:g} km")
        trace = trace.with_header(evdp=depth / 1000)
    origin = origin_time(trace)
    unnamed = origin and not trace.text("kevnm")
    return trace.with_header(kevnm=event_name(origin)) if origin and unnamed else trace


def _moved(before: Trace, after: Trace) -> bool:
    """Whether an end of the path was known and is now elsewhere, by more than a header's digits."""
    return any(abs(before.number(name) - after.number(name)) > 2e-5 for name in _ENDS)


def _with_path(before: Trace, trace: Trace, given: bool) -> Trace:
    """DIST stands unless the user gave the event or moved the station."""
    evla, evlo, stla, stlo = map(trace.number, _ENDS)
    placed = abs(stla) <= 90 and abs(stlo) <= 360 and (stla, stlo) != (0, 0)
    if placed and (given or coordinates(trace)):
        path = geodesic(evla, evlo, stla, stlo)._asdict() | {"lcalda": 0}
        if given or _moved(before, trace) or not trace.number("dist") > 0:
            return trace.with_header(**path)
        return locate(trace.with_header(**{k: v for k, v in path.items() if k not in trace.header}))
    return trace.with_header(**dict.fromkeys(_PATH)) if _moved(before, trace) else trace


def _virtual_source(
    name: str, stations: Stations | None, positions: Mapping[str, tuple[float, float]]
) -> dict[str, float]:
    """Place the first station of a correlation, which KEVNM names as STA or NET.STA."""
    network, _, code = name.rpartition(".")
    place = (
        positions.get(name)
        or positions.get(code)
        or (stations and stations.position(network, code))
    )
    return {"evla": place[0], "evlo": place[1]} if place else {}


def with_geometry(
    trace: Trace,
    event: Event | None = None,
    stations: Stations | None = None,
    positions: Mapping[str, tuple[float, float]] | None = None,
    correlation: bool = False,
) -> Trace:
    """Set what is known of the event, the station and the path. Arguments override headers.

    ``positions`` maps station codes, or "" for any, to latitude and longitude in degrees. The
    event of a ``correlation`` is the station that KEVNM names.
    """
    before = trace
    trace = with_event(trace, event) if event else _with_own_event(trace)
    if stations:
        trace = trace.with_header(**stations.header(trace, time_at(trace, epoch_time(trace))))
        own = stations.position(trace.text("knetwk"), trace.text("kstnm"))
        if own and correlation:  # whose date and channel are not those of any recording
            trace = trace.with_header(stla=own[0], stlo=own[1])
    codes = (".".join(trace.id.split(".")[:2]), trace.text("kstnm"), "")
    if position := positions and next((positions[c] for c in codes if c in positions), None):
        trace = trace.with_header(stla=position[0], stlo=position[1])
    if correlation and (name := trace.text("kevnm")):
        trace = trace.with_header(**_virtual_source(name, stations, positions or {}))
    return _with_path(before, trace, event is not None)


def epoch_time(trace: Trace) -> float:
    """Return the travel time at which to look a channel up: the origin's, or the nearest to it."""
    return min(max(0.0, trace.start), trace.end) if "o" in trace.header else trace.start
