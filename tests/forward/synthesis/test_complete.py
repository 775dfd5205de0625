"""Wavenumber integration in layered media: physical identities, and our other solvers."""

import numpy as np
import pytest

import surfwave
from closed_forms import motion, whole_space
from support import band_passed, misfit
from surfwave import Model, synthesize
from surfwave.forward import attenuation
from surfwave.forward.synthesis import synthesize_like
from surfwave.forward.synthesis.complete.lossy_layers import causal_speeds

CUS = surfwave.read_model("cus")
THRUST = surfwave.double_couple(30, 60, 110, 5)
TENSOR = 1e15 * surfwave.moment_tensor([0.3, -1.1, 1.4, 0.7, -0.9, 0.5])
# Sea, sediment, a melt lens, and anisotropic rock whose SV wavefront has cusps.
RIDGE = Model(
    [1, 0.6, 0.3, 1.5], [1.5, 3, 2.5, 6, 7], [0, 1.4, 0, 3.2, 4], [1.03, 2.2, 2.5, 2.8, 3.2],
    [0, 60, 50, 300, 0], [0, 25, 0, 120, 0],
    vph=[1.5, 3.3, 2.5, 6.9, 7.2], vsh=[0, 1.6, 0, 3.5, 4.2], vpf=[1.5, 2.2, 2.5, 2.6, 4.3],
)  # fmt: skip


def complete(model, source, distance, azimuth=0, **job):
    """Return the samples as [trace, time]."""
    made = synthesize(model, source, distance, azimuth, complete=True, **job)
    return np.array([trace.data for trace in made])


def test_reciprocity_between_all_media():
    """Z is up and the vertical force is down, so the two cross terms are equal as they stand."""
    depths = [0.4, 1, 1.3, 1.7, 2.5, 4]
    job = {"depth": depths, "receiver_depth": depths, "delta": 0.2, "npts": 48}
    with pytest.warns(surfwave.SurfwaveWarning, match="source is in a fluid"):
        greens = complete(RIDGE, "greens", 3, components="ZRT", **job).reshape(6, 6, 15, -1)
    forces = greens[:, :, 10:]  # ZVF, RVF, ZHF, RHF and THF
    assert misfit(forces.swapaxes(0, 1)[:, :, [0, 2, 1, 3, 4]], forces) < 1e-6


@pytest.mark.filterwarnings("ignore:the source is in a fluid")
@pytest.mark.parametrize("depth", [0.4, 2.5], ids=["fluid", "anisotropic"])
def test_a_moment_tensor_is_a_set_of_force_couples(depth):
    job = {"receiver_depth": [0.7, 1, 3], "delta": 0.4, "npts": 16, "components": "NEZ"}

    def forces(shift):
        """The source is shifted by metres, and the receiver stays 3 km to the north."""
        place = 3 - (shift[0] + 1j * shift[1]) / 1e3
        where = abs(place), np.degrees(np.angle(place))
        below = depth + shift[2] / 1e3
        return np.stack([complete(RIDGE, f, *where, depth=below, **job) for f in np.eye(3)], -1)

    assert misfit(complete(RIDGE, TENSOR, 3, depth=depth, **job), motion(forces, TENSOR, 1)) < 1e-4


def test_thin_layers_act_as_their_anisotropic_average():
    """Backus (1962). The layers are a hundredth of the shortest wavelength."""
    vp, vs, density = np.array([[3, 5], [1.5, 3], [2.2, 2.6]])
    c, mu = density * vp**2, density * vs**2
    ratio, vertical, rho = np.mean(1 - 2 * mu / c), 1 / np.mean(1 / c), density.mean()
    moduli = {
        "vp": vertical,
        "vs": 1 / np.mean(1 / mu),
        "vph": np.mean(4 * mu * (c - mu) / c) + ratio**2 * vertical,
        "vsh": mu.mean(),
        "vpf": ratio * vertical,
    }
    base = {"vp": 6, "vs": 3.5, "vph": 6, "vsh": 3.5, "vpf": 11.5**0.5}
    speeds = {name: [(moduli[name] / rho) ** 0.5, base[name]] for name in base}
    average = Model([2], density=[rho, 2.8], **speeds)
    pattern = np.append(np.tile([0, 1, 1, 0], 25), 2)
    columns = (np.append(x, last)[pattern] for x, last in [(vp, 6), (vs, 3.5), (density, 2.8)])
    fine = Model(np.full(100, 0.02), *columns)
    job = {"depth": 1.2, "delta": 0.25, "npts": 40, "pulse": "gaussian:3"}
    pair = (complete(m, [1, 2, 3], 4, quantity="displacement", **job) for m in (average, fine))
    assert misfit(*pair) < 0.005


