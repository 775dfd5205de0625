"""How `sw-plot` draws each special kind of table. Any other table is drawn as curves.

A module here has ``matches(table) -> bool``, which goes by the table's columns, and
``figure(tables) -> Figure``, which is given all the tables of the input.
"""

import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING

from surfwave.errors import MalformedInput
from surfwave.formats.curves import curves_of
from surfwave.formats.tables import Table
from surfwave.plots.curves import curves_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def tables_figure(tables: list[Table]) -> "Figure":
    """Draw tables in the way that their columns call for."""
    filled = [table for table in tables if len(table)]
    for module in pkgutil.iter_modules(__path__):
        view = import_module(f"{__name__}.{module.name}")
        if any(map(view.matches, filled)):
            figure: Figure = view.figure(filled)
            return figure
    if curves := curves_of(filled):
        return curves_figure(curves)
    raise MalformedInput(f"{tables[0].source}: the table has no rows to draw")
