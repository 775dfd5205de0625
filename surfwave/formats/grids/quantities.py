"""From the quantities that a 3-D model gives, under their usual names, to those of a `Model`."""

import re
from collections.abc import Mapping

import numpy as np

from surfwave.arrays import FloatArray
from surfwave.earth.materials import signed_root
from surfwave.earth.relations import RELATIONS, vp_and_density
from surfwave.errors import MalformedInput, SurfwaveError, warn
from surfwave.units import FASTEST_KMS

_ALIASES = {"rho": "density", "dens": "density", "qmu": "qs", "beta": "vs", "alpha": "vp"}
_SPEEDS = ("vs", "vsv", "vsh", "vp", "vpv", "vph", "vpf")
_KEPT = ("density", "qp", "qs", "etap", "etas", "frefp", "frefs")


def quantity_of(name: str) -> str | None:
    """Return which quantity a variable or a column such as "Vs_kms" holds, if one that is used."""
    stem = re.sub(r"_(k?m_?p?s|k?g_?c?m3|gcc)$", "", name.lower())
    stem = _ALIASES.get(stem, stem)
    return stem if stem in (*_SPEEDS, *_KEPT, "eta", "xi") else None


def _typical(values: FloatArray) -> float:
    known = values[np.isfinite(values) & (values != 0)]
    return float(np.median(known)) if known.size else np.nan


def model_values(
    given: Mapping[str, FloatArray], relation: str | None, name: str
) -> dict[str, FloatArray]:
    """Return the values of a `GridModel`. Units of m/s and kg/m3 show by the size of the values."""
    if relation not in (None, *RELATIONS):
        raise SurfwaveError(f"relation must be one of {', '.join(RELATIONS)}, not {relation!r}")
    own = dict(given)
    for key in {*_SPEEDS, "density"} & set(own):
        own[key] = own[key] / 1000 if _typical(own[key]) > FASTEST_KMS else own[key]
    if "vs" in own and "vsv" not in own:
        # Beside xi or Vsh, Vs is the Voigt average: 3 Vs^2 = 2 Vsv^2 + Vsh^2.
        own["vsv"] = own["vs"] * np.sqrt(3 / (2 + own["xi"])) if "xi" in own else own["vs"]
        if "vsh" in own and "xi" not in own:
            own["vsv"] = np.sqrt((3 * own["vs"] ** 2 - own["vsh"] ** 2) / 2)
    if "vsv" not in own:
        raise MalformedInput(
            "it has no vs or vsv; perturbations such as dvs need their reference added"
        )
    vs = own["vsv"]
    if np.isnan(_typical(vs)):
        raise MalformedInput("every Vs is missing or zero")
    if (vs < 0).any():
        raise MalformedInput(
            f"a Vs of {np.nanmin(vs):g} is a perturbation or a fill value; "
            "give speeds, and nan for none"
        )
    values = {key: own[key] for key in _KEPT if key in own}
    values["vs"] = vs
    if vertical := next((key for key in ("vpv", "vp", "vph") if key in own), None):
        values["vp"] = own[vertical]
    if lacking := [key for key in ("vp", "density") if key not in values]:
        if relation is None:
            warn(
                f"{name} has no {' or '.join(lacking)}, so Brocher's relation is used; "
                "see --relation"
            )
        values = (
            dict(zip(("vp", "density"), vp_and_density(vs, relation or "brocher"), strict=True))
            | values
        )
    for key in {"qp", "qs"} & set(values):
        values[key] = np.where(values[key] > 0, values[key], np.inf)
    if "qs" in values and "qp" not in values:  # no loss in compression
        with np.errstate(divide="ignore"):
            values["qp"] = 0.75 * values["qs"] * (values["vp"] / vs) ** 2
    if {"vsh", "xi", "vph", "eta"} & set(own):
        vph = own.get("vph", values["vp"])
        vpf = own.get("vpf", signed_root(own.get("eta", 1) * (vph**2 - 2 * vs**2)))
        values |= {"vph": vph, "vsh": own.get("vsh", vs * np.sqrt(own.get("xi", 1))), "vpf": vpf}
    return values
