"""The sampler, beside bayesbay with disba, and on the first rising soils of the trial."""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import surfwave
from surfwave.inverse.ensemble.convergence import diagnose
from timing import disba_call, peak_megabytes, report

sys.path.insert(0, str(Path(__file__).parent.parent))
from trials import sites

PERIODS = np.geomspace(2, 60, 20)
DEPTHS = np.array([1, 3, 6, 11, 18, 28, 42, 62.0])
CRUST = surfwave.Model(
    [5, 23, 8], [4.67, 6.23, 6.57, 7.61], [2.7, 3.6, 3.8, 4.4], [2.26, 2.76, 2.87, 3.21]
)


def timed(job):
    """Return a job's result and its CPU seconds."""
    started = time.process_time()
    return job(), time.process_time() - started


def bayesbay_chain(curve, steps):
    """Return Vs at DEPTHS at every tenth step of the last half of one chain."""
    import bayesbay as bb
    from disba import DispersionError, PhaseDispersion

    def forward(state):
        vs = state["layers"]["vs"]
        thickness = bb.discretization.Voronoi1D.compute_cell_extents(
            state["layers"]["discretization"]
        )
        try:
            found = PhaseDispersion(thickness, 1.73 * vs, vs, 0.77 + 0.32 * 1.73 * vs)(PERIODS)
        except DispersionError:
            return np.zeros(len(PERIODS))
        return found.velocity

    vs = bb.prior.UniformPrior("vs", vmin=2, vmax=5, perturb_std=0.15)
    vs.set_custom_initialize(lambda _, places: np.sort(np.random.uniform(2, 5, len(places))))
    layers = bb.discretization.Voronoi1D(
        "layers", 0, 100, 5, n_dimensions_min=4, n_dimensions_max=15, parameters=[vs]
    )
    target = bb.likelihood.Target("c", curve.value, std_min=0.01, std_max=0.3, std_perturb_std=0.01)
    inversion = bb.BayesianInversion(
        bb.parameterization.Parameterization(layers),
        bb.likelihood.LogLikelihood(targets=target, fwd_functions=forward),
        n_chains=1,
    )
    inversion.run(n_iterations=steps, burnin_iterations=steps // 2, save_every=10, verbose=False)
    found = inversion.get_results()
    pairs = zip(found["layers.discretization"], found["layers.vs"], strict=True)
    return np.array([vs[abs(nuclei - DEPTHS[:, None]).argmin(axis=1)] for nuclei, vs in pairs])


def beside_bayesbay():
    curve = sites.curve(CRUST, PERIODS, "R", "phase", 0.01, np.random.default_rng(0))
    bayesbay_chain(curve, 20)  # compiles disba
    steps, chains = 8000, 4
    samples, seconds = timed(lambda: [bayesbay_chain(curve, steps) for _ in range(chains)])
    r_hat, effective = diagnose(np.stack(samples, axis=1))
    theirs = chains * steps / seconds
    report("bayesbay with disba, 4-15 layers and 20 periods", theirs, "steps/s")
    report(f"  at R-hat {r_hat.max():.2f}", effective.min() / seconds, "effective/s")
    prior = {"layers": 15, "vs_range": (2, 5), "max_depth": 100, "spherical": False}
    result, seconds = timed(lambda: surfwave.sample_posterior(curve, **prior))
    report("sample_posterior, up to 15 layers", result.proposals / seconds, "steps/s")
    report(f"  at R-hat {result.r_hat:.2f}", result.effective / seconds, "effective/s")
    report("  steps a second", result.proposals / seconds / theirs, "x bayesbay", at_least=10)


def main():
    warnings.simplefilter("ignore", surfwave.SurfwaveWarning)
    beside_bayesbay()
    unit = disba_call()
    for family in sites.FAMILIES[:2]:
        curves = sites.site(family, 1000)[1]
        result, seconds = timed(lambda curves=curves: surfwave.sample_posterior(curves))
        assert result.converged
        calls = seconds / timed(lambda: [unit() for _ in range(1000)])[1] * 1000
        report(f"30 points, until converged: {family}", calls, "disba calls", at_most=8000)
    with tempfile.NamedTemporaryFile() as file:
        curves[0].write(file.name)
        peak = peak_megabytes(f"sw-invert {file.name} --ensemble 1000 --quiet")
    report("  the command's memory", peak, "MB", at_most=500)
