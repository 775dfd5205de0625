"""The velocities of many paths at once."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from surfwave.arrays import FloatArray
from surfwave.plots import style

_WAVES = {"R": "Rayleigh", "L": "Love"}


def _draw_median(axes: Axes, period: FloatArray, velocity: FloatArray) -> None:
    """Join the medians at the periods that have at least three picks."""
    periods, counts = np.unique(period, return_counts=True)
    if len(periods := periods[counts >= 3]):
        medians = [np.median(velocity[period == each]) for each in periods]
        axes.plot(periods, medians, c=style.PICK_COLOUR, label="median of mode 0", zorder=3, lw=1)


def picks_figure(
    letters: Sequence[str],
    mode: FloatArray,
    period: FloatArray,
    velocity: FloatArray,
    distance: FloatArray,
    kind: str = "group",
) -> Figure:
    """Draw picks coloured by distance, with a panel for each wave that ``letters`` names."""
    wave = np.array(letters)
    waves = [letter for letter in _WAVES if letter in wave]
    figure = style.new_figure(3 + 4.5 * len(waves))
    panels = figure.subplots(1, len(waves), squeeze=False, sharey=True)[0]
    size = float(np.clip(500 / np.sqrt(len(period)), 2, 16))
    for axes, letter in zip(panels, waves, strict=True):
        own = wave == letter
        points = axes.scatter(
            period[own], velocity[own], size, distance[own], linewidths=0, rasterized=True
        )
        points.set_clim(0.99 * distance.min(), 1.01 * distance.max())
        _draw_median(axes, period[own & (mode == 0)], velocity[own & (mode == 0)])
        axes.set(xlabel=style.LABELS["period"], title=f"{_WAVES[letter]}: {own.sum():,} picks")
        axes.grid(alpha=0.25)
        style.log_axis(axes)
        style.add_legend(axes)
    panels[0].set_ylabel(style.LABELS[kind])
    figure.colorbar(points, ax=panels, label=style.LABELS["distance"])
    return figure
