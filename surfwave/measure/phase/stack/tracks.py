"""Join the peaks of a stack into ridges, and give the ridges their mode numbers."""

import statistics
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from surfwave.arrays import FloatArray
from surfwave.curve import Curve
from surfwave.measure.phase.picks import SPACING
from surfwave.measure.phase.stack.beams import Beam
from surfwave.signal.smoothing import local_mean

_LONGEST_GAP = 0.3  # in ln(frequency), as are the next two
_SHORTEST = 0.2
_MEMORY = 0.15
_BIAS = 2e-5  # of the parabola, as a fraction of the velocity
# The tilt is averaged over the first of these in ln(frequency), and its square over the second.
_TILT_NOISE, _TILT_REACH = 0.08, 0.15
_LEAST_SURPRISE = 20.0
_FARTHEST = 0.35  # from a reference curve, in ln(velocity)


class Track(NamedTuple):
    """A ridge: frequency in Hz, velocity and its error in km/s, and the rest as in `Beam`."""

    frequency: FloatArray
    velocity: FloatArray
    error: FloatArray
    power: FloatArray
    surprise: FloatArray
    misfit: FloatArray
    tilt: FloatArray

    def at(self, frequency: FloatArray) -> FloatArray:
        """Return the velocity at frequencies, level beyond the ends."""
        return np.asarray(np.interp(frequency, self.frequency, self.velocity))

    @property
    def steepness(self) -> float:
        """d ln k / d ln f over the whole ridge, which is phase over group velocity."""
        return 1 - float(np.polyfit(np.log(self.frequency), np.log(self.velocity), 1)[0])


def smoothed_track(track: Track, frequency: FloatArray) -> FloatArray:
    """Return velocity, its error and power at frequencies in Hz, as rows; NaN off the ridge.

    A parabola is fitted to the peaks near each frequency, over a band that narrows as they grow
    more precise. The same fit to the receivers' misfits gives the error, whatever part of them is
    common to neighbouring frequencies. A wave too close to resolve leaves the phases straight, but
    tilts the amplitudes along the line about as much as it tilts them, so that sets a least error.
    """
    x, slowness = np.log(track.frequency), 1 / track.velocity
    misfit = track.misfit / track.frequency[:, None]
    scatter = np.linalg.norm(misfit, axis=1)
    tilt = local_mean(x, track.tilt / track.frequency, _TILT_NOISE)
    unresolved = np.sqrt(local_mean(x, tilt**2, _TILT_REACH))
    relative = np.maximum(track.error / track.velocity, _BIAS)
    rows = np.full((3, len(frequency)), np.nan)
    for index, centre in enumerate(np.log(frequency)):
        offset = x - centre
        before, after = offset[offset <= 1e-9], offset[offset >= -1e-9]
        if not len(before) or not len(after) or after[0] - before[-1] > 4.5 * SPACING:
            continue
        usual = statistics.median(relative[max(0, len(before) - 5) : len(before) + 4].tolist())
        width = max(0.35 * usual**0.25, SPACING)
        near = np.exp(-0.5 * (offset / width) ** 2)
        if not 0.1 < near[offset < 0].sum() / near.sum() < 0.9:
            continue  # a ridge frays at its ends
        weight = near / np.maximum(relative, 2 * usual) ** 2
        design = (offset[:, None] / width) ** np.arange(3)
        normal = design.T * weight @ design
        # A parabola through few noisy peaks swings wildly unless its curvature is held in.
        normal[2, 2] += normal[0, 0] * min(usual / 0.01, 1) ** 2 / 4
        shares = np.linalg.inv(normal + 1e-9 * normal[0, 0] * np.eye(3))[0] @ (design.T * weight)
        velocity = 1 / (shares @ slowness)
        # With few receivers the first of these is ill known, and the second is its lower bound.
        common, separate = np.linalg.norm(shares @ misfit), np.linalg.norm(shares * scatter)
        beating = np.interp(centre, x, unresolved)
        error = max(velocity**2 * float(max(common, separate, beating)), _BIAS * velocity)
        rows[:, index] = velocity, error, weight @ track.power / weight.sum()
    return rows


class Numbered(NamedTuple):
    """A ridge with its mode number, and whether that could be another."""

    track: Track
    mode: int
    doubtful: bool


def _forecast(points: list[tuple[float, float, float]], x: float) -> tuple[float, float]:
    """Extrapolate the latest (ln f, ln c, error) to ln f = x; return ln c and how far to look."""
    at, level, error = np.array([p for p in points[-30:] if abs(p[0] - points[-1][0]) <= _MEMORY]).T
    lever = at - at.mean()
    # The slope is damped until the points span enough to give one.
    slope = lever @ level / (lever @ lever + 1e-4 + (error.mean() / 0.5) ** 2)
    gap = abs(x - at[-1])
    gate = 0.02 + 2 * error.mean() + (0.25 + 0.3 * abs(slope) if len(at) > 2 else 1.0) * gap
    return level.mean() + slope * (x - at.mean()), min(gate, 0.12)


