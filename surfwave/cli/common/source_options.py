"""The source that `sw-phasevel` allows for in the methods single and orbits."""

import functools
from typing import Any, NamedTuple

import click
import numpy as np

from surfwave.arrays import FloatArray
from surfwave.cli.common import options, synthesis_options, values
from surfwave.cli.common.synthesis_options import MECHANISMS, tensor_of
from surfwave.earth.model import Model
from surfwave.errors import UnusableTrace
from surfwave.forward.pulses import named_pulse, sampled_pulse
from surfwave.forward.source_phase import source_spectrum
from surfwave.limits import MAX_DEPTH
from surfwave.measure.phase.layout import azimuths
from surfwave.measure.phase.single import Radiation
from surfwave.trace import IDEP, Trace

OPTIONS = (*MECHANISMS, "mw", "depth", "pulse", "model", "quantity")


class Source(NamedTuple):
    """A moment tensor of any size, with what the options say of its depth in km and its pulse."""

    tensor: FloatArray
    depth: float | None
    pulse: str | Trace | None
    quantity: str | None

    def _depth(self, trace: Trace) -> float:
        depth = trace.number("evdp") if self.depth is None else self.depth
        if not 0 <= depth <= MAX_DEPTH:
            state = "unset" if np.isnan(depth) else f"{depth:g}, which is no depth in km"
            raise UnusableTrace(f"the source's depth is {state}; give --depth")
        return depth

    def radiation(
        self, model: Model, trace: Trace, periods: FloatArray, mode: int, *, turn: float = 0.0
    ) -> Radiation:
        """Return the radiation towards a trace's station, or ``turn`` degrees from it."""
        azimuth, component = azimuths(trace)[0], trace.direction
        if np.isnan(azimuth):
            raise UnusableTrace("no azimuth: the coordinates and AZ are unset")
        if component not in ("Z", "R", "T"):
            raise UnusableTrace("the phase of the source is known on Z, R and T; see KCMPNM")
        place = {"depth": self._depth(trace), "distance": trace.distance, "azimuth": azimuth + turn}
        return Radiation(
            *source_spectrum(model, self.tensor, periods, component=component, mode=mode, **place)
        )

    def as_recorded(self, radiation: Radiation, trace: Trace) -> Radiation:
        """Add the phase of the pulse, and that of the quantity which the trace records."""
        code = IDEP[self.quantity] if self.quantity else trace.number("idep")
        if code not in IDEP.values():
            raise UnusableTrace("IDEP does not say what the trace records; give --quantity")
        given = self.pulse or "impulse"
        pulse = named_pulse(given) if isinstance(given, str) else sampled_pulse(given)
        derivative = 1j ** int(code - IDEP["velocity"])
        return radiation._replace(pulse=derivative * pulse.spectrum(1 / radiation.period))


def _tensor(given: dict[str, Any]) -> FloatArray | None:
    kinds = [(name, value) for name, value in given.items() if value]
    if len(kinds) > 1:
        raise ValueError("give one source: --sdr, --mt, --gcmt or --explosion")
    return tensor_of(*kinds[0], magnitude=5.0) if kinds else None


def source_options(function: options.Function) -> options.Function:
    """The options that describe a source as in sw-synth, as ``source``: a `Source` or None."""

    @synthesis_options.mechanism
    @click.option(
        "--mw",
        type=values.NUMBER,
        expose_value=False,
        help="Allowed, but the size changes no phase. A source is for single and orbits.",
    )
    @click.option("--depth", type=values.NUMBER, help="The source's depth in km. [default: EVDP]")
    @click.option(
        "--pulse",
        type=synthesis_options.PULSE,
        help="single: the moment rate from the origin time, as in sw-synth. [default: impulse]",
    )
    @click.option(
        "--quantity",
        type=click.Choice(list(IDEP), case_sensitive=False),
        help="single: what the traces record. [default: as IDEP says]",
    )
    @functools.wraps(function)
    def merged(**given: Any) -> None:
        try:
            tensor = _tensor({name: given.pop(name) for name in MECHANISMS})
        except ValueError as error:
            raise click.UsageError(str(error)) from None
        rest = [given.pop(name) for name in Source._fields[1:]]
        function(source=None if tensor is None else Source(tensor, *rest), **given)

    return merged
