"""Sort out what a command said while it did one stage of a job."""

import errno
import os
import re
import signal
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

from surfwave.errors import BAD_DATA
from surfwave.workflow.folder import ERROR, OMITTED, REJECTED, WARNING, Remark

_TRACE = re.compile(r"trace \d+(?: \((.*?)\))?: |([^:/]*\.[^:/.]*\.[^:/.]*\.[\w?]{0,3}): ")
_TRACE_OF_FILE = re.compile(r": trace \d+ \((.*?)\): ")
_OWN_EVENT = re.compile(r"^[^\s:]+: (?=[^\s:]*\.[^\s:]*\.[^\s:]*: )")
_NOTHING_LEFT = "no record is left to write"
_MACHINE_FAULTS = ("out of memory", *(f": {os.strerror(code)}" for code in errno.errorcode))


class Ending(NamedTuple):
    """A command's exit status, negative for a signal, and its lines on standard error."""

    status: int
    lines: list[str]


Runner: TypeAlias = Callable[[Sequence[str], Path | None, Path], Ending]
"""Runs a command line, given a file for its standard input and a scratch folder."""


def remark_of(step: str, line: str) -> Remark:
    """Read a message of a command that went on to finish."""
    kind = REJECTED
    if line.startswith("warning: "):
        kind, line = WARNING, line.removeprefix("warning: ")
    elif line.endswith(" (skipped)"):
        kind, line = ERROR, line.removesuffix(" (skipped)")
    identity = ""
    if step == "sw-phasevel":
        line = _OWN_EVENT.sub("", line)
        kind = WARNING if kind == REJECTED and " is doubtful at " in line else kind
        kind = OMITTED if kind == REJECTED and ": left out " in line else kind
    if label := _TRACE.match(line):
        identity, line = label[1] or label[2] or "", line[label.end() :]
    elif label := _TRACE_OF_FILE.search(line):
        identity = label[1]
    if kind == WARNING and line.startswith("no pick"):
        kind = OMITTED
    return Remark(kind, step, identity, line)


def remarks_of(step: str, ending: Ending, finished: bool) -> list[Remark]:
    """Read all the messages. Unless the command ``finished``, the last is why it did not."""
    remarks = [remark_of(step, line) for line in ending.lines]
    if ending.status < 0:
        return [*remarks, Remark(ERROR, step, "", f"killed: {signal.strsignal(-ending.status)}")]
    if finished:
        return remarks
    last = remarks.pop() if remarks else Remark(ERROR, step, "", f"exit status {ending.status}")
    return [*remarks, last._replace(kind=REJECTED if _NOTHING_LEFT in last.reason else ERROR)]


def is_passing(ending: Ending, remarks: Sequence[Remark]) -> bool:
    """Whether the machine was at fault, so that the same job might succeed another time."""
    if ending.status not in (0, BAD_DATA) or (ending.status and not ending.lines):
        return True
    reasons = (remark.reason for remark in remarks if remark.kind == ERROR)
    return any(r.endswith(_MACHINE_FAULTS) or r.startswith("internal error") for r in reasons)
