"""Leaking modes as complex roots: of wavenumber at real frequency, or the reverse."""

from typing import NamedTuple

import numpy as np

from surfwave.arrays import ComplexArray, FloatArray, IntArray
from surfwave.errors import SurfwaveError
from surfwave.forward.leaky.numbering import branch_numbers, ladder, mode_numbers, real_frequency
from surfwave.forward.leaky.poles import Limits, find_poles, leakage_of, phase_velocity_of
from surfwave.forward.leaky.secular import ARRIVED, LeakyWaveguide, Records

# The relative step to either side over which a root is differenced for its group velocity.
_STEP = 1e-6

# Wavenumbers an octave at which complex frequencies are counted, and parts of each interval in
# which the real frequency is taken to be monotonic.
_WAVENUMBERS_PER_OCTAVE = 24
_PARTS = 6


class Found(NamedTuple):
    """Leaking modes at some of the distinct, ascending frequencies asked for."""

    sample: IntArray
    mode: IntArray
    radiating: IntArray
    phase: FloatArray
    group: FloatArray
    gamma: FloatArray
    leakage: FloatArray


def complex_wavenumbers(
    stack: LeakyWaveguide, omega: FloatArray, limits: Limits, lossy: bool
) -> Found:
    """Solve for k: phase = omega / Re k, group = 1 / Re(dk / d omega) and gamma = |Im k|.

    The roots are those of the elastic model, continued to the complex moduli if ``lossy``.
    """
    rungs = ladder(stack, omega[-1])
    fixed = np.union1d(omega, rungs)
    poles = find_poles(stack, fixed, limits)
    asked = np.isin(fixed, omega)[poles.sample]
    numbers = branch_numbers(stack, fixed, rungs, poles)[asked]
    records = poles.records[asked]
    sample = np.searchsorted(omega, records["fixed"])
    records, before, after = (_with_loss if lossy else _with_neighbours)(stack, records)
    k = _other(stack, records)
    slowness = (_other(stack, after) - _other(stack, before)).real / (2 * _STEP * omega[sample])
    phase, radiating = phase_velocity_of(stack, records), records["radiating"].astype(int)
    mode = mode_numbers(stack, numbers, omega, sample, radiating)
    return Found(sample, mode, radiating, phase, 1 / slowness, abs(k.imag), leakage_of(records))


def _other(stack: LeakyWaveguide, poles: Records) -> ComplexArray:
    """Return the complex unknown: k at fixed frequency, or omega at fixed wavenumber."""
    return np.asarray(poles["fixed"] * poles["velocity"] ** (1 if stack.fixed_wavenumber else -1))


def _with_neighbours(stack: LeakyWaveguide, poles: Records) -> tuple[Records, Records, Records]:
    before, after = (stack.follow(poles, poles["fixed"] * (1 + way * _STEP)) for way in (-1, 1))
    return poles, _voided(before), _voided(after)


def _voided(poles: Records) -> Records:
    poles["velocity"][poles["fate"] != ARRIVED] = np.nan
    return poles


def _with_loss(stack: LeakyWaveguide, elastic: Records) -> tuple[Records, Records, Records]:
    """Follow elastic roots as Q is turned on. Return them at, below and above their frequency."""
    poles, before, after = elastic.copy(), elastic.copy(), elastic.copy()
    for omega in np.unique(elastic["fixed"]):
        rows = elastic["fixed"] == omega
        materials = stack.materials_at(omega)
        poles[rows] = stack.follow(elastic[rows], omega, materials=(None, materials))
        if (poles["fate"][rows] != ARRIVED).any():
            raise SurfwaveError(
                f"a leaking root at {2 * np.pi / omega:g} s cannot be followed to so low a Q; "
                "use --elastic"
            )
        for beside, target in ((before, omega * (1 - _STEP)), (after, omega * (1 + _STEP))):
            change = (materials, stack.materials_at(target))
            beside[rows] = stack.follow(poles[rows], target, materials=change)
    return poles, _voided(before), _voided(after)


