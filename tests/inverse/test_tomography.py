"""Maps from paths, and 3-D models from maps."""

import numpy as np
import pytest
from scipy.io import netcdf_file

import surfwave
from grids import along, grid_table, network, observations, path_table, random_ends
from support import parse_table, reference, refusal, run, table
from surfwave import Paths, tomography

# Across the date line.
ENDS = network(24, 40, 175, 10)


def blobs(lat, lon):
    return 3 * (1 + 0.05 * np.sin(np.pi * lat / 5) * np.sin(np.pi * lon / 5))


def measured(ends, truth=blobs, noise=0.002, major=False, anisotropy=0.0):
    lat, lon, azimuth, _ = along(ends, 200, major)
    slowness = (1 - anisotropy * np.cos(2 * np.radians(azimuth - 60))) / truth(lat, lon)
    return (1 + noise * np.random.default_rng(1).normal(size=len(ends))) / slowness.mean(axis=1)


def miss(own, truth=blobs, least=5):
    """The rms error of a map, over that of a uniform one."""
    dense = own.columns["paths"] >= least
    true = truth(own.cells.lat, own.cells.lon)[dense]
    return np.sqrt(np.mean((own.velocity[dense] - true) ** 2)) / true.std()


def test_map_is_recovered_and_outliers_are_named(tmp_path):
    velocity, wrong, doubtful = (
        measured(ENDS),
        np.arange(5, len(ENDS), 40),
        np.arange(len(ENDS)) == 7,
    )
    velocity[wrong] *= 1.12
    velocity[doubtful] = 9
    rows = path_table(ENDS, velocity, doubtful=doubtful * 1, id=[f"P{n}" for n in range(len(ENDS))])
    done = run("sw-tomo --residuals r.tsv | tee m.tsv", rows, cwd=tmp_path)
    (own,) = surfwave.read_maps(tmp_path / "m.tsv")
    assert miss(own) < 0.35 and own.columns["paths"].min() == 1
    listed = parse_table((tmp_path / "r.tsv").read_text())
    assert listed["id"][listed["outlier"] == 1].tolist() == [f"P{n}" for n in wrong]
    assert all(f"P{n}, ".encode() in done.stdout for n in wrong) and b"doubtful" in done.stderr
    again = table("sw-resid --model m.tsv", rows, cwd=tmp_path)
    assert again["predicted_kms"] == pytest.approx(listed["predicted_kms"], rel=2e-5)


def test_global_map_from_minor_and_major_arcs():
    def truth(lat, lon):
        return (
            4
            + 0.1 * np.cos(np.radians(lat)) ** 2 * np.cos(np.radians(2 * lon))
            + 0.05 * np.sin(np.radians(lat))
        )

    ends = random_ends(400)
    velocity = np.append(
        measured(ends[:200], truth, 0.001), measured(ends[200:], truth, 0.001, True)
    )
    paths = Paths.between(*ends.T, np.repeat([1, 2], 200))
    (own,) = tomography(observations(velocity), paths, cell=10).maps
    assert miss(own, truth) < 0.25 and np.isfinite(own.at([89, -89, 0, 0], [0, 0, 179, -179])).any()


def test_stated_errors_weight_the_paths():
    error = np.where(np.arange(len(ENDS)) % 3, 0.15, 0.003)
    velocity = measured(ENDS, noise=0) + error * np.random.default_rng(2).normal(size=len(ENDS))
    stated, unstated = (
        miss(tomography(observations(velocity, own), Paths.between(*ENDS.T), cell=1).maps[0])
        for own in (error, np.nan)
    )
    assert stated < 0.75 * unstated


def test_anisotropy_is_recovered_and_not_invented():
    for size in (0.02, 0.0):
        data = observations(measured(ENDS, anisotropy=size))
        (own,) = tomography(data, Paths.between(*ENDS.T), cell=1, anisotropy=True).maps
        dense = own.columns["paths"] >= 10
        assert np.median(own.columns["aniso_percent"][dense]) == pytest.approx(100 * size, abs=0.3)
        assert not size or np.median(own.columns["fast_deg"][dense]) == pytest.approx(60, abs=5)


def test_resolution_says_which_checkerboards_come_back():
    data, paths = observations(measured(ENDS)), Paths.between(*ENDS.T)
    gains = []
    for size in (0.5, 5):
        (own,) = tomography(data, paths, cell=0.5, smoothing=0.1, checkers=size).maps
        dense = own.columns["paths"] >= 10
        gains.append(np.polyfit(own.columns["input_kms"][dense], own.velocity[dense], 1)[0])
    assert gains[0] < 0.2 and gains[1] > 0.6
    resolution = own.columns["resolution_km"]
    assert (
        55 < np.median(resolution[dense]) < np.median(resolution[own.columns["paths"] <= 2]) < 550
    )


