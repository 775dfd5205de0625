"""Proposals for many chains at once. Each returns new profiles and ln of their Hastings ratios.

Dispersion fixes the mean slowness over a span of depth far better than the layers within it. So
layers are split, merged and reshaped with that mean kept, as Green (1995) keeps a mean rate. The
change of variables from two ln(Vs) to their mean and their difference has a Jacobian of 1.
"""

from typing import NamedTuple

import numpy as np

from surfwave.arrays import BoolArray, FloatArray, IntArray
from surfwave.inverse.ensemble.prior import Prior, Profiles

Proposal = tuple[Profiles, FloatArray]

# The places at which past profiles are remembered.
_CELLS = 64

# The contrast of a new interface, as a share of those of the prior.
_NEWBORN = 0.6


class _Shift(NamedTuple):
    """Profiles with an interface moved, and the upper layer's share of the two that it parts."""

    profiles: Profiles
    ratio: FloatArray
    pair: tuple[IntArray, IntArray]
    before: FloatArray
    after: FloatArray


def _rows(values: FloatArray | IntArray) -> IntArray:
    return np.arange(len(values))


def _mean(upper: FloatArray, step: FloatArray, share: FloatArray) -> FloatArray:
    """Return -ln(mean slowness) of two layers, of which the upper has this share of the span."""
    return np.asarray(upper - np.log(share + (1 - share) * np.exp(-step)))


def _features(material: FloatArray) -> FloatArray:
    """Return the terms in which a profile is regressed on its material."""
    ratio, water, density = 2 * material.T - 1
    return np.column_stack([np.vander(water, 5), ratio, ratio * water, density])


def speed_at(profiles: Profiles, places: FloatArray) -> FloatArray:
    """Return ln(Vs) as (profile, place)."""
    layer = (profiles.edges[:, None, 1:-1] <= places[:, None]).sum(axis=2)
    return np.take_along_axis(profiles.speed, layer, 1)


