"""Shot gathers: samples, offsets, their units and the time of the shot."""

import struct
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support import obspy_file, reference, refusal, traces

SAMPLES = np.random.default_rng(3).normal(size=(40, 6)).round(4)
LINE = "--dt 0.001 --offsets 10:20:6 --offset-unit m"
KM = np.linspace(0.010, 0.020, 6)


def columns(rows=SAMPLES, separator="\t"):
    return "".join(separator.join(f"{value:.4f}" for value in row) + "\n" for row in rows)


def segy(fields, *, su=False, system=1, microseconds=1000):
    """Write by the standard's byte positions: ``fields`` maps those to a value for each channel."""
    order = "<" if su else ">"
    head = bytearray(b" " * 3200 + bytes(400))
    for position, value in {3217: microseconds, 3221: 40, 3225: 5, 3255: system}.items():
        struct.pack_into(">h", head, position - 1, value)
    data = b"" if su else bytes(head)
    for channel, samples in enumerate(SAMPLES.T):
        header = bytearray(240)
        for position, values in {115: 40, 117: microseconds, **fields}.items():
            code = "i" if position in (9, 37, 73, 77, 81, 85) else "h"
            struct.pack_into(order + code, header, position - 1, np.resize(values, 6)[channel])
        data += header + samples.astype(f"{order}f4").tobytes()
    Path("shot").write_bytes(data)
    return "shot"


def seg2(unit):
    def strings(*texts):
        return b"".join(struct.pack("<H", len(t) + 3) + t.encode() + b"\0" for t in texts) + b"\0\0"

    about = strings(f"UNITS {unit}", "ACQUISITION_DATE 06/07/2018", "ACQUISITION_TIME 12:00:00")
    blocks = []
    for channel, samples in enumerate(SAMPLES.T):
        text = strings(
            *("SAMPLE_INTERVAL 0.0000625", "DELAY -0.02", f"DESCALING_FACTOR {channel + 1}"),
            *("SOURCE_LOCATION 100", f"RECEIVER_LOCATION {90 - 2 * channel}"),
        )
        head = struct.pack("<HHLLB19x", 0x4422, 32 + len(text), 160, 40, 4)
        blocks.append(head + text + (samples / (channel + 1)).astype("<f4").tobytes())
    pointers = 56 + len(about) + np.cumsum([0, *map(len, blocks[:-1])])
    head = struct.pack(
        "<4HBccBcc18x6L", 0x3A55, 1, 24, 6, 1, b"\0", b"\0", 1, b"\n", b"\0", *pointers
    )
    Path("shot").write_bytes(head + about + b"".join(blocks))
    return "shot"


def check(gather, km=KM, delta=0.001, start=0.0):
    assert_allclose(np.transpose([trace.data for trace in gather]), SAMPLES, 1e-6)
    assert_allclose([trace.distance for trace in gather], km, 1e-6)
    assert_allclose([(trace.delta, trace.start) for trace in gather], [(delta, start)] * 6, 1e-6)
    assert len({trace.id for trace in gather}) == 6


@pytest.mark.parametrize(
    "text",
    [
        columns(),
        "Site 7, line 2\n2018 06 06 at noon, rate 1000 Hz\n\nch1 ch2 ch3 ch4 ch5 ch6\n" + columns(),
        columns(separator=",").replace("\n", ",\r\n\r\n"),
        columns(separator=";").replace(".", ","),
        columns().replace(".", ","),
        '"' + columns(separator='","').replace(".", ",").replace("\n", '"\n"')[:-1],
        "10 12 14 16 18 20\n" + columns(),
        columns(np.c_[np.arange(1, 41), SAMPLES]),
    ],
    ids=range(8),
)
def test_text_however_written(prep, text):
    Path("shot").write_text(text, "utf-16" if ";" in text else "utf-8")
    check(prep("shot", LINE))