def _grow(
    frequency: FloatArray, free: list[list[Beam]], seed: int, members: dict[int, Beam], step: int
) -> None:
    """Extend a ridge in one direction, taking its peaks out of ``free``."""

    def point(column: int, beam: Beam) -> tuple[float, float, float]:
        x = float(np.log(frequency[column]))
        return x, x - float(np.log(beam.wavenumber)), beam.error / beam.wavenumber

    points = [point(column, members[column]) for column in sorted(members)[::step]]
    for column in range(seed + step, len(free) if step > 0 else -1, step):
        x = float(np.log(frequency[column]))
        if abs(x - points[-1][0]) > _LONGEST_GAP:
            break
        if not free[column]:
            continue
        level, gate = _forecast(points, x)
        nearest = min(free[column], key=lambda beam: abs(point(column, beam)[1] - level))
        candidate = point(column, nearest)
        if abs(candidate[1] - level) < gate + min(2 * candidate[2], 0.05):
            free[column].remove(nearest)
            members[column] = nearest
            points.append(candidate)


def _is_substantial(track: Track, duration: float) -> bool:
    """Tell whether a ridge is more than noise, whose spectrum is smooth over 1 / duration."""
    if len(track.frequency) * SPACING < _SHORTEST:
        return False
    independent = np.minimum(SPACING * track.frequency * duration, 1)
    surprise = independent @ np.minimum(track.surprise - 2.5, 12)
    return bool(surprise > _LEAST_SURPRISE)


def follow_ridges(
    frequency: FloatArray, beams: Sequence[list[Beam]], duration: float
) -> list[Track]:
    """Return the ridges through each frequency's peaks, for records ``duration`` s long.

    A ridge grows both ways from the clearest peak left, and only ever to a peak near its own trend,
    so that it crosses a gap or ends rather than step to a stronger mode.
    """
    free = [list(column) for column in beams]
    seeds = [(column, beam) for column, found in enumerate(beams) for beam in found]
    tracks = []
    for seed, beam in sorted(
        seeds, key=lambda seed: seed[1].error / seed[1].wavenumber / seed[1].power
    ):
        if beam not in free[seed] or beam.surprise < 4:
            continue
        free[seed].remove(beam)
        members = {seed: beam}
        for step in (-1, 1):
            _grow(frequency, free, seed, members, step)
        column = np.array(sorted(members))
        found = [members[n] for n in column]
        wavenumber, error, power, surprise = np.transpose(
            [(b.wavenumber, b.error, b.power, b.surprise) for b in found]
        )
        velocity = frequency[column] / wavenumber
        track = Track(
            frequency[column],
            velocity,
            velocity * error / wavenumber,
            power,
            surprise,
            np.array([b.misfit for b in found]),
            np.array([b.tilt for b in found]),
        )
        if _is_substantial(track, duration):
            tracks.append(track)
    return tracks


def _lies_above(track: Track, other: Track) -> bool:
    """Tell whether a ridge must be a higher mode than another.

    Where they share no frequency, that is so if it is faster at a higher frequency, unless the
    other is too slight to count.
    """
    shared = (track.frequency >= other.frequency[0]) & (track.frequency <= other.frequency[-1])
    if shared.any():
        return bool(np.median(track.velocity[shared] / other.at(track.frequency[shared])) > 1.03)
    if other.power.sum() < 0.15 * track.power.sum():
        return False
    return bool(
        track.frequency[0] > other.frequency[-1] and track.velocity[0] > 1.05 * other.velocity[-1]
    )


def number_by_order(tracks: Sequence[Track]) -> list[Numbered]:
    """Count modes up from the slowest ridge.

    A mode that leaves no ridge cannot be counted, so only the strongest slowest ridge is beyond
    doubt, with those that carry on its trend.
    """
    modes = [0] * len(tracks)
    for _ in tracks:
        for index, track in enumerate(tracks):
            beneath = [
                m for m, other in zip(modes, tracks, strict=True) if _lies_above(track, other)
            ]
            modes[index] = min(max(beneath, default=-1) + 1, len(tracks) - 1)
    lowest = [track for track, mode in zip(tracks, modes, strict=True) if mode == min(modes)]
    main = max(lowest, key=lambda track: track.power.sum())
    return [
        Numbered(track, mode, mode > 0 or not (track is main or _continues(main, track)))
        for track, mode in zip(tracks, modes, strict=True)
    ]


def _continues(main: Track, track: Track) -> bool:
    first, second = sorted((main, track), key=lambda one: one.frequency[0])
    gap = np.log(second.frequency[0] / first.frequency[-1])
    step = np.log(second.velocity[0] / first.at(second.frequency[:1])[0])
    trend = max(gap, 0) * (1 - (first.steepness + second.steepness) / 2)
    return bool(gap < 2 * _LONGEST_GAP and abs(step - trend) < 0.05)


def number_by_reference(tracks: Sequence[Track], references: Mapping[int, Curve]) -> list[Numbered]:
    """Give each ridge the number of the nearest reference curve, and leave out those near none."""
    numbered = []
    for track in tracks:
        misfits = [(np.inf, -1)]
        for mode, curve in references.items():
            apart = abs(np.log(track.velocity / curve.at(1 / track.frequency, extend=mode == 0)))
            if np.isfinite(apart).mean() > 0.3:
                misfits.append((float(np.nanmedian(apart)), mode))
        (best, mode), (second, _) = sorted([*misfits, (np.inf, -1)])[:2]
        if best < _FARTHEST:
            numbered.append(Numbered(track, mode, second < 2 * best or best > 0.2))
    # Of two ridges that take one number side by side, at least one has the wrong one.
    return [
        one._replace(doubtful=True)
        if any(other.mode == one.mode and _lies_above(one.track, other.track) for other in numbered)
        else one
        for one in numbered
    ]
