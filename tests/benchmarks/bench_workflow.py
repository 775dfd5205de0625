"""Catalog workflow: CPU time of events that have one record of 1,024 samples, with no figures."""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import children_cpu, disba_call, report, seconds

sys.path.append(str(Path(__file__).parent.parent))
from studies import Study


def cpu_for_each(study, count, arguments):
    """The CPU seconds of a run from nothing, with its plan and its merge, for each event."""
    shutil.rmtree(study.results, ignore_errors=True)
    before = children_cpu()
    assert len(study.make(arguments)) == count
    return (children_cpu() - before) / count


def main():
    with TemporaryDirectory() as folder:
        few, many = (Study(Path(folder, str(count)), count) for count in (40, 400))
        shared = cpu_for_each(few, 40, "-j2")
        alone = cpu_for_each(few, 40, "-j2 LAUNCHER=env")
        report("an event of 40, at -j2", shared / seconds(disba_call(), 200), "disba calls")
        report("  against a process for each event", shared / alone, "times", at_most=0.5)
        larger = 10 * cpu_for_each(many, 400, "-j2") / shared
        report("10 times the events", larger, "times", at_most=11)
