"""`Models`: each gets the numbers that it would get alone, whatever its neighbours are."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import media
import surfwave
from support import DATA, parse_table
from surfwave import Model, Models, SurfwaveWarning

KINDS = [media.soil, media.crust, media.ocean, media.channels, media.mixed_fluids, media.exotic]
PERIODS = [3.0, 0.7, 25.0]


def crusts(count, rng, **others):
    vs = np.sort(rng.uniform(2.5, 4.6, (count, 5)))
    return Models(rng.uniform(1, 9, (count, 4)), 1.75 * vs, vs, 1.8 + 0.3 * vs, **others)


def assert_as_alone(models, periods, wave, modes, **options):
    found = surfwave.dispersion(models, periods, wave, modes, **options)
    assert not found.reasons
    assert_array_equal(
        surfwave.group_velocity(models, periods, wave, modes, **options), found.group
    )
    phase = surfwave.phase_velocity(models, periods, wave, modes, **options)
    for index, model in enumerate(models):
        alone = surfwave.dispersion(model, periods, wave, modes, **options)
        assert np.isfinite(found.phase[index]).sum() == len(alone.mode)
        assert_array_equal(phase[index], found.phase[index])
        for name in ("phase", "group", "gamma", "ellipticity"):
            together = getattr(found, name)[index, alone.mode, alone.sample]
            assert_array_equal(together, getattr(alone, name))


@pytest.mark.parametrize("wave", "RL")
@pytest.mark.parametrize("kind", [*KINDS, media.anisotropic])
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 30))]
)
def test_each_model_is_solved_as_alone_to_the_last_bit(seed, kind, wave):
    rng = np.random.default_rng(seed)
    singles = [kind(rng) for _ in range(20)]
    periods = media.periods_for(singles[0], rng, rng.choice([1, 3, 40]))
    models = Models.of(singles)
    assert_as_alone(models, periods, wave, range(4))
    unpadded = [surfwave.phase_velocity(model, periods, wave, range(4)) for model in singles]
    assert_array_equal(surfwave.phase_velocity(models, periods, wave, range(4)), unpadded)


@pytest.mark.parametrize("wave", "RL")
@pytest.mark.parametrize("options", [{}, {"exact_q": True}, {"elastic": True}])
def test_q_and_sphericity_are_each_models_own(wave, options):
    rng = np.random.default_rng(1)
    lossy, rising = rng.random((2, 24, 1)) < 0.7
    qs = rng.uniform(80, 400, (24, 5)) * lossy
    models = crusts(24, rng, qp=2 * qs, qs=qs, etas=0.3 * rising, frefs=qs / 100, spherical=True)
    assert_as_alone(models, PERIODS, wave, "all", **options)


def test_hard_models_in_one_call_have_every_root():
    for line in (DATA / "cases/index.tsv").read_text().splitlines()[1:]:
        case, modes, periods, _ = line.split("\t")
        model, periods = surfwave.read_model(DATA / f"cases/{case}.mod"), periods.split()
        periods = np.sort(np.array(periods, float))
        truth = parse_table((DATA / f"cases/{case}.tsv").read_text())
        models = Models.of([model.with_speeds_scaled(f, f) for f in (0.9, 1.01, 1)])
        for wave in "RL":
            found = surfwave.dispersion(models, periods, wave, range(int(modes)) or "all")
            own = truth["wave"] == wave
            sample = np.searchsorted(periods, truth["period_s"][own] * (1 - 1e-9))
            place = (2, truth["mode"][own].astype(int), sample)
            assert np.isfinite(found.phase[2]).sum() == own.sum()
            assert_allclose(found.phase[place], truth["phase_kms"][own], 5e-10)
            assert_allclose(found.group[place], truth["group_kms"][own], 1e-6)


def test_poisson_half_spaces_have_rayleighs_speed_and_ellipticity():
    vs = np.linspace(0.1, 5, 11)[:, None]
    models = Models(0, np.sqrt(3) * vs, vs, 2.5)
    speed = np.sqrt(2 - 2 / np.sqrt(3))
    assert_allclose(surfwave.phase_velocity(models, 7)[:, 0], speed * vs, 1e-12)
    assert_allclose(surfwave.ellipticity(models, 7), np.sqrt(2 / np.sqrt(3) - 1) * np.sqrt(3), 1e-9)


@pytest.mark.parametrize("wave", "RL")
@pytest.mark.parametrize("depths", [None, [0, 4, 15, 60]])
@pytest.mark.parametrize("others", [{}, {"qs": np.arange(50, 110, 10)[:, None], "spherical": True}])
def test_kernels_are_those_of_each_model_alone(wave, depths, others):
    models = crusts(6, np.random.default_rng(2), **others)
    found = surfwave.kernels(models, PERIODS, wave, [0, 1], depths=depths)
    for index, model in enumerate(models):
        alone = surfwave.kernels(model, PERIODS, wave, [0, 1], depths=depths)
        place = (index, alone.dispersion.mode, alone.dispersion.sample)
        assert_array_equal(found.dispersion.group[place], alone.dispersion.group)
        for ours, own in zip(found.phase + found.group, alone.phase + alone.group, strict=True):
            assert_array_equal(ours[place], own)


def test_bad_models_give_nan_and_their_reasons():
    sound = crusts(40, np.random.default_rng(3))
    vs, thickness = sound.vs.copy(), sound.thickness.copy()
    vs[4, 1], vs[9, 2], thickness[30, 0] = np.nan, 9, 1e9
    models = sound.replace(vs=vs, thickness=thickness)
    assert list(models.reasons) == [4, 9]
    with pytest.warns(SurfwaveWarning, match=r"3 of 40 models give NaN.*\[4\]: layer 2: .* NaN"):
        found = surfwave.dispersion(models, PERIODS)
    assert "layer 3: Vp must exceed" in found.reasons[9] and "wavelengths" in found.reasons[30]
    expected = surfwave.group_velocity(sound, PERIODS)
    expected[[4, 9, 30]] = np.nan
    assert_array_equal(found.group, expected)
    with pytest.raises(surfwave.UnphysicalModel, match="layer 3"):
        models[9]


def test_no_sound_model_or_no_period_still_gives_the_shape():
    models = crusts(3, np.random.default_rng(4))
    assert surfwave.phase_velocity(models[:0], PERIODS, modes=[0, 3]).shape == (0, 2, 3)
    assert surfwave.group_velocity(models, []).shape == (3, 1, 0)
    with pytest.warns(SurfwaveWarning, match="3 of 3"):
        found = surfwave.kernels(models.replace(density=-1), PERIODS)
    assert found.phase.vs.shape == (3, 1, 3, 5) and np.isnan(found.phase.vs).all()


def test_threads_change_nothing():
    models = crusts(3000, np.random.default_rng(5))
    one, three = (surfwave.dispersion(models, PERIODS * 3, "R", [2, 0], threads=n) for n in (1, 3))
    assert_array_equal(one[:4], three[:4])
    assert_array_equal(one.phase[:, 1:], surfwave.phase_velocity(models, PERIODS * 3))
    with pytest.raises(surfwave.SurfwaveError, match="threads"):
        surfwave.phase_velocity(models, 1, threads=0)


def test_one_row_serves_all_models():
    models = pickle.loads(pickle.dumps(Models([[30], [40]], [6.2, 8.1], [3.6, 4.6], [2.8, 3.3])))
    assert_array_equal(
        models[1].materials, Model([40], [6.2, 8.1], [3.6, 4.6], [2.8, 3.3]).materials
    )
    assert_array_equal(models.tops, [[0, 30], [0, 40]])
    with pytest.raises(surfwave.UnphysicalModel, match=r"density has the shape \(3,\)"):
        models.replace(density=[1, 2, 3])


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
@pytest.mark.parametrize("others", [{}, {"qs": 90, "vsh": [3.7, 4.7], "spherical": True}])
@pytest.mark.parametrize("kind", [Model, Models])
def test_a_copy_is_whole_and_cannot_be_edited(kind, others, clone):
    model = kind([30], [6.2, 8.1], [3.6, 4.6], [2.8, 3.3], **others)
    twin = clone(model)
    for name in ("thickness", "vp", "vs", "density", "qs", "frefs", *["vsh"] * bool(others)):
        assert_array_equal(getattr(twin, name), getattr(model, name))
        with pytest.raises(ValueError, match="read-only"):
            getattr(twin, name)[0] = 1
    assert_array_equal(*(surfwave.group_velocity(m, PERIODS, "L") for m in (twin, model)))


def test_a_result_too_large_for_memory_is_refused_with_its_size():
    with pytest.raises(surfwave.LimitExceeded, match="3,000,000,000 values"):
        surfwave.phase_velocity(
            crusts(3, np.random.default_rng(6)), np.ones(10**5), "R", range(10**4)
        )
