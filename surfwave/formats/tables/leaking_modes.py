"""Tables of leaking modes, and of the functions whose extrema approximate them."""

from typing import Any

import numpy as np

from surfwave.arrays import Columns, Wave
from surfwave.curve import TRAPPED
from surfwave.formats.tables.dispersion import dispersion_columns
from surfwave.forward.dispersion import Dispersion
from surfwave.forward.leaky.modes import LeakingMap, LeakingModes


def leaky_columns(
    name: str, wave: Wave, method: str, trapped: Dispersion, leaking: LeakingModes
) -> dict[str, Any]:
    """Return the trapped and the leaking rows together, ordered by mode and then by period."""
    shared = [getattr(leaking, field) for field in Dispersion._fields[:-1]]
    shared.append(np.full(len(leaking.mode), np.nan))
    both = Dispersion._make(map(np.concatenate, zip(trapped, shared, strict=True)))
    order = np.lexsort((both.sample, both.mode))
    return {
        **dispersion_columns(name, wave, Dispersion._make(column[order] for column in both)),
        "sheet": np.append(np.full(len(trapped.mode), TRAPPED), leaking.sheet)[order],
        "leakage": np.append(np.zeros(len(trapped.mode)), leaking.leakage)[order],
        "method": method,
    }


def map_columns(name: str, wave: Wave, grid: LeakingMap) -> Columns:
    """Return a row for each period and velocity. No column is one that a curve is read from."""
    return {
        "model": name,
        "wave": wave,
        "period_s": grid.period.repeat(len(grid.velocity)),
        "trial_kms": np.tile(grid.velocity, len(grid.period)),
        "period_function": grid.period_function.ravel(),
        "response": np.hypot(grid.horizontal, grid.vertical).ravel(),
        "horizontal": grid.horizontal.ravel(),
        "vertical": grid.vertical.ravel(),
    }
