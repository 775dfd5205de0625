"""Observations from tables of measurements and SURF96 lines."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from surfwave.arrays import BoolArray, IntArray, Wave
from surfwave.curve import COLUMN_OF, TRAPPED, Kind
from surfwave.errors import MalformedInput, warn
from surfwave.formats.curves import hints_of, modes_of, require_kind, waves_of
from surfwave.formats.files import PathLike, open_source
from surfwave.formats.tables import Table, read_tables
from surfwave.formats.tables.surf96 import error_column
from surfwave.formats.tables.table import CurveHints
from surfwave.inverse.observations import Observations, Quantity, first_fault, joined

KINDS: tuple[Kind, ...] = ("phase", "group")
QUANTITIES: tuple[Quantity, ...] = ("phase", "group", "ellipticity")


class Selection(NamedTuple):
    """The velocities wanted. A single wave type is also that of rows which do not state theirs."""

    waves: Collection[Wave] = ("R", "L")
    modes: Collection[int] | None = None
    kinds: Sequence[str] = ()
    """Of `QUANTITIES`. By default the velocities, or the H/V ratios of a table that has none."""
    doubtful: bool = False
    columns: Sequence[tuple[str, ...]] = ()
    """Names in place of the inputs' headings: one set for all, or one for each."""

    def hints(self, index: int = 0) -> CurveHints:
        """Return what the selection says of an input: its only wave, kind and mode, if one."""
        kinds = [kind for kind in KINDS if kind in self.kinds]
        wave, kind, mode = (
            next(iter(own)) if len(own) == 1 else None
            for own in (self.waves, kinds, self.modes or ())
        )
        names = self.columns[min(index, len(self.columns) - 1)] if self.columns else ()
        return CurveHints._make((wave, kind, mode, () if names == ("-",) else names))


EVERYTHING = Selection()


class ObservedRows(NamedTuple):
    """Observations, and for each table the rows that they came from, in the same order."""

    data: Observations
    origins: list[tuple[Table, IntArray]]


def _record_names(table: Table) -> list[str]:
    """Rows are of one record if they share these cells. Distance tells unnamed events apart."""
    columns = [table.text(name) for name in ("model", "event", "id") if name in table]
    if not columns:
        return [""] * len(table)
    return list(map(" ".join, zip(*columns, table.text("dist_km", ""), strict=True)))


def _all_entries(table: Table, kind: Quantity, wave: Wave) -> Observations:
    if kind == "ellipticity":
        values, error = abs(table.numbers(kind, np.nan)), table.numbers("ellipticity_err", np.nan)
    else:
        values, errors = (
            table.numbers(COLUMN_OF[kind], np.nan),
            error_column(table.names, COLUMN_OF[kind]),
        )
        error = table.numbers(errors) if errors else np.full(len(table), np.nan)
    return Observations(
        np.array([own or wave for own in waves_of(table)]),
        np.array(modes_of(table)),
        np.full(len(table), kind),
        table.numbers("period_s"),
        values,
        error,
        table.numbers("dist_km", np.nan),
        np.array(_record_names(table)),
        (table.numbers("apparent", 0) > 0) & (kind == "phase"),
        np.array(table.text("sheet", TRAPPED)) != TRAPPED,
        *(np.array([cell.strip("-") for cell in table.text(name, "")]) for name in ("event", "id")),
    )


def _usable(
    table: Table, entries: list[Observations], doubtful: bool, left_out: Counter[str]
) -> BoolArray:
    """Return which rows can be compared with a model, and count the others."""
    reasons = {
        "with no phase or group velocity": np.isnan([e.velocity for e in entries]).all(axis=0),
        "with no mode assigned": entries[0].mode < 0,
        "marked doubtful (see --keep-doubtful)": (table.numbers("doubtful", 0) > 0)
        & ~entries[0].apparent
        & (not doubtful),
    }
    usable = np.ones(len(table), bool)
    for reason, applies in reasons.items():
        left_out[reason] += int(np.count_nonzero(usable & applies))
        usable &= ~applies
    return usable


def _read(table: Table, wanted: Selection, left_out: Counter[str]) -> tuple[Observations, IntArray]:
    require_kind(table)
    default: Wave = "R" if "R" in wanted.waves else "L"
    has_velocities = any(COLUMN_OF[kind] in table for kind in KINDS)
    kinds = wanted.kinds or (KINDS if has_velocities else QUANTITIES)
    read = QUANTITIES if "ellipticity" in kinds else QUANTITIES[:2]
    entries = [_all_entries(table, kind, default) for kind in read]
    usable = _usable(table, entries, wanted.doubtful, left_out)
    data, rows = joined(entries), np.tile(np.arange(len(table)), len(read))
    keep = usable[rows] & ~np.isnan(data.velocity)
    keep &= np.isin(data.wave, list(wanted.waves)) & np.isin(data.kind, kinds)
    keep &= ~(data.leaking & data.elliptical)
    if wanted.modes is not None:
        keep &= np.isin(data.mode, list(wanted.modes))
    if "depth_km" in table and ("amp_factor" in table or "layer" in table):
        depth = table.numbers("depth_km")  # such tables repeat each velocity at every depth
        keep &= (depth == depth[0])[rows]
    chosen = np.flatnonzero(keep)[np.argsort(rows[keep], kind="stable")]
    data, rows = data.subset(chosen), rows[chosen]
    if fault := first_fault(data):
        raise table.fault(int(rows[fault[0]]), fault[1])
    if len(data) and len(wanted.waves) > 1 and None in waves_of(table):
        warn(f"{table.source}: rows with no wave type are taken as Rayleigh; --wave says which")
    return data, rows


def observations_of(tables: Iterable[Table], wanted: Selection = EVERYTHING) -> ObservedRows:
    """Return the measurements in tables, with a warning of rows that hold none."""
    filled = [table for table in tables if len(table)]
    if not filled:
        raise MalformedInput("the table has no rows: nothing was measured")
    left_out: Counter[str] = Counter()
    parts = [_read(table, wanted, left_out) for table in filled]
    data = joined(part for part, _ in parts)
    reasons = ", ".join(
        f"{count} row{'s' * (count > 1)} {reason}" for reason, count in left_out.items() if count
    )
    if not len(data):
        if left_out.total() < sum(map(len, filled)):
            raise MalformedInput("no row is of the waves, modes and kind of velocity asked for")
        raise MalformedInput(f"no phase_kms or group_kms to use: the input has only {reasons}")
    if reasons:
        warn(f"left out {reasons}")
    return ObservedRows(
        data, [(table, rows) for table, (_, rows) in zip(filled, parts, strict=True)]
    )


def read_observations(
    path: PathLike,
    *,
    wave: Wave | None = None,
    kind: Kind | None = None,
    columns: str | Sequence[str] = (),
    ellipticity: bool = False,
) -> Observations:
    """Read measured velocities row by row, for `invert`, `predict` or `mean_curves`.

    Parameters
    ----------
    path, wave, kind, columns
        As for `read_curves`.
    ellipticity
        Also read H/V ratios. They are always read from a table that has no velocities.

    Returns
    -------
    Observations
        The rows that are not doubtful, in s and km/s.
    """
    wanted = Selection(kinds=QUANTITIES if ellipticity else ())
    with open_source(path) as source:
        return observations_of(read_tables(source, hints_of(wave, kind, columns)), wanted).data
