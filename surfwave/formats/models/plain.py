"""One model as plain rows: `thickness vp vs density [qp qs]`, or as a caption orders them."""

import re

import numpy as np

from surfwave.earth.model import Model
from surfwave.errors import MalformedInput, warn
from surfwave.formats.models.layer_rows import (
    LayerConventions,
    Line,
    build_model,
    format_row,
    is_row,
    padded,
    quality_column,
    row_numbers,
)

_COLUMNS = ("thickness", "vp", "vs", "density", "qp", "qs")
_ALIASES = {"h": "thickness", "thk": "thickness", "thick": "thickness", "rho": "density"}
_UNITS = re.compile(r"\(.*?\)|\[.*?\]|_\w+")


def _named_columns(caption: Line, size: int) -> list[int] | None:
    """Return the place among the usual columns of each of ``size``, if a caption names them."""
    number, line = caption
    words = re.findall(r"[^\s,;#%!\"]+", _UNITS.sub("", line.lower()))
    names = [_ALIASES.get(word, word) for word in words]
    if len(names) != size or "vs" not in names:
        return None
    if "depth" in names:
        raise MalformedInput(f"line {number}: the layers must be given by thickness, not by depth")
    if set(names) in ({"thickness", "vs"}, set(_COLUMNS[:4]), set(_COLUMNS)):
        return [_COLUMNS.index(name) for name in names]
    usual = _COLUMNS if size > 2 else ("thickness", "vs")
    if any(name in _COLUMNS and name != own for name, own in zip(names, usual, strict=False)):
        raise MalformedInput(f"line {number}: the columns must be {' '.join(usual)}")
    return None


def parse_plain(name: str, lines: list[Line], reading: LayerConventions) -> Model:
    """Build a model from its numbered rows, which may follow a title and a caption."""
    start = next((i for i, (_, line) in enumerate(lines) if is_row(line)), None)
    if start is None:
        raise MalformedInput("no rows of `thickness vp vs density`, and no MODEL line")
    rows = lines[start:]
    sizes = (2, 4, 6) if reading.relation else (4, 6)
    layers = [row_numbers(row, sizes, "thickness vp vs density [qp qs]") for row in rows]
    size = len(layers[0])
    places = _named_columns(lines[start - 1], size) if start else None
    usual = [0, 2] if size == 2 else list(range(size))
    for (number, _), layer in zip(rows, layers, strict=True):
        # Only Q may be left off a row, and only if it comes last.
        if len(layer) != size and (min(len(layer), size) == 2 or (places or usual) != usual):
            raise MalformedInput(f"line {number}: {len(layer)} numbers, unlike the first row")
    if size == 2 or (places or usual) != usual:
        table = np.zeros((len(layers), len(_COLUMNS)))
        table[:, places or usual] = layers
        layers = table.tolist()
    return build_model(padded(layers), rows, reading, name=name)


def format_plain(model: Model) -> str:
    """Return the model as plain rows, with a warning if they cannot hold all of it."""
    standard_q = not (model.etap.any() or model.etas.any())
    standard_q &= bool((model.frefp == 1).all() and (model.frefs == 1).all())
    if model.spherical or model.anisotropic or model.datum or not standard_q:
        warn("plain rows drop sphericity, anisotropy, the datum and Q's frequency dependence")
    columns = [model.thickness, model.vp, model.vs, model.density]
    if model.attenuating:
        columns += [quality_column(model.qp), quality_column(model.qs)]
    names = _COLUMNS[: len(columns)]
    caption = "#" + " ".join(f"{name:>10}" for name in names)[1:] + "\n"
    return caption + "".join(map(format_row, np.array(columns).T.tolist()))
