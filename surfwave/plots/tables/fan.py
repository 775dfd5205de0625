"""The table of `sw-fan --response`."""

import numpy as np
from matplotlib.figure import Figure

from surfwave.formats.tables import Table
from surfwave.plots.fan import response_figure


def matches(table: Table) -> bool:
    """Tell whether a table holds gains against velocity."""
    return "gain_db" in table and "velocity_kms" in table


def figure(tables: list[Table]) -> Figure:
    """Draw the response for the first gather."""
    table = next(filter(matches, tables))
    events = np.array(table.text("event", ""))
    own = events == events[0]
    periods, row = np.unique(table.numbers("period_s")[own], return_inverse=True)
    velocities, column = np.unique(table.numbers("velocity_kms")[own], return_inverse=True)
    gain = np.full((len(periods), len(velocities)), np.nan)
    gain[row, column] = table.numbers("gain_db")[own]
    return response_figure(periods, velocities, gain)
