"""What the tests share: real processes in real pipes, tables, traces and reference files."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from surfwave.formats.files import InputFile
from surfwave.formats.sac import iter_records

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
ENVIRONMENT = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}


def reference(relative):
    """Return a path in the folder of third-party files, or skip the test."""
    path = Path(os.environ.get("SURFWAVE_REFERENCE", ROOT.parent / "shared")).resolve() / relative
    if not path.exists():
        pytest.skip(f"needs {relative}, which is not ours to ship; set SURFWAVE_REFERENCE")
    return path


def obspy_file(relative):
    """Return one of the records that ObsPy installs."""
    import obspy

    return Path(obspy.__path__[0], relative)


def run(pipeline, stdin=b"", cwd=None, env=None, status=0):
    """Run a shell pipeline, in which any failure counts, and check its exit status."""
    stdin = stdin.encode() if isinstance(stdin, str) else stdin
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", pipeline],
        input=stdin,
        capture_output=True,
        cwd=cwd,
        env=ENVIRONMENT | (env or {}),
        timeout=240,
    )
    assert status is None or done.returncode == status, done.stderr.decode()
    return done


def refusal(pipeline, stdin=b"", status=1, **options):
    """Run a pipeline that must fail with one line, and return that line."""
    lines = run(pipeline, stdin, status=status, **options).stderr.decode().splitlines()
    assert len(lines) == 1 and "internal error" not in lines[0], lines
    return lines[0]


def parse_table(text):
    """Read a tab-separated table into name -> array, without the product's own reader."""
    lines = (text.decode() if isinstance(text, bytes) else text).splitlines()
    names = next(line for line in lines if "\t" in line).lstrip("# ").split("\t")
    rows = [line.split("\t") for line in lines if line[0] != "#" and line.split("\t") != names]
    columns = {}
    for index, name in enumerate(names):
        cells = [row[index] for row in rows]
        try:
            columns[name] = np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            columns[name] = np.array(cells)
    return columns


def table(pipeline, stdin=b"", **options):
    """Run a pipeline and return its table."""
    return parse_table(run(pipeline, stdin, **options).stdout)


def rows_where(columns, **wanted):
    """Keep the rows of a table whose columns have the given values."""
    keep = np.all([columns[name] == value for name, value in wanted.items()], axis=0)
    return {name: values[keep] for name, values in columns.items()}


def traces(pipeline, stdin=b"", **options):
    """Run a pipeline and return its SAC records."""
    data = run(pipeline, stdin, **options).stdout
    return list(iter_records(InputFile("output", data[:1024], io.BufferedReader(io.BytesIO(data)))))


def band_passed(data, delta, low, high):
    """Filter between two frequencies in Hz with a four-pole Butterworth, forwards and back."""
    from scipy.signal import butter, sosfiltfilt

    return sosfiltfilt(butter(4, [low, high], "bandpass", fs=1 / delta, output="sos"), data)


def misfit(ours, truth):
    """The relative L2 misfit."""
    return np.linalg.norm(ours - truth) / np.linalg.norm(truth)
