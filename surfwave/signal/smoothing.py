"""Gaussian smoothing of values at any positions."""

import numpy as np

from surfwave.arrays import FloatArray


def nearness(position: FloatArray, width: FloatArray | float) -> FloatArray:
    """Return the Gaussian weight of each point (column) about each other (row)."""
    near = np.square(position - position[:, None])
    near *= -0.5 / np.reshape(width, (-1, 1)) ** 2
    return np.asarray(np.exp(np.maximum(near, -100, out=near), out=near))


def local_mean(
    position: FloatArray, values: FloatArray, width: float, weight: FloatArray | float = 1.0
) -> FloatArray:
    """Return the weighted mean about each point, under a Gaussian of standard deviation width."""
    near = nearness(position, width) * weight
    return np.asarray(near @ values / np.maximum(near.sum(axis=1), 1e-300))


def smoother(position: FloatArray, width: FloatArray | float) -> FloatArray:
    """Return the matrix that fits a straight line about each point, with Gaussian weights."""
    near = nearness(position, width)
    powers = np.vander(position, 3, increasing=True)
    total, first, second = (near @ powers).T
    mean = first / total
    tilt = (position - mean) / (second / total - mean**2 + 0.01 * np.square(width))
    near *= np.transpose([(1 - tilt * mean) / total, tilt / total]) @ powers[:, :2].T
    return np.asarray(near)
