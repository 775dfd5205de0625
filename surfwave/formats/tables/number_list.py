"""Lists of numbers in a file, such as periods or offsets: in rows, or in a column under a name."""

import math
import re

from surfwave.errors import MalformedInput, located
from surfwave.formats.files import PathLike, open_source
from surfwave.formats.text import (
    LONE_COMMA,
    MISSING,
    SPREADSHEET_ERROR,
    doubt_about,
    doubtful_number,
    is_number,
    numbered_lines,
    numeric_fields,
    parse_number,
)
from surfwave.limits import MAX_PERIODS, require_within


def _is_title(fields: list[str]) -> bool:
    """A damaged or missing value must not pass for a title."""
    first = fields[0]
    value = re.match(r"[-+.]?\d", first) or SPREADSHEET_ERROR.match(f"#{first}")
    words = sum(map(is_number, fields)) < len(fields) / 2
    return words and not value and first.lower() not in MISSING


def read_numbers(path: PathLike) -> list[float]:
    """Return every number of a file in order. Lines of words above the first are titles."""
    fields: list[str] = []
    lines: list[int] = []
    named: list[str] = []
    with open_source(path) as source:
        for number, line in numbered_lines(source, "a list of numbers"):
            with located(f"{source.name}: line {number}"):
                own = numeric_fields(line)
                if own and not fields and _is_title(own):
                    named = own
                    continue
                if LONE_COMMA.fullmatch(line.partition("#")[0]):
                    raise MalformedInput(
                        f"{line.strip()[:40]} may be one number or two; use a decimal point, or "
                        "a blank after the comma"
                    )
                if own and len(named) == len(own) > 1:
                    raise MalformedInput("a table of several columns, where a list was expected")
                named = [] if own else named
                for field in own:
                    if not math.isfinite(parse_number(field)):
                        raise MalformedInput(f"{field[:40]!r} is not a finite number")
                fields += own
                lines += [number] * len(own)
                require_within(len(fields), MAX_PERIODS, "values")
    if not fields:
        raise MalformedInput(f"{source.name}: it lists no numbers")
    if (index := doubtful_number(fields)) is not None:
        raise MalformedInput(f"{source.name}: line {lines[index]}: {doubt_about(fields[index])}")
    return list(map(parse_number, fields))
