"""From the maxima along a ridge to travel times with their errors."""

from typing import NamedTuple

import numpy as np

from surfwave.arrays import FloatArray, IntArray
from surfwave.measure.energy_map import EnergyMap, Peaks
from surfwave.signal.compression import Residual, carried, compressor, residual
from surfwave.signal.filter_bank import trend_matrix
from surfwave.signal.smoothing import smoother

_PASSES = 3
# The curve that compresses the signal is smoothed over so many standard deviations of a filter,
# for a clean signal and for one whose delays scatter by a tenth of the envelope's width.
_SMOOTHING = (0.55, 1.0)
# About this share of the correction remains as bias.
_BIAS_LEFT = 0.14
_END_BIAS = 4.0  # times as much more at the ends of the curve
_REFINED_SCATTER = 1.35
# The filter's own smoothing is about this share of that of the trend.
_BIAS_SHARE = 0.55
# Between these delays across a filter's standard deviation, in envelope widths, refining fades out.
_STEEP = (1.5, 2.5)
_STEEP_BIAS = 0.02  # of the envelope's width, in a pick that is not refined
# Noise bends the log spectrum by less than this over the signal-to-noise ratio.
_CHANCE_BEND = 0.6


class Ridge(NamedTuple):
    """An unbroken curve at ascending instantaneous periods. Times and periods are in s."""

    period: FloatArray
    time: FloatArray
    error: FloatArray
    amplitude: FloatArray
    snr: FloatArray
    filter_period: FloatArray


def _ripple(trend: FloatArray, detuning: FloatArray) -> FloatArray:
    """Return the scatter that interference gives the delays, in envelope widths.

    An interfering arrival ripples the log amplitude as much as the phase. The ripple of the phase
    cannot be told from dispersion, but that of the amplitude can.
    """
    rough = detuning - trend @ detuning
    rough -= trend @ rough
    return np.asarray(np.sqrt(abs(trend) @ rough**2))


def _slope(values: FloatArray, position: FloatArray) -> FloatArray:
    """Return central differences, level at both ends, for a fraction of `np.gradient`'s cost."""
    inner = (values[2:] - values[:-2]) / (position[2:] - position[:-2])
    return np.concatenate([inner[:1], inner, inner[-1:]])


def _source_delay(detuning: FloatArray, position: FloatArray, chance: FloatArray) -> FloatArray:
    """Return the size of the delay that goes with a dip in the spectrum, in envelope widths.

    Near a null a source's spectrum is f - f0 + i w. Its phase turns with a delay of 1 / (2 pi w),
    early or late, and the curvature of its log amplitude is 1 / w^2. The ``detuning`` is the slope
    of that log amplitude, and ``chance`` the inverse of the signal-to-noise ratio.
    """
    bend = -_slope(detuning, position) - _CHANCE_BEND * chance
    return np.sqrt(np.maximum(bend, 0))


def _refinable(energy: EnergyMap, chosen: IntArray, position: FloatArray) -> FloatArray:
    """Return how far, from 0 to 1, each maximum can be refined.

    Where a curve is very steep, as on oceanic paths, no smooth model of it compresses the wave. Nor
    is one needed, since time and instantaneous period are then a point of stationary phase.
    """
    peaks = energy.peaks
    chirp = np.minimum(abs(_slope(peaks.time[chosen], position)), peaks.width[chosen])
    return np.asarray(np.interp(chirp / energy.bank.ringing[peaks.row[chosen]], _STEEP, (1, 0)))


def _uncompressed(energy: EnergyMap, chosen: IntArray, expected: FloatArray) -> Residual:
    """Return what the maxima themselves say, as delays after the ``expected`` times in s."""
    rows, time, amplitude, period, width = Peaks._make(c[chosen] for c in energy.peaks)
    # Dispersion lowers an envelope as the root of its widening.
    amplitude = amplitude * np.sqrt(np.maximum(width / energy.bank.ringing[rows], 1))
    detuning = (1 / period - energy.bank.centre[rows]) / energy.bank.sigma[rows]
    return Residual(time - expected, period, amplitude, detuning)


