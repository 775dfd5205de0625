"""Wavenumber integration against closed forms."""

import numpy as np
import pytest

import surfwave
from closed_forms import lamb, mindlin, motion, whole_space
from support import misfit
from surfwave import Model, synthesize

ROCK = Model([], [6], [3.5], [2.7])
TENSOR = 1e15 * surfwave.moment_tensor([0.3, -1.1, 1.4, 0.7, -0.9, 0.5])
FORCE = np.array([3e11, -5e11, 4e11])
SOURCES = pytest.mark.parametrize("source", [TENSOR, FORCE], ids=["tensor", "force"])
AZIMUTH = 37


def north_east_down(model, source, distance, **job):
    """Return the motion in m, as [sample, axis]."""
    made = synthesize(model, source, distance, AZIMUTH, components="NEZ", complete=True, **job)
    return 1e-9 * np.transpose([trace.data for trace in made]) * [1, 1, -1]


def place(distance, depth):
    turn = np.radians(AZIMUTH)
    return 1e3 * np.array([distance * np.cos(turn), distance * np.sin(turn), depth])


def in_time(spectrum, delta, npts, length):
    """Return the trace of a spectrum, a function of omega, under a Gaussian of some length."""
    size = 64 * npts
    omega = 2 * np.pi * np.fft.rfftfreq(size, delta)
    omega[0] = 1e-2 * omega[1]
    pulse = np.exp(-0.5 * (omega * length / 8) ** 2 - 0.5j * omega * length)
    return np.fft.irfft(spectrum(omega).T * pulse).T[:npts] / delta


@SOURCES
@pytest.mark.parametrize(("distance", "below"), [(3, 4), (5, 0), (0, -2), (0.4, 0.01)])
def test_whole_space_with_its_near_field(source, distance, below):
    job = {"depth": 50, "receiver_depth": 50 + below, "pulse": "gaussian:0.6"}
    ours = north_east_down(ROCK, source, distance, delta=0.04, npts=100, **job)

    def spectrum(omega):
        offset = place(distance, below)
        return motion(lambda shift: whole_space(offset - shift, omega, 6e3, 3.5e3, 2700), source, 1)

    assert misfit(ours, in_time(spectrum, 0.04, 100, 0.6)) < 1e-3


@pytest.mark.parametrize("eta", [0, 0.3])
def test_whole_space_with_q_of_twenty(eta):
    """The speeds are those of Kramers and Kronig, written here for real frequencies."""
    model = ROCK.replace(qp=45, qs=20, etap=eta, etas=eta, frefp=2, frefs=2)
    job = {"depth": 50, "receiver_depth": 44, "pulse": "gaussian:0.6"}
    ours = north_east_down(model, TENSOR, 8, delta=0.04, npts=128, quantity="acceleration", **job)

    def spectrum(omega):
        x = omega / (4 * np.pi)
        shift = (1 - x**-eta) / (2 * np.tan(eta * np.pi / 2)) if eta else np.log(x) / np.pi
        vp, vs = (v * (1 + (shift + 0.5j * x**-eta) / q) for v, q in [(6e3, 45), (3.5e3, 20)])
        field = motion(lambda by: whole_space(place(8, -6) - by, omega, vp, vs, 2700), TENSOR, 1)
        return 1j * omega[:, None] * field

    assert misfit(ours, in_time(spectrum, 0.04, 128, 0.6)) < 1e-3


def test_lambs_problem():
    """A hammer and a geophone, both on the surface."""
    model = Model([], [0.2 * 3**0.5], [0.2], [1.8])
    job = {"depth": 0, "pulse": "gaussian:0.02", "quantity": "displacement"}
    ours = north_east_down(model, [0, 0, 1e3], 0.02, delta=0.001, npts=200, **job)[:, 2]
    # The substitution tau = rayleigh -+ s^2 removes the singularity from the convolution.
    s, rayleigh = (np.arange(-1400, 1400) + 0.5) / 1000, np.sqrt(3 + 3**0.5) / 2
    tau = rayleigh + s * abs(s)
    lag = (0.001 * np.arange(200)[:, None] - 0.1 * tau - 0.01) / 0.0025
    pulse = np.exp(-0.5 * lag**2) / (0.0025 * np.sqrt(2 * np.pi))
    exact = pulse @ (lamb(tau) * 0.1 * 2 * abs(s) / 1000) * 1e3 / (1800 * 200**2 * 20)
    assert misfit(ours, exact) < 1e-3


@SOURCES
@pytest.mark.parametrize(
    ("distance", "depth", "receiver_depth"), [(4, 3, 0), (0, 3, 0), (2, 0, 0), (2, 3, 3), (1, 2, 5)]
)
def test_static_offset_is_mindlins(source, distance, depth, receiver_depth):
    job = {"depth": depth, "receiver_depth": receiver_depth, "quantity": "displacement"}
    ours = north_east_down(ROCK, source, distance, delta=2, npts=64, pulse="gaussian:30", **job)
    nu = (36 - 2 * 3.5**2) / (2 * (36 - 3.5**2))
    ends = place(distance, receiver_depth), place(0, depth)
    exact = motion(lambda by: mindlin(ends[0], ends[1] + by, 2700 * 3500**2, nu), source, 1)
    assert misfit(ours[-1], exact) < 1e-3


@pytest.mark.parametrize("receiver_depth", [0.3, 1, 1.6])
def test_explosion_in_the_sea_is_heard_with_its_ghost(receiver_depth):
    """The pressure is M''(t - r / c) / (4 pi c^2 r), less that of the image in the surface."""
    sea = Model([], [1.5], [0], [1.03])
    job = {"depth": 1, "receiver_depth": receiver_depth, "pulse": "gaussian:0.6", "delta": 0.04}
    heard, radial = synthesize(
        sea, 1e12 * np.eye(3), 2, npts=100, components="PR", complete=True, **job
    )
    paths = 1e3 * np.hypot(2, [[receiver_depth - 1], [receiver_depth + 1]])

    def spectra(omega):
        waves = 1e12j * omega * np.exp(-1j * omega * paths / 1500) / (4 * np.pi * 1500**2 * paths)
        velocity = waves * (1 / paths + 1j * omega / 1500) * 2e3 / paths / (1030j * omega)
        return np.transpose([waves[0] - waves[1], 1e9 * (velocity[0] - velocity[1])])

    for ours, exact in zip((heard, radial), in_time(spectra, 0.04, 100, 0.6).T, strict=True):
        assert misfit(ours.data, exact) < 1e-3
