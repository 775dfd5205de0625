"""Complete seismograms: whole process and one thread, beside PyGRT."""

import shlex
import sys
import tempfile
from pathlib import Path

import numpy as np

import surfwave
from timing import disba_calls, peak_megabytes, ratio, report, shell

JOB = "sw-synth -q cus --complete --depth 10 --greens --dt 0.25 --npts 1024"
# PyGRT puts a source on an interface above it, and we put it below.
PYGRT = """
import pygrt
where = dict(depsrc=10.00001, deprcv=0, dists=200, nt=1024, dt=0.25)
model = pygrt.PyModel1D(grn="out", modelpath="layers")
model.greenfn(**where, keepAllFreq=True, nthreads=1, print_log=False)
"""


def worst_misfits(model, folder):
    """Return our misfit to a window four times as long, and PyGRT's, under a pulse of 2 s."""
    job = {"depth": 10, "delta": 0.25, "pulse": "impulse", "complete": True}
    nyquist = model.replace(frefp=2, frefs=2)  # where PyGRT's speeds hold
    ours, longer = (
        surfwave.synthesize(nyquist, "greens", 200, npts=n, **job) for n in (1024, 4096)
    )
    pulse, misfits = np.hanning(9), []
    for short, long in zip(ours, longer, strict=True):
        name = short.text("kcmpnm")
        (theirs,) = surfwave.read_sac(next(Path(folder).glob(f"out/*/{name[1:]}{name[0]}.sac")))
        truth, *both = (np.convolve(x.data, pulse)[:1024] for x in (long, short, theirs))
        both[1] *= 1e7 * np.sign(both[1] @ truth)
        misfits.append(np.linalg.norm(both - truth, axis=1) / np.linalg.norm(truth))
    return np.max(misfits, axis=0)


def main():
    one, hundred = f"{JOB} --dist 200", f"{JOB} --dist 100:200:100"
    report("15 Green's functions of cus at 200 km", disba_calls(shell(one)), "disba calls")
    model = surfwave.read_model("cus")
    quality = np.minimum([model.qp, model.qs], 1e9)
    with tempfile.TemporaryDirectory() as folder:
        layers = [model.thickness, model.vp, model.vs, model.density, *quality]
        np.savetxt(Path(folder, "layers"), np.transpose(layers), "%.8g")
        peer = shell(shlex.join([sys.executable, "-c", PYGRT]), folder)
        report("  as fast as PyGRT", ratio(peer, shell(one), 3), "times", at_least=4)
        ours, theirs = worst_misfits(model, folder)
    report("  PyGRT's misfit to our longer window", theirs, "")
    report("  our own", ours, "", at_most=float(f"{theirs:.2g}"))
    report("100 distances, against one", ratio(shell(hundred), shell(one)), "times", at_most=3)
    report("  their peak memory", peak_megabytes(hundred), "MB", at_most=500)
