"""The p-omega stack."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from surfwave.errors import SurfwaveWarning
from surfwave.measure.phase.picks import PhaseLimits
from surfwave.measure.phase.stack import stack_velocity
from wavefields import Waves, coverage, noisy, summed

CRUST = Waves()
PERIODS = np.array([8, 10, 15, 20, 30, 40, 60.0])
SOIL = [Waves("soil", (0.012, 0.15), mode=mode) for mode in (0, 1)]
OFFSETS = np.arange(10, 58) / 1000


def shot(waves, offsets=OFFSETS, **given):
    return [waves.at(km, delta=0.001, npts=1500, b=-0.1, **given) for km in offsets]


def reason(picks, period):
    return next(why for why, periods in picks.omitted.items() if period in periods)


def test_uneven_line_of_unlike_traces():
    random = np.random.default_rng(0)
    gather = [
        CRUST.at(km, b=random.uniform(-50, 50), delta=random.choice([0.4, 1]), npts=2500 + int(km))
        for km in random.uniform(1000, 1500, 15)
    ]
    gather = [trace.with_data(trace.data * random.uniform(0.1, 10)) for trace in gather]
    picks = stack_velocity(gather, PERIODS).modes[0]
    assert_allclose(picks.velocity, CRUST.phase.at(PERIODS), 5e-4)


def test_fundamental_is_followed_under_a_stronger_overtone():
    def bulge(frequency):
        return 0.4 + 2.5 * np.exp(-(((frequency - 45) / 8) ** 2))

    periods = 1 / np.array([30, 35, 40, 45, 50, 60.0])
    stack = stack_velocity(summed(shot(SOIL[0]), shot(SOIL[1], source=bulge)), periods)
    assert list(stack.modes) == [0, 1] and not stack.modes[0].doubtful.any()
    for waves, picks in zip(SOIL, stack.modes.values(), strict=True):
        assert_allclose(picks.velocity, waves.phase.at(periods), 0.002)


def test_a_reference_numbers_an_overtone_that_is_alone():
    references = {mode: waves.reference(1.03) for mode, waves in enumerate(SOIL)}
    stack = stack_velocity(shot(SOIL[1]), [0.02, 0.03], references=references)
    assert not len(stack.modes[0].period) and not stack.modes[1].doubtful.any()
    assert_allclose(stack.modes[1].velocity, SOIL[1].phase.at([0.02, 0.03]), 0.002)


def test_a_ridge_is_followed_past_the_alias_limit():
    gather = [CRUST.at(km) for km in range(1000, 1500, 60)]
    stack = stack_velocity(gather, [*PERIODS, 200])
    assert list(stack.modes) == [0] and stack.alias_wavelength == pytest.approx(60, 0.001)
    assert_allclose(stack.velocity, CRUST.phase.at(PERIODS), 0.001)
    assert "aperture" in reason(stack, 200)


def test_a_wave_that_is_aliased_throughout_needs_a_reference_or_a_window():
    narrow, random = Waves(band=(6, 8)), np.random.default_rng(1)
    gather = [noisy(narrow.at(km), 0.01, random) for km in range(1000, 1600, 60)]
    assert not any(len(picks.period) for picks in stack_velocity(gather).modes.values())
    assert "alias" in reason(stack_velocity(gather, [7]), 7)
    for told in {"reference": CRUST.reference(1.03)}, {"limits": PhaseLimits(vmin=3, vmax=4.3)}:
        assert_allclose(stack_velocity(gather, [7], **told).velocity, CRUST.phase.at([7]), 0.001)


def test_image_peaks_at_one_on_the_curve_and_a_dead_trace_is_named():
    gather = shot(SOIL[0])
    gather[5] = gather[5].with_data(0 * gather[5].data)
    with pytest.warns(SurfwaveWarning, match="0.015.*flat"):
        stack = stack_velocity(gather, [0.03])
    period, velocities = (
        1 / stack.frequency[stack.frequency < 33][-1:],
        np.linspace(0.05, 0.4, 3501),
    )
    (image,) = stack.image(period, velocities)
    assert image.max() == pytest.approx(1, abs=0.001)
    assert velocities[image.argmax()] == pytest.approx(SOIL[0].phase.at(period)[0], abs=2e-4)


@pytest.mark.parametrize("count", [5, pytest.param(24, marks=pytest.mark.long)])
def test_errors_are_calibrated_and_noise_alone_gives_nothing(count):
    random = np.random.default_rng(2)
    gather = [
        CRUST.at(km, npts=1024) for km in 1000 + np.linspace(0, 1, count) ** 1.5 * 12 * (count + 15)
    ]
    periods = PERIODS[2:]
    trials = [
        stack_velocity([noisy(t, 0.02, random) for t in gather], periods).modes[0]
        for _ in range(14)
    ]
    assert 0.55 < coverage(trials, CRUST.phase.at) < 0.85
    for _ in range(3):
        stack = stack_velocity([noisy(trace, 1e4, random) for trace in gather], periods)
        assert not any(len(picks.period) for picks in stack.modes.values())


def test_error_allows_for_a_mode_too_close_to_resolve():
    distances, modes = 1000 + 15.0 * np.arange(12), [Waves("cus", (3, 80), "L", n) for n in (0, 1)]
    traces = summed(
        [modes[0].at(r) for r in distances],
        [modes[1].at(r, source=lambda _: 0.7) for r in distances],
    )
    picks = stack_velocity(traces, [7, 8, 9, 10, 11]).modes[0]
    miss = abs(picks.velocity - modes[0].phase.at(picks.period))
    assert miss.max() > 0.04 and (miss < 5 * picks.error).all()
