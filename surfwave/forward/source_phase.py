"""What a source contributes to the spectrum of one mode, apart from the travel to the station."""

import numpy as np

from surfwave.arguments import takes
from surfwave.arrays import ComplexArray, FloatArray, Wave
from surfwave.earth.model import Model, a_model
from surfwave.errors import NothingMeasurable
from surfwave.forward.eigenfunctions import eigenfunctions
from surfwave.forward.greens import green_spectra, residues
from surfwave.forward.source import GREENS, radiation


@takes(model=a_model)
def source_spectrum(
    model: Model,
    source: FloatArray,
    periods: FloatArray,
    *,
    depth: float,
    distance: float,
    azimuth: float,
    component: str,
    mode: int = 0,
) -> tuple[FloatArray, ComplexArray]:
    """Return the periods in s at which a mode exists, and there its spectrum times exp(ikr).

    The spectrum is that of velocity on the ground, on Z, R or T, for a step in a moment tensor or a
    force. It is divided by its largest size at any azimuth. Lengths are in km, the azimuth in
    degrees.
    """
    wave: Wave = "L" if component == "T" else "R"
    ground = float(model.thickness[: int(np.argmax(model.vs > 0))].sum())
    modes = eigenfunctions(model, periods, [depth, ground], wave, mode)
    curve = modes.dispersion
    if len(curve.period) < 2:
        raise NothingMeasurable(f"the model has no mode {wave}{mode} at these periods")
    undone = np.exp(2j * np.pi * distance / (curve.period * curve.phase))[:, None]
    factors = residues(modes, 0, 1, model.spherical)
    greens = green_spectra(modes, factors, np.array([distance]), undone, False)[1][:, :, 0]
    greens = greens * [name[0] == component for name in GREENS]
    around = greens @ np.transpose([radiation(source, azimuth + turn) for turn in range(0, 360, 5)])
    order = curve.period.argsort()
    return curve.period[order], (around[:, 0] / (abs(around).max(axis=1) + 1e-300))[order]
