"""The law of the integral, options on volatility, functions of time and conditioning. Every figure is cold."""

import numpy as np
from harness import heading, near, row, seconds

import vwishart as vw

POINTS, STRIKES, NODES = np.linspace(0.03, 0.12, 1000), np.linspace(0.17, 0.28, 21), 400


def variance(i):
    return vw.VolterraWishart(vw.RiemannLiouville(near(0.1, i), 0.1), 0.2)


def midpoint_cdf(X, x):
    """Eigenvalues by the midpoint rule, then Gil-Pelaez's formula on one grid of frequencies for every point."""
    times = (np.arange(NODES) + 0.5) / NODES
    values, vectors = np.linalg.eigh(X.kernel.covariance(times[:, None], times) / NODES)
    loads, step = (0.2 * vectors.sum(axis=0)) ** 2 / NODES, 5.0
    u = step * (np.arange(1000) + 0.5)
    factors = 1 - 2j * np.outer(u, values)
    transform = np.exp(1j * u * (loads / factors).sum(axis=1) - 0.5 * np.log(factors).sum(axis=1))
    return 0.5 - (np.exp(-1j * np.outer(x, u)) @ (transform / u)).imag * step / np.pi


def law():
    heading("The law of the integral: Riemann–Liouville with H near 0.1")
    error = np.abs(midpoint_cdf(variance(0), POINTS) - variance(0).integral(1, 1).cdf(POINTS)).max()
    row(
        "1000 values of the cdf",
        seconds(lambda i: variance(i).integral(1, 1).cdf(POINTS)),
        f"NumPy, {NODES} midpoints",
        seconds(lambda i: midpoint_cdf(variance(i), POINTS), 1, 3),
        f"whose error is {error:.0e}",
    )
    row("One value of the cdf", seconds(lambda i: variance(i).integral(1, 1).cdf(0.05)))
    row("99 quantiles", seconds(lambda i: variance(i).integral(1, 1).ppf(np.arange(1, 100) / 100)))
    row("The quantile at 1e-6", seconds(lambda i: variance(i).integral(1, 1).ppf(1e-6), 1, 3))
    row("A volatility swap", seconds(lambda i: vw.CovarianceModel(variance(i)).volatility_swap(1.0)))
    row(
        "21 options on volatility",
        seconds(lambda i: vw.CovarianceModel(variance(i)).volatility_option(STRIKES, 1.0)),
    )

    def season(i):
        return vw.VolterraWishart(vw.DampedOscillation(near(0.1, i), 2 * np.pi, 0, 0.03), 0.05)

    row("The median of a yearly season over 50 years", seconds(lambda i: season(i).integral(1, 50).median(), 1, 2))


def conditioning():
    heading("Curves and conditioning")
    turns = vw.Curve(np.sort(np.r_[0:50, np.arange(1, 51) - 3 / 365]), [0.02, 0.025] * 50, kind="step")

    def bond(i, shift):
        return vw.QuadraticShortRate(variance(i), 0.0, shift).bond(50.0)

    row("A bond with 50 turns of the year, as a step curve", seconds(lambda i: bond(i, turns)))
    row("The same, as a function", seconds(lambda i: bond(i, lambda s: 0.02 + 0.005 * (s % 1 >= 1 - 3 / 365))))
    for count in (3, 250):
        times = np.arange(1, count + 1) / count
        path = variance(0).simulate(times, 1, rng=0)[0]

        def transform(i, times=times, path=path):
            X = variance(i)
            return X.laplace(1.0, 6.0, t=1.0, forward=X.forward_curve(times, path))

        row(f"A transform after {count} observations", seconds(transform))
