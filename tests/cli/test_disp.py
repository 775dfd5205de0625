"""sw-disp on streams, and the limits of the commands that share its solver."""

import signal
import subprocess
import time

import numpy as np
import pytest

import media
import surfwave
from support import DATA, ENVIRONMENT, refusal, run
from surfwave.formats.files import open_source
from surfwave.formats.models import split_models
from surfwave.formats.models.model96 import format_model96
from surfwave.formats.tables.dispersion import dispersion_columns
from surfwave.formats.tables.writer import render


def stream_of(models):
    return "".join(format_model96(m.replace(name=f"m{n}", title="")) for n, m in enumerate(models))


@pytest.mark.filterwarnings("ignore::surfwave.SurfwaveWarning")
def test_models_of_a_stream_get_the_rows_that_they_get_alone(tmp_path):
    rng = np.random.default_rng(0)
    named = [
        surfwave.read_model(name) for name in ("cus", "ocean", DATA / "cases/two_channels.mod")
    ]
    kinds = [media.crust, media.mixed_fluids, media.anisotropic, *(lambda _, m=m: m for m in named)]
    models = [kinds[n](rng) for n in rng.integers(len(kinds), size=200)]
    (tmp_path / "all.mod").write_text(stream_of(models))
    with open_source(tmp_path / "all.mod") as source:
        models = [text.parse() for text in split_models([source])]
    alone = (
        dispersion_columns(model.name, wave, surfwave.dispersion(model, [9, 0.4], wave, [0, 2]))
        for model in models
        for wave in "RL"
    )
    written = run("sw-disp all.mod --wave RL --modes 0,2 --periods 9,0.4", cwd=tmp_path).stdout
    assert written.decode().partition("\n")[2] == "".join(render(rows).body for rows in alone)


def test_warning_and_error_name_their_own_model_among_its_like():
    cus = surfwave.read_model("cus")
    models = [cus] * 60
    models[40], models[50] = cus.replace(qs=3), cus.replace(thickness=cus.thickness * 1e9)
    done = run("sw-disp --periods 1,20 --keep-going", stream_of(models), status=1)
    said = [line for line in done.stderr.decode().splitlines() if "look like metres" not in line]
    assert len(said) == 2 and "(m40): the first-order" in said[0] and "(m50): the model" in said[1]
    assert len(done.stdout.splitlines()) == 1 + 2 * 59


def test_long_table_has_every_row_once():
    rows = run("sw-kernels cus --elastic --periods 1:100:10001 | cut -f 4,7 | uniq | wc -l").stdout
    assert int(rows) == 1 + 5 * 10_001


@pytest.mark.parametrize(
    ("job", "size"),
    [
        ("sw-disp cus --modes all --periods 1e-6", "modes at one period"),
        ("sw-disp cus --modes 0-100000 --periods 1e-5:1e-4:1000", "100,001,000 roots"),
        ("sw-disp cus --exact-q --modes 0-29999 --periods 1e-5:1e-4:1000", "30,000,000 roots"),
        ("sw-disp cus --leaky --map --elastic --periods 1:100:1000000", "300,000,000 points"),
        ("sw-disp cus --leaky --periods 1:100:1000000", "leaking roots"),
        ("sw-modes cus --periods 1:9:100000 --depths 0:9:10000", "1,000,000,000 roots times"),
        ("sw-kernels cus --periods 1:9:100000 --depths 0:9:10000", "8,000,000,000 derivatives"),
    ],
)
def test_job_far_too_large_is_refused_with_its_size(job, size):
    assert size in refusal(job)


def test_signal_is_heard_in_the_middle_of_a_search():
    """The comments overfill the pipe, so Python has started by the time they are written."""
    model = surfwave.read_model(DATA / "cases/thin150.mod")
    job = "sw-disp --elastic --exhaustive --modes all --periods 1e-3:1e-2:300"
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(job.split(), env=ENVIRONMENT, **pipes) as process:
        process.stdin.write(("#\n" * 100_000 + format_model96(model)).encode())
        process.stdin.close()
        time.sleep(0.7)
        process.terminate()
        try:
            assert process.wait(10) == 128 + signal.SIGTERM
        finally:
            process.kill()
