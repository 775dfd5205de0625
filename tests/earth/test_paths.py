"""Cells, and averages along great circles."""

import numpy as np
import pytest

import surfwave
from grids import (
    RADIUS,
    along,
    grid_table,
    map_of,
    nodes_of,
    observations,
    path_table,
    random_ends,
    text,
)
from support import refusal, run, table
from surfwave import Cells, Paths, VelocityMap, predict_paths

LATS, LONS = np.arange(-87.5, 90, 5), np.arange(2.5, 360, 5)
ROUGH = np.random.default_rng(0).uniform(2.5, 4.5, (36, 72))
AWKWARD = [
    (80, 12, 70, -168),  # over the pole
    (90, 0, 10, 33),
    (-20, 171, -90, 0),
    (10, 170, -12, -170),  # over the date line
    (1e-9, -60, 1e-9, 100),  # along the equator
    (-50, 21, 60, 21),  # along a meridian
    (31, 41, 31.001, 41.001),
    (12, 7, -11, -172),  # nearly to the antipode
]


def rough(lat, lon):
    return ROUGH[np.minimum((lat + 90) // 5, 35).astype(int), (lon // 5).astype(int) % 72]


def averages(own, paths, **options):
    return predict_paths(own, observations(np.full(len(paths), 3.0)), paths, **options)


@pytest.mark.parametrize("passage", [1, 2])
def test_averages_are_those_of_fine_numerical_integration(passage):
    ends = np.vstack([AWKWARD, random_ends(12)])
    lat, lon, _, length = along(ends, 40_000, passage == 2)
    paths = Paths.between(*ends.T, passage)
    found = averages(map_of(rough, LATS, LONS), paths)
    assert found.velocity == pytest.approx(1 / np.mean(1 / rough(lat, lon), axis=1), rel=1e-4)
    assert (found.coverage == 1).all() and paths.length == pytest.approx(length)


def test_two_hemispheres_give_the_closed_form_on_every_orbit(tmp_path):
    rows = [
        (lat, lon, "R", 0, 20, 3 if lon < 0 else 4)
        for lat in (-45, 45)
        for lon in (-135, -45, 45, 135)
    ]
    (tmp_path / "map").write_text(text(rows, "lat lon wave mode period_s phase_kms"))
    # From 30 W to 70 E: degrees in the west and in the east, for R1, R2, R3, R1-R3 and R1-R2.
    west, east = np.array([(30, 70), (150, 110), (210, 250), (180, 180), (120, 40)]).T
    distance = np.radians(west + east) * RADIUS
    paths = path_table([(0, -30, 0, 70)], dist_km=distance, passages=[*"---", "R1-R3", "R1-R2"])
    found = table("sw-resid --model map", paths, cwd=tmp_path)
    assert found["predicted_kms"] == pytest.approx((west + east) / (west / 3 + east / 4), rel=1e-9)


def test_uniform_grid_gives_the_layered_models_curve_on_any_path(tmp_path):
    model = surfwave.read_model("cus").replace(qp=0, qs=0, spherical=True)
    surfwave.write_model(model, tmp_path / "one.mod")
    grid = grid_table(lambda *_: nodes_of(model), range(-75, 90, 30), range(0, 360, 30))
    (tmp_path / "grid").write_text(grid)
    paths = path_table(AWKWARD, period=np.linspace(5, 19, len(AWKWARD)), kind="group")
    ours, truth = (
        table(f"sw-resid --model {name}", paths, cwd=tmp_path) for name in ("grid", "one.mod")
    )
    assert ours["predicted_kms"] == pytest.approx(truth["predicted_kms"], rel=1e-8)


def test_anisotropy_slows_a_path_by_its_local_azimuth():
    size, ends = len(LATS) * len(LONS), random_ends(10)
    columns = {"aniso_percent": np.full(size, 2.0), "fast_deg": np.full(size, 30.0)}
    own = map_of(lambda lat, _: 0 * lat + 4, LATS, LONS, **columns)
    azimuth = np.radians(along(ends, 5000)[2] - 30)
    truth = 4 / np.mean(1 - 0.02 * np.cos(2 * azimuth), axis=1)
    assert averages(own, Paths.between(*ends.T)).velocity == pytest.approx(truth, rel=1e-4)


def test_paths_that_leave_a_map_or_lose_the_mode_are_reported():
    def velocity(_, lon):
        return np.where(lon == 189.5, np.nan, 3.0)

    own = map_of(velocity, [-1, 0, 1], np.arange(170.5, 190))
    paths = Paths.between(0, [171, 171, 171, 10, 171], 0, [-175, -170.5, -160, 20, -9])
    with pytest.warns(surfwave.SurfwaveWarning) as caught:
        found = averages(own, paths)
    assert found.coverage == pytest.approx([1, 18 / 18.5, 18 / 29, 0, 0], abs=1e-6)
    assert found.velocity == pytest.approx([3, 3, np.nan, np.nan, np.nan], nan_ok=True)
    said = " ".join(str(each.message) for each in caught)
    assert (
        "antipodes" in said
        and "2 of 5 velocities have no" in said
        and "1 of 5 paths lie partly" in said
    )


def test_periods_between_maps_are_interpolated_and_none_beyond():
    maps = [
        map_of(lambda lat, _, v=v: 0 * lat + v, LATS, LONS, period)
        for period, v in ((10, 3), (40, 4))
    ]
    paths = Paths.between([1, 1, 1], 2, 30, 40)
    with pytest.warns(surfwave.SurfwaveWarning, match="no R0 phase at 50 s"):
        found = predict_paths(maps, observations(3.0, period=np.array([10, 20, 50.0])), paths)
    assert found.velocity == pytest.approx([3, 3.5, np.nan], nan_ok=True)


def test_an_arrays_row_is_predicted_under_its_stations(tmp_path):
    surfwave.write_maps(map_of(rough, LATS, LONS), tmp_path / "map.nc")
    rows = path_table([(50, 50, 11, 12)], stations=5, dist_km=5500)
    found = table("sw-resid --model map.nc", rows, cwd=tmp_path)
    assert found["predicted_kms"] == pytest.approx([ROUGH[20, 2]], rel=1e-6)


def test_rings_of_equal_area_cells_are_found_exactly():
    counts = np.rint(36 * np.cos(np.radians(rings := np.arange(-85, 90, 10)))).astype(int)
    lon = np.concatenate([(np.arange(count) + 0.5) * 360 / count for count in counts])
    cells = Cells.around(rings.repeat(counts), lon.round(3))
    lat, lon = random_ends(2000)[:, :2].T
    ring = ((lat + 90) // 10).astype(int)
    truth = (counts.cumsum() - counts)[ring] + (lon % 360 * counts[ring] // 360)
    assert (cells.find(lat, lon) == truth).all()
    own = VelocityMap(cells, ROUGH.ravel()[: len(cells)], 20, "phase")
    lat, lon, *_ = along(AWKWARD, 20_000)
    truth = 1 / np.mean(1 / own.at(lat, lon), axis=1)
    assert averages(own, Paths.between(*np.transpose(AWKWARD))).velocity == pytest.approx(
        truth, rel=1e-4
    )


def test_scattered_cells_hold_their_own_centres_and_nothing_far_away():
    random = np.random.default_rng(0)
    lat, lon = (
        (np.mgrid[40:50, 175:185] + random.uniform(-0.2, 0.2, (2, 10, 10))).round(2).reshape(2, -1)
    )
    cells = Cells.around(lat, lon)
    assert (cells.find(lat, lon) == np.arange(100)).all() and cells.find(45, 188) == -1


def test_rounded_centres_with_holes_keep_their_cells():
    lat, lon = (np.mgrid[0:30, 0:600] / 3).round(2).reshape(2, -1)
    kept = np.random.default_rng(0).random(len(lat)) < 0.6
    found = Cells.around(lat[kept], lon[kept]).find(lat + 0.15, lon - 0.15)
    assert (found == np.where(kept, kept.cumsum() - 1, -1)).all()


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("wave period_s phase_kms\nR 20 3\n", "no coordinates"),
        (path_table([(120, 30, 125, 35)]), "swapped"),
        (path_table([(11, 41, 13, 44)]), "swapped"),
        (path_table([(60, 10, 60, 20)], dist_km=1112), "swapped"),
        (path_table([(41, 11, 44, 13)], dist_km=900), "dist_km is 900"),
        (path_table([(41, 11, 44, 13)], kind="group"), "no R0 group"),
    ],
)
@pytest.mark.long
def test_rows_that_cannot_be_placed_name_the_cause(rows, cause, tmp_path):
    surfwave.write_maps(map_of(rough, np.arange(40, 46), np.arange(10, 16)), tmp_path / "map")
    assert cause in refusal("sw-resid --model map", rows, cwd=tmp_path)


@pytest.mark.long
def test_paths_are_drawn_by_their_residuals(tmp_path):
    surfwave.write_maps(map_of(rough, LATS, LONS), tmp_path / "map")
    run("sw-resid --model map | sw-plot --paths -o p.svg", path_table(AWKWARD), cwd=tmp_path)
    assert "8 paths" in (tmp_path / "p.svg").read_text()
