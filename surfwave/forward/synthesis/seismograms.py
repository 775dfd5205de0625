"""Seismograms as sums of modes."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any, Literal, TypeAlias

import numpy as np

from surfwave.arguments import instance_of, one_trace, several_traces, takes
from surfwave.arrays import FloatArray, Numbers
from surfwave.earth.model import Model, a_model
from surfwave.errors import SurfwaveError, located, warn
from surfwave.forward.pulses import Pulse, named_pulse, sampled_pulse
from surfwave.forward.source import GREENS, checked_source, has_shear, moment_magnitude, radiation
from surfwave.forward.synthesis import records
from surfwave.forward.synthesis.modal_basis import FLUID, SOLID, SURFACE, ModeSet, Options
from surfwave.forward.synthesis.mode_sum import sum_modes
from surfwave.forward.synthesis.planning import Geometry, geometry, plan, plan_for_any_distance
from surfwave.forward.synthesis.records import PRESSURE, Header
from surfwave.forward.synthesis.spectra import Channel
from surfwave.limits import MAX_SAMPLES, require_within
from surfwave.trace import IDEP, Trace

Source: TypeAlias = Numbers | Literal["greens"]

_DERIVATIVE = {code: order for order, code in enumerate(IDEP.values())}
# No earthquake is known to have been larger.
_GREATEST_MAGNITUDE = 9.6

_model_or_modes = instance_of((Model, ModeSet), "a Model, or the result of mode_set")


@takes(model=_model_or_modes)
def synthesize(
    model: Model | ModeSet,
    source: Source,
    distance: Numbers,
    azimuth: Numbers = 0.0,
    *,
    depth: Numbers,
    receiver_depth: Numbers = 0.0,
    delta: float | None = None,
    npts: int | None = None,
    start: float = 0.0,
    reduction: float | None = None,
    pulse: str | Trace | None = None,
    quantity: str = "velocity",
    components: str | None = None,
    epicentre: tuple[float, float] | None = None,
    **options: Any,
) -> list[Trace]:
    """Return seismograms for each source depth, receiver depth, distance, azimuth and component.

    The last of these varies fastest. Lengths are in km, times in s and angles in degrees; the
    samples are in nm, nm/s or nm/s2, and pressure in Pa.

    Parameters
    ----------
    model
        A model, or the result of `mode_set`.
    source
        A moment tensor in N m or a force in N, with x north, y east and z down; or "greens" for the
        Green's functions of CPS, whose sources are 1e13 N m and 1e10 N.
    delta, npts
        The sampling. What is not given is chosen so that the window holds the waves.
    start, reduction
        The window begins at start + distance / reduction after the origin.
    pulse
        The rate of the source: "impulse", "triangle:T", "parabolic:T" or "gaussian:T" with a total
        length of T s, or a trace. By default it is parabolic and four samples long.
    quantity
        "displacement", "velocity" or "acceleration".
    components
        Letters from Z (up), R (away), T (clockwise), N, E and P (pressure). By default ZRT, and P
        too in a fluid.
    epicentre
        Latitude and longitude, from which the receivers get theirs.
    options
        ``wave`` ("RL"), ``modes`` ("all"), and phase velocities ``vmin`` and ``vmax`` choose the
        modes, and ``fmax`` the highest frequency in Hz. ``far_field`` keeps only the leading
        term in distance, as CPS does. ``elastic`` and ``exact_q`` are as for
        `dispersion`. ``locked`` adds the body waves by way of a cap, whose ``cap_depth`` and
        ``cap_speed`` may be given. ``report`` is called with a line that describes the cap, and
        ``progress`` with the fraction done.
    """
    sources, receivers, bearings = (
        np.ravel(x).astype(float) for x in (depth, receiver_depth, azimuth)
    )
    where = geometry(distance, np.append(sources, receivers), start, reduction)
    count = len(sources) * len(receivers) * len(where.distance) * len(bearings)
    if not (count and np.isfinite(bearings).all()):
        raise SurfwaveError("depths and azimuths must be finite, and there must be one of each")
    require_within(3 * count * (npts or 1024), MAX_SAMPLES, "samples to compute")
    job = _Job(model, source, pulse, where, delta, npts, Options(**options).checked())
    places = list(records.sites(where.distance, bearings, epicentre))
    starts = where.start.repeat(len(bearings)).tolist()
    headers = []
    for evdp, (level, stdp) in product(sources.tolist(), enumerate(receivers.tolist())):
        event = "synthetic" if len(sources) == 1 else f"syn{evdp:g}km"
        names = job.component_names(components, stdp)
        for number, (place, begin) in enumerate(zip(places, starts, strict=True), 1):
            station = "SYN" if count == len(sources) else f"S{level * len(places) + number:03d}"
            site = place | {"evdp": evdp, "stdp": 1000 * stdp, "b": begin}
            site |= {"delta": job.modes.sampling.delta, "kevnm": event, "kstnm": station}
            headers += [
                site
                | {"kcmpnm": name}
                | records.orientation(name[0], float(site["baz"]))
                | records.units(PRESSURE if name[0] == "P" else quantity)
                for name in names
            ]
    return job.run(headers, [npts or job.modes.sampling.npts] * len(headers))


@takes(model=_model_or_modes, traces=several_traces)
def synthesize_like(
    model: Model | ModeSet,
    source: Numbers,
    traces: Iterable[Trace],
    *,
    depth: float | None = None,
    receiver_depth: float | None = None,
    pulse: str | Trace | None = None,
    quantity: str | None = None,
    **options: Any,
) -> list[Trace]:
    """Return a synthetic for each record, with its geometry, direction, sampling and headers.

    The depths in km default to EVDP and STDP, and the quantity to IDEP or else velocity. The rest
    is as for `synthesize`.
    """
    settings, stated = Options(**options).checked(), {code: name for name, code in IDEP.items()}
    traces, headers = list(traces), []
    for number, trace in enumerate(traces, 1):
        with located(f"trace {number} ({trace.id})"):
            header = records.modelled_on(trace, depth, receiver_depth)
        kind = quantity or stated.get(int(trace.number("idep", 0)), "velocity")
        headers.append(header | records.units(kind if "cmpinc" in header else PRESSURE))
    motion = [trace for trace, header in zip(traces, headers, strict=True) if "cmpinc" in header]
    if not quantity and any(trace.number("idep") not in stated for trace in motion):
        warn("where IDEP does not say, the synthetic is velocity in nm/s; --quantity chooses")
    made: dict[int, Trace] = {}
    for delta in dict.fromkeys(trace.delta for trace in traces):
        own = [index for index, trace in enumerate(traces) if trace.delta == delta]
        channels = [_channel(headers[i], len(traces[i].data), np.zeros(0)) for i in own]
        distance, evdp, stdp, start, lengths, *_ = map(list, zip(*channels, strict=True))
        where = geometry(distance, evdp + stdp, np.array(start), None)
        job = _Job(model, source, pulse, where, delta, max(2, *lengths), settings)
        made.update(zip(own, job.run([headers[i] for i in own], lengths), strict=True))
    return [made[index] for index in range(len(traces))]


@takes(model=a_model)
def mode_set(
    model: Model,
    depths: Numbers,
    delta: float,
    npts: int,
    *,
    distance: Numbers | None = None,
    start: float = 0.0,
    reduction: float | None = None,
    **options: Any,
) -> ModeSet:
    """Solve the modes once, for `synthesize` to use between any two of the depths in km.

    Given the distances and windows, the transform and the cap are those that `synthesize` would
    choose. The arguments are as there.
    """
    settings = Options(**options).checked()
    where = geometry(1.0 if distance is None else distance, depths, start, reduction)
    if distance is None:
        modes = plan_for_any_distance(model, where.depths, delta, npts, settings)
    else:
        modes = plan(model, where, delta, npts, settings)
    blocks = []
    values = 0
    for block in modes.blocks:
        values += block.shapes.horizontal.size
        require_within(values, MAX_SAMPLES // 4, "roots times depths")
        blocks.append(block)
    return modes._replace(blocks=blocks)


def _channel(header: Header, npts: int, weights: FloatArray) -> Channel:
    record = Trace(weights[:0], header)
    depths = record.number("evdp"), record.number("stdp") / 1000
    order = _DERIVATIVE.get(int(record.number("idep")), 0)
    return Channel(record.distance, *depths, record.start, npts, weights, order)


class _Job:
    """A source, and the modes that carry it to some receivers."""

    def __init__(
        self,
        model: Model | ModeSet,
        source: Source,
        pulse: str | Trace | None,
        where: Geometry,
        delta: float | None,
        npts: int | None,
        options: Options,
    ) -> None:
        greens = isinstance(source, str) and source == "greens"
        self.source = None if greens else checked_source(source)  # type: ignore[arg-type]
        self.options = options
        given = None
        if pulse is not None:
            given = (
                named_pulse(pulse)
                if isinstance(pulse, str)
                else sampled_pulse(one_trace("pulse", pulse))
            )
            where = where._replace(pulse=(given.begin, given.end))
        if isinstance(model, Model):
            self.modes = plan(model, where, delta, npts, options)
        else:
            self.modes = _suitable(model, delta, npts, options)
        self.pulse: Pulse = given or named_pulse(f"parabolic:{4 * self.modes.sampling.delta}")
        self._check_request()

    def _check_request(self) -> None:
        highest = self.modes.sampling.fmax
        if (self.options.fmax or 0) > highest * (1 + 1e-6):
            warn(f"the sampling or the modes end at {highest:g} Hz, below --fmax")
        if self.modes.cap and isinstance(self.options.modes, list):
            warn("--modes counts the modes of the capped model, and body waves need all of them")
        size = None if self.source is None else moment_magnitude(self.source)
        if size is not None and size > _GREATEST_MAGNITUDE:
            warn(f"the source is of Mw {size:.1f}; moments are in N m, which is 1e7 dyne-cm")

    def medium(self, depth: float) -> str:
        """Return what is at a depth in km."""
        return self.modes.media[self.modes.level(depth)]

    def component_names(self, components: str | None, depth: float) -> list[str]:
        """Return the names of the records of one receiver."""
        letters = (components or ("ZRTP" if self.medium(depth) == FLUID else "ZRT")).upper()
        known = "ZRTP" if self.source is None else "ZRTNEP"
        if not set(letters) <= set(known):
            raise SurfwaveError(f"the components must be letters from {known}, not {components!r}")
        return [n for n in GREENS if n[0] in letters] if self.source is None else list(letters)

    def _weights(self, header: Header) -> FloatArray:
        if self.source is None:
            return np.array([float(name == header["kcmpnm"]) for name in GREENS])
        return radiation(self.source, float(header["az"])) * records.projection(header)

    def _check_media(self, headers: Sequence[Header], channels: Sequence[Channel]) -> None:
        for depth in {
            c.receiver_depth for c, h in zip(channels, headers, strict=True) if "cmpinc" not in h
        }:
            if self.medium(depth) == SOLID:
                raise SurfwaveError(
                    f"pressure needs a receiver in or under a fluid; {depth:g} km is solid"
                )
        if any(self.medium(depth) == SURFACE for depth in {c.receiver_depth for c in channels}):
            warn("the receiver is on top of the fluid; for the floor, give --receiver-depth")
        wet = {self.medium(depth) for depth in {c.source_depth for c in channels}} & {
            FLUID,
            SURFACE,
        }
        if wet and (self.source is None or has_shear(self.source)):
            warn("the source is in a fluid, where no fault can slip; depths count from its top")

    def run(self, headers: Sequence[Header], lengths: Sequence[int]) -> list[Trace]:
        """Return the record that each header describes."""
        channels = [_channel(h, n, self._weights(h)) for h, n in zip(headers, lengths, strict=True)]
        self._check_media(headers, channels)
        magnitude = None if self.source is None else moment_magnitude(self.source)
        samples = sum_modes(self.modes, channels, self.pulse, self.options)
        return [
            Trace(data, header).with_header(mag=magnitude)
            for data, header in zip(samples, headers, strict=True)
        ]


def _suitable(modes: ModeSet, delta: float | None, npts: int | None, options: Options) -> ModeSet:
    """Refuse to use modes for what they were not solved for."""
    sampling = modes.sampling
    if delta is not None and not np.isclose(delta, sampling.delta, rtol=1e-6, atol=0):
        raise SurfwaveError(f"the modes are for a sampling of {sampling.delta:g} s, not {delta:g}")
    if npts is not None and not 2 <= npts <= sampling.length:
        raise SurfwaveError(f"the modes give 2 to {sampling.length} samples, not {npts}")
    held = {n for block in modes.blocks for n in np.unique(block.dispersion.mode).tolist()}
    if isinstance(options.modes, list) and (absent := sorted(set(options.modes) - held)):
        warn(f"{len(absent)} of the modes asked for are not in the set, from mode {absent[0]}")
    settled = options.elastic or options.exact_q or options.cap_depth or options.cap_speed
    if settled or (options.locked and not modes.cap):
        raise SurfwaveError(
            "Q and the cap are settled in the modes; give those options to sw-modes"
        )
    return modes
