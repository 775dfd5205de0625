"""Q in locked modes.

A body wave is the interference of many modes, each of which lives mostly in the thick layer above
the cap. A first-order correction suits that ill, in two ways. Its shift of phase, summed down to
the cap, is many cycles; so each narrow band is solved with the speeds that Q gives the layers.
And it damps a P wave as it does the deep S waves of the same slowness, several times too much; so
the modes also carry the attenuation of a P ray, for the early part of a trace.
"""

import warnings

import numpy as np

from surfwave.arrays import FloatArray, Wave
from surfwave.earth.cap import Cap
from surfwave.earth.flatten import flatten
from surfwave.earth.model import Model
from surfwave.errors import SurfwaveWarning
from surfwave.forward.attenuation import anelasticity, model_at
from surfwave.forward.branches import ModeChoice
from surfwave.forward.eigenfunctions import Modes, eigenfunctions

# The ratio of the highest to the lowest frequency of a band.
_BAND = 1.12
# The share of the cap's depth within which the body waves are taken to travel.
_UPPER = 1 / 6
# Layers with less than this share of the Vs down there are sediment.
_SOFT = 0.6
# Locked modes err by about twice what Q changes in a vertical S wave through the sediment.
_SEDIMENT_LOSS = 0.05


def band_numbers(frequency: FloatArray) -> FloatArray:
    """Return the number of the band of each frequency in Hz."""
    return np.asarray(np.floor(np.log(frequency) / np.log(_BAND)))


def _referred_to(model: Model, frequency: float) -> Model:
    """Return the same medium, described by its speeds and Q at another frequency in Hz."""
    return model_at(model, 2 * np.pi * frequency).replace(
        qp=model.qp * (frequency / model.frefp) ** model.etap,
        qs=model.qs * (frequency / model.frefs) ** model.etas,
        frefp=frequency,
        frefs=frequency,
    )


def _ray_loss(
    model: Model, cap: Cap, deepest: float, frequency: float, slowness: FloatArray
) -> FloatArray:
    """Return t* in s for each km that a ray travels horizontally, as [P or S, slowness in s/km].

    In a layer of thickness h the ray goes h tan(i) sideways, taking 1 / (p v^2) for each km. A
    wave also runs along a layer that is slightly too fast for it to enter.
    """
    flat = flatten(model, "R")
    bottom = max(_UPPER * cap.depth, deepest)
    thickness = np.diff(np.minimum(flat.tops, bottom), append=bottom)
    speeds = np.array([flat.vp, np.where(flat.fluid, flat.vp, flat.vs)])[:, None]
    sine = slowness[:, None] * speeds
    offset = thickness * sine / np.sqrt(np.maximum(abs(1 - sine**2), 0.05))
    offset *= np.clip((1.2 - sine) / 0.2, 1e-6, 1)
    loss = anelasticity(flat, np.array([2 * np.pi * frequency])).loss[0, :, None]
    return np.asarray((offset * loss / speeds**2).sum(axis=2) / (slowness * offset.sum(axis=2)))


def trusted_band(model: Model, cap: Cap, deepest: float, distance: float, fmax: float) -> float:
    """Return the frequency in Hz at which P and S rays of one slowness differ by e in damping."""
    p_loss, s_loss = _ray_loss(model, cap, deepest, fmax, np.array([1 / cap.body_vp]))[:, 0]
    return float(1 / (np.pi * distance * max(s_loss - p_loss, 1e-30)))


def sediment_band(model: Model, cap: Cap, fmax: float) -> float:
    """Return the frequency in Hz from which Q in sediment matters to body waves, else infinity.

    A mode spreads its loss evenly along the path, so it lacks that of the reverberations under
    the receiver. Their size is that of a vertical S wave's upgoing part, by Haskell's recurrence.
    """
    upper = np.flatnonzero((model.tops < model.tops[0] + _UPPER * cap.depth) & ~model.fluid)
    fastest_below = np.maximum.accumulate(model.vs[upper][::-1])[::-1]
    soft = upper[model.vs[upper] < _SOFT * fastest_below]
    if not len(soft):
        return np.inf
    frequency = fmax * np.geomspace(0.002, 1, 400)
    omega = 2 * np.pi * frequency
    loss = anelasticity(model, omega).loss[:, 1]
    # The first row is without Q, and the second with it.
    motion, traction = np.ones((2, len(omega)), complex), np.zeros((2, len(omega)), complex)
    layers = upper[upper <= soft[-1]]
    for layer in layers:
        traction *= not model.fluid[max(layer - 1, 0)]
        speed = model.vs[layer] * (1 + np.outer([0, 0.5j], loss[:, layer]))
        impedance, phase = model.density[layer] * speed, omega * model.thickness[layer] / speed
        phase.imag = np.maximum(phase.imag, -300 / len(layers))  # lest it overflow
        motion, traction = (
            motion * np.cos(phase) + traction * np.sin(phase) / impedance,
            traction * np.cos(phase) - motion * np.sin(phase) * impedance,
        )
    base = upper[len(layers)]
    elastic, lossy = abs(motion - 1j * traction / (model.density[base] * model.vs[base]))
    return float(frequency[abs(elastic / lossy - 1) > _SEDIMENT_LOSS].min(initial=np.inf))


def lossy_modes(
    model: Model,
    cap: Cap,
    periods: FloatArray,
    depths: FloatArray,
    wave: Wave,
    modes: ModeChoice,
    exact_q: bool,
) -> Modes:
    """Return the modes of a capped, attenuating model at periods in s that lie in one band."""
    centre = float(periods[0] * periods[-1]) ** -0.5
    with warnings.catch_warnings(action="ignore", category=SurfwaveWarning):
        # The check on a first-order correction trips wherever two of these modes nearly cross.
        medium = model if exact_q else _referred_to(model, centre)
        found = eigenfunctions(medium, periods, depths, wave, modes, exact_q=exact_q)
    if wave == "L":
        return found
    curve = found.dispersion
    slowness = np.linspace(1 / cap.speed, 1 / cap.mean_vs, 200)
    loss = _ray_loss(model, cap, depths[-1], centre, slowness)[0]
    return found._replace(gamma_p=np.pi / curve.period * np.interp(1 / curve.phase, slowness, loss))
