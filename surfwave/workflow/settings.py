"""What a workflow does to every event."""

from typing import Any, NamedTuple


class Step(NamedTuple):
    """A command with its options, and the digests of the files that these name."""

    words: list[str]
    files: list[str]


class Settings(NamedTuple):
    """What is done to every event. ``prep_values`` are the parsed options of sw-prep.

    ``figures`` is the format of the figure of all picks, and ``maps`` that of each trace's.
    """

    prep: Step
    prep_values: dict[str, Any]
    measure: list[Step]
    figures: str | None
    maps: str | None
