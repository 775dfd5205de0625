"""Choose the smoothing by cross-validation, and weights that resist outliers."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from surfwave.arrays import BoolArray, FloatArray
from surfwave.earth.paths import Paths
from surfwave.inverse.tomography.system import RaySystem, Smoothing

# The least and the greatest smoothing.
SMOOTHINGS = 1e-5, 1e6

# Where the search for the smoothing starts, and how much smoother anisotropy starts.
_START, ANISOTROPIC_SMOOTHING = 0.3, 10.0

# Each fold leaves out a tenth of the stations and events, and so a fifth of the paths.
_FOLDS = 10
# Further folds are not left out once this many paths have been.
_ENOUGH = 30_000

# The smoothing is tried in steps of this factor, and no more than so many steps from its start.
_FACTOR, _REACH = 3.0, 9
# A step that improves the score by less than this part ends the search.
_WORTHWHILE = 1e-3

# A residual counts as its square out to this many deviations, and logarithmically beyond.
_CORE = 2.5

# No velocity is taken to be better than this fraction: cells and rays are no truer.
_LEAST_ERROR = 1e-3

# The scatter is estimated in up to this many ranges of length, each with at least so many paths.
_RANGES, _PER_RANGE = 8, 150

# The median of the square of a Gaussian variable of unit variance.
_MEDIAN_SQUARE = 0.4549


class RayFit(NamedTuple):
    """A solution, and the deviation and weight of each path's fractional slowness."""

    model: FloatArray
    smoothing: Smoothing
    deviation: FloatArray
    weights: FloatArray
    left_out: FloatArray
    """Each path's residual in a solution made without it; NaN if there was none."""


def deviations(residual: FloatArray, error: FloatArray, length: FloatArray) -> FloatArray:
    """Widen the errors until they explain the residuals, by an amount that varies with length."""
    known = np.flatnonzero(np.isfinite(residual))
    ranges = np.array_split(
        known[np.argsort(length[known], kind="stable")],
        np.clip(len(known) // _PER_RANGE, 1, _RANGES),
    )
    # The added variance v makes the median of residual^2 / (error^2 + v) that of a Gaussian.
    added = [np.median(residual[own] ** 2 / _MEDIAN_SQUARE - error[own] ** 2) for own in ranges]
    middles = [np.log(np.median(length[own])) for own in ranges]
    logarithm = np.interp(np.log(length), middles, np.log(np.maximum(added, _LEAST_ERROR**2)))
    return np.asarray(np.sqrt(error**2 + np.exp(logarithm)))


def _weights(residual: FloatArray, deviation: FloatArray) -> FloatArray:
    """A path of the median deviation that fits has the weight 1."""
    return np.asarray((np.median(deviation) / np.maximum(deviation, abs(residual) / _CORE)) ** 2)


def _loss(scaled: FloatArray) -> FloatArray:
    square = (scaled / _CORE) ** 2
    return np.asarray(np.minimum(square, 1) + np.log(np.maximum(square, 1)))


def _downhill(score: Callable[[float], float], start: float) -> float:
    """Step from a start to the lowest score, and return the vertex of the parabola there."""
    at = functools.cache(lambda step: score(start * _FACTOR**step))
    best, way = 0, -1 if at(-1) < at(0) else 1
    while abs(best) < _REACH and at(best + way) < at(best) * (1 - _WORTHWHILE):
        best += way
    below, middle, above = at(best - 1), at(best), at(best + 1)
    bend = below - 2 * middle + above
    shift = np.clip((below - above) / (2 * bend), -1, 1) if bend > 0 else 0
    return float(np.clip(start * _FACTOR ** (best + shift), *SMOOTHINGS))


def folds_of(paths: Paths, random: np.random.Generator) -> BoolArray:
    """Return which paths each fold leaves out, as (path, fold).

    Paths that share an end share its errors of timing and place, and a rough map could predict
    those from one another. So they go out together, unless they are more than a fold's share.
    """
    distinct, path = paths.distinct()
    points = distinct.ends[:, ::2] + 1j * distinct.ends[:, 1::2]
    _, end, counts = np.unique(points.ravel(), return_inverse=True, return_counts=True)
    end = end.reshape(points.shape)
    own = random.permutation(len(distinct))[:, None]
    fold = np.where(counts[end] * _FOLDS > len(distinct), own, random.permutation(len(counts))[end])
    count = min(_FOLDS, int(np.ceil(_FOLDS / 2 * _ENOUGH / len(paths))))
    out = (fold[..., None] % _FOLDS == np.arange(count)).any(axis=1)[path]
    return np.asarray(out[:, out.any(axis=0)])


class _Validation:
    """Solves without each fold of the paths in turn, each time from the last solution."""

    def __init__(self, system: RaySystem, data: FloatArray, out: BoolArray) -> None:
        self.system, self.data, self.out = system, data, out
        self.models: FloatArray | None = None

    def _misfits(self, weights: FloatArray, smoothing: Smoothing) -> FloatArray:
        data, kept = self.data[:, None], weights[:, None] * ~self.out
        self.models = self.system.solve(data, kept, smoothing, self.models, 1e-3)
        return np.asarray(data - self.system.matrix @ self.models)

    def residuals(self, weights: FloatArray, smoothing: Smoothing) -> FloatArray:
        """Return each path's residual in the first fold that leaves it out, or NaN."""
        misfits = self._misfits(weights, smoothing)[
            np.arange(len(self.data)), self.out.argmax(axis=1)
        ]
        return np.where(self.out.any(axis=1), misfits, np.nan)

    def best(self, weights: FloatArray, deviation: FloatArray, start: Smoothing) -> Smoothing:
        def score(*smoothing: float) -> float:
            scaled = self._misfits(weights, Smoothing(*smoothing)) / deviation[:, None]
            return float(_loss(scaled[self.out]).mean())

        ratio = start.anisotropic / start.isotropic
        own = _downhill(lambda value: score(value, ratio * value), start.isotropic)
        if self.system.terms == 1:
            return Smoothing(own, ratio * own)
        return Smoothing(own, _downhill(lambda value: score(own, value), ratio * own))


def fit_rays(
    system: RaySystem,
    data: FloatArray,
    error: FloatArray,
    length: FloatArray,
    folds: BoolArray,
    given: Smoothing | None,
) -> RayFit:
    """Alternate between the smoothing, the deviations, and the weights of outliers.

    ``data`` and ``error`` are fractions of the slowness, and ``folds`` are from `folds_of`.
    """
    validation = _Validation(system, data, folds)
    smoothing = given or Smoothing(_START, ANISOTROPIC_SMOOTHING * _START)
    deviation = deviations(data, error, length)
    weights = _weights(data, deviation)
    model = None
    for _ in range(2):
        smoothing = given or validation.best(weights, deviation, smoothing)
        left_out = validation.residuals(weights, smoothing)
        deviation = deviations(left_out, error, length)
        # An outlier bends a solution towards itself, so it shows best in one made without it.
        residual = left_out if model is None else data - (system.matrix @ model)[:, 0]
        for _ in range(3):
            weights = _weights(np.nan_to_num(residual), deviation)
            model = system.solve(data[:, None], weights[:, None], smoothing, model)
            residual = data - (system.matrix @ model)[:, 0]
    assert model is not None
    return RayFit(model[:, 0], smoothing, deviation, weights, left_out)
