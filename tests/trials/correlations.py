"""Noise correlations: unequal sides, an overtone, a precursor at zero lag, and noise."""

import numpy as np

import surfwave
from trials import earths
from trials.judge import GROUP, PHASE, Case, Family
from trials.shots import soil

LADDER = np.array([1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8])
PERIODS = np.concatenate([LADDER / 100, LADDER / 10, LADDER, 10 * LADDER])

# The kind of Earth, distances in km, the sampling interval and the band in s.
PATHS = {
    "40-600 km": (earths.continent, (40, 600), 0.5, (4, 40)),
    "dense array": (earths.basin, (3, 20), 0.05, (0.4, 4)),
    "sea floor": (lambda random: earths.ocean(random, (1, 4)), (60, 400), 0.5, (4, 30)),
    "soil": (lambda random: soil(random, "rising"), (0.02, 0.1), 0.0025, (0.02, 0.2)),
}


def _side(frequency, wavenumbers, amplitudes, distance, horizontal, random):
    """Return the spectrum of one side, whose sources are uneven in azimuth.

    The Hankel function is the causal half of J0, or of J0 - J2. Uneven sources add a phase of order
    1 / kr (Weaver, Froment and Campillo 2009).
    """
    from scipy.special import hankel2

    total = np.zeros(len(frequency), complex)
    for wavenumber, amplitude in zip(wavenumbers, amplitudes, strict=True):
        x = np.maximum(wavenumber.real * distance, 0.3)
        wave = hankel2(0, x) - horizontal * hankel2(2, x) * -np.expm1(-((x / 2) ** 4))
        turn = random.normal(0, 0.7) * x / (2 * x**2 + 20)
        total += np.nan_to_num(amplitude * wave * np.exp(1j * turn + wavenumber.imag * distance))
    return total


def _storm(frequency, direct, lag, band, random):
    """Return the spectrum of a source 20-70 degrees off the line, as strong as the direct wave.

    It acts over about an octave, as a microseism does, and its wave comes early.
    """
    centre = 1 / earths.log_uniform(random, *band)
    strength = random.uniform(0.5, 1.5) * np.exp(-((np.log(frequency / centre) / 0.35) ** 2))
    early = np.cos(np.radians(random.uniform(20, 70)))
    return np.nan_to_num(strength * abs(direct) * np.exp(-1j * early * lag))


def correlation(path, kind, guided=False, stormy=False):
    def make(random, model=None, wave=None):
        earth, distances, delta, band = PATHS[path]
        model, distance = model or earth(random), earths.log_uniform(random, *distances)
        wave = wave or ("R" if path == "sea floor" else "RL"[random.integers(2)])
        lags = int(distance / delta * random.uniform(1.5, 3) * (8 if path == "soil" else 1)) + 400
        frequency = np.fft.rfftfreq(4 * lags, delta)[1:]
        nodes = np.geomspace(frequency[0], frequency[-1], 400)
        wavenumbers, amplitudes = [], []
        shape = np.exp(-((0.6 * frequency * band[0]) ** 4) - (0.5 / (frequency * band[1])) ** 4)
        shape *= (frequency * band[0]) ** random.uniform(-0.5, 1)
        for mode, strength in enumerate((1, random.uniform(0, 0.5))):
            found = surfwave.dispersion(model, 1 / nodes, wave, mode)
            own, k = 1 / found.period, 2 * np.pi / (found.period * found.phase) - 1j * found.gamma
            if len(own) > 1:
                slowness = np.interp(frequency, own, k.real / own, np.nan)
                wavenumbers.append(slowness * frequency + 1j * np.interp(frequency, own, k.imag))
                amplitudes.append(strength * shape * np.clip(2 * np.log(frequency / own[0]), 0, 1))
        sides = []
        strengths = random.permutation([1, earths.log_uniform(random, 0.05, 1)])
        scattering = earths.log_uniform(random, 0.02, 0.25)
        for strength in strengths:
            spectrum = _side(frequency, wavenumbers, amplitudes, distance, wave == "L", random)
            if stormy and strength == 1:
                spectrum += _storm(
                    frequency, spectrum, wavenumbers[0].real * distance, band, random
                )
            data = strength * np.fft.irfft(np.append(0, spectrum))
            data[:lags] += earths.coda(data[:lags], delta, scattering, 120 * delta, random)
            sides.append(np.roll(data, lags)[: 2 * lags + 1])
        data = sides[0] + sides[1][::-1]
        peak = abs(data).max()
        precursor = np.roll(np.fft.irfft(np.append(0, shape)), lags + random.integers(-8, 9))
        noise = np.fft.irfft(np.append(0, shape + 0.02) * np.fft.rfft(random.normal(size=4 * lags)))
        data += random.uniform(-0.2, 0.2) * peak * precursor[: len(data)] / precursor.max()
        data += earths.log_uniform(random, 0.005, 0.08) * peak * noise[: len(data)] / noise.std()
        header = {"delta": delta, "b": -lags * delta, "dist": distance}
        trace = surfwave.Trace(data, header | {"kcmpnm": "ZZ" if wave == "R" else "TT"})
        periods = PERIODS[(band[0] <= PERIODS) & (band[1] >= PERIODS)]
        true = surfwave.dispersion(model, periods, wave)
        far = distance / (true.period * true.phase) > (2.5 if kind == "group" else 1.5)
        options = {"reference": earths.rough(model, random)} if guided else {}
        return Case([trace], true.period[far], getattr(true, kind)[far], options)

    make.__name__ = f"correlation_{path}"
    return make


def dense_network(random):
    """Eight paths that differ as a rough model does from the truth. The first is judged."""
    ground, wave = earths.basin(random), "RL"[random.integers(2)]
    make = correlation("dense array", "phase")
    cases = [make(random, earths.rough(ground, random), wave) for _ in range(8)]
    named = [case.traces[0].with_header(kstnm=str(n)) for n, case in enumerate(cases)]
    return cases[0]._replace(traces=named)


def together(traces, periods):
    for picks in surfwave.network_velocity(traces, periods):
        if picks.id == traces[0].id:
            return picks
    raise surfwave.NothingMeasurable("the first path has no pick")


def group(traces, periods, **options):
    return surfwave.measure_group_velocity(traces[0], periods, noise=True, **options)


def phase(traces, periods, **options):
    return surfwave.noise_velocity(traces[0], periods, **options)


FAMILIES = [
    family
    for path in PATHS
    for family in (
        Family(f"noise group, {path}", correlation(path, "group"), group, GROUP),
        Family(f"noise phase, {path}", correlation(path, "phase"), phase, PHASE),
        Family(f"noise phase, {path}, reference", correlation(path, "phase", True), phase, PHASE),
    )
]
FAMILIES += [
    Family("noise phase, dense array, network", dense_network, together, PHASE, 0.4),
    Family("noise group, a storm", correlation("40-600 km", "group", stormy=True), group, GROUP),
    Family("noise phase, a storm", correlation("40-600 km", "phase", stormy=True), phase, PHASE),
]
