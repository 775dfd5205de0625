"""An evenly sampled seismogram with its SAC headers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, TypeAlias

import numpy as np

from surfwave.arrays import FloatArray, Wave
from surfwave.errors import UnusableTrace, warn

HeaderValue: TypeAlias = float | int | str

# SAC's IDEP for ground motion in nm, nm/s and nm/s2.
IDEP = {"displacement": 6, "velocity": 7, "acceleration": 8}

# Headers that follow from the samples or from the format.
DERIVED = ("npts", "e", "depmin", "depmax", "depmen", "nvhdr", "iftype", "leven")

# CPS names a Green's function by its direction and then one of these sources, as in ZSS.
_GREENS_SOURCES = ("DD", "DS", "SS", "EX", "VF", "HF")

# Channels that are named by a word, whose last letter would mislead.
_WORDS = {"VERT": "Z", "UP": "Z", "RAD": "R", "TRAN": "T", "TANG": "T", "NORTH": "N", "EAST": "E"}

# A component within this many degrees of Z, R or T counts as that one. It then records at most 3%
# of the energy of the motion across it.
ALIGNED = 10.0


def one_line(text: str) -> str:
    """Replace tabs, line breaks and control characters, so that text cannot break a row."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def id_matches(trace_id: str, patterns: Iterable[str]) -> bool:
    """Match NET.STA.LOC.CHA to shell patterns, in any case. One with no dot is for CHA alone."""
    whole = trace_id.upper()
    code = whole.rpartition(".")[2]
    return any(fnmatchcase(whole if "." in text else code, text.upper()) for text in patterns)


@dataclass(frozen=True, eq=False)
class Trace:
    """A seismogram: evenly spaced samples and their SAC headers. It cannot be changed in place.

    Parameters
    ----------
    data
        The samples. Ground motion is in nm, nm/s or nm/s2, as the header ``idep`` says.
    header
        The headers that are set, under their lower-case SAC names. Only ``delta``, in s, is
        required. Measurements also use ``dist`` in km and the times ``b`` and ``o`` in s. Headers
        that follow from the samples (``npts``, ``e``, ``depmax``) are not kept here.
    """

    data: FloatArray
    header: Mapping[str, HeaderValue]

    @staticmethod
    def from_obspy(trace: Any) -> "Trace":
        """Return a copy of an ObsPy Trace.

        The headers are those of ``stats.sac``, with ObsPy's own codes, sampling and start time.
        Where they are unset, ``stats.distance`` in m, ``stats.back_azimuth`` and
        ``stats.coordinates`` give DIST, BAZ, STLA and STLO.
        """
        from surfwave.obspy_traces import from_obspy

        return from_obspy(trace)

    def to_obspy(self) -> Any:
        """Return a copy as an ObsPy Trace, with all the headers in ``stats.sac``."""
        from surfwave.obspy_traces import to_obspy

        return to_obspy(self)

    def number(self, name: str, default: float = np.nan) -> float:
        """Return a numeric header, or ``default`` if it is unset."""
        return float(self.header.get(name, default))

    def text(self, name: str) -> str:
        """Return a text header, empty if it is unset. Control characters become blanks."""
        return one_line(str(self.header.get(name, "")))

    def with_header(self, **changes: HeaderValue | None) -> "Trace":
        """Return a copy with headers changed; None unsets one."""
        merged = {**self.header, **changes}
        return Trace(self.data, {name: v for name, v in merged.items() if v is not None})

    def with_data(self, data: FloatArray) -> "Trace":
        """Return a copy with other samples and the same headers."""
        return Trace(data, self.header)

    @property
    def id(self) -> str:
        """NET.STA.LOC.CHA."""
        return ".".join(self.text(name) for name in ("knetwk", "kstnm", "khole", "kcmpnm"))

    @property
    def delta(self) -> float:
        """The sampling interval in s."""
        return self.number("delta")

    @property
    def start(self) -> float:
        """The travel time of the first sample in s, b - o. An unset o counts as 0."""
        return self.number("b", 0) - self.number("o", 0)

    @property
    def end(self) -> float:
        """The travel time of the last sample in s."""
        return self.start + self.delta * (len(self.data) - 1)

    @property
    def times(self) -> FloatArray:
        """The travel time of each sample in s."""
        return self.start + self.delta * np.arange(len(self.data))

    @property
    def distance(self) -> float:
        """DIST in km. `surfwave.earth.geodesy.locate` fills it in from the coordinates."""
        if not self.number("dist") > 0:
            raise UnusableTrace("no distance: DIST is unset; give --dist or run sw-prep --event")
        return self.number("dist")

    @property
    def component(self) -> str:
        """The last letter of the channel's code, or the whole name of a Green's function.

        A name that is no such code, like BH198, gives way to the Z, R or T of CMPAZ and CMPINC.
        """
        name = self.text("kcmpnm").upper()
        if name[1:] in _GREENS_SOURCES and name[0] in "ZRTP":
            return name
        if letter := next((own for word, own in _WORDS.items() if name.startswith(word)), ""):
            return letter
        by_azimuth = name[-2:].isdigit() and len(name) > 1
        return (self._axis() if by_azimuth or not name else "") or name[-1:]

    def _axis(self) -> str:
        """Return the one of Z, R and T that CMPAZ, CMPINC and BAZ point along, if any."""
        tilt = self.number("cmpinc", 90)
        if abs(tilt - 90) >= 90 - ALIGNED:
            return "Z"
        turn = abs((self.number("cmpaz") - self.number("baz")) % 180 - 90)
        if abs(tilt - 90) <= ALIGNED and abs(turn - 45) >= 45 - ALIGNED:
            return "T" if turn < 45 else "R"
        return ""

    @property
    def direction(self) -> str:
        """The letter that names the direction of motion, such as Z, T or N; empty if unset.

        It is Z, R or T if the channel's name says so, or else if CMPAZ and CMPINC do.
        """
        letter = self.component[:1]
        if letter in ("Z", "R", "T", "P"):
            return letter
        axis = self._axis()
        # Some programs write SEED's dip as CMPINC, which is 0 for a horizontal.
        return letter if axis == "Z" and letter in ("N", "E", "1", "2") else axis or letter

    @property
    def wave(self) -> Wave:
        """Love for a transverse component, else Rayleigh."""
        return "L" if self.direction == "T" else "R"

    def require_finite(self) -> None:
        """Refuse NaN or infinite samples, which any transform would spread everywhere."""
        bad = np.flatnonzero(~np.isfinite(self.data))
        if len(bad):
            raise UnusableTrace(
                f"{len(bad)} of {len(self.data)} samples are NaN or infinite, "
                f"the first at {self.start + bad[0] * self.delta:g} s"
            )

    def warn_without_origin(self) -> None:
        """Warn if travel times rest on an origin time that is not set."""
        if "o" not in self.header:
            warn("the origin time O is unset, so times count from the reference time")
