"""The help, the man pages and their examples."""

import re
import shutil
import tomllib

import pytest
from click.testing import CliRunner

from support import ROOT, obspy_file, run
from surfwave.cli.common import manual

COMMANDS = {command.name: command for command in manual.commands()}
EXAMPLES = [
    pytest.param(code, id=f"{name}-{number}")
    for name, command in COMMANDS.items()
    for number, code in enumerate(command.manual.examples.values(), 1)
]


def test_every_command_is_installed_and_listed():
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    assert set(scripts) == set(COMMANDS) == {page.stem for page in (ROOT / "man").glob("*.1")}
    listed = [line.split()[0] for line in run("surfwave").stdout.decode().splitlines()]
    assert {"surfwave", *listed} == set(COMMANDS)
    assert run("sw-disp --help").stdout.startswith(b"Usage: sw-disp")


@pytest.mark.parametrize("name", COMMANDS)
def test_man_page_is_current(name):
    assert (ROOT / "man" / f"{name}.1").read_text() == manual.page(COMMANDS[name]), "run `make man`"


@pytest.mark.parametrize("name", COMMANDS)
def test_help_shows_the_first_example(name):
    example = next(iter(COMMANDS[name].manual.examples.values()))
    assert example.splitlines()[0] in CliRunner().invoke(COMMANDS[name], ["--help"]).output


def test_help_lists_every_option_once_under_its_heading():
    command = COMMANDS["sw-synth"]
    text = CliRunner().invoke(command, ["--help"]).output
    listed = re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.MULTILINE)
    offered = [next(flag for flag in p.opts if flag[1] == "-") for p in command.params[1:]]
    assert sorted(listed) == sorted([*offered, "--help"])
    assert text.index("Source:") < text.index("  --sdr") < text.index("Traces:")


@pytest.mark.parametrize("code", EXAMPLES)
def test_example_runs_and_gives_something(code, tmp_path):
    if "IU_ULN" in code:
        for record in obspy_file("core/tests/data").glob("IU_ULN_00_LH1*"):
            shutil.copy(record, tmp_path)
    before = set(tmp_path.iterdir())
    output = run(code, cwd=tmp_path).stdout
    rows = [line for line in output.splitlines() if not line.startswith(b"#")]
    assert rows or any(path.stat().st_size for path in set(tmp_path.iterdir()) - before)


@pytest.mark.parametrize(("typed", "offered"), [("--exa", "--exact-q"), ("ham", "hamburg")])
def test_bash_completes_options_and_bundled_models(typed, offered):
    script = f"""eval "$(surfwave --completion bash)"
        COMP_WORDS=(sw-disp {typed}); COMP_CWORD=1
        $(complete -p sw-disp | awk '{{print $(NF - 1)}}') sw-disp; echo "${{COMPREPLY[@]}}" """
    assert run(script).stdout.decode().split() == [offered]
