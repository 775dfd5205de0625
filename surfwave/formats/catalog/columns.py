"""The rows of a catalog in FDSN text or CSV, with its columns found by name."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from surfwave.errors import MalformedInput, located
from surfwave.formats.dates import DateOrder
from surfwave.formats.files import InputFile
from surfwave.formats.text import SPREADSHEET_ERROR, is_number, numbered_lines, split_cells

_ALIASES = {
    "id": "id eventid evid publicid eventname event name",
    "time": "time origintime datetime dateandtime origin otime eventtime timestamp isotime",
    "date": "date origindate eventdate",
    "latitude": "latitude lat evla",
    "longitude": "longitude lon long lng evlo",
    "magnitude": "magnitude mag mw ms mb ml",
    "year": "year yr yyyy",
    "month": "month mo",
    "day": "day dy dd",
    "hour": "hour hr hh",
    "minute": "minute min mi",
    "second": "second seconds sec ss",
}
_PARTS = ("year", "month", "day", "hour", "minute", "second")

# What may follow a name without changing its meaning, as in "Time (UTC)" and "Latitude [deg N]".
_ASIDES = re.compile(r"utc?|gmt|z|deg|degrees?|n|e|north|east|iso|8601|hh|mm|ss?|dd|yyyy|[fs]{2,6}")
_DEPTH = re.compile(r"(?:depth|dep|evdp)(?:in)?(km|kilomet(?:er|re)s?|m|met(?:er|re)s?|)")
_OTHER_DEPTH = re.compile(r"(?:depth|dep|evdp)(?:in)?(ft|feet|mi|miles?|cm)")


class Columns(NamedTuple):
    """Where each field is, and what the names say of the depth's unit and the order of dates."""

    positions: dict[str, int]
    size: int
    separator: str | None
    depth_unit: str | None
    date_order: DateOrder | None


def _key(name: str) -> str:
    words = re.findall(r"[a-z0-9]+", name.lower())
    while len(words) > 1 and _ASIDES.fullmatch(words[-1]):
        words.pop()
    return "".join(words)


def _depth(keys: list[str]) -> tuple[int, str | None]:
    if other := next(filter(None, map(_OTHER_DEPTH.fullmatch, keys)), None):
        raise MalformedInput(f"the depths are in {other[1]}; they must be in km or m")
    found = [(i, match[1]) for i, key in enumerate(keys) if (match := _DEPTH.fullmatch(key))]
    if not found:
        raise MalformedInput("no column is named depth_km or depth_m")
    index, unit = max(found, key=lambda pair: bool(pair[1]))
    if not unit and "magtype" in keys and "locationsource" in keys:  # the USGS's CSV
        unit = "km"
    return index, {"k": "km", "m": "m"}.get(unit[:1])


def _columns(line: str) -> Columns | None:
    """Return the columns if the line names them."""
    line = line.replace("#", "", line.lstrip(' "').startswith("#"))
    separator = max("|\t;,", key=line.count) if re.search("[|\t;,]", line) else None
    names = split_cells(line, separator)
    keys = [_key(name) for name in names]
    index = {}
    for field, aliases in _ALIASES.items():
        if alias := next((alias for alias in aliases.split() if alias in keys), None):
            if keys.count(alias) > 1 and field != "magnitude":
                raise MalformedInput(f"two columns are named {alias}")
            index[field] = keys.index(alias)
    if "latitude" not in index or "longitude" not in index:
        return None
    if not ("time" in index or "date" in index or all(part in index for part in _PARTS)):
        raise MalformedInput("no column is named time, or time (UTC)")
    depth, unit = _depth(keys)
    spelled = re.search(r"(?i)(dd\W*mm|mm\W*dd)\W*yy", line)
    order: DateOrder | None = spelled and ("dmy" if spelled[1][0] in "dD" else "mdy")
    return Columns(index | {"depth": depth}, len(names), separator, unit, order)


def _fields(line: str, columns: Columns) -> dict[str, str]:
    cells = split_cells(line, columns.separator)
    if len(cells) < columns.size or any(cells[columns.size :]):
        raise MalformedInput(f"{len(cells)} values in {columns.size} columns")
    fields = {field: cells[index] for field, index in columns.positions.items()}
    if all(part in fields for part in _PARTS[3:]) and "time" not in fields:
        fields["time"] = ":".join(fields[part] for part in _PARTS[3:])
    if all(part in fields for part in _PARTS[:3]) and "date" not in fields:
        fields["date"] = "-".join(fields[part] for part in _PARTS[:3])
    time = fields.get("time", "")
    if "date" in fields and not re.search(r"\d{4}[-/.]\d|[-/. ]\d{4}\W+\d\d?:", time):
        fields["time"] = f"{fields['date']} {time}"
    return fields


def _is_row(line: str) -> bool:
    """A title may hold a date or numbers, but hardly a time of day and a position."""
    cells = re.split(r'[|;,\s"]+', line)
    return bool(re.search(r"\d:\d\d", line)) and sum(map(is_number, cells)) >= 3


def column_rows(
    source: InputFile,
) -> Iterator[tuple[int, dict[str, str] | MalformedInput, Columns]]:
    """Yield each row's line number, and its fields or its fault. Catalogs may be joined."""
    columns, refused = None, None
    for number, line in numbered_lines(source, "a catalog"):
        start = line.lstrip(' \t",;|')
        if re.search("(?i)lat|evla", line) and not _is_row(line):
            try:
                with located(f"line {number}"):
                    found = _columns(line)
            except MalformedInput as error:
                # A comment or a title can look like names.
                found, refused = None, error
                if columns and (not start.startswith("#") or (columns.separator or "\t") in line):
                    raise
            if found:
                columns = found
                continue
        if start[:1] in ("", "#") and not SPREADSHEET_ERROR.match(start):
            continue
        if columns:
            try:
                yield number, _fields(line, columns), columns
            except MalformedInput as error:
                yield number, error, columns
        elif _is_row(line):
            raise refused or MalformedInput(
                f"line {number}: an event comes before any line that names the columns "
                "(time, latitude, longitude, depth_km)"
            )
    if columns is None:
        raise refused or MalformedInput(
            "not QuakeML, and no line names the columns time, latitude, longitude and depth_km"
        )