def complex_frequencies(stack: LeakyWaveguide, omega: FloatArray, limits: Limits) -> Found:
    """Solve for omega at real k (Gilbert 1964), where Re omega is one of those given.

    Phase velocity is Re omega / k, group velocity d Re omega / dk, and gamma |Im omega / group|
    (Yoshii 1971, equation 7). Roots can be counted only at a given k, so they are found at many,
    within slightly wider limits, and followed to the frequencies.
    """
    vmax, vmin = float(np.max(limits.vmax)), max(limits.vmin, stack.sheets[0].low)
    scale = np.log2([omega[0] / vmax, omega[-1] / vmin]) * _WAVENUMBERS_PER_OCTAVE
    fixed = 2 ** (np.arange(np.floor(scale[0]), np.ceil(scale[1]) + 1) / _WAVENUMBERS_PER_OCTAVE)
    fastest = 1.15 * np.minimum(vmax, omega[-1] / fixed)
    poles = find_poles(stack, fixed, Limits(limits.vmin / 1.15, fastest, 1.3 * limits.leakage))
    numbers = branch_numbers(stack, fixed, fixed, poles)
    origin, sample, records = _at_frequencies(stack, poles.records, omega)
    phase, radiating = phase_velocity_of(stack, records), records["radiating"].astype(int)
    low, high = np.array([(sheet.low, sheet.high) for sheet in stack.sheets])[radiating - 1].T
    fits = (phase > np.maximum(low, vmin)) & (phase < np.minimum(high, vmax))
    rows = np.flatnonzero(fits & (leakage_of(records) <= limits.leakage))
    rows = rows[np.lexsort((phase[rows], sample[rows]))]
    places = records["place"][rows]
    repeated = (abs(np.diff(places)) < 1e-7 * abs(places[1:])) & (np.diff(sample[rows]) == 0)
    rows = np.delete(rows, np.flatnonzero(repeated) + 1)
    records, before, after = _with_neighbours(stack, records[rows])
    group = (_other(stack, after) - _other(stack, before)).real / (2 * _STEP * records["fixed"])
    gamma = abs(_other(stack, records).imag / group)
    mode = mode_numbers(stack, numbers[origin[rows]], omega, sample[rows], radiating[rows])
    return Found(
        sample[rows], mode, radiating[rows], phase[rows], group, gamma, leakage_of(records)
    )


def _at_frequencies(
    stack: LeakyWaveguide, poles: Records, omega: FloatArray
) -> tuple[IntArray, IntArray, Records]:
    """Follow each pole to the wavenumbers on either side, stopping wherever Re omega is one given.

    Returns the index of the pole and of the frequency, and the pole there, for each stop.
    """
    factor = 2 ** (1 / _WAVENUMBERS_PER_OCTAVE / _PARTS)
    path = [poles]
    for _ in range(_PARTS):
        path.insert(0, stack.follow(path[0], path[0]["fixed"] / factor))
        path.append(stack.follow(path[-1], path[-1]["fixed"] * factor))
    walks = np.stack(path, axis=1)
    passed = np.searchsorted(omega, real_frequency(stack, walks))
    sound = walks["fate"] == ARRIVED
    counts = (abs(np.diff(passed)) * (sound[:, 1:] & sound[:, :-1])).ravel()
    origin, part = np.divmod(np.arange(len(counts)).repeat(counts), 2 * _PARTS)
    within = np.arange(len(part)) - (counts.cumsum() - counts).repeat(counts)
    sample = np.minimum(passed[origin, part], passed[origin, part + 1]) + within
    stops = _false_position(stack, walks[origin, part], walks[origin, part + 1], omega[sample])
    return origin, sample, stops


def _false_position(
    stack: LeakyWaveguide, old: Records, new: Records, omega: FloatArray
) -> Records:
    """Close brackets on Re omega by the Illinois rule."""
    old_miss, new_miss = (real_frequency(stack, end) / omega - 1 for end in (old, new))
    for _ in range(60):
        rows = np.flatnonzero(abs(new_miss) > 1e-12)
        if not len(rows):
            break
        share = new_miss[rows] / (new_miss[rows] - old_miss[rows])
        target = new["fixed"][rows] + share * (old["fixed"][rows] - new["fixed"][rows])
        moved = stack.follow(new[rows], target)
        miss = real_frequency(stack, moved) / omega[rows] - 1
        crossed = rows[miss * new_miss[rows] < 0]
        old_miss[rows] /= 2
        old[crossed], old_miss[crossed] = new[crossed], new_miss[crossed]
        new[rows], new_miss[rows] = moved, miss
    new["velocity"][abs(new_miss) > 1e-8] = np.nan
    return new
