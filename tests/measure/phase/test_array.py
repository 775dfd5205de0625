"""Velocity and direction across a network, and the strike of a boundary."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from surfwave.earth.geodesy import geodesic
from surfwave.errors import NothingMeasurable, SurfwaveWarning
from surfwave.measure.phase.array import array_velocity
from surfwave.measure.phase.strike import boundary_strike
from wavefields import NEW_MADRID, Waves, assert_calibrated, noisy

CRUST = Waves()
PERIODS = np.array([10, 15, 20, 30, 40, 60.0])


@pytest.mark.parametrize(
    ("back_azimuth", "distance", "deviation"),
    [(250, 2500, 10), (20, 800, -10), pytest.param(140, 4500, 25, marks=pytest.mark.long)],
)
def test_wave_from_off_the_great_circle_at_new_madrid(back_azimuth, distance, deviation):
    picks = array_velocity(CRUST.network(back_azimuth, distance, deviation), PERIODS)
    assert_allclose(picks.velocity, CRUST.phase.at(PERIODS), 0.001)
    assert_allclose(picks.columns["deviation_deg"], deviation, atol=0.15)
    assert_allclose(picks.columns["baz_deg"], back_azimuth + deviation, atol=0.3)
    assert not picks.doubtful.any() and (picks.columns["stations"] == 9).all()


def test_three_stations_are_enough():
    stations = {name: NEW_MADRID[name] for name in ("CCM", "MPH", "SIUC")}
    picks = array_velocity(CRUST.network(300, 3000, 10, stations), PERIODS)
    assert_allclose(picks.velocity, CRUST.phase.at(PERIODS), 0.001)
    assert_allclose(picks.columns["deviation_deg"], 10, atol=0.15)


def test_three_stations_and_only_short_periods_are_doubtful():
    stations = {name: NEW_MADRID[name] for name in ("CCM", "MPH", "BLO")}
    random = np.random.default_rng(0)
    gather = Waves(band=(6, 9)).network(300, 2000, 10, stations)
    assert array_velocity([noisy(t, 0.01, random) for t in gather], [8, 10]).doubtful.all()


def test_a_reversed_station_is_named_and_left_out():
    gather = CRUST.network(250, 2000, 10, npts=1400)
    gather[2] = gather[2].with_data(-gather[2].data)
    with pytest.warns(SurfwaveWarning, match="FVM.*polarity"):
        picks = array_velocity(gather, PERIODS)
    assert_allclose(picks.velocity, CRUST.phase.at(PERIODS), 0.001)


def test_plane_wave_across_a_small_array():
    soil, periods = Waves("soil", (0.015, 0.15)), 1 / np.array([15, 20, 30.0])
    places = 0.1j + 0.008 * np.exp(2j * np.pi * np.arange(5) / 5)  # east + i north, in km
    travel = np.exp(1j * np.radians(90 - 12))
    gather = [
        soil.at(abs(z), path=(z / travel).real, az=90 - np.degrees(np.angle(z)), delta=0.002)
        for z in places
    ]
    picks = array_velocity(gather, periods, plane=True)
    assert_allclose(picks.velocity, soil.phase.at(periods), 0.002)
    assert_allclose(picks.columns["baz_deg"], 192, atol=0.2)


def test_stations_on_a_line_give_no_direction():
    with pytest.raises(NothingMeasurable, match="line"):
        array_velocity([CRUST.at(km, az=40.0, npts=700) for km in (1000, 1100, 1200)], PERIODS)


@pytest.mark.long
@pytest.mark.parametrize("count", [3, 9])
def test_errors_are_calibrated(count):
    random = np.random.default_rng(1)
    gather = CRUST.network(250, 2500, 10, dict(list(NEW_MADRID.items())[-count:]))
    trials = [array_velocity([noisy(t, 0.02, random) for t in gather], PERIODS) for _ in range(20)]
    assert_calibrated(trials, CRUST.phase.at)
    assert_calibrated(trials, lambda _: 10, "deviation_deg", "baz_err_deg")


def test_strike_follows_from_snells_law():
    """Waves from the ocean cross a coast that strikes N30W into a crust 8% slower."""
    incidence = np.array([-55, -20, 10, 35, 60.0])
    deviation = np.degrees(np.arcsin(0.92 * np.sin(np.radians(incidence)))) - incidence
    boundary = boundary_strike(240 + incidence, deviation, np.full(5, 0.3))
    assert_allclose([boundary.strike, boundary.velocity_ratio], [150, 0.92], 1e-5)
    random = np.random.default_rng(2)
    trials = [
        boundary_strike(240 + incidence, deviation + random.normal(0, 0.3, 5), np.full(5, 0.3))
        for _ in range(150)
    ]
    assert 0.55 < np.mean([abs(b.strike - 150) < b.strike_error for b in trials]) < 0.85
    with pytest.raises(NothingMeasurable, match="no refraction"):
        boundary_strike(240 + incidence, np.zeros(5), np.full(5, 0.3))


def test_back_azimuth_is_that_of_the_centre_where_meridians_converge():
    stations = {"A": (88.5, 0.0), "B": (88.5, 100.0), "C": (88.5, -100.0), "D": (87.0, 0.0)}
    traces = CRUST.network(100, 3000, 0, stations)
    source = traces[0].number("evla"), traces[0].number("evlo")
    # The unit vectors of the stations add up to one at 89.005 N, 0 E.
    expected = geodesic(*source, 89.005, 0).baz
    assert_allclose(array_velocity(traces, [30, 40]).columns["baz_deg"], expected, atol=0.3)
