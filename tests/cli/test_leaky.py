"""sw-disp --leaky, and what becomes of its rows downstream."""

import numpy as np
import pytest

from support import parse_table, refusal, rows_where, run, table
from surfwave import SurfwaveWarning, read_curves
from surfwave.formats.reference import read_reference


def test_trapped_rows_are_those_of_the_plain_command():
    job = "sw-disp cus --wave RL --periods 8,20"
    both, plain = table(f"{job} --leaky"), table(f"{job} --modes all")
    trapped = rows_where(both, sheet="trapped")
    assert "sheet" not in plain and "S" in both["sheet"]
    for name, values in plain.items():
        np.testing.assert_array_equal(trapped[name], values)


def test_a_period_with_no_trapped_mode_gets_its_row_and_no_warning():
    done = run("sw-disp --leaky --modes 0 --periods 6,40", "1 5.35 3.06 2.7\n0 1.89 1.07 1.4\n")
    assert parse_table(done.stdout)["sheet"].tolist() == ["S", "trapped"]
    assert not done.stderr


def test_finding_nothing_is_explained():
    assert b"within the limits" in run("sw-disp jw-1 --leaky --wave L --periods 50").stderr


def test_shear_coupled_times_count_depth_from_the_top_of_the_half_space():
    rows = table("sw-disp jw-1 --leaky --periods 25 --dist 2000 --depth 130")
    pl = rows_where(rows, sheet="S")
    angle = np.arcsin(4.5 / pl["phase_kms"])
    time = 100 / np.cos(angle) / 4.5 + (2000 - 100 * np.tan(angle)) / pl["group_kms"]
    assert pl["s_coupled_s"] == pytest.approx(time)
    assert np.isnan(rows["p_coupled_s"]).all() and np.isnan(rows["s_coupled_s"][0])


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("jw-1 --leakage 0.1", 2, "needs --leaky"),
        ("jw-1 --leaky --format surf96", 2, "SURF96"),
        ("jw-1 --leaky --dist 100", 2, "--depth"),
        ("jw-1 --leaky --periods 20 --dist 100 --depth 10", 1, "half-space"),
        ("jw-1 --leaky --periods 0.001", 1, "half-wavelengths"),
        ("ak135 --leaky", 1, "spherical"),
        ("cus --leaky --method minima", 1, "--elastic"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(arguments, status, cause):
    assert cause in refusal(f"sw-disp {arguments}", status=status)


def test_a_curve_knows_where_it_leaks_and_has_no_value_between_sheets(tmp_path):
    run("sw-disp jw-1 --leaky --modes 2 --periods 4,5,7,10,20 -o pl.tsv", cwd=tmp_path)
    phase = read_curves(tmp_path / "pl.tsv")[0]
    assert phase.leaking.tolist() == [False, False, True, True, True]
    assert np.isnan(phase.at([4.5, 5, 6, 7, 15])).tolist() == [False, False, True, False, False]
    with pytest.warns(SurfwaveWarning, match="leaking mode from 7 to 20 s"):
        read_reference(str(tmp_path / "pl.tsv")).require("group", "R", 2, np.array([15.0]))


@pytest.mark.long
def test_the_map_is_drawn_and_is_no_curve(tmp_path):
    run(
        "sw-disp jw-1 --leaky --map --periods 5:30:6 | tee map.tsv | sw-plot -o map.svg",
        cwd=tmp_path,
    )
    assert "surface response" in (tmp_path / "map.svg").read_text()
    assert max(len(curve.period) for curve in read_curves(tmp_path / "map.tsv")) == 6


def test_pl_measured_on_a_locked_mode_synthetic_lies_on_the_curve(tmp_path):
    # Wide filters keep out the Rayleigh wave, which is 50 times larger. At the longer periods
    # they no longer part PL from the P wave before it.
    periods = "30,35,40,50,60"
    measured = table(
        "sw-disp jw-1 --leaky --modes 2 --periods 12:80:40 -o pl.tsv\n"
        "sw-synth jw-1 --locked --wave R --explosion --mw 5 --depth 5 --dist 2000 --dt 2 "
        "--npts 512 --fmax 0.1 --components R |"
        f"sw-mft --reference pl.tsv --modes 2 --alpha 12 --periods {periods}",
        cwd=tmp_path,
    )
    truth = table(f"sw-disp jw-1 --leaky --modes 2 --periods {periods}")
    assert measured["group_kms"] == pytest.approx(truth["group_kms"], rel=0.025)
    assert measured["group_kms"][:3] == pytest.approx(truth["group_kms"][:3], rel=0.01)
    assert set(measured["sheet"]) == {"leaking"}


@pytest.mark.long
def test_a_leaking_curve_guides_the_filters_and_marks_the_phase_velocities(tmp_path):
    run(
        "sw-disp jw-1 --leaky --modes 2 --periods 12:80:40 -o pl.tsv\n"
        "sw-synth jw-1 --locked --wave R --explosion --mw 5 --depth 5 --dist 1500:2000:11 --dt 2 "
        "--npts 512 --fmax 0.1 --components R -o pl.sac",
        cwd=tmp_path,
    )
    truth = table("sw-disp jw-1 --leaky --modes 2 --periods 30,35,40")
    for separate in ("sw-pmf --periods 20:60:9", "sw-tvf"):
        measured = table(
            f"{separate} --curve pl.tsv --modes 2 pl.sac |"
            "sw-phasevel --reference pl.tsv --modes 2 --periods 30,35,40 | tee picks.tsv",
            cwd=tmp_path,
        )
        assert measured["phase_kms"] == pytest.approx(truth["phase_kms"], rel=0.02), separate
    compared = table("sw-resid picks.tsv --model jw-1", cwd=tmp_path)
    assert compared["predicted_kms"] == pytest.approx(truth["phase_kms"], rel=1e-6)
