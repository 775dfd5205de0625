"""The other catalogs that ObsPy reads, such as Nordic, NonLinLoc and IMS bulletins, as QuakeML."""

import io

from surfwave.formats.files import InputFile
from surfwave.formats.obspy_bridge import as_file, decoding, plugin, recognise

# ZMAP is last, since it is any ten columns of numbers.
_FORMATS = (
    "SCML",
    "NLLOC_HYP",
    "NORDIC",
    "IMS10BULLETIN",
    "GSE2",
    "MCHEDR",
    "FNETMT",
    "SCARDEC",
    "HYPODDPHA",
    "EVT",
    "ZMAP",
)


def as_quakeml(name: str, data: bytes) -> InputFile | None:
    """Return a catalog in QuakeML, or None if ObsPy does not know its format."""
    if (kind := recognise(data, "event", _FORMATS)) is None:
        return None
    converted = io.BytesIO()
    with decoding(kind), as_file(data, kind, by_name=True) as file:
        plugin("event", kind, "readFormat")(file).write(converted, format="QUAKEML")
    text = converted.getvalue()
    return InputFile(name, text[:2048], io.BufferedReader(io.BytesIO(text)))
