"""Noise correlations and successive orbits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import j0

from surfwave.errors import NothingMeasurable, SurfwaveWarning
from surfwave.measure.phase.noise import noise_velocity
from surfwave.measure.phase.orbits import circumference, orbit_velocity
from surfwave.measure.phase.single import Radiation, single_velocity
from wavefields import Waves, assert_calibrated, noisy

CRUST, MANTLE = Waves(), Waves("prem", (80, 400))
PERIODS, LONG = np.array([8, 10, 15, 20, 30, 40.0]), np.array([100, 150, 200, 300.0])
PLAIN = Radiation(np.array([1, 1000.0]), np.ones(2, complex))


@pytest.mark.parametrize("component", ["ZZ", "RR", "TT"])
def test_noise_has_the_phase_of_its_bessel_function(component):
    """At 40 s the path is 1.4 wavelengths, where the far-field phase of TT is 1.1% out."""
    picks = noise_velocity(CRUST.correlation(225, component), PERIODS)
    assert_allclose(picks.velocity, CRUST.phase.at(PERIODS), 0.002)
    assert not picks.doubtful.any()


def test_one_sided_correlation_and_its_derivative_give_the_same():
    even = CRUST.correlation(400)
    causal = even.with_data(even.data[600:]).with_header(b=0.0)
    frequency = np.fft.rfftfreq(len(even.data))
    slope = np.fft.irfft(2j * np.pi * frequency * np.fft.rfft(even.data), len(even.data))
    for picks in (
        noise_velocity(causal, PERIODS),
        noise_velocity(even, PERIODS, side="acausal"),
        noise_velocity(causal.with_data(-slope[600:]), PERIODS, derivative=True),
    ):
        assert_allclose(picks.velocity, CRUST.phase.at(PERIODS), 0.002)


def test_a_dip_that_reverses_the_curve_is_flagged_and_the_rest_is_not():
    def shape(f, k):
        return j0(150 * k + 3.5 * np.exp(-((np.log(10 * f) / 0.3) ** 2)))

    periods = np.array([6, 8, 10, 12, 20.0])
    picks = noise_velocity(CRUST.trace(shape, npts=1201, b=-600, dist=150, kcmpnm="ZZ"), periods)
    astray = abs(picks.velocity / CRUST.phase.at(periods) - 1) > 0.015
    assert list(picks.doubtful) == list(astray) == [False, True, True, True, False]


def test_noise_works_in_metres_and_milliseconds():
    soil, periods = Waves("soil", (0.015, 0.15)), 1 / np.array([20, 30, 40.0])
    from scipy.special import j0

    trace = soil.trace(lambda _, k: j0(0.03 * k), delta=0.002, npts=2001, b=-2, dist=0.03)
    picks = noise_velocity(trace, periods, reference=soil.reference(1.04))
    assert_allclose(picks.velocity, soil.phase.at(periods), 0.002)


@pytest.mark.parametrize(("component", "sign"), [("ZR", 1), ("RZ", -1)])
def test_vertical_with_radial_has_the_phase_of_j1_whatever_its_sign(component, sign):
    from scipy.special import j1

    even = CRUST.trace(lambda _, k: sign * j1(225 * k), npts=1201, b=-600, dist=225.0)
    picks = noise_velocity(even.with_header(kcmpnm=component), PERIODS, reference=CRUST.phase)
    assert_allclose(picks.velocity, CRUST.phase.at(PERIODS), 0.002)


def test_components_of_no_one_wave_type_are_not_measured():
    with pytest.raises(NothingMeasurable, match="ZT"):
        noise_velocity(CRUST.correlation(400).with_header(kcmpnm="ZT"))


@pytest.mark.parametrize("passages", [(1, 3), (2, 4), (1, 5)])
def test_orbits_give_velocity_and_attenuation(passages):
    trace = MANTLE.orbits(9000, gamma=2e-5)
    picks = orbit_velocity(trace, LONG, reference=MANTLE.reference(1.004), passages=passages)
    assert_allclose(picks.velocity, MANTLE.phase.at(LONG), 1e-4)
    assert_allclose(picks.columns["gamma_perkm"], 2e-5, 0.02)
    assert not picks.doubtful.any()


@pytest.mark.parametrize("passages", [(1, 2), (2, 3)])
def test_odd_and_even_passages_differ_by_the_phase_of_the_source(passages):
    turn = np.exp(0.9j)
    trace = MANTLE.orbits(7000, source=turn)
    given = {"reference": MANTLE.reference(), "passages": passages}
    radiation = tuple(PLAIN._replace(value=PLAIN.value * z) for z in (turn, turn.conjugate()))
    picks = orbit_velocity(trace, LONG, radiation=radiation, **given)
    assert_allclose(picks.velocity, MANTLE.phase.at(LONG), 2e-4)
    with pytest.warns(SurfwaveWarning, match="phase of the source"):
        assert orbit_velocity(trace, LONG, **given).doubtful.all()


def test_passages_overlap_near_the_antipode():
    with pytest.raises(NothingMeasurable, match="overlap"):
        orbit_velocity(MANTLE.orbits(19800), [200], reference=MANTLE.reference())


def test_circumference_is_that_of_the_equator_or_a_meridian():
    trace = MANTLE.at(1000, npts=16, evla=0.0, evlo=10.0)
    assert circumference(trace.with_header(stla=0.0, stlo=50.0)) == pytest.approx(40075.02, abs=0.1)
    assert circumference(trace.with_header(stla=40.0, stlo=10.0)) == pytest.approx(
        40007.86, abs=0.1
    )


@pytest.mark.parametrize(
    "method",
    ["noise", *(pytest.param(name, marks=pytest.mark.long) for name in ("orbits", "single"))],
)
def test_errors_are_calibrated_and_noise_alone_gives_nothing(method):
    guide = {"reference": CRUST.reference(1.02)}
    waves, trace, measure = {
        "noise": (CRUST, CRUST.correlation(400), lambda t: noise_velocity(t, PERIODS)),
        "orbits": (
            MANTLE,
            MANTLE.orbits(9000),
            lambda t: orbit_velocity(t, LONG, reference=MANTLE.reference()),
        ),
        "single": (
            CRUST,
            CRUST.at(1000, npts=1400),
            lambda t: single_velocity(t, PERIODS, radiation=PLAIN, **guide),
        ),
    }[method]
    random = np.random.default_rng(3)
    # In weak noise, a correlation's error is mostly its allowance for uneven sources.
    level = 0.15 if method == "noise" else 0.02
    trials = [measure(noisy(trace, level, random)) for _ in range(20)]
    assert_calibrated(trials, waves.phase.at)
    for _ in range(5):
        with pytest.raises(NothingMeasurable):
            measure(noisy(trace, 1e4, random))


def test_edge_of_a_correlations_band_gives_no_pick_and_casts_no_doubt():
    waves = Waves(band=(4, 45), wave="L")
    picks = noise_velocity(waves.correlation(400, "TT"), [10, 20, 40, 80], reference=waves.phase)
    assert picks.period.tolist() == [10, 20, 40] and not picks.doubtful.any()
    assert_allclose(picks.velocity, waves.phase.at(picks.period), 0.003)


def test_error_of_one_trace_allows_for_a_second_wave_in_the_window():
    trace = CRUST.at(1000, source=lambda f: 1 + 0.3 * np.exp(-2j * np.pi * f * 40))
    picks = single_velocity(trace, [15, 18, 20, 25], radiation=PLAIN, reference=CRUST.phase)
    assert (abs(picks.velocity - CRUST.phase.at(picks.period)) < 4 * picks.error).all()
