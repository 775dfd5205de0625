"""Complex roots, against closed forms and a determinant in many digits."""

import numpy as np
import pytest

import leaky_oracle as oracle
from support import DATA, parse_table, rows_where
from surfwave import Model, SurfwaveError, dispersion, read_model
from surfwave.forward import _kernel
from surfwave.forward.leaky.modes import leaking_map, leaking_modes

CRUST = read_model("jw-1")
SLAB = Model([0.0002], [4.0, 0.5], [2.3, 0.2], [2.4, 1.8])


def random_model(seed):
    """Any order of speeds and any scale, with some fluids and some anisotropy."""
    draw = np.random.default_rng(seed)
    size = draw.integers(2, 5)
    vs = draw.uniform(0.5, 4, size)
    vp = vs * draw.uniform(1.5, 3.5, size)
    vs[draw.random(size) < 0.2] = 0
    thickness = draw.uniform(0.1, 1, size) * 10.0 ** draw.integers(-3, 2)
    faster = np.append(draw.uniform(1, 1.1, size - 1), 1)
    anisotropy = {} if seed % 3 else {"vph": vp * faster, "vsh": vs * faster}
    model = Model(thickness, vp, vs, draw.uniform(1, 3, size), **anisotropy)
    return model, (model.thickness / np.where(vs, vs, vp)).sum() * draw.uniform(0.4, 1)


def check_roots(found, materials_at, wave):
    for period, phase, group, gamma, sheet in zip(*found[2:6], found.sheet, strict=True):
        omega, radiating = 2 * np.pi / period, oracle.RADIATING[sheet]
        # A backward wave, whose Im k is negative, has the same gamma.
        step, slope = oracle.corrections(
            materials_at, wave, omega, omega / phase + 1j * gamma, radiating
        )
        if abs(step) > 1e-10:
            k = omega / phase - 1j * gamma
            step, slope = oracle.corrections(materials_at, wave, omega, k, radiating)
        assert abs(step) < 1e-10
        assert group * slope.real == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("name", ["jw-1", "al-pl"])
def test_every_tabulated_root_is_found(name):
    lines = (DATA / "leaky" / "leaking-roots.tsv").read_text().split("\n", 1)[1]
    truth = rows_where(parse_table(lines), model=name)
    model = CRUST if name == "jw-1" else read_model(DATA / "leaky" / f"{name}.mod")
    found = leaking_modes(model, truth["period_s"])
    for sample, phase in enumerate(truth["phase_kms"]):
        (row,) = np.flatnonzero((found.sample == sample) & (abs(found.phase / phase - 1) < 1e-8))
        assert found.sheet[row] == "S"
        assert found.group[row] == pytest.approx(truth["group_kms"][sample], rel=1e-7)
        assert found.gamma[row] == pytest.approx(truth["gamma_perkm"][sample], rel=1e-7)


def test_love_roots_and_their_numbers_match_the_closed_form():
    # omega h q1 = n pi - i artanh(mu2 q2 / (mu1 q1)), with q the vertical slownesses.
    found = leaking_modes(Model([30], [6, 8], [3.5, 4.5], [2.7, 3.3]), [1, 1.5, 2.5], "L", vmax=6)
    omega = 2 * np.pi / found.period
    slowness = 1 / found.phase + 1j * found.gamma / omega
    q1, q2 = (np.sqrt(speed**-2 - slowness**2) for speed in (3.5, 4.5))
    ratio = 3.3 * 4.5**2 * q2 / (2.7 * 3.5**2 * q1)
    assert np.tan(omega * 30 * q1) == pytest.approx(-1j * ratio, abs=1e-9)
    assert len(found.mode) >= 5
    order = (omega * 30 * q1 + 1j * np.arctanh(ratio)).real / np.pi
    assert order[abs(ratio) < 1] == pytest.approx(found.mode[abs(ratio) < 1], abs=1e-9)


def test_a_half_space_has_only_the_complex_root_of_rayleighs_cubic():
    squares = np.roots([1, -8, 24 - 16 / 4, -16 * (1 - 1 / 4)])
    slowness = squares[squares.imag < 0] ** -0.5
    found = leaking_modes(Model([], [2], [1], [1]), 2 * np.pi)
    assert 1 / found.phase + 1j * found.gamma == pytest.approx(slowness, rel=1e-12)


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(2, 80))]
)
def test_random_models_have_every_root_once(seed):
    model, period = random_model(seed)
    wave = "L" if seed % 4 == 1 and model.vs[-1] else "R"
    vp, vs, vmax = model.vp[-1], model.vs[-1], 2 * model.vp.max()
    found = leaking_modes(model, period, wave, vmax=vmax, leakage=0.3)
    check_roots(found, lambda _: model.materials, wave)
    assert len(np.unique(found.phase.round(9))) == len(set(found.mode)) == len(found.mode)
    sheets = {"S": (vs, vp), "PS": (vp, vmax)} if vs else {"P": (vp, vmax)}
    for sheet, span in ({"S": (vs, vmax)} if wave == "L" else sheets).items():
        job = (model.materials, wave, 2 * np.pi / period, oracle.RADIATING[sheet], span, 0.3)
        assert np.count_nonzero(found.sheet == sheet) == oracle.count_roots(*job)


