"""Wave trains written down from a dispersion curve, whose phase velocity is therefore known."""

import functools

import numpy as np
from geographiclib.geodesic import Geodesic

import surfwave
from surfwave.curve import Curve
from surfwave.earth.geodesy import locate
from surfwave.formats.sac import encode_sac
from surfwave.trace import Trace

# The stations of Mancilla (2001), table 4.1.
NEW_MADRID = {
    "BLO": (39.1719, -86.5222),
    "CCM": (38.0555, -91.2445),
    "FVM": (37.984, -90.4260),
    "MPH": (35.123, -89.932),
    "PLAL": (34.9824, -88.0755),
    "SIUC": (37.7148, -89.2174),
    "SLM": (38.6362, -90.2362),
    "UALR": (34.7760, -92.3435),
    "UTMT": (36.3423, -88.8642),
}


@functools.cache
def _model(name):
    return surfwave.read_model(name)


class Waves:
    """One mode of a bundled model, with a spectrum that is flat between two periods in s."""

    def __init__(self, model="cus", band=(6, 120), wave="R", mode=0):
        self.band = band
        periods = np.geomspace(band[0] / 2, band[1] * 2, 1500)
        found = surfwave.dispersion(_model(model), periods, wave, mode)
        self.phase = Curve(found.period, found.phase, "phase")
        self.group = Curve(found.period, found.group)

    def reference(self, factor=1.0):
        return Curve(self.phase.period, factor * self.phase.value, "phase")

    def trace(self, shape, *, delta=1.0, npts=2048, b=0.0, **header):
        """Return the trace whose spectrum is shape(f, k), for k in radians a km."""
        frequency = np.fft.rfftfreq(4 * npts, delta)[1:]
        velocity = self.phase.at(1 / frequency, extend=True)
        ends = np.log([self.band[0] / 2, self.band[0], self.band[1], self.band[1] * 2])
        ends[2:] = np.minimum(ends[2:], np.log(self.phase.period[-1]) - [0.2, 0])
        gain = np.sin(np.pi / 2 * np.interp(-np.log(frequency), ends, [0, 1, 1, 0])) ** 2
        spectrum = gain * shape(frequency, 2 * np.pi * frequency / velocity)
        spectrum = spectrum * np.exp(2j * np.pi * frequency * b)
        data = np.fft.irfft(np.append(0, spectrum))[:npts] / delta
        return Trace(data, {"delta": delta, "b": b, "o": 0.0, "kcmpnm": "Z", **header})

    def at(self, distance, *, path=None, gamma=0.0, source=lambda f: 1, **header):
        """Return the train at a distance in km, having travelled ``path`` if that differs."""
        path = distance if path is None else path

        def shape(f, k):
            return source(f) * np.exp(-(1j * k + gamma) * path) / np.sqrt(path)

        return self.trace(shape, **{"dist": distance, "kstnm": f"{distance:.6g}", **header})

    def network(self, back_azimuth, distance, deviation, stations=NEW_MADRID, **header):
        """Return a network's records of a wave that comes from ``deviation`` degrees off course."""
        centre = np.mean(list(stations.values()), axis=0)
        true, apparent = (
            Geodesic.WGS84.Direct(*centre, back_azimuth + turn, 1e3 * distance)
            for turn in (0, deviation)
        )
        traces = []
        for name, (stla, stlo) in stations.items():
            path = Geodesic.WGS84.Inverse(apparent["lat2"], apparent["lon2"], stla, stlo)["s12"]
            place = {"evla": true["lat2"], "evlo": true["lon2"], "stla": stla, "stlo": stlo}
            trace = self.at(path / 1e3, kstnm=name, **place, **header)
            traces.append(locate(trace.with_header(dist=None)))
        return traces

    def correlation(self, distance, component="ZZ", lags=600):
        """Return the even correlation of a diffuse field."""
        from scipy.special import j0, jv

        def shape(_, k):
            return j0(k * distance) - (component != "ZZ") * jv(2, k * distance)

        return self.trace(shape, npts=2 * lags + 1, b=-lags, dist=distance, kcmpnm=component)

    def orbits(self, distance, gamma=0.0, source=1.0):
        """Return the first six passages on a sphere, from the far-field Legendre function."""
        circle = 2 * np.pi * 6371
        paths = [n // 2 * circle + (distance if n % 2 else -distance) for n in range(1, 7)]

        def shape(_, k):
            waves = [1j**n * np.exp(-(1j * k + gamma) * path) for n, path in enumerate(paths)]
            return source * sum(waves[::2]) + np.conj(source) * sum(waves[1::2])

        return self.trace(shape, delta=8.0, npts=4096, dist=distance)


def noisy(trace, level, random):
    """Add white noise whose standard deviation is a fraction of the trace's peak."""
    noise = random.standard_normal(len(trace.data))
    return trace.with_data(trace.data + level * abs(trace.data).max() * noise)


def summed(*gathers):
    """Add gathers trace by trace."""
    return [each[0].with_data(sum(t.data for t in each)) for each in zip(*gathers, strict=True)]


def stream(traces):
    """Return traces as SAC records."""
    return b"".join(map(encode_sac, traces))


def coverage(trials, truth, column=None, error=None, errors=1.0):
    """Return the share of unflagged picks that lie within so many errors of truth(period)."""
    within = [
        (
            abs(picks.columns.get(column, picks.velocity) - truth(picks.period))
            < errors * picks.columns.get(error, picks.error)
        )[~picks.doubtful]
        for picks in trials
    ]
    assert sum(map(len, within)) >= 40
    return np.concatenate(within).mean()


def assert_calibrated(*arguments):
    """Errors also allow for overtones and uneven sources, so in plain noise they are a little wide.

    The limits are those of `make trial`: 88% within two errors, and a median miss of 0.3 errors.
    """
    assert coverage(*arguments, errors=2) > 0.88 and coverage(*arguments, errors=0.3) < 0.5
