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
        help="Use only phase or only group velocities. [default: both]",
    ),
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
        **others: Any,
    ) -> None:
        numbers, kinds = None if isinstance(modes, str) else modes, (kind,) if kind else KINDS
        function(wanted=Selection(waves, numbers, kinds, keep_doubtful), **others)

    return merged


def observations(paths: Sequence[str], wanted: Selection) -> ObservedRows:
    """Read the wanted velocities of all inputs."""
    tables: list[Table] = []
    for source in streams.sources(paths):
        if not source.head.strip():
            raise MalformedInput(f"{source.name}: empty, where measured velocities were expected")
        tables += read_tables(source)
    return observations_of(tables, wanted)
