"""What the benchmarks share. Times are given in disba calls, which travel between machines."""

import functools
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import surfwave
from surfwave.forward import _kernel, solver

CASES = Path(__file__).parent.parent / "data" / "cases"
PERIODS = np.geomspace(1, 100, 60)


def seconds(job, number=1):
    """The mean time of some calls."""
    started = time.perf_counter()
    for _ in range(number):
        job()
    return (time.perf_counter() - started) / number


def ratio(job, unit, rounds=5, numbers=(1, 1)):
    """How many times as long one job takes as another: the median over some rounds.

    A shared machine changes its speed by the second, so the unit is timed on both sides of each
    round. ``numbers`` are the calls of each in a round.
    """
    unit()
    units, ratios = [seconds(unit, numbers[1])], []
    for _ in range(rounds):
        taken = seconds(job, numbers[0])
        units.append(seconds(unit, numbers[1]))
        ratios.append(taken / np.mean(units[-2:]))
    return np.median(ratios)


def children_cpu():
    """The CPU seconds of all the child processes that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def instruction_sets():
    """Use each of AVX-512 and AVX2 that the processor has, here and in child processes."""
    chosen = os.environ.get("SURFWAVE_KERNEL", "")
    for name in [chosen] if chosen else _kernel.variants()[:-1] or _kernel.variants():
        os.environ["SURFWAVE_KERNEL"] = name
        solver._variant.cache_clear()
        yield name
    os.environ["SURFWAVE_KERNEL"] = chosen
    solver._variant.cache_clear()


def shell(pipeline, cwd=None):
    """Return a job that runs a whole pipeline, start-up included, and discards its output."""
    command = ["bash", "-o", "pipefail", "-c", pipeline]
    return lambda: subprocess.run(command, cwd=cwd, stdout=subprocess.DEVNULL, check=True)


# A child's peak memory starts at its parent's, so a small process stands between.
_METER = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)"""


def usage(command):
    """The CPU seconds that a command takes, and the most megabytes that it holds."""
    cpu, peak = subprocess.check_output([sys.executable, "-c", _METER, *command.split()]).split()
    return float(cpu), float(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def peak_megabytes(command):
    """The most memory that a command holds."""
    return usage(command)[1]


@functools.cache
def disba_call():
    """Return the unit job: disba's fundamental Rayleigh mode of crust10 at 60 periods."""
    from disba import PhaseDispersion

    model = surfwave.read_model(CASES / "crust10.mod")
    columns = [x.copy() for x in (model.thickness, model.vp, model.vs, model.density)]
    return lambda: PhaseDispersion(*columns)(PERIODS, mode=0, wave="rayleigh")


def disba_calls(job, rounds=5):
    """The time of a job in disba calls."""
    return ratio(job, disba_call(), rounds, (1, 100))


def report(what, value, unit, *, at_least=None, at_most=None):
    """Print one figure beside its target."""
    target = ""
    if at_least is not None:
        target = f"target >= {at_least:g}" + ("" if value >= at_least else "  MISSED")
    if at_most is not None:
        target = f"target <= {at_most:g}" + ("" if value <= at_most else "  MISSED")
    print(f"  {what:58} {value:10.4g} {unit:12} {target}".rstrip(), flush=True)


def report_growth(what, command, larger):
    """Print what a command with ten times as many of something costs, against the first."""
    small, large = usage(command), usage(larger)
    report(f"  10 times the {what}: time", large[0] / small[0], "times", at_most=11)
    report(f"    memory, from {small[1]:.0f} MB", large[1] / small[1], "times", at_most=11)
