"""The sum of trapped modes, against CPS, closed forms and identities."""

import numpy as np
import pytest
from scipy.special import hankel2

import surfwave
from support import DATA, band_passed, misfit, reference
from surfwave.forward.hankel import hankel
from surfwave.forward.pulses import named_pulse
from surfwave.forward.source import GREENS, explosion, moment_tensor
from surfwave.forward.synthesis import mode_set, synthesize, synthesize_like

CUS = surfwave.read_model("cus")
THRUST = surfwave.double_couple(30, 60, 110, 5)
AS_CPS = {"depth": 10, "delta": 0.25, "npts": 2048, "pulse": "parabolic:2"}
SHORT = {"depth": 10, "delta": 1, "npts": 512}
SEA = surfwave.Model([3, 6], [1.5, 6.5, 8.1], [0, 3.7, 4.6], [1.03, 2.9, 3.3], 600, 300)

pytestmark = pytest.mark.filterwarnings("ignore:the first-order correction")


def against_cps(trace, name):
    (cps,) = surfwave.read_sac(reference(f"cps/synth/{name}.sac"))
    return misfit(*(band_passed(x, 0.25, 0.02, 0.5) for x in (trace.data, 1e7 * cps.data)))


def greens_misfits(**options):
    greens = synthesize(CUS, "greens", 1000, **AS_CPS, **options)
    return {g.text("kcmpnm"): against_cps(g, f"modal/1000km_{g.text('kcmpnm')}") for g in greens}


def test_hankel_functions_are_scipys():
    x = np.geomspace(1e-3, 1e6, 5000)
    for order, ours in enumerate(hankel(x)):
        assert abs(ours / hankel2(order, x) - 1).max() < 1e-6


def test_far_field_greens_functions_are_those_of_cps():
    misfits = greens_misfits(far_field=True)
    assert list(misfits) == list(GREENS[:15]) and max(misfits.values()) < 0.01


def test_full_greens_functions_differ_from_cps_only_by_the_love_motion_on_r_that_it_lacks():
    misfits = greens_misfits()
    assert misfits.pop("RHF") > 0.05 >= max(misfits.values())
    assert greens_misfits(wave="R")["RHF"] < 0.01


def test_fault_matches_cps_in_absolute_amplitude():
    for trace in synthesize(CUS, THRUST, 1000, 75, **AS_CPS):
        assert against_cps(trace, f"mech/1000km_vel_{trace.text('kcmpnm')}") <= 0.05


def test_rayleigh_wave_of_a_half_space_has_lambs_amplitude():
    """For a Poisson solid and a vertical force F, uz = -0.0917 i k F H0(k r) / mu, down."""
    model = surfwave.Model([], [3**0.5 * 3], [3], [2.5])
    (z,) = synthesize(
        model, [0, 0, 1e10], 300, depth=0, delta=1, npts=256, pulse="impulse", components="Z"
    )
    k = 2 * np.pi * np.fft.rfftfreq(256)[10:100] / (0.919402 * 3)
    lamb = 0.091743j * k * hankel2(0, 300 * k) / (2.5 * 9) * 1e7
    assert misfit(np.fft.rfft(z.data)[10:100], lamb) < 1e-3


@pytest.mark.parametrize(
    ("model", "deep"), [(CUS, 25), (SEA, 7), (CUS.replace(spherical=True), 300)]
)
@pytest.mark.filterwarnings("ignore:.*before any wave can arrive")
def test_reciprocity_of_forces(model, deep):
    """Source and receiver swap, the path reverses, and so do the force and the sensor."""
    axes = {"N": [1, 0, 0], "E": [0, 1, 0], "Z": [0, 0, -1]}
    modes = mode_set(model, [2, deep], 1, 256, distance=150)

    def responses(azimuth, depth, receiver_depth):
        where = {"depth": depth, "receiver_depth": receiver_depth, "components": "NEZ"}
        made = [synthesize(modes, force, 150, azimuth, **where) for force in axes.values()]
        return np.array([[trace.data for trace in traces] for traces in made])

    assert misfit(responses(40, 2, deep), responses(220, deep, 2).swapaxes(0, 1)) < 1e-6


def test_pressure_from_a_force_is_the_motion_from_an_explosion():
    """By reciprocity, as p = -K div u and an explosion is the divergence of a force."""
    common = {"delta": 0.5, "npts": 512, "quantity": "displacement"}
    (p,) = synthesize(SEA, [0, 0, -1], 100, depth=8, receiver_depth=2, components="P", **common)
    (z,) = synthesize(SEA, np.eye(3), 100, depth=2, receiver_depth=8, components="Z", **common)
    assert misfit(p.data, -1030 * 1500**2 * 1e-9 * z.data) < 1e-6


