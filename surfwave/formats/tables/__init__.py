"""Read tables by column name: tab-separated, CSV or SURF96, alone or joined."""

import gc
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter

import numpy as np

from surfwave.arrays import FloatArray
from surfwave.errors import MalformedInput, located
from surfwave.formats.files import InputFile
from surfwave.formats.tables.lines import Header, header_of, is_comment, is_row, row_cells
from surfwave.formats.tables.surf96 import parse_surf96, surf96_fields
from surfwave.formats.text import (
    MISSING,
    doubt_about,
    doubtful_number,
    head_text,
    numbered_lines,
    parse_number,
)

_LABELS = ("model", "id", "event")

_MOST_TITLES = 1000


@dataclass
class Table:
    """Rows that share their column names, as text, with the line that each came from."""

    source: str
    names: list[str]
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    commas: bool = False
    """Whether any cell may hold a comma."""

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def text(self, name: str, default: str | None = None) -> list[str]:
        """Return a column. If the table lacks it, return ``default`` for each row or complain."""
        if name in self.names:
            index = self.names.index(name)
            return list(map(itemgetter(index), self.rows))
        if default is None:
            raise MalformedInput(f"{self.source}: the table has no column {name}")
        return [default] * len(self)

    def numbers(self, name: str, default: float | None = None) -> FloatArray:
        """Return a column as numbers, with NaN where a value is missing."""
        cells = self.text(name, None if default is None else str(default))
        if self.commas and self._doubtful:
            raise self._doubtful
        if "_" not in "".join(cells):  # Python would read 1_0 as 10
            with suppress(ValueError):
                return np.array(list(map(float, cells)))
        return np.array([self._number(name, *c) for c in zip(cells, self.lines, strict=True)])

    @cached_property
    def _doubtful(self) -> MalformedInput | None:
        """Whether 1,234 is a thousand times 1.234 shows only in the rest of the table."""
        columns = [name for name in self.names if name not in _LABELS]
        cells = [cell for name in columns for cell in self.text(name)]
        if (index := doubtful_number(cells)) is None:
            return None
        column, row = divmod(index, len(self))
        return self.fault(row, f"{columns[column]}: {doubt_about(cells[index])}")

    def _number(self, name: str, cell: str, line: int) -> float:
        try:
            return np.nan if cell.lower() in MISSING else parse_number(cell)
        except MalformedInput as error:
            raise MalformedInput(f"{self.source}: line {line}: {name}: {error}") from None

    def fault(self, row: int, reason: str) -> MalformedInput:
        """Return an error that names the line of a row."""
        return MalformedInput(f"{self.source}: line {self.lines[row]}: {reason}")


def is_table(head: bytes) -> bool:
    """Whether a stream that starts with these bytes is a table of results and not a model."""
    text = head_text(head)
    if not re.search("(?i)period|surf96", text):
        return False
    for line in text.splitlines():
        if re.fullmatch(r'(?i)[\s"]*model\.?\d*[\s",;]*', line):  # the first line of model96
            return False
        with suppress(MalformedInput):
            header = header_of(line)
            if surf96_fields(line) or (header and "period_s" in " ".join(header.names)):
                return True
    return False


class _Reader:
    """Sorts the lines of a stream into tables."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.tables: dict[tuple[str, ...], Table] = {}
        self.header: Header | None = None
        self._titles: list[tuple[int, str]] = []

    def table(self, names: list[str]) -> Table:
        if (key := tuple(names)) not in self.tables:
            if len(set(names)) < len(names):
                raise MalformedInput("a column name is repeated")
            self.tables[key] = Table(self.source, names)
        return self.tables[key]

    def _add(self, number: int, names: list[str], cells: list[str]) -> None:
        table = self.table(names)
        table.rows.append(cells)
        table.lines.append(number)
        table.commas = table.commas or "," in "".join(cells)

    def take(self, number: int, line: str) -> None:
        """Read a line of any kind."""
        if fields := surf96_fields(line):
            cells = parse_surf96(fields)
            self._add(number, list(cells), list(cells.values()))
        elif header := header_of(line):
            self.table(header.names)
            self.header = header
        elif is_comment(line):
            pass
        elif self.header:
            self._add(number, self.header.names, row_cells(line, self.header))
        else:
            self._titles.append((number, line))

    def check_titles(self) -> None:
        """Refuse any line that was passed over as a title but may be a row."""
        for number, line in self._titles:
            if is_row(line, self.header):
                raise MalformedInput(
                    f"{self.source}: line {number}: neither a SURF96 line nor under a line that "
                    "names the columns (`# wave<TAB>mode<TAB>period_s...`)"
                )
        self._titles = []

    def take_all(self, lines: Iterator[tuple[int, str]]) -> None:
        """Read a stream. Mode tables are long, so a row like the last one takes a short cut."""
        table, separator, size, probe = None, "", 0, 0
        for number, line in lines:
            if table is not None and not _is_unusual(line, separator):
                cells = line.split(separator)
                if len(cells) == size and cells[probe][:1].isdigit():  # so these are not names
                    table.rows.append(cells)
                    table.lines.append(number)
                    continue
            with located(f"{self.source}: line {number}"):
                self.take(number, line)
            if self.header or len(self._titles) == _MOST_TITLES:
                self.check_titles()
            table = None
            if self.header and self.header.separator:
                separator, size = self.header.separator, len(self.header.names)
                digits = [cell[:1].isdigit() for cell in line.split(separator)[:size]]
                if any(digits):
                    table, probe = self.table(self.header.names), digits.index(True)
        self.check_titles()


def _is_unusual(line: str, separator: str) -> bool:
    """Whether a line needs more than splitting."""
    return (
        " " in line
        or "#" in line
        or '"' in line
        or "'" in line
        or (separator != "," and "," in line)
        or not line.isascii()
        or line.lstrip("\t,;")[:6].upper() == "SURF96"
    )


def read_tables(source: InputFile) -> list[Table]:
    """Return a table for each set of column names in the stream, in order of appearance."""
    reader = _Reader(source.name)
    collecting = gc.isenabled()
    gc.disable()  # the collector would walk all the rows again and again
    try:
        reader.take_all(numbered_lines(source, "a table"))
    finally:
        if collecting:
            gc.enable()
    if not reader.tables:
        cause = "no column names and no SURF96 lines" if source.head else "it is empty"
        raise MalformedInput(f"{source.name}: no table: {cause}")
    return list(reader.tables.values())
