"""What metadata say of a channel: where it is, which way it points and how it responds."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import NamedTuple

import numpy as np

from surfwave.errors import UnusableTrace
from surfwave.measure.prepare.response import Response
from surfwave.trace import HeaderValue, Trace


class ChannelEpoch(NamedTuple):
    """One epoch of a channel. A code of None matches any trace; ``header`` has SAC's names.

    ``response`` is the reason in words if the metadata hold none that can be used.
    """

    network: str | None
    station: str | None
    location: str | None
    channel: str | None
    start: datetime | None
    end: datetime | None
    header: Mapping[str, HeaderValue]
    response: Response | str | None

    def describes(self, trace: Trace) -> bool:
        """Whether the codes agree. Many SAC and AH files have no network code."""
        network, station, location, channel = map(
            trace.text, ("knetwk", "kstnm", "khole", "kcmpnm")
        )
        return (
            (self.network in (None, network) or not network)
            and self.station in (None, station)
            and self.location in (None, location.strip("-"))
            and self.channel in (None, channel)
        )

    def covers(self, time: datetime) -> bool:
        """Whether the epoch holds this time."""
        return (self.start or datetime.min) <= time < (self.end or datetime.max)


class Stations:
    """The channels of all metadata files."""

    def __init__(self, channels: Iterable[ChannelEpoch]) -> None:
        self._by_station: dict[str | None, list[ChannelEpoch]] = defaultdict(list)
        for channel in channels:
            self._by_station[channel.station].append(channel)

    def _epochs(self, trace: Trace, time: datetime | None) -> list[ChannelEpoch]:
        named = self._by_station.get(trace.text("kstnm"), []) + self._by_station.get(None, [])
        return [c for c in named if c.describes(trace) and (time is None or c.covers(time))]

    def header(self, trace: Trace, time: datetime | None) -> dict[str, HeaderValue]:
        """Return the position and orientation at a time: the channel's, or else its station's."""
        header: dict[str, HeaderValue] = {}
        for epoch in sorted(self._epochs(trace, time), key=lambda c: c.channel is None):
            header = {**epoch.header, **header}
        return header

    def position(self, network: str, code: str) -> tuple[float, float] | None:
        """Return a station's latest latitude and longitude. An empty ``network`` matches any."""
        epochs = [
            epoch
            for epoch in self._by_station.get(code, [])
            if "stla" in epoch.header and (not network or epoch.network in (None, network))
        ]
        if len({epoch.network for epoch in epochs} - {None}) > 1:
            raise UnusableTrace(f"several networks have a station {code}; name it as NET.{code}")
        latest = max(epochs, key=lambda epoch: epoch.start or datetime.min, default=None)
        return latest and (float(latest.header["stla"]), float(latest.header["stlo"]))

    def response(self, trace: Trace, time: datetime | None) -> Response:
        """Return the response at a time. One for the channel wins over one for any channel."""
        epochs = [c for c in self._epochs(trace, time) if c.response is not None]
        epochs = [c for c in epochs if c.station] or epochs
        found = [c.response for c in epochs if callable(c.response)]
        if not found:
            known = any(c.response is not None for c in self._epochs(trace, None))
            absent = f"no epoch on {time:%Y-%m-%d}" if time and known else "no such channel"
            raise UnusableTrace(
                f"no response: the inventory has {epochs[0].response if epochs else absent}; "
                "--quantity raw goes without one"
            )
        probe = np.array([0.001, 0.01, 0.1]) / trace.delta
        if any(not np.allclose(other(probe), found[0](probe), 0.05, 0) for other in found[1:]):
            raise UnusableTrace(f"the inventory has {len(found)} responses for it, which differ")
        return found[0]
