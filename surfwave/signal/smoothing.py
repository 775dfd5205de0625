"""Gaussian smoothing of values at any positions."""

import numpy as np

from surfwave.arrays import FloatArray


def nearness(position: FloatArray, width: FloatArray | float) -> FloatArray:
    """Return the Gaussian weight of each point (column) about each other (row)."""
    near = np.square(position - position[:, None])
    near *= -0.5 / np.reshape(width, (-1, 1)) ** 2
    return np.asarray(np.exp(np.maximum(near, -100, out=near), out=near))


def averager(position: FloatArray, width: float) -> FloatArray:
    """Return the matrix that takes the mean about each point, with Gaussian weights."""
    near = nearness(position, width)
    return np.asarray(near / near.sum(axis=1, keepdims=True))


def slope(values: FloatArray, position: FloatArray) -> FloatArray:
    """Return central differences, level at both ends, for a fraction of `np.gradient`'s cost."""
    inner = (values[2:] - values[:-2]) / (position[2:] - position[:-2])
    return np.concatenate([inner[:1], inner, inner[-1:]])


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


def twiced_mean(
    position: FloatArray, values: FloatArray, width: float, weight: FloatArray | float = 1.0
) -> FloatArray:
    """Smooth, and add back the smoothed remainder, which keeps the curvature (Tukey's twicing)."""
    first = local_mean(position, values, width, weight)
    return first + local_mean(position, values - first, width, weight)
