"""Forward solver: crust10 at 60 periods from 1 to 100 s, Rayleigh waves."""

from functools import partial

import numpy as np

import surfwave
from peers import with_disba, with_surfwave
from surfwave.earth.layering import subdivided
from timing import (
    CASES,
    PERIODS,
    instruction_sets,
    ratio,
    report,
)

CRUST = surfwave.read_model(CASES / "crust10.mod")


def against_disba():
    for what, modes, target in (("fundamental", 1, 35), ("modes 0-4", 5, 40)):
        ours, theirs = (partial(f, CRUST, PERIODS, "R", modes) for f in (with_surfwave, with_disba))
        for name in instruction_sets():
            speed = 1 / ratio(ours, theirs, 25, (100, 5))
            report(f"{what} ({name})", speed, "x disba", at_least=target)


def scaling():
    def job(model, count):
        return partial(surfwave.phase_velocity, model, np.geomspace(1, 100, count), "R", range(5))

    for what, larger in (("layers", job(subdivided(CRUST, 0.6), 60)), ("periods", job(CRUST, 600))):
        longer = ratio(larger, job(CRUST, 60), 15, (5, 50))
        report(f"10 times the {what}", longer, "times", at_most=11)


def main():
    against_disba()
    scaling()
