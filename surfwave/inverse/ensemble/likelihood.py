"""The likelihood of many models at once, with the level of the noise unknown."""

import warnings

import numpy as np

from surfwave.arrays import FloatArray
from surfwave.earth.models import Models
from surfwave.errors import SurfwaveWarning
from surfwave.forward.branches import request
from surfwave.forward.dispersion import dispersion, phase_velocity
from surfwave.forward.grids import over_models
from surfwave.inverse.apparent import MODES, likeliest_mode, ridges
from surfwave.inverse.observations import Observations
from surfwave.inverse.prediction import batches
from surfwave.inverse.weights import ROUGHER_RATIOS

# The degrees of freedom of Student's t. An outlier at 10 errors costs as much as 4.5 would in a
# Gaussian.
_FREEDOM = 6

# The noise that a curve may have beyond its stated errors, as a fraction of its velocities.
_EXTRA_NOISE = np.geomspace(0.001, 0.25, 11)

# A mode that a model lacks is taken at its cut-off speed, and costs this much more: three errors.
_ABSENCE = 9.0


class Likelihood:
    """Residuals are independent, and follow Student's t with a scale of sqrt(error^2 + (s v)^2).

    Each curve has its own unknown s, from 0.1 to 25%, which is summed out. Its prior in ln(s) falls
    as the inverse square of the scale, or a few points could all be put down to noise.
    """

    def __init__(self, data: Observations, error: FloatArray, threads: int = 1) -> None:
        self.data, self._threads = data, threads
        self._numbered = np.flatnonzero(~data.apparent)
        self._batches = list(batches(data.subset(self._numbered)))
        size = abs(data.velocity) * np.where(data.elliptical, ROUGHER_RATIOS, 1)
        self._scale = np.hypot(error, _EXTRA_NOISE[:, None] * size)
        self._weight = 1 / (_FREEDOM * self._scale**2)
        self._curves = [rows for _, rows in data.branches()]
        self._members = np.transpose([np.isin(range(len(data)), r) for r in self._curves]) * 1.0
        self._normal = np.log(self._scale) @ (self._members * (1 + 2 / self._members.sum(axis=0)))

    def predict(self, models: Models) -> tuple[FloatArray, FloatArray]:
        """Return the values as (model, observation), and -2 ln of the chance of their modes."""
        predicted, cost = np.empty((len(models), len(self.data))), np.zeros(len(models))
        with warnings.catch_warnings(action="ignore", category=SurfwaveWarning):
            self._predict_numbered(models, predicted)
            for wave in sorted(set(self.data.wave[self.data.apparent].tolist())):
                cost += self._predict_apparent(models, wave, predicted)
        return predicted, cost

    def _predict_numbered(self, models: Models, predicted: FloatArray) -> None:
        for wave, periods, modes, members, keys in self._batches:
            rows, (mode, sample) = self._numbered[members], np.divmod(keys, len(periods))
            mode, kinds = np.searchsorted(modes, mode), self.data.kind[rows]
            if (kinds == "phase").all():
                phase = phase_velocity(models, periods, wave, modes, threads=self._threads)
                predicted[:, rows] = phase[:, mode, sample]
                continue
            found = dispersion(models, periods, wave, modes, threads=self._threads)
            grids = np.stack([found.phase, found.group, abs(found.ellipticity)], axis=1)
            kind = (kinds == "group") + 2 * (kinds == "ellipticity")
            predicted[:, rows] = grids[:, kind, mode, sample]

    def _predict_apparent(self, models: Models, wave: str, predicted: FloatArray) -> FloatArray:
        rows = np.flatnonzero(self.data.apparent & (self.data.wave == wave))
        periods, sample = np.unique(self.data.period[rows], return_inverse=True)
        job = request(periods, wave, range(MODES))
        grids, _ = over_models(models, job, lambda some: ridges(some, job), self._threads, [(), ()])
        phase, cost = (grid[..., sample] for grid in grids)
        mode = likeliest_mode(self.data.subset(rows), phase, cost)[:, None]
        predicted[:, rows] = np.take_along_axis(phase, mode, 1)[:, 0]
        return np.asarray(np.nansum(np.take_along_axis(cost, mode, 1), axis=(1, 2)))

    def _by_noise(self, models: Models) -> tuple[FloatArray, FloatArray]:
        """Return the log likelihood as (model, noise level, curve), and that of the modes."""
        predicted, cost = self.predict(models)
        absent = np.isnan(predicted)
        cutoff = np.where(self.data.elliptical, 1.0, models.vs[:, -1:])
        square = self.data.misfit(np.where(absent, cutoff, predicted)) ** 2
        terms = np.log1p(square[:, None] * self._weight) @ self._members
        return -(_FREEDOM + 1) / 2 * terms - self._normal, (cost + _ABSENCE * absent.sum(1)) / -2

    def __call__(self, models: Models) -> FloatArray:
        """Return each model's log likelihood, less a constant."""
        by_noise, of_modes = self._by_noise(models)
        best = by_noise.max(axis=1)
        summed = best + np.log(np.exp(by_noise - best[:, None]).sum(axis=1))
        return np.asarray(summed.sum(axis=1) + of_modes)

    def errors(self, models: Models) -> FloatArray:
        """Return each observation's error in km/s with the noise that some models imply added."""
        by_noise = self._by_noise(models)[0]
        chance = np.exp(by_noise - np.logaddexp.reduce(by_noise, axis=1, keepdims=True)).mean(0)
        return np.asarray(np.exp(np.sum(chance @ self._members.T * np.log(self._scale), axis=0)))
