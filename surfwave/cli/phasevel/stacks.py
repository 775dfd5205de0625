"""The method stack of sw-phasevel: its part of the manual, its options and its calls."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from surfwave.cli.common import options
from surfwave.cli.common.records import Record
from surfwave.cli.phasevel.report import Measurement
from surfwave.errors import warn
from surfwave.measure.gather import Gather
from surfwave.measure.phase.stack import stack_velocity

METHOD = """stack sums a gather's spectra along trial slownesses (McMechan and Yedlin 1981). Each
    wave found is subtracted before the next is sought, and the peaks are joined into ridges that
    cannot step to a stronger mode. The ridges take the numbers of the nearest modes of --reference,
    or else count up from the slowest. Waves longer than 4/3 of the aperture are left out, and so
    are those shorter than the spacing, unless --reference or --vmin and --vmax tell them from their
    aliases. The middle of the line must be 1.5 wavelengths from the source. The error comes from
    the scatter of the receivers' phases."""

COLUMNS = "coherence, the square root of the mode's share of the power"

OPTIONS: tuple[str, ...] = ()
"""The names under which `stack_options` passes its values, which are fields of `Stacks`."""

stack_options = options.together()


@dataclass(frozen=True, kw_only=True)
class Stacks:
    """The method with its options. ``shared`` are the keywords that every method takes."""

    shared: dict[str, Any]
    modes: list[int] | None

    def records(self, gathers: Iterable[Gather]) -> list[Record[Gather]]:
        """Return what is to be stacked, each with the label that messages give it."""
        return [Record(gather.label, gather) for gather in gathers]

    def measure(self, gather: Gather) -> Iterator[Measurement]:
        """Stack a gather."""
        keywords: dict[str, Any] = {**self.shared, "mode": max(self.modes or [0])}
        stack = stack_velocity(gather.traces, **keywords)
        found = {mode for mode, picks in stack.modes.items() if len(picks.period) or not mode}
        if absent := [str(mode) for mode in self.modes or [] if mode not in found]:
            warn(f"no ridge is found for mode {', '.join(absent)}")
        wanted = sorted(found.intersection(self.modes or found))
        modes = [replace(stack.modes[mode], event=gather.event) for mode in wanted]
        yield Measurement(gather.label, modes, stack)
