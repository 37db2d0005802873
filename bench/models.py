"""Rates and volatility."""

import csv
import time

import numpy as np
from baselines import left_point_smile, paper_scheme_time
from harness import heading, near, optional, row, seconds

import vwishart as vw
from vwishart._core import volatility as core

STRIKES = 100 * np.exp(np.linspace(-0.45, 0.3, 21))


def rates():
    heading("Rates")
    T, base = np.linspace(0.25, 30, 120), paper_scheme_time()

    def model(d, i):
        parts = [vw.RiemannLiouville(near(H, i), 0.03) for H in (0.1, 0.9, 0.4)[:d]]
        return vw.QuadraticShortRate(
            vw.VolterraWishart(vw.Diagonal(*parts) if d > 1 else parts[0], 0.15), 0.5 * (np.eye(d) + 1) / d
        )

    for d in (1, 2, 3):
        row(
            f"Cold curve, 120 maturities, d = {d}",
            seconds(lambda i, d=d: model(d, i).bond(T)),
            "120 baseline calls",
            120 * base,
        )
    drawn = model(1, 0).X.simulate_joint([1.0], 10_000, tenors=30 * np.linspace(0, 1, 32) ** 2, rng=0)
    curves, ends = drawn.forward_curve(0), 1 + np.linspace(0.75, 30, 40)
    row(
        "10,000 scenarios of 40 maturities",
        seconds(lambda i: model(1, i).bond(ends, t=1, forward=curves), 1, 3),
        "40 baseline calls",
        40 * base,
    )
    row("A caplet", seconds(lambda i: model(1, i).caplet(0.025, 2, 2.5)))
    row("A five-year CDS", seconds(lambda i: model(1, i).cds_spread(5, vw.Spread(0.5)), 1, 3))


def volatility():
    heading("Volatility")

    def smile(H, **options):
        return vw.SteinStein(vw.RiemannLiouville(H), 0.2, 0.0, 0.0, 0.2, -0.7).price(
            STRIKES, 1.0, 100.0, **options
        )

    def published(H):
        return left_point_smile(H, 0.2, 0.2, -0.7, 1.0, STRIKES, 100.0)

    exact = smile(0.1, rtol=1e-9)
    errors = f"errors {np.abs(smile(0.1) - exact).max():.0e} and {np.abs(published(0.1) - exact).max():.0e} on 100"
    ours, theirs = seconds(lambda i: smile(near(0.1, i)), 1), seconds(lambda i: published(near(0.1, i)), 1, 3)
    row("Cold smile, 21 strikes, H near 0.1", ours, "left-point scheme", theirs, errors)
    rough = vw.SteinStein(vw.RiemannLiouville(0.1), 0.2, 0, 0, 0.2, -0.7)
    nodes = 0.5 + 1j * np.linspace(0, 20, 400), np.zeros(400, complex), np.ones(400)
    each = seconds(lambda i: core.transform(*rough._inputs(nodes[2], None), *nodes, 1e-7)) / 400
    row("The same", ours, "floor: 33 transforms, as it takes", 33 * each)

    def markov(i):
        return vw.SteinStein(vw.RiemannLiouville(0.5), near(0.2, i), 0.8, -4.0, 0.1, -0.7).price(
            STRIKES, 1.0, 100.0
        )

    if pyfeng := optional("pyfeng"):

        def peer(i):
            return pyfeng.OusvFft(near(0.2, i), mr=4.0, theta=0.2, vov=0.1, rho=-0.7).price_simpson(
                STRIKES, 100.0, 1.0
            )

        gap = f"they differ by {np.abs(peer(0) - markov(0)).max():.0e} on 100"
        row("Cold smile, H = ½", seconds(markov), "pyfeng `price_simpson`", seconds(peer), gap)

    def swap(i):
        return vw.CovarianceModel(vw.VolterraWishart(vw.RiemannLiouville(near(0.1, i), 0.1), 0.2)).volatility_swap(
            1.0
        )

    row("Cold volatility swap, H near 0.1", seconds(swap), "baseline", paper_scheme_time())


def calibration(path):
    """`path` is a CSV file with the columns Texp, Strike, Bid, Ask and Fwd; bids and asks are volatilities."""
    heading("Calibration")
    with open(path, newline="", encoding="utf-8-sig") as file:
        records = [
            [float(record[name] or "nan") for name in ("Texp", "Strike", "Bid", "Ask", "Fwd")]
            for record in csv.DictReader(file)
        ]
    T, strike, bid, ask, forward = np.array(records).T
    distance = np.log(strike / forward) / np.sqrt(T)
    kept = np.isfinite(bid + ask) & (T >= 7 / 365) & (T <= 2) & (distance >= -0.4) & (distance <= 0.2)
    quotes = strike[kept], T[kept], forward[kept], 0.5 * (bid + ask)[kept]
    model = vw.SteinStein(vw.RiemannLiouville(0.25), 0.14, 0, -0.3, 0.15, -0.7)
    for name, knots in (
        ("six parameters", None),
        ("then x0 at 8 times, θ fixed", [0, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 2]),
    ):
        start = time.perf_counter()
        fit = model.calibrate(*quotes, x0_times=knots, fixed=["theta"] if knots else [], progress=False)
        elapsed, model = time.perf_counter() - start, fit.model
        note = f"RMSE {fit.rmse:.5f}, H = {model.kernel.hurst:.3f}, {fit.evaluations} surfaces"
        row(
            f"{kept.sum():,} quotes, {name}",
            elapsed,
            note=note + ("" if fit.converged else ", not converged"),
        )
