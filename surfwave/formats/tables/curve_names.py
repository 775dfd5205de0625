"""What the names of a curve's columns mean."""

import re
from typing import NamedTuple

from surfwave.formats import headings
from surfwave.formats.headings import Name

_WORDS = headings.vocabulary(
    {
        "period": "period periods per t",
        "frequency": "frequency frequencies freq frq f",
        "wavelength": "wavelength wavelengths lambda wl",
        "length": "length",
        "velocity": "velocity velocities vel velo veloc speed v",
        "slowness": "slowness slow slo",
        "phase": "phase ph phs",
        "group": "group gr grp",
        "phase velocity": "c pv cph vph vphase phv",
        "group velocity": "u gv vg vgr vgroup grv",
        "phase velocity R": "vr cr",
        "phase velocity L": "vl cl",
        "group velocity R": "ur",
        "group velocity L": "ul",
        "gamma": "gamma attenuation",
        "ellipticity": "ellipticity hv hvsr",
        "R": "rayleigh rayl ray r",
        "L": "love lov l",
        "wave": "wave waves polarization polarisation",
        "type": "type",
        "kind": "kind",
        "mode": "mode modes overtone branch",
        "mode R": "rmode",
        "mode L": "lmode",
        "mode n0": "fundamental",
        **{f"n{number}": str(number) for number in range(10)},
        "error": "error errors err sigma sig std stdev stddev sd dev deviation uncertainty unc se",
        "error phase": "dc",
        "error group": "du",
        "error velocity": "dv",
        "error relative": "cov",
        "relative": "relative rel fractional",
        "error factor": "factor logstd",
        "factor": "log lognormal",
        "error variance": "variance var",
        "low": "low lower min minimum",
        "high": "up upper high max maximum",
        "weight": "weight weights",
        "id": "id file pair station site name path record",
        "": "mean average avg observed obs measured experimental picked standard absolute abs "
        "number no num index bound limit dispersion surface coefficient",
    }
)
_NUMBERS = {f"n{number}": number for number in range(10)}
_QUALIFIERS = {"phase", "group", "R", "L", "wave", "mode", *_NUMBERS}
_MEASURES = {"velocity", "slowness"}

# Tags -> a column that says where a velocity belongs, and the quantity of its unit.
_SIMPLE = headings.roles(
    ("period", "time", "period, wave period"),
    ("frequency", "frequency", "frequency, wave frequency"),
    ("wavelength", "length", "wavelength, wave length"),
    ("wave", "", "wave, wave type"),
    ("kind", "", "kind, velocity type, velocity kind"),
    ("type", "", "type"),
    ("mode", "", "mode, mode R, mode L"),
    ("id", "", "id"),
    ("gamma", "attenuation", "gamma"),
    ("gamma error", "attenuation", "gamma error"),
    ("ellipticity", "", "ellipticity, ellipticity R, ellipticity R wave"),
    ("ellipticity error", "", "ellipticity error"),
)
ABSCISSAS = ("period", "frequency", "wavelength")


class CurveColumn(NamedTuple):
    """A column's role, and the kind, wave and mode that its name states; "" for none.

    The role is one of ABSCISSAS; "velocity" or "slowness"; "error", "relative", "factor",
    "variance", "low" or "high" for a spread; a label, such as "wave"; or "" if not understood.
    """

    role: str
    name: Name
    kind: str = ""
    wave: str = ""
    mode: str = ""


def _role(name: Name) -> str:
    tags, rest = name.tags, name.tags - _QUALIFIERS - _MEASURES
    if simple := _SIMPLE.get(tags):
        if name.fits(*filter(None, simple[1:])):
            return simple[0]
        if simple[0] != "mode":  # "Mode (m/s)" might be a velocity
            return ""
    if {"R", "L"} <= tags or {"phase", "group"} <= tags or len(tags & _NUMBERS.keys()) > 1:
        return ""
    if "mode" in tags and not tags & _NUMBERS.keys():
        return ""
    if rest and (tags & _NUMBERS.keys()) - {"n1"} and not tags & {"mode", "R", "L"}:
        return ""  # as in "2 sigma"
    if (
        rest - {"relative"} == {"error"}
        and name.fits("fraction")
        and (name.unit or "relative" in rest)
    ):
        return "relative"
    if not name.fits("speed", "slowness"):
        return ""
    if rest:
        spreads = {"error": "error", "error factor": "factor", "error variance": "variance"}
        return (spreads | {"low": "low", "high": "high"}).get(" ".join(sorted(rest)), "")
    if "slowness" in tags or name.factor("slowness"):
        return "" if name.factor("speed") else "slowness"
    return "velocity" if tags & {"velocity", "phase", "group"} or (name.unit and tags) else ""


def curve_column(text: str) -> CurveColumn:
    """Read one name."""
    name = headings.read_name(re.sub(r"(?i)\bh ?/ ?v(?![a-z])( ratio)?", "HV", text), _WORDS)
    numbers = [str(_NUMBERS[tag]) for tag in name.tags & _NUMBERS.keys()]
    numbered = bool(name.tags & {"mode", "R", "L"}) or "error" not in name.tags
    return CurveColumn(
        _role(name),
        name,
        next((kind for kind in ("phase", "group") if kind in name.tags), ""),
        next((wave for wave in "RL" if wave in name.tags), ""),
        numbers[0] if numbers and numbered else "",
    )
