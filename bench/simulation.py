"""Paths and draws."""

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
