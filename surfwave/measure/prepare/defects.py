"""Signs in raw samples that a channel did not record the ground."""

import numpy as np

from surfwave.arrays import FloatArray


def is_dead(data: FloatArray) -> bool:
    """Whether the samples never change."""
    return bool(len(data) > 1 and data.min() == data.max())


def clipped_samples(data: FloatArray) -> int:
    """Count the samples that sit on a rail: a flat top at the largest or smallest value.

    Rounding flattens a smooth peak too, but that is reached in single counts. The signal runs into
    a rail at speed, and many more samples lie on it than just below.
    """
    if not len(data) or np.count_nonzero((data == data.min()) | (data == data.max())) < 4:
        return 0
    steps = abs(np.diff(data))
    if not steps.any():
        return 0
    count, smallest = 0, steps[steps > 0].min()
    centre = np.median(data)
    for rail in (data.min(), data.max()):
        on = data == rail
        flat = on[2:] & on[1:-1] & on[:-2]
        approach = steps[on[1:] != on[:-1]].max()
        near = np.count_nonzero(abs(data - rail) < 0.01 * np.ptp(data)) - on.sum()
        outer = rail != centre or np.ptp(data) < 2.5 * abs(rail)  # not the zeros around a pulse
        if flat.any() and outer and approach > 8 * smallest and on.sum() > near:
            count += int(on.sum())
    return count


def longest_flat(data: FloatArray) -> tuple[int, int]:
    """Return the first index and the length of the longest run of equal samples between others.

    That is how a gap looks once another program has filled it.
    """
    changes = np.flatnonzero(np.diff(data))
    if len(changes) < 2:
        return 0, 0
    longest = int(np.diff(changes).argmax())
    return int(changes[longest]) + 1, int(changes[longest + 1] - changes[longest])
