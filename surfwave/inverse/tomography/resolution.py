"""What some paths can resolve: the patterns that come back through the same solution."""

import numpy as np

from surfwave.arrays import FloatArray, IntArray
from surfwave.earth.cells import unit_vectors
from surfwave.earth.model import EARTH_RADIUS
from surfwave.inverse.tomography.fitting import RayFit
from surfwave.inverse.tomography.system import RaySystem

# The amplitude of a checkerboard, as a fraction of the slowness.
CHECKER = 0.05


def recovered(
    system: RaySystem, fit: RayFit, patterns: FloatArray, noise: FloatArray | float = 0.0
) -> FloatArray:
    """Return the solutions for data made from isotropic patterns, given as (cell, pattern)."""
    whole = np.pad(patterns, ((0, (system.terms - 1) * len(patterns)), (0, 0)))
    data = system.matrix @ whole + noise
    return system.solve(data, fit.weights[:, None], fit.smoothing, tolerance=3e-3)


def checkerboard(system: RaySystem, size: float) -> FloatArray:
    """Return squares of a size in degrees, with corners at its multiples."""
    squares = np.floor(system.cells.lat / size) + np.floor(system.cells.lon / size)
    return np.asarray(CHECKER * (1 - 2 * (squares % 2)))


def resolution_lengths(system: RaySystem, fit: RayFit, seen: IntArray) -> FloatArray:
    """Return the width in km of the stripes that come back at half their amplitude in some cells.

    A plane wave exp(i k.r) comes back times the Fourier transform of the cell's row of the
    resolution matrix. That is averaged over three orthogonal k, which cross the middle of the map
    120 degrees apart, and whose parts along the surface have a mean square of 2 k^2 / 3 anywhere.
    The width doubles from one cell until it comes back; it is inf if it never does.
    """
    points = unit_vectors(system.cells.lat, system.cells.lon)
    middle = points[len(points) // 2]
    diagonal = np.full(3, np.copysign(3**-0.5, middle.sum()))
    mirror = (middle + diagonal) / np.linalg.norm(middle + diagonal)
    along = points @ (np.eye(3) - 2 * np.outer(mirror, mirror))
    width, extent = np.radians(system.step), np.ptp(along[seen], axis=0).max()
    lengths, before = np.full(len(seen), np.inf), None
    while np.isinf(lengths).any() and (before is None or width < 2 * extent):
        phase = np.pi / width * np.sqrt(1.5) * along
        waves = np.hstack([np.cos(phase), np.sin(phase)])
        gain = (recovered(system, fit, waves)[seen] * waves[seen]).sum(axis=1) / 3
        new = np.isinf(lengths) & (gain >= 0.5)
        back = 0 if before is None else (gain[new] - 0.5) / (gain - before)[new]
        lengths[new] = EARTH_RADIUS * width / 2**back
        width, before = 2 * width, gain
    return lengths
