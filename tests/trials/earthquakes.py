"""Earthquakes of random mechanism and depth: six modes, a coda and coloured noise."""

import numpy as np

import surfwave
from trials import earths
from trials.judge import GROUP, PHASE, Case, Family

PERIODS = np.array([5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100, 120.0])

# The kind of Earth, distances in km, the sampling interval and the range of periods in s.
PATHS = {
    "regional": (earths.continent, (300, 2000), 1.0, (5, 50)),
    "teleseismic": (earths.continent, (2500, 9000), 2.0, (15, 120)),
    "oceanic": (earths.ocean, (2500, 9000), 2.0, (20, 120)),
}


class Quake:
    """One event on one path. Its duration is unknown to whoever measures it."""

    def __init__(self, random, path, depths=(3, 35)):
        earth, distances, self.delta, band = PATHS[path]
        self.random, self.model = random, earth(random)
        self.distance, self.azimuth = earths.log_uniform(random, *distances), random.uniform(0, 360)
        self.wave = "RL"[random.integers(2)]
        self.floor = self.model.thickness[0] * self.model.fluid[0]
        fault = random.uniform([0, 10, -180], [360, 90, 180])
        self.source = surfwave.PointSource(
            surfwave.double_couple(*fault, magnitude=5),
            self.floor + random.uniform(*depths),
            f"triangle:{random.uniform(0.5, 5) * self.delta:.3f}",
        )
        longest = min(band[1], self.distance / 3.3 / 3)
        self.periods = PERIODS[(band[0] <= PERIODS) & (longest >= PERIODS)]
        self.coda = (
            earths.log_uniform(random, 0.02, 0.3),
            earths.log_uniform(random, 30, 120) * self.delta,
        )
        self.noise = earths.log_uniform(random, 0.002, 0.06)
        self.rough = earths.rough(self.model, random)

    def clean(self, distance, azimuth=0.0):
        npts = 1 << int(np.max(distance) / 1.3 / self.delta + 400).bit_length()
        return surfwave.synthesize(
            self.model,
            self.source.tensor,
            distance,
            self.azimuth + azimuth,
            depth=self.source.depth,
            receiver_depth=self.floor,
            pulse=self.source.pulse,
            delta=self.delta,
            npts=npts,
            components="Z" if self.wave == "R" else "T",
            wave=self.wave,
            modes=range(6),
        )

    def spoilt(self, traces):
        result = []
        for trace in traces:
            data = trace.data + earths.coda(trace.data, self.delta, *self.coda, self.random)
            noise = earths.coloured_noise(len(data), self.delta, 7, self.random)
            result.append(trace.with_data(data + self.noise * abs(data).max() * noise))
        return result

    def case(self, traces, kind, **options):
        curve = surfwave.group_velocity if kind == "group" else surfwave.phase_velocity
        truth = curve(self.model, self.periods, self.wave, options.get("mode", 0))[0]
        exists = np.isfinite(truth)
        return Case(self.spoilt(traces), self.periods[exists], truth[exists], options)


def one_station(path, *given):
    def make(random):
        quake = Quake(random, path or list(PATHS)[random.integers(3)])
        known = {"reference": quake.rough, "source": quake.source.in_model(quake.rough)}
        return quake.case(quake.clean(quake.distance), "group", **{n: known[n] for n in given})

    make.__name__ = f"one_station_{path}"
    return make


def two_stations(path):
    def make(random):
        quake = Quake(random, path)
        apart = random.uniform(*((80, 300) if path == "regional" else (200, 600)))
        traces = quake.clean(quake.distance + np.array([0, apart]))
        return quake.case(traces, "phase", reference=quake.rough)

    make.__name__ = f"two_stations_{path}"
    return make


def overtone(random):
    """The first overtone of a source in the lower crust or the lid."""
    quake = Quake(random, "regional", depths=(25, 70))
    quake.periods = PERIODS[PERIODS <= 15]
    traces = quake.clean(random.uniform(1200, 3000))
    return quake.case(traces, "group", reference=quake.rough, mode=1)


def multipath(random):
    """A second train, refracted along a path 1-6% longer, that fades towards long periods."""
    quake = Quake(random, "teleseismic")
    direct, late = quake.clean(quake.distance * np.array([1, random.uniform(1.01, 1.06)]))
    frequency = np.fft.rfftfreq(len(late.data), quake.delta)
    gain = random.uniform(0.2, 0.8) * -np.expm1(-((frequency * random.uniform(20, 50)) ** 2))
    echo = np.fft.irfft(gain * np.fft.rfft(late.data))
    return quake.case([direct.with_data(direct.data + echo)], "group")


def network(random):
    """Five to nine stations within a few hundred km."""
    quake = Quake(random, "teleseismic")
    along, across = random.uniform(-1, 1, (2, random.integers(5, 10))) * random.uniform(100, 250)
    grid = quake.clean(quake.distance + along, np.degrees(across / quake.distance))
    return quake.case(grid[:: len(along) + 1], "phase", reference=quake.rough)


def no_wave(random):
    """Two records of noise alone."""
    distance = earths.log_uniform(random, 200, 6000)
    header = {"delta": 1.0, "b": 0.0, "o": 0.0, "kcmpnm": "Z"}
    count = int(random.uniform(0.7, 2) * distance + 200)
    traces = [
        surfwave.Trace(earths.coloured_noise(count, 1.0, 7, random), header | {"dist": km})
        for km in (distance, distance + 200)
    ]
    return Case(traces, PERIODS, np.nan * PERIODS, {})


def group(traces, periods, **options):
    return surfwave.measure_group_velocity(traces[0], periods, **options)


def isolated(traces, periods):
    return group([surfwave.isolate_mode(traces[0])], periods)


def peaks_and_troughs(traces, periods):
    return group([surfwave.isolate_mode(traces[0])], periods, peak_trough=True)


def pair(traces, periods, **options):
    return surfwave.pair_velocity(*traces, periods, **options)


def unguided_pair(traces, periods, **_):
    return pair(traces, periods)


FAMILIES = [
    *(Family(f"group, {path}", one_station(path), group, GROUP) for path in PATHS),
    Family("group, all three paths", one_station(None), group, GROUP),
    Family("group, the same after sw-pmf", one_station(None), isolated, GROUP),
    Family("group, the same with a reference", one_station(None, "reference"), group, GROUP),
    Family("group, the same with the source", one_station(None, "source"), group, GROUP),
    Family("group, the same by peaks and troughs", one_station(None), peaks_and_troughs, GROUP),
    Family("group, first overtone", overtone, group, GROUP),
    Family("group, multipathing", multipath, group, GROUP),
    Family("group, noise alone", no_wave, group, GROUP),
    *(Family(f"pair, {path}", two_stations(path), pair, PHASE) for path in PATHS),
    Family("pair, regional, no reference", two_stations("regional"), unguided_pair, PHASE),
    Family("pair, noise alone", no_wave, pair, PHASE),
    Family("array", network, surfwave.array_velocity, PHASE, 0.5),
]
