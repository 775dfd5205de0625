"""CRUST1.0 (Laske et al. 2013): four files of nine layers for each cell of one degree."""

from pathlib import Path

import numpy as np

from surfwave.arrays import FloatArray
from surfwave.earth.cells import Axis, Cells
from surfwave.earth.grid import GridModel
from surfwave.errors import MalformedInput
from surfwave.formats.files import naming, open_source
from surfwave.formats.grids.points import read_number_rows

_ROWS, _COLUMNS, _LAYERS = 180, 360, 9

# The ninth layer, Pn and Sn, has no bottom. Over a 1-D model it is given that of PREM's lid, in km.
_LID = 80.0


def _read(folder: Path, ending: str) -> FloatArray:
    """Return a file's values as (cell, layer), from the south-west."""
    names = (folder / f"crust1.{ending}{packed}" for packed in ("", ".gz"))
    if (path := next((name for name in names if name.exists()), None)) is None:
        raise MalformedInput(f"{folder}: no crust1.{ending} in this folder, as CRUST1.0 would have")
    with open_source(path) as source, naming(source):
        values = read_number_rows(source, "CRUST1.0").values
        if values.shape != (_ROWS * _COLUMNS, _LAYERS):
            cause = "is truncated" if len(values) < _ROWS * _COLUMNS else "is not CRUST1.0's"
            raise MalformedInput(
                f"the file {cause}: it has {len(values):,} rows of {values.shape[1]} numbers, "
                f"not {_ROWS * _COLUMNS:,} of {_LAYERS}"
            )
    return values.reshape(_ROWS, _COLUMNS, _LAYERS)[::-1].reshape(-1, _LAYERS)


def read_crust1(folder: Path) -> GridModel:
    """Read water, ice, three sediments, three crustal layers and the top of the mantle."""
    tops = np.maximum.accumulate(-_read(folder, "bnds"), axis=1)
    node = np.arange(2 * _LAYERS - 1)  # the top and the bottom of each layer
    values = {
        name: _read(folder, ending)[:, node // 2]
        for name, ending in (("vp", "vp"), ("vs", "vs"), ("density", "rho"))
    }
    cells = Cells.regular(Axis(-89.5, 1, _ROWS), Axis(-179.5, 1, _COLUMNS))
    return GridModel(cells, tops[:, (node + 1) // 2], values, "crust1.0", lid=_LID)
