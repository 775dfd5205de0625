"""Read a reference from whichever kind of file holds it."""

from surfwave.formats.curves import curves_of
from surfwave.formats.files import open_source
from surfwave.formats.models import model_path, only_model
from surfwave.formats.tables import is_table, read_tables
from surfwave.formats.tables.table import CurveHints
from surfwave.measure.reference import Reference


def read_reference(name: str, hints: CurveHints | None = None) -> Reference:
    """Read a table of curves, a SURF96 file, a model file or a bundled model."""
    with open_source(model_path(name)) as source:
        hints = hints or CurveHints()
        if hints.columns or is_table(source.head):
            return Reference(curves_of(read_tables(source, hints)), name)
        return Reference(only_model(source), name)
