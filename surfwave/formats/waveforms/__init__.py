"""Traces from any waveform file: SAC, the formats that ObsPy reads, and shot gathers."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np

from surfwave.clock import dated, timed_from
from surfwave.errors import MalformedInput, SurfwaveError, warn
from surfwave.formats.files import InputFile
from surfwave.formats.obspy_bridge import as_file, c_messages_hidden, decoding, plugin, recognise
from surfwave.formats.sac import is_sac, iter_records
from surfwave.formats.signatures import packing, waveform_kind
from surfwave.formats.text import encoding_of
from surfwave.formats.waveforms.correlations import Pairing, as_correlation
from surfwave.formats.waveforms.shots import Shot, Spread, shot_traces
from surfwave.limits import MAX_SAMPLES, require_within
from surfwave.trace import HeaderValue, Trace

# Left out: pickles, which run code, and formats whose samples are in a second file.
_TEXT_FORMATS = ("SLIST", "TSPAIR", "GSE2", "GSE1", "SH_ASC", "KNET")
_FORMATS = (
    *("MSEED", "SEG2", "SU", "AH", "SEISAN", "Y", "WAV", "KINEMETRICS_EVT", "GCF"),
    *("REFTEK130", "RG16", "DMX", "WIN", "PDAS", *_TEXT_FORMATS),
)
_TEXT_MARKS = re.compile(rb"TIMESERIES|WID[12]|XW01|DELTA:|Origin Time")
_GATHERS = ("SEG2", "SEGY", "SU")
_DAMAGE = re.compile(r"(?i)unexpected end|last record|not a seed record|integrity|corrupt|skip")


def _format(source: InputFile, data: bytes) -> str | None:
    """Name the format; None is for columns of text."""
    from surfwave.formats.waveforms.segy_layout import is_segy

    if not data:
        raise MalformedInput("empty, where waveforms were expected")
    if advice := packing(source.head):
        raise MalformedInput(advice)
    kind = waveform_kind(source.head)
    if data.startswith(b"\x89HDF\r\n\x1a\n"):
        return "ASDF"
    if kind in (None, "SEG-Y") and is_segy(data):
        return "SEGY"
    # The headers of SEED and SEG-Y are text for some kilobytes.
    if encoding_of(data[:8192]) and kind != "SEED":
        return (
            recognise(data, "waveform", _TEXT_FORMATS) if _TEXT_MARKS.search(source.head) else None
        )
    if name := recognise(data, "waveform", _FORMATS):
        return name
    if kind == "SEED":
        raise MalformedInput("truncated or dataless SEED; metadata need --inventory for each file")
    raise MalformedInput(
        f"truncated {kind}, or {kind} that holds no waveforms that ObsPy can read"
        if kind
        else "not a waveform format that ObsPy reads, or a truncated one"
    )


def _ah_geometry(trace: Trace, fields: Any) -> Trace:
    station, event = fields.station, fields.event
    header: dict[str, HeaderValue] = {}
    if (station.latitude, station.longitude) != (0, 0):
        header |= {"stla": station.latitude, "stlo": station.longitude, "stel": station.elevation}
    if (event.latitude, event.longitude) != (0, 0):
        header |= {"evla": event.latitude, "evlo": event.longitude, "evdp": event.depth}
    trace = trace.with_header(**header)
    return timed_from(trace, event.origin_time.datetime) if event.origin_time else trace


def _converted(raw: Any) -> Trace | SurfwaveError:
    stats = raw.stats
    require_within(len(raw.data), MAX_SAMPLES, "samples")
    if not 0 < stats.delta < np.inf:
        return MalformedInput(f"the sampling interval of {raw.id} is {stats.delta:g}")
    if stats.npts != len(raw.data):
        return MalformedInput(f"truncated: {raw.id} has {len(raw.data)} of {stats.npts} samples")
    codes = {"knetwk": stats.network, "kstnm": stats.station, "khole": stats.location}
    codes["kcmpnm"] = stats.channel
    header = {name: code for name, code in codes.items() if code} | {"delta": stats.delta}
    trace = Trace(raw.data.astype(float), header | dated(stats.starttime.datetime, "b"))
    return _ah_geometry(trace, stats.ah) if "ah" in stats else trace


def _ends_with_record(data: bytes) -> bool:
    """Whether miniSEED ends with a whole record, or with SEED's blank padding."""
    from obspy.io.mseed.util import get_record_information

    for size in (1 << power for power in range(7, 21) if 1 << power <= len(data)):
        if waveform_kind(data[-size:]) == "miniSEED":
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                if get_record_information(io.BytesIO(data[-size:]))["record_length"] == size:
                    return True
    return data[-120:].isspace() and len(data) % 128 == 0


