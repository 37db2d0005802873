"""Caps and swaptions, and a cube of swaptions beside QuantLib's G2++."""

import time
from functools import partial
from typing import NamedTuple

import numpy as np
from harness import heading, near, optional, row, seconds
from scipy import optimize

import vwishart as vw

PILLARS = np.array([1, 2, 5, 10, 20, 60.0])
G2_START = [0.1, 0.01, 0.02, 0.008, -0.5]  # a, sigma, b, eta and rho
G2_BOUNDS = [1e-4, 1e-4, 1e-4, 1e-4, -0.999], [5, 0.2, 5, 0.2, 0.999]


class Cube(NamedTuple):
    maturities: np.ndarray
    discount_factors: np.ndarray
    strikes: np.ndarray
    expiries: np.ndarray
    tenors: np.ndarray
    volatilities: np.ndarray | None


def fitted(kernel, g0=0.2, maturities=PILLARS, discount_factors=None):
    prices = np.exp(-0.035 * maturities) if discount_factors is None else discount_factors
    return vw.QuadraticShortRate(vw.VolterraWishart(kernel, g0), 1.0).fit(maturities, prices)


def cube_of(maturities, discount_factors, expiries, tenors, offsets, volatilities=None):
    curve = fitted(vw.Constant(), 0.0, maturities, discount_factors)
    rates = [curve.swap_rate(expiry + tenor, start=expiry) for expiry, tenor in zip(expiries, tenors, strict=True)]
    return Cube(maturities, discount_factors, rates + offsets, expiries, tenors, volatilities)


def read_cube(curve_file, quote_file):
    """Expiries from 1 to 20 years, tenors up to 20, and strikes within 1% of the forward."""
    curve, quotes = (np.genfromtxt(path, delimiter=",", names=True) for path in (curve_file, quote_file))
    quotes = quotes[(quotes["expiry"] >= 1) & (quotes["expiry"] <= 20) & (quotes["tenor"] <= 20)]
    quotes = quotes[np.abs(quotes["offset"]) <= 0.01]
    columns = (quotes[name] for name in ("expiry", "tenor", "offset", "normal_vol"))
    return cube_of(curve["maturity"], curve["discount_factor"], *columns)


def made_up_cube():
    grid = np.meshgrid([1.0, 2, 3, 4, 5, 7, 10, 12, 15, 20], [1.0, 2, 5, 10, 15, 20], np.linspace(-0.01, 0.01, 9))
    return cube_of(PILLARS, np.exp(-0.035 * PILLARS), *map(np.ravel, grid))


class G2:
    """QuantLib's two-factor Gaussian model on a cube, with yearly payments that each accrue 1."""

    def __init__(self, ql, cube):
        today, days, calendar = ql.Date(15, 1, 2024), ql.SimpleDayCounter(), ql.NullCalendar()
        ql.Settings.instance().evaluationDate = today
        model = fitted(vw.Constant(), 0.0, cube.maturities, cube.discount_factors)
        months = np.arange(12 * int(np.max(cube.expiries + cube.tenors)) + 13)
        dates = [today + ql.Period(int(month), ql.Months) for month in months]
        knots = np.union1d([0, months[-1]], np.minimum(np.round(12 * cube.maturities), months[-1])).astype(int)
        curve = ql.DiscountCurve([dates[knot] for knot in knots], model.bond(knots / 12), days)
        curve, year = ql.YieldTermStructureHandle(curve), ql.Period(1, ql.Years)
        index = ql.IborIndex("rate", year, 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, days, curve)
        self.ql, self.model, self.options = ql, ql.G2(curve), []
        engine = ql.G2SwaptionEngine(self.model, 5.0, 32)
        for strike, expiry, tenor in zip(cube.strikes, cube.expiries, cube.tenors, strict=True):
            start, end = dates[round(12 * expiry)], dates[round(12 * (expiry + tenor))]
            schedule = ql.MakeSchedule(start, end, year, calendar=calendar)
            swap = ql.VanillaSwap(ql.Swap.Payer, 1.0, schedule, strike, days, schedule, index, 0.0, days)
            option = ql.Swaption(swap, ql.EuropeanExercise(start))
            option.setPricingEngine(engine)
            annuity = model.bond(expiry + np.arange(1, tenor + 1)).sum()
            self.options.append((option, strike, model.swap_rate(expiry + tenor, start=expiry), expiry, annuity))

    def volatilities(self, parameters):
        self.model.setParams(self.ql.Array(list(parameters)))
        implied, call = self.ql.bachelierBlackFormulaImpliedVol, self.ql.Option.Call
        return np.array(
            [
                implied(call, strike, rate, expiry, max(option.NPV(), annuity * (rate - strike) + 1e-14), annuity)
                for option, strike, rate, expiry, annuity in self.options
            ]
        )


