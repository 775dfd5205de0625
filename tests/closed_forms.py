"""Wavefields that are known exactly. Units are SI, with x north, y east and z down."""

import numpy as np


def whole_space(offset, omega, vp, vs, density):
    """Return Stokes' tensor as [frequency, motion, force] (Aki and Richards 2002, chapter 4)."""
    r = np.linalg.norm(offset)
    along = np.outer(offset, offset) / r**2
    p, s = (omega * r / speed for speed in (vp, vs))
    near = ((1 + 1j * s) * np.exp(-1j * s) - (1 + 1j * p) * np.exp(-1j * p)) / omega**2
    terms = [near / r**2, np.exp(-1j * p) / vp**2, np.exp(-1j * s) / vs**2]
    patterns = [3 * along - np.eye(3), along, np.eye(3) - along]
    return np.einsum("tf,tij->fij", terms, patterns) / (4 * np.pi * density * r)


def mindlin(receiver, source, rigidity, nu):
    """Return the static tensor of a force in a half-space, as [motion, force] (Mindlin 1936)."""
    (x, y), z, c = (receiver - source)[:2], receiver[2], source[2]
    r1, r2 = np.hypot(np.hypot(x, y), z - c), np.hypot(np.hypot(x, y), z + c)
    a, b, flat = 3 - 4 * nu, 4 * (1 - nu) * (1 - 2 * nu), np.array([x, y])
    tensor = np.empty((3, 3))
    tensor[:2, :2] = np.eye(2) * (a / r1 + 1 / r2 + 2 * c * z / r2**3 + b / (r2 + z + c))
    tensor[:2, :2] += np.outer(flat, flat) * (
        1 / r1**3 + a / r2**3 - 6 * c * z / r2**5 - b / (r2 * (r2 + z + c) ** 2)
    )
    direct = (z - c) * (1 / r1**3 + a / r2**3)
    image = 6 * c * z * (z + c) / r2**5 - b / (r2 * (r2 + z + c))
    tensor[2, :2], tensor[:2, 2] = flat * (direct - image), flat * (direct + image)
    tensor[2, 2] = a / r1 + (8 * (1 - nu) ** 2 - a) / r2 + (z - c) ** 2 / r1**3
    tensor[2, 2] += (a * (z + c) ** 2 - 2 * c * z) / r2**3 + 6 * c * z * (z + c) ** 2 / r2**5
    return tensor / (16 * np.pi * rigidity * (1 - nu))


def motion(green, source, step):
    """Return the motion from a force or a moment tensor. ``green`` takes a shift of the source."""
    if np.ndim(source) == 1:
        return green(np.zeros(3)) @ source
    slopes = [(green(step * axis) - green(-step * axis)) / (2 * step) for axis in np.eye(3)]
    return sum(slope @ column for slope, column in zip(slopes, np.transpose(source), strict=True))


def lamb(tau):
    """Return the surface's sinking under a step force on a Poisson solid (Pekeris 1955).

    ``tau`` is the time over that of the S wave, and the unit is force / (rigidity distance).
    """
    root3 = np.sqrt(3)
    rayleigh2 = (3 + root3) / 4
    with np.errstate(invalid="ignore", divide="ignore"):
        pole = np.sqrt(3 * root3 + 5) / np.sqrt(rayleigh2 - tau**2)
        early = np.sqrt(3 * root3 - 5) / np.sqrt(tau**2 - (3 - root3) / 4)
        early -= root3 / np.sqrt(tau**2 - 0.25)
    spans = [tau < 1 / root3, tau < 1, tau**2 < rayleigh2]
    return np.select(spans, [0, (6 + early - pole) / 32, (6 - pole) / 16], 3 / 8) / np.pi