def test_time_column_needs_its_unit_or_the_interval(prep):
    rows = columns(np.c_[np.arange(40) / 2 - 5, SAMPLES])
    Path("shot").write_text("Time (ms)\ta\tb\tc\td\te\tf\n" + rows)
    check(prep("shot --offsets 10:20:6 --offset-unit m"), delta=0.0005, start=-0.005)
    Path("shot").write_text(rows)
    check(prep("shot", LINE, "--dt 0.0005"), delta=0.0005, start=-0.005)
    assert "no stated unit" in prep.refusal("shot")
    assert "does not fit --dt" in prep.refusal("shot", LINE)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (columns(), "--offsets 10:20:6 --offset-unit m", "give --dt"),
        (
            columns(),
            "--dt 1 --offsets 10:20:5 --offset-unit m",
            "6 channels, but --offsets lists 5",
        ),
        (columns()[:-20], LINE, "line 40: 4 values"),
        ("1 2 x 4 5 6\n" + columns(), LINE, "line 1: 'x'"),
        ("#N/A,2,3,4,5,6\n" + columns(), LINE, "line 1"),
        (columns() + "a b c d e f\n" + columns(), LINE, "line 41"),
        ("0,5\n1,25\n-2,5\n", "--dt 1", "decimal comma"),
        (columns(), f"{LINE} --event 2020-01-01T00:00:00,1,2,3", "without --event"),
    ],
    ids=range(8),
)
def test_doubtful_text_is_refused(prep, text, options, cause):
    Path("shot").write_text(text)
    assert cause in prep.refusal("shot", options)


def test_offsets_have_no_default_unit():
    assert "--offset-unit" in refusal("sw-prep --dt 0.001 --offsets 10:20:6", columns(), status=2)


def test_shots_of_files_named_alike_are_told_apart(prep):
    for name, rows in (("site_line_north_10m", SAMPLES), ("site_line_north_30m", SAMPLES[::-1])):
        Path(name).write_text(columns(rows))
    gather = prep("site_line_north_10m site_line_north_30m", LINE)
    assert len({trace.text("kevnm") for trace in gather}) == 2


@pytest.mark.parametrize(("unit", "metres"), [("METERS", 1), ("FEET", 0.3048)])
def test_seg2_gives_offsets_delay_and_gains(prep, unit, metres):
    gather = prep(seg2(unit))
    check(gather, KM * metres, 1 / 16000, -0.02)
    assert gather[0].number("az") == 270 and not prep.said


def test_seg2_of_a_real_seismograph(prep):
    (trace,) = prep(obspy_file("io/seg2/tests/data/20180307_031245000.0.seg2"))
    assert (trace.distance, trace.start, trace.delta) == (0.004, -0.01, 0.000125)


@pytest.mark.parametrize("write", [lambda: seg2("NONE"), lambda: segy({37: 5}, system=0)])
def test_offsets_in_no_stated_unit_are_refused(prep, write):
    assert "give --offset-unit" in prep.refusal(write())


def test_segy_offsets_from_the_field_or_more_finely_from_coordinates(prep):
    check(prep(segy({37: range(10, 21, 2), 109: -10}, system=2)), KM * 0.3048, start=-0.01)
    centimetres = np.arange(1025, 2100, 200)
    fields = {37: centimetres // 100, 71: -100, 77: 500, 85: 500 + centimetres}
    check(prep(segy(fields)), KM + 0.00025)
    assert "has the offset 50" in prep.refusal(segy(fields | {37: 50}))
    check(prep("shot", LINE))


def test_su_needs_a_unit_and_may_have_its_interval_refined(prep):
    path = segy({37: range(10, 21, 2)}, su=True, microseconds=62)
    assert "--offset-unit" in prep.refusal(path)
    check(prep(path, "--offset-unit m --dt 0.0000625"), delta=1 / 16000)
    assert "--resample" in prep.refusal(path, LINE)


def test_segy_with_several_shots_and_unusable_traces(prep):
    gather = prep(segy({9: [7, 7, 7, 8, 8, 8], 37: [0, 5, 6, 1, 5, 6], 29: [1, 1, 1, 2, 1, 1]}))
    names = [trace.text("kevnm")[:6] for trace in gather]
    assert names == ["shot_7", "shot_7", "shot_8", "shot_8"]
    assert "at the source" in prep.said and "marked dead" in prep.said


@pytest.mark.parametrize("lost", [4, 160, 300])
@pytest.mark.parametrize(
    "write", [lambda: seg2("METERS"), lambda: segy({37: 5}), lambda: segy({37: 5}, su=True)]
)
def test_truncated_gather_is_refused(prep, write, lost):
    path = Path(write())
    path.write_bytes(path.read_bytes()[:-lost])
    assert "truncated" in prep.refusal(path, "--offset-unit m")


def test_oysand():
    path = reference("records/masw-oysand/Oysand_dx_2m_x1_30m_forward.dat")
    gather = traces("sw-prep --dt 0.001 --offsets 30:76:24 --offset-unit m", path.read_bytes())
    assert_array_equal([t.data for t in gather], np.loadtxt(path, "f4", skiprows=5).T)
    assert_allclose([trace.distance for trace in gather], np.arange(30, 77, 2) / 1000)


def patched(path, order=">", **fields):
    """Set fields of a file, each named by its struct code and byte position, as in h3225."""
    data = bytearray(Path(path).read_bytes())
    for name, value in fields.items():
        struct.pack_into(order + name[0], data, int(name[1:]) - 1, value)
    Path(path).write_bytes(data)
    return path


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("code", "size"), [(2, 4), (3, 2), (7, 3), (8, 1), (9, 8)])
def test_segy_of_revision_2_with_all_its_extensions(prep, order, code, size):
    counts = np.rint(30 * SAMPLES).astype(int)
    data = bytes(3600) + "((SEG: EndText))".ljust(3200).encode("cp037")
    for channel, column in enumerate(counts.T):
        header = bytearray(480)
        struct.pack_into(f"{order}i", header, 36, 10 + 2 * channel)
        struct.pack_into(f"{order}h", header, 168, channel)  # the weighting factor
        ending = "big" if order == ">" else "little"
        data += header + b"".join(int(n).to_bytes(size, ending, signed=True) for n in column)
    Path("shot").write_bytes(data + bytes(3200))
    fields = {"h3225": code, "h3255": 1, "i3269": 40, "d3273": 62.5, "B3501": 2, "h3505": -1}
    gather = prep(patched("shot", order, **fields, i3507=1, i3529=1))
    assert_array_equal([trace.data for trace in gather], (counts / 2.0 ** np.arange(6)).T)
    assert_allclose([(t.distance, t.delta) for t in gather], [(km, 62.5e-6) for km in KM])


