"""Run many Markov chains side by side, so that each step is one call of the solver.

A population from the prior is first annealed to the posterior with resampling (Del Moral et al.
2006), which gives each family of models about its due share. Some of its members then start
ladders of tempered chains (Sambridge 2014), whose cold ends are kept.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from surfwave.arrays import FloatArray, IntArray
from surfwave.errors import SurfwaveError
from surfwave.inverse.ensemble.convergence import diagnose
from surfwave.inverse.ensemble.moves import Moves, speed_at
from surfwave.inverse.ensemble.prior import Prior, Profiles

LogLikelihood: TypeAlias = Callable[[Profiles], FloatArray]

# The powers of the likelihood in a ladder. Neighbours swap about four times in ten.
_POWERS = (1.0, 0.55, 0.3)
LADDERS = 12

# The annealed population, the share of it that survives each stage, and the steps in a stage.
_POPULATION, _SURVIVING, _STAGE = 160, 0.6, 16
_DRAWS = 2000

# Steps are sized for this rate of acceptance, at which Vs moved furthest on soils and crusts.
_ACCEPTED = 0.38

_THINNING = 8
_FIRST_ROUND, _GROWTH = 600, 1.15

# The share of each chain that is discarded.
_WARM_UP = 0.125

MAX_R_HAT = 1.1

_SCHEDULE = (
    Moves.jump,
    Moves.slide,
    Moves.change_material,
    Moves.trade,
    Moves.tilt,
    Moves.change_speed,
    Moves.jump,
    Moves.slide,
    Moves.change_material,
    Moves.evolve,
    Moves.shift,
)


class ColdChains(NamedTuple):
    """The cold chains after their warm-up, and the worst of their diagnostics."""

    profiles: Profiles
    r_hat: float
    effective: float
    steps: int
    """Of each chain."""
    proposals: int
    """Of all chains, with those of the annealing."""

    def spaced(self, count: int) -> Profiles:
        """Return some of the profiles, evenly from all chains and times."""
        by_chain = np.arange(len(self.profiles.layers)).reshape(-1, LADDERS).T.ravel()
        return self.profiles.take(
            by_chain[(2 * np.arange(count) + 1) * len(by_chain) // (2 * count)]
        )


def _joined(parts: Sequence[Profiles]) -> Profiles:
    return Profiles._make(map(np.concatenate, zip(*parts, strict=True)))


def _prior_draws(prior: Prior, random: np.random.Generator) -> Profiles:
    parts: list[Profiles] = []
    while sum(len(part.layers) for part in parts) < _DRAWS:
        if len(parts) == 500:
            raise SurfwaveError("the range of Vs is too narrow for so many known interfaces")
        parts.append(prior.draw(random, _DRAWS // 2))
    return _joined(parts)


class Chains:
    """The state of the sampler. Making it does the annealing, and `run` does the rest."""

    def __init__(self, prior: Prior, likelihood: LogLikelihood, seed: int) -> None:
        self._prior, self._likelihood = prior, likelihood
        self._random = np.random.default_rng(seed)
        self._moves = Moves(prior, self._random)
        self._now = _prior_draws(prior, self._random)
        parts = np.array_split(np.arange(len(self._now.layers)), _DRAWS // _POPULATION)
        self._fit = np.concatenate([likelihood(self._now.take(part)) for part in parts])
        self._belief = prior.log_density(self._now)
        self._sizes = np.full((len(_SCHEDULE), 1), 0.5)
        self._turn = self._proposals = self._steps = 0
        self._history: list[Profiles] = []
        self._anneal()
        self._keep(self._random.permutation(_POPULATION)[: LADDERS * len(_POWERS)])
        self._sizes = self._sizes.repeat(len(_POWERS), axis=1)

    def _keep(self, rows: IntArray) -> None:
        self._now, self._fit, self._belief = (
            self._now.take(rows),
            self._fit[rows],
            self._belief[rows],
        )

    def _step(self, powers: Sequence[float], gain: float) -> None:
        """Make the next kind of move in every chain, and tune its size for each power."""
        kind, each = self._turn % len(_SCHEDULE), len(self._fit) // len(powers)
        with np.errstate(all="ignore"):  # in the rows that a move cannot apply to
            new, ratio = _SCHEDULE[kind](self._moves, self._now, self._sizes[kind].repeat(each))
            belief = self._prior.log_density(new)
            margin = ratio + belief - self._belief + self._random.exponential(size=len(ratio))
        rows = np.flatnonzero(margin > -np.inf)
        if len(rows):
            fit = self._likelihood(new.take(rows))
            taken = margin[rows] + np.take(powers, rows // each) * (fit - self._fit[rows]) > 0
            rows = rows[taken]
            self._now.put(rows, new.take(rows))
            self._fit[rows], self._belief[rows] = fit[taken], belief[rows]
        rate = np.bincount(rows // each, minlength=len(powers)) / each
        self._sizes[kind] = (self._sizes[kind] * np.exp(gain * (rate - _ACCEPTED))).clip(1e-4, 2)
        self._turn += 1
        self._proposals += len(ratio)

    def _anneal(self) -> None:
        left = 1.0
        while left:
            rises = np.minimum(np.geomspace(1e-6, 1, 90), left)
            weights = np.exp(rises[:, None] * (self._fit - self._fit.max()))
            surviving = weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1) / _POPULATION
            best = max(int(np.count_nonzero(surviving >= _SURVIVING)) - 1, 0)
            left -= rises[best]
            sums = weights[best].cumsum()
            evenly = (np.arange(_POPULATION) + self._random.random()) / _POPULATION
            self._keep(np.searchsorted(sums, evenly * sums[-1]))
            self._moves.remember(self._now)
            for _ in range(_STAGE):
                self._step([1 - left], 2.0)

    def _swap(self) -> None:
        """Offer swaps to the even and the odd pairs of powers in turn."""
        order, power = np.arange(len(self._fit)), np.repeat(_POWERS, LADDERS)
        cold = order[:-LADDERS][order[:-LADDERS] // LADDERS % 2 == self._steps % 2]
        hot = cold + LADDERS
        gain = (power[cold] - power[hot]) * (self._fit[hot] - self._fit[cold])
        taken = gain + self._random.exponential(size=len(cold)) > 0
        order[cold[taken]], order[hot[taken]] = hot[taken], cold[taken]
        self._keep(order)

    def _advance(self, steps: int) -> None:
        while self._steps < steps:
            self._steps += 1
            self._step(_POWERS, min(0.5, 50 / self._steps))  # the tuning dies away
            self._swap()
            if self._steps % _THINNING == 0:
                self._history.append(self._now.take(np.arange(LADDERS)))

    def _diagnosed(self) -> ColdChains:
        """Judge ln(Vs) and the travel time at eight depths, and the number of layers."""
        kept = _joined(self._history[int(_WARM_UP * len(self._history)) :])
        places = np.linspace(0, 1, 33)
        speed = speed_at(kept, (places[1:] + places[:-1]) / 2)
        time = np.cumsum(np.diff(self._prior.depth_at(places)) * np.exp(-speed), axis=1)
        watched = np.column_stack([speed[:, 1::4], time[:, 3::4], kept.layers])
        r_hat, effective = diagnose(watched.reshape(-1, LADDERS, watched.shape[1]))
        return ColdChains(
            kept, float(r_hat.max()), float(effective.min()), self._steps, self._proposals
        )

    def run(
        self, count: int, effective: float, limit: int, watch: Callable[[ColdChains], None]
    ) -> ColdChains:
        """Go on until the chains agree and are worth ``effective`` samples, or for ``limit`` steps.

        They go on in any case until they hold ``count`` profiles. ``watch`` sees each round.
        """
        needed = _THINNING * (int(count / LADDERS / (1 - _WARM_UP)) + 9)
        steps, limit = _FIRST_ROUND, max(limit, needed)
        while True:
            self._advance(min(steps, limit))
            run = self._diagnosed()
            watch(run)
            agreed = run.r_hat <= MAX_R_HAT and run.effective >= effective
            if steps >= limit or (agreed and steps >= needed):
                return run
            chosen = self._random.integers(len(run.profiles.layers), size=_DRAWS // 2)
            self._moves.remember(run.profiles.take(chosen))
            steps = int(steps * _GROWTH)
