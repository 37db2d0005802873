"""Thirty ordinary calls, cold and on one thread, alone or beside another installation. Prints Markdown."""

import argparse
import json
import os
import subprocess
import sys

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from harness import duration, near, seconds

import vwishart as vw

RL, Process = vw.RiemannLiouville, vw.VolterraWishart


def jobs(stretch):
    """Each call as a function of H, by name. `stretch` multiplies every horizon."""
    T, K = stretch, np.linspace(80, 120, 21)
    curve = vw.Curve(T * np.array([0, 0.25, 0.5, 1]), [0.2, 0.22, 0.19, 0.2])
    pillars, quarters = np.array([1, 2, 5, 10, 20, 60.0]), T * np.arange(1, 121) / 4
    spread = vw.Spread(0.5, 0.005)
    run = {"paths": 4000, "steps": 250, "rng": 0, "workers": 1}

    def transform(kernel, g0=0.2):
        return Process(kernel, g0).log_laplace(1.0, T)

    def variance(H):
        return Process(RL(H, 0.1), 0.2)

    def rate(kernel, g0=0.15, Q=1.0):
        return vw.QuadraticShortRate(Process(kernel, g0), Q).fit(pillars, np.exp(-0.035 * pillars))

    def rough(H):
        return rate(RL(H, 0.03))

    def two(H):
        return rate(vw.Diagonal(RL(H, 0.03), RL(0.7, 0.01)), [0.12, 0.1], [[1, 0.3], [0.3, 1]])

    def markov(H):
        return rate(vw.Exponential(H, 0.03))

    def after_history(H):
        X = Process(RL(H, 0.03), 0.15)
        seen = X.forward_curve([0.1, 0.3, 0.5], [0.16, 0.14, 0.17])
        return vw.QuadraticShortRate(X, 1.0).yields(0.5 + quarters[3::12], t=0.5, forward=seen)

    def smile(kernel, x0=0.2, theta=0.0, kappa=0.0):
        return vw.SteinStein(kernel, x0, theta, kappa, 0.2, -0.7)

    def assets(H):
        return vw.CovarianceModel(Process(np.eye(2) @ RL(H, 0.05), [[0.2, 0], [0.1, 0.2]]), [-0.5, -0.3])

    return {
        "transform, Riemann-Liouville": lambda H: transform(RL(H), 0.0),
        "transform, g0 a function": lambda H: transform(RL(H, 0.3), lambda s: 0.2 + 0.1 * np.exp(-s)),
        "transform, g0 a Curve": lambda H: transform(RL(H, 0.3), curve),
        "transform, fBm at t > 0": lambda H: Process(vw.FractionalBrownian(H)).log_laplace(
            1.0, 0.5 + T, t=0.5, forward=0.2
        ),
        "transform, tempered": lambda H: transform(vw.TemperedFractional(H, 2.0)),
        "transform, Mittag-Leffler": lambda H: transform(vw.MittagLeffler(H, 2.0)),
        "transform, shifted": lambda H: transform(vw.ShiftedFractional(H, 1 / 52)),
        "transform, a sum of kernels": lambda H: transform(RL(H) + vw.Exponential(2.0)),
        "transform, one exponential": lambda H: transform(vw.Exponential(H)),
        "transform, 2 x 2": lambda H: Process(
            np.array([[0.3, 0], [0.15, 0.25]]) @ RL(H), 0.2 * np.eye(2)
        ).log_laplace([[1, 0.5], [0.5, 1]], T),
        "law, 1000 values of cdf": lambda H: variance(H).integral(1.0, T).cdf(T * np.linspace(0.03, 0.12, 1000)),
        "law, 21 options on volatility": lambda H: vw.CovarianceModel(variance(H)).volatility_option(
            T**0.5 * np.linspace(0.17, 0.28, 21), T
        ),
        "rates, 120 yields": lambda H: vw.QuadraticShortRate(Process(RL(H, 0.03), 0.15), 1.0).yields(quarters),
        "rates, 10 yields after a history": after_history,
        "rates, 120 forward rates": lambda H: vw.QuadraticShortRate(Process(RL(H, 0.03), 0.15), 1.0).forward_rates(
            quarters
        ),
        "rates, yield covariance": lambda H: rough(H).yield_covariance(quarters[3:40:4]),
        "rates, 10-year cap, rough": lambda H: rough(H).cap(0.035, quarters[:40]),
        "rates, 10-year cap, two factors": lambda H: two(H).cap(0.035, quarters[:40]),
        "rates, 10-year cap, exponential": lambda H: markov(H).cap(0.035, quarters[:40]),
        "rates, 5-year CDS, rough": lambda H: rough(H).cds_spread(5 * T, spread),
        "rates, 5-year CDS, exponential": lambda H: markov(H).cds_spread(5 * T, spread),
        "smile, rough": lambda H: smile(RL(H)).price(K, T, 100.0),
        "smile, strong reversion": lambda H: smile(RL(H), 0.2, 1.2, -8.0).price(K, 5 * T, 100.0),
        "smile, a jump in x0": lambda H: smile(RL(H), lambda s: 0.2 + 0.05 * (s > 0.37 * T)).price(K, T, 100.0),
        "smile, shifted kernel": lambda H: smile(vw.ShiftedFractional(H, 1 / 52)).price(K, T, 100.0),
        "smile, two exponentials": lambda H: smile(vw.SumOfExponentials([1, 3], [H, 30])).price(K, T, 100.0),
        "gradient, smile": lambda H: smile(RL(H), 0.2, 0.1, -0.5).sensitivities(K, T, 100.0)["hurst"],
        "paths, Stein-Stein": lambda H: (
            smile(RL(H), 0.2, 0.1, -0.5).monte_carlo(lambda p: p[:, -1], T, **run).value
        ),
        "paths, two assets": lambda H: assets(H).spread_option(0.0, T, spot=[100, 95], **run).value,
        "paths, yield curves": lambda H: (
            rough(H).simulate(np.arange(25) / 12, 500, tenors=quarters[3:40:4], rng=0, workers=1).yields
        ),
    }


def measure(words, hurst, stretch):
    chosen = {name: job for name, job in jobs(stretch).items() if not words or any(word in name for word in words)}
    return {name: seconds(lambda i, job=job: job(near(hurst, i)), 0.25, 3) for name, job in chosen.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the rows whose names hold one of these")
    parser.add_argument("--against", help="the interpreter of an environment with another version installed")
    parser.add_argument("--hurst", type=float, default=0.1)
    parser.add_argument("--stretch", type=float, default=1.0, help="multiply every horizon by this")
    parser.add_argument("--json", action="store_true", help="print the times in seconds instead")
    arguments = parser.parse_args()
    times = measure(arguments.words, arguments.hurst, arguments.stretch)
    if arguments.json:
        print(json.dumps(times))
        return
    if arguments.against is None:
        print(
            "| Call | Time |\n|---|---|", *(f"| {name} | {duration(t)} |" for name, t in times.items()), sep="\n"
        )
        return
    options = ["--json", f"--hurst={arguments.hurst}", f"--stretch={arguments.stretch}", *arguments.words]
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    others = json.loads(subprocess.check_output([arguments.against, __file__, *options], env=clean))
    print("| Call | Time | The other version | Ratio |\n|---|---|---|---|")
    for name, ours in times.items():
        print(f"| {name} | {duration(ours)} | {duration(others[name])} | {others[name] / ours:,.1f}× |")


if __name__ == "__main__":
    sys.exit(main())
