"""The anisotropy of layers, and what a real material must satisfy.

A ``table`` has the rows of `Model.table`, for one model or for several side by side. ``horizontal``
has the rows vph, vsh and vpf, or is None for isotropy.
"""

from collections.abc import Iterator

import numpy as np

from surfwave.arrays import BoolArray, FloatArray, Numbers
from surfwave.errors import UnphysicalModel


def signed_root(square: FloatArray) -> FloatArray:
    """Return a root with the sign of its square: a negative F is held as a negative vpf."""
    return np.asarray(np.sign(square) * np.sqrt(abs(square)))


def horizontal_speeds(
    table: FloatArray, vph: Numbers | None, vsh: Numbers | None, vpf: Numbers | None
) -> FloatArray:
    """Return the rows vph, vsh and vpf, with their isotropic values where they are not given."""
    vp, vs = table[1:3]
    speeds = np.array([vp, vs, vs])
    for row, (name, values) in enumerate({"vph": vph, "vsh": vsh, "vpf": vpf}.items()):
        try:
            if values is not None:
                speeds[row] = values
        except ValueError:
            raise UnphysicalModel(
                f"{name} must be one number or {vs.shape[-1]}, as vs is"
            ) from None
    if vpf is None:
        speeds[2] = signed_root(speeds[0] ** 2 - 2 * vs**2)
    speeds[:, vs == 0] = np.outer([1, 0, 1], vp[vs == 0])
    speeds.setflags(write=False)
    return speeds


def make_anisotropic(materials: FloatArray, horizontal: FloatArray) -> None:
    """Replace the isotropic A, F and N of `Model.materials`."""
    density, (vph, vsh, vpf) = materials[..., 1], horizontal
    materials[..., 2] = density * vph**2
    materials[..., 4] = density * vpf * abs(vpf)
    materials[..., 6] = density * vsh**2


def conditions(
    table: FloatArray, horizontal: FloatArray | None, materials: FloatArray
) -> Iterator[tuple[BoolArray, str]]:
    """Yield what must hold in every layer, with the complaint if it does not."""
    thickness, vp, vs, density = table[:4]
    yield np.asarray(np.isfinite(materials).all(axis=-1)), "a value is NaN or infinite"
    yield thickness >= 0, "the thickness is negative"
    yield density > 0, "the density must be positive"
    yield vs >= 0, "Vs is negative"
    yield vp > 0, "Vp must be positive"
    if horizontal is None:
        # The bulk modulus must be positive.
        yield 3 * vp**2 > 4 * vs**2, "Vp must exceed 1.155 Vs; are the columns swapped?"
    else:
        a, c, f, _, n = np.moveaxis(materials, -1, 0)[2:]
        stable = (horizontal[0] > 0) & (horizontal[1] > 0) & ((a - n) * c > f * f)
        yield stable | (vs == 0), "the anisotropic moduli are unstable: (A - N) C must exceed F^2"
    yield (table[4] > 0) & (table[5] > 0), "Q is negative or NaN"
    if not (table[4:6] == np.inf).all():
        elastic = ~is_lossy(table)[..., None]
        exponent = (abs(table[6:8]) < 1).all(axis=0)
        yield exponent | elastic, "the exponent of Q must lie between -1 and 1"
        reference = ((table[8:10] > 0) & (table[8:10] < np.inf)).all(axis=0)
        yield reference | elastic, "the reference frequency must be positive"


def is_lossy(table: FloatArray) -> BoolArray:
    """Return whether each model has a finite Q anywhere."""
    return np.asarray((table[4:6] != np.inf).any(axis=0).any(axis=-1))
