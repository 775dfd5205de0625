"""Group velocity by multiple filtering (Dziewonski, Bloch and Landisman 1969)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from surfwave.arrays import BoolArray, Columns, FloatArray, IntArray, Numbers, Wave
from surfwave.curve import Curve
from surfwave.errors import NothingMeasurable, SurfwaveError
from surfwave.measure import windows
from surfwave.measure.energy_map import EnergyMap, Peaks, energy_map
from surfwave.measure.excerpt import check_channel, cut
from surfwave.measure.group.refinement import Ridge, measure_ridge
from surfwave.measure.group.tracking import Criteria, Fault, Guide, faults_of, track
from surfwave.measure.picks import Picks, Unpacking
from surfwave.measure.provenance import SIGNATURE, pass_band, with_inherited_noise
from surfwave.measure.reasons import describe_omissions
from surfwave.signal.filter_bank import Width
from surfwave.trace import Trace

MIN_SNR = 3.5
MIN_WAVELENGTHS = 2.5

# How far a reference is trusted, in ln(velocity): a standard deviation and a limit. Overtones lie
# close together, so theirs are tighter, and one yields a maximum to a rival nearer by a margin.
_FUNDAMENTAL_TRUST = (0.08, 0.3)
_OVERTONE_TRUST = (0.03, 0.08)
_RIVAL_MARGIN = 0.015
# Another passage matters if its path differs by under this fraction. It is resolved if it comes so
# many envelope widths away.
_NEAR_ORBIT = 0.25
_RESOLVED = 2.6


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupPicks(Picks, Unpacking):
    """Group velocities at instantaneous periods. See `Picks`.

    Attributes
    ----------
    amplitude
        The Fourier amplitude, in the trace's units times s.
    snr
        The envelope's peak over the standard deviation of the noise in the same filter.
    filter_period, alpha
        The centre in s and the narrowness of the filter that gave each pick.
    ridges
        The unbroken parts of the whole curve, in travel time, at every filter that it crosses.
    """

    amplitude: FloatArray
    snr: FloatArray
    filter_period: FloatArray
    alpha: FloatArray
    ridges: list[Ridge]

    _fields = (
        *("period", "velocity", "error", "amplitude", "snr", "filter_period"),
        "omitted",
        "ridges",
    )

    def to_columns(self) -> Columns:
        """Return the columns of sw-mft's table."""
        strength = {"amplitude": self.amplitude, "snr": self.snr}
        filters = {"filter_period_s": self.filter_period, "alpha": self.alpha}
        return {**self._opening(), **strength, **self.path, **filters, **self._sheet()}


class Survey(NamedTuple):
    """A trace made ready for picking: its energy map, and where and what to search."""

    trace: Trace
    periods: FloatArray
    velocities: tuple[float, float]
    width: Width
    energy: EnergyMap
    wave: Wave

    def impossible(self) -> dict[str, FloatArray]:
        """Return the periods asked for that the record cannot hold, under their reasons."""
        return _grouped(self.periods, _limits(self.trace, self.periods).tolist())

    def at_own_periods(self) -> EnergyMap:
        """Return the map of filters centred on the periods asked for, where the record allows."""
        known = self.energy.bank.period
        periods = np.unique(self.periods[_limits(self.trace, self.periods) == ""])
        window = self.trace.distance / self.velocities[1], self.trace.distance / self.velocities[0]
        bank = self.width.at(periods)
        own = energy_map(cut(self.trace, *self.energy.span), bank, window)
        return own._replace(noise=np.interp(periods, known, self.energy.noise))


def _limits(trace: Trace, periods: FloatArray) -> np.ndarray[tuple[int], np.dtype[np.object_]]:
    """Return why the record cannot hold each period, or an empty string where it can."""
    reasons = np.full(len(periods), "", object)
    if band := pass_band(trace):
        outside = (periods < 0.9999 * band[0]) | (periods > 1.0001 * band[1])
        reasons[outside] = f"outside the {band[0]:.3g}-{band[1]:.3g} s that an earlier filter kept"
    reasons[periods > len(trace.data) * trace.delta / 3] = "too long for the record"
    nyquist = f"the Nyquist limit of {2 * trace.delta:.4g} s"
    reasons[periods < windows.SHORTEST_IN_SAMPLES * trace.delta] = f"too near {nyquist}"
    reasons[periods < 2 * trace.delta] = f"past {nyquist}"
    return reasons


def _grouped(periods: FloatArray, reasons: Sequence[str]) -> dict[str, FloatArray]:
    labels = np.array(reasons, object)
    return {reason: periods[labels == reason] for reason in dict.fromkeys(reasons) if reason}


