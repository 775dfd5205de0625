"""The tables of sw-disp --leaky --map: the approximate methods' functions under the curves."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from surfwave.curve import Curve
from surfwave.errors import MalformedInput
from surfwave.formats.curves import curves_of
from surfwave.formats.tables import Table
from surfwave.plots.leaky_map import Chart, map_figure

_MAX_CHARTS = 6


def matches(table: Table) -> bool:
    """Whether the table is a map."""
    return "trial_kms" in table and "period_function" in table


def figure(tables: list[Table]) -> Figure:
    """Draw each model and wave type with its curves, and with any that belong to no map."""
    curves = [c for c in curves_of(t for t in tables if not matches(t)) if c.kind == "phase"]
    charts = [chart for table in filter(matches, tables) for chart in _charts(table, curves)]
    if len(charts) > _MAX_CHARTS:
        raise MalformedInput(f"{len(charts)} maps are too many for a figure; keep {_MAX_CHARTS}")
    return map_figure(charts)


def _charts(table: Table, curves: list[Curve]) -> Iterator[Chart]:
    models, waves = np.array(table.text("model", "")), np.array(table.text("wave", "R"))
    names = ("period_s", "trial_kms", "period_function", "response")
    columns = np.array([table.numbers(name) for name in names])
    if not (valid := ((columns[:2] > 0) & (columns[:2] < np.inf)).all(axis=0)).all():
        raise table.fault(int(valid.argmin()), "the period and the velocity must be positive")
    for model, wave in dict.fromkeys(zip(models, waves, strict=True)):
        own = columns[:, (models == model) & (waves == wave)]
        (period, row), (velocity, column) = (np.unique(x, return_inverse=True) for x in own[:2])
        if len(period) * len(velocity) > 100 * len(row):
            raise MalformedInput(f"{table.source}: the map's periods and velocities form no grid")
        grids = np.full((2, len(period), len(velocity)), np.nan)
        grids[:, row, column] = own[2:]
        others = set(models) - {model}
        over = [c for c in curves if c.wave in (wave, None) and c.name.split(" ")[0] not in others]
        yield Chart(f"{model} {wave}".strip(), period, velocity, grids[0], grids[1], over)
