"""Forward solver: crust10 at 60 periods from 1 to 100 s, Rayleigh waves."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import surfwave
from peers import PEERS
from surfwave.earth.layering import subdivided
from surfwave.formats.models.model96 import format_model96
from surfwave.formats.tables.dispersion import dispersion_columns
from surfwave.formats.tables.writer import render
from timing import (
    CASES,
    PERIODS,
    disba_calls,
    instruction_sets,
    peak_megabytes,
    ratio,
    report,
    shell,
)

CRUST = surfwave.read_model(CASES / "crust10.mod")


def against_peers():
    for modes, target in ((1, 35), (5, 40)):
        what = "fundamental" if modes == 1 else "modes 0-4"
        jobs = {name: partial(solver, CRUST, PERIODS, "R", modes) for name, solver in PEERS.items()}
        for name in instruction_sets():
            speed = 1 / ratio(jobs["surfwave"], jobs["disba"], 25, (200, 5))
            report(f"{what}, surfwave ({name})", speed, "x disba", at_least=target)
        for name, number in (("pysurf96", 5), ("PyGRT", 1)):
            speed = 1 / ratio(jobs[name], jobs["disba"], 25, (number, 5))
            report(f"{what}, {name}", speed, "x disba")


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


def scaling():
    def job(model, count):
        return partial(surfwave.phase_velocity, model, np.geomspace(1, 100, count), "R", range(5))

    for what, larger in (("layers", job(subdivided(CRUST, 0.6), 60)), ("periods", job(CRUST, 600))):
        report(f"10 times the {what}", ratio(larger, job(CRUST, 60), 15, (5, 50)), "times")


def rows_in_c():
    """Python's quickest way is one % for all of a curve's rows."""
    found = surfwave.dispersion(CRUST, PERIODS)
    numbers = np.column_stack([found.mode, *found[2:]])
    template = ("m\tR\t%d" + "\t%.10g" * 5 + "\n") * len(PERIODS)

    def in_python():
        return template % tuple(numbers.ravel().tolist())

    ours = partial(render, dispersion_columns("m", "R", found))
    assert ours().body == in_python()
    cost = ratio(in_python, ours, 15, (200, 200))
    report("a curve's text in Python, against rows.c", cost, "times")


def stream():
    rng = np.random.default_rng(0)
    texts = [
        format_model96(CRUST.with_speeds_scaled(1, rng.uniform(0.97, 1.03, 10), title=f"m{n}"))
        for n in range(10_000)
    ]
    with tempfile.TemporaryDirectory() as folder:

        def job(count):
            path = Path(folder, f"{count}.mod")
            path.write_text("".join(texts[:count]))
            return f"sw-disp --periods 1:100:60 {path}"

        few, half, many = job(1000), job(5000), job(10_000)
        for name in instruction_sets():
            speed = 1e4 / disba_calls(shell(many))
            report(f"10,000 models through sw-disp ({name})", speed, "x disba", at_least=10)
        gain = 1 / ratio(shell(f"{many} --jobs 2"), shell(many), 3)
        report("with --jobs 2", gain, "times", at_least=1.6)
        ceiling = 1 / ratio(shell(f"{half} & {half}; wait"), shell(many), 3)
        report("  two separate processes, for comparison", ceiling, "times")
        report("10 times the models", ratio(shell(many), shell(few), 1, (1, 3)), "times")
        report("memory for 1,000 models", peak_megabytes(few), "MB")
        report("memory for 10,000 models", peak_megabytes(many), "MB")


def main():
    against_peers()
    scaling()
    stream()
    rows_in_c()
    hard_cases()
