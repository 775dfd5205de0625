"""Convert traces to and from ObsPy's."""

from typing import Any

import numpy as np

from surfwave.clock import dated, reference_time
from surfwave.errors import UnusableTrace
from surfwave.trace import DERIVED, HeaderValue, Trace

_CODES = {"knetwk": "network", "kstnm": "station", "khole": "location", "kcmpnm": "channel"}
_UNSET = (-12345, "-12345", "")


def _sac_header(stats: Any) -> dict[str, HeaderValue]:
    items = ((name, np.asarray(value).item()) for name, value in stats.get("sac", {}).items())
    header = {name: value.strip() if isinstance(value, str) else value for name, value in items}
    return {k: value for k, value in header.items() if k not in DERIVED and value not in _UNSET}


def from_obspy(trace: Any) -> Trace:
    """See `Trace.from_obspy`."""
    if np.ma.is_masked(trace.data):
        raise UnusableTrace(f"{trace.id} has gaps; fill them, as with Stream.merge(fill_value=0)")
    stats, data = trace.stats, np.array(trace.data, float)
    header = _sac_header(stats) | {"delta": float(stats.delta)}
    header |= {name: stats[code] for name, code in _CODES.items() if stats[code]}
    # ObsPy leaves B as it was read when it trims a trace, so B is found again from the start time.
    start = stats.starttime
    if reference := reference_time(Trace(data, header)):
        header["b"] = float(start - type(start)(reference))
    elif "sac" in stats and abs(start.timestamp) < 1e8:  # ObsPy dates an undated record 1970
        header["b"] = float(start.timestamp)
    elif start.timestamp:
        header = dated(start.datetime, "b") | header
    if "distance" in stats:
        header.setdefault("dist", float(stats.distance) / 1000)
    if "back_azimuth" in stats:
        header.setdefault("baz", float(stats.back_azimuth))
    if "coordinates" in stats:
        header.setdefault("stla", float(stats.coordinates["latitude"]))
        header.setdefault("stlo", float(stats.coordinates["longitude"]))
    return Trace(data, header)


def to_obspy(trace: Trace) -> Any:
    """See `Trace.to_obspy`."""
    import obspy

    stats: dict[str, Any] = {code: trace.text(name) for name, code in _CODES.items()}
    start = obspy.UTCDateTime(reference_time(trace) or 0) + trace.number("b", 0)
    stats |= {"delta": trace.delta, "starttime": start, "sac": dict(trace.header)}
    if "dist" in trace.header:
        stats["distance"] = 1000 * trace.number("dist")
    return obspy.Trace(np.array(trace.data), stats)