def _time_window(
    trace: Trace, velocities: tuple[float, float], fastest: float
) -> tuple[float, float]:
    """Return the travel times to search, if the record lasts until ``fastest`` km/s."""
    earliest, latest = trace.distance / velocities[1], trace.distance / velocities[0]
    end = trace.start + trace.delta * (len(trace.data) - 1)
    if end <= trace.distance / fastest:
        side = "ends before"
    elif trace.start >= latest:
        side = "starts after"
    else:
        return earliest, latest
    raise NothingMeasurable(
        f"the record, from {trace.start:.5g} to {end:.5g} s, {side} the surface waves, due from "
        f"{earliest:.5g} to {latest:.5g} s; check the origin time, or give --vmin and --vmax"
    )


def survey(
    trace: Trace,
    periods: Numbers | None = None,
    *,
    alpha: float | None = None,
    bandwidth: float | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    wave: Wave | None = None,
    guides: Sequence[Curve] = (),
) -> Survey:
    """Filter a trace over its whole usable band, so that no pick depends on the other periods."""
    trace.require_finite()
    velocities = windows.velocity_window(trace.distance, vmin, vmax, guides)
    wave = wave or trace.wave
    if not (vmin or vmax):
        velocities = windows.clear_of_other_orbits(trace.distance, wave, velocities)
    # Unless the user says otherwise, what passes before the mantle waves is body waves.
    fastest = velocities[1] if vmin or vmax or guides else 0.95 * windows.MANTLE_SPEED[wave]
    window = _time_window(trace, velocities, fastest)
    band = pass_band(trace) or windows.default_band(trace, velocities[0])
    wanted = windows.round_periods(*band) if periods is None else np.ravel(periods).astype(float)
    if not len(wanted) or not (np.isfinite(wanted) & (wanted > 0)).all():
        raise SurfwaveError("the periods must be positive")
    if trace.text("kuser0") == SIGNATURE and not trace.data.any():
        raise NothingMeasurable("an earlier filter found nothing in it")
    limits = _limits(trace, wanted)
    possible = wanted[limits == ""]
    if not len(possible):
        check_channel(trace)
        raise NothingMeasurable(describe_omissions(_grouped(wanted, limits.tolist())))
    shortest, longest = possible.min(), possible.max()
    if shortest <= band[1] and longest >= band[0]:
        shortest, longest = min(shortest, band[0]), max(longest, band[1])
    overtones = any(guide.mode > 0 for guide in guides)
    width = Width(alpha or windows.default_alpha(trace.distance, overtones), bandwidth)
    # On a sloping spectrum, a period is measured by a filter centred some way from it.
    beyond = np.exp(2 / np.sqrt(2 * width.at(np.array([shortest, longest])).alpha))
    bank = width.spanning(max(shortest / beyond[0], 2.05 * trace.delta), longest * beyond[1])
    # Enough is kept on both sides to judge the noise from.
    spare = max(0.75 * (window[1] - window[0]), 0.6 * window[1], 4 * bank.ringing.max())
    excerpt = cut(trace, window[0] - spare, window[1] + spare)
    check_channel(excerpt)
    coda_end = 0 if vmin else 1.5 * window[1]
    energy = with_inherited_noise(energy_map(excerpt, bank, window, coda_end), trace)
    return Survey(trace, wanted, velocities, width, energy, wave)


def _deviation(peaks: Peaks, distance: float, curve: Curve) -> FloatArray:
    """Return ln(time / the curve's time). Only the fundamental goes on past its curve's ends."""
    velocity = curve.at(peaks.period, extend=curve.mode == 0)
    return np.asarray(np.log(peaks.time * np.where(velocity > 0, velocity, 1e9) / distance))


def _guide(peaks: Peaks, distance: float, reference: Curve, rivals: Sequence[Curve]) -> Guide:
    deviation = _deviation(peaks, distance, reference)
    spread, limit = _OVERTONE_TRUST if reference.mode > 0 else _FUNDAMENTAL_TRUST
    allowed = abs(deviation) < limit
    for rival in rivals:
        allowed &= abs(deviation) < abs(_deviation(peaks, distance, rival)) + _RIVAL_MARGIN
    return Guide(deviation, np.where(allowed, np.exp(-0.5 * (deviation / spread) ** 2), 0))


def _of_other_orbits(found: Survey, reference: Curve | None) -> BoolArray:
    """Mark the maxima that overlap the passage before or after, or are likelier to be that one.

    Near the source and its antipode, the waves that went both ways round arrive close together.
    """
    peaks, distance = found.energy.peaks, found.trace.distance
    speed = (reference or windows.mantle_curve(found.wave)).at(peaks.period, extend=True)
    ringing = found.energy.bank.ringing[peaks.row]
    marked = np.zeros(len(speed), bool)
    for other in windows.neighbouring_orbits(distance):
        if abs(other - distance) < _NEAR_ORBIT * distance:
            marked |= abs(peaks.time * speed - other) < abs(peaks.time * speed - distance)
            marked |= abs(other / distance - 1) * peaks.time < _RESOLVED * ringing
    return marked


