"""Phase velocity from the correlation of ambient noise at two stations.

In a diffuse field the spectrum of the even correlation is J0(kr) for ZZ, and J0(kr) - J2(kr) for TT
and RR (Aki 1957). Its causal half has the phase of the matching Hankel functions.
"""

from functools import partial
from typing import Unpack

import numpy as np

from surfwave.arguments import one_trace, takes
from surfwave.arrays import FloatArray, Numbers
from surfwave.earth.geodesy import with_distance
from surfwave.errors import NothingMeasurable
from surfwave.measure.components import oriented
from surfwave.measure.correlation import Side, fold_correlation, named_pair
from surfwave.measure.phase.arrival import follow_arrival
from surfwave.measure.phase.cycles import (
    expectation,
    rule_out_near_field,
    train_lag,
    velocity_from_lag,
)
from surfwave.measure.phase.picks import DEFAULT_LIMITS, PhaseLimits, PhasePicks, frequency_grid
from surfwave.measure.phase.target import Choices, target_of
from surfwave.measure.reference import ReferenceLike
from surfwave.trace import Trace

# The phase lag is x - pi/4 + a/x + b/x^3 for x = kr: DLMF 10.18.18 for H0, and 10.18.21 for the
# derivative of H1, which is (H0 - H2) / 2.
_VERTICAL = (-1 / 8, 25 / 384)
_HORIZONTAL = (7 / 8, 137 / 384)


def _near_field(terms: tuple[float, float], cycles: FloatArray) -> FloatArray:
    """Return kr / 2 pi, given its far-field estimate."""
    x = far = 2 * np.pi * cycles
    for _ in range(6):
        bounded = np.maximum(x, 1.5)
        x = far - terms[0] / bounded - terms[1] / bounded**3
    return x / (2 * np.pi)


def _is_horizontal(trace: Trace) -> bool:
    name = trace.text("kcmpnm").upper()
    pair = name[-2:]
    if len(name) == 2 and set(pair) <= set("ZRTNE") and pair not in ("ZZ", "RR", "TT"):
        raise NothingMeasurable(f"a {pair} correlation has another phase; use ZZ, RR or TT")
    return trace.direction in ("R", "T")


@takes(trace=one_trace)
def noise_velocity(
    trace: Trace,
    periods: Numbers | None = None,
    *,
    reference: ReferenceLike | None = None,
    limits: PhaseLimits = DEFAULT_LIMITS,
    side: Side = "symmetric",
    horizontal: bool | None = None,
    derivative: bool = False,
    **choices: Unpack[Choices],
) -> PhasePicks:
    """Measure a noise correlation at periods in s. The one further column is snr.

    ``horizontal`` is true for TT and RR, and is taken from KCMPNM if not given. ``derivative`` says
    that the trace is an empirical Green's function, -dC/dt against the size of the lag.
    """
    trace.require_finite()
    trace = named_pair(oriented(with_distance(trace)))
    target = target_of(trace, periods, reference, limits, choices)
    reference, limits = target.guide([trace]), target.limits
    if horizontal is None:
        horizontal = target.wave == "L" or _is_horizontal(trace)
    folded = fold_correlation(trace, side)
    frequency = frequency_grid([folded], periods)
    train = follow_arrival(folded, frequency, limits, reference, folded=not derivative)
    cycles = train.cycles + 1 / 8 - derivative / 4
    lag = train_lag(train, cycles, trace.distance)
    # Near one wavelength a little of the mirror image is left, as trials on Bessel functions show.
    mirror = 0.01 / np.maximum(train.delay * frequency / 1.15, 1) ** 5
    lag = lag._replace(error=np.hypot(lag.error, mirror))
    rule_out_near_field(lag, reference, min(limits.wavelengths(1.0), 1.0))
    picks = velocity_from_lag(
        lag,
        expectation(lag, reference),
        periods,
        limits,
        wavelengths=1.0,
        columns={"snr": train.snr},
        correction=partial(_near_field, _HORIZONTAL if horizontal else _VERTICAL),
    )
    return target.finished(picks, reference, trace)
