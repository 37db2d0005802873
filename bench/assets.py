"""Several assets, in units of the scalar rough smile."""

import time

import numpy as np
from harness import heading, near, row, seconds

import vwishart as vw

STRIKES = 100 * np.exp(np.linspace(-0.45, 0.3, 21))
SPREADS = np.linspace(-15, 25, 21)
ETA, G0 = np.array([[0.15, 0.03], [0.05, 0.12]]), np.array([[0.2, 0.02], [0.1, 0.18]])
FORWARD, LEVERAGE = np.array([100.0, 95.0]), np.array([-0.6, -0.4])
UNIT = "scalar rough smile"


def common(i):
    return ETA @ vw.RiemannLiouville(near(0.1, i))


def distinct(i):
    return ETA @ vw.Diagonal(vw.RiemannLiouville(near(0.1, i)), vw.RiemannLiouville(near(0.3, i)))


def exponential(i):
    return vw.Exponential([[near(1.0, i), -0.3], [0.2, 2.0]], ETA)


def model_of(kernel):
    return vw.CovarianceModel(vw.VolterraWishart(kernel, G0), leverage=LEVERAGE)


def scalar_smile(i):
    return vw.SteinStein(vw.RiemannLiouville(near(0.1, i)), 0.2, 0.0, 0.0, 0.2, -0.7).price(STRIKES, 1.0, 100.0)


def two_assets():
    heading("Two assets, cold, 21 strikes")
    jobs = {
        "One asset's smile": lambda model: model.implied_vol(STRIKES, 1.0, 100.0),
        "A cross smile": lambda model: model.implied_vol(STRIKES, 1.0, 100.0, asset=0, per=1),
        "Spreads of both signs": lambda model: model.price(SPREADS, 1.0, FORWARD, weights=[1, -1]),
        "Best-of calls": lambda model: model.price(STRIKES, 1.0, FORWARD, weights=[1, 1], on="max"),
    }
    unit = seconds(scalar_smile)
    for name, kernel in (
        ("H near 0.1", common),
        ("H near 0.1 and 0.3", distinct),
        ("matrix exponential", exponential),
    ):
        for job, price in jobs.items():
            ours = seconds(lambda i, price=price, kernel=kernel: price(model_of(kernel(i))), 0.3, 5)
            row(f"{job}, {name}", ours, UNIT, unit, f"{ours / unit:.1f} units")

    ours = seconds(lambda i: model_of(common(i)).price(7.0, 1.0, FORWARD, weights=[1, -1]), 0.3, 5)
    model, start = model_of(common(0)), time.perf_counter()
    drawn = model.spread_option(7.0, 1.0, spot=FORWARD, paths=20_000, steps=250, rng=0, workers=1)
    needed = (time.perf_counter() - start) * (drawn.stderr / (1e-6 * FORWARD.max())) ** 2
    note = f"scaled from a standard error of {drawn.stderr:.1g} to 1e-4; the bias of 250 steps is left out"
    row("One spread, H near 0.1", ours, "Monte-Carlo", needed, note)


def many_assets():
    heading("21 spreads on two of d assets, with m = d, cold")
    for d in (2, 3, 5, 10):
        eta, g0 = 0.12 * np.eye(d) + 0.05 / d**0.5, 0.17 * np.eye(d) + 0.1 / d**0.5
        weights, leverage = np.r_[1, -1, np.zeros(d - 2)], np.full(d, -0.7 / d**0.5)

        def spreads(kernel, g0=g0, weights=weights, leverage=leverage):
            model = vw.CovarianceModel(vw.VolterraWishart(kernel, g0), leverage=leverage)
            return model.price(SPREADS, 1.0, 100.0, weights=weights)

        def all_distinct(i, d=d):
            return vw.Diagonal(*(vw.RiemannLiouville(near(H, i)) for H in np.linspace(0.1, 0.3, d)))

        row(
            f"d = {d}, one H", seconds(lambda i, eta=eta: spreads(eta @ vw.RiemannLiouville(near(0.1, i))), 0.2, 3)
        )
        row(f"d = {d}, all H distinct", seconds(lambda i, eta=eta: spreads(eta @ all_distinct(i)), 0.2, 2))


def recovery():
    heading("Two assets from three smiles of 9 strikes at five expiries")
    T = np.array([1 / 12, 0.25, 0.5, 1.0, 2.0])[:, None]
    contracts = np.exp(np.linspace(-0.35, 0.3, 9) * np.sqrt(T)), T, 1.0
    triangle = {"asset": [[[0]], [[1]], [[0]]], "per": [[[-1]], [[-1]], [[1]]]}
    plain = vw.RiemannLiouville(0.3)
    for name, true, kernel in (("One H", common, plain), ("Two H", distinct, vw.Diagonal(plain, plain))):
        quotes = model_of(true(0)).implied_vol(*contracts, **triangle)
        X = vw.VolterraWishart(0.1 * np.eye(2) @ kernel, 0.2 * np.eye(2))
        start = time.perf_counter()
        fit = vw.CovarianceModel(X, leverage=[-0.3, -0.3]).calibrate(*contracts, quotes, **triangle)
        row(name, time.perf_counter() - start, note=f"RMSE {fit.rmse:.0e} after {fit.evaluations} evaluations")