@pytest.mark.parametrize(
    "name", ["ld0042_file_00018.sgy", "00001034.sgy", "1.sgy", "example.y", "planes.segy", "1.su"]
)
def test_segy_of_other_programs_has_the_samples_that_obspy_reads(name):
    import obspy

    from surfwave.formats.waveforms.segy import segy_shots

    path = obspy_file(f"io/segy/tests/data/{name}_first_trace")
    (shot,) = segy_shots(path.read_bytes(), su=name.endswith("su"))
    (theirs,) = obspy.read(path)
    weight = (theirs.stats.get("segy") or theirs.stats.su).trace_header.trace_weighting_factor
    assert_allclose(shot.receivers[0].data, theirs.data * 2.0**-weight, 1e-6)
    assert shot.receivers[0].delta == theirs.stats.delta


def test_receivers_on_a_map_with_no_source_position_give_no_offsets(prep):
    on_map = {81: range(500_000, 500_012, 2), 85: 4_100_000}
    assert "dist" not in prep(segy(on_map))[0].header and "no offsets" in prep.said
    check(prep(segy(on_map | {37: range(10, 21, 2)})))


def test_seg2_leaves_out_an_uphole_trace(prep):
    path = Path(seg2("METERS"))
    path.write_bytes(path.read_bytes().replace(b"DESCALING_FACTOR 6", b"TRACE_TYPE  UPHOLE"))
    assert len(prep(path)) == 5 and "1 auxiliary" in prep.said


def test_heading_may_give_the_offsets(prep):
    rows = columns(np.c_[np.arange(40), SAMPLES], ",")
    Path("shot").write_text("Time [ms],10 m,12 m,14 m,16 m,18 m,20 m\n" + rows)
    check(prep("shot"))
    Path("shot").write_text("time_ms,1.0E+01,12,14,16,18,20\n" + rows)
    check(prep("shot --offset-unit m"))
    Path("shot").write_text("1 2 4 8 9 3\n" + columns())
    check(prep("shot --dt 0.001 --offsets 1,2,4,8,9,3 --offset-unit km"), [1, 2, 4, 8, 9, 3])


def test_blows_are_averaged_only_at_one_shot_point(prep):
    noise = 0.1 * SAMPLES[::-1]
    for name, rows in (("a", SAMPLES + noise), ("b", SAMPLES - noise), ("miss", noise)):
        Path(name).write_text(columns(rows.round(4)))
    stack = prep("a b --stack", LINE)
    assert_allclose(np.transpose([trace.data for trace in stack]), SAMPLES, atol=1e-4)
    assert not prep.said
    prep("a b miss --stack", LINE)
    assert "blow miss" in prep.said
    rolled = {9: [1, 1, 2, 2, 3, 3], 73: [5, 5, 5, 5, 7, 7], 81: [15, 17, 15, 17, 17, 19]}
    assert len(prep(segy(rolled), "--stack")) == 4


def test_sizes_that_can_only_be_slips_are_refused(prep):
    assert "3,900,001 samples" in prep.refusal(segy({37: 5}), "--resample 1e-8")
    assert "no instrument" in refusal("sw-prep shot --pendulum 1e-300,1", status=2)
