"""The workflow beyond group velocity: sources, phase, overlaps, correlations, maps and a model."""

import re
from datetime import timedelta

import numpy as np
import pytest

import surfwave
from studies import PERIODS, Study, name, origin
from support import ROOT, parse_table, refusal, run
from surfwave.event import CentroidTensor
from surfwave.formats.catalog.gcmt import format_cmtsolution


def merged(study, file):
    return parse_table((study.results / file).read_text())


def test_picks_that_a_strong_enough_event_overlaps_are_doubtful(study):
    """Two events follow the first two by a minute, at the same place. Only one is large."""
    rows = [(origin(n), 10 + 1.85 * n, 6) for n in range(3)]
    rows += [
        (time + timedelta(seconds=60), lon, size)
        for (time, lon, _), size in zip(rows, (5.5, 4), strict=False)
    ]
    lines = (f"{time.isoformat()},0,{lon},10,{size}\n" for time, lon, size in rows)
    (study.folder / "events.csv").write_text(
        "time,latitude,longitude,depth_km,magnitude\n" + "".join(lines)
    )
    study.make()
    picks = merged(study, "group.tsv")
    assert [picks["doubtful"][picks["event"] == name(n)].sum() for n in range(3)] == [4, 0, 0]
    said = [row["reason"] for row in study.rows("reasons.csv") if row["event"] == name(0)]
    assert said == ["the waves of 20200101T060100 overlap the group velocity at 15, 20, 30, 40 s"]


@pytest.mark.long
def test_pairs_are_measured_and_phase_goes_when_it_is_not_wanted(tmp_path):
    study = Study(tmp_path, 1, ("AAA", "BBB"))
    study.make("PHASEVEL='--periods 15,20,30,40 --reference cus' FIGURES=png MAPS=no")
    truth = surfwave.phase_velocity(surfwave.read_model("cus"), PERIODS)[0]
    assert merged(study, "phase.tsv")["phase_kms"] == pytest.approx(truth, rel=0.002)
    assert (study.results / "phase.png").exists() and study.rows("summary.csv")[0]["picks"] == "12"
    study.make()
    assert not [path for path in study.outputs() if "phase" in path]


@pytest.mark.long
def test_each_event_has_its_own_source_removed(tmp_path):
    (tmp_path / "waveforms").mkdir()
    tensors = [(1e17, -1e17, 0, 0, 3e16, 0), (0, 1e17, -1e17, 2e16, 0, 5e16)]
    texts = [
        format_cmtsolution(f"E{n}", CentroidTensor(tensor, origin(n), 10, 20 + n, 12, 2 + n))
        for n, tensor in enumerate(tensors)
    ]
    (tmp_path / "cmt").write_text("".join(texts))
    for n in range(2):
        synthesis = f"sw-synth cus --event cmt --event-id E{n} --dist 2500 --az 20 --components Z"
        run(f"{synthesis} --modes 0 -o waveforms/{n}.sac", cwd=tmp_path)
    run("sw-catalog makefile > Makefile", cwd=tmp_path)
    study = Study(tmp_path)
    settings = "CATALOG=cmt ROTATE=no FIGURES=no MFT='--periods 20,30' SOURCE_MODEL=cus"
    assert len(study.make(f"{settings} PHASEVEL='--periods 20,30'")) == 2
    truth = surfwave.dispersion(surfwave.read_model("cus"), [20, 30])
    for kind in ("phase", "group"):
        picks = merged(study, f"{kind}.tsv")
        assert (
            abs(picks[f"{kind}_kms"] - np.tile(getattr(truth, kind), 2)) < picks["err_kms"]
        ).all()
    for file, command in (("tsv", "sw-mft"), ("phase.tsv", "sw-phasevel --method single")):
        typed = f"{command} results/records/{name(1)}.sac --periods 20,30 --model cus"
        table = (study.results / "events" / f"{name(1)}.{file}").read_bytes()
        assert (
            run(f"{typed} --event cmt --event-id E1", cwd=tmp_path).stdout.splitlines()[-2:]
            == table.splitlines()[-2:]
        )
    assert not any("--pulse" in row["reason"] for row in study.rows("reasons.csv"))
    (tmp_path / "cmt").write_text(texts[0] + texts[1].replace("duration: 3", "duration: 4"))
    assert study.make(f"{settings} PHASEVEL='--periods 20,30'") == [name(1)]


@pytest.mark.long
@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("INVERT=yes", "TOMO=yes"),
        ("TOMO='--colour red'", "TOMO: No such option"),
        ("SOURCE_MODEL=prem", "has none"),
        ("PHASEVEL='--method single'", "give the source"),
        ("CORRELATIONS=nowhere", "No such file"),
    ],
)
def test_bad_settings_stop_the_plan(study, settings, cause):
    before = study.outputs()
    assert cause in refusal(
        f"MAKEFLAGS= make -s {settings} 2>&1 | head -1 >&2", cwd=study.folder, status=None
    )
    assert study.outputs() == before


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::surfwave.SurfwaveWarning")
def test_documented_example_recovers_its_model(tmp_path):
    page = (ROOT / "docs/tutorials/tomography.md").read_text()
    for block in re.findall(r"(?ms)^```bash\n(.*?)^```", page):
        run(block, cwd=tmp_path, env={"MAKEFLAGS": ""})
    grid, own = (
        surfwave.read_grid(tmp_path / "results/model.nc"),
        surfwave.read_maps(tmp_path / "results/tomo.tsv")[0],
    )
    lat, lon = (values[own.columns["paths"] >= 10] for values in (own.cells.lat, own.cells.lon))
    models = [grid.at(*point) for point in zip(lat, lon, strict=True)]
    for depth in (5.1, 10.1, 20.1):
        found = np.array([model.vs[np.searchsorted(model.tops, depth) - 1] for model in models])
        truth = (3.2 + 0.6 * depth / 35) * (
            1 + 0.06 * np.sin(np.pi * lat / 4) * np.sin(np.pi * lon / 4)
        )
        assert (
            np.corrcoef(found, truth)[0, 1] > 0.95
            and np.sqrt(np.mean((found / truth - 1) ** 2)) < 0.02
        )
    study = Study(tmp_path)
    stamps = [(study.results / file).stat().st_mtime_ns for file in ("tomo.tsv", "model.nc")]
    assert study.make() == [] and set(study.statuses()) == {"measured"}
    assert stamps == [
        (study.results / file).stat().st_mtime_ns for file in ("tomo.tsv", "model.nc")
    ]
    (tmp_path / "correlations" / "S0_S1.sac").unlink()
    assert study.make("INVERT=no") == [] and len(study.statuses()) == 299
    assert not (study.results / "model.nc").exists()
    assert (study.results / "tomo.tsv").stat().st_mtime_ns > stamps[0]