class Moves:
    """The proposals for all chains at once. ``size`` scales each chain's step."""

    def __init__(self, prior: Prior, random: np.random.Generator) -> None:
        self.prior, self.random = prior, random
        self._columns = np.arange(prior.layers + 1)

    def remember(self, past: Profiles) -> None:
        """Keep profiles whose differences `evolve` and `change_material` will use."""
        width = self.prior.end / _CELLS
        speed = speed_at(past, width * (np.arange(_CELLS) + 0.5))
        self._sums = np.pad(width * speed.cumsum(axis=1), ((0, 0), (1, 0)))
        self._material = past.material
        self._trend = np.linalg.lstsq(_features(past.material), self._sums, 1e-3)[0]

    def _noise(self, size: FloatArray) -> FloatArray:
        """Steps of many lengths, since some layers are known far better than others."""
        normal, spread = self.random.standard_normal((2, len(size)))
        return np.asarray(size * normal * np.exp(0.7 * spread))

    def _choose(self, among: IntArray) -> IntArray:
        return (self.random.random(len(among)) * among).astype(int)

    def _interface(self, now: Profiles) -> IntArray:
        """Pick the top of any layer but the first; or of a spare one, if there is no other."""
        return 1 + self._choose(now.layers - 1)

    def _with_spares(self, speed: FloatArray, layers: IntArray) -> FloatArray:
        return speed[_rows(layers)[:, None], np.minimum(self._columns[:-1], layers[:, None] - 1)]

    def _is_fixed(self, place: FloatArray) -> BoolArray:
        return np.asarray((place[:, None] == self.prior.fixed).any(axis=1))

    def jump(self, now: Profiles, size: FloatArray) -> Proposal:
        """Split a layer at a random place, or merge two."""
        prior, rows, columns = self.prior, _rows(size), self._columns
        birth = self.random.random(len(size)) < 0.5
        place = self.random.random(len(size))
        lower = np.where(birth, (now.edges < place[:, None]).sum(axis=1), self._interface(now))
        possible = np.where(birth, now.layers < prior.layers, now.layers > 1)
        lower = lower.clip(1, prior.layers - 1)
        place = np.where(birth, place, now.edges[rows, lower])
        possible &= ~self._is_fixed(place)
        top, base = now.edges[rows, lower - 1], now.edges[rows, lower + ~birth]
        share = np.where(possible, (place - top) / (base - top), 0.5)
        old = now.speed[rows, lower - 1]
        step = _NEWBORN * prior.draw_steps(self.random, (len(size),))
        step = np.where(birth, step, now.speed[rows, lower] - old)
        sign = np.where(birth, 1, -1)
        upper = old - sign * _mean(0 * old, step, share)
        source = columns - sign[:, None] * (columns >= lower[:, None])
        edges = now.edges[rows[:, None], source.clip(max=prior.layers)]
        speed = now.speed[rows[:, None], source[:, :-1].clip(max=prior.layers - 1)]
        speed[rows, lower - 1] = upper
        born = rows[birth], lower[birth]
        edges[born], speed[born] = place[birth], (upper + step)[birth]
        layers = now.layers + sign * possible
        # A death picks among all the interfaces, but the prior counts the orders of the free ones.
        interfaces = np.maximum(layers, now.layers) - 1
        free = (interfaces - len(prior.breaks)).clip(1) / interfaces.clip(1)
        ratio = sign * (np.log(free * _NEWBORN) - prior.log_step(step / _NEWBORN))
        new = Profiles(layers, edges, self._with_spares(speed, layers), now.material)
        return new, np.where(possible, ratio, -np.inf)

    def _shifted(self, now: Profiles, shift: FloatArray) -> _Shift:
        rows, lower = _rows(shift), self._interface(now)
        top, place, base = (now.edges[rows, lower + k] for k in (-1, 0, 1))
        moved = np.where(self._is_fixed(place), place, place + shift)
        possible = (now.layers > 1) & (top < moved) & (moved < np.minimum(base, 1))
        edges = now.edges.copy()
        edges[rows, lower] = moved
        shares = ((each - top) / (base - top) for each in (place, moved))
        pair = rows[:, None], np.column_stack([lower - 1, lower])
        return _Shift(now._replace(edges=edges), np.where(possible, 0, -np.inf), pair, *shares)

    def _with_pair(self, shift: _Shift, upper: FloatArray, lower: FloatArray) -> Profiles:
        speed = shift.profiles.speed.copy()
        speed[shift.pair] = np.column_stack([upper, lower])
        return shift.profiles._replace(speed=self._with_spares(speed, shift.profiles.layers))

    def _reshape(self, now: Profiles, distance: FloatArray, change: FloatArray) -> Proposal:
        shift = self._shifted(now, distance)
        upper, lower = now.speed[shift.pair].T
        step = lower - upper + change
        upper = _mean(upper, lower - upper, shift.before) - _mean(0 * upper, step, shift.after)
        return self._with_pair(shift, upper, upper + step), shift.ratio

    def shift(self, now: Profiles, size: FloatArray) -> Proposal:
        """Move an interface."""
        return self._shifted(now, self._noise(size / 4))[:2]

    def slide(self, now: Profiles, size: FloatArray) -> Proposal:
        """Move an interface, keeping its contrast and the mean slowness of its two sides."""
        return self._reshape(now, self._noise(size / 4), 0 * size)

    def tilt(self, now: Profiles, size: FloatArray) -> Proposal:
        """Change the contrast at an interface, keeping the mean slowness likewise."""
        return self._reshape(now, 0 * size, self._noise(size * self.prior.rise))

    def trade(self, now: Profiles, size: FloatArray) -> Proposal:
        """Move an interface, and keep the mean slowness by changing the Vs of one side alone."""
        shift = self._shifted(now, self._noise(size / 4))
        upper, lower = now.speed[shift.pair].T
        above = self.random.random(len(size)) < 0.5
        own, other = np.where(above, [upper, lower], [lower, upper])
        before, after = np.where(above, shift[3:], np.subtract(1, shift[3:]))
        time = before * np.exp(-own)
        left = time + (after - before) * np.exp(-other)
        own = np.log(after / left)
        new = self._with_pair(shift, *np.where(above, [own, other], [other, own]))
        return new, shift.ratio + np.log(time / left)  # the Jacobian; NaN if no time is left

    def change_speed(self, now: Profiles, size: FloatArray) -> Proposal:
        """Change one layer's Vs."""
        speed = now.speed.copy()
        speed[_rows(size), self._choose(now.layers)] += self._noise(size * self.prior.rise)
        return now._replace(speed=self._with_spares(speed, now.layers)), 0 * size

    def _displaced(self, now: Profiles, sums: FloatArray, material: FloatArray) -> Proposal:
        """Add to each layer the mean over it of a change in ln(Vs), given by its running sums."""
        at = now.edges * (_CELLS / self.prior.end)
        cell = _rows(at)[:, None], at.astype(int).clip(max=_CELLS - 1)
        at_edges = sums[cell] + (at - cell[1]) * np.diff(sums)[cell]
        speed = now.speed + np.diff(at_edges) / np.diff(now.edges).clip(1e-12)
        new = now._replace(speed=self._with_spares(speed, now.layers), material=material)
        return new, np.zeros(len(sums))

    def evolve(self, now: Profiles, size: FloatArray) -> Proposal:
        """Add part of the difference between two past profiles (ter Braak and Vrugt 2008)."""
        first, second = self.random.integers(len(self._sums), size=(2, len(size)))
        part = self._noise(size)[:, None]
        material = now.material + part * (self._material[first] - self._material[second])
        return self._displaced(now, part * (self._sums[first] - self._sums[second]), material)

    def change_material(self, now: Profiles, size: FloatArray) -> Proposal:
        """Change Poisson's ratio, the water table or density, and Vs as it went with them."""
        material = now.material.copy()
        material[_rows(size), self.random.integers(5, size=len(size)) // 2] += self._noise(size)
        material = abs((material + 1) % 2 - 1)  # reflected at 0 and 1
        change = _features(material) - _features(now.material)
        return self._displaced(now, change @ self._trend, material)