def test_a_uniform_sphere_is_a_whole_space_inside():
    """Flattening is approximate for P-SV waves; the straight path here is 340 km long."""
    sphere = Model(np.full(100, 10), 8, np.full(100, 4.5), 3.3, spherical=True)
    job = {"depth": 600, "receiver_depth": 400, "delta": 2, "npts": 56, "pulse": "gaussian:24"}
    ours = 1e-9 * complete(sphere, TENSOR, 300, components="RTZ", **job)
    cos, sin = np.cos(300 / 6371), np.sin(300 / 6371)
    chord = 1e3 * np.array([5971 * sin, 0, 5771 - 5971 * cos])
    omega = np.pi * np.maximum(np.arange(1025), 0.01) / 2048
    field = motion(lambda by: whole_space(chord - by, omega, 8e3, 4.5e3, 3300), TENSOR, 10)
    exact = np.fft.irfft(field.T * np.exp(-4.5 * omega**2 - 12j * omega))[:, :56] / 2
    assert misfit(ours, [[cos, 0, sin], [0, 1, 0], [sin, 0, -cos]] @ exact) < 0.02


@pytest.mark.filterwarnings("ignore::surfwave.SurfwaveWarning")
@pytest.mark.parametrize(
    ("model", "distance", "depth", "delta", "fastest"),
    [
        (CUS, 2000, 10, 2, 4.2),
        (RIDGE.replace(qp=0, qs=0), 60, 1.3, 0.25, 2.5),
        pytest.param(surfwave.read_model("ak135"), 5000, 30, 4, 4.8, marks=pytest.mark.long),
    ],
    ids=["cus", "ridge", "sphere"],
)
def test_far_surface_waves_are_the_mode_sum(model, distance, depth, delta, fastest):
    job = {"depth": depth, "receiver_depth": float(model.fluid[0]), "delta": delta, "npts": 512}
    job |= {"pulse": f"gaussian:{12 * delta}", "exact_q": True}
    modal = [trace.data for trace in synthesize(model, THRUST, distance, 75, **job)]
    for pair in zip(complete(model, THRUST, distance, 75, **job), modal, strict=True):
        filtered = (band_passed(x, delta, 0.04 / delta, 0.12 / delta) for x in pair)
        assert misfit(*(x[int(distance / fastest / delta) : 460] for x in filtered)) < 0.02


def test_pl_decays_as_its_leaking_mode():
    """The matrix pencil method finds the complex wavenumbers of the waves along a line.

    From 30 s on, PL is too near the head wave Pn in wavenumber for the line to part them.
    """
    model, periods = surfwave.read_model("jw-1"), np.array([20, 25])
    distance = np.arange(300, 1500, 15)
    job = {"depth": 5, "delta": 2, "npts": 512, "pulse": "gaussian:24", "components": "R"}
    section = complete(model, np.eye(3), distance, **job) * np.sqrt(distance[:, None])
    pl = surfwave.leaking_modes(model, periods, modes=2)
    for period, phase, gamma in zip(pl.period, pl.phase, pl.gamma, strict=True):
        line = section @ np.exp(-4j * np.pi * np.arange(512) / period)
        basis = np.linalg.svd(np.lib.stride_tricks.sliding_window_view(line, 40))[0][:, :8]
        k = 1j * np.log(np.linalg.eigvals(np.linalg.pinv(basis[:-1]) @ basis[1:])) / 15
        found = k[abs(k - 2 * np.pi / (period * phase) + 1j * gamma).argmin()]
        assert 2 * np.pi / (period * found.real) == pytest.approx(phase, rel=1e-3)
        assert -found.imag == pytest.approx(gamma, rel=0.02)


def test_branch_cut_part_has_the_p_wave_and_no_rayleigh_wave():
    """In a half-space the Rayleigh wave is the one mode, and is well apart from P."""
    job = {"depth": 1, "delta": 0.25, "npts": 400, "pulse": "gaussian:3", "components": "R"}
    model = Model([], [6], [3.5], [2.7])
    (whole,) = complete(model, np.eye(3), 250, **job)
    (rest,) = synthesize(model, np.eye(3), 250, branch_cut=True, **job)
    assert misfit(rest.data[150:200], whole[150:200]) < 0.01
    assert abs(rest.data[305:]).max() < 0.002 * abs(whole[305:]).max()


