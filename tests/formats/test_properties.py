"""What holds for any input: a reader returns what was written, or refuses with our own error."""

import io
import os
import string
import warnings
from contextlib import suppress
from datetime import datetime
from tempfile import NamedTemporaryFile

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from surfwave import SurfwaveError, Trace
from surfwave.event import Event
from surfwave.formats.catalog import catalog_entries
from surfwave.formats.curves import curves_of
from surfwave.formats.dates import parse_time
from surfwave.formats.files import InputFile
from surfwave.formats.sac import encode_sac, is_sac, iter_records
from surfwave.formats.sac import header as sac_header
from surfwave.formats.stations.pole_zero import read_pole_zero
from surfwave.formats.tables import is_table, read_tables
from surfwave.formats.tables.number_list import read_numbers
from surfwave.formats.tables.writer import render
from surfwave.formats.waveforms.shots import Spread, shot_traces
from surfwave.formats.waveforms.text_gather import text_shot
from surfwave.measure.prepare.channel import placed, prepare_channel
from surfwave.measure.prepare.merge import join
from surfwave.measure.prepare.recipe import Recipe
from surfwave.trace import DERIVED

seeded = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
quick = settings(seeded, max_examples=40)
singles = st.floats(width=32, allow_nan=False, allow_infinity=False)


def source(data):
    return InputFile("input", data[:4096], io.BufferedReader(io.BytesIO(data)))


@quick
@given(
    arrays("f4", st.integers(1, 20), elements=singles),
    st.dictionaries(
        st.sampled_from([n for n in sac_header.FLOATS if n not in (*DERIVED, "delta", "b", "o")]),
        singles.filter(lambda value: value != -12345),
    ),
    st.text(string.ascii_letters + "é/$#\t", min_size=1, max_size=16),
)
def test_sac_records_come_back_bit_for_bit(samples, numbers, name):
    record = encode_sac(Trace(samples.astype(float), numbers | {"delta": 0.1, "kevnm": name}))
    first, second = iter_records(source(record * 2))
    assert_array_equal(second.data, samples)
    assert encode_sac(first) == record and first.header["kevnm"] == name
    assert all(np.float32(first.header[key]) == value for key, value in numbers.items())


