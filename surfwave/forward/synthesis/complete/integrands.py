"""The integrands that some channels need, and their sums: the door to native/response.h."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from surfwave.arrays import ComplexArray, FloatArray
from surfwave.forward import _kernel
from surfwave.forward.greens import AZIMUTHAL_ORDER, NANOMETRES, PASCALS
from surfwave.forward.solver import instruction_set
from surfwave.forward.source import GREENS
from surfwave.forward.synthesis.complete.lossy_layers import LossyLayers
from surfwave.forward.synthesis.complete.velocity_window import VelocityWindow
from surfwave.forward.synthesis.spectra import Channel

# The enumerations of response.h.
_SOURCES = ("DD", "EX", "VF", "DS", "HF", "SS")
_VERTICAL, _LOWER, _HIGHER, _PRESSURE = range(4)
# The order of each part's Bessel function, less the source's azimuthal order m.
_STEPS = (0, -1, 1, 0)
# Numbers held at a time, which keeps them near the cache, and the frequencies to share them among.
_HELD, _FREQUENCIES = 1 << 18, 8


def _multiples() -> FloatArray:
    """Return the multiple of each integral in each of GREENS, as [green, part, source].

    With U the P-SV integrand and V that of SH, R = -U J' + V m J / x and T = U m J / x - V J'. By
    the recurrence of J these are ((V + U) J_(m+1) +- (V - U) J_(m-1)) / 2.
    """
    table = np.zeros((len(GREENS), len(_STEPS), len(_SOURCES)))
    for row, name in zip(table, GREENS, strict=True):
        parts = row[:, _SOURCES.index(name[1:])]
        if name[0] in "ZP":
            parts[_VERTICAL if name[0] == "Z" else _PRESSURE] = 1
        elif AZIMUTHAL_ORDER[name[1:]] == 0:
            parts[_HIGHER] = 1
        else:
            parts[[_LOWER, _HIGHER]] = 0.5 if name[0] == "R" else -0.5, 0.5
        parts *= PASCALS if name[0] == "P" else NANOMETRES
    return table


def _shares(layers: LossyLayers, channels: Sequence[Channel], ends: FloatArray) -> FloatArray:
    """Return the multiple of each integral in each channel, as [channel, part and source]."""
    shares = np.tensordot([channel.weights for channel in channels], _multiples(), 1)
    displacement, strain, traction = map(layers.unflattening, range(3))
    receiver, source = np.searchsorted(layers.depths, ends).T
    shares[:, :_PRESSURE] *= displacement[receiver, None, None]
    shares[:, _PRESSURE] *= traction[receiver, None]
    for index, name in enumerate(_SOURCES):
        shares[:, :, index] *= (displacement if name[1] == "F" else strain)[source, None]
    return shares.reshape(len(channels), -1)


class Integrands:
    """The integrands of one flat medium, between each pair of depths that the channels have.

    ``links`` holds the levels of each pair's receiver and source. ``distance`` lists the channels'
    distances in km, and ``path`` the least straight-line distance from a source to each.
    """

    def __init__(
        self, layers: LossyLayers, channels: Sequence[Channel], window: VelocityWindow
    ) -> None:
        self.layers, self.window = layers, window
        self.variant = _kernel.variants().index(instruction_set())
        ends = np.array([(c.receiver_depth, c.source_depth) for c in channels])
        receiver, source = layers.levels[np.searchsorted(layers.depths, ends)].T
        # In this order the kernel passes each layer once for each receiver.
        keys = np.stack([receiver, source < receiver, abs(source - receiver)], axis=1)
        _, examples, link = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.links = np.stack([receiver[examples], source[examples]], axis=1).astype(np.int64)
        self.distance, site = np.unique([c.distance for c in channels], return_inverse=True)
        self.path = np.full(len(self.distance), np.inf)
        np.minimum.at(self.path, site, [channel.path for channel in channels])

        shares = _shares(layers, channels, ends)
        orders = np.add.outer(_STEPS, [AZIMUTHAL_ORDER[name] for name in _SOURCES]).ravel()
        used = np.flatnonzero(shares.any(axis=0))
        used = used[np.argsort(orders[used], kind="stable")]
        self.slots = np.full(len(orders), -1, np.int64)
        self.slots[used] = np.arange(len(used))
        self.size = len(used) * len(self.links)
        """The number of integrands."""
        self._edges = np.searchsorted(orders[used], range(5)) * len(self.links)
        # A channel takes few of the integrals: these, as [turn, channel], with zeros to fill up.
        taken = np.argsort(shares[:, used] == 0, axis=1, kind="stable")
        taken = taken[:, : np.count_nonzero(shares, axis=1).max()]
        self._shares = np.take_along_axis(shares[:, used], taken, axis=1).T
        self._rows = taken.T * len(self.links) + link.ravel() + site * self.size
        self.stride = 8 * int(np.clip(_HELD // (16 * _FREQUENCIES * max(self.size, 1)), 4, 64))
        """The wavenumbers that are worked on at a time."""

    @property
    def most_frequencies(self) -> int:
        """The frequencies that are best worked on at a time."""
        sums = max(self.size * len(self.distance), self._rows.size)
        return max(1, _HELD // (2 * max(self.size * self.stride, sums // 4)))

    def _values(self, frequencies: slice, k: FloatArray) -> FloatArray:
        """Return the integrands as [integrand, frequency, real or imaginary part, k]."""
        layers, omega = self.layers, self.layers.omega[frequencies]
        values = np.empty((self.size, len(omega), 2, len(k)))
        _kernel.integrands(
            self.variant,
            layers.model.materials,
            "R" in layers.waves,
            "L" in layers.waves,
            omega,
            layers.stiffening[frequencies],
            k,
            self.links,
            self.slots,
            values,
        )
        if self.window.limits:
            gain = self.window.gain(omega, k)
            real, imaginary = values[:, :, 0].copy(), values[:, :, 1]
            values[:, :, 0] = real * gain.real - imaginary * gain.imag
            values[:, :, 1] = real * gain.imag + imaginary * gain.real
        return values

    def add(
        self, spectra: ComplexArray, frequencies: slice, k: FloatArray, weights: FloatArray
    ) -> None:
        """Add to spectra, [channel, frequency], a sum over k with weights [order, distance, k]."""
        rows = 2 * (frequencies.stop - frequencies.start)
        total, part = np.zeros((2, len(self.distance), self.size * rows))
        for start in range(0, len(k), self.stride):
            span = slice(start, start + self.stride)
            values = self._values(frequencies, k[span])
            for table, (first, last) in zip(weights, pairwise(self._edges.tolist()), strict=True):
                own = values[first:last].reshape(-1, values.shape[-1])
                np.matmul(table[:, span], own.T, out=part[:, first * rows : last * rows])
            total += part
        integrals = total.reshape(-1, rows)
        combined = np.einsum("tc,tcf->cf", self._shares, integrals[self._rows])
        spectra[:, frequencies] += combined.view(complex)
