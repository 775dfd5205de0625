"""Seismograms: whole process, beside PyGRT and, if its programs are on PATH, CPS."""

import shlex
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import surfwave
from surfwave.formats.models import model_path
from surfwave.forward.synthesis import mode_set
from timing import CASES, disba_calls, instruction_sets, peak_megabytes, ratio, report, shell

GREENS = "--depth 10 --greens --dt 0.25 --pulse parabolic:2"
FAULT = "--depth 10 --az 75 --sdr 30/60/110 --mw 5"
# Name -> model, distance in km, samples, and the target in disba calls.
JOBS = {
    "cus at 1,000 km": (model_path("cus"), 1000, 2048, 100),
    "locked.mod at 200 km": (CASES / "locked.mod", 200, 1024, 200),
}
CPS = (
    "sprep96 -M model.mod -d dfile -HS 10 -HR 0 -L -R -NMOD 2000 && sdisp96 && sregn96 && "
    "slegn96 && spulse96 -d dfile -V -p -l 2"
)
PYGRT = """
import sys, pygrt
distance, step = float(sys.argv[1]), 4 / int(sys.argv[2])
model = pygrt.PyModel1D(modelpath="layers")
quiet = dict(all_modes=True, nthreads=1, print_log=False)
for wave in "RL":
    model.eigenv(wtype=wave, freqs=(step, 2, step), phase_path=wave + ".nc", **quiet)
    if sys.argv[3] == "sum":
        where = dict(depsrc=10, deprcv=0, dists=distance)
        model.modsum(phase_path=wave + ".nc", output_path=wave, **where, **quiet)
"""


def peers(path, distance, npts):
    model = surfwave.read_model(path)
    with tempfile.TemporaryDirectory() as folder:
        layers = [model.thickness, model.vp, model.vs, model.density]
        np.savetxt(Path(folder, "layers"), np.transpose(layers), "%.8g")
        stage = "roots" if model.name == "locked" else "sum"
        job = shlex.join([sys.executable, "-c", PYGRT, str(distance), str(npts), stage])
        name = "  PyGRT, roots only" if stage == "roots" else "  PyGRT, without Q"
        report(name, disba_calls(shell(job, folder), 1), "disba calls")
        if all(shutil.which(step.split()[0]) for step in CPS.split("&&")):
            shutil.copy(path, Path(folder, "model.mod"))
            Path(folder, "dfile").write_text(f"{distance} 0.25 {npts} 0 0\n")
            report("  CPS", disba_calls(shell(CPS, folder), 1), "disba calls")


def against_modes():
    """Return the time for each root with all the modes, over that with a quarter of the roots."""
    modes = mode_set(surfwave.read_model(CASES / "locked.mod"), [0, 10], 0.25, 1024)
    fewer = modes._replace(blocks=[b.subset(b.dispersion.mode % 4 == 0) for b in modes.blocks])
    source, distances = surfwave.double_couple(30, 60, 110, 5), np.linspace(50, 100, 10)
    jobs = [
        partial(surfwave.synthesize, own, source, distances, depth=10) for own in (modes, fewer)
    ]
    whole, quarter = (sum(len(block.wavenumber) for block in own.blocks) for own in (modes, fewer))
    return ratio(*jobs) * quarter / whole


def main():
    imports = shell(f"{sys.executable} -c 'import numpy, click'")
    report("Python's start, with NumPy and click", disba_calls(imports, 9), "disba calls")
    for name, (path, distance, npts, target) in JOBS.items():
        job = f"sw-synth -q {path} --npts {npts}"
        for kernel in instruction_sets():
            calls = disba_calls(shell(f"{job} --dist {distance} {GREENS}"), 9)
            report(f"{name} ({kernel})", calls, "disba calls", at_most=target)
        one, hundred = (
            shell(f"{job} --dist {distances} --dt 0.25 {FAULT}")
            for distances in (distance, f"{distance / 2}:{distance}:100")
        )
        report("  100 distances, against one", ratio(hundred, one), "times", at_most=5)
        peers(path, distance, npts)
    report("time for each root, with 4 times the modes", against_modes(), "times", at_most=1.2)
    job = f"sw-synth -q cus --locked --dist 50 --dt 0.025 --npts 1024 {FAULT}"
    report("cus --locked at 50 km, to 20 Hz", disba_calls(shell(job), 1), "disba calls")
    report("  its peak memory", peak_megabytes(job), "MB", at_most=1000)
