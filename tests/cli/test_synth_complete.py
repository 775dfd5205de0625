"""sw-synth --complete as a process."""

import numpy as np
import pytest

import surfwave
from support import misfit, refusal, run, traces
from surfwave.forward import _kernel

JOB = "--dist 0,6 --depth 3 --az 75 --sdr 30/60/110 --mw 5 --dt 0.1 --npts 128"


def test_gives_the_librarys_samples_and_states_its_choices(tmp_path):
    done = run(f"sw-synth cus --complete {JOB} -o near.sac", cwd=tmp_path)
    (note,) = done.stderr.decode().splitlines()
    assert all(word in note for word in ("wavenumbers to", "steps of", "damping", "wrap around"))
    source, job = surfwave.double_couple(30, 60, 110, 5), {"delta": 0.1, "npts": 128}
    model = surfwave.read_model("cus")
    made = surfwave.synthesize(model, source, [0, 6], 75, depth=3, complete=True, **job)
    for written, trace in zip(surfwave.read_sac(tmp_path / "near.sac"), made, strict=True):
        assert misfit(written.data, trace.data) < 1e-6


def test_bytes_do_not_depend_on_the_jobs():
    one, three = (run(f"sw-synth cus --complete {JOB} -j {jobs}").stdout for jobs in (1, 3))
    assert one == three


def test_every_instruction_set_gives_the_same_traces():
    job = "sw-synth ocean --complete --dist 9 --depth 5 --receiver-depth 2,4,8 --greens --dt 1"
    first, *others = (
        np.array([t.data for t in traces(f"{job} --npts 32", env={"SURFWAVE_KERNEL": name})])
        for name in _kernel.variants()
    )
    assert all(misfit(other, first) < 1e-6 for other in others)


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ("--complete --locked", 2, "does not go with --locked"),
        ("--branch-cut --vmin 3", 2, "does not go with --vmin"),
        ("--complete --dt 0.001 --npts 600000", 1, "hours of work"),
    ],
)
def test_bad_jobs_are_refused(options, status, cause):
    job = f"sw-synth cus --dist 900 --depth 5 --explosion --mw 4 {options}"
    assert cause in refusal(job, status=status)
