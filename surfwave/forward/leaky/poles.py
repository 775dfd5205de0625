"""Every complex root within limits, by the argument principle.

Round a closed path, log F gains 2 pi i for each root inside, and the integral of z d log F is
2 pi i times their sum. Each sheet's region is halved until a part holds one root, which Newton's
method then takes from that sum. The region reaches to both sides of the real axis, so a root with
almost no leakage lies in its middle, and one of negative group velocity is found too.
"""

from typing import NamedTuple

import numpy as np

from surfwave.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from surfwave.errors import SurfwaveError
from surfwave.forward.leaky.secular import ARRIVED, POLE, LeakyWaveguide, Records

# The regions stop this short of the branch points, where F may vanish.
_MARGIN = 1e-10
# Off the middle, so that no cut runs along the real axis.
_CUT = 0.4671
# Roots that share a box of this relative size are reported as equal.
_SMALLEST = 5e-7
# The strain allowed in a step along an edge. The next is tried if the counts do not add up.
_TOLERANCES = (1.0, 0.4, 0.15)


class Limits(NamedTuple):
    """Phase velocities in km/s, and the greatest |Im| / Re of the complex quantity."""

    vmin: float
    vmax: FloatArray | float
    leakage: float


class Poles(NamedTuple):
    """Roots, ordered by sample and then by phase velocity."""

    sample: IntArray
    records: Records


class _Boxes(NamedTuple):
    """Regions of z = x (1 + i y), which is slowness or, at fixed wavenumber, velocity."""

    sample: IntArray
    radiating: IntArray
    bounds: FloatArray
    """[box, x or y, low or high]"""
    sides: ComplexArray
    """[box, x or y, low or high, 2]: the integrals along each side, as its coordinate rises."""

    def subset(self, chosen: BoolArray) -> "_Boxes":
        return _Boxes._make(column[chosen] for column in self)

    def sums(self) -> ComplexArray:
        """Return the number of the roots inside and their sum, as [box, 2]."""
        (left, right), (bottom, top) = self.sides.transpose(1, 2, 0, 3)
        return np.asarray((bottom + right - top - left) / (2j * np.pi))

    def counts(self) -> FloatArray:
        return np.rint(self.sums()[:, 0].real)


class _Miscount(Exception):
    """The parts of a box do not hold as many roots as the whole."""


def phase_velocity_of(stack: LeakyWaveguide, poles: Records) -> FloatArray:
    """Return Re omega / Re k."""
    velocity = poles["velocity"]
    return np.asarray(velocity.real if stack.fixed_wavenumber else 1 / (1 / velocity).real)


def leakage_of(poles: Records) -> FloatArray:
    """Return |Im| / Re, which is the same for the velocity and for its inverse."""
    return np.asarray(abs(poles["velocity"].imag) / poles["velocity"].real)


def find_poles(stack: LeakyWaveguide, fixed: FloatArray, limits: Limits) -> Poles:
    """Return all the roots within the limits at each value of the fixed quantity."""
    for tolerance in _TOLERANCES:
        try:
            sample, records = _Search(stack, fixed, tolerance).run(limits)
        except _Miscount:
            continue
        order = np.lexsort((phase_velocity_of(stack, records), sample))
        return Poles(sample[order], records[order])
    raise SurfwaveError(
        "rounding hides the leaking roots, so that they cannot be counted; "
        "lower --leakage or ask for longer periods"
    )