def _require_whole(name: str, data: bytes, stream: Any, said: list[str]) -> None:
    """ObsPy reads what it can of these formats, and at most warns of the rest."""
    if name == "MSEED":
        complaint = next(filter(_DAMAGE.search, said), None)
        if complaint or not _ends_with_record(data):
            cause = (complaint or "its last record is incomplete").removeprefix(
                "readMSEEDBuffer():"
            )
            raise MalformedInput(f"damaged or truncated miniSEED: {cause[:160]}")
    if name == "AH":
        last = stream[-1].data[-16:] if stream else np.array([np.nan])
        if not any(data.endswith(last.astype(kind).tobytes()) for kind in (">f4", ">f8")):
            raise MalformedInput("truncated: the AH file ends within a record")


def _recordings(
    name: str, data: bytes, span: tuple[datetime, datetime] | None
) -> list[Trace | SurfwaveError]:
    from obspy import UTCDateTime

    # Of miniSEED, only the records that are wanted need be unpacked.
    limits = zip(("starttime", "endtime"), map(UTCDateTime, span or ()), strict=False)
    with decoding(name) as said, c_messages_hidden(), as_file(data, name) as file:
        read = plugin("waveform", name, "readFormat")
        stream = read(file, **(dict(limits) if name == "MSEED" else {}))
        series = [raw for raw in stream if raw.data.dtype.kind in "iuf" and len(raw.data)]
        traces = [_converted(raw) for raw in series]
    _require_whole(name, data, stream, said)
    if logs := sorted({raw.id for raw in stream if raw.data.dtype.kind not in "iuf"}):
        warn(f"{', '.join(logs)}: text, not samples, and left out")
    return traces


def _rewound(source: InputFile, data: bytes) -> InputFile:
    return source._replace(stream=io.BufferedReader(io.BytesIO(data)))


def _shots(name: str | None, source: InputFile, data: bytes, layout: Spread) -> list[Shot]:
    from surfwave.formats.waveforms.seg import seg2_shots
    from surfwave.formats.waveforms.segy import segy_shots
    from surfwave.formats.waveforms.text_gather import text_shot

    if name is None:
        return [text_shot(_rewound(source, data), layout.delta, layout.offsets)]
    with decoding(name):
        return seg2_shots(data) if name == "SEG2" else segy_shots(data, su=name == "SU")


def _correlations(
    name: str | None, source: InputFile, data: bytes, layout: Spread, pairing: Pairing | None
) -> list[Trace]:
    """Return the correlations of ASDF or of text; none if the text is a shot gather."""
    from surfwave.formats.waveforms.asdf import asdf_correlations
    from surfwave.formats.waveforms.text_correlation import is_text_correlation, text_correlation

    if name:
        return asdf_correlations(data, source.name)
    if pairing or (layout.offsets is None and is_text_correlation(source.head)):
        return [text_correlation(_rewound(source, data), pairing or Pairing(), layout.delta)]
    return []


def read_waveforms(
    source: InputFile,
    layout: Spread | None = None,
    span: tuple[datetime, datetime] | None = None,
    pairing: Pairing | None = None,
) -> Iterator[Trace | SurfwaveError]:
    """Yield each trace of a file, or the error that makes it unusable.

    ``layout`` describes a shot gather. ``span`` is the time that is wanted of an earthquake's
    records; more may be returned. With a ``pairing`` the traces are noise correlations.
    """
    layout = layout or Spread()
    sac = is_sac(source.head)
    data = b"" if sac else source.stream.read()
    name = "SAC" if sac else _format(source, data)
    if name in (None, "ASDF") and (found := _correlations(name, source, data, layout, pairing)):
        yield from (as_correlation(trace, source.name, pairing or Pairing()) for trace in found)
    elif name is None or name in _GATHERS:
        if pairing:
            raise MalformedInput(f"{name} is read as a shot gather, not as correlations")
        shots = _shots(name, source, data, layout)
        if span:
            raise MalformedInput("a shot gather has no date, so it goes without --event")
        yield from [trace for shot in shots for trace in shot_traces(source.name, shot, layout)]
    elif any(value is not None for value in layout):
        raise MalformedInput(
            f"--offsets, --offset-unit, --dt and --delay are for shot gathers, but this is {name}; "
            "--resample changes the sampling, and sw-sac --set a header"
        )
    else:
        for record in iter_records(source) if sac else _recordings(name, data, span):
            if pairing and isinstance(record, Trace):
                record = as_correlation(record, source.name, pairing)
            yield record
