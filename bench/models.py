"""Rates and volatility."""

import csv
import math
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from baselines import left_point_smile, paper_scheme_time
from harness import heading, near, optional, row, seconds

import vwishart as vw
from vwishart._core import volatility as core
from vwishart.methods import AUTOMATIC
from vwishart.models.volatility._factors import core_factors

STRIKES = 100 * np.exp(np.linspace(-0.45, 0.3, 21))
HESTON_START = 0.1, 1.0, 0.1, 0.5, -0.5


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
    rows = np.array([STRIKES, np.ones(21), np.full(21, 100.0)])
    factors = core_factors(vw.SteinStein(vw.RiemannLiouville(0.1), 0.2, 0, 0, 0.2, -0.7), rows[1])
    row(
        "The same",
        ours,
        "floor: its core alone",
        seconds(lambda i: core.quotes(factors, AUTOMATIC, "call", rows, 1e-7)),
    )

    def reverting(i):
        return vw.SteinStein(vw.RiemannLiouville(near(0.1, i)), 0.2, 0.1, -0.5, 0.2, -0.7)

    row(
        "Its sensitivities to 8 parameters",
        seconds(lambda i: reverting(i).sensitivities(STRIKES, 1.0, 100.0)),
        "16 smiles, for differences",
        16 * seconds(lambda i: reverting(i).price(STRIKES, 1.0, 100.0, rtol=1e-9)),
    )
    wide = 100 * np.exp(np.linspace(-1.5, 0.5, 21))
    row("A week's volatilities from 22 to 165", seconds(lambda i: reverting(i).implied_vol(wide, 7 / 365, 100.0)))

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


def columns_of(path, *names):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return np.array([[float(record[name] or "nan") for name in names] for record in csv.DictReader(file)]).T


def timed_fit(start, quotes, **options):
    """The fit, and the better time of two."""
    times = []
    for _ in range(2):
        began = time.perf_counter()
        fit = start.calibrate(*quotes, progress=False, **options)
        times.append(time.perf_counter() - began)
    return fit, min(times)


def outcome(fit):
    return f"RMSE {fit.rmse:.5f}, {fit.evaluations} surfaces" + ("" if fit.converged else ", not converged")


SIX_PARAMETERS = """
import sys, time, numpy as np, scipy.optimize, vwishart as vw
start, quotes = vw.SteinStein(vw.RiemannLiouville(0.25), 0.14, 0, -0.3, 0.15, -0.7), np.load(sys.argv[1])
began = time.perf_counter()
start.calibrate(*quotes, progress=False)
print(time.perf_counter() - began)
"""


def six_parameters_by(python, quotes):
    """The time of the six-parameter fit in another installation, if there is one."""
    if python is None:
        return "", math.inf
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder) / "quotes.npy", quotes)
        command = [python, "-I", "-c", SIX_PARAMETERS, "quotes.npy"]
        return "the release, six parameters", float(subprocess.check_output(command, cwd=folder))


def calibration(path, release=None):
    """`path` is a CSV file with the columns Texp, Strike, Bid, Ask and Fwd; bids and asks are volatilities.

    `release` is the Python of an installation to compare with.
    """
    heading("Calibration")
    T, strike, bid, ask, forward = columns_of(path, "Texp", "Strike", "Bid", "Ask", "Fwd")
    distance = np.log(strike / forward) / np.sqrt(T)
    kept = np.isfinite(bid + ask) & (T >= 7 / 365) & (T <= 2) & (distance >= -0.4) & (distance <= 0.2)
    quotes = np.array([strike, T, forward, 0.5 * (bid + ask)])[:, kept]
    rough = vw.SteinStein(vw.RiemannLiouville(0.25), 0.14, 0, -0.3, 0.15, -0.7)
    theirs = six_parameters_by(release, quotes)
    fit, elapsed = timed_fit(rough, quotes)
    row(f"SPX, {kept.sum():,} quotes, six parameters", elapsed, *theirs, outcome(fit))

    both = vw.MultiFactor(rough.replace(x0=0.12), vw.SteinStein.heston(0.005, 4, 0.005, 1, -0.7))
    fit, elapsed = timed_fit(both, quotes, x0_times=[0, 0.03, 0.08, 0.16, 0.3, 0.55, 1, 2], fixed=["0.theta"])
    row("SPX, x0 at 8 times and a Heston factor", elapsed, *theirs, outcome(fit))

    calm = vw.SteinStein(vw.RiemannLiouville(0.42), 0.08, 0.06, -1.7, 0.35, -0.84)
    quotes[3] = calm.implied_vol(*quotes[:3]) + np.random.default_rng(0).normal(0, 0.005, kept.sum())
    fit, elapsed = timed_fit(rough, quotes)
    row(
        "A made-up calm day with noise, six parameters", elapsed, *six_parameters_by(release, quotes), outcome(fit)
    )


def heston_by_quantlib(ql, strike, T, forward, volatility):
    """The fit of QuantLib's own test. Returns the squared error in points."""
    today, years, spot = ql.Settings.instance().evaluationDate, ql.Actual365Fixed(), forward[0]
    ends, first = np.unique(T, return_index=True)
    dates = [today + round(365 * end) for end in (0, *ends)]
    rates = ql.YieldTermStructureHandle(ql.DiscountCurve(dates, [1.0, *(spot / forward[first])], years))
    dividends = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, years))
    model = ql.HestonModel(ql.HestonProcess(rates, dividends, ql.QuoteHandle(ql.SimpleQuote(spot)), *HESTON_START))
    engine, helpers = ql.AnalyticHestonEngine(model, 64), []
    for K, end, quoted in zip(strike, T, volatility, strict=True):
        term, quote = ql.Period(round(365 * end), ql.Days), ql.QuoteHandle(ql.SimpleQuote(quoted))
        measure = ql.BlackCalibrationHelper.ImpliedVolError
        helpers.append(ql.HestonModelHelper(term, ql.NullCalendar(), spot, K, quote, rates, dividends, measure))
        helpers[-1].setPricingEngine(engine)
    model.calibrate(helpers, ql.LevenbergMarquardt(1e-8, 1e-8, 1e-8), ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8))
    return sum((100 * helper.calibrationError()) ** 2 for helper in helpers)


def heston_calibration(path):
    """`path` is a CSV file with the columns Texp, Strike, Vol and Fwd."""
    heading("Calibration")
    quotes, start = columns_of(path, "Strike", "Texp", "Fwd", "Vol"), vw.SteinStein.heston(*HESTON_START)

    def squared_error(fit):
        return f"squared error {np.sum((100 * fit.residuals) ** 2):.1f}, {fit.evaluations} surfaces"

    theirs, note = ("", math.inf), squared_error(start.calibrate(*quotes, progress=False))
    if ql := optional("QuantLib"):
        theirs = "QuantLib", seconds(lambda i: heston_by_quantlib(ql, *quotes), 1, 3)
        note += f"; QuantLib's {heston_by_quantlib(ql, *quotes):.1f}"
    row("DAX, Heston", seconds(lambda i: start.calibrate(*quotes, progress=False)), *theirs, note)
    fit, elapsed = timed_fit(vw.MultiFactor(start, vw.SteinStein.heston(0.1, 10, 0.05, 2, -0.5)), quotes)
    row("DAX, two Heston factors", elapsed, note=squared_error(fit))
