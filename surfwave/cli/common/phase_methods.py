"""Run each method of `sw-phasevel` on a gather or a trace, and name what it measures."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from surfwave.arrays import Columns, FloatArray, Wave
from surfwave.cli.common.source_options import Source
from surfwave.curve import Curve
from surfwave.earth.geodesy import coordinates, geodesic, locate
from surfwave.earth.model import Model
from surfwave.errors import NothingMeasurable, warn
from surfwave.measure import rows
from surfwave.measure.correlation import Side
from surfwave.measure.gather import Gather, require_comparable
from surfwave.measure.phase.array import array_velocity
from surfwave.measure.phase.cycles import doubt_other_modes
from surfwave.measure.phase.layout import azimuths, middle_of
from surfwave.measure.phase.noise import noise_velocity
from surfwave.measure.phase.orbits import ORBIT_PERIODS, orbit_velocity
from surfwave.measure.phase.pair import Estimator, StationPairs, aligned_pairs
from surfwave.measure.phase.picks import SPACING, PhaseLimits, PhasePicks, frequency_grid
from surfwave.measure.phase.single import single_velocity
from surfwave.measure.phase.stack import Stack, stack_velocity
from surfwave.measure.reference import Reference
from surfwave.trace import Trace

# A stack's ridges are compared with this many of the reference's modes, or more if asked for.
_MODES_COMPARED = 6
# Over a wider fan of azimuths, in degrees, source phase and paths differ too much to stack.
_WIDEST_FAN = 20.0


class Result(NamedTuple):
    """Each mode's picks and the columns that open and close their rows, or why there are none."""

    title: str
    opening: Columns
    modes: dict[int, PhasePicks]
    closing: Columns
    references: dict[int, Curve]
    stack: Stack | None = None
    failure: str = ""


def _failed(title: str, reason: NothingMeasurable) -> Result:
    return Result(title, {}, {}, {}, {}, failure=str(reason))


def _joined(*parts: str) -> str:
    return ": ".join(filter(None, parts))


def _common_id(traces: list[Trace]) -> str:
    """Return NET.STA.LOC.CHA with * for each part in which the traces differ."""
    names = ("knetwk", "kstnm", "khole", "kcmpnm")
    parts = ({trace.text(name) for trace in traces} for name in names)
    return ".".join(part.pop() if len(part) == 1 else "*" for part in parts)


def _between(near: Trace, far: Trace) -> Columns:
    """Return the geometry of the path from one station to another."""
    path = far.with_header(dist=far.distance - near.distance, evla=None, evlo=None)
    if (start := coordinates(near)) and (end := coordinates(far)):
        azimuth = geodesic(*start[2:], *end[2:]).az
        path = path.with_header(evla=start[2], evlo=start[3], az=azimuth)
    return rows.geometry(path)


def _mean_direction(degrees: list[float]) -> float:
    return float(np.degrees(np.angle(np.exp(1j * np.radians(degrees)).sum())))


def _centre(traces: list[Trace]) -> Columns:
    """Return the geometry of the path from the source to the middle of a gather."""
    stla, stlo = middle_of(traces)
    middle = traces[0].with_header(
        dist=float(np.mean([trace.distance for trace in traces])),
        az=round(_mean_direction([trace.number("az") for trace in traces]), 6) % 360,
        stla=stla,
        stlo=stlo,
    )
    return rows.geometry(middle)


def _warn_of_wide_fan(traces: list[Trace]) -> None:
    if all(map(coordinates, traces)) and min(trace.distance for trace in traces) > 10:
        angles = [azimuths(trace)[0] for trace in traces]
        fan = np.ptp((np.array(angles) - _mean_direction(angles) + 180) % 360)
        if fan > _WIDEST_FAN:
            warn(
                f"the stations span {fan:.0f} degrees of azimuth; the method array allows for that"
            )


