"""The table of sw-modes: displacement against depth, each mode scaled to its own peak."""

import numpy as np
from matplotlib.figure import Figure

from surfwave.formats.tables import Table
from surfwave.formats.tables.profiles import depth_runs
from surfwave.plots.profiles import Profile, profiles_figure

_LABELS = {"ur": "Radial motion", "uz": "Vertical motion", "ut": "Transverse motion"}


def matches(table: Table) -> bool:
    """Whether the table holds eigenfunctions."""
    return "amp_factor" in table


def figure(tables: list[Table]) -> Figure:
    """Draw a panel for each component."""
    panels: dict[str, list[Profile]] = {}
    for table in filter(matches, tables):
        depth = table.numbers("depth_km")
        columns = {label: table.numbers(name, np.nan) for name, label in _LABELS.items()}
        for label, rows in depth_runs(table):
            own = {name: u[rows] for name, u in columns.items() if np.isfinite(u[rows]).any()}
            peak = max((abs(u).max() for u in own.values()), default=0) or 1.0
            for name, u in own.items():
                panels.setdefault(name, []).append(Profile(label, depth[rows], u / peak))
    return profiles_figure(panels)
