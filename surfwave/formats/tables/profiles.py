"""Read the tables whose rows run down a model: eigenfunctions and kernels."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from surfwave.arrays import IntArray
from surfwave.formats.tables import Table


def depth_runs(table: Table) -> Iterator[tuple[str, IntArray]]:
    """Yield a label for each mode and period, and its rows by rising depth."""
    names = table.text("model", "")
    several = len(set(names)) > 1
    keys = zip(
        names, table.text("wave"), table.text("mode"), table.numbers("period_s"), strict=True
    )
    members = defaultdict(list)
    for row, (name, wave, mode, period) in enumerate(keys):
        members[f"{name if several else ''} {wave}{mode}, {period:.4g} s".strip()].append(row)
    depth = table.numbers("depth_km")
    for label, rows in members.items():
        yield label, np.array(rows)[np.argsort(depth[rows], kind="stable")]
