"""What Yoshii (1971) found, and the agreement of the methods."""

import numpy as np
import pytest

from support import DATA
from surfwave import phase_velocity, read_model
from surfwave.forward.leaky.modes import coupled_arrival, leaking_modes


def paper(name):
    return read_model(DATA / "leaky" / f"{name}.mod")


def test_group_velocity_of_pl22_is_steep_near_crustal_thickness_over_3_8():
    # PL22 continues M22, which is mode 3.
    found = leaking_modes(read_model("jw-1"), np.arange(4, 8.2, 0.05), modes=3)
    steepest = found.period[np.gradient(found.group, found.period).argmax()]
    assert steepest == pytest.approx(30 / 3.8, rel=0.02)


def test_water_resonates_near_0_13_hz():
    frequency = np.arange(0.1, 0.16, 0.001)
    found = leaking_modes(paper("jw-1wc"), 1 / frequency, vmin=6.4, vmax=7)
    assert 1 / found.period[found.leakage.argmin()] == pytest.approx(0.13, abs=0.003)
    assert found.leakage.min() < 1e-3


def test_a_fast_layer_disperses_inversely():
    found = leaking_modes(paper("al-pl"), np.geomspace(9, 0.8, 30), modes=0)
    assert len(found.mode) == 30
    assert (np.diff(found.phase) > 0).all() and (found.group > found.phase).all()


@pytest.mark.parametrize(
    ("solid", "liquid", "periods", "window", "misfit"),
    [
        ("a-3", "a-l", [1.2, 1.5, 2, 3], (1, 2), 0.06),
        ("shelf-9012l", "shelf-9012", [0.1, 0.15, 0.2], (1.53, 1.95), 0.025),
    ],
)
def test_soft_solids_approach_liquids(solid, liquid, periods, window, misfit):
    model, truth = paper(solid), phase_velocity(paper(liquid), periods)[0]
    misfits = []
    for scale in (1, 0.25):
        softer = model.replace(vs=model.vs * scale)
        found = leaking_modes(softer, periods, vmin=window[0], vmax=window[1], leakage=0.03)
        nearest = [abs(found.phase[found.sample == i] / c - 1).min() for i, c in enumerate(truth)]
        misfits.append(max(nearest))
    assert misfits[0] < misfit and misfits[1] < misfits[0] / 4


@pytest.mark.parametrize("method", ["frequency", "minima", "response", "vertical"])
@pytest.mark.parametrize(
    ("name", "period", "window"),
    [("a-3", 2.0, (1.2, 1.8)), ("jw-1wc", 7.7, (6.4, 7)), ("shelf-9012l", 0.2, (1.8, 2))],
)
def test_methods_agree_where_leakage_is_small(method, name, period, window):
    limits = {"vmin": window[0], "vmax": window[1], "leakage": 0.003}
    root = leaking_modes(paper(name), period, **limits)
    other = leaking_modes(paper(name), period, method=method, **limits)
    assert len(root.mode) == 1 and (method == "frequency" or other.mode == root.mode)
    assert other.phase == pytest.approx(root.phase, rel=2e-5)
    assert other.group == pytest.approx(root.group, rel=0.002)
    assert other.gamma == pytest.approx(root.gamma, rel=0.02)


def test_coupled_arrival_is_a_ray_and_then_the_mode():
    # With c = 5 and V = 3 the ray is the hypotenuse of a 3-4-5 triangle.
    assert coupled_arrival(5, 2, 3, 1000, 400) == pytest.approx(500 / 3 + 700 / 2)
    assert np.isnan(coupled_arrival([2.9, 3.01], 2, 3, 1000, 400)).all()
