"""Text with a row of numbers for each point: published maps, and 3-D models as tables."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import compress
from typing import NamedTuple

import numpy as np

from surfwave.arrays import FloatArray, IntArray
from surfwave.earth.cells import Cells, check_coordinates
from surfwave.earth.grid import GridModel
from surfwave.earth.model import EARTH_RADIUS
from surfwave.errors import MalformedInput, located
from surfwave.formats.files import InputFile
from surfwave.formats.grid_signatures import heading_names, is_data, point_name, words_of
from surfwave.formats.grids.quantities import model_values, quantity_of
from surfwave.formats.text import (
    MISSING,
    SPREADSHEET_ERROR,
    is_number,
    numbered_lines,
    numeric_fields,
    parse_number,
)

# Numbers that files put in place of a missing value.
_FILLS = (9999, 99999, 999999, -999, -9999, -99999, -12345)


class NumberRows(NamedTuple):
    """Rows of numbers as (row, column), and the lines of text that stand above them."""

    values: FloatArray
    captions: list[str]

    def named(self, columns: Sequence[str], unnamed: Sequence[str]) -> dict[str, FloatArray]:
        """Return the columns under the names given, else those of a heading, else ``unnamed``."""
        headings = (names for line in self.captions[::-1] if (names := heading_names(line)))
        names = [point_name(name) for name in columns] or next(headings, list(unnamed))
        if len(names) != self.values.shape[1]:
            raise MalformedInput(
                f"the rows have {self.values.shape[1]} numbers, not those of `{' '.join(names)}`; "
                "name the columns in a heading or with --columns"
            )
        if not {"lat", "lon"} <= set(names):
            raise MalformedInput("no columns are called lat and lon")
        return dict(zip(names, self.values.T, strict=True))


def read_number_rows(source: InputFile, expected: str) -> NumberRows:
    """Read rows that all have the same count of cells. A column that is all words becomes NaN."""
    captions: list[str] = []
    rows: list[tuple[int, str]] = []
    for number, line in numbered_lines(source, expected):
        if not (rows or is_data(line)):
            captions.append(line)
        elif line.lstrip(' \t",;')[:1] not in "#%!>" or SPREADSHEET_ERROR.match(line):
            rows.append((number, line))
    if spoilt := [line for line in captions if SPREADSHEET_ERROR.match(line)]:
        raise MalformedInput(f"{words_of(spoilt[0])[0]!r} is not a number")
    if not rows:
        raise MalformedInput(f"no rows of numbers, where {expected} was expected")
    with suppress(ValueError):
        values = np.loadtxt([line for _, line in rows], ndmin=2)
        if len(values) == len(rows):
            return NumberRows(values, captions)
    rows = [row for row in rows if row[1] not in captions]  # files joined with cat
    return NumberRows(_parsed(rows), captions)


def _parsed(rows: list[tuple[int, str]]) -> FloatArray:
    cells: list[list[str]] = []
    for number, line in rows:
        with located(f"line {number}"):
            cells.append(numeric_fields(line.replace("|", " ")))
            if len(cells[-1]) != len(cells[0]):
                cause = ": the file is truncated" if number == rows[-1][0] else ""
                raise MalformedInput(f"{len(cells[-1])} of {len(cells[0])} numbers{cause}")
    numeric = [any(map(is_number, column)) for column in zip(*cells, strict=True)]
    values = np.full((len(cells), len(numeric)), np.nan)
    for (number, _), row, own in zip(rows, cells, values, strict=True):
        with located(f"line {number}"):
            own[numeric] = [
                np.nan if cell.lower() in MISSING else parse_number(cell)
                for cell in compress(row, numeric)
            ]
    return values


def without_fills(values: FloatArray) -> FloatArray:
    """Replace the usual fill values by NaN."""
    return np.where(np.isin(values, _FILLS), np.nan, values)


def distinct_points(lat: FloatArray, lon: FloatArray) -> tuple[IntArray, IntArray]:
    """Return the first row of each point, in the order of the rows, and the point of each row."""
    check_coordinates(lat, lon)
    _, first, point = np.unique(lat + 1j * lon, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[point]


def parse_grid_table(
    rows: NumberRows, name: str, relation: str | None, columns: Sequence[str]
) -> GridModel:
    """Return the model of rows of lat, lon, depth and Vs, in any order of rows."""
    table = rows.named(columns, ("lat", "lon", "depth", "vs"))
    units = {"depth": 1, "depth_km": 1, "depth_m": 1000}
    depth = next((table[key] / size for key, size in units.items() if key in table), None)
    if depth is None:
        raise MalformedInput("no column is called depth, depth_km or depth_m")
    if not (abs(depth) <= EARTH_RADIUS).all():
        raise MalformedInput("a depth is missing, or is in metres; then call the column depth_m")
    if depth.max() <= 0:
        raise MalformedInput("no depth is positive; depth counts downwards")
    first, cell = distinct_points(table["lat"], table["lon"])
    # At an interface, the upper side is the row that comes first, unless the rows go upwards.
    rising = 1 if depth[cell == 0][0] <= depth[cell == 0][-1] else -1
    order = np.lexsort((rising * np.arange(len(depth)), depth, cell))
    counts = np.bincount(cell)
    _check_complete(cell, counts)
    nodes = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
    place = order[(counts.cumsum() - counts)[:, None] + nodes]
    given = {q: without_fills(own)[place] for key, own in table.items() if (q := quantity_of(key))}
    depth = depth[place]
    return GridModel(
        Cells.around(table["lat"][first], table["lon"][first]),
        depth[0] if (depth == depth[0]).all() else depth,
        model_values(given, relation, name),
        name,
    )


def _check_complete(cell: IntArray, counts: IntArray) -> None:
    """Refuse a table whose columns are alike but for those that its last rows would complete."""
    short = np.flatnonzero(counts < counts.max())
    if len(short) and np.ptp(counts[short]) == 0 and (np.diff(short) == 1).all():
        by_column = short[0] == cell[-1] == len(counts) - 1
        by_depth = short[0] == cell[-1] + 1 and short[-1] == len(counts) - 1
        if (by_column or by_depth) and len(counts) > 2:
            raise MalformedInput(
                f"the table is truncated: the last {len(short):,} of {len(counts):,} points have "
                f"{counts[-1]} depths, and the others {counts.max()}"
            )