class _Search(NamedTuple):
    stack: LeakyWaveguide
    fixed: FloatArray
    tolerance: float

    def run(self, limits: Limits) -> tuple[IntArray, Records]:
        samples: list[IntArray] = [np.empty(0, np.int64)]
        records = [np.empty(0, POLE)]
        boxes = self._regions(limits)
        while len((boxes := boxes.subset(boxes.counts() != 0)).sample):
            counts = boxes.counts()
            if not (counts > 0).all():
                raise _Miscount
            done, poles = self._settle(boxes, counts)
            copies = counts[done].astype(int)
            samples.append(boxes.sample[done].repeat(copies))
            records.append(poles.repeat(copies))
            boxes = self._halved(boxes.subset(~done))
        return np.concatenate(samples), np.concatenate(records)

    def _regions(self, limits: Limits) -> _Boxes:
        """Return a box for each sheet at each sample."""
        sheets = self.stack.sheets
        sample, sheet = np.indices((len(self.fixed), len(sheets))).reshape(2, -1)
        low = np.maximum([s.low * (1 + _MARGIN) for s in sheets], limits.vmin)[sheet]
        high = np.array([s.high * (1 - _MARGIN) for s in sheets])[sheet]
        high = np.minimum(high, np.broadcast_to(limits.vmax, self.fixed.shape)[sample])
        bounds = np.empty((len(sample), 2, 2))
        bounds[:, 0] = np.c_[low, high] if self.stack.fixed_wavenumber else 1 / np.c_[high, low]
        bounds[:, 1] = -limits.leakage, limits.leakage
        boxes = _Boxes(sample, sheet + 1, bounds, np.empty((*bounds.shape, 2), complex))
        boxes = boxes.subset(low < high)
        for axis, end in np.ndindex(2, 2):
            boxes.sides[:, axis, end] = self._side(boxes, np.full(len(boxes.sample), axis), end)
        return boxes

    def _side(self, boxes: _Boxes, axis: IntArray, end: int) -> ComplexArray:
        """Integrate along the side on which the coordinate ``axis`` is at its ``end``."""
        corners = boxes.bounds.copy()
        rows = np.arange(len(axis))
        corners[rows, axis] = corners[rows, axis, end][:, None]
        start, stop = (corners[:, 0] * (1 + 1j * corners[:, 1])).T
        fixed = self.fixed[boxes.sample]
        return self.stack.integrate(fixed, boxes.radiating, (start, stop), self.tolerance)

    def _halved(self, boxes: _Boxes) -> _Boxes:
        """Cut each box across its longer side."""
        rows = np.arange(len(boxes.sample))
        axis = _extent(boxes).argmax(axis=1)
        low, high = boxes.bounds[rows, axis].T
        cut = low + _CUT * (high - low)
        halves = [
            boxes._replace(bounds=boxes.bounds.copy(), sides=boxes.sides.copy()) for _ in "ab"
        ]
        halves[0].bounds[rows, axis, 1] = halves[1].bounds[rows, axis, 0] = cut
        shared = self._side(halves[0], axis, 1)
        halves[0].sides[rows, axis, 1] = halves[1].sides[rows, axis, 0] = shared
        for half in halves:
            for end in (0, 1):
                half.sides[rows, 1 - axis, end] = self._side(half, 1 - axis, end)
        if (halves[0].counts() + halves[1].counts() != boxes.counts()).any():
            raise _Miscount
        return _Boxes._make(map(np.concatenate, zip(*halves, strict=True)))

    def _settle(self, boxes: _Boxes, counts: FloatArray) -> tuple[BoolArray, Records]:
        """Return which boxes need no more halving, and their roots."""
        tiny = _extent(boxes).max(axis=1) < _SMALLEST
        tried = (counts == 1) | tiny
        boxes, tiny = boxes.subset(tried), tiny[tried]
        x, y = boxes.bounds.mean(axis=2).T
        mean = boxes.sums()[:, 1]
        guess = self._inverted(np.where(tiny | ~_inside(boxes, mean), x * (1 + 1j * y), mean))
        poles = self.stack.polish(self.fixed[boxes.sample], boxes.radiating, guess)
        found = (poles["fate"] == ARRIVED) & _inside(boxes, self._inverted(poles["velocity"]))
        poles["velocity"][~found] = guess[~found]
        tried[tried] = found | tiny
        return tried, poles[found | tiny]

    def _inverted(self, values: ComplexArray) -> ComplexArray:
        """Turn z into velocity, or velocity into z."""
        with np.errstate(all="ignore"):
            return values if self.stack.fixed_wavenumber else 1 / values


def _extent(boxes: _Boxes) -> FloatArray:
    """Return the relative width and height, as [box, 2]."""
    x, y = boxes.bounds.transpose(1, 2, 0)
    return np.stack([np.log(x[1] / x[0]), y[1] - y[0]], axis=1)


def _inside(boxes: _Boxes, z: ComplexArray) -> BoolArray:
    with np.errstate(all="ignore"):
        point = np.stack([z.real, z.imag / z.real], axis=1)
    within = (point >= boxes.bounds[..., 0]) & (point <= boxes.bounds[..., 1])
    return np.asarray(within.all(axis=1))
