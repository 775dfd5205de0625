"""Run one of our commands as a child process, with no shell."""

import gc
import multiprocessing
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryFile

from surfwave.cli.common import messages
from surfwave.cli.common.command import Command
from surfwave.workflow.stages import Ending

# A child's last line lists the modules that it imported, and `_wanted` collects them.
_IMPORTED = "imported: "
_wanted: list[str] = []


def command_named(name: str) -> Command:
    """Return the command sw-NAME."""
    command: Command = import_module(f"surfwave.cli.{name.removeprefix('sw-')}").main
    return command


def _child(command: Command, arguments: list[str], source: Path, errors: int) -> None:
    sys.stdin = source.open()
    os.dup2(errors, 2)
    vars(messages.state).clear()  # the parent's --quiet and its count of errors are its own
    loaded = set(sys.modules)
    try:
        command(arguments)
    finally:
        with suppress(OSError):
            names = " ".join(name for name in sys.modules if name not in loaded)
            os.write(errors, f"\n{_IMPORTED}{names}\n".encode())


def import_ahead() -> None:
    """Import what earlier children had to, such as ObsPy, so that later ones start with it."""
    with warnings.catch_warnings(action="ignore"):
        for name in _wanted:
            with suppress(Exception):  # a child that needs it will say what is wrong
                import_module(name)
    _wanted.clear()
    gc.freeze()


def run(words: Sequence[str], source: Path | None, scratch: Path) -> Ending:
    """Run a command with the file ``source`` as its standard input.

    The child is forked, which spares it the start of Python and any limit on its arguments.
    """
    name, *arguments = words
    with TemporaryFile(dir=scratch) as errors:
        given = (command_named(name), arguments, source or Path(os.devnull), errors.fileno())
        child = multiprocessing.get_context("fork").Process(target=_child, args=given)
        child.start()
        child.join()
        errors.seek(0)
        lines = errors.read().decode(errors="replace").splitlines()
    if lines and lines[-1].startswith(_IMPORTED):
        _wanted.extend(lines[-1].removeprefix(_IMPORTED).split())
    own = [line.removeprefix(f"{name}: ") for line in lines if line.startswith(f"{name}: ")]
    return Ending(child.exitcode or 0, own)
