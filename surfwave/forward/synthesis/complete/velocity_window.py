"""A limit on phase velocity: an f-k filter that can be applied at complex frequencies."""

from typing import NamedTuple

import numpy as np

from surfwave.arrays import ComplexArray, FloatArray
from surfwave.forward.synthesis.complete.transform import GAUSSIAN_REACH

# The filter is not causal. It may spread a wave by this share of the time computed, either way,
# which makes its edges about as sharp in frequency as the window can resolve.
SPREAD = 1.0
# The relative width of an edge, which takes it from 1% to 99% within 3.3% of the velocity.
_EDGE = 0.02


class VelocityWindow(NamedTuple):
    """Phase velocities in km/s, either of which may be None, and the ``spread`` allowed in s.

    At each k the band of frequencies from k vmin to k vmax is smoothed by a Gaussian. That makes
    the gain analytic in frequency, so the damping does not change it.
    """

    vmin: float | None
    vmax: float | None
    spread: float

    @property
    def limits(self) -> list[float]:
        """The velocities that are given, the lower first."""
        return [speed for speed in (self.vmin, self.vmax) if speed is not None]

    @property
    def blur(self) -> float:
        """The least distance in Hz from an edge to where the gain is 1% or 99%."""
        return 1.645 * float(self._width(0.0)) / (2 * np.pi)

    def _width(self, edge: FloatArray | float) -> FloatArray:
        return np.asarray(np.hypot(_EDGE * edge, 2**0.5 * GAUSSIAN_REACH / self.spread))

    def onset(self, k: float) -> float:
        """Return the angular frequency below which the gain at k rad/km no longer changes."""
        edge = k * self.limits[0]
        return edge - 5 * float(self._width(edge))

    def gain(self, omega: ComplexArray, k: FloatArray) -> ComplexArray:
        """Return the filter as [frequency, k]."""
        upper = 1 if self.vmax is None else self._slower(self.vmax, omega, k)
        return np.asarray(upper - (0 if self.vmin is None else self._slower(self.vmin, omega, k)))

    def _slower(self, speed: float, omega: ComplexArray, k: FloatArray) -> ComplexArray:
        width = self._width(k * speed)
        below, above = ((omega[:, None] + side * k * speed) / width for side in (-1, 1))
        return _falling(below) - _falling(above)


def _falling(x: ComplexArray) -> ComplexArray:
    """Return erfc(x) / 2, working only where it differs from a step."""
    from scipy.special import erfc

    result, near = (x.real < 0).astype(complex), abs(x.real) < 6
    result[near] = erfc(x[near]) / 2
    return result
