"""Whole seismograms from locked modes, against wavenumber integration and closed forms."""

import numpy as np
import pytest

import surfwave
from support import band_passed, misfit, reference, run
from surfwave.forward.source import explosion
from surfwave.forward.synthesis import mode_set, synthesize
from wavenumber import BASIN, LOSSY_LVZ, LOSSY_SEA, LVZ, integrated_greens

CUS = surfwave.read_model("cus")
THRUST = surfwave.double_couple(30, 60, 110, 5)


def test_matches_the_wavenumber_integration_of_cps():
    paths = [reference(f"cps/synth/mech/200km_wavenumber_vel_{name}.sac") for name in "ZRT"]
    made = synthesize(
        CUS, THRUST, 200, 75, depth=10, delta=0.25, npts=2048, pulse="parabolic:2", locked=True
    )
    for trace, path in zip(made, paths, strict=True):
        truth = 1e7 * surfwave.read_sac(path)[0].data
        ours, truth = (band_passed(x, 0.25, 0.05, 0.5) for x in (trace.data, truth))
        assert misfit(ours[100:360], truth[100:360]) <= 0.03
        assert np.corrcoef(ours[100:192], truth[100:192])[0, 1] >= 0.99
        assert abs(ours - truth)[np.r_[:100, 360:2048]].max() <= 0.01 * abs(truth).max()


@pytest.mark.parametrize(("quality", "tolerance"), [(0, 0.02), (200, 0.05)])
def test_direct_p_wave_is_that_of_a_whole_space(quality, tolerance):
    """Deep down, v = M'' / (4 pi rho a^3 r) + M' / (4 pi rho a^2 r^2)."""
    model = surfwave.Model([], [6], [3.5], [2.7], 2.25 * quality, quality)
    where = {"depth": 100, "receiver_depth": 100, "components": "R", "pulse": "gaussian:3"}
    (trace,) = synthesize(model, explosion(4), 90, delta=0.25, npts=112, locked=True, **where)
    f = np.fft.rfftfreq(1024, 0.25)[1:]
    speed = 6 * (1 + (np.log(f) / np.pi + 0.5j) / model.qp[0])
    k = 2 * np.pi * f / speed
    moment = 10**15.1 * np.exp(-0.5 * (2 * np.pi * f * 3 / 8) ** 2 - 3j * np.pi * f)
    spectrum = moment * (1 + 90j * k) * np.exp(-90j * k) / (4 * np.pi * 2700 * (speed * 9e7) ** 2)
    exact = np.fft.irfft(np.append(0, spectrum))[:112] * 1e9 / 0.25
    assert misfit(*(band_passed(x, 0.25, 0.3, 1.5) for x in (trace.data, exact))) < tolerance


def test_result_does_not_depend_on_the_cap():
    job = {"depth": 18, "delta": 0.5, "npts": 200, "locked": True}
    chosen = synthesize(LVZ, THRUST, 150, 75, **job)
    other = synthesize(LVZ, THRUST, 150, 75, **job, cap_depth=900, cap_speed=30)
    for a, b in zip(chosen, other, strict=True):
        assert misfit(*(band_passed(x.data, 0.5, 0.1, 0.9) for x in (a, b))) < 0.02


@pytest.mark.parametrize(
    ("distance", "options", "doubt"),
    [
        (5, {}, "too short for locked modes"),
        (0.5, {}, "too steep"),
        (300, {"cap_depth": 80}, "echoes"),
        (150, {"cap_speed": 6}, "too steep"),
    ],
)
def test_warns_where_the_approximation_fails(distance, options, doubt):
    with pytest.warns(surfwave.SurfwaveWarning) as caught:
        synthesize(CUS, THRUST, distance, depth=10, delta=1, npts=128, locked=True, **options)
    assert any(doubt in str(warning.message) for warning in caught)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::surfwave.SurfwaveWarning")
@pytest.mark.parametrize(
    ("model", "geometry", "band", "tolerance"),
    [
        (LVZ, (150, 18, 0, 0.25, 400), (0.1, 1), 0.025),
        (LOSSY_LVZ, (150, 18, 0, 0.25, 400), (0.1, 1), 0.2),
        (LOSSY_SEA, (100, 12, 3.001, 0.25, 512), (0.1, 1), 0.07),
        (LOSSY_SEA, (100, 12, 1.5, 0.25, 512), (0.1, 1), 0.06),
        (CUS, (1000, 8, 0, 1, 512), (0.02, 0.3), 0.02),
        (CUS, (50, 8, 0, 0.04, 640), (0.5, 8), 0.2),
    ],
    ids=["low-velocity zone", "the same with Q", "sea floor", "in water", "1000 km", "10 Hz"],
)  # fmt: skip
def test_greens_functions_match_pygrt(model, geometry, band, tolerance):
    """The loose tolerances are the error of a first-order Q, which docs/synthetics.md states."""
    pytest.importorskip("pygrt")
    distance, depth, receiver_depth, delta, npts = geometry
    truth = integrated_greens(model, *geometry)
    model = model.replace(frefp=0.5 / delta, frefs=0.5 / delta)  # PyGRT's speeds hold at Nyquist
    job = {"delta": delta, "npts": npts, "pulse": "impulse", "components": "ZRT", "locked": True}
    for trace in synthesize(
        model, "greens", distance, depth=depth, receiver_depth=receiver_depth, **job
    ):
        pair = trace.data, truth[trace.text("kcmpnm")]
        assert misfit(*(band_passed(x, delta, *band)[: int(0.9 * npts)] for x in pair)) < tolerance


@pytest.mark.long
def test_ten_hertz_at_50_km_is_quiet_before_p(tmp_path):
    job = "--dist 50 --depth 10 --sdr 30/60/110 --mw 3 --az 75 --dt 0.025 --npts 1024"
    run(f"sw-synth cus --locked {job} -o out.sac", cwd=tmp_path)
    for trace in surfwave.read_sac(tmp_path / "out.sac"):
        assert abs(trace.data[trace.times < 7.5]).max() < 0.02 * abs(trace.data).max()


def test_q_in_a_basin_is_doubted_from_its_first_resonance():
    """Against PyGRT the misfit is 0.08 at 0.4 Hz, and 0.58 at Vs / 4 H = 0.6 Hz."""
    with pytest.warns(surfwave.SurfwaveWarning, match=r"slow layers .* above 0\.5\d? Hz"):
        mode_set(BASIN, [0, 8], 0.5, 32, distance=60, locked=True, wave="L")


@pytest.mark.long
def test_love_motion_on_r_is_in_the_wavenumber_integral():
    """The mode sum of CPS lacks it, as ``far_field`` does, and is 0.06 off in RHF."""
    pytest.importorskip("pygrt")
    truth = band_passed(integrated_greens(CUS, 1000, 10, 0, 1, 512)["RHF"], 1, 0.02, 0.3)[:460]
    modes = mode_set(CUS.replace(frefp=0.5, frefs=0.5), [0, 10], 1, 512, distance=1000, locked=True)
    job = {"depth": 10, "pulse": "impulse", "components": "R"}
    full, far = (
        synthesize(modes, "greens", 1000, far_field=flag, **job)[-1].data for flag in (False, True)
    )
    assert misfit(band_passed(full, 1, 0.02, 0.3)[:460], truth) < 0.02
    assert misfit(band_passed(far, 1, 0.02, 0.3)[:460], truth) > 0.05
