"""sw-synth, the table of sw-modes that feeds it, and the figures of its records."""

import os
import pty
import subprocess

import numpy as np
import pytest

import surfwave
from support import ENVIRONMENT, misfit, refusal, run, traces
from surfwave.plots.traces import traces_figure

FAULT = "--depth 10 --az 75 --sdr 30/60/110 --mw 5"


@pytest.mark.parametrize(
    ("model", "window", "receiver"),
    [
        ("cus", "--dt 1 --npts 256 --dist 900", ""),
        ("cus", "--dt 1 --npts 100 --dist 150,200 --reduce 9 --locked", ""),
        ("ocean", "--dt 1 --npts 256 --dist 200", "--receiver-depth 2"),
        ("ak135", "--dt 8 --npts 256 --dist 5000 --modes 0-1", ""),
    ],
)
def test_mode_table_gives_the_same_seismograms(model, window, receiver):
    direct = traces(f"sw-synth {model} {window} {FAULT} {receiver}")
    piped = traces(
        f"sw-modes {model} {window} --depths 0,2,10 | sw-synth {window} {FAULT} {receiver}"
    )
    assert [t.id for t in piped] == [t.id for t in direct]
    assert direct[-1].text("kcmpnm") == ("P" if receiver else "T")
    for ours, theirs in zip(piped, direct, strict=True):
        assert abs(ours.data - theirs.data).max() <= 1e-5 * abs(theirs.data).max()


@pytest.fixture(scope="module")
def modes():
    return run("sw-modes cus --dt 2 --npts 128 --depths 0,10").stdout


def test_table_may_be_shuffled_or_made_csv(modes):
    job = f"sw-synth --dist 300 {FAULT}"
    assert run(f"LC_ALL=C sort | tr '\\t' , | {job}", modes).stdout == run(job, modes).stdout


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ("sed 101q", "keep the table whole"),
        ("head -c -2", "cut short"),
        ("awk '/^#/ || $3 == 0'", "keep the table whole"),
        ("sed '3d;2p'", "repeated"),
        ("awk '$10 != 10'", "lack the depth 10"),
        ("cut -f 1-8,10-", "amp_factor"),
    ],
)
def test_damaged_table_is_refused(modes, damage, cause):
    assert cause in refusal(f"sw-synth --dist 300 {FAULT}", run(damage, modes).stdout)


def test_table_too_short_for_the_distance_says_so(modes):
    assert b"wrap around" in run(f"sw-synth --dist 1000 {FAULT}", modes).stderr


def test_like_gives_back_what_it_is_modelled_on(tmp_path):
    geometry = "--dist 400 --epicentre 60/20 --dt 0.5 --npts 300 --start 60 --quantity displacement"
    z, r, t, north, east = traces(f"sw-synth cus {geometry} {FAULT} --components ZRTNE")
    back = np.radians(z.number("baz"))
    assert 258 < z.number("baz") < 265
    assert misfit(north.data, -r.data * np.cos(back) + t.data * np.sin(back)) < 1e-6
    askew = north.with_header(kcmpnm="BH1", cmpaz=30, dist=None, az=None, baz=None)
    surfwave.write_sac([x.with_header(o=100, b=160) for x in (z, t, askew)], tmp_path / "real.sac")
    made = traces("sw-synth cus --like real.sac --sdr 30/60/110 --mw 5", cwd=tmp_path)
    expected = z.data, t.data, north.data * 0.75**0.5 + east.data * 0.5
    for ours, data in zip(made, expected, strict=True):
        assert misfit(ours.data, data) < 1e-3 and ours.number("b") == 160
    assert len(traces_figure([z, t, *made]).axes[0].get_yticks()) == 3


def test_sources_given_in_different_ways_agree():
    job = "sw-synth cus --modes 0 --dist 500 --az 20 --depth 10"
    ways = ["--sdr 0/90/0 --m0 1e16", "--mt 0/0/0/1e16/0/0", "--gcmt 0/0/0/0/0/-1/23"]
    first, *others = (traces(f"{job} {way}")[0] for way in ways)
    assert first.number("mag") == pytest.approx(4.6)
    assert all(misfit(other.data, first.data) < 1e-6 for other in others)


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ("--dist 100 --depth 5", 2, "one source"),
        ("--dist 100 --depth 5 --explosion", 2, "--mw"),
        (f"--dist 100,0 {FAULT}", 2, "positive"),
        (f"--dist 100 {FAULT} --pulse box:2", 2, "triangle"),
        (f"--like x.sac {FAULT}", 2, "--az does not go"),
        (f"--dist 100 {FAULT} --components P", 1, "fluid"),
        (f"--dist 100 {FAULT} --cap-depth 5", 1, "below every source"),
        (f"--dist 2000 {FAULT} --locked --dt 0.01", 1, "e+10 roots"),
    ],
)
def test_bad_jobs_are_refused(options, status, cause):
    assert cause in refusal(f"sw-synth cus {options}", status=status)


def test_section_draws_each_component_against_distance_in_reduced_time():
    made = traces(f"sw-synth cus --modes 0 --dist 200:800:4 {FAULT}")
    panels = traces_figure(made, reduction=4).axes
    assert [axes.get_title() for axes in panels] == ["Z", "R", "T"]
    starts = np.array([line.get_xydata()[0] for line in panels[0].lines])
    assert starts == pytest.approx(np.outer([200, 400, 600, 800], [-0.25, 1]), rel=0.02)


@pytest.mark.long
@pytest.mark.parametrize("method", ["--locked", "--complete --start 100 -j 2"])
def test_long_run_shows_progress_on_a_terminal(method):
    ours, theirs = pty.openpty()
    job = f"sw-synth cus {method} --dist 50 --dt 0.025 --npts 2048 {FAULT} -o /dev/null"
    with subprocess.Popen(job.split(), stderr=theirs, env=ENVIRONMENT) as process:
        os.close(theirs)
        seen = b""
        while b"s left" not in seen:
            seen += os.read(ours, 1000)
        process.terminate()
    os.close(ours)
    assert b"%" in seen


@pytest.mark.parametrize("name", ["sw-modes", "sw-kernels"])
def test_a_mode_that_is_absent_is_named(name):
    assert b"no Rayleigh mode" in run(f"{name} cus --modes 3 --periods 100").stderr
