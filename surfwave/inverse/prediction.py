"""What models predict for each observation."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from surfwave.arguments import takes
from surfwave.arrays import FloatArray, IntArray, Numbers, Wave
from surfwave.earth.model import Model, a_model
from surfwave.errors import SurfwaveError
from surfwave.forward.dispersion import Dispersion, dispersion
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
    """Share out the work so that each period is solved once, and only up to its highest mode."""
    waves: tuple[Wave, ...] = ("R", "L")
    for wave in waves:
        own = np.flatnonzero(data.wave == wave)
        periods, sample = np.unique(data.period[own], return_inverse=True)
        highest = np.zeros(len(periods), int)
        np.maximum.at(highest, sample, data.mode[own])
        for members in groups(highest[sample]):
            rows = own[members]
            wanted, index = np.unique(data.period[rows], return_inverse=True)
            modes = sorted(set(data.mode[rows].tolist()))
            yield Batch(wave, wanted, modes, rows, data.mode[rows] * len(wanted) + index)


@takes(model=a_model)
def predict(
    model: Model, data: Measured, *, elastic: bool = False, exact_q: bool = False
) -> FloatArray:
    """Return a model's velocity in km/s for each observation, NaN where the mode is not trapped.

    ``data`` is `Observations`, or curves, which are taken one after another. The values and the
    options are those of `dispersion`.
    """
    data = as_observations(data, keep_doubtful=True)
    predicted = np.full(len(data), np.nan)
    for batch in batches(data):
        found = dispersion(
            model, batch.periods, batch.wave, batch.modes, elastic=elastic, exact_q=exact_q
        )
        rows, entries = batch.match(found)
        group = data.kind[rows] == "group"
        predicted[rows] = np.where(group, found.group[entries], found.phase[entries])
    return predicted


def path_average(velocities: Sequence[FloatArray], lengths: Numbers) -> FloatArray:
    """Return sum(L) / sum(L / v), the velocity over segments of a path with lengths L.

    Phase and group delays both add along a path, if the mode keeps its number at each boundary.
    """
    share = np.asarray(lengths, float).reshape(-1)
    if len(share) != len(velocities):
        raise SurfwaveError(f"{len(share)} lengths for {len(velocities)} segments")
    if not (np.isfinite(share).all() and share.min() >= 0 and share.sum() > 0):
        raise SurfwaveError("the lengths must not be negative, nor all zero")
    crossed = share > 0
    return np.asarray(share.sum() / (share[crossed] @ (1 / np.array(velocities)[crossed])))
