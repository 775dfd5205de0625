"""Phase velocity, group velocity, attenuation and ellipticity of trapped modes."""

from typing import NamedTuple

import numpy as np

from surfwave.arguments import takes
from surfwave.arrays import FloatArray, IntArray, Numbers, Wave
from surfwave.curve import Curve, Kind
from surfwave.earth.layering import without_empty_layers
from surfwave.earth.model import Model, a_model
from surfwave.errors import warn
from surfwave.forward.branches import ModeChoice, Part, Request, request, requested_roots, solve
from surfwave.forward.solver import Shapes, ground_layer, velocity_grid


class Dispersion(NamedTuple):
    """One entry for each mode that exists, ordered by mode and then as the periods were given.

    Periods are in s, velocities in km/s and ``gamma`` in 1/km. ``sample`` indexes the periods.
    ``ellipticity`` is horizontal over vertical motion at the top of the first solid, positive when
    retrograde, and NaN for Love waves.
    """

    mode: IntArray
    sample: IntArray
    period: FloatArray
    phase: FloatArray
    group: FloatArray
    gamma: FloatArray
    ellipticity: FloatArray


def ellipticity(part: Part, wave: Wave) -> FloatArray:
    """Return -r1 / r2 on the ground or the sea floor."""
    top = ground_layer(part.medium)
    if wave == "L" or not part.medium.vs[top]:
        return np.full(len(part.roots.mode), np.nan)
    shapes = part.analysis.shapes
    return np.asarray(shapes[:, top, 0] / (-1e-300 - shapes[:, top, 1]))


def dispersion_of(part: Part, job: Request) -> Dispersion:
    """Return the entries for a part that was solved with shapes, in the part's order."""
    roots = part.roots
    period = job.period[roots.sample]
    return Dispersion(roots.mode, roots.sample, period, *part.result, ellipticity(part, job.wave))


@takes(model=a_model)
def dispersion(
    model: Model,
    periods: Numbers,
    wave: Wave = "R",
    modes: ModeChoice = 0,
    *,
    elastic: bool = False,
    exact_q: bool = False,
    exhaustive: bool = False,
) -> Dispersion:
    """Return everything about the trapped modes at periods in s, in any order.

    Parameters
    ----------
    wave
        "R" for Rayleigh or "L" for Love.
    modes
        A mode number, several, or "all". Modes count from 0 by rising phase velocity.
    elastic
        Ignore Q.
    exact_q
        Solve each period with the speeds that Q gives the layers there, in place of correcting the
        elastic modes to first order. Slower, and needed where Q is below about 30.
    exhaustive
        Search for branches of negative group velocity with a rigorous bound on their speed.
    """
    job = request(periods, wave, modes, elastic, exact_q, exhaustive)
    return _dispersion(model, job)


def _dispersion(model: Model, job: Request) -> Dispersion:
    shapes: Shapes = job.wave == "R" and "ground"
    parts = [dispersion_of(part, job) for part in solve(model, job, shapes=shapes)]
    whole = parts[0]
    if len(parts) > 1:
        whole = Dispersion._make(map(np.concatenate, zip(*parts, strict=True)))
    elif job.modes and len(job.modes) == 1:
        return whole
    order = np.lexsort((whole.sample, whole.mode))
    return Dispersion._make(column[order] for column in whole)


def _on_grid(job: Request, mode: IntArray, sample: IntArray, values: FloatArray) -> FloatArray:
    """Arrange values as (mode, period), with NaN where a mode does not exist."""
    rows = int(mode.max(initial=-1)) + 1 if job.modes is None else len(job.modes)
    grid = np.full((rows, len(job.period)), np.nan)
    if job.modes is None or job.modes == list(range(rows)):
        grid[mode, sample] = values
        return grid
    for row, number in enumerate(job.modes):
        own = mode == number
        grid[row, sample[own]] = values[own]
    return grid


@takes(model=a_model)
def phase_velocity(
    model: Model,
    periods: Numbers,
    wave: Wave = "R",
    modes: ModeChoice = 0,
    *,
    elastic: bool = False,
    exact_q: bool = False,
    exhaustive: bool = False,
) -> FloatArray:
    """Return phase velocity in km/s as (mode, period), NaN where absent. See `dispersion`."""
    job = request(periods, wave, modes, elastic, exact_q, exhaustive)
    if not model.spherical and (elastic or not model.attenuating):
        model = without_empty_layers(model)
        if job.modes and job.modes == list(range(len(job.modes))):
            omega = 2 * np.pi / job.period
            return velocity_grid(model, job.wave, omega, len(job.modes), exhaustive=exhaustive)
        roots = requested_roots(model, job)
        return _on_grid(job, roots.mode, roots.sample, roots.velocity)
    found = _dispersion(model, job)
    return _on_grid(job, found.mode, found.sample, found.phase)


@takes(model=a_model)
def group_velocity(
    model: Model, periods: Numbers, wave: Wave = "R", modes: ModeChoice = 0, **options: bool
) -> FloatArray:
    """Return group velocity in km/s as (mode, period), NaN where absent. See `dispersion`."""
    job = request(periods, wave, modes, **options)
    found = _dispersion(model, job)
    return _on_grid(job, found.mode, found.sample, found.group)


def predicted_curve(
    model: Model, periods: Numbers, kind: Kind, wave: Wave = "R", mode: int = 0
) -> Curve | None:
    """Return one mode's curve at those of the periods where it exists, or None if nowhere."""
    found = dispersion(model, periods, wave, mode)
    if not len(found.period):
        return None
    return Curve(found.period, getattr(found, kind), kind, wave, mode, name=model.name)


def warn_if_absent(found: Dispersion, periods: FloatArray, wave: Wave, modes: ModeChoice) -> None:
    """Warn of periods with no trapped mode at all, or of a request that found nothing."""
    fundamental = modes == "all" or (isinstance(modes, list) and 0 in modes)
    covered = len(found.mode) - np.count_nonzero(found.mode)
    if covered == len(periods) or (len(found.mode) and not fundamental):
        return
    missing = np.delete(periods, found.sample)
    span = " to ".join(dict.fromkeys([f"{missing.min():g}", f"{missing.max():g}"]))
    name = "Rayleigh" if wave == "R" else "Love"
    warn(
        f"no {name} mode{'' if fundamental else ' of those asked for'} is trapped at "
        f"{len(missing)} of {len(periods)} periods ({span} s); --leaky finds those that leak"
    )
