"""3-D models in the netCDF convention of the EarthScope Earth Model Collaboration (EMC)."""

from collections.abc import Mapping

import numpy as np

from surfwave.earth.grid import GridModel
from surfwave.earth.model import EARTH_RADIUS
from surfwave.errors import MalformedInput, SurfwaveError
from surfwave.formats.grids.netcdf import Variable, coordinate, encode_netcdf, plan_of
from surfwave.formats.grids.quantities import model_values, quantity_of

_UNITS = {"rho": "g.cm-3", "frefp": "Hz", "frefs": "Hz"}


def depth_axis(variables: Mapping[str, Variable]) -> Variable | None:
    """Return the depth axis, which a file of maps lacks."""
    return coordinate(variables, "depth", "z")


def parse_emc(variables: Mapping[str, Variable], name: str, relation: str | None) -> GridModel:
    """Return the model that a file's variables give."""
    axis, plan = depth_axis(variables), plan_of(variables)
    if axis is None:
        raise MalformedInput("it has no depth axis, so it is not a 3-D model")
    depth = -axis.values if axis.text("positive") == "up" else axis.values
    if axis.text("units") in ("m", "meter", "meters", "metre", "metres"):
        depth = depth / 1000
    if not (abs(depth) <= EARTH_RADIUS).all():
        raise MalformedInput("its depths are missing, or are in metres and do not say so")
    order = np.arange(len(depth))[:: 1 if depth[0] <= depth[-1] else -1]
    if (np.diff(depth[order]) < 0).any():
        raise MalformedInput("its depths are out of order")
    given = {}
    for key, own in variables.items():
        values = plan.by_cell(own, axis.dimensions[0])
        if values is None or "%" in own.text("units") or "percent" in own.text("units"):
            continue
        if quantity := quantity_of(key):
            given[quantity] = values[:, order]
        elif key == "v" and "shear" in own.text("long_name"):
            given.setdefault("vs", values[:, order])
    spherical = axis.text("geometry") != "flat"
    return GridModel(plan.cells, depth[order], model_values(given, relation, name), name, spherical)


def encode_emc(grid: GridModel) -> bytes:
    """Return the file of a model whose columns share their depths."""
    if grid.depth.ndim != 1 or grid.below:
        raise SurfwaveError(
            "only a single grid, with the same depths in all columns, can be written"
        )
    names = {"density": "rho"} | ({"vs": "vsv", "vp": "vpv"} if "vsh" in grid.values else {})
    fields = {}
    for key, values in grid.values.items():
        name = names.get(key, key)
        units = "km.s-1" if name[0] == "v" else _UNITS.get(name, "1")
        labels = {"long_name": name.capitalize(), "display_name": name.capitalize(), "units": units}
        fields[name] = Variable(("depth",), np.where(np.isinf(values), 0, values).T, labels)
    fields |= {name: Variable((), values, {}) for name, values in grid.columns.items()}
    about = {"long_name": "depth below earth surface", "units": "km", "positive": "down"}
    about["geometry"] = "spherical" if grid.spherical else "flat"
    axis = Variable(("depth",), grid.depth, about)
    lat, lon, _ = grid.cells.raster
    extent = {
        f"geospatial_{name}_{end.__name__}": f"{end(values):g}"
        for name, values in (("lat", lat.centres), ("lon", lon.centres), ("vertical", grid.depth))
        for end in (min, max)
    }
    return encode_netcdf(grid.cells, axis, fields, title=grid.name, id=grid.name, **extent)
