"""Phase velocity, group velocity, attenuation and ellipticity of trapped modes."""

from collections.abc import Sequence
from typing import NamedTuple, overload

import numpy as np

from surfwave.arrays import FloatArray, IntArray, Numbers, Wave
from surfwave.curve import Curve, Kind
from surfwave.earth.layering import without_empty_layers
from surfwave.earth.model import Model, a_model
from surfwave.earth.models import Models
from surfwave.errors import warn
from surfwave.forward.branches import ModeChoice, Part, Request, request, requested_roots, solve
from surfwave.forward.grids import on_grid, over_models
from surfwave.forward.solver import ground_layer, velocity_grid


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


class Dispersions(NamedTuple):
    """The fields of `Dispersion` for `Models`, as (model, mode, period), NaN where absent."""

    phase: FloatArray
    group: FloatArray
    gamma: FloatArray
    ellipticity: FloatArray
    reasons: dict[int, str]
    """Why a model has no values at all, by its index."""


def _ellipticity(part: Part, wave: Wave) -> FloatArray:
    """Return -r1 / r2 on the ground or the sea floor."""
    top = ground_layer(part.medium)
    if wave == "L" or not part.medium.pattern[2, top]:
        return np.full(len(part.roots.mode), np.nan)
    shapes = part.analysis.shapes
    return np.asarray(shapes[:, top, 0] / (-1e-300 - shapes[:, top, 1]))


def dispersion_of(part: Part, job: Request) -> Dispersion:
    """Return the entries for a part that was solved with shapes, in the part's order."""
    roots = part.roots
    period = job.period[roots.sample]
    return Dispersion(roots.mode, roots.sample, period, *part.result, _ellipticity(part, job.wave))


@overload
def dispersion(
    model: Model, periods: Numbers, wave: Wave = ..., modes: ModeChoice = ..., **options: bool
) -> Dispersion: ...
@overload
def dispersion(
    model: Models, periods: Numbers, wave: Wave = ..., modes: ModeChoice = ..., **options: int
) -> Dispersions: ...
def dispersion(  # type: ignore[misc]
    model: Model | Models,
    periods: Numbers,
    wave: Wave = "R",
    modes: ModeChoice = 0,
    *,
    elastic: bool = False,
    exact_q: bool = False,
    exhaustive: bool = False,
    threads: int = 1,
) -> Dispersion | Dispersions:
    """Return everything about the trapped modes at periods in s, in any order.

    Parameters
    ----------
    model
        One `Model`, or `Models`. Each of those gets the numbers that it would get alone; one that
        cannot be solved gets NaN, and a warning gives the reason.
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
    threads
        How many threads share `Models`.
    """
    job = request(periods, wave, modes, elastic, exact_q, exhaustive)
    if isinstance(model, Models):
        fields = Dispersions._fields[:4]
        grids, reasons = over_models(
            model, job, lambda some: _grids(some, job, fields), threads, [()] * len(fields)
        )
        return Dispersions._make((*grids, reasons))
    return listed(a_model("model", model), job)[0]


def listed(model: Model, job: Request) -> tuple[Dispersion, IntArray]:
    """Return the entries of a model, or of `AlikeModels` in turn, and the owner of each."""
    parts = [
        (*dispersion_of(part, job), part.roots.owner)
        for part in solve(model, job, shapes=job.wave == "R" and "ground")
    ]
    *columns, owner = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
    whole = Dispersion._make(columns)
    if len(parts) == 1 and job.modes and len(job.modes) == 1:
        return whole, owner
    order = np.lexsort((whole.sample, whole.mode, owner))
    return Dispersion._make(column[order] for column in whole), owner[order]


def _grids(model: Model, job: Request, fields: Sequence[str]) -> list[FloatArray]:
    """Return some fields of `Dispersion` as (mode, period)."""
    shapes = "ellipticity" in fields and job.wave == "R"
    found = [
        (
            part.roots,
            [
                _ellipticity(part, job.wave)
                if name == "ellipticity"
                else getattr(part.result, name)
                for name in fields
            ],
        )
        for part in solve(model, job, shapes=shapes and "ground")
    ]
    return on_grid(model, job, found)


def _phase_grid(model: Model, job: Request) -> FloatArray:
    """The elastic modes of a flat model need no more than their roots."""
    if model.spherical or (model.attenuating and not job.elastic):
        return _grids(model, job, ["phase"])[0]
    model, modes = without_empty_layers(model), job.modes
    if modes and (modes == [0] or modes == list(range(len(modes)))):
        omega = 2 * np.pi / job.period
        return velocity_grid(model, job.wave, omega, len(modes), exhaustive=job.exhaustive)
    roots = requested_roots(model, job)
    return on_grid(model, job, [(roots, [roots.velocity])])[0]


def phase_velocity(
    model: Model | Models,
    periods: Numbers,
    wave: Wave = "R",
    modes: ModeChoice = 0,
    *,
    elastic: bool = False,
    exact_q: bool = False,
    exhaustive: bool = False,
    threads: int = 1,
) -> FloatArray:
    """Return phase velocity in km/s as (mode, period), NaN where absent. See `dispersion`.

    `Models` give (model, mode, period).
    """
    job = request(periods, wave, modes, elastic, exact_q, exhaustive)
    if isinstance(model, Models):
        return over_models(model, job, lambda some: [_phase_grid(some, job)], threads)[0][0]
    return _phase_grid(a_model("model", model), job)


def _field(model: Model | Models, job: Request, name: str, threads: int) -> FloatArray:
    if isinstance(model, Models):
        return over_models(model, job, lambda some: _grids(some, job, [name]), threads)[0][0]
    return _grids(a_model("model", model), job, [name])[0]


def group_velocity(
    model: Model | Models,
    periods: Numbers,
    wave: Wave = "R",
    modes: ModeChoice = 0,
    *,
    threads: int = 1,
    **options: bool,
) -> FloatArray:
    """Return group velocity in km/s, arranged as by `phase_velocity`. See `dispersion`."""
    return _field(model, request(periods, wave, modes, **options), "group", threads)


def ellipticity(
    model: Model | Models,
    periods: Numbers,
    modes: ModeChoice = 0,
    *,
    threads: int = 1,
    **options: bool,
) -> FloatArray:
    """Return the H/V ratio of Rayleigh modes, arranged as by `phase_velocity`. See `dispersion`.

    It is that of the ground or the sea floor, and is positive when the motion is retrograde.
    """
    return _field(model, request(periods, "R", modes, **options), "ellipticity", threads)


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
