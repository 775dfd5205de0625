"""The table of sw-kernels: sensitivity per km against depth."""

from matplotlib.figure import Figure

from surfwave.formats.tables import Table
from surfwave.formats.tables.profiles import depth_runs
from surfwave.plots.profiles import Profile, profiles_figure, staircase

_LABELS = {
    "dc_dvs": "dc / dVs (1/km)",
    "dc_dvp": "dc / dVp (1/km)",
    "dc_drho": "dc / d density (cm3/g/s)",
    "du_dvs": "dU / dVs (1/km)",
}


def matches(table: Table) -> bool:
    """Whether the table holds kernels."""
    return "dc_dvs" in table or "dc_dvs_perkm" in table


def figure(tables: list[Table]) -> Figure:
    """Draw a panel for each parameter. The half-space has no thickness to divide by."""
    panels: dict[str, list[Profile]] = {label: [] for label in _LABELS.values()}
    for table in filter(matches, tables):
        depth, thickness = table.numbers("depth_km"), table.numbers("thickness_km")
        per_km = "dc_dvs_perkm" in table
        columns = {
            label: table.numbers(name + "_perkm" * per_km) for name, label in _LABELS.items()
        }
        for label, every_row in depth_runs(table):
            rows = every_row[thickness[every_row] > 0]
            bottom = (depth + thickness)[every_row[-1]]
            for name, values in columns.items():
                density = values[rows] / (1 if per_km else thickness[rows])
                panels[name].append(staircase(label, depth[rows], density, bottom))
    return profiles_figure(panels)
