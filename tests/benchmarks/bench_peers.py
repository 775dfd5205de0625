"""Other programs: pysurf96, PyGRT and, if its programs are on PATH, CPS."""

import shlex
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import surfwave
from bench_synthesis import JOBS
from peers import PEERS
from timing import CASES, PERIODS, disba_calls, ratio, report, shell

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


def seismograms(path, distance, npts):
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


def dispersion():
    crust = surfwave.read_model(CASES / "crust10.mod")
    for what, modes in (("fundamental", 1), ("modes 0-4", 5)):
        jobs = {name: partial(solver, crust, PERIODS, "R", modes) for name, solver in PEERS.items()}
        for name, number in (("pysurf96", 5), ("PyGRT", 1)):
            speed = 1 / ratio(jobs[name], jobs["disba"], 9, (number, 5))
            report(f"crust10, {what}, {name}", speed, "x disba")


def hard_cases():
    """A root is right if it has the right mode number and is within 1e-4."""
    right, total = dict.fromkeys(PEERS, 0), 0
    for line in (CASES / "index.tsv").read_text().splitlines()[1:]:
        case, _, periods, _ = line.split("\t")
        model, periods = (
            surfwave.read_model(CASES / f"{case}.mod"),
            np.array(periods.split(), float),
        )
        truth = np.genfromtxt(CASES / f"{case}.tsv", names=True, dtype=None, encoding="utf-8")
        total += len(truth)
        for wave in set(truth["wave"]):
            rows = truth[truth["wave"] == wave]
            places = rows["mode"], np.searchsorted(periods, rows["period_s"] * (1 - 1e-9))
            for name, solver in PEERS.items():
                found = solver(model, periods, str(wave), int(rows["mode"].max()) + 1)
                right[name] += np.sum(abs(found[places] / rows["phase_kms"] - 1) < 1e-4)
    for name, score in right.items():
        report(f"hard cases, {name}", 100 * score / total, f"% of {total}")


def main():
    dispersion()
    hard_cases()
    for name, (path, distance, npts, _) in JOBS.items():
        print(f"  {name}")
        seismograms(path, distance, npts)
