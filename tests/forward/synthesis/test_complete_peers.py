"""Wavenumber integration against other programs that do it."""

import numpy as np
import pytest

import surfwave
from support import band_passed, misfit, reference
from surfwave import Model, synthesize
from wavenumber import BASIN, LOSSY_LVZ, LOSSY_SEA, integrated_greens

CUS = surfwave.read_model("cus")
LENS = Model([1.5, 0.4], [5, 2.8, 6.5], [2.8, 0, 3.7], [2.5, 2.4, 2.9])
ICE = Model([0.3], [3.8, 1.45], [1.9, 0], [0.92, 1.03])


def test_greens_functions_are_those_of_hspec96():
    folder = reference("cps/synth/wavenumber")
    job = {"depth": 10, "delta": 0.25, "npts": 512, "pulse": "parabolic:2", "complete": True}
    for trace in synthesize(CUS, "greens", 200, **job):
        (truth,) = surfwave.read_sac(folder / f"200km_{trace.text('kcmpnm')}.sac")
        assert misfit(trace.data, 1e7 * truth.data[:512]) < 0.02


@pytest.mark.long
def test_whole_record_of_a_fault_is_that_of_hspec96():
    job = {"depth": 10, "delta": 0.25, "npts": 2048, "pulse": "parabolic:2", "complete": True}
    for trace in synthesize(CUS, surfwave.double_couple(30, 60, 110, 5), 200, 75, **job):
        path = reference(f"cps/synth/mech/200km_wavenumber_vel_{trace.text('kcmpnm')}.sac")
        assert misfit(trace.data, 1e7 * surfwave.read_sac(path)[0].data) < 0.02


@pytest.mark.long
@pytest.mark.parametrize(
    ("model", "geometry", "band"),
    [
        pytest.param(LOSSY_LVZ, (150, 18, 0, 0.25, 400), (0.1, 1), id="low-velocity zone"),
        pytest.param(LOSSY_SEA, (100, 12, 3.001, 0.25, 512), (0.1, 1), id="sea floor"),
        pytest.param(LOSSY_SEA, (100, 12, 1.5, 0.25, 512), (0.1, 1), id="in water"),
        pytest.param(CUS, (50, 8, 0, 0.04, 640), (0.5, 8), id="10 Hz"),
        pytest.param(CUS, (1000, 8, 0, 1, 512), (0.02, 0.3), id="1000 km"),
        pytest.param(BASIN, (60, 8, 0, 0.125, 400), (0.1, 2), id="basin at 60 km"),
        pytest.param(BASIN, (1, 2, 0, 0.04, 256), (0.3, 6), id="basin at 1 km"),
        pytest.param(BASIN, (3, 2, 0, 0.04, 256), (0.3, 6), id="basin at 3 km"),
        pytest.param(BASIN, (5, 0.5, 0, 0.04, 400), (0.3, 6), id="basin at 5 km"),
        pytest.param(LENS, (6, 3, 0, 0.08, 200), (0.2, 3), id="buried fluid"),
        pytest.param(ICE, (3, 0.2, 0, 0.04, 200), (0.4, 6), id="fluid half-space"),
    ],
)
def test_greens_functions_are_those_of_pygrt(model, geometry, band):
    """PyGRT lets 8% of a late wave wrap around, so it is given a longer window than we are.

    It comes nearer to our traces with each doubling. Ice without Q rings the longest.
    """
    pytest.importorskip("pygrt")
    distance, depth, receiver_depth, delta, npts = geometry
    truth = integrated_greens(model, *geometry[:-1], (8 if model is ICE else 4) * npts)
    nyquist = model.replace(frefp=0.5 / delta, frefs=0.5 / delta)
    job = {"depth": depth, "receiver_depth": receiver_depth, "delta": delta, "npts": npts}
    job |= {"pulse": "impulse", "components": "ZRT", "complete": True}
    for trace in synthesize(nyquist, "greens", distance, **job):
        pair = trace.data, truth[trace.text("kcmpnm")][:npts]
        assert misfit(*(band_passed(x, delta, *band)[: int(0.9 * npts)] for x in pair)) < 0.02


@pytest.mark.long
def test_static_offset_in_layers_is_that_of_pyprop8():
    pyprop8 = pytest.importorskip("pyprop8")
    elastic, tensor = BASIN.replace(qp=0, qs=0), surfwave.double_couple(30, 60, 110, 5)
    columns = [np.append(elastic.thickness[:-1], np.inf), elastic.vp, elastic.vs, elastic.density]
    layers = pyprop8.LayeredStructureModel(np.transpose(columns).tolist())
    # Its axes are east, north and up, and a moment of 1e15 N m moves the ground in m.
    turn = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    source = pyprop8.PointSource(0, 0, 4, turn @ tensor @ turn / 1e15, np.zeros((3, 1)), 0)
    receivers = pyprop8.ListOfReceivers(np.array([3.0]), np.array([4.0]), depth=0)
    stencil = {"kmin": 0, "kmax": 6, "nk": 2000}
    truth = 1e9 * pyprop8.compute_static(layers, source, receivers, stencil_kwargs=stencil)
    job = {"depth": 4, "delta": 2, "npts": 200, "pulse": "gaussian:40", "components": "ENZ"}
    azimuth = np.degrees(np.arctan2(3, 4))
    made = synthesize(elastic, tensor, 5, azimuth, quantity="displacement", complete=True, **job)
    assert misfit(np.array([trace.data[-1] for trace in made]), truth.ravel()) < 1e-3
