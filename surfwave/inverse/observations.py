"""Measured velocities of any waves, modes and kinds, as one set of columns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from surfwave.arrays import BoolArray, FloatArray, IntArray, Wave
from surfwave.curve import Curve, Curves, Kind, curve_list
from surfwave.errors import SurfwaveError, warn

TextArray: TypeAlias = np.ndarray[Any, np.dtype[np.str_]]

# No mode of the Earth is typically faster than this, in km/s, and no ground is slower.
_FASTEST, _SLOWEST = 15.0, 0.005


class Branch(NamedTuple):
    """One kind of velocity of one mode."""

    wave: Wave
    mode: int
    kind: Kind

    def __str__(self) -> str:
        return f"{self.wave}{self.mode} {self.kind}"


@dataclass(frozen=True, eq=False)
class Observations:
    """One entry for each velocity, in any order. Units are s, km/s and km.

    ``wave`` is "R" or "L", and ``kind`` "phase" or "group". ``error`` is one standard deviation.
    It and ``distance`` are NaN where unknown. Entries that were measured on the same record share
    a ``name``, which is empty where that is unknown.
    """

    wave: TextArray
    mode: IntArray
    kind: TextArray
    period: FloatArray
    velocity: FloatArray
    error: FloatArray
    distance: FloatArray
    name: TextArray

    def __len__(self) -> int:
        return len(self.period)

    def subset(self, chosen: BoolArray | IntArray) -> "Observations":
        """Return some of the entries."""
        return Observations(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def branches(self) -> Iterator[tuple[Branch, IntArray]]:
        """Yield each branch with the indices of its entries, Rayleigh and phase velocity first."""
        keys = 4 * self.mode + (self.kind == "group") + (self.wave == "L") * 2**40
        for rows in groups(keys):
            wave, mode, kind = (x[rows[0]].item() for x in (self.wave, self.mode, self.kind))
            yield Branch(wave, mode, kind), rows


Measured: TypeAlias = Observations | Curves


def groups(keys: IntArray) -> list[IntArray]:
    """Return the indices that share each key, by rising key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


def joined(parts: Iterable[Observations]) -> Observations:
    """Return several sets of observations as one."""
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return Observations(*map(np.concatenate, columns))


def as_observations(data: Measured, keep_doubtful: bool = False) -> Observations:
    """Return curves as observations, one curve after another, having checked their scale."""
    if not isinstance(data, Observations):
        curves = curve_list("data", data, "a Curve, several, or the result of read_observations")
        flagged = sum(int(curve.doubtful.sum()) for curve in curves if curve.doubtful is not None)
        if flagged and not keep_doubtful:
            warn(f"left out {flagged} picks marked doubtful (see keep_doubtful)")
            curves = [curve.unflagged() for curve in curves]
        parts = [_of_curve(curve) for curve in curves if curve.kind != "gamma"]
        if not parts:
            raise SurfwaveError("there are no phase or group velocities")
        data = joined(parts)
    if not len(data):
        raise SurfwaveError("there are no phase or group velocities")
    if fault := first_fault(data):
        raise SurfwaveError(fault[1])
    return data


def _of_curve(curve: Curve) -> Observations:
    kind = curve.with_kind().kind
    if curve.wave is None or curve.mode < 0:
        raise SurfwaveError('each curve needs a wave type and a mode number, as wave="R", mode=0')
    size = len(curve.period)
    unknown = np.full(size, np.nan)
    return Observations(
        np.full(size, curve.wave),
        np.full(size, curve.mode),
        np.full(size, kind),
        curve.period,
        curve.value,
        unknown if curve.error is None else curve.error,
        unknown,
        np.full(size, curve.name),
    )


def first_fault(data: Observations) -> tuple[int, str] | None:
    """Return the index of an entry that cannot be a measurement in s and km/s, and the reason."""
    period, velocity, error = data.period, data.velocity, data.error
    # A branch can have negative group velocity, though only a computed table will show it.
    backward = (data.kind == "group") & (velocity < 0) & (velocity > -_FASTEST)
    speed = abs(velocity)
    typical = np.median(speed) if len(data) else 1.0
    stated = error > 0
    loose = stated & (error > speed)
    faults = (
        (~((period > 0) & (period < np.inf)), "the period must be positive, not {t:g}"),
        (~((velocity > 0) | backward) | np.isinf(velocity), "a velocity cannot be {v:g}"),
        (error < 0, "an error cannot be {e:g}"),
        (
            speed > (_FASTEST if typical > _FASTEST else 3 * _FASTEST),
            "a velocity of {v:g} km/s is faster than any surface wave; if it is in m/s, "
            "divide by 1000",
        ),
        (
            (speed < _SLOWEST) & (typical < _SLOWEST),
            "a velocity of {v:g} km/s is slower than any ground; was it divided by 1000 twice?",
        ),
        (
            loose & (2 * loose.sum() > stated.sum()),
            "most errors exceed their velocities ({e:g} for {v:g} km/s); they must be in km/s "
            "too, not in m/s or percent",
        ),
    )
    for wrong, reason in faults:
        if wrong.any():
            row = int(wrong.argmax())
            return row, reason.format(t=period[row], v=velocity[row], e=error[row])
    return None


def describe(data: Observations) -> str:
    """Name the first few branches and their periods, as in "R1 phase at 8 to 12 s"."""
    parts = []
    for branch, rows in data.branches():
        ends = dict.fromkeys(f"{end(data.period[rows]):.4g}" for end in (np.min, np.max))
        parts.append(f"{branch} at {' to '.join(ends)} s")
    return ", ".join(parts[:3]) + (", ..." if len(parts) > 3 else "")
