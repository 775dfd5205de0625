"""Random Earths, and the things that spoil their records."""

import numpy as np

import surfwave
from surfwave.earth.relations import brocher


def _model(thickness, vs, qs, water=0.0):
    vs, qs = np.array(vs), np.array(qs)
    vp, density = brocher(vs)
    vp = np.where(vs > 2.5, 1.76 * vs, vp)
    columns = np.array([[*thickness, 0], vp, vs, density, 2.25 * qs, qs])
    if water:
        columns = np.column_stack([[water, 1.5, 0, 1.03, 1e4, 1e4], columns])
    return surfwave.Model(*columns)


def _mantle(random, lid):
    """A lid over a low-velocity zone and the transition zone."""
    thickness = [random.uniform(*lid), 110, 170, 250]
    return thickness, [random.uniform(4.4, 4.7), random.uniform(4.25, 4.55), 4.75, 5.35, 6.2]


def continent(random):
    """A crust 25-55 km thick, six times in ten under as much as 4 km of sediment."""
    thickness, vs = _mantle(random, (50, 150))
    crust = np.sort(random.uniform([3.2, 3.5, 3.7], [3.6, 3.8, 4.0]))
    thickness, vs = [*[random.uniform(25, 55) / 3] * 3, *thickness], [*crust, *vs]
    qs = [*[random.uniform(200, 600)] * 3, *[150] * 5]
    if random.random() < 0.6:
        sediment = random.uniform(0.2, 4), random.uniform(1.2, 2.6), random.uniform(40, 120)
        thickness, vs, qs = (
            [top, *rest] for top, rest in zip(sediment, (thickness, vs, qs), strict=True)
        )
    return _model(thickness, vs, qs)


def ocean(random, water=(2.5, 5.5)):
    """Water and a little sediment on 6.5 km of crust."""
    thickness, vs = _mantle(random, (30, 100))
    thickness = [random.uniform(0.1, 0.8), 2, 4.5, *thickness]
    vs = [random.uniform(0.6, 1.5), 2.6, 3.8, *vs]
    return _model(thickness, vs, [60, 400, 400, *[150] * 5], random.uniform(*water))


def basin(random):
    """The top few km under a dense array."""
    vs = np.sort(random.uniform([0.6, 1.4, 2.2, 2.9], [1.8, 2.6, 3.0, 3.3]))
    thickness = [*random.uniform([0.05, 0.2, 0.5, 2], [0.3, 0.8, 1.5, 4]), 25]
    return _model(thickness, [*vs, 3.6, 4.5], [60, 100, 200, 300, 400, 200])


def rough(model, random):
    """What a user might know: speeds a few percent off, and thicknesses a tenth."""
    speed = 1 + random.normal(0, 0.02) + random.normal(0, 0.01, len(model))
    speed = np.where(model.fluid, 1, speed)
    thickness = model.thickness * np.exp(
        random.normal(0, 0.07) + random.normal(0, 0.05, len(model))
    )
    return model.replace(thickness=thickness, vp=model.vp * speed, vs=model.vs * speed)


def log_uniform(random, low, high):
    return np.exp(random.uniform(np.log(low), np.log(high)))


def coda(data, delta, strength, duration, random):
    """Return scattered waves: the record convolved with decaying noise of this relative size."""
    time = delta * np.arange(len(data))
    tail = (
        random.standard_normal(len(data))
        * np.exp(-time / duration)
        * -np.expm1(-10 * time / duration)
    )
    spectra = np.fft.rfft([data, strength * tail / np.linalg.norm(tail)], 2 * len(data))
    return np.fft.irfft(spectra[0] * spectra[1])[: len(data)]


def coloured_noise(count, delta, peak_period, random):
    """Return noise of unit variance, with a microseism peak and a random slope."""
    frequency = np.maximum(np.fft.rfftfreq(count, delta), 1 / (count * delta)) * peak_period
    gain = frequency ** random.uniform(-0.7, 0.3)
    gain += random.uniform(0, 6) * np.exp(-8 * np.log(frequency) ** 2)
    data = np.fft.irfft(gain * np.fft.rfft(random.standard_normal(count)), count)
    return data / data.std()
