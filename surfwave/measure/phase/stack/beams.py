"""The waves that cross a line of receivers at one frequency.

Wavenumbers here are in cycles a km, so that a wave is exp(-2 pi i k r) and k = f / c.
"""

from dataclasses import dataclass

import numpy as np

from surfwave.arrays import ComplexArray, FloatArray
from surfwave.signal.transforms import fast_length

_ALIAS_LEVEL = 0.78  # of the main lobe
_MOST_WAVES = 5
_WEAKEST = 0.12  # of the strongest wave's amplitude: its own imperfections reach nearly this
_SATELLITE = 0.9  # likewise, one lobe away from a stronger wave, falling with the distance
_FALSE_ALARM = 0.1


@dataclass(frozen=True, eq=False)
class Beam:
    """A wavenumber with its standard deviation, and the wave's share of the power.

    ``surprise`` is -ln of the chance that noise alone would give as strong a peak. ``misfit`` is
    each receiver's departure from the wave, scaled so that its norm is ``error``. ``tilt`` is the
    slope of ln(amplitude) along the line, over 2 pi, and so is a wavenumber too.
    """

    wavenumber: float
    error: float
    power: float
    surprise: float
    misfit: FloatArray
    tilt: float


class Line:
    """Receivers at distances in km from the source, in any order and at any spacing."""

    def __init__(self, distance: FloatArray) -> None:
        self.offset = distance - distance.mean()
        self.aperture = float(np.ptp(distance))
        self._derivatives = (2j * np.pi * self.offset) ** np.arange(3)[:, None]
        self._spacing = 0.0
        self.alias = self._alias()
        place = (self.offset - self.offset[0]) * self.alias
        if abs(place - np.rint(place)).max() < 0.05:
            self._spacing = 1 / self.alias  # even, but for gaps

    def _turn(self, wavenumber: float) -> ComplexArray:
        """Return exp(2 pi i k r). Single precision, within one cycle, is ample and much faster."""
        cycles = wavenumber * self.offset
        angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
        turn = np.empty(len(angle), complex)
        turn.real, turn.imag = np.cos(angle), np.sin(angle)
        return turn

    def _scan(self, values: ComplexArray, low: float, high: float) -> tuple[FloatArray, FloatArray]:
        """Return wavenumbers, and roughly |sum of values exp(2 pi i k r)| there, by one FFT."""
        middle, cell = (low + high) / 2, self._spacing or 1 / (4 * (high - low))
        size = fast_length(max(4 * self.aperture / cell, 128))
        gridded = np.zeros(size, np.complex64)
        turned = values * self._turn(middle)
        np.add.at(
            gridded,
            np.rint((self.offset - self.offset[0]) / cell).astype(int),
            turned.astype(np.complex64),
        )
        reach = int(size * cell * (high - low) / 2) + 1
        steps = np.arange(-reach, reach + 1)
        return middle + steps / (size * cell), abs(np.fft.ifft(gridded, norm="forward")[steps])

    def _alias(self) -> float:
        """Return the least difference of wavenumbers that the receivers can hardly tell from none.

        It is 1 / spacing for even spacing. Uneven spacing is trusted to four times its mean
        density.
        """
        count = len(self.offset)
        highest = 4 * (count - 1) / self.aperture
        wavenumber, level = self._scan(np.ones(count, complex), 0, highest)
        peak = (level[1:-1] > level[:-2]) & (level[1:-1] >= level[2:])
        found = wavenumber[1:-1][peak & (level[1:-1] > _ALIAS_LEVEL * count)]
        found = found[found * self.aperture > 0.7]
        return self._climb(np.ones(count, complex), found[0]) if len(found) else highest

    def _climb(self, values: ComplexArray, wavenumber: float) -> float:
        """Return the nearest maximum of the stack's power, by Newton's method."""
        limit = 0.2 / self.aperture
        for _ in range(8):
            total, first, second = (self._derivatives @ (values * self._turn(wavenumber))).tolist()
            slope = (total.conjugate() * first).real
            curvature = abs(first) ** 2 + (total.conjugate() * second).real
            step = min(
                max(-slope / curvature if curvature < 0 else np.sign(slope) * limit, -limit), limit
            )
            wavenumber += step
            if abs(step) < 0.02 * limit:
                break
        return float(wavenumber)

    def _wave(self, values: ComplexArray, wavenumber: float) -> ComplexArray:
        """Return the part of the values that has one wavenumber."""
        turn = self._turn(wavenumber)
        return np.asarray(turn.conj() * (turn @ values / len(values)))

    def _strongest(self, rest: ComplexArray, low: float, high: float, taken: list[float]) -> float:
        """Return the wavenumber of the highest peak that is resolved from those taken, or NaN."""
        wavenumber, level = self._scan(rest, low, high)
        at = 1 + np.flatnonzero((level[1:-1] > level[:-2]) & (level[1:-1] >= level[2:]))
        wavenumber, level, peak = wavenumber[at], level[at], np.ones(len(at), bool)
        for other in taken:
            apart = abs(wavenumber - other)
            peak &= np.minimum(apart, abs(self.alias - apart)) * self.aperture > 0.9
        return self._climb(rest, wavenumber[(level * peak).argmax()]) if peak.any() else np.nan

    def beams(self, values: ComplexArray, low: float, high: float) -> list[Beam]:
        """Return the waves between two wavenumbers that stand above the noise.

        Each is subtracted before the next is sought, and all are then fitted again, so that no side
        lobe is taken for a wave or shifts one (Li and Stoica 1996).
        """
        count, rest = len(values), values
        numbers: list[float] = []
        waves: list[ComplexArray] = []
        trials = np.log(1 + 2 * (high - low) * self.aperture)
        while len(numbers) < min(_MOST_WAVES, max(1, count // 4)):
            if np.isnan(number := self._strongest(rest, low, high, numbers)):
                break
            wave = self._wave(rest, number)
            faint = waves and abs(wave[0]) < _WEAKEST * max(abs(other[0]) for other in waves)
            chance = trials - _surprise(wave, rest - wave, len(waves) + 1)
            # Two equal waves hide each other from this test, so the first is always tried.
            if faint or (waves and chance > np.log(_FALSE_ALARM)):
                break
            numbers, waves, rest = [*numbers, number], [*waves, wave], rest - wave
            for index in [*range(len(waves))] * self._rounds(numbers):
                alone = rest + waves[index]
                numbers[index] = self._climb(alone, numbers[index])
                waves[index] = self._wave(alone, numbers[index])
                rest = alone - waves[index]
        found = []
        for number, wave in zip(numbers, waves, strict=True):
            surprise = _surprise(wave, rest, len(waves)) - trials
            clear = surprise > -np.log(_FALSE_ALARM) and low < number < high
            if clear and not self._is_satellite(number, wave, numbers, waves):
                # The scatter of the phases about a straight line gives the error of its slope.
                lever = np.linalg.norm(self.offset) * np.sqrt(max(count - 2 * len(waves), 1))
                misfit = (rest / wave).imag / (2 * np.pi * lever)
                error = max(float(np.linalg.norm(misfit)), 1e-7 * number)
                share = float(np.linalg.norm(wave) / np.linalg.norm(values)) ** 2
                tilt = (rest / wave).real @ self.offset / (2 * np.pi * self.offset @ self.offset)
                found.append(Beam(number, error, share, surprise, misfit, float(tilt)))
        return found

    def _rounds(self, numbers: list[float]) -> int:
        """Return how often to fit the waves again: more where they are near enough to interfere."""
        if len(numbers) == 1:
            return 0
        return 2 if np.diff(sorted(numbers)).min() * self.aperture < 6 else 1

    def _is_satellite(
        self, number: float, wave: ComplexArray, numbers: list[float], waves: list[ComplexArray]
    ) -> bool:
        """Tell whether a peak could come of a stronger wave changing its speed along the line."""
        apart = abs(np.array(numbers) - number)
        lobes = np.minimum(apart, abs(self.alias - apart)) * self.aperture
        ratio = abs(wave[0]) / abs(np.array(waves)[:, 0])
        return bool(((apart > 0) & (ratio < 1) & (ratio * lobes < _SATELLITE)).any())


def _surprise(wave: ComplexArray, rest: ComplexArray, fitted: int) -> float:
    """Return -ln of the chance that Gaussian noise puts this much power at a given wavenumber."""
    ratio = (np.linalg.norm(wave) / (np.linalg.norm(rest) + 1e-30)) ** 2
    return float((len(wave) - 1.5 * fitted) * np.log1p(ratio))
