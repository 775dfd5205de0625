"""What wavenumber integration refuses, and what it warns of."""

from functools import partial

import numpy as np
import pytest

import surfwave
from surfwave import SurfwaveError, mode_set
from surfwave.forward import _kernel

CUS = surfwave.read_model("cus")
THRUST = surfwave.double_couple(30, 60, 110, 5)
complete = partial(surfwave.synthesize, complete=True)


def test_warns_of_a_window_that_ends_before_the_waves():
    with pytest.warns(surfwave.SurfwaveWarning, match="at 900 km, the window ends before"):
        complete(CUS, THRUST, [50, 900], depth=5, delta=1, npts=32)


@pytest.mark.parametrize(("distance", "depth"), [(2500, 5), (50, 400)])
def test_warns_of_rays_in_the_flat_half_space_of_a_sphere(distance, depth):
    with pytest.warns(surfwave.SurfwaveWarning, match="half-space below 40 km"):
        complete(CUS.replace(spherical=True), THRUST, distance, depth=depth, delta=4, npts=100)


def test_a_long_job_says_so_before_it_starts():
    def stop(note):
        raise InterruptedError(note)

    with pytest.raises(InterruptedError, match=r"roughly \d+ min of work"):
        complete(CUS, THRUST, 900, depth=5, delta=0.02, npts=40000, report=stop)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"distance": [0, 5], "depth": 0}, "at the source"),
        ({"distance": 1e-30, "depth": 0}, "check the units"),
        ({"distance": 0, "branch_cut": True}, "zero distance"),
        ({"far_field": True}, "does not go with --far-field"),
        ({"vmin": 4, "vmax": 3}, "below vmax"),
        ({"jobs": 0}, "jobs"),
        ({"model": CUS.replace(qs=1)}, "Q is too low"),
        ({"model": CUS.replace(spherical=True), "distance": 25000}, "antipode"),
        ({"model": CUS.replace(spherical=True), "depth": 7000}, "centre of the Earth"),
        ({"npts": 10**7}, "frequencies and 7 layers"),
    ],
)
def test_refuses_what_it_cannot_do(changes, cause):
    job = {"model": CUS, "source": THRUST, "distance": 10, "depth": 5, "delta": 1, "npts": 64}
    with pytest.raises(SurfwaveError, match=cause):
        complete(**job | changes)


def test_modes_are_no_input_or_output_of_an_integral():
    with pytest.raises(SurfwaveError, match="has no modes"):
        mode_set(CUS, [0, 5], 1, 16, complete=True)
    with pytest.raises(SurfwaveError, match="needs the model"):
        complete(mode_set(CUS, [0, 5], 1, 16), THRUST, 100, depth=5)


@pytest.mark.parametrize(
    "fault",
    [{"k": np.ones(5)}, {"k": np.zeros(8)}, {"links": np.array([[0, 5]])}, {"result": np.ones(8)}],
)
def test_kernel_refuses_arrays_that_do_not_fit(fault):
    arrays = {
        "omega": np.array([1 - 1j]),
        "stiffening": np.ones((1, 2, 5), complex),
        "k": np.ones(8),
        "links": np.array([[0, 4]]),
        "slots": np.zeros(24, np.int64),
        "result": np.ones(16),
    }
    _kernel.integrands(0, CUS.materials, True, True, *arrays.values())
    with pytest.raises(ValueError, match="malformed"):
        _kernel.integrands(0, CUS.materials, True, True, *(arrays | fault).values())
