"""Green's functions by wavenumber integration, from PyGRT, under our names and in our units."""

import tempfile
from pathlib import Path

import numpy as np

import surfwave

# The functions that PyGRT defines with the opposite sign to CPS.
REVERSED = ("ZDS", "RDS", "TSS", "THF")

# The models on which we are compared with it.
LVZ = surfwave.Model(
    [3, 12, 8, 12], [4.8, 6.2, 5.6, 6.8, 8], [2.7, 3.6, 3.1, 3.9, 4.5], [2.4, 2.75, 2.65, 2.95, 3.3]
)
SEA = surfwave.Model([3, 1, 6], [1.5, 3, 6.5, 8.1], [0, 1.5, 3.7, 4.6], [1.03, 2.1, 2.9, 3.3])
LOSSY_LVZ = LVZ.replace(qp=[200, 600, 300, 800, 900], qs=[100, 300, 150, 400, 400])
LOSSY_SEA = SEA.replace(qp=[0, 200, 600, 900], qs=[0, 100, 300, 400])
BASIN = surfwave.Model(
    [0.25, 30], [1.32, 6.1, 8], [0.6, 3.5, 4.5], [2, 2.7, 3.3], [40, 800, 1000], [20, 400, 500]
)


def write_layers(model, path):
    """Write a model as PyGRT reads it."""
    columns = [model.thickness, model.vp, model.vs, model.density]
    if model.attenuating:
        columns += [np.minimum(model.qp, 1e9), np.minimum(model.qs, 1e9)]
    np.savetxt(path, np.transpose(columns), "%.8g")


def integrated_greens(model, distance, depth, receiver_depth, delta, npts, **options):
    """Return name -> velocity in nm/s for a step of each source."""
    import pygrt

    with tempfile.TemporaryDirectory() as folder:
        write_layers(model, Path(folder, "model"))
        pygrt.PyModel1D(grn=Path(folder, "out"), modelpath=Path(folder, "model")).greenfn(
            depsrc=depth,
            deprcv=receiver_depth,
            dists=distance,
            nt=npts,
            dt=delta,
            keepAllFreq=True,
            nthreads=1,
            print_log=False,
            **options,
        )
        files = Path(folder, "out").glob("*/*.sac")
        greens = {f.stem[2] + f.stem[:2]: surfwave.read_sac(f)[0].data for f in files}
    return {name: (-1e7 if name in REVERSED else 1e7) * data for name, data in greens.items()}
