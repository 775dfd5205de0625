"""Run `main` of every bench_NAME.py here, or of those named, on one thread."""

import os
import sys
from importlib import import_module
from pathlib import Path

if __name__ == "__main__":
    for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{pool}_NUM_THREADS"] = "1"
    found = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
    timing = import_module("timing")
    timing.disba_call()()
    print(f"One disba call takes {1e3 * timing.seconds(timing.disba_call(), 500):.2f} ms here.")
    for name in sys.argv[1:] or found:
        benchmark = import_module(f"bench_{name}")
        print(f"\n{benchmark.__doc__.splitlines()[0]}", flush=True)
        print(f"  ({name} took {timing.seconds(benchmark.main):.0f} s)")
