"""Tell the lines of a table apart: column names, comments, rows and titles."""

import re
from typing import NamedTuple

from surfwave.errors import MalformedInput
from surfwave.formats.text import SPREADSHEET_ERROR, is_number, split_cells

# Without the usual `#` and tabs, a line names columns only if it has one of these.
_KEY_COLUMNS = frozenset({"period_s", "depth_km", "dist_km", "phase_kms", "group_kms", "freq_hz"})
_SHORT_NAMES = frozenset({"model", "id", "event", "wave", "mode", "snr", "amplitude"})
_NAME = re.compile(r"[a-z][a-z0-9_]*")
_GUARDED = re.compile(r"'[-=+@#]")
_CURVE_NAMES = _SHORT_NAMES | {"period_s", "phase_kms", "group_kms", "gamma_perkm", "err_kms"}

# A quick sieve for lines that may name a curve's columns, or as in "#rayleigh 0" its mode.
MAY_NAME_CURVE = re.compile(
    r"(?i)per|freq|wave.?l|lambda|\u03bb|hz|m/s|rayleigh|love|(?<![a-z])[tf](?![a-z])"
)


class Header(NamedTuple):
    """Column names, and what separates the cells under them: None for blanks."""

    names: list[str]
    separator: str | None
    headings: tuple[str, ...] = ()
    """The names as they are spelled."""


def plain_name(cell: str, position: int) -> str:
    """Spell "Phase (km/s)" as phase_kms. A column with no name, like an index, gets a number."""
    words = re.findall(r"\w+", cell.lower().replace("km/s", "kms").replace("1/km", "perkm"))
    return "_".join(words) or f"unnamed_{position}"


def header_of(line: str) -> Header | None:
    """Return the names and the separator if the line names columns."""
    commented = line.lstrip(' "').startswith("#")
    line = line.replace("#", "", commented).strip(" ")
    separator = next((mark for mark in "\t;," if mark in line.rstrip("\t;,")), None)
    cells = split_cells(line.rstrip("\t;, "), separator)
    if not cells or any(map(is_number, cells)):
        return None
    names = [plain_name(cell, position) for position, cell in enumerate(cells, 1)]
    plain = all(_NAME.fullmatch(cell.lower()) for cell in cells)
    if commented and separator == "\t" and plain:
        return Header(names, separator, tuple(cells))
    if not _KEY_COLUMNS.intersection(names):
        return None
    # A remark may mention a column, so a line of words must be mostly names that we could write.
    ours = sum(name in _SHORT_NAMES or "_" in c for name, c in zip(names, cells, strict=True))
    if separator is None:
        return Header(names, None, tuple(cells)) if plain and 2 * ours > len(names) else None
    prose = commented and separator != "\t" and not (plain and 2 * ours > len(names))
    return None if prose else Header(names, separator, tuple(cells))


def is_ours(header: Header) -> bool:
    """Whether the names need no translating: they are a curve's usual ones, or a command's."""
    names = set(header.names)
    if tuple(header.names) != header.headings or "freq_hz" in names:
        return False
    mapped = {"lat", "lon"} <= names and not names.isdisjoint({"phase_kms", "group_kms"})
    computed = ("model" in names or mapped) and not re.search(
        "err|sig|std|unc|dev", " ".join(names)
    )
    written = {"wave", "period_s"} <= names and (computed or "err_kms" in names) and "mode" in names
    return written or names <= _CURVE_NAMES or not any(map(MAY_NAME_CURVE.search, names))


def is_comment(line: str) -> bool:
    """Whether a line is blank or a remark. A spreadsheet's #N/A may open a row."""
    if SPREADSHEET_ERROR.match(line):
        return False
    return not line.strip(' \t",;\xa0') or line.lstrip(' \t"').startswith("#")


def row_cells(line: str, header: Header) -> list[str]:
    """Split a row into as many cells as there are names."""
    size = len(header.names)
    if '"' not in line and (remark := re.search(r"\s#", line)):
        before = split_cells(line[: remark.start()].rstrip(" "), header.separator)
        if len(before) >= size:  # else it is a cell, like #N/A
            line = line[: remark.start()]
    cells = split_cells(line, header.separator)
    if len(cells) == 1 and size > 1:
        cells = cells[0].split()  # awk writes blanks
    if len(cells) < size or any(cells[size:]):
        raise MalformedInput(f"{len(cells)} values in {size} columns")
    return [cell[1:] if _GUARDED.match(cell) else cell for cell in cells[:size]]


def is_row(line: str, header: Header | None, named: object = False) -> bool:
    """Whether a line holds data, and is not just a title. ``named``: names may stand above it."""
    if named and sum(map(is_number, re.split(r'[\s,;|"]+', line))) > 1:
        return True
    words = [word for word in re.split(r'[\s;"]+|,(?!\d+(?:[\s;"]|$))', line) if word]
    numbers = sum(map(is_number, words))
    if numbers > len(words) / 2 or (numbers > 2 and numbers >= len(words) / 3):
        return True
    try:
        cells = row_cells(line, header) if header else []
    except MalformedInput:
        return False
    separated = header and (header.separator or " ") in line
    return sum(map(is_number, cells)) > (0 if separated else 1)
