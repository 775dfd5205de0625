"""Measured velocities as a command's input."""

import functools
from collections.abc import Sequence
from typing import Any

import click

from surfwave.arrays import Wave
from surfwave.cli.common import options, streams
from surfwave.curve import Kind
from surfwave.errors import MalformedInput
from surfwave.formats.observations import KINDS, ObservedRows, Selection, observations_of
from surfwave.formats.tables import Table, read_tables

_SELECTION = options.together(
    options.waves("RL"),
    options.modes("all"),
    click.option(
        "--kind",
        type=click.Choice(KINDS),
        help="Use only phase or only group velocities. One --wave, --kind or --mode is also that "
        "of a file that does not say. [default: both]",
    ),
    options.columns,
    click.option(
        "--keep-doubtful",
        is_flag=True,
        help="Use the rows whose whole cycle or mode sw-phasevel doubts.",
    ),
)


def selection(function: options.Function) -> options.Function:
    """The options that choose among the rows, as ``wanted``: a `Selection`."""

    @_SELECTION
    @functools.wraps(function)
    def merged(
        waves: tuple[Wave, ...],
        modes: list[int] | str,
        kind: Kind | None,
        keep_doubtful: bool,
        columns: tuple[tuple[str, ...], ...],
        **others: Any,
    ) -> None:
        numbers, kinds = None if isinstance(modes, str) else modes, (kind,) if kind else KINDS
        function(wanted=Selection(waves, numbers, kinds, keep_doubtful, columns), **others)

    return merged


def observations(paths: Sequence[str], wanted: Selection) -> ObservedRows:
    """Read the wanted velocities of all inputs."""
    tables: list[Table] = []
    if len(wanted.columns) not in (0, 1, len(paths)):
        raise click.UsageError("give --columns once, or once for each file")
    for index, source in enumerate(streams.sources(paths)):
        if not source.head.strip():
            raise MalformedInput(f"{source.name}: empty, where measured velocities were expected")
        tables += read_tables(source, wanted.hints(index))
    return observations_of(tables, wanted)