@dataclass(frozen=True, kw_only=True)
class Methods:
    """The methods, with the options that they take. ``modes`` is None for all."""

    periods: FloatArray | None
    wave: Wave | None
    modes: list[int] | None
    limits: PhaseLimits
    reference: Reference | None
    model: Model | None
    source: Source | None
    dist: float | None
    estimator: Estimator
    max_angle: float
    plane: bool
    side: Side
    derivative: bool
    passages: list[tuple[int, int]] = field(default_factory=list)

    @property
    def _mode(self) -> int:
        return self.modes[0] if self.modes else 0

    def _wave_of(self, trace: Trace) -> Wave:
        if not self.wave and trace.direction in ("N", "E", "1", "2"):
            name = trace.text("kcmpnm")
            warn(f"{name} is not rotated to Z, R or T; taking it as Rayleigh unless --wave says")
        return self.wave or trace.wave

    def _references(
        self, traces: list[Trace], wave: Wave, longest: float = math.inf
    ) -> dict[int, Curve]:
        """Return the reference for the one mode measured, if there is a reference."""
        if self.reference is None:
            return {}
        periods = 1 / frequency_grid(traces, self.periods, longest)
        return {
            self._mode: self.reference.require("phase", wave, self._mode, periods, traces[0].id)
        }

    def _numbered(self, picks: PhasePicks, wave: Wave, own: Curve | None) -> dict[int, PhasePicks]:
        """Give picks their mode's number, in doubt where they fit a neighbour in the reference."""
        if own and self.reference and self.reference.model:
            modes = [mode for mode in (self._mode - 1, self._mode + 1) if mode >= 0]
            curves = [self.reference.curve("phase", wave, mode, picks.period) for mode in modes]
            picks = doubt_other_modes(picks, own, [curve for curve in curves if curve])
        return {self._mode: picks}

    def _opening(self, gather: Gather) -> tuple[Wave, Columns]:
        require_comparable(gather.traces)
        wave = self._wave_of(gather.traces[0])
        return wave, {"id": _common_id(gather.traces), "event": gather.event, "wave": wave}

    def pair(self, gather: Gather) -> Iterator[Result]:
        """Measure each pair of a gather that lies near one great circle."""
        (wave, opening), traces = self._opening(gather), gather.traces
        if len({trace.distance for trace in traces}) < 2:
            raise NothingMeasurable("a pair needs traces of one event at two distances")
        if not (aligned := list(aligned_pairs(traces, self.max_angle))):
            raise NothingMeasurable(
                f"no two stations lie within {self.max_angle:g} degrees of one great circle; "
                "raise --max-angle, or try the method array"
            )
        uses = Counter(trace.id for trace in traces)
        names = [t.id if uses[t.id] == 1 else f"{t.id}@{t.distance:g}" for t in traces]
        if unpaired := sorted(set(range(len(traces))).difference(*aligned)):
            listed = ", ".join(names[index] for index in unpaired)
            warn(f"on no great circle with another station, and left out: {listed}")
        references = self._references(traces, wave)
        curve = references.get(self._mode)
        pairs = StationPairs(traces, self.periods, reference=curve, limits=self.limits)
        for near, far in aligned:
            name = f"{names[near]}-{names[far]}"
            try:
                picks = self._numbered(pairs.measure(near, far, self.estimator), wave, curve)
            except NothingMeasurable as reason:
                yield _failed(_joined(gather.event, name), reason)
                continue
            path = _between(traces[near], traces[far])
            yield Result(
                _joined(gather.event, name), {**opening, "id": name}, picks, path, references
            )

    def stack(self, gather: Gather) -> Iterator[Result]:
        """Stack a gather."""
        (wave, opening), traces = self._opening(gather), gather.traces
        _warn_of_wide_fan(traces)
        references = self._references(traces, wave)
        if self.reference:
            periods = 1 / frequency_grid(traces, self.periods)
            for mode in range(max(_MODES_COMPARED, *(mode + 2 for mode in self.modes or [0]))):
                if curve := self.reference.curve("phase", wave, mode, periods):
                    references[mode] = curve
        stack = stack_velocity(traces, self.periods, references=references, limits=self.limits)
        wanted = {m: picks for m, picks in stack.modes.items() if m in (self.modes or stack.modes)}
        if absent := [str(mode) for mode in self.modes or [] if mode not in wanted]:
            warn(f"no ridge is found for mode {', '.join(absent)}")
        yield Result(gather.label, opening, wanted, _centre(traces), references, stack)

    def array(self, gather: Gather) -> Iterator[Result]:
        """Fit a wavefront to a gather."""
        (wave, opening), traces = self._opening(gather), gather.traces
        references = self._references(traces, wave)
        curve = references.get(self._mode)
        picks = array_velocity(
            traces, self.periods, reference=curve, limits=self.limits, plane=self.plane
        )
        modes = self._numbered(picks, wave, curve)
        yield Result(gather.label, opening, modes, _centre(traces), references)

    def _of_trace(
        self, trace: Trace, wave: Wave, picks: PhasePicks, references: dict[int, Curve]
    ) -> Result:
        opening, closing = rows.identifiers(trace, wave), rows.geometry(trace)
        title = _joined(trace.text("kevnm"), trace.id)
        modes = self._numbered(picks, wave, references.get(self._mode))
        return Result(title, opening, modes, closing, references)

    def noise(self, trace: Trace) -> Iterator[Result]:
        """Measure a correlation."""
        trace.require_finite()
        trace, wave = locate(trace, self.dist), self._wave_of(trace)
        references = self._references([trace], wave)
        picks = noise_velocity(
            trace,
            self.periods,
            reference=references.get(self._mode),
            limits=self.limits,
            side=self.side,
            horizontal=True if wave == "L" else None,
            derivative=self.derivative,
        )
        yield self._of_trace(trace, wave, picks, references)

    def orbits(self, trace: Trace) -> Iterator[Result]:
        """Measure each pair of passages."""
        trace, wave = rows.ready(trace, self.dist), self._wave_of(trace)
        assert self.reference
        periods = np.geomspace(ORBIT_PERIODS[0] / 1.5, ORBIT_PERIODS[1], 200)
        curve = self.reference.require("phase", wave, self._mode, periods, trace.id)
        radiation = None
        if self.source and self.model:
            minor, major = (
                self.source.radiation(self.model, trace, periods, self._mode, turn=turn)
                for turn in (0, 180)
            )
            radiation = minor, major
        for passages in self.passages:
            name = "-".join(f"{'R' if wave == 'R' else 'G'}{number}" for number in passages)
            title = _joined(trace.text("kevnm"), trace.id, name)
            try:
                picks = orbit_velocity(
                    trace,
                    self.periods,
                    reference=curve,
                    passages=passages,
                    limits=self.limits,
                    radiation=radiation,
                )
            except NothingMeasurable as reason:
                yield _failed(title, reason)
                continue
            result = self._of_trace(trace, wave, picks, {self._mode: curve})
            assert picks.branches
            own = f"{trace.id}:{name}" if len(self.passages) > 1 else trace.id
            closing = {"passages": name, **result.closing, "dist_km": picks.branches.distance}
            yield result._replace(
                title=title, opening={**result.opening, "id": own}, closing=closing
            )

    def single(self, trace: Trace) -> Iterator[Result]:
        """Measure from the source to one station."""
        trace, wave = rows.ready(trace, self.dist), self.wave or trace.wave
        assert self.source and self.model
        if wave != trace.wave:
            raise NothingMeasurable("Love waves are measured on T, and Rayleigh waves on Z and R")
        references = self._references([trace], wave)
        periods = np.exp(SPACING) / frequency_grid([trace], self.periods)
        periods = np.append(periods, periods[-1] * np.exp([-SPACING, -2 * SPACING]))
        radiation = self.source.radiation(self.model, trace, periods, self._mode)
        picks = single_velocity(
            trace,
            self.periods,
            radiation=self.source.as_recorded(radiation, trace),
            reference=references[self._mode],
            limits=self.limits,
        )
        yield self._of_trace(trace, wave, picks, references)