@pytest.mark.parametrize("spherical", [False, True])
def test_dipole_is_the_difference_of_two_forces(spherical):
    """The horizontal force's lever is shorter at depth in a sphere, by r / a."""
    model = CUS.replace(qp=0, qs=0, spherical=spherical, thickness=[10, 90, 100, 200])
    common = {"delta": 8, "npts": 512, "components": "T", "wave": "L", "modes": [0, 1]}
    (couple,) = synthesize(model, moment_tensor([0, 0, 0, 0, 0, 1e3]), 5000, depth=300, **common)
    above, below = synthesize(model, [0, 1, 0], 5000, depth=[299.5, 300.5], **common)
    turning = (above.data + below.data) / 2 / 6071 * spherical
    assert misfit(below.data - above.data + turning, couple.data) < 1e-3


def test_love_waves_of_a_uniform_sphere_are_its_toroidal_modes():
    """At depth a mode of degree l goes as the spherical Bessel function of order l."""
    from scipy.special import jv

    ball = surfwave.Model([10] * 200, [8] * 201, [4.5] * 201, [3.3] * 201, spherical=True)
    depths = np.array([0, 205, 605])
    found = surfwave.eigenfunctions(ball, 150, depths, "L")
    omega, radius = 2 * np.pi / 150, 6371 - depths
    exact = jv(omega * 6371 / found.dispersion.phase, omega * radius / 4.5) / np.sqrt(radius)
    assert found.shapes.horizontal[0] == pytest.approx(exact / exact[0], rel=2e-3)


def test_spreading_on_a_sphere_goes_as_the_sine_and_turns_the_phase_at_the_antipode():
    model = CUS.replace(qp=0, qs=0, spherical=True)
    arcs = np.array([30, 90, 270])
    distance = np.radians(arcs) * 6371
    common = {"delta": 16, "npts": 1024, "components": "Z", "modes": 0, "far_field": True}
    made = synthesize(model, explosion(6), distance, depth=10, **common)
    k = 2 * np.pi / (64 * surfwave.phase_velocity(model, 64)[0, 0])
    at_64_s = np.array([np.fft.rfft(trace.data)[256] for trace in made]) * np.exp(1j * k * distance)
    assert at_64_s / at_64_s[1] == pytest.approx([2**0.5, 1, 1j], abs=1e-4)


def test_backward_branch_carries_its_energy_outwards():
    """With the wrong Hankel function, its waves would come before the source acts."""
    model = surfwave.read_model(DATA / "cases" / "backward.mod")
    modes = mode_set(model, 0, 0.08, 8192)
    backward = modes._replace(blocks=[b.subset(b.amplitude_factor < 0) for b in modes.blocks])
    slowest = max(abs(b.dispersion.group).max(initial=0) for b in backward.blocks)
    with pytest.warns(surfwave.SurfwaveWarning, match="wrap"):
        (z,) = synthesize(backward, [0, 0, 1], 2, depth=0, start=-300, components="Z")
    assert (z.data[z.times > 0.9 * 2 / slowest] ** 2).sum() > 0.95 * (z.data**2).sum()


def test_quantities_are_derivatives_of_each_other_with_no_shift():
    u, v, a = (
        synthesize(CUS, THRUST, 500, 75, **SHORT, pulse="gaussian:40", quantity=name)[2].data
        for name in ("displacement", "velocity", "acceleration")
    )
    for series, slope in ((u, v), (v, a)):
        assert misfit(np.convolve(series, [-1, 8, 0, -8, 1], "valid") / 12, slope[2:-2]) < 3e-3
    assert abs(u[0]) < 1e-9 * abs(u).max()


@pytest.mark.parametrize(
    ("shape", "peak"), [("triangle", 2), ("parabolic", 2), ("gaussian", 3.1915)]
)
def test_pulses_have_unit_area_and_start_at_the_origin(shape, peak):
    rate = np.fft.irfft(named_pulse(f"{shape}:1").spectrum(np.fft.rfftfreq(8000, 1e-3))) / 1e-3
    assert rate.argmax() == 500 and rate[500] == pytest.approx(peak, rel=1e-3)
    assert rate[:1001].sum() * 1e-3 == pytest.approx(1, abs=1e-3)


def test_sampled_pulse_is_the_named_one():
    times = np.arange(0, 6.001, 0.01)
    sampled = surfwave.Trace(7 * (3 - abs(times - 3)), {"delta": 0.01})
    ours, named = (synthesize(CUS, THRUST, 500, **SHORT, pulse=p) for p in (sampled, "triangle:6"))
    assert misfit(ours[0].data, named[0].data) < 1e-4


def test_gcmt_order_is_up_south_east():
    rr, tt, pp, rt, rp, tp = elements = [1, 2, 3, 4, 5, 6]
    axes = np.array([[0, 0, -1], [-1, 0, 0], [0, 1, 0]])
    expected = axes.T @ np.array([[rr, rt, rp], [rt, tt, tp], [rp, tp, pp]]) @ axes
    assert (moment_tensor(elements, gcmt=True) == expected).all()