def test_a_backward_wave_of_a_plate_is_found():
    found = leaking_modes(SLAB.replace(density=[2.4, 0.1]), 1 / 9900, vmax=40)
    assert (found.group < 0).any()
    check_roots(found, lambda _: SLAB.replace(density=[2.4, 0.1]).materials, "R")


@pytest.mark.parametrize("wave", ["R", "L"])
def test_q_gives_the_roots_of_the_complex_causal_moduli(wave):
    qp, qs = np.array([40, 100, 300]), np.array([15, 50, 120])

    def materials_at(omega):
        shift = np.log(omega / (2 * np.pi)) / np.pi
        p, s = (
            CRUST.density * (speed * (1 + shift / q) / (1 + 0.5j / q)) ** 2
            for speed, q in ((CRUST.vp, qp), (CRUST.vs, qs))
        )
        return np.c_[CRUST.thickness, CRUST.density, p, p, p - 2 * s, s, s]

    found = leaking_modes(CRUST.replace(qp=qp, qs=qs), [3.1, 20], wave, vmax=7.8)
    elastic = leaking_modes(CRUST.replace(qp=qp, qs=qs), [3.1, 20], wave, vmax=7.8, elastic=True)
    assert len(found.mode) and np.array_equal(found.mode, elastic.mode)
    check_roots(found, materials_at, wave)


def test_complex_frequencies_are_roots_at_real_wavenumbers():
    found = leaking_modes(CRUST, [5, 12, 30], method="frequency", vmax=7.5)
    assert found.mode.tolist() == [2, 2, 3, 4]
    for period, phase, group, gamma, leakage in zip(*found[2:7], strict=True):
        omega = 2 * np.pi / period * (1 - 1j * leakage)
        step, slope = oracle.corrections(
            lambda _: CRUST.materials, "R", omega, omega.real / phase, 1
        )
        assert abs(step) < 1e-10
        assert (group, gamma * group) == pytest.approx(((1 / slope).real, -omega.imag), rel=1e-6)


@pytest.mark.parametrize("wave", ["R", "L"])
def test_the_response_is_that_to_incident_plane_waves(wave):
    grid = leaking_map(CRUST, 7, wave, count=5, vmax=12)
    omega = 2 * np.pi / 7
    for index, c in enumerate(grid.velocity):
        motion = oracle.surface_motion(CRUST.materials, wave, omega, omega / c, 1 + (c > 8))
        equal_flux = 4.5 / 8 * (((c / 4.5) ** 2 - 1) / abs((c / 8) ** 2 - 1)) ** 0.25 * (c > 8)
        truth = np.linalg.norm(motion * ([equal_flux, 1] if wave == "R" else 1), axis=1)
        ours = [grid.horizontal[0, index], grid.vertical[0, index]]
        assert ours[: len(truth)] == pytest.approx(truth, rel=1e-9)


def test_a_slabs_fundamental_goes_on_across_both_speeds_of_the_soil():
    found = leaking_modes(SLAB, 1 / np.array([50, 200, 1000, 5000]), modes=0)
    assert found.sheet.tolist() == ["S", "S", "PS", "PS"]
    assert (np.diff(found.phase) > 0).all()


@pytest.mark.parametrize("name", ["pal-1", "a-3"])
def test_numbers_do_not_depend_on_the_other_periods_and_are_not_shared(name):
    model, periods = read_model(DATA / "leaky" / f"{name}.mod"), np.geomspace(1, 12, 30)
    whole, trapped = leaking_modes(model, periods), dispersion(model, periods, modes="all")
    keys = [*zip(whole.mode, whole.sample, strict=True), *zip(*trapped[:2], strict=True)]
    assert len(set(keys)) == len(keys)
    for sample in (0, 7, 12, 25):
        alone, own = leaking_modes(model, periods[sample]), whole.sample == sample
        assert np.array_equal(alone.mode, whole.mode[own])
        assert alone.phase == pytest.approx(whole.phase[own], rel=1e-11)


@pytest.mark.parametrize("contrast", [0, 1e-8])
def test_more_of_the_half_space_changes_nothing(contrast):
    plain = Model([10], [5, 8], [3, 4.5], [2, 3])
    padded = Model([10, 0, 50], [5, 1, 8, 8], [3, 0.5, 4.5 + contrast, 4.5], [2, 1, 3, 3])
    assert np.array_equal(leaking_modes(padded, 1).phase, leaking_modes(plain, 1).phase)
    with pytest.raises(SurfwaveError, match="Q alone"):
        leaking_modes(padded.replace(qs=[50, 0, 100, 200]), 1)


def test_the_kernel_refuses_buffers_of_the_wrong_size():
    layers = CRUST.materials.astype(complex)
    for task, last, size in ((9, layers, 8), (0, layers[:2], 10), (0, layers, 7)):
        with pytest.raises(ValueError, match="malformed"):
            _kernel.leaky(task, 0, layers, last, False, False, np.zeros(size), 1.0)


def test_an_anisotropic_half_space_is_refused_for_rayleigh_waves_only():
    model = CRUST.replace(vph=CRUST.vp * 1.03, vsh=CRUST.vs * 1.05)
    with pytest.raises(SurfwaveError, match="transversely isotropic"):
        leaking_modes(model, 3)
    found = leaking_modes(model, 3, "L")
    assert len(found.mode)
    check_roots(found, lambda _: model.materials, "L")
