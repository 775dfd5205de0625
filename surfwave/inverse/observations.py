"""Measured velocities and H/V ratios of any waves and modes, as one set of columns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from surfwave.arrays import BoolArray, FloatArray, IntArray, Wave
from surfwave.curve import Curve, Curves, Kind, curve_list
from surfwave.errors import SurfwaveError, warn

TextArray: TypeAlias = np.ndarray[Any, np.dtype[np.str_]]
Quantity: TypeAlias = Literal["phase", "group", "ellipticity"]

# No mode of the Earth is typically faster than this, in km/s, and no ground is slower.
_FASTEST, _SLOWEST = 15.0, 0.005


def _saturated(ratio: FloatArray) -> FloatArray:
    """Level an H/V ratio off towards 0.15 and 1 / 0.15.

    Ellipticity has poles and zeros, which noise, damping and Love waves fill in on any record.
    Fitting their depth would give a false precision, and a local minimum between any two periods.
    """
    return np.asarray(np.hypot(ratio, 0.15) / np.hypot(1, 0.15 * ratio))


class Branch(NamedTuple):
    """One quantity of one mode."""

    wave: Wave
    mode: int
    kind: Quantity

    def __str__(self) -> str:
        return f"{self.wave}{self.mode} {self.kind}"

    @property
    def velocity_kind(self) -> Kind:
        """The kind, for a use that takes only velocities."""
        if self.kind == "ellipticity":
            raise SurfwaveError("H/V ratios belong to one site, and not to a path or a map")
        return self.kind


@dataclass(frozen=True, eq=False)
class Observations:
    """Measured velocities row by row, in any order: arrays with an entry for each.

    Attributes
    ----------
    wave, mode, kind
        "R" or "L"; the mode number; and "phase", "group" or "ellipticity".
    period, velocity, error
        In s and km/s. The error is one standard deviation, or NaN. An entry of kind "ellipticity"
        has the size of the H/V ratio in place of a velocity.
    distance
        In km, or NaN.
    name, event, station
        Shared by the entries of one record, event or station; empty where unknown.
    apparent, leaking
        Which are phase velocities whose mode is only a guess, and which are of modes that radiate
        into the half-space.
    """

    wave: TextArray
    mode: IntArray
    kind: TextArray
    period: FloatArray
    velocity: FloatArray
    error: FloatArray
    distance: FloatArray
    name: TextArray
    apparent: BoolArray = field(default_factory=lambda: np.zeros(0, bool))
    leaking: BoolArray = field(default_factory=lambda: np.zeros(0, bool))
    event: TextArray = field(default_factory=lambda: np.zeros(0, str))
    station: TextArray = field(default_factory=lambda: np.zeros(0, str))

    def __post_init__(self) -> None:
        for name in ("apparent", "leaking", "event", "station"):
            if not len(given := getattr(self, name)):
                object.__setattr__(self, name, np.zeros(len(self), given.dtype))

    @property
    def elliptical(self) -> BoolArray:
        """Which entries are H/V ratios."""
        return np.asarray(self.kind == "ellipticity")

    @property
    def trapped(self) -> BoolArray:
        """Which entries are velocities of trapped modes."""
        return ~(self.elliptical | self.leaking)

    def misfit(self, predicted: FloatArray) -> FloatArray:
        """Return observed minus predicted, along the last axis.

        An H/V ratio h spans decades, so it gives h ln(h / predicted), with both `_saturated`.
        """
        residual = self.velocity - predicted
        if (own := self.elliptical).any():
            ratio = self.velocity[own]
            residual[..., own] = ratio * np.log(_saturated(ratio) / _saturated(predicted[..., own]))
        return residual

    def __len__(self) -> int:
        return len(self.period)

    def subset(self, chosen: BoolArray | IntArray) -> "Observations":
        """Return some of the entries."""
        return Observations(*(getattr(self, own.name)[chosen] for own in fields(self)))

    def branches(self) -> Iterator[tuple[Branch, IntArray]]:
        """Yield each branch with the indices of its entries, Rayleigh and phase velocity first."""
        keys = 4 * self.mode + (self.kind == "group") + 2 * self.elliptical
        keys += (self.wave == "L") * 2**40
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
        curves = [curve for curve in curves if curve.kind != "gamma"]
        if not curves:
            raise SurfwaveError("there are no phase or group velocities")
        data = joined(map(_of_curve, curves))
        flagged = np.concatenate([_marks(curve, curve.doubtful) for curve in curves])
        flagged &= ~data.apparent
        if flagged.any() and not keep_doubtful:
            warn(f"left out {flagged.sum()} picks marked doubtful (see keep_doubtful)")
            data = data.subset(~flagged)
    if not len(data):
        raise SurfwaveError("there are no phase or group velocities")
    if fault := first_fault(data):
        raise SurfwaveError(fault[1])
    return data


def _marks(curve: Curve, flags: BoolArray | None) -> BoolArray:
    return np.zeros(len(curve.period), bool) if flags is None else flags


def _of_curve(curve: Curve) -> Observations:
    if curve.wave is None or curve.mode < 0:
        raise SurfwaveError('each curve needs a wave type and a mode number, as wave="R", mode=0')
    size = len(curve.period)
    unknown = np.full(size, np.nan)
    return Observations(
        np.full(size, curve.wave),
        np.full(size, curve.mode),
        np.full(size, curve.with_kind().kind),
        curve.period,
        curve.value,
        unknown if curve.error is None else curve.error,
        unknown,
        np.full(size, curve.name),
        _marks(curve, curve.apparent) & (curve.kind == "phase"),
        _marks(curve, curve.leaking),
    )


def first_fault(data: Observations) -> tuple[int, str] | None:
    """Return the index of an entry that cannot be a measurement in s and km/s, and the reason."""
    period, velocity, error = data.period, data.velocity, data.error
    # A branch can have negative group velocity, though only a computed table will show it.
    backward = (data.kind == "group") & (velocity < 0) & (velocity > -_FASTEST)
    ratio = data.elliptical
    speed = np.where(ratio, np.nan, abs(velocity))
    typical = 1.0 if ratio.all() else np.median(speed[~ratio])
    stated = (error > 0) & ~ratio
    loose = stated & (error > speed)
    positive = (velocity > 0) & (velocity < np.inf)
    faults = (
        (~((period > 0) & (period < np.inf)), "the period must be positive, not {t:g}"),
        (ratio & ~positive, "an H/V ratio cannot be {v:g}"),
        (ratio & (data.wave == "L"), "a Love wave has no H/V ratio"),
        (~(positive | backward), "a velocity cannot be {v:g}"),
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