@quick
@given(
    st.lists(st.tuples(st.text(), st.floats(), st.floats(1e-6, 1e6)), min_size=1, max_size=5),
    st.sampled_from(["tsv", "csv"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_no_text_costs_a_table_a_row_or_shifts_a_column(rows, style, encoding, ending):
    names, values, periods = map(list, zip(*rows, strict=True))
    columns = {"id": names, "group_kms": values, "period_s": periods, "event": names}
    text = "".join(render(columns, style, 17)).replace("\n", ending)
    (table,) = read_tables(source((text * 2).encode(encoding)))
    assert_array_equal(table.numbers("group_kms"), values * 2)
    assert table.numbers("period_s") == pytest.approx(periods * 2, 1e-9)


@quick
@given(
    st.datetimes(datetime(1900, 1, 1), datetime(2100, 1, 1)),
    st.sampled_from(["%Y-%m-%dT", "%Y/%m/%d ", "%d %b %Y ", "%B %d, %Y ", "%Y.%j ", "%d/%m/%Y "]),
)
def test_a_time_is_read_as_it_was_or_refused(time, spelling):
    text = time.strftime(spelling + "%H:%M:%S.%f")
    assert parse_time(text, "dmy") == time
    with suppress(SurfwaveError):
        assert parse_time(text) == time


@quick
@given(st.lists(st.tuples(st.integers(0, 99), st.integers(1, 60)), min_size=1, max_size=8))
def test_joining_keeps_every_sample_once_and_at_its_time(spans):
    parts = [Trace(np.arange(b, b + n) ** 2.0, {"delta": 0.1, "b": b / 10}) for b, n in spans]
    runs = [run.trace() for run in join(parts, 0)]
    indices = np.rint(10 * np.concatenate([run.times for run in runs]))
    assert list(indices) == sorted({i for b, n in spans for i in range(b, b + n)})
    assert_array_equal(np.concatenate([run.data for run in runs]), indices**2)


def use_sac(data):
    is_sac(data)
    event = Event(datetime(2020, 1, 1), 1, 2, 3, "name")
    for trace in iter_records(source(data)):
        for recipe in (Recipe(), Recipe(event, band=(3, 9), vmin=1), Recipe(quantity="velocity")):
            with suppress(SurfwaveError):
                if isinstance(trace, Trace) and (segment := placed(trace, recipe)):
                    list(map(encode_sac, prepare_channel([segment], recipe)))


def use_table(data):
    is_table(data)
    curves_of(read_tables(source(data)))


def use_list(data):
    with NamedTemporaryFile() as file:
        os.write(file.fileno(), data)
        read_numbers(file.name)


def use_gather(data):
    shot = text_shot(source(data), 0.001)
    list(map(encode_sac, shot_traces("input", shot, Spread(delta=0.001))))


HEADER = {"delta": 1.0, "o": 0.0, "idep": 6, "stla": 1.0, "stlo": 2.1, "evla": 1.0, "evlo": 2.0}
HEADER |= {"nzyear": 2020, "nzjday": 1, "nzhour": 0, "nzmin": 0, "nzsec": 0, "nzmsec": 0}
BINARY = encode_sac(Trace(np.sin(np.arange(30.0)), HEADER))
NUMBERS = [*np.frombuffer(BINARY[:280], "<f4"), *np.frombuffer(BINARY[280:440], "<i4")]
ALPHANUMERIC = "".join(f"{x:15}" + "\n" * (i % 5 == 4) for i, x in enumerate(NUMBERS))
ALPHANUMERIC += "-12345  -12345  -12345  \n" * 8 + "1 2 3 4 5\n" * 6
QUAKEML = (
    "<?xml version='1.0'?><quakeml><event publicID='a/b'><origin><time><value>2010-03-24T14:11:31Z"
    "</value></time><latitude><value>1</value></latitude><longitude><value>2</value></longitude>"
    "<depth><value>3000</value></depth></origin></event></quakeml>"
)
READERS = {
    "sac": (use_sac, [BINARY * 2, ALPHANUMERIC]),
    "table": (
        use_table,
        [
            "# wave\tmode\tperiod_s\tgroup_kms\nR\t0\t10\t3.1\nL\t1\t20\tnan\n",
            'A title\nid;Period (s);phase_kms\n"a;b";1,5;3,125\n',
            "SURF96 R C X 0 10 3.5 0.1\nSURF96,L,U,X,0,20,3.5,0.1\n",
        ],
    ),
    "catalog": (
        lambda data: catalog_entries(source(data)),
        [
            QUAKEML,
            "#EventID|Time|Latitude|Longitude|Depth/km\n7|2010-03-24T14:11:31.5+01:00|38|40|4.5\n",
            'date,time,lat,lon,depth\n24/03/2010,2:11:31 PM,38N,"40,1",4\n',
            "year month day hour min sec lat lon depth_m\n2010 3 24 14 11 31 1 2 3\n",
        ],
    ),
    "poles": (
        lambda data: read_pole_zero(source(data)),
        ["* STATION: A\n* START: 2010-01-01T00:00:00\nZEROS 3\nPOLES 1\n-1 0\nCONSTANT 5\n"],
    ),
    "list": (use_list, ["periods\n1.5\n2, 3\n4,5;6 # x\n"]),
    "gather": (use_gather, ["time_ms a b\n" + "".join(f"{i} {i % 3}.5 -2\n" for i in range(12))]),
}
PIECES = [
    *(bytes([byte]) for byte in b'\t\n\r ,;|"#.:-+/09eD\0\xff'),
    *(b"nan", b"inf", b"1e999", b"9" * 30, b"1,234", b"SURF96", b"period_s", b"\xff\xfe"),
    *(np.array(x, "<f4").tobytes() for x in (np.nan, np.inf, 3e38, -3e38, 1e-45, 0, -12345)),
    *(np.array(x, "<i4").tobytes() for x in (-1, 1, 2, 7, 2**31 - 1)),
]


@st.composite
def damaged(draw, samples):
    sample = draw(st.sampled_from(samples))
    data = bytearray(sample if isinstance(sample, bytes) else sample.encode())
    for _ in range(draw(st.integers(1, 5))):
        start = draw(st.integers(0, len(data)))
        piece = draw(st.sampled_from(PIECES) | st.binary(max_size=4))
        if isinstance(sample, bytes):
            start -= start % 4
        lost = draw(st.sampled_from([len(piece)] * 5 + [0, 0, 1, 9, len(data)]))
        data[start : start + lost] = piece
    return bytes(data)


def fuzz(kind, examples):
    use, samples = READERS[kind]

    @settings(seeded, max_examples=examples)
    @given(damaged(samples))
    def only_our_error_comes_out(data):
        with suppress(SurfwaveError), warnings.catch_warnings(action="ignore"):
            use(data)

    with warnings.catch_warnings(action="ignore"):
        for sample in samples:
            use(sample if isinstance(sample, bytes) else sample.encode())
    only_our_error_comes_out()


@pytest.mark.parametrize("kind", READERS)
def test_damaged_input_is_read_or_refused(kind):
    fuzz(kind, 60)


@pytest.mark.long
@pytest.mark.parametrize("kind", READERS)
def test_damaged_input_is_read_or_refused_at_length(kind):
    fuzz(kind, 10_000)