def _refined(
    energy: EnergyMap, chosen: IntArray, smooth: FloatArray, weight: FloatArray
) -> tuple[FloatArray, Residual]:
    """Return corrected travel times for some maxima, and what their filters last saw.

    A filter averages the delay over its band, which blunts an Airy phase. Once the curve's own
    dispersion is removed there is little left to average, and the residual corrects the curve.
    """
    peaks, spectrum = energy.peaks, energy.spectrum
    spectrum = spectrum._replace(values=spectrum.values[: energy.blocks[0].bins.stop])
    rows, period, time = peaks.row[chosen], peaks.period[chosen], peaks.time[chosen]
    steep = weight.min() < 1
    for _ in range(_PASSES):
        model = np.maximum.accumulate(np.exp(smooth @ np.log(period))), smooth @ time
        pulse = spectrum._replace(values=spectrum.values * compressor(spectrum, *model))
        left = Residual._make(c[rows] for c in residual(pulse, energy.bank, energy.blocks))
        if steep:
            own = _uncompressed(energy, chosen, carried(*model, peaks.period[chosen]))
            left = Residual(*(weight * np.array(left) + (1 - weight) * np.array(own)))
        period = np.maximum.accumulate(left.period)
        time = carried(*model, period) + left.delay
    return time, left._replace(period=period)


def measure_ridge(energy: EnergyMap, runs: list[IntArray], refine: bool) -> list[Ridge]:
    """Return the curve along each run of maxima, classical or refined, with its errors.

    Noise moves the top of an envelope of width s by s / (sqrt(2) snr). A refined pick resolves
    finer detail, and moves a little more. A classical pick's bias is judged from how much
    further smoothing would move it.
    """
    bank, chosen = energy.bank, np.concatenate(runs)
    rows, time, amplitude, period, width = Peaks._make(column[chosen] for column in energy.peaks)
    position, snr = bank.position[rows], amplitude / energy.noise[rows]
    noise = np.maximum(energy.noise[rows], energy.coda[chosen])
    trend = trend_matrix(position)
    mean = abs(trend)
    detuning: FloatArray = (1 / period - bank.centre[rows]) / bank.sigma[rows]
    ripple = _ripple(trend, detuning)
    if refine:
        smoothing = np.interp(np.maximum(ripple, noise / amplitude), (0.02, 0.1), _SMOOTHING)
        smooth = smoother(position, mean @ smoothing)
        weight = _refinable(energy, chosen, position)
        corrected, left = _refined(energy, chosen, smooth, weight)
        classical = carried(period, time, left.period)
        period, amplitude, detuning = left.period, left.amplitude, left.detuning
        scatter = noise / amplitude * np.exp(left.detuning**2 / 2)
        scatter = np.maximum(0.75 * scatter, _ripple(trend, left.detuning))
        # A correction no larger than the scatter is mostly noise, and is applied only in part.
        size = mean @ (corrected - classical) ** 2
        share = size / (size + (0.7 * scatter * bank.ringing[rows]) ** 2)
        time = classical + share * (corrected - classical)
        bias = (_BIAS_LEFT + 0.5 * (1 - share)) * (corrected - classical)
        # At its ends the correction rests on a guess at how the curve goes on.
        inside = np.minimum(position - position[0], position[-1] - position)
        bias *= 1 + _END_BIAS * np.exp(-0.5 * inside**2)
        bias = np.hypot(bias, _STEEP_BIAS * (1 - weight) * width)
        scatter *= 1 + share * (_REFINED_SCATTER - 1)
    else:
        bias = _BIAS_SHARE * (
            trend @ time - np.interp(trend @ np.log(period), np.log(period), time)
        )
        scatter = np.maximum(0.75 * noise / amplitude, ripple)
    source = _source_delay(trend @ detuning, position, mean @ (noise / amplitude))
    # The delay has longer tails than the bend that shows it.
    scatter = np.maximum(scatter, np.maximum(source, mean @ source))
    error = np.sqrt((scatter * bank.ringing[rows]) ** 2 + mean @ bias**2)
    columns = np.array([period, time, error, amplitude, snr, bank.period[rows]])
    if len(runs) == 1:
        return [Ridge(*columns)]
    ends = np.cumsum([len(run) for run in runs])[:-1]
    return [Ridge(*part) for part in np.split(columns, ends, axis=1)]
