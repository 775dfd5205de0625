"""Quantities against depth: models, eigenfunctions and kernels."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from surfwave.arrays import FloatArray
from surfwave.earth.model import Model
from surfwave.plots import style

# More lines than this are an ensemble, and are drawn faintly in one colour.
_CROWD = 50


class Profile(NamedTuple):
    """A named line against depth in km."""

    label: str
    depth: FloatArray
    value: FloatArray


def staircase(label: str, tops: FloatArray, values: FloatArray, bottom: float) -> Profile:
    """Return the profile of a quantity that is constant in each layer, down to ``bottom`` km."""
    return Profile(label, np.append(tops, bottom).repeat(2)[1:-1], values.repeat(2))


def draw_profiles(axes: Axes, profiles: Sequence[Profile], order: Sequence[str]) -> None:
    """Draw profiles with depth downwards, each coloured by its label's place in ``order``."""
    for label, depth, value in profiles:
        if len(order) > _CROWD:
            axes.plot(value, depth, c=style.colour(0), lw=0.8, alpha=max(10 / len(order), 0.02))
        else:
            axes.plot(value, depth, c=style.colour(order.index(label)), lw=1.3, label=label)
    axes.yaxis.set_inverted(True)
    axes.margins(y=0)
    axes.locator_params("x", nbins=5)
    axes.grid(alpha=0.25)


def profiles_figure(panels: Mapping[str, Sequence[Profile]]) -> Figure:
    """Draw a panel for each axis label, side by side on one depth axis."""
    figure = style.new_figure(1.5 + 2.7 * len(panels), 5.5)
    row = figure.subplots(1, len(panels), squeeze=False, sharey=True)[0]
    order = list(dict.fromkeys(p.label for profiles in panels.values() for p in profiles))
    named: set[str] = set()
    for axes, (label, profiles) in zip(row, panels.items(), strict=True):
        draw_profiles(axes, profiles, order)
        axes.set_xlabel(label)
        if not named.issuperset(p.label for p in profiles):
            style.add_legend(axes)
            named.update(p.label for p in profiles)
    row[0].set_ylabel(style.LABELS["depth"])
    return figure


def models_figure(models: Sequence[Model]) -> Figure:
    """Draw Vs, Vp and density, with the horizontal speeds of an anisotropic model."""
    bottom = 1.15 * max(model.tops[-1] for model in models) or 1.0
    panels: dict[str, list[Profile]] = {"Vs (km/s)": [], "Vp (km/s)": [], "Density (g/cm3)": []}
    for model in models:
        pairs = ((model.vs, model.vsh), (model.vp, model.vph), (model.density, None))
        for profiles, (values, horizontal) in zip(panels.values(), pairs, strict=True):
            profiles.append(staircase(model.name, model.tops, values, bottom))
            if horizontal is not None:
                profiles.append(
                    staircase(f"{model.name}, horizontal", model.tops, horizontal, bottom)
                )
    return profiles_figure(panels)
