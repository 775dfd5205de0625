"""Maps of velocity, paths coloured by their residuals, and vertical sections of 3-D models."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from surfwave.arrays import FloatArray
from surfwave.earth.grid import GridModel
from surfwave.earth.maps import ANISOTROPY, VelocityMap
from surfwave.earth.paths import Paths
from surfwave.errors import SurfwaveError, warn
from surfwave.plots import style
from surfwave.plots.coast import coastlines

MAX_PANELS = 12

# Slow is red, as is usual. Grey, which is not on that scale, is where nothing is known.
_SPEEDS, _UNKNOWN = "RdYlBu", "0.85"

# No more paths than this are drawn, and about so many bars of anisotropy across a map.
_MAX_PATHS, _BARS = 20_000, 22

# A section is sampled at this many points, and by default ends at this depth in km or above.
_SAMPLES, _DEPTH = 400, 200.0

Region = tuple[float, float, float, float]


def _aspect(region: Region) -> float:
    """How much longer a degree of latitude is drawn than one of longitude."""
    south, north, west, east = region
    return 1.0 if east - west > 180 else 1 / math.cos(math.radians((south + north) / 2))


def _panels(count: int, region: Region) -> tuple[Figure, list[Axes]]:
    south, north, west, east = region
    shape = float(np.clip(_aspect(region) * (north - south) / (east - west), 0.3, 1.5))
    columns = min(count, 2 if shape < 0.7 or count == 4 else 3)
    rows, width = math.ceil(count / columns), 7.0 if count == 1 else 5.2
    figure = style.new_figure(width * columns, rows * ((width - 2.0) * shape + 0.8))
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _frame(axes: Axes, region: Region, title: str) -> None:
    south, north, west, east = region
    shores = coastlines(south, north, east - west)
    laps = range(math.floor((west + 180) / 360), math.ceil((east + 180) / 360))
    lines = [line + np.array([360 * lap, 0]) for lap in laps for line in shores]
    axes.add_collection(LineCollection(lines, colors="0.1", linewidths=0.5), autolim=False)
    axes.set(xlim=(west, east), ylim=(south, north), aspect=_aspect(region), title=title)
    axes.set_facecolor(_UNKNOWN)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 3, 5, 6, 10]))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: _degrees(180 - (180 - x) % 360, "EW"))
    )
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _degrees(y, "NS")))


def _degrees(value: float, sides: str) -> str:
    value = round(float(value), 6)
    return f"{abs(value):g}\N{DEGREE SIGN}" + sides[int(value < 0)] * (value % 180 != 0)


def _scale(values: FloatArray) -> Normalize:
    """Leave out the most extreme values, and span at least 0.2%, so that uniform looks uniform."""
    low, high = np.nanpercentile(values, [1, 99]) if np.isfinite(values).any() else (0, 1)
    pad = max(1e-3 * abs(high) - (high - low) / 2, 0)
    return Normalize(low - pad, high + pad)


def _colour_bar(axes: Axes, drawn: Any, label: str) -> None:
    place = axes.inset_axes((1.03, 0, 0.035, 1))
    axes.figure.colorbar(drawn, cax=place, label=label, extend="both")


def _region(own: VelocityMap) -> Region:
    lat, lon, _ = own.cells.raster
    return max(lat.edges[0], -90), min(lat.edges[-1], 90), lon.edges[0], lon.edges[-1]


def _draw_cells(axes: Axes, own: VelocityMap, values: FloatArray, **look: Any) -> Any:
    lat, lon, owner = own.cells.raster
    image = np.append(values, np.nan)[owner]
    extent = (lon.edges[0], lon.edges[-1], lat.edges[0], lat.edges[-1])
    return axes.imshow(image, origin="lower", extent=extent, interpolation="nearest", **look)


def _draw_anisotropy(axes: Axes, own: VelocityMap) -> str:
    """Draw bars along the fast directions, and return what the longest stands for."""
    lat, lon, owner = own.cells.raster
    every = math.ceil(max(lat.size, lon.size) / _BARS)
    some = np.s_[every // 2 :: every]
    size, fast = (np.append(own.columns[name], np.nan)[owner[some, some]] for name in ANISOTROPY)
    if not (longest := np.nanmax(size, initial=0)):
        return ""
    x, y, turn = lon.centres[some], lat.centres[some], np.radians(fast)
    bars: dict[str, Any] = {"headaxislength": 0, "headlength": 0, "headwidth": 1, "width": 0.004}
    scale = longest / (every * lon.step)
    east, north = size * np.sin(turn), size * np.cos(turn)
    axes.quiver(x, y, east, north, pivot="middle", scale=scale, scale_units="x", **bars)
    return f"\nfast directions, up to {longest:.2g}%"


def maps_figure(maps: Sequence[VelocityMap], column: str | None = None) -> Figure:
    """Draw a panel for each map: its velocity, or another of its columns."""
    if len(maps) > MAX_PANELS:
        warn(f"only the first {MAX_PANELS} of {len(maps)} maps are drawn; choose with sw-map")
    maps = sorted(maps[:MAX_PANELS], key=lambda own: (own.wave == "L", own.mode, own.kind))
    if column and not all(column in own.columns for own in maps):
        raise SurfwaveError(f"the maps have no column {column}")
    figure, panels = _panels(len(maps), _region(maps[0]))
    for axes, own in zip(panels, maps, strict=True):
        title = str(own)
        if column:
            values = np.where(np.isfinite(own.columns[column]), own.columns[column], np.nan)
            drawn = _draw_cells(axes, own, values, cmap=style.IMAGE_COLOURS, norm=_scale(values))
        else:
            scale = _scale(own.columns.get("input_kms", own.velocity))
            drawn = _draw_cells(axes, own, own.velocity, cmap=_SPEEDS, norm=scale)
            title += _draw_anisotropy(axes, own) if set(ANISOTROPY) <= set(own.columns) else ""
        _colour_bar(axes, drawn, column or style.LABELS[own.kind])
        _frame(axes, _region(own), title)
    return figure


def _path_lines(paths: Paths, west: float) -> FloatArray:
    """Return (path, point, longitude and latitude), broken where a path leaves the frame."""
    lat, lon = paths.points(int(np.clip(abs(paths.length).max() / 100, 2, 120)))
    lon = (lon - west) % 360 + west
    lon[:, 1:][abs(np.diff(lon)) > 180] = np.nan
    return np.stack([lon, lat], axis=-1)


def paths_figure(panels: Mapping[str, tuple[Paths, FloatArray, str]]) -> Figure:
    """Draw a panel for each title: its paths, coloured by values that have a label.

    Values of both signs are residuals, and the largest are drawn last.
    """
    if len(panels) > MAX_PANELS:
        warn(f"only the first {MAX_PANELS} of {len(panels)} sets of paths are drawn")
    regions = {title: _padded(own[0].region()) for title, own in list(panels.items())[:MAX_PANELS]}
    figure, places = _panels(len(regions), next(iter(regions.values())))
    for axes, (title, region) in zip(places, regions.items(), strict=True):
        paths, values, label = panels[title]
        scale, middle = _scale(values), float(np.median(values))
        if "%" in label:
            largest = float(np.percentile(abs(values), 95)) or 1.0
            scale, middle = Normalize(-largest, largest), 0
        shown = np.argsort(abs(values - middle))[:: math.ceil(len(values) / _MAX_PATHS)]
        lines = LineCollection(
            list(_path_lines(paths.subset(shown), region[2])),
            array=values[shown],
            cmap=_SPEEDS,
            norm=scale,
            linewidths=float(np.clip(25 / np.sqrt(len(shown)), 0.3, 1.8)),
            rasterized=len(shown) > 2000,
        )
        axes.add_collection(lines)
        _colour_bar(axes, lines, label)
        count = f"{len(shown):,} of " * (len(shown) < len(values)) + f"{len(values):,} paths"
        _frame(axes, region, f"{title}, {count}")
    return figure


def _padded(region: Region) -> Region:
    south, north, west, east = region
    pad = 0.04 * max(north - south, east - west, 1e-3)
    wider = min(pad, (360 - (east - west)) / 2)
    return max(south - pad, -90), min(north + pad, 90), west - wider, east + wider


def section_figure(
    grid: GridModel, ends: Sequence[float] | None = None, depth: float | None = None
) -> Figure:
    """Draw Vs down to a depth in km, between two points or else along the middle of the grid."""
    if ends is None:
        lat, lon, _ = grid.cells.raster
        middle, west = lat.centres[lat.size // 2], lon.centres[0]
        ends = (middle, west, middle, min(lon.centres[-1], west + 179))
        ends = ends if lon.size > 1 else (lat.centres[0], west, lat.centres[-1], west)
    line = Paths.between(*ends)  # type: ignore[arg-type]
    if line.undefined[0] or line.length[0] < 1e-4:
        raise SurfwaveError("the ends of a section must differ, and not be antipodes")
    depth = depth or min(1.15 * grid.bottom, _DEPTH) or _DEPTH
    north, east = (own[0, 1::2] for own in line.points(2 * _SAMPLES + 1))
    edges, surface = np.linspace(0, line.length[0], _SAMPLES + 1), grid.surface(north, east)
    boxes, speeds = [], []
    for points, models in grid.models_under(north, east):
        tops = models.tops + surface[points, None]
        bottoms = np.column_stack([tops[:, 1:], np.full(len(points), depth)])
        row, layer = np.nonzero(tops < depth)
        x = edges[points[row, None] + np.array([0, 1, 1, 0], int)]
        boxes.append(np.stack([x, np.array([tops, tops, bottoms, bottoms])[:, row, layer].T], -1))
        speeds.append(models.vs[row, layer])
    if not boxes:
        raise SurfwaveError(f"the section does not cross {grid.name}; its ends are LAT/LON/LAT/LON")
    vs, corners = np.concatenate(speeds), np.concatenate(boxes)
    vs[vs == 0] = np.nan
    seen = np.ptp(corners[..., 1].clip(max=depth), axis=1) * np.isfinite(vs)
    limits = np.percentile(np.nan_to_num(vs), [2, 99.5], weights=seen, method="inverted_cdf")
    figure = style.new_figure(9, 4)
    axes = figure.add_subplot(facecolor=_UNKNOWN)
    drawn = PolyCollection(
        list(corners), array=vs, cmap=_SPEEDS, antialiased=False, rasterized=True
    )
    drawn.set(clim=tuple(limits), cmap=drawn.get_cmap().with_extremes(bad="white"))
    axes.add_collection(drawn)
    _colour_bar(axes, drawn, "Vs (km/s)")
    axes.set(xlim=edges[[0, -1]], ylim=(depth, min(corners[..., 1].min(), 0)))
    axes.set(xlabel=style.LABELS["distance"], ylabel=style.LABELS["depth"])
    axes.set_title("{} from {:g}/{:g} to {:g}/{:g}".format(grid.name, *ends))
    return figure
