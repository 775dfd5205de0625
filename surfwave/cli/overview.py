"""surfwave: list the commands."""

import click

from surfwave.cli.common.command import Manual, command

MANUAL = Manual(
    method="""Each command reads the files named, or standard input, and writes to standard output,
    or all at once to -o FILE. Messages go to standard error. Streams joined with cat are valid
    streams. Units are km, s, km/s and g/cm3; ground motion is in nm.""",
    reads="""Models are CPS model96, or plain rows of thickness, Vp, Vs and density, optionally with
    Qp and Qs; the name of a bundled model works in place of a file. Traces are SAC records end to
    end. Tables are tab-separated rows under a comment that names the columns; CSV and SURF96 are
    read too.""",
    writes="""The commands, one a line. The environment variable SURFWAVE_KERNEL (baseline, avx2 or
    avx512) overrides the solver's choice of instruction set, and SURFWAVE_DEBUG=1 shows a traceback
    for any error.""",
    examples={
        "Compute a seismogram and measure its group velocity": (
            "sw-synth cus --dist 1000 --depth 10 --sdr 30/60/110 --mw 5 |\n"
            "  sw-sac --select 'kcmpnm=*Z' | sw-mft --periods 10,20,40"
        ),
        "Complete options with the tab key, once this file is sourced from ~/.bashrc": (
            "surfwave --completion bash > surfwave.bash"
        ),
    },
)


@command("surfwave", MANUAL)
@click.option(
    "--completion",
    "shell",
    type=click.Choice(["bash", "zsh", "fish"]),
    help="Print the script that makes this shell complete the commands' options.",
)
def main(shell: str | None) -> None:
    """List the commands of surfwave, a toolkit for seismic surface waves."""
    from click.shell_completion import get_completion_class

    from surfwave.cli.common.manual import commands, summary

    if shell and (completion := get_completion_class(shell)):
        for each in commands():
            name = str(each.name)
            variable = f"_{name.replace('-', '_').upper()}_COMPLETE"
            click.echo(completion(each, {}, name, variable).source())
        return
    for each in commands()[1:]:
        click.echo(f"{each.name:12} {summary(each)}")
