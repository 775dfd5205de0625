"""The columns of a table of computed dispersion."""

from surfwave.arrays import Columns, Wave
from surfwave.forward.dispersion import Dispersion

# Rows formatted at a time, which bounds the memory and the wait for a signal to be heard.
ROWS_AT_A_TIME = 50_000


def in_parts(columns: Columns, style: str) -> list[Columns]:
    """Cut a long table of modes into parts, unless its style needs each curve whole."""
    size = len(columns["mode"])
    if size <= ROWS_AT_A_TIME or style == "geopsy":
        return [columns]
    spans = (slice(first, first + ROWS_AT_A_TIME) for first in range(0, size, ROWS_AT_A_TIME))
    return [
        {name: cells if isinstance(cells, str) else cells[span] for name, cells in columns.items()}
        for span in spans
    ]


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