def find_ridges(
    found: Survey,
    criteria: Criteria,
    reference: Curve | None = None,
    rivals: Sequence[Curve] = (),
    refine: bool = True,
) -> tuple[list[Ridge], IntArray]:
    """Return the unbroken parts of one mode's curve, and the fault of every maximum."""
    energy = found.energy
    guide = _guide(energy.peaks, found.trace.distance, reference, rivals) if reference else None
    if reference and reference.mode > 0:  # what follows an overtone is the lower modes
        energy = energy._replace(coda=0 * energy.coda)
    faults = faults_of(energy, criteria, guide)
    if found.trace.distance > windows.CIRCUMFERENCE / 3:
        faults[_of_other_orbits(found, reference)] = Fault.OTHER_ORBIT
    runs = track(energy, faults, found.trace.distance, criteria.snr, guide)
    return (measure_ridge(energy, runs, refine) if runs else []), faults


def _explain(
    found: Survey, ridges: list[Ridge], faults: IntArray, criteria: Criteria, periods: FloatArray
) -> list[str]:
    """Say why the curve does not reach each period, from the largest maximum of that period."""
    peaks, bank = found.energy.peaks, found.energy.bank
    low, high = found.velocities
    texts: dict[int, str] = {
        Fault.NONE: "no continuous ridge",
        Fault.NOISE: f"signal-to-noise ratio below {criteria.snr:g}",
        Fault.HOLE: "a hole in the spectrum, or interference",
        Fault.EDGE: "too near an end of the record",
        Fault.WAVELENGTHS: f"fewer than {criteria.wavelengths:g} wavelengths along the path",
        Fault.OFF_GUIDE: "no arrival near this mode's reference curve",
        Fault.CODA: "no arrival stands out from the coda",
        Fault.OTHER_ORBIT: "too near the passage that went the other way round",
        -1: f"no arrival between {low:.3g} and {high:.3g} km/s",
    }
    strongest = np.full(len(bank.centre) + 1, -1)
    order = np.argsort(np.where(faults == Fault.OFF_GUIDE, 0, peaks.amplitude))
    strongest[bank.period.searchsorted(peaks.period[order])] = faults[order]
    codes = strongest[bank.period.searchsorted(periods)]
    latest = found.trace.distance / low
    if ridges:
        first, last = ridges[0].period[0], ridges[-1].period[-1]
        texts[Fault.NONE] = f"not continuous with the ridge at {first:.3g}-{last:.3g} s"
        hollow = np.isin(bank.period.searchsorted(periods), peaks.row[faults == Fault.HOLE])
        codes[(periods > first) & (periods < last) & (hollow | (codes <= Fault.NONE))] = Fault.HOLE
        latest = ridges[-1].time[-1]
    codes[1.05 * criteria.wavelengths * periods > latest] = Fault.WAVELENGTHS
    return [texts[code] for code in codes.tolist()]


def pick(
    found: Survey,
    criteria: Criteria,
    reference: Curve | None = None,
    rivals: Sequence[Curve] = (),
    refine: bool = True,
) -> GroupPicks:
    """Return one mode's picks, perhaps none. ``rivals`` are the curves of other modes."""
    ridges, faults = find_ridges(found, criteria, reference, rivals, refine)
    periods = found.periods
    reasons = _limits(found.trace, periods)
    values = np.full((len(Ridge._fields), len(periods)), np.nan)
    for ridge in ridges:
        on = (periods >= ridge.period[0]) & (periods <= ridge.period[-1]) & (reasons == "")
        values[:, on] = [np.interp(periods[on], ridge.period, column) for column in ridge]
    picked = np.isfinite(values[0])
    lost = ~picked & (reasons == "")
    if lost.any():
        reasons[lost] = _explain(found, ridges, faults, criteria, periods[lost])
    at = Ridge(*values[:, picked])
    velocity = found.trace.distance / at.time
    error = velocity * at.error / at.time
    omitted = _grouped(periods, reasons.tolist())
    picks = GroupPicks(
        periods[picked],
        velocity,
        "group",
        found.wave,
        reference.mode if reference else 0,
        error=error,
        doubtful=np.zeros(len(error), bool),
        omitted=omitted,
        amplitude=at.amplitude,
        snr=at.snr,
        filter_period=at.filter_period,
        alpha=found.width.at(at.filter_period).alpha,
        ridges=ridges,
    )
    return picks.labelled(found.trace).guided_by(reference, rivals)
