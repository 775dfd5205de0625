"""The dispersion image: a gather's spectra summed along trial slownesses."""

from typing import Any, TypeAlias

import numpy as np

from surfwave.arrays import ComplexArray, FloatArray

_Singles: TypeAlias = np.ndarray[Any, np.dtype[np.float32]]

_BLOCK = 1 << 15  # delays summed at once, which then stay in the processor's cache


def _slant_sums(omega: _Singles, parts: _Singles, delay: _Singles) -> _Singles:
    """Return |sum of (real + i imaginary) exp(i omega delay)| over the traces."""
    angle, wave = np.empty_like(delay), np.empty_like(delay)
    cosine, sine = np.empty((2, len(omega), len(delay), 2), np.float32)
    for row, values in enumerate(parts):
        np.multiply(omega[row], delay, out=angle)
        np.matmul(np.cos(angle, out=wave), values, out=cosine[row])
        np.matmul(np.sin(angle, out=wave), values, out=sine[row])
    return np.asarray(np.hypot(cosine[..., 0] - sine[..., 1], cosine[..., 1] + sine[..., 0]))


def slant_stack(
    frequency: FloatArray, spectra: ComplexArray, distance: FloatArray, velocities: FloatArray
) -> FloatArray:
    """Return the amplitude, 1 for a lone wave, as (frequency, velocity)."""
    delay = np.outer(1 / velocities, distance - distance.mean()).astype(np.float32)
    norm = np.linalg.norm(spectra, axis=1, keepdims=True) * np.sqrt(len(distance)) + 1e-300
    parts = np.stack([spectra.real / norm, spectra.imag / norm], axis=2).astype(np.float32)
    omega = (2 * np.pi * frequency).astype(np.float32)
    blocks = np.array_split(delay, 1 + delay.size // _BLOCK)
    return np.hstack([_slant_sums(omega, parts, block) for block in blocks], dtype=float)
