"""Partial derivatives of phase and group velocity, from the energy integrals."""

from typing import NamedTuple

import numpy as np

from surfwave.arguments import takes
from surfwave.arrays import FloatArray, Numbers, Wave
from surfwave.earth.flatten import DENSITY_EXPONENT, flatten, speed_factor, sphericity
from surfwave.earth.model import EARTH_RADIUS, Model, a_model
from surfwave.errors import SurfwaveError
from surfwave.forward import attenuation
from surfwave.forward.branches import ModeChoice, Part, Request, request, solve
from surfwave.forward.dispersion import Dispersion, dispersion_of
from surfwave.forward.solver import analyse
from surfwave.limits import MAX_SAMPLES, require_within

# The relative step in frequency over which phase kernels are differenced.
_STEP = 1e-6


class Derivatives(NamedTuple):
    """Derivatives of a velocity in km/s as [root, layer], each with the other parameters fixed.

    Thickening a layer pushes the deeper ones down. In an anisotropic layer the horizontal speeds
    change in proportion to the vertical ones.
    """

    vp: FloatArray
    vs: FloatArray
    density: FloatArray
    thickness: FloatArray


class Kernels(NamedTuple):
    """The derivatives of each entry of ``dispersion``, in layers or cells with these tops in km."""

    dispersion: Dispersion
    tops: FloatArray
    thickness: FloatArray
    phase: Derivatives
    group: Derivatives


@takes(model=a_model)
def kernels(
    model: Model,
    periods: Numbers,
    wave: Wave = "R",
    modes: ModeChoice = 0,
    *,
    depths: Numbers | None = None,
    elastic: bool = False,
) -> Kernels:
    """Return the derivatives for each layer, or per km in the cells between ``depths`` in km.

    Unless ``elastic``, each period is solved with the speeds that Q gives the layers there, as by
    ``exact_q`` in `dispersion`. Cells have no derivative by thickness, and hold NaN for it.
    """
    job = request(periods, wave, modes, elastic=elastic, exact_q=True)
    grid = None if depths is None else np.unique(np.asarray(depths, float))
    if grid is not None and len(grid) < 2:
        raise SurfwaveError("a depth grid needs at least two depths")
    flat = flatten(model, wave)
    curves, tables = [], []
    size = 0
    for part in solve(model, job, grid, kernels=True, shapes=wave == "R" and "ground"):
        logarithmic = _phase_and_group(model, job, part)
        curves.append(dispersion_of(part, job))
        tables.append(
            _per_layer(model, flat, wave, logarithmic)
            if grid is None
            else _per_km(model, flat, part, logarithmic) / np.diff(grid)
        )
        size += tables[-1].size
        require_within(size, 4 * MAX_SAMPLES, "derivatives")
    found = Dispersion._make(map(np.concatenate, zip(*curves, strict=True)))
    order = np.lexsort((found.sample, found.mode))
    phase, group = np.concatenate(tables, axis=1)[:, order].swapaxes(1, 2)
    return Kernels(
        Dispersion._make(column[order] for column in found),
        model.tops if grid is None else grid[:-1],
        model.thickness if grid is None else np.diff(grid),
        Derivatives(*phase),
        Derivatives(*group),
    )


def _phase_and_group(model: Model, job: Request, part: Part) -> FloatArray:
    """Return derivatives by the flat medium's log parameters: [c or U, root, parameter, layer].

    dU = (U / c) (2 - U / c) dc + (U / c)^2 d(dc) / d ln(omega), after Rodi et al. (1975).
    """
    roots, by_phase = part.roots, part.analysis.kernels
    c = roots.velocity
    t = sphericity(job.wave, roots.omega, c) if model.spherical else np.ones_like(c)
    u = part.result.group / t
    ahead = roots._replace(omega=roots.omega * (1 + _STEP), velocity=c * (1 + _STEP * (1 - c / u)))
    medium = part.medium
    if medium.attenuating and not job.elastic and len(c):
        now, then = (
            1 + attenuation.anelasticity(medium, np.array([roots.omega[0], ahead.omega[0]])).shift
        )
        medium = medium.with_speeds_scaled(*then / now)
    change = (analyse(medium, job.wave, ahead, kernels=True).kernels - by_phase) / _STEP
    ratio, t = (u / c)[:, None, None], t[:, None, None]
    by_group = ratio * (2 - ratio) * by_phase + ratio**2 * change
    return np.array([by_phase / t**3, t * by_group + ratio * (t - 1 / t) * by_phase])


def _divided(values: FloatArray, by: FloatArray) -> FloatArray:
    """Divide, with 0 for the Vs of a fluid and the thickness of the half-space."""
    return np.asarray(values * np.divide(1, by, out=np.zeros_like(by), where=by > 0))


def _per_layer(model: Model, flat: Model, wave: Wave, logarithmic: FloatArray) -> FloatArray:
    result = _divided(logarithmic, np.array([model.vp, model.vs, model.density, flat.thickness]))
    if model.spherical:
        result[:, :, 3] = _by_shell_thickness(model, wave, logarithmic, result[:, :, 3])
    result[:, :, 3, :-1][..., model.thickness[:-1] == 0] = np.nan
    return result


def _by_shell_thickness(
    model: Model, wave: Wave, logarithmic: FloatArray, by_flat_thickness: FloatArray
) -> FloatArray:
    """A thicker shell moves the deeper ones to smaller radii, where they flatten differently."""
    top = EARTH_RADIUS / (EARTH_RADIUS - model.tops)
    bottom = np.append(top[1:], top[-1])
    vp, vs, density, _ = np.moveaxis(logarithmic, 2, 0)
    by_middle = (vp + vs - DENSITY_EXPONENT[wave] * density) * speed_factor(model) / EARTH_RADIUS
    by_sinking = by_middle + by_flat_thickness * (bottom - top)
    below = np.cumsum(by_sinking[..., ::-1], axis=-1)[..., ::-1] - by_sinking
    result = by_flat_thickness * bottom + by_middle / 2 + below
    result[..., -1] = 0
    return np.asarray(result)


def _per_km(model: Model, flat: Model, part: Part, logarithmic: FloatArray) -> FloatArray:
    """Sum the pieces of layers in each cell."""
    middles = part.medium.tops + part.medium.thickness / 2
    parents = np.searchsorted(flat.tops, middles + 1e-12 * abs(middles), side="right") - 1
    values = np.array([model.vp, model.vs, model.density, np.ones(len(model))])[:, parents]
    cells = np.add.reduceat(_divided(logarithmic, values), part.levels, axis=-1)[..., :-1]
    cells[:, :, 3] = np.nan
    return np.asarray(cells)
