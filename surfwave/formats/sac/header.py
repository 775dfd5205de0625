"""The layout of a SAC header, and its translation to and from a dictionary."""

import struct
from collections.abc import Mapping, Sequence

import numpy as np

from surfwave.errors import MalformedInput
from surfwave.formats.text import one_line
from surfwave.trace import HeaderValue


def _numbered(stem: str, count: int = 10, first: int = 0) -> list[str]:
    return [f"{stem}{number}" for number in range(first, first + count)]


FLOATS = (
    *["delta", "depmin", "depmax", "scale", "odelta", "b", "e", "o", "a", "internal0"],
    *_numbered("t"),
    "f",
    *_numbered("resp"),
    *["stla", "stlo", "stel", "stdp", "evla", "evlo", "evel", "evdp", "mag"],
    *_numbered("user"),
    *["dist", "az", "baz", "gcarc", "sb", "sdelta", "depmen", "cmpaz", "cmpinc"],
    *["xminimum", "xmaximum", "yminimum", "ymaximum"],
    *_numbered("unused", 7, 6),
)
INTEGERS = (
    *["nzyear", "nzjday", "nzhour", "nzmin", "nzsec", "nzmsec", "nvhdr", "norid", "nevid", "npts"],
    *["nsnpts", "nwfid", "nxsize", "nysize", "unused13", "iftype", "idep", "iztype", "unused14"],
    *["iinst", "istreg", "ievreg", "ievtyp", "iqual", "isynth", "imagtyp", "imagsrc", "ibody"],
    *_numbered("unused", 7, 16),
    *["leven", "lpspol", "lovrok", "lcalda", "unused23"],
)
STRINGS = {
    "kstnm": 8,
    "kevnm": 16,
    **dict.fromkeys(["khole", "ko", "ka", *_numbered("kt"), "kf", *_numbered("kuser", 3)], 8),
    **dict.fromkeys(["kcmpnm", "knetwk", "kdatrd", "kinst"], 8),
}
# Version 7 repeats these after the samples, in double precision.
FOOTER = (
    "delta",
    "b",
    "e",
    "o",
    "a",
    *_numbered("t"),
    "f",
    "evlo",
    "evla",
    "stlo",
    "stla",
    "sb",
    "sdelta",
)

HEADER_BYTES = 632
UNSET = -12345
_LAYOUT = f"{len(FLOATS)}f{len(INTEGERS)}i" + "".join(f"{size}s" for size in STRINGS.values())


def byte_order(head: bytes) -> str | None:
    """Return "<" or ">" if the bytes open a binary SAC header, judging by its version."""
    for order in "<>":
        if len(head) >= 308 and struct.unpack_from(f"{order}i", head, 304)[0] in (6, 7):
            return order
    return None


def collect(
    floats: Sequence[float], integers: Sequence[int], strings: Sequence[bytes]
) -> dict[str, HeaderValue]:
    """Name the values that are set.

    A float becomes the shortest decimal that has the same single-precision bits, so that a DELTA
    of 0.025 is 0.025 and is written back unchanged.
    """
    header: dict[str, HeaderValue] = {
        name: float(str(np.float32(value)))
        for name, value in zip(FLOATS, floats, strict=True)
        if value != UNSET
    }
    header |= {
        name: value for name, value in zip(INTEGERS, integers, strict=True) if value != UNSET
    }
    for name, raw in zip(STRINGS, strings, strict=True):
        text = raw.partition(b"\0")[0].decode("latin-1").strip(" ")
        if text and not text.startswith(str(UNSET)):
            header[name] = text
    return header


def unpack(raw: bytes, order: str) -> dict[str, HeaderValue]:
    """Decode the 632 bytes of a binary header."""
    values = struct.unpack(order + _LAYOUT, raw)
    numbers = len(FLOATS) + len(INTEGERS)
    return collect(values[: len(FLOATS)], values[len(FLOATS) : numbers], values[numbers:])


def pack(header: Mapping[str, HeaderValue]) -> bytes:
    """Encode a header, little-endian. Text that is too long is cut."""
    strings = [
        str(header.get(name, UNSET)).encode("latin-1", "replace").ljust(size)
        for name, size in STRINGS.items()
    ]
    try:
        floats = [float(header.get(name, UNSET)) for name in FLOATS]
        integers = [int(header.get(name, UNSET)) for name in INTEGERS]
        return struct.pack("<" + _LAYOUT, *floats, *integers, *strings)
    except (OverflowError, struct.error):
        raise MalformedInput("a sample or a header is too large for SAC") from None


def parse_value(name: str, text: str) -> HeaderValue:
    """Convert text to the type of a header."""
    if name in STRINGS:
        if len(text) > STRINGS[name]:
            raise MalformedInput(f"{name.upper()} holds at most {STRINGS[name]} characters")
        if not all(ord(character) < 256 for character in text):
            raise MalformedInput(f"{name.upper()} holds only Latin-1 characters")
        return one_line(text)
    if name not in FLOATS and name not in INTEGERS:
        raise MalformedInput(f"{name!r} is not a SAC header")
    try:
        value = float(text) if name in FLOATS else int(text)
        if not abs(value) < (3e38 if name in FLOATS else 2**31):
            raise ValueError
        return value
    except ValueError:
        kind = "a finite number" if name in FLOATS else "a whole number"
        raise MalformedInput(f"{name.upper()} needs {kind}, not {text!r}") from None
