"""Name a figure for each trace of a stream, so that none overwrites another."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from surfwave.cli.common import messages
from surfwave.cli.common.records import Record
from surfwave.trace import Trace


def _filled(pattern: str, number: int, trace: Trace) -> Path:
    names = {"{n}": "", "{id}": trace.id, "{event}": trace.text("kevnm")}
    if not any(field in pattern for field in names):
        path = Path(pattern)
        return path if number == 1 else path.with_stem(f"{path.stem}-{number}")
    for field, text in names.items():
        pattern = pattern.replace(field, re.sub(r"[^\w.-]", "_", text.strip(".")) or str(number))
    return Path(pattern)


def with_figure_names(
    records: Iterable[Record[Trace]], pattern: str | None
) -> Iterator[Record[tuple[int, Trace, str]]]:
    """Give each trace its number from 1 and its figure's path, which is empty with no ``pattern``.

    {n}, {id} and {event} stand for the number, NET.STA.LOC.CHA and KEVNM. A path that comes again
    gets +2, +3 and so on.
    """
    uses: Counter[str] = Counter()
    for number, (label, trace) in enumerate(records, 1):
        if isinstance(trace, Exception):
            yield Record(label, trace)
            continue
        name = ""
        if pattern:
            path = _filled(pattern, number, trace)
            uses[key := str(path).lower()] += 1  # some file systems ignore case
            name = str(path.with_stem(f"{path.stem}+{uses[key]}") if uses[key] > 1 else path)
            if uses[key] > 1:
                messages.note(f"{label}: {path} is an earlier trace's figure, so this is {name}")
        yield Record(label, (number, trace, name))
