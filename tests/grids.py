"""Small 3-D models, maps and tables of paths, and a ray tracer that shares no code with ours."""

import numpy as np
from scipy.io import netcdf_file

from surfwave import Cells, Observations, VelocityMap

RADIUS = 6371.0


def text(rows, heading=""):
    """Rows of cells as lines, under any heading."""
    return "".join(
        "\t".join(map(str, row)) + "\n" for row in [heading.split()][: bool(heading)] + list(rows)
    )


def path_table(ends, velocity=3.0, period=20, kind="phase", **more):
    columns = np.broadcast_arrays(period, velocity, *np.transpose(ends), *more.values())
    heading = f"wave mode period_s {kind}_kms evla evlo stla stlo {' '.join(more)}"
    return text((("R", 0, *row) for row in zip(*columns, strict=True)), heading)


def grid_table(profile, lats, lons):
    """``profile(lat, lon)`` gives the rows of depth, Vp, Vs and density under a point."""
    rows = ((lat, lon, *node) for lat in lats for lon in lons for node in profile(lat, lon))
    return text(rows, "lat lon depth vp vs rho")


def nodes_of(model):
    """The top and the bottom of each layer, as rows of depth, Vp, Vs and density."""
    layer = np.arange(len(model)).repeat(2)[:-1]
    depth = model.tops.repeat(2)[1:]
    return np.column_stack([depth, model.vp[layer], model.vs[layer], model.density[layer]])


def write_emc(path, depth, lat, lon, attributes=None, order=(0, 1, 2), **variables):
    """Write variables that broadcast to (depth, latitude, longitude), with 99999 for NaN."""
    axes = {"depth": depth, "latitude": lat, "longitude": lon}
    with netcdf_file(path, "w") as file:
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f", (name,))[:] = values
        for name, values in variables.items():
            made = file.createVariable(name, "f", [list(axes)[i] for i in order])
            whole = np.broadcast_to(values, (len(depth), len(lat), len(lon)))
            made[:] = np.nan_to_num(whole, nan=99999).transpose(order)
            made.missing_value = np.float32(99999)
        for name, own in (attributes or {}).items():
            for key, value in own.items():
                setattr(file.variables[name], key, value)
    return path


def map_of(velocity, lats, lons, period=20.0, **columns):
    lat, lon = (own.ravel() for own in np.meshgrid(lats, lons, indexing="ij"))
    return VelocityMap(Cells.around(lat, lon), velocity(lat, lon), period, "phase", columns=columns)


def observations(velocity, error=np.nan, period=20.0):
    wave, mode, kind, *rest = np.broadcast_arrays(
        "R", 0, "phase", period, velocity, error, np.nan, ""
    )
    return Observations(wave, mode, kind, *rest)


def along(ends, count, major=False):
    """Return lat, lon and azimuth in degrees at the middles of equal steps, and the arc in km.

    This is the navigator's spherical trigonometry.
    """
    lat1, lon1, lat2, lon2 = (own[:, None] for own in np.radians(np.atleast_2d(ends)).T)
    east = np.cos(lat2) * np.sin(lon2 - lon1)
    north = np.cos(lat1) * np.sin(lat2) - np.sin(lat1) * np.cos(lat2) * np.cos(lon2 - lon1)
    up = np.sin(lat1) * np.sin(lat2) + np.cos(lat1) * np.cos(lat2) * np.cos(lon2 - lon1)
    course, arc = np.arctan2(east, north), np.arctan2(np.hypot(east, north), up) - 2 * np.pi * major
    step = arc * (np.arange(count) + 0.5) / count
    sine = np.sin(lat1) * np.cos(step) + np.cos(lat1) * np.sin(step) * np.cos(course)
    turn = np.arctan2(
        np.sin(course) * np.sin(step),
        np.cos(lat1) * np.cos(step) - np.sin(lat1) * np.sin(step) * np.cos(course),
    )
    heading = np.arctan2(
        np.sin(course) * np.cos(lat1),
        np.cos(lat1) * np.cos(step) * np.cos(course) - np.sin(lat1) * np.sin(step),
    )
    return *np.degrees([np.arcsin(sine.clip(-1, 1)), lon1 + turn, heading]), RADIUS * abs(arc[:, 0])


def random_ends(count, seed=0):
    """Pairs of points anywhere on the sphere."""
    random = np.random.default_rng(seed)
    lat, lon = (
        np.degrees(np.arcsin(random.uniform(-1, 1, (2, count)))),
        random.uniform(-180, 360, (2, count)),
    )
    return np.column_stack([lat[0], lon[0], lat[1], lon[1]])


def network(stations, south, west, size, seed=0):
    """All pairs of some stations in a square of a size in degrees."""
    points = np.random.default_rng(seed).uniform(0, size, (stations, 2)) + np.array([south, west])
    first, second = np.triu_indices(stations, 1)
    return np.hstack([points[first], points[second]])
