"""The MFT96 lines that CPS's sacmft96 writes, for its do_mft and the scripts around it."""

import numpy as np

from surfwave.arrays import Columns
from surfwave.errors import warn
from surfwave.trace import IDEP, Trace

_CM_PER_NM = 1e-7


def format_mft96(columns: Columns, trace: Trace) -> str:
    """Return a line for each row of picks or of peaks, the longest period first.

    The amplitude is that of displacement in cm s if IDEP gives the trace's units. Fields are always
    separated by blanks, and small numbers keep six digits. The format cannot mark a pick as
    doubtful, so such picks are left out, with a warning.
    """
    period = columns["period_s"]
    amplitude = columns["amplitude"]
    if trace.number("idep") in IDEP.values():
        derivatives = trace.number("idep") - IDEP["displacement"]
        amplitude = amplitude * _CM_PER_NM * (period / (2 * np.pi)) ** derivatives
    ends = " ".join(f"{np.nan_to_num(columns[n]):11.6f}" for n in ("evla", "evlo", "stla", "stlo"))
    path = f"{columns['dist_km']:10.7g} {np.nan_to_num(columns['az_deg']):8.1f}"
    names = " ".join(f"{'_'.join(trace.text(n).split()) or '-':8}" for n in ("kstnm", "kcmpnm"))
    clock = {"nzyear": 1970, "nzjday": 1, "nzhour": 0, "nzmin": 0}
    date = " ".join(f"{trace.number(name, unset):3.0f}" for name, unset in clock.items())
    rows = np.broadcast_arrays(
        period,
        columns["group_kms"],
        columns["err_kms"],
        amplitude,
        columns.get("rank", 1),
        columns.get("instantaneous_period_s", period),
        columns["alpha"],
    )
    line = (
        "{:11.6g} {:10.6g} {:10.4g} " + path + " {:10.4E} " + ends + " 0 {:2.0f} {:9.5g} {:9.2f}"
    ).format
    start = f"MFT96 {columns['wave']} U {columns['mode']:2d}"
    order = np.argsort(-period, kind="stable")
    if (doubtful := np.asarray(columns.get("doubtful", 0)) > 0).any():
        warn(f"MFT96 cannot mark a row as doubtful; {doubtful.sum()} left out")
        order = order[~doubtful[order]]
    return "".join(
        f"{start} {line(*row)} COMMENT: {names} {date}\n" for row in np.transpose(rows)[order]
    )
