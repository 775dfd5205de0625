"""Whether Markov chains agree: split R-hat and effective sample size (Gelman et al. 2013, 11.4)."""

import numpy as np

from surfwave.arrays import FloatArray


def diagnose(samples: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return R-hat and the effective sample size of each quantity in (step, chain, quantity).

    Ranks stand for the values, which may have long tails (Vehtari et al. 2021). Each chain is cut
    in two, so that a drift shows as a disagreement. The autocorrelations are summed in pairs for as
    long as those are positive (Geyer 1992).
    """
    columns = samples.reshape(-1, samples.shape[2]).T
    ranks = [np.searchsorted(np.sort(column), column) for column in columns]
    samples = np.transpose(ranks).reshape(samples.shape) / columns.shape[1]
    length = len(samples) // 4 * 2
    halves = np.concatenate([samples[-2 * length : -length], samples[-length:]], axis=1)
    means = halves.mean(axis=0)
    power = abs(np.fft.rfft(halves - means, 2 * length, axis=0)) ** 2
    covariance = np.fft.irfft(power.mean(axis=1), axis=0)[:length] / length
    within = covariance[0] * length / (length - 1) + 1e-20
    total = covariance[0] + means.var(axis=0, ddof=1) + 1e-20
    correlation = 1 - (within - covariance) / total
    correlation[1:, total <= 1e-20] = 0  # a constant
    pairs = np.minimum.accumulate(correlation[::2] + correlation[1::2]).clip(0)
    time = np.maximum(2 * pairs.sum(axis=0) - 1, 1)
    return np.sqrt(total / within), length * halves.shape[1] / time
