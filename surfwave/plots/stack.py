"""The dispersion image of a slant stack."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import SubFigure

from surfwave.arrays import FloatArray
from surfwave.curve import Curve
from surfwave.measure.phase.stack import Stack
from surfwave.plots import style
from surfwave.plots.curves import draw_points


def _stack_extent(
    stack: Stack, window: tuple[float | None, float | None]
) -> tuple[FloatArray, FloatArray]:
    """Return the periods and velocities to draw: about the picks, or all that the line resolves."""
    period = 1 / stack.frequency
    picked = np.concatenate([picks.period for picks in stack.modes.values()])
    velocity = np.concatenate([picks.velocity for picks in stack.modes.values()])
    if len(picked):
        shortest, longest = style.span(picked, 1.6)
        period = period[(period >= shortest) & (period <= longest)]
        low, high = velocity.min() * 0.6, velocity.max() * 1.3
    else:
        middle = np.sqrt(period[0] * period[-1])
        low, high = stack.alias_wavelength / middle / 2, np.ptp(stack.distance) / middle * 2
    low, high = window[0] or low, window[1] or high
    return period, np.geomspace(min(low, high / 1.05), high, 400)


def draw_stack(
    figure: SubFigure,
    stack: Stack,
    references: Mapping[int, Curve],
    window: tuple[float | None, float | None],
) -> None:
    """Draw the stack with each mode's picks and the limits; in Hz where the periods are short."""
    axes = figure.subplots()
    period, velocity = _stack_extent(stack, window)
    power = -1 if np.median(period) < 1 else 1
    image = stack.image(period, velocity).T
    mesh = axes.pcolormesh(
        period**power, velocity, image, cmap="Greys", vmin=0, vmax=1.25, rasterized=True
    )
    figure.colorbar(
        mesh,
        label="Stack amplitude, 1 for a lone wave",
        boundaries=np.linspace(0, 1, 101),
        ticks=[0, 0.5, 1],
    )
    limits = {
        "aperture": (stack.longest_wavelength, "-."),
        "aliasing": (stack.alias_wavelength, ":"),
    }
    for name, (wavelength, line) in limits.items():
        axes.plot(
            period**power, wavelength / period, line, c=style.colour(0), label=f"{name} limit"
        )
    for index, curve in enumerate(references.values()):
        axes.plot(
            curve.period**power,
            curve.value,
            "--",
            c=style.colour(0),
            lw=1,
            label=None if index else "reference",
        )
    for mode, picks in stack.modes.items():
        draw_points(axes, picks, style.colour(1 + mode % 6), f"mode {mode}", hertz=power < 0)
    axes.set(
        xlim=style.span(period**power, 1), ylim=velocity[[0, -1]], ylabel=style.LABELS["phase"]
    )
    axes.set_xlabel(style.LABELS["period"] if power > 0 else "Frequency (Hz)")
    style.log_axis(axes)
    style.log_axis(axes, "y")  # or fast overtones would squeeze the fundamental
    figure.legend(loc="outside lower center", ncols=4, fontsize=8, frameon=False)
