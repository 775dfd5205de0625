"""Seismograms: whole process, with all modes of both waves to 2 Hz."""

import sys
from functools import partial

import numpy as np

import surfwave
from surfwave.formats.models import model_path
from surfwave.forward.synthesis import mode_set
from timing import (
    CASES,
    disba_call,
    disba_calls,
    instruction_sets,
    ratio,
    report,
    report_growth,
    seconds,
    shell,
    usage,
)

GREENS = "--depth 10 --greens --dt 0.25 --pulse parabolic:2"
FAULT = "--depth 10 --az 75 --sdr 30/60/110 --mw 5"
# Name -> model, distance in km, samples, and the target in disba calls.
JOBS = {
    "cus at 1,000 km": (model_path("cus"), 1000, 2048, 100),
    "locked.mod at 200 km": (CASES / "locked.mod", 200, 1024, 200),
}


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
    report("Python's start, with NumPy and click", disba_calls(imports, 7), "disba calls")
    for name, (path, distance, npts, target) in JOBS.items():
        job = f"sw-synth -q {path} --npts {npts}"
        where = f"--dist {distance} {GREENS}"
        for kernel in instruction_sets():
            calls = disba_calls(shell(f"{job} {where}"), 7)
            report(f"{name} ({kernel})", calls, "disba calls", at_most=target)
        one, hundred = (
            shell(f"{job} --dist {distances} --dt 0.25 {FAULT}")
            for distances in (distance, f"{distance / 2}:{distance}:100")
        )
        report("  100 distances, against one", ratio(hundred, one, 3), "times", at_most=5)
        short, long = (f"sw-synth -q {path} --npts {n} {where}" for n in (npts, 10 * npts))
        report_growth("samples", short, long)
    report("time for each root, with 4 times the modes", against_modes(), "times", at_most=1.2)
    job = f"sw-synth -q cus --locked --dist 50 --dt 0.025 --npts 1024 {FAULT}"
    cpu, peak = usage(job)
    report("cus --locked at 50 km, to 20 Hz", cpu / seconds(disba_call(), 200), "disba calls")
    report("  its peak memory", peak, "MB", at_most=1000)
