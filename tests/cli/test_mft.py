"""sw-mft, sw-pmf, sw-tvf and sw-polar in pipes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import parse_table, refusal, rows_where, run, table, traces
from surfwave.formats.sac import encode_sac
from wavetrains import group_velocity, noise, noisy, train

SAC = encode_sac(noisy(train(), 0.003, 0).with_header(kstnm="ONE", idep=7))
NOISE = encode_sac(train().with_data(noise(train(), 1, 0)))
DEEP = "sw-synth cus --dist 2000 --depth 30 --az 45 --sdr 0/90/90 --mw 5 --dt 1 --npts 2048"


def test_periods_left_out_are_explained_in_the_table_and_on_standard_error():
    done = run("sw-mft --periods 1,20", SAC)
    assert parse_table(done.stdout)["period_s"].tolist() == [20]
    assert b"Nyquist" in done.stdout and b"Nyquist" in done.stderr


def test_empty_trace_stops_neither_the_batch_nor_the_pipe():
    done = run("sw-pmf | sw-mft --periods 20", NOISE + SAC)
    assert parse_table(done.stdout)["id"].tolist() == [".ONE..Z"]
    assert b"nothing is kept" in done.stderr and b"found nothing" in done.stdout
    assert b"found nothing" in run("sw-pmf | sw-mft", NOISE).stdout


@pytest.mark.parametrize("job", ["sw-pmf", "sw-tvf --vmin 3 --vmax 3.3 --periods 8,20"])
def test_kept_plus_residual_is_the_input(job):
    (whole,), (kept,), (rest,) = (traces(line, SAC) for line in ("cat", job, f"{job} --residual"))
    assert kept.data.any() and rest.header == whole.header
    assert_allclose(kept.data + rest.data, whole.data, atol=1e-6 * whole.data.max())


def test_overtone_of_a_deep_source_is_recovered_within_1_percent():
    vertical = run(f"{DEEP} | sw-sac --select 'kcmpnm=*Z'").stdout
    for job in ("sw-pmf", "sw-tvf"):
        measure = "sw-mft --reference cus --modes 1 --periods 5,6,7,8,9,10,11,12"
        picks = table(f"{job} --curve cus --modes 1 | {measure}", vertical)
        assert set(picks["mode"]) == {1}
        assert_allclose(picks["group_kms"], group_velocity(np.arange(5, 13), mode=1), 0.01)
    picks = table("sw-mft --reference cus --modes 0-1 --periods 10,12", vertical)
    for mode in (0, 1):
        truth = group_velocity([10, 12], mode=mode)
        assert_allclose(rows_where(picks, mode=mode)["group_kms"], truth, 0.01)


def test_correlation_sides_and_unset_origin():
    slow = train(2100.0)
    lags = slow.with_data(np.r_[slow.data[:0:-1], train().data]).with_header(b=-2047.0, o=None)
    for side, scale in (("causal", 1), ("acausal", 2000 / 2100)):
        done = run(f"sw-mft --noise --side {side} --dist 2000 --periods 20", encode_sac(lags))
        assert_allclose(parse_table(done.stdout)["group_kms"], scale * group_velocity([20]), 0.003)
        assert not done.stderr


def test_peaks_are_ranked_and_match_the_mft96_lines():
    peaks = table("sw-mft --peaks --periods 10,20", SAC)
    largest = rows_where(peaks, rank=1)
    assert_allclose(largest["group_kms"], group_velocity([10, 20]), 0.01)
    lines = run("sw-mft --peaks --periods 10,20 --format mft96", SAC).stdout.decode().splitlines()
    fields = lines[0].split()
    assert len(lines) == len(peaks["rank"]) > 2 and len(fields) == 25
    assert fields[:5] == ["MFT96", "R", "U", "-1", "20"] and fields[18:20] == ["COMMENT:", "ONE"]
    centimetres = largest["amplitude"][1] * 1e-7 * 20 / (2 * np.pi)
    assert_allclose(
        [float(fields[5]), float(fields[9])], [largest["group_kms"][1], centimetres], 1e-4
    )


@pytest.mark.long
def test_map_peaks_at_the_group_velocity_and_can_be_drawn(tmp_path):
    text = run("sw-mft --map --periods 10,15,40", SAC).stdout
    rows = rows_where(parse_table(text), period_s=40)
    assert_allclose(rows["group_kms"][rows["envelope"].argmax()], group_velocity([40]), 0.01)
    assert run("sw-plot", text).stdout.startswith(b"\x89PNG")


@pytest.mark.long
def test_every_trace_gets_its_own_figure_even_with_no_picks(tmp_path):
    run("sw-mft --plot map.png", SAC + NOISE, cwd=tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"map.png", "map-2.png"}


def test_workers_give_the_same_bytes():
    assert run("sw-mft --jobs 2", 3 * SAC).stdout == run("sw-mft", 3 * SAC).stdout


def test_polar_finds_a_synthetic_and_its_ellipticity_in_any_order_of_components():
    records = traces(f"{DEEP} --modes 0")
    other = [trace.with_header(kstnm="TWO") for trace in records]
    mixed = b"".join(encode_sac(t) for pair in zip(records, other[::-1], strict=True) for t in pair)
    found = table("sw-polar --detect --tolerance 180 --periods 10,15,20", mixed)
    assert_allclose(found["baz_deg"], [225] * 6, atol=1)
    truth = table("sw-disp cus --periods 10,15,20")["ellipticity"]
    assert_allclose(found["ellipticity"], np.tile(truth, 2), 0.02)
    kept = traces("sw-polar --wave L", mixed)
    assert [trace.data.any() for trace in kept] == [False, False, True, True, False, False]


@pytest.mark.parametrize(
    ("job", "status", "cause"),
    [
        ("sw-mft --modes 1", 2, "--reference"),
        ("sw-mft --alpha 50 --bandwidth 0.01", 2, "not both"),
        ("sw-mft --bandwidth 1e-9", 1, "limit"),
        ("sw-tvf", 2, "region"),
        ("sw-tvf --window 4/3/5/10", 2, "ascending"),
        ("sw-polar", 1, "three components"),
    ],
)
def test_bad_request_gets_one_line(job, status, cause):
    assert cause in refusal(job, SAC, status)
