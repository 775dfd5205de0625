"""A Sphinx extension that writes docs/reference/ from the commands and the library themselves."""

import inspect
import re
import shutil
import textwrap
from pathlib import Path

import click
from docutils import nodes

import surfwave
from surfwave.cli.common import manual

# A public name is listed under the first of these that its module begins with.
TOPICS = {
    "earth": "Earth models",
    "forward.synthesis": "Seismograms",
    "forward.source": "Seismograms",
    "forward": "Dispersion and modes",
    "measure.prepare": "Preparing records",
    "measure.phase.": "Phase velocity",
    "measure": "Group velocity and filters",
    "inverse": "Inversion and tomography",
    "formats": "Files and figures",
    "plots": "Files and figures",
    "errors": "Errors",
    "": "Traces, curves and maps",
}


def _escaped(text):
    return re.sub(r"([\\`*_<\[\]$|#])", r"\\\1", text)


def _paragraphs(text):
    blocks = [block.replace("\b\n", "") for block in inspect.cleandoc(text).split("\n\n")]
    return [
        f"```text\n{textwrap.dedent(block)}\n```"
        if block.startswith(" ")
        else _escaped(" ".join(block.split()))
        for block in blocks
    ]


def command_page(command):
    """Return what the man page says, as Markdown."""
    context = click.Context(command, info_name=command.name, **command.context_settings)
    usage = " ".join([command.name, *command.collect_usage_pieces(context)])
    parts = [f"# {command.name}", *_paragraphs(command.help), f"```text\n{usage}\n```"]
    parts.append("## Examples")
    for caption, code in command.manual.examples.items():
        parts += [f"{_escaped(caption)}:", f"```sh\n{code}\n```"]
    parts.append("## Options")
    for heading, records in command.option_groups(context).items():
        parts += [f"### {heading}"] * (heading != "Options")
        parts += [f"`{flags}`\n: {_escaped(text)}" for flags, text in records]
    for heading, text in zip(("Method", "Input", "Output"), command.manual, strict=False):
        parts += [f"## {heading}", *_paragraphs(text)]
    return "\n\n".join(parts)


def library_pages():
    """Return the reStructuredText of each topic, with the functions before the classes."""
    pages = {title: f"{title}\n{'=' * len(title)}\n\n" for title in TOPICS.values()}
    members = {name: getattr(surfwave, name) for name in surfwave.__all__}
    for name in sorted(members, key=lambda name: inspect.isclass(members[name])):
        module = members[name].__module__.removeprefix("surfwave.")
        title = next(title for start, title in TOPICS.items() if module.startswith(start))
        pages[title] += (
            f".. autoclass:: surfwave.{name}\n   :members:\n\n"
            if inspect.isclass(members[name])
            else f".. autofunction:: surfwave.{name}\n\n"
        )
    return pages


def write_reference(app):
    folder = Path(app.srcdir, "reference")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    commands = manual.commands()
    for command in commands:
        (folder / f"{command.name}.md").write_text(command_page(command))
    rows = [f"| `{command.name}` | {manual.summary(command)} |\n" for command in commands]
    (folder / "commands.md").write_text(
        "# Commands\n\nEach page is also the command's man page.\n\n| Command | Purpose |\n|-|-|\n"
        + "".join(rows)
        + _contents(":hidden:", [command.name for command in commands])
    )
    topics = {title.lower().replace(",", "").replace(" ", "-"): title for title in TOPICS.values()}
    pages = library_pages()
    for stem, title in topics.items():
        (folder / f"{stem}.rst").write_text(pages[title])
    (folder / "library.md").write_text(
        "# Functions and classes\n\n[The library](../library.md) says how these fit together.\n"
        + _contents(":maxdepth: 2", topics)
    )


def _contents(option, pages):
    return "\n```{toctree}\n" + "\n".join([option, "", *pages]) + "\n```\n"


def link_commands(app, tree, page):
    """Make a command's name, wherever it stands alone as code, a link to its page."""
    for code in list(tree.findall(nodes.literal)):
        target = f"reference/{code.astext()}"
        linkable = not isinstance(code.parent, nodes.reference | nodes.title)
        if code.astext().startswith("sw-") and target in app.env.found_docs and linkable:
            address = app.builder.get_relative_uri(page, target)
            code.replace_self(nodes.reference("", "", code.deepcopy(), refuri=address))


def skip_undescribed_fields(_app, _what, _name, member, skip, _options):
    """Leave out the fields of a named tuple that have only Python's own docstring."""
    return skip or (member.__doc__ or "").startswith("Alias for field number")


def setup(app):
    app.connect("builder-inited", write_reference)
    app.connect("doctree-resolved", link_commands)
    app.connect("autodoc-skip-member", skip_undescribed_fields)
