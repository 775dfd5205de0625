"""An event from a catalog, as an origin or as a source."""

from typing import TYPE_CHECKING, Any

import click

from surfwave.cli.common import options
from surfwave.errors import MalformedInput
from surfwave.event import Event
from surfwave.formats.files import open_source

if TYPE_CHECKING:
    from surfwave.formats.dates import DateOrder

NAMES = ("event", "event_id")

event_id = click.option(
    "--event-id",
    metavar="ID",
    help="Choose an event of the catalog, by its id or as 20150718T022733.",
)
as_source = options.together(
    click.option(
        "--event",
        metavar="CATALOG",
        help="Take the moment tensor, depth, centroid time and half duration from ndk, CMTSOLUTION "
        "or QuakeML.",
    ),
    event_id,
)


def chosen_event(
    text: str | None, wanted: str | None, depth_unit: str | None, order: "DateOrder | None"
) -> Event | None:
    """Return the event of --event and --event-id."""
    if text is None and not wanted:
        return None
    from surfwave.formats.catalog import catalog_entries, is_inline, parse_event, select_event

    if text is None or (wanted and is_inline(text)):
        raise click.UsageError("--event-id chooses from the catalog that --event names")
    if is_inline(text):
        try:
            return parse_event(text, depth_unit, order)
        except MalformedInput as error:
            raise click.BadParameter(str(error), param_hint="'--event'") from None
    with open_source(text) as source:
        entries = catalog_entries(source, depth_unit, order)
    return select_event(source.name, entries, wanted)


def source_event(given: dict[str, Any], others: tuple[str, ...]) -> Event | None:
    """Take the options of `as_source` out of ``given``. None of ``others`` may go with them."""
    text, wanted = (given.pop(name) for name in NAMES)
    if text and (clashes := [name for name in others if given.get(name)]):
        raise click.UsageError(f"--event gives the source, so it goes without --{clashes[0]}")
    return chosen_event(text, wanted, None, None)
