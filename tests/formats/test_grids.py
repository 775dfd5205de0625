"""3-D models and maps: their files, their columns, and their dispersion."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file

import surfwave
from grids import grid_table, map_of, nodes_of, text, write_emc
from support import reference, refusal, rows_where, run, table
from surfwave import read_grid, read_maps, read_model
from surfwave.formats.reference import read_reference

pytestmark = pytest.mark.filterwarnings("ignore:.*Brocher's relation is used")

DEPTH, LAT, LON = [0, 10, 20, 40], [42, 41, 40], [238, 239, 240, 241]
VS = np.array([3.0, 3.4, 3.8, 4.4])[:, None, None] + 0.01 * np.arange(12).reshape(3, 4)
PREM = read_model("prem")


def vs_at(model, depth):
    return model.vs[np.searchsorted(model.tops, depth, side="right") - 1]


@pytest.fixture(scope="module")
def crust1(tmp_path_factory):
    """Sea everywhere, but for ice on a plateau in the cell whose centre is 30.5 N, 88.5 E."""
    folder = tmp_path_factory.mktemp("crust1.0")
    rows = {
        "bnds": ("0 -4 -4 -4.5 -4.5 -4.5 -5 -7 -11", "5 5 4 4 4 4 -30 -50 -90"),
        "vp": ("1.5 3.81 2 0 0 5 6.5 7.1 8.1", "1.5 3.81 0 0 0 6 6.4 7 8"),
        "vs": ("0 1.94 0.55 0 0 2.7 3.7 4.05 4.6", "0 1.94 0 0 0 3.5 3.7 3.9 4.4"),
        "rho": ("1.02 0.92 1.9 0 0 2.5 2.8 3 3.3", "1.02 0.92 0 0 0 2.7 2.8 3 3.3"),
    }
    for ending, (sea, plateau) in rows.items():
        lines = [sea] * 64_800
        lines[59 * 360 + 268] = plateau
        (folder / f"crust1.{ending}").write_text("\n".join(lines) + "\n")
    return folder


def test_crust1_has_its_water_ice_and_topography_over_a_mantle(crust1, tmp_path):
    crust = read_grid(crust1)
    grid = crust.over(PREM)
    sea, plateau = grid.at(31.2, 88.9), grid.at(30.2, 88.9)
    assert sea.tops[:7] == pytest.approx([0, 4, 4.5, 5, 7, 11, 80])
    assert sea.vs[:7] == pytest.approx([0, 0.55, 2.7, 3.7, 4.05, 4.6, vs_at(PREM, 81)])
    assert plateau.tops[:6] == pytest.approx(5 + np.array([-5, -4, 30, 50, 90, 97.5]))
    assert plateau.vs[:5] == pytest.approx([1.94, 3.5, 3.7, 3.9, vs_at(PREM, 91)])
    assert plateau.qs[3:5].tolist() == [np.inf, 80] and plateau.spherical
    mantle = write_emc(tmp_path / "m.nc", [25, 300], [-45, 45], [-135, -45, 45, 135], vs=4.3)
    stacked = crust.over(read_grid(mantle, "prem"))
    assert vs_at(stacked.at(0, 0), [20, 30, 290, 310]) == pytest.approx(
        [4.6, 4.3, 4.3, vs_at(PREM, 310)]
    )


def test_truncated_crust1_is_named(crust1, tmp_path):
    (tmp_path / "crust1.bnds").write_text((crust1 / "crust1.bnds").read_text()[:33_000])
    assert "truncated" in refusal(f"sw-map {tmp_path} --periods 20")


@pytest.mark.parametrize(("moho_vs", "under"), [(4.5, 4.5), (3.6, 3.2)])
def test_a_crust_continues_a_crust_but_not_a_mantle(moho_vs, under, tmp_path):
    nodes = [(0, 5, 3, 2.6), (8, 5, 3, 2.6), (8, 8, moho_vs, 3.3)]
    (tmp_path / "g").write_text(grid_table(lambda *_: nodes, [0, 1], [0, 1]))
    run("sw-model --at 0/0 g prem -o a.mod", cwd=tmp_path)
    model = read_model(tmp_path / "a.mod")
    assert vs_at(model, [7, 9, 30]) == pytest.approx([3, under, vs_at(PREM, 30)])


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0)])
def test_emc_columns_are_found_in_either_range_of_longitude(order, tmp_path):
    path = write_emc(tmp_path / "m.nc", DEPTH, LAT, LON, order=order, vs=VS)
    model = read_grid(path, relation="poisson").at(41.3, -120.2)
    middles = model.tops + model.thickness / 2
    assert model.vs == pytest.approx(np.interp(middles, DEPTH, VS[:, 1, 2]), rel=1e-6)
    assert model.vp == pytest.approx(np.sqrt(3) * model.vs)


def test_waves_that_reach_below_a_grid_are_warned_of(tmp_path):
    grid = read_grid(write_emc(tmp_path / "m.nc", DEPTH, LAT, LON, vs=VS))
    with pytest.warns(surfwave.SurfwaveWarning, match="waves of 30 s and more reach below"):
        phase = surfwave.dispersion_maps(grid, [10, 30])[0]
    assert phase.at(41, 240) == pytest.approx(surfwave.phase_velocity(grid.at(41, 240), 10)[0, 0])


def test_a_gradient_is_cut_finely_enough(tmp_path):
    grid = read_grid(write_emc(tmp_path / "m.nc", DEPTH, LAT, LON, vs=VS), relation="poisson")
    vs = np.interp(np.append(np.arange(0.05, 40, 0.1), 40), DEPTH, VS[:, 0, 0])
    fine = surfwave.Model(
        np.full(400, 0.1), 3**0.5 * vs, vs, 0.77 + 0.32 * 3**0.5 * vs, spherical=True
    )
    ours, truth = (surfwave.group_velocity(m, [2, 5, 10, 20]) for m in (grid.at(42, 238), fine))
    assert ours == pytest.approx(truth, rel=5e-4)


def test_netcdf4_with_packed_values_in_metres(tmp_path):
    with h5py.File(tmp_path / "m.nc", "w") as file:
        made = file.create_dataset("Vs", data=np.rint(VS * 500).astype("i2"))
        made.attrs["scale_factor"] = [2.0]
        axes = {"depth": np.multiply(DEPTH, -1000), "lat": LAT, "lon": LON}
        for place, (name, values) in enumerate(axes.items()):
            file.create_dataset(name, data=values).make_scale()
            made.dims[place].attach_scale(file[name])
        file["depth"].attrs.update(units="m", positive="up")
    model = read_grid(tmp_path / "m.nc").at(40, -119)
    assert (model.tops[-1], model.vs[-1]) == pytest.approx((40, VS[-1, 2, 3]))


@pytest.mark.parametrize("given", [{"vsv": 4, "vsh": 4.4}, {"vs": (51.36 / 3) ** 0.5, "xi": 1.21}])
def test_radial_anisotropy(given, tmp_path):
    path = write_emc(tmp_path / "m.nc", DEPTH, LAT, LON, vpv=7, vph=7.2, eta=0.9, rho=3300, **given)
    model = read_grid(path).at(41, 239)
    found = (
        model.vs[0],
        model.vsh[0],
        model.vp[0],
        model.vph[0],
        model.vpf[0] ** 2,
        model.density[0],
    )
    assert found == pytest.approx((4, 4.4, 7, 7.2, 0.9 * (7.2**2 - 32), 3.3), rel=1e-5)


def test_fill_values_are_air_water_a_gap_or_the_end(tmp_path):
    vs = np.full((5, 1, 5), 3.0) + 0.1 * np.arange(5)[:, None, None]
    vs[:1, 0, 0] = vs[:2, 0, 1] = vs[2, 0, 2] = vs[4, 0, 3] = vs[:, 0, 4] = np.nan
    grid = read_grid(write_emc(tmp_path / "m.nc", [-2, 0, 2, 4, 6], [0], range(5), vs=vs), "prem")
    with pytest.warns(surfwave.SurfwaveWarning, match="taken as water"):
        land, sea, gap, short = (grid.at(0, lon) for lon in range(4))
    assert land.vs[0] == pytest.approx(3.1, abs=0.011) and land.tops[land.qs < np.inf][
        0
    ] == pytest.approx(6)
    assert (sea.vs[0], sea.thickness[0]) == (0, 2)
    assert vs_at(gap, 4) == pytest.approx(3.2, abs=0.021) and gap.tops[gap.qs < np.inf][
        0
    ] == pytest.approx(8)
    assert short.tops[short.qs < np.inf][0] == pytest.approx(6)
    with pytest.raises(surfwave.SurfwaveError, match="no values"):
        grid.at(0, 4)


@pytest.mark.parametrize("heading", ["", "Latitude,Longitude,Depth(km),Vs(km/s)"])
@pytest.mark.parametrize("by_depth", [False, True])
def test_a_table_is_the_same_model_as_netcdf(heading, by_depth, tmp_path):
    rows = [(LAT[j], LON[k], DEPTH[i], VS[i, j, k]) for j, k, i in np.ndindex(3, 4, 4)]
    rows = sorted(rows, key=lambda row: row[2]) if by_depth else rows
    (tmp_path / "m.txt").write_text(text(rows, heading))
    emc = read_grid(write_emc(tmp_path / "m.nc", DEPTH, LAT, LON, vs=VS))
    assert read_grid(tmp_path / "m.txt").at(40, 239).vs == pytest.approx(emc.at(40, 239).vs)
    with pytest.raises(surfwave.MalformedInput, match="truncated"):
        (tmp_path / "m.txt").write_text(text(rows[:-2], heading))
        read_grid(tmp_path / "m.txt")


@pytest.mark.long
def test_maps_are_the_curves_of_the_columns(tmp_path):
    models = {10: read_model("cus"), 11: read_model("ocean")}
    grid = grid_table(lambda _, lon: nodes_of(models[lon]), [40, 41], models)
    done = run(
        "sw-map --flat --wave RL --modes 0-1 --periods 3,30 -o m.nc; sw-map m.nc",
        grid,
        cwd=tmp_path,
    )
    assert b"mode L1 is absent" in done.stderr
    found = rows_where(
        table("sw-map --flat --wave L --modes 1 --periods 3,30", grid), lat=41, lon=10
    )
    truth = surfwave.group_velocity(models[10], [3, 30], "L", 1, elastic=True)[0]
    assert found["group_kms"] == pytest.approx(truth, rel=1e-6, nan_ok=True) and np.isnan(truth[1])
    with netcdf_file(tmp_path / "m.nc", mmap=False) as file:
        own = file.variables["phase_R0"]
        assert own.dimensions == ("period", "latitude", "longitude")
        truth = surfwave.phase_velocity(models[11], [3, 30], elastic=True)[0]
        assert own[:, 0, 1] == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize("name", ["m.tsv", "m.nc"])
def test_maps_across_the_date_line_come_back(name, tmp_path):
    lons, paths = [178.5, 179.5, -179.5], np.arange(6.0)
    maps = [
        map_of(lambda lat, lon: 3 + lat / 100 + lon / 1e3, [1, 2], lons, t, paths=paths)
        for t in (5, 9)
    ]
    surfwave.write_maps(maps, tmp_path / name)
    back = read_maps(tmp_path / name)[1]
    assert str(back) == "R0 phase velocity at 9 s" and sorted(back.columns["paths"]) == list(paths)
    assert back.at([2, 1, 1], [180.9, 178.1, 0]) == pytest.approx(
        [2.8405, 3.1885, np.nan], nan_ok=True
    )


def test_published_maps_are_converted():
    header = "#BASIS:PIX\n#WHAT:LPV  20.0\n#PERIOD: 20.00\n#PVELREF: 4\n"
    found = table("sw-map", header + "41 -100 1 -0.1E+01\n40 -100 1 2\n")
    assert found["phase_kms"].tolist() == [3.96, 4.08] and found["wave"][0] == "L"
    found = table("sw-map --periods 25 --wave R --kind group", "100 40 3100\n101 40 3200\n")
    assert [found[name][1] for name in ("lat", "lon", "period_s", "group_kms")] == [
        40,
        101,
        25,
        3.2,
    ]


@pytest.mark.parametrize(
    ("command", "stdin", "cause"),
    [
        ("head -c 500 m.nc | sw-map --periods 9", "", "truncated"),
        ("sw-map --periods 9", text((120, 30, z, 3) for z in DEPTH * 2), "swapped"),
        ("sw-map --periods 9 --wave R --kind phase", "30 120 3\n31 120 3\n", "swapped"),
        ("sw-map --periods 9", "120 30 3\n120 31 3\n", "--kind"),
        ("sw-model -q --at -120/41 m.nc", "", "swapped"),
        ("sw-model -q --at 0/0 m.nc", "", "no values at latitude 0"),
        ("sw-map -q m.nc prem cus --periods 9", "", "must come last"),
        ("sw-map crust1.0 prem --periods 9", "", "igppweb"),
        ("sw-map prem --periods 9", "", "layered model"),
        ("sw-map --periods 9", "lat lon depth dvs\n0 0 0 1\n0 0 9 -1\n", "perturbations"),
        ("sw-map -q --periods 9", "lat lon depth vs\n0 0 50 4.4\n0 0 90 4.5\n", "put a crust"),
    ],
)
@pytest.mark.long
def test_bad_input_names_the_cause(command, stdin, cause, tmp_path):
    write_emc(tmp_path / "m.nc", DEPTH, LAT, LON, vs=VS)
    assert cause in refusal(command, stdin, cwd=tmp_path)


@pytest.mark.long
def test_crust1_over_prem_is_near_the_maps_of_ma_and_others():
    grid = read_grid(reference("grids/crust1.0"), "prem")
    for period, name, bound in ((25, "R.gv.40.txt.gz", 0.05), (50, "R.gv.20.txt.gz", 0.032)):
        (theirs,) = read_maps(reference(f"grids/{name}"), period=period, wave="R", kind="group")
        ours = surfwave.dispersion_maps(grid, period)[1].at(theirs.cells.lat, theirs.cells.lon)
        assert np.sqrt(np.mean((ours / theirs.velocity - 1) ** 2)) < bound


@pytest.mark.long
def test_a_published_model_gives_disba_s_velocities_and_the_pattern_of_a_published_map():
    """Porritt et al. (2011) at 20 s. By either solver it is 2-3% slower than Ekstrom (2017)."""
    disba = pytest.importorskip("disba")
    path = reference("grids/emc-jnp-PNW10-S_kmps.nc")
    ours = surfwave.dispersion_maps(replace(read_grid(path, "prem"), spherical=False), 20)[0]
    with netcdf_file(path, mmap=False) as file:
        depth, lat, lon, vs = (
            file.variables[name][:] for name in ("depth", "latitude", "longitude", "vs")
        )
    for row, column in [(20, 30), (40, 20), (60, 40), (100, 45)]:
        speed = np.interp(np.arange(0.125, 100, 0.25), depth, vs[:, row, column])
        vp = np.polyval([-0.0251, 0.2683, -0.8206, 2.0947, 0.9409], speed)  # Brocher (2005)
        density = np.polyval([0.000106, -0.0043, 0.0671, -0.4721, 1.6612, 0], vp)
        peer = disba.PhaseDispersion(np.full(400, 0.25), vp, speed, density)(np.array([20.0]))
        assert ours.at(lat[[row]], lon[[column]]) == pytest.approx(peer.velocity, rel=1e-3)
    theirs = read_maps(reference("grids/R20_USANT15.pix.gz"))[0].at(ours.cells.lat, ours.cells.lon)
    both = np.isfinite(ours.velocity * theirs)
    assert np.corrcoef(ours.velocity[both], theirs[both])[0, 1] ** 2 > 0.5


@pytest.mark.parametrize(
    "lines",
    [
        "# lat, lon and depth of the site are unknown\n1 5 3 2.6\n0 8 4.5 3.3\n",
        "".join(f"0.002 1.5 {vs} 1.9\n" for vs in (0.1, 0.15, 0.2, 0.25, 0.3)) + "0 1.5 0.4 2\n",
    ],
)
def test_layers_are_not_taken_for_a_grid(lines, tmp_path):
    (tmp_path / "site").write_text(lines)
    assert read_reference(str(tmp_path / "site")).model


@pytest.mark.parametrize("cell", ["n/a", "#DIV/0!", "4O"])
def test_a_spoilt_first_row_is_not_taken_for_a_title(cell, tmp_path):
    (tmp_path / "g").write_text(f"lat,lon,depth,vs\n{cell},10,0,3\n40,10,9,3.5\n40,10,20,4\n")
    with pytest.raises(surfwave.SurfwaveError, match=r"missing|not a number"):
        read_grid(tmp_path / "g")