def test_parts_of_the_sum_add_up_to_it():
    modes = mode_set(CUS, [0, 10], 1, 512, distance=500)

    def radial(**choice):
        return synthesize(modes, THRUST, 500, 75, depth=10, **choice)[1].data

    whole = radial()
    assert misfit(radial(vmax=3.8) + radial(vmin=3.8), whole) < 1e-6
    assert misfit(radial(wave="R") + radial(wave="L"), whole) < 1e-6
    assert misfit(radial(modes=0), whole) > 0.1


def test_each_trace_of_a_gather_is_the_one_made_alone():
    gather = synthesize(CUS, THRUST, [300, 700], [10, 75], **SHORT | {"depth": [5, 10]})
    alone = synthesize(CUS, THRUST, 700, 10, **SHORT)
    assert len(gather) == 24 and len({(t.text("kevnm"), t.id) for t in gather}) == 24
    for ours, theirs in zip(gather[18:21], alone, strict=True):
        assert misfit(ours.data, theirs.data) < 1e-6


@pytest.mark.filterwarnings("ignore:.*outside the window")
@pytest.mark.parametrize("window", [{"npts": 300}, {"npts": 64, "start": 20, "reduction": 3.6}])
def test_short_window_is_a_piece_of_the_long_one_with_nothing_wrapped(window):
    whole = synthesize(CUS, THRUST, 1080, 75, depth=10, delta=1, npts=2048)[0].data
    piece = synthesize(CUS, THRUST, 1080, 75, depth=10, delta=1, **window)[0]
    assert abs(piece.data - whole[np.rint(piece.times).astype(int)]).max() < 3e-3 * abs(whole).max()


@pytest.mark.parametrize(("name", "distance", "depth"), [("cus", 6000, 10), ("soil", 0.2, 0)])
def test_default_window_holds_the_waves(name, distance, depth):
    job = (surfwave.read_model(name), [0, 0, 1], distance)
    z = synthesize(*job, depth=depth)[0]
    npts = len(z.data)
    longer = synthesize(*job, depth=depth, delta=z.delta, npts=4 * npts)[0].data
    assert abs(longer[npts : 3 * npts]).max() < 0.01 * abs(longer).max()


def test_displacement_in_a_late_window_has_the_baseline_of_the_whole_trace():
    job = {"depth": 12, "delta": 1, "quantity": "displacement", "components": "Z", "modes": 0}
    (whole,) = synthesize(CUS, THRUST, 800, 75, npts=1024, **job)
    (piece,) = synthesize(CUS, THRUST, 800, 75, npts=64, start=220, **job)
    assert misfit(piece.data, whole.data[220:284]) < 0.01


def test_trapped_modes_above_a_deep_source_are_doubted():
    with pytest.warns(surfwave.SurfwaveWarning, match="before any wave can arrive"):
        synthesize(CUS, THRUST, 100, 75, depth=150, delta=2, npts=128)


def test_default_sampling_reaches_fmax():
    (trace,) = synthesize(CUS, THRUST, 150, depth=5, fmax=2, modes=0, components="T")
    assert trace.delta == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("size", "options", "doubt"),
    [(1, {"fmax": 2}, "end at 0.25 Hz"), (1e7, {}, "Mw 9.7"), (1, {"locked": True}, "capped")],
)
def test_requests_that_cannot_be_meant_are_doubted(size, options, doubt):
    with pytest.warns(surfwave.SurfwaveWarning, match=doubt):
        synthesize(CUS, size * THRUST, 400, depth=5, delta=2, npts=128, modes=0, **options)


@pytest.mark.parametrize(
    ("change", "doubt"),
    [({"az": 200}, "coordinates give 75.0"), ({"cmpaz": 0}, "CMPAZ is 0"), ({"idep": 5}, "IDEP")],
)
def test_like_doubts_headers_that_disagree_or_are_silent(change, doubt):
    job = {"depth": 10, "delta": 2, "npts": 128, "components": "T", "epicentre": (60, 10)}
    (record,) = synthesize(CUS, THRUST, 500, 75, **job)
    with pytest.warns(surfwave.SurfwaveWarning, match=doubt):
        (made,) = synthesize_like(CUS, THRUST, [record.with_header(**change)])
    assert "az" in change or misfit(made.data, record.data) < 1e-6


@pytest.mark.filterwarnings("ignore:.*before any wave can arrive")
def test_band_in_which_a_slab_on_soil_leaks_is_named():
    slab = surfwave.Model([0.0002], [4, 0.5], [2.3, 0.2], [2.4, 1.8])
    assert surfwave.dispersion(slab, [1 / 17, 1 / 19]).sample.tolist() == [0]
    with pytest.warns(surfwave.SurfwaveWarning, match=r"trapped from 1[789]\S* to 100 Hz"):
        synthesize(slab, [0, 0, 1], 0.05, depth=0, delta=0.005, npts=128)
