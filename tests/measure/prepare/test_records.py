"""Joining, cutting, resampling and rotating, on signals known at every instant."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from obspy.signal.rotate import rotate_ne_rt

import surfwave
from support import obspy_file, reference, rows_where, table
from surfwave import Trace
from surfwave.clock import origin_time
from surfwave.measure.prepare.defects import clipped_samples
from surfwave.measure.prepare.resample import resample
from surfwave.measure.prepare.rotate import rotate

# The station is 1,113 km away, so the surface waves pass from 223 to 445 s.
EVENT = "--event 2020-01-01T00:00:00,0,10,5 --station 0,20"


def motion(time, phase=0.0):
    return 1000 * np.sin(2 * np.pi * time / 23.7 + phase) + 400 * np.cos(2 * np.pi * time / 7.31)


def stretch(mseed, name, start, end, **options):
    delta = options.get("delta", 1.0)
    return mseed(name, motion(np.arange(start, end, delta)), start, **options)


def test_segments_in_any_order_join_and_repeats_are_kept_once(prep, mseed):
    spans = [(600, 1000), (0, 300), (300, 650), (100, 200), (0, 300)]
    (trace,) = prep(*[stretch(mseed, f"{i}", *span) for i, span in enumerate(spans)], EVENT)
    assert_allclose(trace.data, motion(np.arange(1000)), atol=1e-3)
    assert not prep.said and "iqual" not in trace.header


def test_segment_off_the_grid_is_interpolated_onto_it(prep, mseed):
    (trace,) = prep(stretch(mseed, "a", 0, 300), stretch(mseed, "b", 300.3, 900), EVENT)
    error = abs(trace.data - motion(trace.times))
    assert error[320:-20].max() < 0.02 and error.max() < 30  # taking it as on time errs by 180


def test_short_gap_is_bridged_and_reported(prep, mseed):
    (trace,) = prep(stretch(mseed, "a", 0, 300), stretch(mseed, "b", 302, 900), EVENT)
    assert "bridged a gap of 2 s at 300 s" in prep.said and trace.header["iqual"] == 47
    assert_allclose(trace.data[302:], motion(np.arange(302, 900)), atol=1e-3)


def test_long_gap_among_the_surface_waves_drops_only_that_channel(prep, mseed):
    files = [stretch(mseed, "a", 0, 300), stretch(mseed, "b", 330, 900)]
    (trace,) = prep(*files, stretch(mseed, "c", 0, 900, channel="LHN"), EVENT)
    assert trace.id == "XX.ABC..LHN" and "a gap of 30 s at 300 s" in prep.said
    assert len(prep(*files, EVENT, "--max-gap 30")[0].data) == 900


def test_long_gap_elsewhere_leaves_the_stretch_with_the_surface_waves(prep, mseed):
    spans = [(0, 50), (100, 600), (700, 1000)]
    files = [stretch(mseed, f"{i}", *span) for i, span in enumerate(spans)]
    (trace,) = prep(*files, EVENT)
    assert (trace.start, trace.end) == (100, 599) and "3 separate stretches" in prep.said
    assert [len(trace.data) for trace in prep(*files)] == [50, 500, 300]


def test_overlap_of_different_samples_is_not_merged(prep, mseed):
    other = mseed("b", motion(np.arange(250.0, 900), 1), 250)
    assert "different samples from 250 s" in prep.refusal(stretch(mseed, "a", 0, 400), other, EVENT)


def test_change_of_sampling_is_not_merged(prep, mseed):
    files = stretch(mseed, "a", 0, 300), stretch(mseed, "b", 300, 900, delta=0.5)
    assert "sampling changes from 1 to 0.5 s" in prep.refusal(*files, EVENT)


def test_only_the_events_window_is_taken_from_an_archive(prep, mseed, tmp_path):
    (tmp_path / "archive/old").mkdir(parents=True)
    stretch(mseed, "archive/yesterday", -86400, 0)
    stretch(mseed, "archive/today", 0, 86400)
    stretch(mseed, "archive/old/other", -9e6, -9e6 + 500, channel="LHN")
    (trace,) = prep("archive", EVENT)
    assert (trace.start, trace.end) == (-3600, 43200) and not prep.said
    (trace,) = prep("archive", EVENT, "--window -100:2000")
    assert_allclose(trace.data, motion(np.arange(-100, 2001)), atol=1e-3)
    assert "no record is left" in prep.refusal("archive/old", EVENT)


def test_unrelated_record_needs_no_metadata(prep, mseed):
    obspy.read(stretch(mseed, "b", -9e6, -9e6 + 500, station="OLD")).write("b.sac", "SAC")
    assert len(prep("b.sac", stretch(mseed, "a", 0, 900), EVENT, "--vmin 2")) == 1


def test_record_of_a_later_event_is_not_taken_for_this_one(prep, mseed):
    assert "no samples from 0 to" in prep.refusal(stretch(mseed, "a", 20000, 21000), EVENT)


def test_cut_by_group_velocity(prep, mseed):
    (trace,) = prep(stretch(mseed, "a", 0.25, 900), EVENT, "--vmax 5 --vmin 2")
    assert trace.distance == pytest.approx(6378.137 * np.radians(10))
    assert 0 <= trace.start - trace.distance / 5 < 1 and 0 <= trace.distance / 2 - trace.end < 1
    assert_allclose(trace.data, motion(trace.times), atol=1e-3)
    prep("a", EVENT, "--vmin 1")
    assert "spans only" in prep.said
    assert "no origin time" in prep.refusal("a --vmin 2")


def test_origin_between_milliseconds_keeps_the_travel_times(prep, mseed):
    (trace,) = prep(stretch(mseed, "a", 5, 99), "--event 2020-01-01T00:00:01.2345,0,10,5")
    assert trace.start == pytest.approx(3.7655, abs=1e-6) and "no station position" in prep.said
    assert obspy.read("prepared.sac")[0].stats.starttime == obspy.UTCDateTime(2020, 1, 1, 0, 0, 5)


@pytest.mark.parametrize(("old", "new"), [(0.01, 1), (0.025, 0.3), (1, 1), (1, 0.37), (0.9, 1)])
def test_resampling_keeps_amplitude_and_time_and_aliases_nothing(old, new):
    time = 3.1234 + np.arange(0, 400, old)
    nyquist = 0.5 / max(old, new)
    for fraction in (0.02, 0.4, 0.8, *((1.0, 1.07, 1.9) if new > 2 * old else ())):
        wave = np.cos(2 * np.pi * fraction * nyquist * time)
        result = resample(Trace(wave, {"delta": old, "b": time[0]}), new)
        truth = np.cos(2 * np.pi * fraction * nyquist * result.times) * (fraction < 1)
        inner = (result.times > 70) & (result.times < 330)
        assert abs(result.data - truth)[inner].max() < 2e-5
        assert result.start / new == pytest.approx(round(result.start / new))


def seen_along(azimuth, tilt, zrt, baz):
    """Project through north and east, which the product never uses."""
    up, radial, transverse = zrt
    away = np.radians(baz + 180)
    north = radial * np.cos(away) - transverse * np.sin(away)
    east = radial * np.sin(away) + transverse * np.cos(away)
    azimuth, tilt = np.radians([azimuth, tilt])
    return up * np.cos(tilt) + np.sin(tilt) * (north * np.cos(azimuth) + east * np.sin(azimuth))


@pytest.mark.parametrize(
    "axes",
    [
        [(0, 0), (0, 90), (90, 90)],
        [(0, 180), (217, 90), (127, 90)],
        [(0, 0), (10, 90), (85, 90)],
        [(270, 54.7), (30, 54.7), (150, 54.7)],
        [(33, 90), (123, 90)],
    ],
)
def test_any_orientation_and_unequal_starts_give_back_z_r_t(axes):
    def zrt(time):
        return [motion(time, phase) for phase in (0, 1, 2.5)]

    components = []
    for number, (azimuth, tilt) in enumerate(axes):
        time = 3.4 * number + np.arange(900 - 5 * number)
        header = {"delta": 1, "b": time[0], "o": 0, "baz": 71, "kcmpnm": f"LH{number}"}
        header |= {"cmpaz": azimuth, "cmpinc": tilt}
        components.append(Trace(seen_along(azimuth, tilt, zrt(time), 71), header))
    rotated = rotate(components)
    assert [t.text("kcmpnm") for t in rotated] == ["LHZ", "LHR", "LHT"][-len(axes) :]
    for trace, truth in zip(rotated, zrt(rotated[0].times)[-len(axes) :], strict=True):
        assert_allclose(trace.data[20:-20], truth[20:-20], atol=0.02)


def test_ah_keeps_its_geometry_and_rotates_as_obspy_does(prep):
    path = obspy_file("io/ah/tests/data/hrv.lh.zne")
    _, radial, transverse = prep(path, "--rotate")
    _, north, east = (trace.data for trace in obspy.read(path))
    theirs = rotate_ne_rt(north, east, radial.number("baz"))
    assert_allclose([radial.data, transverse.data], theirs, 1e-6)
    (ale,) = prep(obspy_file("io/ah/tests/data/st.ah"))
    assert (ale.text("kevnm"), ale.start, ale.number("evdp")) == ("19940609T003316", 449, 640)
    metres, azimuth, _ = obspy.geodetics.gps2dist_azimuth(-13.8722, -67.5125, 82.5033, -62.35)
    assert_allclose([ale.distance, ale.number("az")], [metres / 1000, azimuth], 1e-5)


def test_rotation_leaves_out_what_a_dead_component_would_spoil(prep, mseed):
    files = [stretch(mseed, name, 0, 900, channel=f"LH{name}") for name in "ZN"]
    dead = mseed("E", np.full(900, 7, "i4"), channel="LHE")
    traces = prep(*files, dead, "--event 2020-01-01T00:00:00,5,10,5 --station 0,20 --rotate")
    assert [trace.id for trace in traces] == ["XX.ABC..LHZ"]
    assert "dead channel: every sample is 7" in prep.said and "LHN cannot be rotated" in prep.said


def test_numbered_components_need_an_orientation(prep, mseed):
    files = [stretch(mseed, name, 0, 900, channel=f"LH{name}") for name in "12"]
    assert "LH1 has no orientation" in prep.refusal(*files, EVENT, "--rotate")


def test_clipping_and_zero_filling_are_reported(prep, mseed):
    data = motion(np.arange(900)).astype("i4")
    (trace,) = prep(mseed("a", data.clip(-5000, 800)))
    assert "clipped" in prep.said and trace.header["iqual"] == 46
    data[300:400] = 0
    prep(mseed("a", data))
    assert "100 equal samples from 300 s" in prep.said


def test_rounded_peaks_and_pulses_are_not_clipping():
    time = np.arange(20000)
    assert not clipped_samples(np.rint(200 * np.sin(time / 300)))
    assert not clipped_samples(np.random.default_rng(1).integers(-2, 3, 20000).astype(float))
    assert not clipped_samples(np.exp(-(((time - 9000) / 20) ** 2)).astype("f4").astype(float))


def test_nan_samples_are_refused(prep, mseed):
    assert "NaN" in prep.refusal(mseed("a", np.array([1, 2, np.nan, 4.0])))


def test_sac_stream_keeps_its_records_and_geometry(prep):
    header = {"delta": 1.0, "b": 3.0, "o": 0.0, "kstnm": "SYN", "az": 10.0, "user3": 2.5}
    stream = [Trace(motion(np.arange(99)), header | {"dist": km}) for km in (100.0, 200.0, 200.0)]
    surfwave.write_sac(stream, "in.sac")
    assert [trace.header for trace in prep("in.sac")] == [trace.header for trace in stream]


def test_new_event_moves_the_reference_but_not_the_samples_or_picks(prep):
    header = {"station": "A", "starttime": obspy.UTCDateTime(2020, 1, 1, 0, 1)}
    sac = {"a": 20.0, "stla": 0.0, "stlo": 20.0, "evla": 40.0, "evlo": 3.0, "dist": 4700.0}
    obspy.Trace(motion(np.arange(900)), header | {"sac": sac}).write("in.sac", "SAC")
    (trace,) = prep("in.sac --event 2020-01-01T00:00:00,0,10,5,quake7")
    assert (trace.start, trace.number("a"), trace.text("kevnm")) == (60, 80, "quake7")
    assert trace.distance == pytest.approx(1113.195) and origin_time(trace).minute == 0


def test_one_position_is_not_given_to_two_stations(prep, mseed):
    files = [stretch(mseed, name, 0, 900, station=name) for name in "AB"]
    assert "CODE=LAT,LON" in prep.refusal(*files, EVENT)
    traces = prep(*files, EVENT, "--station B=0,30")
    assert traces[1].distance == pytest.approx(2 * traces[0].distance)


def test_event_is_chosen_from_a_catalog(prep, mseed):
    Path("events.csv").write_text(
        "id,time,lat,lon,depth_km\nx1,2019-12-31T23:59:00,0,10,5\nx2,2020-01-01 00:00:00,0,15,9\n"
        "x3,soon,0,0,0\n"
    )
    record = stretch(mseed, "a", 0, 900)
    (trace,) = prep(record, "--event events.csv --event-id x1 --station 0,20")
    assert (trace.start, trace.text("kevnm")) == (60, "20191231T235900")
    assert "--event-id x1" in prep.refusal(record, "--event events.csv")


@pytest.mark.parametrize("kind", ["GSE2", "SLIST", "TSPAIR", "SH_ASC", "AH", "SACXY", "gzip"])
def test_other_formats_read_alike(prep, mseed, kind):
    path = mseed("a", motion(np.arange(200)).astype("i4"), 5)
    if kind == "gzip":
        Path("b").write_bytes(gzip.compress(path.read_bytes()))
    else:
        obspy.read(path).write("b", kind)
    (trace,) = prep(next(Path().glob("b*")), EVENT)
    assert_array_equal(trace.data, motion(np.arange(200)).astype("i4"))
    assert (trace.start, trace.delta) == (5, 1)


def test_format_that_obspy_reads_only_by_name(prep):
    path = obspy_file("io/seisan/tests/data/2001-01-13-1742-24S.KONO__004")
    assert_array_equal(prep(path)[0].data, obspy.read(path)[0].data)


@pytest.mark.parametrize("lost", [1, 128, 256, 384, 500])
def test_truncated_miniseed_is_refused(prep, mseed, lost):
    path = stretch(mseed, "a", 0, 900)
    path.write_bytes(path.read_bytes()[:-lost])
    assert "truncated" in prep.refusal(path)


def test_truncated_ah_is_refused(prep):
    Path("a").write_bytes(obspy_file("io/ah/tests/data/hrv.lh.zne").read_bytes()[:-400])
    assert "truncated" in prep.refusal("a")


def test_pickle_is_not_loaded(prep):
    Path("a").write_bytes(pickle.dumps(obspy.Stream([obspy.Trace(np.ones(9))]), 2))
    assert "not a waveform format" in prep.refusal("a")


def test_keep_going_passes_over_a_broken_file(prep, mseed):
    Path("empty").touch()
    assert len(prep("empty missing -k", stretch(mseed, "a", 0, 99))) == 1
    assert prep.said.count("(skipped)") == 2


def test_turkey_goes_from_raw_files_to_curves():
    picks = table(
        "sw-prep *.mseed --event event.xml --inventory dataless.KO_KULA --resample 0.5 "
        "--inventory dataless.HT_SIGR | sw-mft --periods 12,20,40",
        cwd=reference("records/turkey-2010"),
    )
    assert_allclose(np.unique(picks["dist_km"]), [999, 1237], atol=1)
    assert_allclose(rows_where(picks, id="KO.KULA..BHZ")["group_kms"], [2.85, 2.84, 3.35], atol=0.1)


def test_channels_are_chosen_by_code_or_by_id(prep, mseed):
    files = [stretch(mseed, code, 0, 900, channel=code) for code in ("LHZ", "LHN", "VMZ")]
    assert [t.id[-3:] for t in prep(*files, EVENT, "--channels lh?")] == ["LHZ", "LHN"]
    assert [t.id[-3:] for t in prep(*files, EVENT, "--channels LHN,XX.*Z")] == ["LHZ", "LHN", "VMZ"]
    assert "matches --channels" in prep.refusal(*files, EVENT, "--channels BH?")


def test_a_linked_folder_of_an_archive_is_read_once(prep, mseed, tmp_path):
    for folder in ("archive", "disk"):
        (tmp_path / folder).mkdir()
    stretch(mseed, "disk/day", 0, 900)
    (tmp_path / "archive/2020").symlink_to("../disk")
    (tmp_path / "disk/loop").symlink_to("../archive")
    assert [len(trace.data) for trace in prep("archive", EVENT)] == [900]
