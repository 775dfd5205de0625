"""What a phase velocity method is asked to measure, and the last steps that all of them share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypedDict

from surfwave.arrays import FloatArray, Numbers, Wave
from surfwave.curve import Curve
from surfwave.measure.phase.cycles import doubt_other_modes
from surfwave.measure.phase.picks import PhaseLimits, PhasePicks, frequency_grid
from surfwave.measure.records import wave_of
from surfwave.measure.reference import Reference, ReferenceLike, as_reference, chosen_mode
from surfwave.trace import Trace


class Choices(TypedDict, total=False):
    """The keywords that every phase velocity method takes.

    ``wave`` is "R" or "L", by default from the component. ``mode`` is by default the reference's
    only one, or 0. The others are those of `PhaseLimits`.
    """

    wave: Wave | None
    mode: int | None
    vmin: float | None
    vmax: float | None
    min_snr: float | None
    min_wavelengths: float | None


class Target(NamedTuple):
    """One mode of one wave type at periods in s, with its reference and limits."""

    periods: Numbers | None
    wave: Wave
    mode: int
    reference: Reference | None
    limits: PhaseLimits

    def guide(self, traces: Sequence[Trace], longest: float = math.inf) -> Curve | None:
        """Return the reference's phase velocity over the periods that some traces hold."""
        if self.reference is None:
            return None
        return self.curve(1 / frequency_grid(traces, self.periods, longest), traces[0])

    def curve(self, periods: FloatArray, trace: Trace) -> Curve:
        """Return the phase velocity of the reference, which there must be."""
        assert self.reference
        return self.reference.require("phase", self.wave, self.mode, periods, trace.id)

    def finished(
        self, picks: PhasePicks, guide: Curve | None, trace: Trace, **labels: Any
    ) -> PhasePicks:
        """Name picks, and doubt those that fit a neighbouring mode of a reference model."""
        if guide and self.reference and self.reference.model:
            modes = [mode for mode in (self.mode - 1, self.mode + 1) if mode >= 0]
            curves = [self.reference.curve("phase", self.wave, n, picks.period) for n in modes]
            picks = doubt_other_modes(picks, guide, [curve for curve in curves if curve])
        picks = replace(picks, wave=self.wave, mode=self.mode)
        return picks.labelled(trace, **labels).guided_by(guide)


def target_of(
    trace: Trace,
    periods: Numbers | None,
    reference: ReferenceLike | None,
    limits: PhaseLimits,
    choices: Choices,
) -> Target:
    """Settle the arguments of a method for one of its traces."""
    rest: dict[str, Any] = {name: value for name, value in choices.items() if value is not None}
    guide = as_reference(reference)
    wave, mode = wave_of(trace, rest.pop("wave", None)), chosen_mode(rest.pop("mode", None), guide)
    return Target(periods, wave, mode, guide, replace(limits, **rest))
