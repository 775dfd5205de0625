"""The damped Fourier transform, which keeps the poles off the real axis and wrap-around small.

Spectra are taken at omega - i sigma, and the trace is multiplied by exp(sigma t) (Phinney 1965).
That would also magnify the ringing of a band's sharp edge. So the impulse response is first made
in a slightly wider band, under a smooth low-pass whose ringing is short. The pulse and the band's
true edge are applied afterwards at real frequencies, exactly as in the mode sum.
"""

import math
from collections.abc import Sequence

import numpy as np

from surfwave.arrays import ComplexArray, FloatArray
from surfwave.forward.pulses import Pulse
from surfwave.forward.synthesis.modal_basis import Sampling
from surfwave.forward.synthesis.mode_sum import source_spectrum
from surfwave.forward.synthesis.spectra import Channel, smoothstep
from surfwave.limits import MAX_SAMPLES, require_within
from surfwave.signal.transforms import fast_length

# What is left of a wave that wraps around. A surface wave just after the window may be thousands of
# times the P wave in it. Errors grow by the inverse, and on random models 1e-8 was no better.
WRAP_AROUND = 1e-7
# A Gaussian is cut at this many standard deviations, where it is 1e-3 of WRAP_AROUND.
GAUSSIAN_REACH = 6.8
# The low-pass falls to a half this many of its standard deviations above the band.
_SHOULDER = 2.0
# Frequencies at which the pulse is weaker than this are left out.
_SILENT = 1e-12


def _band_top(pulse: Pulse, fmax: float) -> float:
    """Return the frequency in Hz above which nothing is wanted, or the pulse has nothing."""
    frequency = np.geomspace(1e-3 * fmax, fmax, 500)
    heard = np.flatnonzero(abs(pulse.spectrum(frequency)) > _SILENT)
    return float(frequency[min(heard.max(initial=0) + 1, len(frequency) - 1)])


class DampedTransform:
    """The complex frequencies that some windows need, and the way back from them to the traces.

    The transform begins ``lead`` s before the origin time and lasts ``period`` s. A filter that is
    not causal needs a longer lead, which ``spread`` gives as a share of the time to be computed.
    """

    def __init__(
        self, channels: Sequence[Channel], sampling: Sampling, pulse: Pulse, spread: float
    ) -> None:
        delta, top = sampling.delta, _band_top(pulse, sampling.fmax)
        self.pulse, self.top = pulse, top
        last = max(channel.start + channel.npts * delta for channel in channels)
        self.duration = max(last - pulse.begin, 4 / top)
        # The low-pass's standard deviation in Hz. This value makes period times band the least.
        width = math.sqrt(
            GAUSSIAN_REACH * top / (np.pi * (_SHOULDER + GAUSSIAN_REACH) * self.duration)
        )
        self.corner, self.ringing = top + _SHOULDER * width, 1 / (2 * np.pi * width)
        self.highest = self.corner + (GAUSSIAN_REACH + 0.5) * width
        self.lead = math.hypot(GAUSSIAN_REACH * self.ringing, spread * self.duration)
        first = min(pulse.begin - self.lead, *(channel.start for channel in channels))
        # Twice the span, so that the ringing of a sharp edge does not come round either.
        span = 2 * (self.duration + self.lead + pulse.end - first)
        require_within(span / delta, 2 * MAX_SAMPLES, "samples in the transform")
        self.padded = sampling._replace(length=fast_length(span / delta))
        self.fine_length = fast_length(2 * self.highest * self.padded.period + 2)
        self.step = self.padded.period / self.fine_length
        self.length = 8 * math.ceil((self.duration + 2 * self.lead) / self.step / 8)
        self.period = self.length * self.step
        self.damping = -math.log(WRAP_AROUND) / self.period
        self.count = int(self.highest * self.period) + 1

    @property
    def omega(self) -> ComplexArray:
        """The complex angular frequencies in rad/s, from zero on."""
        return np.asarray(2 * np.pi * np.arange(self.count) / self.period - 1j * self.damping)

    def _low_pass(self, times: FloatArray) -> FloatArray:
        """Return the low-pass's impulse response, delayed by the lead."""
        delay = times - self.lead
        envelope = np.exp(-0.5 * (delay / self.ringing) ** 2)
        return np.asarray(np.sinc(2 * self.corner * delay) * envelope)

    def traces(
        self, spectra: ComplexArray, channels: Sequence[Channel], fmax: float | None
    ) -> list[FloatArray]:
        """Return the samples of each channel, from its impulse response as [channel, frequency]."""
        times = self.step * np.arange(self.length)
        low_pass, growth = self._low_pass(times), np.exp(self.damping * times)
        gain = np.fft.rfft(low_pass / growth)[: self.count]
        gains = [gain * (1j * self.omega) ** (derivative - 1) for derivative in range(3)]
        growth *= smoothstep(smoothstep(times, self.period, self.period - self.lead / 2), 0, 1)
        frequency = np.append(0, self.padded.frequencies)
        shaping = np.append(1, source_spectrum(self.padded, self.pulse, fmax))
        kept = int(np.searchsorted(frequency, self.top * (1 + 1e-9)))
        shaping = shaping[:kept] / np.fft.rfft(low_pass, self.fine_length)[:kept]
        made: list[FloatArray] = []
        start, shift = np.nan, shaping
        for spectrum, channel in zip(spectra, channels, strict=True):
            if channel.start != start:
                start = channel.start
                shift = shaping * np.exp(2j * np.pi * start * frequency[:kept]) / self.padded.delta
            response = growth * np.fft.irfft(spectrum * gains[channel.derivative], self.length)
            undamped = np.fft.rfft(response, self.fine_length)[:kept]
            made.append(np.fft.irfft(undamped * shift, self.padded.length)[: channel.npts].copy())
        return made
