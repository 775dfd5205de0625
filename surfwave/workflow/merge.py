"""Join the events' tables, and account for every event, trace and file that gave no row."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from surfwave.errors import SurfwaveError
from surfwave.formats.tables.writer import render
from surfwave.workflow.folder import (
    ERROR,
    EVENT_NAME,
    REJECTED,
    EventFiles,
    Receipt,
    Remark,
    digest,
    file_digest,
    load,
    save,
    update,
)

_UNFINISHED = Remark(
    ERROR, "make", "", "its job did not finish, and is tried again at the next run"
)
_NO_DATA = Remark(REJECTED, "waveforms", "", "no file holds its times")


class Row(NamedTuple):
    """An event in the summary."""

    event: str
    catalog_id: str
    time: str
    status: str
    files: int
    traces: int
    measured: int
    picks: int
    reason: str


class Merged(NamedTuple):
    """The summary, and the remarks, each with its event's name or with ""."""

    rows: list[Row]
    remarks: list[tuple[str, Remark]]

    def tally(self) -> str:
        """Say in a line how the events ended."""
        counts = Counter(row.status for row in self.rows)
        ended = ", ".join(f"{count:,} {status}" for status, count in sorted(counts.items()))
        return f"{sum(row.picks for row in self.rows):,} picks; events: {ended}"


def describe(remark: Remark) -> str:
    """Return a remark's reason, with its trace."""
    named = remark.id and remark.id not in remark.reason
    return f"{remark.id}: {remark.reason}" if named else remark.reason


def _verdict(result: Receipt, picks: int) -> tuple[str, str]:
    if result.errors:
        return "partial" if picks else "failed", describe(result.errors[0])
    if picks:
        return "measured", ""
    first = next((describe(r) for r in result.remarks if r.kind == REJECTED), "")
    return "no data" if _NO_DATA in result.remarks else "rejected", first


def _csv(names: Sequence[str], rows: Sequence[Iterable[str | int]]) -> bytes:
    """CSV, unlike our tab-separated tables, keeps the blanks of a sentence."""
    rendered = (render(dict(zip(names, row, strict=True)), "csv").body for row in rows)
    return "".join([",".join(names), "\n", *rendered]).encode(errors="replace")


def _tidy(root: Path, wanted: set[str]) -> None:
    """Remove the events that have left the plan, and what a killed merge left."""
    for work in (root / "work" / "events").glob("*"):
        if work.name not in wanted and EVENT_NAME.fullmatch(work.name):
            EventFiles(root, work.name).remove()
    for pattern in (".group.*.part", ".summary.*.part", ".reasons.*.part", "work/.*.part"):
        for left in root.glob(pattern):
            left.unlink(missing_ok=True)


def _draw(root: Path, kind: str | None) -> None:
    """Draw the merged table, if that or the figure has changed."""
    table, receipt = root / "group.tsv", root / "work" / "figure.json"
    figure = root / f"group.{kind}" if kind and table.stat().st_size else None
    for other in (root / f"group.{ending}" for ending in ("png", "pdf", "svg")):
        if other != figure:
            other.unlink(missing_ok=True)
    key = digest([kind, file_digest(table)])
    if figure is None or (figure.exists() and load(receipt) == [key, file_digest(figure)]):
        return
    from surfwave.formats.files import open_source
    from surfwave.formats.tables import read_tables
    from surfwave.plots.picks import picks_figure
    from surfwave.plots.style import encode_figure

    with open_source(table) as source:
        (picks,) = read_tables(source)
    columns = map(picks.numbers, ("mode", "period_s", "group_kms", "dist_km"))
    update(figure, encode_figure(lambda: picks_figure(picks.text("wave"), *columns), str(kind)))
    save(receipt, [key, file_digest(figure)])


def merge(root: Path) -> Merged:
    """Write the merged table, the summary, the reasons and the figure of all picks.

    Only results of the present plan are taken, so the table never mixes settings.
    """
    if (plan := load(root / "work" / "plan.json")) is None:
        raise SurfwaveError(f"{root} has no plan; run sw-catalog plan")
    merged = Merged([], [("", Remark(*remark)) for remark in plan["remarks"]])
    header, bodies = b"", []
    for name, catalog_id, time, files, key in plan["events"]:
        own = EventFiles(root, name)
        result = own.measurement(key) if key else Receipt("", "", [_NO_DATA])
        if result is None:
            own.remove_measurement()
            result = Receipt("", "", [_UNFINISHED])
        lines = own.table.read_bytes().splitlines(keepends=True) if result.output else []
        picks = [line for line in lines if not line.startswith(b"#")]
        if picks:
            header = next(line for line in lines if b"\t" in line)
            bodies.append(b"".join(picks))
        status, reason = _verdict(result, len(picks))
        counts = files, result.traces, len({line.split(b"\t")[0] for line in picks}), len(picks)
        merged.rows.append(Row(name, catalog_id, time, status, *counts, reason))
        merged.remarks.extend((name, remark) for remark in result.remarks)
    _tidy(root, {name for name, *_, key in plan["events"] if key})
    update(root / "group.tsv", header + b"".join(bodies))
    update(root / "summary.csv", _csv(Row._fields, merged.rows))
    reasons = [(name, *remark) for name, remark in merged.remarks]
    update(root / "reasons.csv", _csv(("event", *Remark._fields), reasons))
    _draw(root, plan["figures"])
    return merged
