"""3-D models: CRUST1.0, netCDF in the EMC convention, and tables of lat, lon, depth and Vs."""

from collections.abc import Sequence
from pathlib import Path

from surfwave.arguments import takes
from surfwave.earth.grid import GridModel, a_grid
from surfwave.earth.model import Model
from surfwave.errors import MalformedInput
from surfwave.formats.files import STDIN, InputFile, PathLike, atomic_output, naming, open_source
from surfwave.formats.grid_signatures import crust1_folder, is_grid_table, is_netcdf, parts_of
from surfwave.formats.grids.crust1 import read_crust1
from surfwave.formats.grids.emc import encode_emc, parse_emc
from surfwave.formats.grids.netcdf import read_variables
from surfwave.formats.grids.points import parse_grid_table, read_number_rows
from surfwave.formats.models import model_path, only_model


def name_of(source: InputFile) -> str:
    """Return what tables and messages call the grid in a file."""
    stem = Path(source.name.removesuffix(".gz")).stem
    return "grid" if source.name == STDIN else "_".join(stem.split())


def grid_in(source: InputFile, relation: str | None, columns: Sequence[str]) -> GridModel:
    """Read an open netCDF file or table."""
    with naming(source):
        if is_netcdf(source.head):
            return parse_emc(read_variables(source), name_of(source), relation)
        rows = read_number_rows(source, "a 3-D model")
        return parse_grid_table(rows, name_of(source), relation, columns)


def read_part(
    name: str, relation: str | None, columns: Sequence[str] = (), first: bool = False
) -> GridModel | Model:
    """Read a grid or a layered model, whichever a name stands for."""
    if folder := crust1_folder(name):
        return read_crust1(folder)
    with open_source(model_path(name)) as source:
        if columns or is_netcdf(source.head) or is_grid_table(source.head, expected=first):
            return grid_in(source, relation, columns)
        return only_model(source)


def read_grid(
    path: PathLike, *below: PathLike, relation: str | None = None, columns: Sequence[str] = ()
) -> GridModel:
    """Read a 3-D model, and any others that continue it downwards. See `GridModel.over`.

    Parameters
    ----------
    path
        The folder of CRUST1.0, a netCDF file in the EarthScope EMC convention, or a table of
        ``lat lon depth vs`` in degrees, km and km/s. Names may be joined, as in "crust1.0+prem".
    below
        Further grids, and last perhaps a layered model.
    relation
        "brocher", "poisson" or "soil": how to get any missing Vp and density from Vs. By default
        the first, with a warning.
    columns
        Names for the columns of the first table, in place of its heading.

    Returns
    -------
    GridModel
    """
    first, *others = (part for name in (path, *below) for part in parts_of(name))
    top = read_part(first, relation, columns, first=True)
    if isinstance(top, Model):
        raise MalformedInput(
            f"{first} is a layered model, where a 3-D one was expected; a table needs the heading "
            "`lat lon depth vs`"
        )
    return top.over(*(read_part(name, relation) for name in others))


@takes(grid=a_grid)
def write_grid(grid: GridModel, path: PathLike) -> None:
    """Write a 3-D model as netCDF, in the EarthScope EMC convention.

    Parameters
    ----------
    grid, path
        The `GridModel`, and the file, which is replaced only once all is written.
    """
    with atomic_output(path) as stream:
        stream.write(encode_emc(grid))