def test_phase_velocity_limits_part_the_p_wave_from_the_rayleigh_wave():
    job = {"depth": 1, "delta": 0.25, "npts": 240, "pulse": "gaussian:3", "components": "R"}
    whole, fast, slow = (
        complete(Model([], [6], [3.5], [2.7]), np.eye(3), 150, **job, **limit)[0]
        for limit in ({}, {"vmin": 4.5}, {"vmax": 4.5})
    )
    assert misfit(fast + slow, whole) < 1e-5
    # The edge is blurred by 0.04 Hz, which at 0.16 Hz is all that parts it from the P wave.
    whole, fast, slow = (band_passed(x, 0.25, 0.3, 1.5) for x in (whole, fast, slow))
    assert misfit(fast[90:130], whole[90:130]) < 0.005
    assert misfit(slow[170:], whole[170:]) < 0.005


def test_p_sv_and_sh_add_up_to_the_whole():
    job = {"depth": 3, "delta": 0.25, "npts": 64}
    whole, *parts = (complete(CUS, THRUST, 8, 75, wave=wave, **job) for wave in ("RL", "R", "L"))
    assert misfit(sum(parts), whole) < 1e-5
    assert not parts[1][0].any()


def test_a_window_does_not_depend_on_what_else_is_asked_for():
    """The short window ends before a Rayleigh wave that is hundreds of times its P wave."""
    job = {"depth": 0, "delta": 0.25, "components": "Z", "pulse": "gaussian:3"}
    short = complete(CUS, [0, 0, 1], 120, npts=40, start=-2, reduction=6, **job)
    long = complete(CUS, [0, 0, 1], [0.5, 120, 300], npts=400, **job)
    assert misfit(short[0], long[1, 72:112]) < 1e-4


def test_a_thick_layer_at_high_frequency_hides_what_is_under_it():
    """Waves decay by exp(-10000) and more across the layer, where a plain propagator overflows."""
    job = {"depth": 0, "delta": 0.002, "npts": 64, "pulse": "gaussian:0.024"}
    layered = Model([100], [0.5, 6], [0.25, 3.5], [1.8, 2.7])
    pair = (complete(m, [1, 2, 3], 0.01, **job) for m in (layered, Model([], 0.5, [0.25], 1.8)))
    assert misfit(*pair) < 1e-5


def test_default_window_holds_the_waves_where_the_modes_are_too_many_to_find():
    """Ten metres from a hammer the sampling is so fine that the crust has a million modes."""
    (trace,) = complete(CUS, [0, 0, 1], 0.01, depth=0, components="Z")
    assert abs(trace[-20:]).max() < 0.01 * abs(trace).max()


def test_records_like_others_have_their_samples():
    job = {"depth": 4, "receiver_depth": [0, 2], "delta": 0.25, "npts": 64, "reduction": 8}
    made = synthesize(CUS, THRUST, [5, 20], 75, components="ZNE", complete=True, **job)
    for again, first in zip(synthesize_like(CUS, THRUST, made, complete=True), made, strict=True):
        assert misfit(again.data, first.data) < 1e-6


def test_band_is_cut_as_in_the_mode_sum():
    """The top fifth of the band fades out, and the damping of the transform leaves no mark."""
    job = {"depth": 5, "delta": 0.25, "npts": 256, "start": -20, "components": "Z"}
    cut, full = (
        np.fft.rfft(complete(CUS, THRUST, 20, pulse="gaussian:2", fmax=fmax, **job)[0])
        for fmax in (0.5, None)
    )
    part = np.clip((0.5 - np.fft.rfftfreq(256, 0.25)) / 0.1, 0, 1)
    assert misfit(cut, full * part**2 * (3 - 2 * part)) < 0.005


@pytest.mark.parametrize("eta", [0, 0.4, -0.2])
def test_complex_speeds_are_those_of_the_modes_on_the_real_axis(eta):
    model, omega = CUS.replace(etas=eta, frefs=3), np.geomspace(0.1, 100, 5)
    q = attenuation.anelasticity(model, omega)
    assert causal_speeds(model, omega + 0j) == pytest.approx(1 + q.shift + 0.5j * q.loss, abs=1e-12)


def test_an_explosion_has_no_transverse_motion():
    assert not complete(CUS, np.eye(3), 5, depth=2, delta=1, npts=16, components="T").any()
