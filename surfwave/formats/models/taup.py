"""TauP's .nd and .tvel models: `depth vp vs density [qp qs]` at nodes, linear in between."""

import numpy as np

from surfwave.arrays import FloatArray
from surfwave.earth.model import Model
from surfwave.errors import MalformedInput, UnphysicalModel
from surfwave.formats.models.layer_rows import Line, is_row, row_numbers
from surfwave.formats.text import numeric_fields
from surfwave.limits import MAX_LAYERS, require_within

SUFFIXES = (".nd", ".tvel")

# The thickest layer, in km, that stands for part of a gradient.
DEFAULT_STEP = 25.0


def _nodes(lines: list[Line]) -> tuple[FloatArray, list[int]]:
    """Pass over the title of a .tvel file and the one-word names of discontinuities."""
    lines = [(number, line.partition("//")[0]) for number, line in lines]
    start = next((i for i, (_, line) in enumerate(lines) if is_row(line)), len(lines))
    rows = [row for row in lines[start:] if is_row(row[1]) or len(numeric_fields(row[1])) > 1]
    if len(rows) < 2:
        raise MalformedInput("a TauP model needs at least two rows of `depth vp vs density`")
    nodes = [row_numbers(row, (4, 6), "depth vp vs density [qp qs]") for row in rows]
    return np.array([[*node, 0, 0][:6] for node in nodes]), [number for number, _ in rows]


def parse_taup(name: str, lines: list[Line], step: float = DEFAULT_STEP) -> Model:
    """Return a spherical model, each gradient cut into layers of at most ``step`` km.

    The deepest layer becomes the half-space.
    """
    nodes, numbers = _nodes(lines)
    spans = np.diff(nodes[:, 0])
    ordered = np.append(nodes[0, 0] == 0, (spans >= 0) & np.isfinite(spans))
    if not ordered.all() or not spans.any():
        raise MalformedInput(f"line {numbers[ordered.argmin()]}: depths must rise from 0")
    uniform = (nodes[1:, 1:] == nodes[:-1, 1:]).all(axis=1)
    pieces = np.where(uniform, spans > 0, np.ceil(spans / step))
    require_within(pieces.sum(), MAX_LAYERS, "layers")
    upper = np.arange(len(spans)).repeat(pieces.astype(int))
    middle = (np.arange(len(upper)) - np.searchsorted(upper, upper) + 0.5) / pieces[upper]
    _, *values = (nodes[upper] + middle[:, None] * (nodes[upper + 1] - nodes[upper])).T
    vp, vs, density, qp, qs = values
    try:
        thickness = spans[upper] / pieces[upper]
        return Model(thickness, vp, vs, density, qp, qs, spherical=True, name=name)
    except UnphysicalModel as error:
        raise UnphysicalModel(f"line {numbers[upper[error.layer or 0]]}: {error.reason}") from None
