"""The wavenumbers of the integral, their weights, and where each frequency needs them.

The rule is the trapezoidal one. Its error is the field of ring sources at multiples of 2 pi / step
(Bouchon 1981), so the step is chosen for them to arrive after the window. Three things are added.

- Towards k = 0 the points crowd together, k = step ln(1 + e^n), which removes the rule's error at
  the end of the range: a false, vertically travelling wave.
- Past the last pole the integrand is smooth but for its Bessel function. There it is found at a few
  Chebyshev points in each panel, whose weights are summed once for all frequencies.
- Where source and receiver share a depth the integrand never decays. It is faded out over many
  cycles of the Bessel function, which blurs the field over a small part of the distance.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from surfwave.arrays import FloatArray, IntArray
from surfwave.errors import LimitExceeded
from surfwave.forward import _kernel
from surfwave.forward.synthesis.complete.lossy_layers import LossyLayers
from surfwave.forward.synthesis.complete.velocity_window import VelocityWindow

# The first n. What lies below it is exp(2 n) of one step's share.
_FIRST = -12
# Panels grow by one ratio, and are interpolated if they begin the other above the last pole. With
# 16 points the error is then 1e-9 of the integrand.
_GROWTH, _CLEARANCE, NODES = 1.25, 1.15, 16
# The first panel holds all the points that are too close to zero for interpolation to save work.
_FIRST_PANEL = 96
# The fade is erfc((k - centre) / width) / 2, from 5 widths before its centre to 5 after. Its error
# is exp(-(width path)^2 / 4), or 1e-11.
_FADE_REACH, _FADE_WIDTH = 5.0, 10.0
# A wave that decays by this exponent between source and receiver is left out.
_OPAQUE = 32.0
# Frequencies at which that decay is worked out.
_PROBES = 48
# Beyond this, points cannot be told apart in double precision.
_MOST_POINTS = 1e15

_CHEBYSHEV = np.pi * (np.arange(NODES) + 0.5) / NODES
# From the Chebyshev polynomials to the polynomial that is 1 at one node and 0 at the others.
_CARDINAL = np.cos(np.outer(np.arange(NODES), _CHEBYSHEV)) * (2 / NODES)
_CARDINAL[0] /= 2


class Panel(NamedTuple):
    """A run of wavenumbers, and the frequencies at which they are interpolated or solved."""

    points: range
    interpolated: range
    direct: range


class Segment(NamedTuple):
    """Wavenumbers in rad/km and their weights, as [order, distance, k], for some frequencies."""

    frequencies: range
    k: FloatArray
    weights: FloatArray


class Quadrature:
    """The rule for some distances in km, each with the shortest ``path`` from a source to it.

    ``ring`` is the radius in km of the first false source, and ``links`` are pairs of levels.
    """

    def __init__(
        self,
        layers: LossyLayers,
        links: IntArray,
        distance: FloatArray,
        path: FloatArray,
        ring: float,
        window: VelocityWindow,
    ) -> None:
        self.distance, self.step = distance, 2 * np.pi / ring
        self.width = _FADE_WIDTH / path
        self.centre = np.full(len(path), np.inf)
        self.panels = list(self._panels(layers, links, window))

    @property
    def limit(self) -> float:
        """The highest wavenumber, in rad/km."""
        return self.step * self.panels[-1].points.stop

    def _panels(
        self, layers: LossyLayers, links: IntArray, window: VelocityWindow
    ) -> Iterator[Panel]:
        """Yield the panels, and begin the fade at the first in which all frequencies are smooth."""
        count, poles = len(layers.omega), _CLEARANCE * layers.last_poles()
        probes = np.linspace(0, count - 1, _PROBES).astype(int)
        first, end = _FIRST, np.inf
        while (k := self.step * max(first, 1e-9)) < end:
            passing = probes[layers.barrier(k, layers.equivalent[probes], links) < _OPAQUE]
            alive = int(probes[probes < passing[0]].max(initial=-1)) + 1 if len(passing) else count
            rough = int(np.searchsorted(poles, k))
            if window.limits:
                filtered = int(np.searchsorted(layers.omega.real, window.onset(k)))
                rough = min(rough, filtered)
                alive = alive if window.vmin is None else max(alive, filtered)
            if alive == count:
                return
            if first > _MOST_POINTS:
                raise LimitExceeded(
                    f"the job has over {_MOST_POINTS:g} wavenumbers; check the units of the "
                    "distances and of the sampling"
                )
            if rough == count and end == np.inf:
                self.centre = k + _FADE_REACH * self.width
                end = k + 2 * _FADE_REACH * self.width.max()
            size = _FIRST_PANEL if first < 0 else 8 * math.ceil((_GROWTH - 1) * first / 8)
            rough = max(alive, rough)
            yield Panel(range(first, first + size), range(alive, rough), range(rough, count))
            first += size

    def segments(self, size: int) -> Iterator[Segment]:
        """Yield the whole rule, working on ``size`` points at a time."""
        for panel in self.panels:
            start, length = panel.points.start, len(panel.points)
            moments = np.zeros((4, len(self.distance), NODES))
            for first in panel.points[::size]:
                points = np.arange(first, min(first + size, panel.points.stop))
                k = self.step * np.logaddexp(0, points)
                weights = self._weights(k)
                if panel.interpolated:
                    moments += weights @ _interpolation((points - start) / length)
                yield Segment(panel.direct, k, weights)
            nodes = self.step * (start + length * (1 + np.cos(_CHEBYSHEV)) / 2)
            yield Segment(panel.interpolated, nodes, moments)

    def _weights(self, k: FloatArray) -> FloatArray:
        """Return J_n(k r) dk / (2 pi), faded, as [n from 0 to 3, distance, k]."""
        live = np.flatnonzero(k[0] < self.centre + _FADE_REACH * self.width)
        edge = (k - self.centre[live, None]) / self.width[live, None]
        bessel = np.empty((4, *edge.shape))
        _kernel.tapered_bessel(np.outer(self.distance[live], k), edge, bessel)
        table = np.zeros((4, len(self.distance), len(k)))
        table[:, live] = bessel * (np.expm1(-k / self.step) * (-self.step / (2 * np.pi)))
        return table


def _interpolation(place: FloatArray) -> FloatArray:
    """Return the share of each node at places from 0 to 1 in a panel, as [place, node]."""
    return np.asarray(np.polynomial.chebyshev.chebvander(2 * place - 1, NODES - 1) @ _CARDINAL)
