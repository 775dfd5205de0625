"""Dispersion read from peaks and troughs."""

import numpy as np
from numpy.testing import assert_allclose

from support import table
from surfwave import Trace, measure_group_velocity, pair_velocity, write_sac
from surfwave.signal.extrema import swings
from wavefields import Waves

CRUST = Waves(band=(24, 120))
PERIODS = np.array([28, 32, 36, 40.0])


def test_sine_has_its_period_and_a_peak_at_number_one():
    record = Trace(np.sin(2 * np.pi * (np.arange(100) - 3.3) / 12.5), {"delta": 1.0, "b": 0.0})
    (swing,) = swings(record)
    assert_allclose(swing.period, 12.5, 0.002)
    assert_allclose(swing.time[swing.number % 4 == 1][:2], [6.425, 18.925], atol=0.02)


def test_local_period_of_a_long_train_gives_its_group_velocity():
    picks = measure_group_velocity(CRUST.at(6000, npts=4096), PERIODS, peak_trough=True)
    assert_allclose(picks.velocity, CRUST.group.at(PERIODS), 0.01)
    assert not picks.doubtful.any()


def test_error_covers_the_bias_of_a_train_of_three_cycles():
    picks = measure_group_velocity(CRUST.at(1000), np.arange(24, 60, 2), peak_trough=True)
    assert len(picks.period) >= 3
    assert (abs(picks.velocity - CRUST.group.at(picks.period)) < 2 * picks.error).all()


def test_peaks_travel_at_the_phase_velocity():
    near, far = (CRUST.at(km, npts=4096) for km in (6000, 6200))
    picks = pair_velocity(near, far, PERIODS, estimator="peak-trough")
    assert_allclose(picks.velocity, CRUST.phase.at(PERIODS), 0.005)


def test_commands_read_peaks_and_troughs(tmp_path):
    write_sac([CRUST.at(km, npts=4096, kstnm=str(km)) for km in (6000, 6200)], tmp_path / "a.sac")
    group = table("sw-mft a.sac --peak-trough --periods 32", cwd=tmp_path)
    phase = table(
        "sw-phasevel a.sac --method pair --estimator peak-trough --periods 32", cwd=tmp_path
    )
    assert_allclose(group["group_kms"], CRUST.group.at([32, 32]), 0.01)
    assert_allclose(phase["phase_kms"], CRUST.phase.at([32]), 0.005)
