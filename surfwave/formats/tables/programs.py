"""The curves that Geopsy, Dinver and CPS's sacmft96 write."""

import io
import re
import tarfile
from collections.abc import Iterable, Iterator
from xml.etree import ElementTree

from surfwave.errors import MalformedInput, warn
from surfwave.formats.files import InputFile
from surfwave.formats.tables.geopsy import geopsy_tables
from surfwave.formats.tables.lines import is_comment
from surfwave.formats.tables.table import CurveHints, Table
from surfwave.formats.text import encoding_of, numbered_lines

_MFT96 = (
    "id",
    "wave",
    "mode",
    "period_s",
    "group_kms",
    "err_kms",
    "dist_km",
    "az_deg",
    "amplitude",
    "evla",
    "evlo",
    "stla",
    "stlo",
)
_DINVER = ("wave", "kind", "mode", "id", "frequency (Hz)", "slowness (s/m)", "error")
_LARGEST_TARGET = 1 << 27  # bytes


def _mft96_table(source: str, lines: Iterable[tuple[int, str]], hints: CurveHints) -> Table:
    """Keep the peaks that were given a mode, and of the others the largest at each period."""
    table, lesser = Table(source, list(_MFT96)), 0
    for number, line in lines:
        if is_comment(line):
            continue
        # From 10,000 km on, the distance touches the error before it.
        numbers, _, comment = re.sub(r"(\.\d{5})(?=\d{5}\.)", r"\1 ", line).partition("COMMENT:")
        fields = numbers.split()
        if len(fields) < 16 or fields[0] != "MFT96" or fields[2:4] == ["U", "T"]:
            raise MalformedInput(f"{source}: line {number}: not an MFT96 line of sacmft96")
        if fields[3] == "-1" and fields[15] != "1":
            lesser += 1
            continue
        station, component, *_ = [*comment.split(), "", ""]
        mode = str(hints.mode) if fields[3] == "-1" and hints.mode is not None else fields[3]
        table.rows.append([f".{station}..{component}", fields[1], mode, *fields[4:14]])
        table.lines.append(number)
    if lesser:
        warn(f"{source}: of the peaks with no mode, only the largest at each period is read")
    return table


def _dinver_xml(source: InputFile) -> ElementTree.Element:
    try:
        with tarfile.open(fileobj=io.BytesIO(source.stream.read(_LARGEST_TARGET))) as archive:
            data = (archive.extractfile("contents.xml") or io.BytesIO()).read()
        text = data.decode(encoding_of(data[:2048]) or "utf-8", "replace")
        return ElementTree.fromstring(re.sub(r"^[\s\ufeff]*<\?xml[^>]*>", "", text))
    except (tarfile.TarError, ElementTree.ParseError) as error:
        raise MalformedInput(f"{source.name}: a damaged Dinver target: {error}") from None


def _dinver_rows(curve: ElementTree.Element, name: str) -> Iterator[list[str]]:
    modes = curve.findall("Mode")
    if len(modes) != 1:
        warn(f"curve {name} of the target may be any of {len(modes)} modes, and is left out")
        return
    wave = modes[0].findtext("polarization") or modes[0].findtext("polarisation") or "A"
    labels = [wave, modes[0].findtext("slowness", ""), modes[0].findtext("index", "0"), name]
    for point in curve:
        if point.find("x") is not None and point.findtext("valid") != "false":
            yield labels + [point.findtext(tag, "").strip() for tag in ("x", "mean", "stddev")]


def _dinver_tables(source: InputFile) -> list[Table]:
    """Read the enabled dispersion curves of a .target file. Points stand in for line numbers."""
    curves = [
        curve
        for target in _dinver_xml(source).iter()
        if target.get("type") == "dispersion"
        for curve in target.findall("ModalCurve")
        if curve.findtext("enabled") != "false"
    ]
    names, tables = [name.split()[0] for name in _DINVER], []
    for number, curve in enumerate(curves, 1):
        if rows := list(_dinver_rows(curve, str(number))):
            tables.append(
                Table(source.name, names, rows, [*range(1, len(rows) + 1)], False, _DINVER)
            )
    if not tables:
        raise MalformedInput(f"{source.name}: the Dinver target holds no dispersion curve")
    return tables


def program_tables(source: InputFile, hints: CurveHints) -> list[Table]:
    """Read a file of whichever of these programs wrote it."""
    if source.head.startswith(b"contents.xml\0"):
        return _dinver_tables(source)
    lines = numbered_lines(source, "a table")
    if re.search(rb"(?m)^ *MFT96 ", source.head):
        return [_mft96_table(source.name, lines, hints)]
    return geopsy_tables(source.name, lines, hints)
