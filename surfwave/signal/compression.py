"""Undo a wave train's dispersion, and measure the delay that is left."""

from typing import NamedTuple

import numpy as np

from surfwave.arrays import ComplexArray, FloatArray
from surfwave.signal.filter_bank import FilterBank, FilterBlock
from surfwave.signal.spectrum import Spectrum

# A curve is carried this far past its ends, in ln(period), at a slope that dies away.
_CARRY = 0.3


class Residual(NamedTuple):
    """What each filter sees of a compressed pulse: delay and instantaneous period in s."""

    delay: FloatArray
    period: FloatArray
    amplitude: FloatArray
    detuning: FloatArray
    """The instantaneous frequency less the centre, in standard deviations of the filter."""


def carried(period: FloatArray, time: FloatArray, wanted: FloatArray) -> FloatArray:
    """Interpolate travel times in ln(period), leaving each end along its tangent."""
    known, x = np.log(period), np.log(wanted)
    result = np.interp(x, known, time)
    if known[-1] > known[0]:
        for end, inward in ((0, 0.1), (-1, -0.1)):
            slope = (np.interp(known[end] + inward, known, time) - time[end]) / inward
            beyond = (x - known[end]) * inward < 0
            change = slope * _CARRY * np.tanh((x[beyond] - known[end]) / _CARRY)
            result[beyond] += np.clip(change, -0.3 * time[end], 0.3 * time[end])
    return np.asarray(result)


def compressor(spectrum: Spectrum, period: FloatArray, time: FloatArray) -> ComplexArray:
    """Return exp(2 pi i integral of t df), which moves arrivals at these times in s to zero."""
    frequency = np.maximum(spectrum.frequency, spectrum.step)
    delay = carried(period, time, 1 / frequency) - spectrum.start
    return np.asarray(np.exp(2j * np.pi * spectrum.step * (np.cumsum(delay) - delay / 2)))


def residual(pulse: Spectrum, bank: FilterBank, blocks: list[FilterBlock]) -> Residual:
    """Measure a compressed pulse through each filter, with no transform back to time.

    With g the filtered signal at time zero, g' / (2 pi i g) is the mean of f under the filtered
    spectrum. Its real part is the instantaneous frequency, and its imaginary part is the slope of
    the log envelope, which for a Gaussian is the delay over the square of its width.
    """
    terms = np.stack([pulse.values, pulse.values * pulse.frequency], axis=1).view(float)
    sums = np.concatenate([block.gain @ terms[block.bins] for block in blocks]).view(complex)
    offset = (sums[:, 1] / (sums[:, 0] + 1e-300) - bank.centre) / bank.sigma
    detuning = np.clip(offset.real, -2.5, 2.5)
    frequency = np.maximum(bank.centre + detuning * bank.sigma, 0.1 * bank.centre)
    # On a sloping spectrum, the amplitude at the instantaneous frequency is the larger.
    amplitude = abs(sums[:, 0]) * np.exp(detuning**2 / 2)
    return Residual(-np.clip(offset.imag, -1, 1) * bank.ringing, 1 / frequency, amplitude, detuning)
