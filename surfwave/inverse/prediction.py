"""What models predict for each observation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from surfwave.arguments import takes
from surfwave.arrays import FloatArray, IntArray, Numbers, Wave
from surfwave.earth.model import Model, a_model
from surfwave.errors import SurfwaveError
from surfwave.forward.branches import request
from surfwave.forward.dispersion import Dispersion, dispersion
from surfwave.inverse.apparent import MODES, likeliest_mode, ridges
from surfwave.inverse.observations import Measured, Observations, as_observations, groups


class Batch(NamedTuple):
    """One call of the solver, and the observations that it serves."""

    wave: Wave
    periods: FloatArray
    modes: list[int]
    rows: IntArray
    keys: IntArray
    """For each of those observations, mode * len(periods) + the index of its period."""

    def match(self, found: Dispersion) -> tuple[IntArray, IntArray]:
        """Return the observations whose modes exist, and the entry of ``found`` for each."""
        keys = np.append(found.mode * len(self.periods) + found.sample, np.iinfo(np.int64).max)
        entries = np.searchsorted(keys, self.keys)
        exists = keys[entries] == self.keys
        return self.rows[exists], entries[exists]


def batches(data: Observations) -> Iterator[Batch]:
    """Share out the trapped modes so that each period is solved once, up to its highest mode."""
    waves: tuple[Wave, ...] = ("R", "L")
    for wave in waves:
        own = np.flatnonzero((data.wave == wave) & ~data.leaking)
        periods, sample = np.unique(data.period[own], return_inverse=True)
        highest = np.zeros(len(periods), int)
        np.maximum.at(highest, sample, data.mode[own])
        for members in groups(highest[sample]):
            rows = own[members]
            wanted, index = np.unique(data.period[rows], return_inverse=True)
            modes = sorted(set(data.mode[rows].tolist()))
            yield Batch(wave, wanted, modes, rows, data.mode[rows] * len(wanted) + index)


def with_modes(
    model: Model, data: Observations, *, elastic: bool = False, exact_q: bool = False
) -> Observations:
    """Return the observations with each apparent velocity given the model's `likeliest_mode`."""
    mode = data.mode.copy()
    for wave in set(data.wave[data.apparent].tolist()):
        rows = np.flatnonzero(data.apparent & (data.wave == wave))
        job = request(data.period[rows], wave, range(MODES), elastic, exact_q)
        mode[rows] = likeliest_mode(data.subset(rows), *ridges(model, job))
    return replace(data, mode=mode)


def _leaking(model: Model, data: Observations, elastic: bool) -> FloatArray:
    """Return the velocity of the root with each row's mode number, or else of the nearest.

    A branch that continues a trapped mode has its number, and may be trapped in this model. The
    numbers of the other branches mean nothing in another model.
    """
    from surfwave.forward.leaky.modes import leaking_modes
    from surfwave.forward.leaky.numbering import FIRST_UNJOINED

    predicted = np.full(len(data), np.nan)
    for (wave, mode, kind), rows in data.branches():
        period = data.period[rows]
        roots = leaking_modes(model, period, wave, elastic=elastic)
        sample, number, speed = roots.sample, roots.mode, getattr(roots, kind)
        if mode < FIRST_UNJOINED:
            found = dispersion(model, period, wave, mode, elastic=elastic)
            sample, number = np.append(sample, found.sample), np.append(number, found.mode)
            speed = np.append(speed, getattr(found, kind))
        other = (number != mode) | (mode >= FIRST_UNJOINED)
        order = np.lexsort((abs(speed - data.velocity[rows][sample]), other, sample))
        present, first = np.unique(sample[order], return_index=True)
        predicted[rows[present]] = speed[order[first]]
    return predicted


@takes(model=a_model)
def predict(
    model: Model, data: Measured, *, elastic: bool = False, exact_q: bool = False
) -> FloatArray:
    """Compute what a model predicts for each observation.

    An H/V ratio is predicted without its sign, and an apparent velocity by the mode that is near it
    and strongly excited. A leaking one is predicted by the complex-wavenumber root of
    `leaking_modes` that has its number, or else by the nearest root.

    Parameters
    ----------
    model
        One `Model`.
    data
        `Observations`, or curves, which are taken one after another.
    elastic, exact_q
        As for `dispersion`.

    Returns
    -------
    numpy.ndarray
        Velocities in km/s, or H/V ratios; NaN where the model has no such mode.
    """
    data = as_observations(data, keep_doubtful=True)
    data = with_modes(model, data, elastic=elastic, exact_q=exact_q)
    predicted = np.full(len(data), np.nan)
    for batch in batches(data):
        found = dispersion(
            model, batch.periods, batch.wave, batch.modes, elastic=elastic, exact_q=exact_q
        )
        rows, entries = batch.match(found)
        velocity = np.where(data.kind[rows] == "group", found.group[entries], found.phase[entries])
        predicted[rows] = np.where(data.elliptical[rows], abs(found.ellipticity[entries]), velocity)
    if data.leaking.any():
        predicted[data.leaking] = _leaking(model, data.subset(data.leaking), elastic)
    return predicted


def path_average(velocities: Sequence[FloatArray], lengths: Numbers) -> FloatArray:
    """Return the velocity over a path of several segments, sum(L) / sum(L / v).

    Phase and group delays both add along a path, if the mode keeps its number at each boundary.

    Parameters
    ----------
    velocities
        For each segment, an array of phase or group velocities in km/s.
    lengths
        The length L of each segment, in any one unit.

    Returns
    -------
    numpy.ndarray
        In km/s, in the shape of one segment's array.
    """
    share = np.asarray(lengths, float).reshape(-1)
    if len(share) != len(velocities):
        raise SurfwaveError(f"{len(share)} lengths for {len(velocities)} segments")
    if not (np.isfinite(share).all() and share.min() >= 0 and share.sum() > 0):
        raise SurfwaveError("the lengths must not be negative, nor all zero")
    crossed = share > 0
    return np.asarray(share.sum() / (share[crossed] @ (1 / np.array(velocities)[crossed])))