def test_a_map_depends_on_neither_the_order_of_the_rows_nor_the_other_periods_asked_for():
    ends = np.vstack([ENDS[:90], ENDS[:90], ENDS[:5]])
    data = observations(measured(ends), period=np.repeat([20.0, 21.0, 40.0], [90, 90, 5]))
    paths, back = Paths.between(*ends.T), np.arange(len(ends))[::-1]
    with pytest.warns(surfwave.SurfwaveWarning, match="no map of R0 phase at 40 s: fewer than 10"):
        both = tomography(data, paths).maps
    (one,) = tomography(data.subset(back), paths.subset(back), [20]).maps
    assert len(both) == 2 and one.velocity == pytest.approx(both[0].velocity, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "rows", "cause"),
    [
        ("", "wave period_s phase_kms\nR 20 3\n", "no coordinates"),
        ("", path_table(ENDS[:, [1, 0, 3, 2]]), "swapped"),
        ("", path_table(ENDS[:3]), "fewer than 10"),
        ("--cell 7", path_table(ENDS), "divide 180"),
        ("--cell 0.0001", path_table(ENDS), "limit"),
    ],
    ids=range(5),
)
@pytest.mark.long
def test_bad_input_names_the_cause(options, rows, cause):
    assert cause in refusal(f"sw-tomo {options}", rows)


@pytest.mark.long
def test_maps_go_back_to_the_model_that_made_them(tmp_path):
    def profile(lat, lon):
        vs = 3.3 + 0.2 * lon + 0.1 * lat
        return [(0, 1.73 * vs, vs, 2.7), (30, 1.73 * vs, vs, 2.7), (30, 8, 4.5, 3.3)]

    script = """sw-map -q --periods 5:40:6 -o in.tsv
        sw-invert in.tsv -o model.nc; sw-invert in.tsv -j 2 | cmp - model.nc
        sw-map -q model.nc --periods 5:40:6"""
    again = table(script, grid_table(profile, [0, 1], [0, 1]), cwd=tmp_path)
    first = parse_table((tmp_path / "in.tsv").read_text())
    rms = np.sqrt(
        np.mean([(first[name] / again[name] - 1) ** 2 for name in ("phase_kms", "group_kms")])
    )
    with netcdf_file(tmp_path / "model.nc", mmap=False) as file:
        depth, vs, misfit = (file.variables[name][:] for name in ("depth", "vs", "rms_percent"))
    assert (np.diff(depth) > 0).all() and rms < 0.005
    assert 100 * rms == pytest.approx(np.sqrt(np.mean(misfit**2)), rel=0.01)
    crust = vs[(depth > 3) & (depth < 20)].mean(axis=0)
    assert crust == pytest.approx(np.array([[3.3, 3.5], [3.4, 3.6]]), rel=0.02)


def test_each_cell_may_have_its_own_start_and_its_own_moho(tmp_path):
    def crusts(moho):
        def profile(_, lon):
            sea = (
                [(0, 1.5, 0, 1), (2, 1.5, 0, 1), (2, 6, 3.5, 2.7)]
                if lon
                else [(0, 6, 3.5, 2.7)] * 3
            )
            return [*sea, (moho, 6, 3.5, 2.7), (moho, 8, 4.5, 3.3)]

        (tmp_path / "g").write_text(grid_table(profile, [0], [0, 1]))
        return surfwave.read_grid(tmp_path / "g")

    maps = surfwave.dispersion_maps(crusts(35), [5, 10, 15])
    found = surfwave.invert_maps(maps, crusts(30), hold="all", thickness="all")
    for lon in (0, 1):
        model = found.at(0, lon)
        assert model.tops[model.vs > 4][0] == pytest.approx(35, abs=0.5) and model.fluid[0] == lon


@pytest.mark.long
def test_australian_paths_that_are_left_out_are_predicted():
    data, paths = surfwave.read_paths(reference("grids/australia-paths.tsv.gz"))
    out = np.arange(len(data)) % 5 == 0
    maps = tomography(data.subset(~out), paths.subset(~out)).maps
    with pytest.warns(surfwave.SurfwaveWarning, match="partly"):
        found = surfwave.predict_paths(maps, data.subset(out), paths.subset(out), least_coverage=0)
    assert np.sqrt(np.mean((data.velocity[out] / found.velocity - 1) ** 2)) < 0.0195


def test_network_round_a_pole_gets_cells_to_suit_its_size():
    def truth(lat, lon):
        return 3 + 0.5 * np.cos(np.radians(lat)) * np.cos(np.radians(lon))

    ends = network(14, 0, 0, 1) * [18, 360, 18, 360] - [90, 0, 90, 0]
    found = tomography(observations(measured(ends, truth)), Paths.between(*ends.T))
    assert found.fits[0].cell <= 4 and miss(found.maps[0], truth, 3) < 0.2