def on_curve(cube, kernel, g0=0.2):
    return fitted(kernel, g0, cube.maturities, cube.discount_factors)


def passes(cube, peer):
    kernels = {
        "one exponential factor": lambda i: vw.Exponential(near(0.03, i), 0.026),
        "a rough factor, H near 0.1": lambda i: vw.RiemannLiouville(near(0.1, i), 0.05),
        "two exponential factors": lambda i: vw.Diagonal(
            vw.Exponential(near(0.03, i), 0.02), vw.Exponential(0.5, 0.02)
        ),
    }
    against = ()
    if peer:
        against = "QuantLib's G2++", seconds(lambda i: peer.volatilities([near(0.1, i), *G2_START[1:]]), 0.5, 7)
    for name, kernel in kernels.items():
        ours = seconds(lambda i, k=kernel: on_curve(cube, k(i)).swaption_vol(*cube[2:5]), 0.3, 7)
        row(f"Cold cube of {len(cube.strikes)} volatilities, {name}", ours, *against)


def rate_options():
    heading("Options on rates")
    dates = np.arange(1, 41) / 4
    for name, kernel in {"exponential": vw.Exponential, "rough": vw.RiemannLiouville}.items():
        for compounded, job in ((False, "Ten-year quarterly cap"), (True, "The same, compounded")):

            def cap(i, kernel=kernel, compounded=compounded):
                return fitted(kernel(near(0.1, i), 0.03)).cap(0.035, dates, compounded=compounded)

            row(f"{job}, {name}", seconds(cap, 0.2, 3))

    def rough(i):
        return fitted(vw.RiemannLiouville(near(0.1, i), 0.05))

    row(
        "A 5 × 10 swaption, rough",
        seconds(lambda i: rough(i).swaption_price(0.035, 5, 10), 0.2, 3),
        "Monte-Carlo, 100,000 draws",
        seconds(lambda i: rough(i).swaption(0.035, np.arange(5, 16), paths=100_000, rng=i, workers=1), 0.3, 2),
    )
    ql, cube = optional("QuantLib"), made_up_cube()
    passes(cube, ql and G2(ql, cube))


def timed(job):
    start = time.perf_counter()
    return job(), time.perf_counter() - start


def swaption_calibration(curve_file, quote_file):
    heading("Calibration to swaptions")
    ql, cube = optional("QuantLib"), read_cube(curve_file, quote_file)
    peer, against, note = ql and G2(ql, cube), (), ""
    passes(cube, peer)
    if peer:
        found, theirs = timed(
            lambda: optimize.least_squares(
                lambda x: 1e4 * (peer.volatilities(x) - cube.volatilities),
                G2_START,
                bounds=G2_BOUNDS,
                x_scale="jac",
            )
        )
        against, note = ("QuantLib's G2++", theirs), f", against {np.sqrt(np.mean(found.fun**2)):.2f}"
    two = vw.Diagonal(vw.Exponential(0.02, 0.025), vw.Exponential(0.4, 0.012))
    starts = {
        "one exponential factor": on_curve(cube, vw.Exponential(0.05, 0.025)),
        "a rough factor": on_curve(cube, vw.RiemannLiouville(0.4, 0.025)),
        "two exponential factors": on_curve(cube, two, [0.2, 0.35]),
    }
    for name, start in starts.items():
        for times, curve in ((None, ""), ([0, 2, 5, 10, 20, 40], ", g0 a curve")):
            # A second factor drifts on along a flat valley, so the search is cut short.
            fit, ours = timed(partial(start.calibrate, *cube[2:], g0_times=times, max_iterations=30))
            row(f"Fit, {name}{curve}", ours, *against, note=f"{1e4 * fit.rmse:.2f} basis points{note}")
