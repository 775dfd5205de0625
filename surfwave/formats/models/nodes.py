"""Layers from values at nodes, between which they vary linearly."""

import numpy as np

from surfwave.arrays import FloatArray, IntArray
from surfwave.errors import MalformedInput
from surfwave.formats.models.layer_rows import Line
from surfwave.limits import MAX_LAYERS, require_within

# The thickest layer, in km, that stands for part of a gradient.
DEFAULT_STEP = 25.0


def layers_between(
    depth: FloatArray, values: FloatArray, rows: list[Line], step: float
) -> tuple[FloatArray, FloatArray, IntArray]:
    """Cut the spans between depths in km into layers of at most ``step`` km, unless uniform.

    ``values`` has a row for each node. Returns each layer's thickness, the values at its middle,
    and the node above it. A last node at the depth of the one before is the half-space.
    """
    spans = np.diff(depth)
    ordered = np.append(depth[0] == 0, (spans >= 0) & np.isfinite(spans))
    if not ordered.all() or not spans.any():
        raise MalformedInput(f"line {rows[ordered.argmin()][0]}: depths must rise from 0")
    uniform = (values[1:] == values[:-1]).all(axis=1)
    pieces = np.where(uniform, spans > 0, np.ceil(spans / step))
    require_within(pieces.sum(), MAX_LAYERS, "layers")
    upper = np.arange(len(spans)).repeat(pieces.astype(int))
    middle = (np.arange(len(upper)) - np.searchsorted(upper, upper) + 0.5) / pieces[upper]
    layers = values[upper] + middle[:, None] * (values[upper + 1] - values[upper])
    thickness = spans[upper] / pieces[upper]
    if spans[-1] == 0 and not uniform[-1]:
        return (
            np.append(thickness, 0),
            np.vstack([layers, values[-1]]),
            np.append(upper, len(spans)),
        )
    return thickness, layers, upper
