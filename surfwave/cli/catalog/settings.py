"""The settings of a workflow: split into commands, checked, and tied to the files they name."""

import os
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from surfwave.cli.catalog import children
from surfwave.cli.common import messages
from surfwave.workflow.folder import file_digest
from surfwave.workflow.settings import Settings, Step

_FILTERS = ("sw-pmf", "sw-tvf", "sw-polar", "sw-sac")

# The workflow gives these itself, or could not merge or summarise what they would write.
_RESERVED = (
    *("--event", "--event-id", "--inventory", "--rotate", "--output", "--quiet", "--format"),
    *("--plot", "--peaks", "--map", "--list", "--headers", "--split", "--detect", "--channels"),
)


def _pipeline(setting: str, text: str) -> list[list[str]]:
    """Split words and commands as a shell would, but expand nothing."""
    lexer = shlex.shlex(text, posix=True, punctuation_chars="|")
    lexer.whitespace_split, lexer.commenters = True, ""
    commands: list[list[str]] = [[]]
    try:
        for word in lexer:
            if word == "|":
                commands.append([])
            else:
                commands[-1].append(word)
    except ValueError as error:
        raise click.UsageError(f"{setting}: {str(error).lower()}") from None
    return [words for words in commands if words]


def _options(setting: str, text: str) -> list[str]:
    first, *others = _pipeline(setting, text) or [[]]
    if others:
        raise click.UsageError(f"{setting} takes options only; commands go in FILTER")
    return first


def _parsed(setting: str, words: list[str]) -> dict[str, Any]:
    command = children.command_named(words[0])
    if {"--", "--help", "-h", "--version"} & set(words):
        raise click.UsageError(f"{setting}: --, --help and --version have no use here")
    quiet = messages.state.quiet  # which parsing any command's options sets
    try:
        context = command.make_context(words[0], words[1:])
    except click.ClickException as error:
        raise click.UsageError(f"{setting}: {error.format_message()}") from None
    finally:
        messages.state.quiet = quiet
    if paths := context.params["paths"]:
        raise click.UsageError(f"{setting}: {paths[0]!r} is not an option of {words[0]}")
    for option in command.params:
        given = context.get_parameter_source(str(option.name)) == ParameterSource.COMMANDLINE
        if given and (reserved := set(option.opts) & set(_RESERVED)):
            raise click.UsageError(f"{setting}: {reserved.pop()} cannot be given in a workflow")
    return context.params


def _step(words: list[str]) -> Step:
    values = (word.partition("=")[2] if word[:2] == "--" else word for word in words[1:])
    names = (value.removeprefix("@") for value in values)
    files = [name for name in names if os.path.isfile(name)]  # noqa: PTH113 (a long name)
    return Step(words, [file_digest(name) for name in files])


def _try_out(setting: str, words: list[str], scratch: Path) -> None:
    """Run a command on no input, for the faults that parsing its options does not show."""
    last = children.run([*words, "--output", os.devnull], None, scratch).lines[-1:]
    if last and not last[0].startswith("standard input: empty"):
        raise click.UsageError(f"{setting}: {last[0].removesuffix('; see --help')}")


def read_settings(given: Mapping[str, Any], scratch: Path) -> Settings:
    """Return what the options of `plan` come to, or refuse them before they spoil every event."""
    commands = [("PREP", ["sw-prep", *_options("PREP", given["prep"])])]
    for words in _pipeline("FILTER", given["filter"]):
        if words[0] not in _FILTERS:
            raise click.UsageError(f"FILTER: {words[0]!r} is not one of {', '.join(_FILTERS)}")
        commands.append(("FILTER", words))
    commands.append(("MFT", ["sw-mft", *_options("MFT", given["mft"])]))
    values = [_parsed(setting, words) for setting, words in commands]
    for setting, words in commands:
        _try_out(setting, words, scratch)
    first, *others = (_step(words) for _, words in commands)
    if given["rotate"]:
        first.words.append("--rotate")
    figures = None if given["figures"] == "no" else given["figures"]
    return Settings(first, values[0], others, figures, figures if given["maps"] else None)
