"""Paths, draws, and the time that Monte-Carlo takes to reach an error."""

import time
import tracemalloc
from functools import partial

import numpy as np
from baselines import cholesky_paths, circulant_fbm
from harness import heading, near, optional, row, seconds

import vwishart as vw
from vwishart._core.simulation import normals

STEPS, PATHS = 1000, 16_384
TIMES = np.arange(1, STEPS + 1) / STEPS


def each_path(function):
    return seconds(function, 2, 5) / PATHS


def paths():
    heading(f"Simulation: the time for one of {PATHS:,} paths of {STEPS} steps, set-up included")
    rng = np.random.default_rng(0)

    def process(kind, i):
        return vw.VolterraWishart(kind(near(0.1, i)))

    normal, theirs = (
        seconds(lambda i: normals(i, 0, 0, 2**15)) / 2**15,
        seconds(lambda i: rng.standard_normal(2**15)) / 2**15,
    )
    row("One normal", normal, "NumPy", theirs)
    ours = each_path(lambda i: process(vw.FractionalBrownian, i).simulate(TIMES, PATHS, rng=i))
    theirs = each_path(lambda i: circulant_fbm(near(0.1, i), STEPS, PATHS, rng))
    row("fBm, H near 0.1", ours, "NumPy circulant", theirs)
    row("The same", ours, "floor: its 2048 normals", 2048 * normal)
    if peer := optional("stochastic_rs"):
        row(
            "The same",
            ours,
            "stochastic-rs",
            each_path(lambda i: peer.PyFbm(near(0.1, i), STEPS + 1, 1.0).sample_par(PATHS)),
        )
    two = each_path(lambda i: process(vw.FractionalBrownian, i).simulate(TIMES, PATHS, rng=i, workers=2))
    row("The same on two threads", two, "one thread", ours)
    streamed = each_path(
        lambda i: vw.monte_carlo_laplace(process(vw.FractionalBrownian, i), 1, 1, paths=PATHS, steps=STEPS)
    )
    row("The same in `monte_carlo_laplace`", streamed, "NumPy circulant", theirs)

    covariance = vw.RiemannLiouville(0.1).covariance(TIMES[:, None], TIMES)
    exact = each_path(lambda i: process(vw.RiemannLiouville, i).simulate(TIMES, PATHS, rng=i))
    theirs = each_path(lambda i: cholesky_paths(covariance, PATHS, rng))
    row("Riemann–Liouville, exact", exact, "NumPy Cholesky", theirs, "the baseline is given its covariance")

    X = vw.VolterraWishart(vw.FractionalBrownian(0.1))
    law, p, count = X.integral(1, 1), np.array([1e-4, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.9999]), 10**8
    quantiles = law.ppf(p)
    below = (
        sum(np.searchsorted(np.sort(law.rvs(10**6, seed)), quantiles) for seed in range(count // 10**6)) / count
    )
    scores = np.abs(below - p) / np.sqrt(p * (1 - p) / count)
    bias = f"10⁸ draws: cdf off by at most {np.abs(below - p).max():.0e}, and {scores.max():.1f} standard errors"
    row(
        "One draw of `rvs`, fBm",
        seconds(lambda i: process(vw.FractionalBrownian, i).integral(1, 1).rvs(10**6, i), 1) / 10**6,
        "one of our paths",
        streamed,
        bias,
    )


def rough_asset(hurst=0.1):
    return vw.SteinStein(vw.RiemannLiouville(hurst), 0.2, 0.1, -0.5, 0.2, -0.7)


def time_to_error(estimator, error, seeds):
    """Variance × time, as the seconds that a standard error of `error` would take. Set-up is included."""
    estimator(rng=0, paths=256)  # imports
    times, variances = [], []
    for seed in range(1, seeds + 1):
        start = time.perf_counter()
        variances.append(estimator(rng=seed).stderr ** 2)
        times.append(time.perf_counter() - start)
    return min(times) * np.mean(variances) / error**2


def accuracy():
    heading("Monte-Carlo on one thread: variance × time, as the time to reach a standard error")
    X = vw.VolterraWishart(vw.FractionalBrownian(0.1))
    paper = partial(vw.monte_carlo_laplace, X, 1, 1, steps=1000, paths=2**17)
    plain, note = time_to_error(paper, 1e-5, 1), "from 131,072 paths"
    row(
        "The paper's experiment, H = 0.1, to 1e-5",
        time_to_error(partial(paper, sampling="sobol"), 1e-5, 4),
        "plain sampling",
        plain,
        note,
    )
    row(
        "The same with `control=True` alone",
        time_to_error(partial(paper, control=True), 1e-5, 1),
        "plain sampling",
        plain,
        note,
    )

    def call(prices):
        return np.maximum(prices - 100, 0)

    model, run = rough_asset(), {"T": 1.0, "forward": 100, "steps": 250, "paths": 2**15, "bias": False}
    on_paths, european = (
        partial(model.monte_carlo, lambda p: call(p[:, -1]), **run),
        partial(model.european, call, **run),
    )
    plain, note = time_to_error(on_paths, 1e-3, 2), "from 32,768 paths of 250 steps"
    for job, estimator in (
        (
            "An at-the-money rough Stein–Stein call to 0.001: `european` with Sobol points",
            partial(european, sampling="sobol"),
        ),
        ("The same with random points", european),
        ("The same by `monte_carlo` with Sobol points", partial(on_paths, sampling="sobol")),
    ):
        row(job, time_to_error(estimator, 1e-3, 4), "plain sampling", plain, note)


def model_paths():
    heading("Paths of the models, set-up included")
    run, times = {"paths": 4000, "steps": 250}, np.linspace(0, 1, 251)

    def final(prices):
        return prices[:, -1]

    def process(i, scale=1.0, g0=0.0):
        return vw.VolterraWishart(vw.RiemannLiouville(near(0.1, i), scale), g0)

    def two_assets(i):
        X = vw.VolterraWishart(np.eye(2) @ vw.RiemannLiouville(near(0.1, i), 0.05), [[0.2, 0], [0.1, 0.2]])
        return vw.CovarianceModel(X, leverage=[-0.5, -0.3]).spread_option(0.0, 1.0, spot=[100, 95], rng=i, **run)

    floor, against = seconds(lambda i: process(i).simulate_joint(times, 4000, rng=i)), "paths of X with W's steps"
    one = seconds(lambda i: rough_asset(near(0.1, i)).monte_carlo(final, 1.0, rng=i, **run))
    row("Rough Stein–Stein, 4000 paths of 250 steps, with its bias", one, against, floor)
    heston = seconds(
        lambda i: vw.SteinStein.heston(0.04, 1.5, 0.04, near(0.8, i), -0.7).monte_carlo(final, 1.0, rng=i, **run)
    )
    row("Heston, the same", heston, against, floor)
    row("A spread on two assets, the same", seconds(two_assets), "four such sets of paths", 4 * floor)
    curves = seconds(lambda i: process(i).simulate_joint(times, 4000, tenors=np.arange(1.0, 11), rng=i), 1, 3)
    row("The paths of X with forward curves at 10 tenors", curves, against, floor)

    def yields(i):
        model = vw.QuadraticShortRate(process(i, 0.03, 0.15), 1.0)
        return model.simulate(np.arange(25) / 12, 500, tenors=np.arange(1.0, 11), rng=i)

    row("500 paths of 25 rough yield curves of 10 tenors", seconds(yields))

    def many(i, paths=2**15, **options):
        return rough_asset().monte_carlo(final, 1.0, paths=paths, steps=250, rng=i, **options)

    peaks = []
    for paths in (2**13, 2**16):
        tracemalloc.start()
        many(0, paths, workers=2)
        peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    note = f"{peaks[0]:.0f} MB of arrays for 8,192 paths, and {peaks[1]:.0f} MB for 65,536"
    row(
        "32,768 Stein–Stein paths on two threads",
        seconds(partial(many, workers=2), 1, 3),
        "one thread",
        seconds(many, 1, 3),
        note,
    )
