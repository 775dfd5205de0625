"""Time the catalog workflow on 100 and 1,000 events, and compare its results for different -j."""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from studies import Study, record
from support import ENVIRONMENT
from timing import children_cpu


def timed(study, what, jobs):
    """Run make, print its times, and return its CPU seconds."""
    wall, cpu = time.monotonic(), children_cpu()
    subprocess.run(["make", "-s", f"-j{jobs}"], cwd=study.folder, env=ENVIRONMENT, check=True)
    wall, cpu = time.monotonic() - wall, children_cpu() - cpu
    print(f"{what:34} -j{jobs:<3} {cpu:8.1f} s of CPU {wall:8.1f} s of wall time", flush=True)
    assert set(study.statuses()) == {"measured"}
    return cpu


def main(folder, jobs):
    cost, outputs = {}, {}
    for count, at_once in ((100, jobs), (1000, jobs), (100, 1)):
        study = Study(folder / str(len(cost)), count)
        cost[count, at_once] = timed(study, f"{count:,} events", at_once)
        outputs[count, at_once] = study.outputs()
        if at_once == jobs:
            timed(study, "  again, with nothing new", jobs)
            study.list_events(range(count + 1))
            study.add("new.sac", record(count))
            timed(study, "  again, with one more event", jobs)
    ratio = cost[1000, jobs] / cost[100, jobs]
    print(f"Ten times the events take {ratio:.1f} times the CPU.")
    serial, large = outputs[100, 1], outputs[1000, jobs]
    assert serial == outputs[100, jobs]
    assert all(large[path].startswith(data) for path, data in serial.items())
    print(f"All {len(serial)} files are the same for -j1 and -j{jobs}, and within the larger run.")
    assert ratio < 12


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(scratch), max(2, int(sys.argv[1])))
