"""What holds for every command: exit status, messages, output files and start-up."""

import pytest

from support import refusal, run

SYNTH = "sw-synth cus --modes 0 --dist 1000 --depth 10 --sdr 30/60/110 --mw 5"
HEAVY = {"scipy", "obspy", "pyfftw", "matplotlib"}


def imported(pipeline, **options):
    report = run(pipeline, env={"PYTHONPROFILEIMPORTTIME": "1"}, **options).stderr.decode()
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in report.splitlines()}


@pytest.mark.parametrize("job", ["sw-disp cus --periods 20", "sw-mft z.sac", SYNTH])
def test_short_jobs_load_no_heavy_package(job, tmp_path):
    run(f"{SYNTH} | sw-sac --select 'kcmpnm=*Z' -o z.sac", cwd=tmp_path)
    modules = imported(job, cwd=tmp_path)
    assert "numpy" in modules and not modules & HEAVY


@pytest.mark.parametrize(
    ("pipeline", "cause"),
    [
        ("sw-disp cus --periods 0", "positive"),
        ("sw-disp cus --periods 5:100", "FIRST:LAST:COUNT"),
        ("sw-disp cus --periods nan", "finite"),
        ("sw-disp cus --periods 1:2:99999999999", "limit"),
        ("sw-disp cus --periods 1 --freqs 1", "not both"),
        ("sw-disp cus --modes 4-1", "0-4"),
        ("sw-disp cus --wave P", "R, L or RL"),
        ("sw-disp cus --colour", "--colour"),
        ("sw-mft --vmin 4 --vmax 3", "below"),
        ("sw-plot cus -o figure.doc", ".png"),
    ],
)
def test_bad_usage_is_status_2(pipeline, cause):
    assert cause in refusal(pipeline, status=2)


@pytest.mark.parametrize(
    ("pipeline", "stdin", "cause"),
    [
        ("sw-disp nowhere", "", "nor a bundled model"),
        ("sw-disp", "", "empty"),
        ("sw-disp", "1 6 3.5 2.7\n0 8 4.5\n", "line 2"),
        ("sw-mft", "", "empty"),
        ("sw-mft", "not a seismogram", "SAC"),
        (f"{SYNTH} | sw-sac --set dist= | sw-mft", "", "give --dist"),
        ("sw-disp cus > /dev/full", "", "No space"),
    ],
)
def test_bad_data_is_status_1(pipeline, stdin, cause):
    assert cause in refusal(pipeline, stdin)


def test_failure_leaves_an_existing_output_as_it_was(tmp_path):
    (tmp_path / "out.tsv").write_text("earlier")
    refusal("sw-disp cus - -o out.tsv", "1 2 3 4\n", cwd=tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.tsv": "earlier"}


@pytest.mark.parametrize("jobs", [1, 2])
def test_keep_going_skips_a_broken_record_and_says_so(jobs):
    models = "0 8 4.5 3.3\n0 7 8 4\n0 6 3.5 2.7\n"
    done = run(f"sw-disp --periods 10 --keep-going --jobs {jobs}", models, status=1)
    assert len(done.stdout.splitlines()) == 3
    assert b"line 2" in done.stderr and done.stderr.count(b"\n") == 1


def test_closed_pipe_is_quiet():
    done = run("sw-disp cus --modes all --periods 0.5:50:2000 | head -1", status=141)
    assert done.stdout.startswith(b"# model") and not done.stderr
