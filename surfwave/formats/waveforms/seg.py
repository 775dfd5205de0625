"""The shots of SEG-2, SEG-Y and SU files. ObsPy decodes them; this reads their geometry."""

import io
import math
import struct
from itertools import groupby
from typing import Any

import numpy as np

from surfwave.errors import MalformedInput, warn
from surfwave.formats.text import numeric_fields, parse_number
from surfwave.formats.waveforms.shots import Receiver, Shot

_SEG2_UNITS = {"METERS": "m", "METRES": "m", "FEET": "ft", "INCHES": "in", "CENTIMETERS": "cm"}
_SEG2_SAMPLE_BYTES = {1: 2, 2: 4, 3: 2.5, 4: 4, 5: 8}
_SEGY_UNITS = {1: "m", 2: "ft"}

# SEG-Y's trace identification codes.
_DEAD = (2, 3)
_AUXILIARY = (*range(4, 11), *range(18, 22))
_COMPONENTS = {12: "Z", 13: "Y", 14: "X", 15: "Z", 16: "T", 17: "R"}

_OFFSET = "distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group"


def _require_whole_seg2(data: bytes) -> None:
    """ObsPy would shorten the last trace without a word."""
    order = "<" if data[0] == 0x55 else ">"
    try:
        (count,) = struct.unpack_from(f"{order}H", data, 6)
        last = max(struct.unpack_from(f"{order}{count}L", data, 32), default=0)
        block, _, npts, code = struct.unpack_from(f"{order}HLLB", data, last + 2)
        whole = last + block + npts * _SEG2_SAMPLE_BYTES.get(code, 0) <= len(data)
    except struct.error:
        whole = False
    if not whole:
        raise MalformedInput("truncated: the SEG-2 file ends before its last trace does")


def _seg2_place(fields: Any, name: str) -> complex:
    """A location is a distance along the line, or x, y and perhaps z."""
    values = [parse_number(field) for field in numeric_fields(fields.get(name, ""))]
    return complex(*values[:2]) if values else complex(math.nan)


def _seg2_receiver(trace: Any) -> Receiver:
    fields = trace.stats.seg2
    place = _seg2_place(fields, "RECEIVER_LOCATION") - _seg2_place(fields, "SOURCE_LOCATION")
    return Receiver(
        trace.data.astype(float) * (trace.stats.calib or 1.0),
        trace.stats.delta,
        parse_number(fields.get("DELAY") or "0"),
        place if np.isfinite(place) else None,
        dead=fields.get("TRACE_TYPE", "").upper() == "DEAD",
    )


def seg2_shots(data: bytes) -> list[Shot]:
    """Return the one shot of a SEG-2 file."""
    from obspy.io.seg2.seg2 import SEG2

    _require_whole_seg2(data)
    # A shot needs no date, and ObsPy fails on those with a numbered month.
    undated = data.replace(b"ACQUISITION_DATE", b"ACQUISITION_XXXX")
    traces = SEG2().read_file(io.BytesIO(undated))
    unit = _SEG2_UNITS.get(traces[0].stats.seg2.get("UNITS", "").upper())
    return [Shot([_seg2_receiver(trace) for trace in traces], unit)]


def _factor(scalar: int) -> float:
    """SEG-Y's scalars multiply if positive and divide if negative."""
    return -1 / scalar if scalar < 0 else scalar or 1


def _segy_places(headers: list[Any]) -> tuple[list[complex], str]:
    """Return the receivers' places, and the reason if the headers contradict each other.

    The offset field holds whole numbers, so the coordinates are better wherever they agree with it.
    """
    offsets = np.array([getattr(header, _OFFSET) for header in headers], complex)
    factors = np.array([_factor(h.scalar_to_be_applied_to_all_coordinates) for h in headers])
    places = factors * [
        complex(
            h.group_coordinate_x - h.source_coordinate_x,
            h.group_coordinate_y - h.source_coordinate_y,
        )
        for h in headers
    ]
    if not places.any() or any(header.coordinate_units > 1 for header in headers):
        return offsets.tolist(), ""
    # Some programs scale the offset as they do the coordinates, though the standard does not.
    tolerance = np.maximum(1, 1.5 * factors)
    misfits = [abs(abs(places) - abs(offsets) * scale) - tolerance for scale in (1, factors)]
    if not offsets.any() or any((misfit <= 0).all() for misfit in misfits):
        return places.tolist(), ""
    worst = int(misfits[0].argmax())
    return places.tolist(), (
        f"channel {worst + 1} has the offset {offsets[worst].real:g}, "
        f"but coordinates {abs(places[worst]):g} apart"
    )


def _segy_receiver(trace: Any, place: complex, file_header: Any) -> Receiver:
    header = trace.header
    microseconds = header.sample_interval_in_ms_for_this_trace
    delay = header.delay_recording_time / 1000
    if file_header:
        microseconds = microseconds or file_header.sample_interval_in_microseconds
        if file_header.seg_y_format_revision_number:  # the field is unassigned in revision 0
            delay *= _factor(header.scalar_to_be_applied_to_times)
    code = header.trace_identification_code
    component = _COMPONENTS.get(code, "")
    samples = trace.data.astype(float)
    return Receiver(samples, microseconds / 1e6, delay, place, component, code in _DEAD)


def segy_shots(data: bytes, *, su: bool = False) -> list[Shot]:
    """Return a shot for each run of traces with one field record number and source position."""
    from obspy.io.segy.segy import SEGYFile, SUFile

    file = SUFile(io.BytesIO(data)) if su else SEGYFile(io.BytesIO(data))
    file_header = None if su else file.binary_file_header
    size = sum(240 + trace.data.nbytes for trace in file.traces) + (0 if su else 3600)
    if size != len(data):
        raise MalformedInput(f"truncated: {len(data) - size} bytes follow the last whole trace")
    traces = [t for t in file.traces if t.header.trace_identification_code not in _AUXILIARY]
    if len(traces) < len(file.traces):
        warn(f"{len(file.traces) - len(traces)} auxiliary traces are left out")
    unit = _SEGY_UNITS.get(file_header.measurement_system) if file_header else None
    shots = []
    for (number, _, _), run in groupby(traces, _shot_of):
        members = list(run)
        places, doubt = _segy_places([trace.header for trace in members])
        pairs = zip(members, places, strict=True)
        receivers = [_segy_receiver(trace, place, file_header) for trace, place in pairs]
        shots.append(Shot(receivers, unit, number, doubt))
    return shots if len(shots) > 1 else [shot._replace(number=None) for shot in shots]


def _shot_of(trace: Any) -> tuple[int, int, int]:
    h = trace.header
    return h.original_field_record_number, h.source_coordinate_x, h.source_coordinate_y
