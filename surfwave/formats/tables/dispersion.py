"""The columns of a table of computed dispersion."""

from surfwave.arrays import Columns, Wave
from surfwave.forward.dispersion import Dispersion


def dispersion_columns(name: str, wave: Wave, found: Dispersion) -> Columns:
    """Return the columns of `sw-disp`."""
    return {
        "model": name,
        "wave": wave,
        "mode": found.mode,
        "period_s": found.period,
        "phase_kms": found.phase,
        "group_kms": found.group,
        "gamma_perkm": found.gamma,
        "ellipticity": found.ellipticity,
    }
