"""Streams: variants of crust10 through sw-disp at 60 periods, as a whole process."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import surfwave
from surfwave.formats.models.layer_rows import padded, row_numbers, uniform_table
from surfwave.formats.models.model96 import format_model96
from surfwave.formats.tables.dispersion import dispersion_columns
from surfwave.formats.tables.writer import render
from timing import (
    CASES,
    PERIODS,
    disba_calls,
    instruction_sets,
    ratio,
    report,
    report_growth,
    seconds,
    shell,
)

CRUST = surfwave.read_model(CASES / "crust10.mod")


def rows_in_c():
    """Python's quickest way to write is one % for all of a curve's rows."""
    found = surfwave.dispersion(CRUST, PERIODS)
    numbers = np.column_stack([found.mode, *found[2:]])
    template = ("m\tR\t%d" + "\t%.10g" * 5 + "\n") * len(PERIODS)
    rows = list(enumerate(format_model96(CRUST).splitlines()[-len(CRUST) :]))

    def write():
        return template % tuple(numbers.ravel().tolist())

    def read():
        return padded([row_numbers(row, (10,), "") for row in rows])

    write_in_c = partial(render, dispersion_columns("m", "R", found))
    read_in_c = partial(uniform_table, rows, 10)
    assert write_in_c().body == write() and (read_in_c() == read()).all()
    for what, python, c in (("a curve", write, write_in_c), ("a model", read, read_in_c)):
        cost = ratio(python, c, 9, (100, 100))
        report(f"the text of {what} in Python, against rows.c", cost, "times")
        report("  what rows.c saves", 1e6 * seconds(python, 500) * (1 - 1 / cost), "us")


def main():
    rng = np.random.default_rng(0)
    text = "".join(
        format_model96(CRUST.with_speeds_scaled(1, rng.uniform(0.97, 1.03, 10), title="m@"))
        for _ in range(1000)
    )
    with tempfile.TemporaryDirectory() as folder:

        def job(count):
            """The same thousand models over again, each under a name of its own."""
            path = Path(folder, f"{count}.mod")
            path.write_text((text.replace("@", "%d") * (count // 1000)) % tuple(range(count)))
            return f"sw-disp --periods 1:100:60 {path}"

        many = job(10_000)
        for name in instruction_sets():
            speed = 1e4 / disba_calls(shell(many), 3)
            report(f"10,000 models ({name})", speed, "x disba", at_least=10)
        gain = 1 / ratio(shell(f"{many} --jobs 2"), shell(many), 1)
        report("with --jobs 2", gain, "times", at_least=1.6)
        half = job(5000)
        ceiling = 1 / ratio(shell(f"{half} & {half}; wait"), shell(many), 1)
        report("  two separate processes, for comparison", ceiling, "times")
        report_growth("models", many, job(100_000))
    rows_in_c()
