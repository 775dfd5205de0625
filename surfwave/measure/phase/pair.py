"""Phase velocity, group velocity and attenuation between two stations on one great circle."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Literal, TypeAlias, Unpack

import numpy as np

from surfwave.arguments import one_trace, takes
from surfwave.arrays import BoolArray, FloatArray, Numbers
from surfwave.earth.geodesy import coordinates, geodesic, with_distance
from surfwave.errors import NothingMeasurable, warn
from surfwave.measure.components import oriented
from surfwave.measure.gather import ready_gather
from surfwave.measure.layout import (
    bearing,
    positions,
    radius_of,
    spreading,
)
from surfwave.measure.phase.arrival import Arrival, follow_arrival, group_delay
from surfwave.measure.phase.cycles import Lag, expectation, velocity_from_lag
from surfwave.measure.phase.picks import (
    DEFAULT_LIMITS,
    PhaseLimits,
    PhasePicks,
    frequency_grid,
    smoothed,
    smoothed_twice,
)
from surfwave.measure.phase.target import Choices, target_of
from surfwave.measure.phase.transfer import Ratio, transfer_function
from surfwave.measure.reasons import rule_out
from surfwave.measure.reference import ReferenceLike
from surfwave.trace import Trace

Estimator: TypeAlias = Literal["cross", "transfer"]

_RIPPLE = 0.2  # in ln(frequency): attenuation varies more slowly than this


def aligned_pairs(traces: Sequence[Trace], max_angle: float = 5.0) -> Iterator[tuple[int, int]]:
    """Yield the indices (near, far) of the stations that lie near one great circle.

    Two angles must be within ``max_angle`` degrees: that between the stations as seen from the
    source, and that between the source and the near station as seen from the far one. Traces with
    neither coordinates nor AZ are taken to lie on one line.
    """
    distance = np.array([trace.distance for trace in traces])
    points = positions(traces, radius_of(traces))
    source = np.array([0.0, 0.0, 1.0])
    order = np.argsort(distance, kind="stable")
    for near in order:
        at_source = bearing(source, points[near], points)
        at_station = bearing(points, source, points[near])
        aligned = np.degrees(np.maximum(abs(at_source), abs(at_station))) <= max_angle
        aligned &= distance > distance[near] * (1 + 1e-6)
        yield from ((int(near), int(far)) for far in order[aligned[order]])


def spectral_ratio(near: Arrival, far: Arrival) -> Ratio:
    """Return the far train over the near one, whose phase is that of their cross-spectrum.

    A wave that interferes within the window does not show as noise beside it, but it ripples the
    logarithm of the amplitude as much as it does the phase. The errors are no less than that.
    """
    sound = (near.reasons == "") & (far.reasons == "")
    loss = np.log(near.amplitude / far.amplitude)
    noise = np.hypot(near.noise, far.noise)
    known, weight = np.where(sound, loss, 0), np.where(sound, 1 / noise, 0)
    ripple = known - smoothed_twice(known, _RIPPLE, weight)
    excess = np.maximum(np.sqrt(smoothed(ripple**2, _RIPPLE, weight**2)) / noise, 1)
    return Ratio(
        far.cycles - near.cycles,
        loss,
        excess * noise,
        far.delay - near.delay,
        excess * np.hypot(near.delay_error, far.delay_error),
    )


def lag_between(near: Arrival, far: Arrival, ratio: Ratio, distance: float) -> Lag:
    """Return the lag over a distance in km, at the frequencies where both trains are sound."""
    reasons = np.where(near.reasons == "", far.reasons, near.reasons)
    error = ratio.noise / (2 * np.pi)
    return Lag(
        near.frequency, ratio.cycles, error, ratio.delay, ratio.delay_error, distance, reasons
    )


def path_columns(
    near: Arrival, far: Arrival, ratio: Ratio, distance: float, spread: float
) -> dict[str, FloatArray]:
    """Return group velocity and attenuation over a distance in km, with their errors.

    ``spread`` is ln(near / far) of the amplitudes that the geometry alone would give.
    """
    resolved = ratio.delay > 3 * ratio.delay_error
    delay = np.where(resolved, ratio.delay, np.nan)
    return {
        "group_kms": distance / delay,
        "group_err_kms": distance * ratio.delay_error / delay**2,
        "gamma_perkm": (ratio.loss - spread) / distance,
        "gamma_err_perkm": ratio.noise / distance,
        "snr": np.minimum(near.snr, far.snr),
    }


def _between(near: Trace, far: Trace) -> Trace:
    """Return the far trace, with the path from the near station to it."""
    path = far.with_header(dist=far.distance - near.distance, evla=None, evlo=None)
    if (start := coordinates(near)) and (end := coordinates(far)):
        azimuth = geodesic(*start[2:], *end[2:]).az
        path = path.with_header(evla=start[2], evlo=start[3], az=azimuth)
    return path


class StationPairs:
    """Measures pairs from the traces of one event and component, following each train only once."""

    def __init__(
        self,
        traces: Sequence[Trace],
        periods: Numbers | None = None,
        *,
        reference: ReferenceLike | None = None,
        limits: PhaseLimits = DEFAULT_LIMITS,
        **choices: Unpack[Choices],
    ) -> None:
        gather = ready_gather(traces)
        self._event, self._traces, self._periods = gather.event, gather.traces, periods
        self._target = target_of(gather.traces[0], periods, reference, limits, choices)
        self._reference, self._limits = self._target.guide(gather.traces), self._target.limits
        self._frequency = frequency_grid(gather.traces, periods)
        self._arrivals: dict[int, Arrival] = {}
        uses = Counter(trace.id for trace in gather.traces)
        self._names = [t.id if uses[t.id] == 1 else f"{t.id}@{t.distance:g}" for t in gather.traces]

    def name(self, near: int, far: int) -> str:
        """Return the id of a pair: NEAR-FAR."""
        return f"{self._names[near]}-{self._names[far]}"

    def aligned(self, max_angle: float = 5.0) -> list[tuple[int, int]]:
        """Return the `aligned_pairs`, with a warning of any station that is in none."""
        if len({trace.distance for trace in self._traces}) < 2:
            raise NothingMeasurable("a pair needs traces of one event at two distances")
        if not (aligned := list(aligned_pairs(self._traces, max_angle))):
            raise NothingMeasurable(
                f"no two stations lie within {max_angle:g} degrees of one great circle; "
                "raise --max-angle, or try the method array"
            )
        if unpaired := sorted(set(range(len(self._traces))).difference(*aligned)):
            listed = ", ".join(self._names[index] for index in unpaired)
            warn(f"on no great circle with another station, and left out: {listed}")
        return aligned

    def _arrival(self, index: int) -> Arrival:
        if index not in self._arrivals:
            self._arrivals[index] = follow_arrival(
                self._traces[index], self._frequency, self._limits, self._reference
            )
        return self._arrivals[index]

    def measure(self, near: int, far: int, estimator: Estimator = "cross") -> PhasePicks:
        """Measure between the traces with these indices. See `pair_velocity`."""
        traces = self._traces[near], self._traces[far]
        separation = traces[1].distance - traces[0].distance
        if separation <= 0:
            raise NothingMeasurable("the two traces are at the same distance")
        trains = self._arrival(near), self._arrival(far)
        ratio = spectral_ratio(*trains)
        if estimator == "transfer":
            ratio = transfer_function(traces, trains, ratio)
        lag = lag_between(*trains, ratio, separation)
        rule_out(lag.reasons, ~(lag.error < 0.08), "the traces are not coherent")
        rule_out(
            lag.reasons,
            self._unrelated(lag, trains[1], traces[1]),
            "the two stations see different wave trains",
        )
        radius = radius_of(traces)
        spread = np.log(
            spreading(traces[0].distance, radius) / spreading(traces[1].distance, radius)
        )
        picks = velocity_from_lag(
            lag,
            expectation(lag, self._reference),
            self._periods,
            self._limits,
            wavelengths=0.5,
            columns=path_columns(*trains, ratio, separation, spread),
        )
        labels = {"id": self.name(near, far), "event": self._event}
        return self._target.finished(picks, self._reference, _between(*traces), **labels)

    def _unrelated(self, lag: Lag, far: Arrival, trace: Trace) -> BoolArray:
        """Tell where the delay between the stations is far from what the path would suggest."""
        if self._reference:
            usual = group_delay(self._reference, lag.frequency, lag.distance)
        else:
            usual = smoothed(far.delay, 0.05) * lag.distance / trace.distance
        slack = 0.5 * far.window
        return (lag.delay < 0.4 * usual - slack) | (lag.delay > 2.5 * usual + slack)


@takes(first=one_trace, second=one_trace)
def pair_velocity(
    first: Trace,
    second: Trace,
    periods: Numbers | None = None,
    *,
    reference: ReferenceLike | None = None,
    limits: PhaseLimits = DEFAULT_LIMITS,
    estimator: Estimator = "cross",
    **choices: Unpack[Choices],
) -> PhasePicks:
    """Measure c = f (r2 - r1) / N between two stations, N being the phase lag in cycles.

    The lag is that of the cross-spectrum of the windowed trains, or of the least-squares transfer
    function. The columns are group_kms, gamma_perkm, their errors, and snr.
    """
    traces = sorted((oriented(with_distance(t)) for t in (first, second)), key=lambda t: t.distance)
    pairs = StationPairs(traces, periods, reference=reference, limits=limits, **choices)
    return pairs.measure(0, 1, estimator)
