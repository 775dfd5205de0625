"""Hammer blows on random soils: six modes, a coda, noise and unequal coupling."""

import numpy as np

import surfwave
from trials import earths
from trials.earthquakes import Quake
from trials.judge import PHASE, SHOT, Case, Family

FREQUENCIES = np.array([8, 10, 12, 14, 16, 18, 20, 24, 28, 32, 36, 40, 45, 50, 60.0])
DELTA, SAMPLES = 0.004, (256, 384, 512)
KINDS = ("normal soils", "stiff crusts", "soft interlayers")


def soil(random, kind):
    """Three layers on a stiff base, with a water table. One layer may be out of order."""
    vs = earths.log_uniform(random, 0.09, 0.22) * np.cumprod([1, *random.uniform(1.15, 1.6, 3)])
    vs[3] *= random.uniform(1, 1.5)
    if kind == "stiff crusts":
        vs[:2] = vs[0] * random.uniform(1.2, 1.7), vs[0]
    if kind == "soft interlayers":
        vs[1:3] = vs[2], vs[2] / random.uniform(1.2, 1.6)
    thickness = np.append(random.uniform([1, 2, 4], [4, 6, 10]), 0) / 1000
    vp = vs * random.uniform(1.8, 2.5)
    vp[random.integers(1, 5) :] = np.maximum(vp[-1], 1.5)
    qs = np.full(4, random.uniform(12, 50))
    return surfwave.Model(thickness, vp, vs, np.array([1.8, 1.85, 1.9, 2]), 2 * qs, qs)


def _stiffened(model, factor):
    """Scale speeds and depths alike, which keeps the shape of the curves."""
    vs = factor * model.vs
    return model.replace(
        vs=vs, vp=np.maximum(model.vp, 1.9 * vs), thickness=factor * model.thickness
    )


def _spread(random):
    count, spacing = [(24, 2), (24, 2), (24, 1.5), (48, 1), (16, 3)][random.integers(5)]
    return (random.uniform(4, 20) + spacing * np.arange(count)) / 1000


def _traces(data, offsets, start=0.0):
    header = {"delta": DELTA, "b": start, "o": 0.0, "kcmpnm": "Z"}
    return [
        surfwave.Trace(row, header | {"dist": km, "kstnm": str(n)})
        for n, (row, km) in enumerate(zip(data, offsets, strict=True))
    ]


def _noise(random, shape):
    return np.array([earths.coloured_noise(shape[1], DELTA, 0.05, random) for _ in range(shape[0])])


