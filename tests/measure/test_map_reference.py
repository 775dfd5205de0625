"""Maps and 3-D models as the references of measurements."""

import numpy as np
import pytest

import surfwave
import wavetrains
from grids import grid_table, map_of, nodes_of
from support import parse_table, refusal, run
from surfwave.formats.sac import encode_sac
from surfwave.measure.reference import as_reference
from wavefields import Waves

PERIODS = np.geomspace(4, 120, 30)
KM = np.radians(6378.137)
CUS = surfwave.phase_velocity(surfwave.read_model("cus"), PERIODS)[0]


def maps(factor, lons=np.arange(2.5, 360, 5)):  # noqa: B008
    """The phase velocity of cus, times a function of longitude."""
    return [
        map_of(lambda _, lon, c=c: c * factor(lon), [-5, 0, 5], lons, period)
        for period, c in zip(PERIODS, CUS, strict=True)
    ]


def record(evlo, stlo, **header):
    place = {"evla": 0.0, "evlo": evlo, "stla": 0.0, "stlo": stlo, "az": 90.0}
    return wavetrains.train(KM * (stlo - evlo)).with_header(**place, **header)


def test_each_orbit_pair_and_station_has_its_own_average():
    reference, trace = as_reference(maps(lambda lon: np.where(lon < 20, 1, 2))), record(10, 30)
    cases = (
        (reference.along(trace), 20 / (10 + 10 / 2)),
        (reference.along(trace.with_header(dist=KM * 340)), 340 / (10 + 330 / 2)),
        (reference.along(trace, (1, 3)), 360 / (20 + 340 / 2)),
        (reference.under(trace), 2),
    )
    for own, factor in cases:
        assert own.curve("phase", "R", 0, PERIODS).value == pytest.approx(factor * CUS)


def test_each_record_follows_the_arrival_that_its_own_path_predicts(tmp_path):
    """Both records hold two trains. The second is that of a medium 30% slower."""
    surfwave.write_maps(maps(lambda lon: np.where(lon < 100, 1, 1 / 1.3)), tmp_path / "maps.nc")
    both = record(10, 30).data + wavetrains.train(1.3 * 20 * KM).data
    records = b"".join(encode_sac(record(lon, lon + 20).with_data(both)) for lon in (10, 110))
    done = run("sw-mft --reference maps.nc --periods 12,15", records, cwd=tmp_path)
    truth = np.outer([1, 1 / 1.3], wavetrains.group_velocity([12, 15])).ravel()
    assert parse_table(done.stdout)["group_kms"] == pytest.approx(truth, rel=0.005)


def test_orbits_are_guided_by_the_average_round_their_great_circle():
    """Each hemisphere is 3% off, which would be whole cycles, but their mean slowness is right."""
    mantle, periods = Waves("prem", (80, 400)), np.geomspace(26, 600, 60)
    globe = [
        map_of(
            lambda _, lon, c=c: c / np.where(lon < 180, 1.03, 0.97),
            [-90, 0, 90],
            [45, 135, 225, 315],
            period,
        )
        for period, c in zip(periods, mantle.phase.at(periods, extend=True), strict=True)
    ]
    trace = mantle.orbits(9000)
    placed = trace.with_header(evla=0.0, evlo=10.0, stla=0.0, stlo=10 + 9000 / KM)
    picks = surfwave.orbit_velocity(placed, [150, 200, 250], reference=globe)
    assert picks.reference.at(picks.period) == pytest.approx(
        mantle.phase.at(picks.period), rel=1e-3
    )
    assert picks.velocity == pytest.approx(mantle.phase.at(picks.period), rel=2e-3)
    assert len(picks.period) == 3 and not picks.doubtful.any()


def test_a_pair_needs_a_map_only_between_its_stations():
    regional = maps(lambda lon: 1.02 + 0 * lon, np.arange(27.5, 40, 5))
    near, far = record(10, 30, kstnm="A"), record(10, 34, kstnm="B")
    picks = surfwave.pair_velocity(near, far, [15, 25], reference=regional)
    assert picks.velocity == pytest.approx(np.interp([15, 25], PERIODS, CUS), rel=0.003)
    assert picks.reference.value == pytest.approx(1.02 * CUS)
    with pytest.raises(surfwave.NothingMeasurable, match="75% of the path lies outside"):
        surfwave.measure_group_velocity(near, reference=regional)
    with pytest.raises(surfwave.UnusableTrace, match="no coordinates"):
        surfwave.measure_group_velocity(wavetrains.train(), reference=regional)


@pytest.mark.long
@pytest.mark.parametrize(
    ("places", "command"),
    [
        ("2000", "sw-mft --modes 0-1 --sdr 30/60/110"),
        ("2000", "sw-pmf --reference REF | sw-tvf --curve REF | sw-mft"),
        ("2000", "sw-phasevel --method single --sdr 30/60/110 --pulse triangle:4"),
        ("1000,1300", "sw-phasevel --method pair"),
        ("1000:1470:24", "sw-phasevel --method stack"),
        ("1950,2000,2070 --az 40,41,43", "sw-phasevel --method array"),
    ],
)
def test_a_uniform_grid_guides_as_its_layered_model_does(places, command, tmp_path):
    model = surfwave.read_model("cus").replace(qp=0, qs=0, spherical=True)
    surfwave.write_model(model, tmp_path / "one")
    grid = grid_table(lambda *_: nodes_of(model), range(0, 60, 10), range(0, 60, 10))
    (tmp_path / "grid").write_text(grid)
    source = "--depth 10 --sdr 30/60/110 --mw 5 --pulse triangle:4 --components Z"
    records = run(f"sw-synth one --epicentre 10/10 --dist {places} {source}", cwd=tmp_path).stdout
    command += " --reference REF --periods 8,15,25"
    ours, theirs = (
        parse_table(run(command.replace("REF", name), records, cwd=tmp_path).stdout)
        for name in ("grid", "one")
    )
    column = "group_kms" if "mft" in command else "phase_kms"
    assert len(ours[column]) >= 2 and ours[column] == pytest.approx(theirs[column], rel=2e-3)
    assert "no coordinates" in refusal(
        "sw-sac --set evla= | sw-mft --reference grid", records, cwd=tmp_path
    )