class Blow:
    """A vertical force on a line of geophones, which are planted a little out of place.

    The ground is slower by a fraction ``lateral`` at one end of the line, and faster at the other.
    A ``complete`` wavefield has the body waves, the leaking modes and the near field too. The
    soil is ``stiffer`` by a factor.
    """

    def __init__(self, random, kind=None, lateral=0.0, complete=False, stiffer=None, offsets=None):
        self.random, self.start = random, 0.0
        self.model = soil(random, kind or KINDS[random.integers(3)])
        if stiffer:
            self.model = _stiffened(self.model, stiffer)
        self.offsets = _spread(random) if offsets is None else offsets
        bend = lateral * (self.offsets - self.offsets.mean()) ** 2 / np.ptp(self.offsets)
        traces = surfwave.synthesize(
            self.model,
            [0, 0, 1000],
            self.offsets + bend + random.normal(0, 2e-5, len(self.offsets)),
            depth=0,
            pulse=f"gaussian:{random.uniform(0.016, 0.04):.4f}",
            delta=DELTA,
            npts=min(SAMPLES) if complete else max(SAMPLES),
            components="Z",
            fmax=100,
            **({"complete": True} if complete else {"wave": "R", "modes": range(6)}),
        )
        self.data = np.array([trace.data for trace in traces])[:, : random.choice(SAMPLES)]
        self.level = abs(self.data[len(traces) // 2]).max()
        coda = earths.log_uniform(random, 0.03, 0.3), random.uniform(0.03, 0.15)
        self.data += [earths.coda(row, DELTA, *coda, random) for row in self.data]
        self.noise = earths.log_uniform(random, 0.003, 0.05)
        self.rough = earths.rough(self.model, random)

    def _plane_wave(self, spectrum, velocity):
        """``spectrum(f)`` as it crosses the line, with a peak of 1."""
        frequency = np.fft.rfftfreq(self.data.shape[1], DELTA)
        delay = self.offsets[:, None] / velocity - self.start
        data = np.fft.irfft(spectrum(frequency) * np.exp(-2j * np.pi * frequency * delay))
        return data / abs(data).max()

    def add_air_wave(self):
        peak = self.random.uniform(50, 100)
        wave = self._plane_wave(
            lambda f: (f / peak) ** 2 * np.exp(-((f / peak) ** 2)),
            self.random.uniform(0.33, 0.35),
        )
        gain = earths.log_uniform(self.random, 0.2, 2) * self.offsets.mean() / self.offsets
        self.data += self.level * gain[:, None] * wave

    def add_traffic(self):
        """Surface waves of 4-15 Hz from any side, which also fill a pre-trigger of 0.5 s."""
        self.data, self.start = np.pad(self.data, ((0, 0), (128, 0))), -128 * DELTA
        frequency = np.fft.rfftfreq(self.data.shape[1], DELTA).clip(1, 40)
        velocity = surfwave.phase_velocity(self.model, 1 / frequency)[0]
        velocity = np.where(np.isnan(velocity), self.model.vs[-1], velocity)
        for _ in range(2):
            peak, angle = self.random.uniform([4, 0], [15, np.pi])
            phases = np.exp(2j * np.pi * self.random.random(len(frequency)))
            spectrum = phases * np.exp(-6 * np.log(frequency / peak) ** 2)
            wave = self._plane_wave(lambda _, s=spectrum: s, velocity / np.cos(angle))
            self.data += self.level * earths.log_uniform(self.random, 0.03, 0.4) * wave

    def spoil_channels(self):
        """Wire a run of up to half the line backwards, and leave a shorter one unplugged."""
        count = len(self.data)
        for longest, gain in (count // 2, -1), (count // 5, 0):
            length = self.random.integers(1, longest + 1)
            first = self.random.integers(count - length + 1)
            self.data[first : first + length] *= gain

    def traces(self):
        data = self.data + self.noise * self.level * _noise(self.random, self.data.shape)
        data *= np.exp(self.random.normal(0, 0.15, (len(data), 1)))
        return _traces(data, self.offsets, self.start)

    def case(self, **options):
        truth = surfwave.phase_velocity(self.model, 1 / FREQUENCIES, "R", options.get("mode", 0))[0]
        exists = np.isfinite(truth)
        return Case(self.traces(), 1 / FREQUENCIES[exists], truth[exists], options)


def blows(kind=None, spoil=None, guided=False):
    def make(random):
        blow = Blow(random, kind)
        if spoil:
            spoil(blow)
        return blow.case(**({"reference": blow.rough} if guided else {}))

    make.__name__ = f"blows_{kind}_{spoil and spoil.__name__}"
    return make


def changing_ground(random):
    return Blow(random, lateral=random.uniform(-0.1, 0.1)).case()


def complete_wavefield(random):
    return Blow(random, complete=True).case()


def stiff_ground(guided):
    """Top layers of 200-480 m/s, so that the air wave crosses the modes or runs beside them."""

    def stiff_ground_and_air_wave(random):
        blow = Blow(random, stiffer=2.2)
        blow.add_air_wave()
        return blow.case(**({"reference": blow.rough} if guided else {}))

    return stiff_ground_and_air_wave


def short_line(random):
    """24 geophones over 23 m, from 2-6 m off the source."""
    return Blow(random, offsets=(random.uniform(2, 6) + np.arange(24)) / 1000).case()


def clipped_channels(random):
    """A recorder whose range ends at 0.5 to 2 times the peak in the middle of the line."""
    blow = Blow(random)
    case, top = blow.case(), blow.level * earths.log_uniform(random, 0.5, 2)
    return case._replace(traces=[t.with_data(t.data.clip(-top, top)) for t in case.traces])


def line_of_stations(random):
    """An earthquake on 6 to 20 stations at random along 300-700 km."""
    quake = Quake(random, "teleseismic")
    along = random.random(random.integers(6, 21)) * random.uniform(300, 700)
    return quake.case(quake.clean(quake.distance + along), "phase")


def overtone(random):
    blow = Blow(random)
    return blow.case(reference=blow.rough, mode=1)


def no_blow(random):
    offsets = _spread(random)
    traces = _traces(_noise(random, (len(offsets), random.choice(SAMPLES))), offsets)
    return Case(traces, 1 / FREQUENCIES, np.nan * FREQUENCIES, {})


def no_blow_in_a_fan(random):
    case, slowest = no_blow(random), random.uniform(0.1, 0.25)
    fan = surfwave.Fan(slowest, slowest * random.uniform(1.3, 3))
    return case._replace(traces=surfwave.fan_filter(case.traces, fan))


_SETTINGS = {
    **{kind: (kind, None) for kind in KINDS},
    "air wave": (None, Blow.add_air_wave),
    "traffic": (None, Blow.add_traffic),
    "bad channels": (None, Blow.spoil_channels),
}
_MAKERS = {
    **{
        name + ", with a reference" * guided: blows(*setting, guided)
        for name, setting in _SETTINGS.items()
        for guided in (False, True)
    },
    "first overtone": overtone,
    "noise alone": no_blow,
    "noise after sw-fan": no_blow_in_a_fan,
    "ground that changes along the line": changing_ground,
    "complete wavefields": complete_wavefield,
    "stiff ground, air wave": stiff_ground(False),
    "stiff ground, air wave, reference": stiff_ground(True),
    "short lines": short_line,
    "clipped channels": clipped_channels,
}
FAMILIES = [
    Family(f"stack, {name}", make, surfwave.stack_velocity, SHOT, 0.5)
    for name, make in _MAKERS.items()
]
FAMILIES += [Family("stack, earthquakes", line_of_stations, surfwave.stack_velocity, PHASE, 0.5)]
