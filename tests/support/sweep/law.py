"""The law of the integral, contracts on realised variance, curves and conditioning.

No other route gives a distribution point by point. So each function is integrated against exp(−zx), which must
give the transform that the Riccati equations or another assembly give, and the density then judges the rest.
"""

import math
import warnings
from dataclasses import replace
from functools import cache

import numpy as np

import vwishart as vw
from sweep import Check, entry, exempt
from sweep.draws import FAMILIES
from sweep.transform import Case, rivals
from vwishart.curves import BoundCurve

RTOL, PROMISED = 1e-8, 1e-6
LEFT = [1e-5, 1e-4, 1e-3, 0.01, 0.04, 0.12, 0.3, 0.5]
RIGHT = [0.3, 0.12, 0.04, 0.01, 1e-3, 1e-5, 1e-8, 1e-12, 1e-17]
NODES, WEIGHTS = np.polynomial.legendre.leggauss(14)
FEW_FACTORS = tuple(family for family in FAMILIES if family != "8 to 20 factors")

exempt("it only repeats an argument", "ConditionalMean.t")


def draw_case(draw, basket=False):
    t, span = draw.start(), draw.span()
    kernel, twin = draw.kernel(t + span, FEW_FACTORS, deviation=0.1)
    curve = draw.curve(t, t + span, draw.pick(0, 0.15, 0.15, 0.15) * draw.rng.normal(size=kernel.dim))
    weights = draw.rng.normal(size=kernel.dim)
    w = np.outer(weights, weights) if basket else draw.weight(kernel.dim, span)
    return Case(draw.family, kernel, twin, w, t, t + span, *curve), weights


def law_of(case):
    return vw.VolterraWishart(case.kernel).integral(case.w, case.T, t=case.t, forward=case.forward)


def transform_truths(case, z):
    for value, error in rivals(replace(case, w=z * case.w)):
        yield math.exp(value), math.exp(value) * error


def mean_truths(case, mean):
    """The slope of log L at 0, from two small weights."""
    z = 1e-5 / mean
    pairs = zip(rivals(replace(case, w=z * case.w)), rivals(replace(case, w=2 * z * case.w)), strict=False)
    for (near, near_error), (far, far_error) in pairs:
        yield (0.5 * far - 2 * near) / z, (2 * near_error + 0.5 * far_error) / z + 1e-9 * mean


class Grid:
    """Gauss panels in log x between quantiles of a law, and on to where nothing is left."""

    def __init__(self, law):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", vw.AccuracyWarning)  # the quantiles only place the panels
            edges = np.log(np.r_[law.ppf(LEFT), law.isf(RIGHT)])
            self.mean, self.deviation = law.mean(), law.std()
        self.edges = np.r_[edges[0] - (edges[1] - edges[0]) * np.array([5, 3, 1.5, 0.7]), edges]
        self.low, self.high = np.exp(self.edges[[0, -1]])

    def rule(self, kink=None):
        edges = self.edges if kink is None else np.sort(np.r_[self.edges, math.log(kink)])
        half = 0.5 * np.diff(edges)[:, None]
        x = np.exp(edges[:-1, None] + half * (1 + NODES))
        return x.ravel(), (half * WEIGHTS * x).ravel()


def expectation(law, grid, function, kink=None):
    x, weights = grid.rule(kink)
    value = float(weights * law.pdf(x) @ function(x))
    return value, 0.1 * PROMISED * abs(value)


def transforms_by_parts(law, grid, z):
    """E exp(−zV) from each function of the law."""
    x, weights = grid.rule()
    kernel, first, last = weights * np.exp(-z * x), math.exp(-z * grid.low), math.exp(-z * grid.high)
    return {
        "pdf": lambda: kernel @ law.pdf(x),
        "cdf": lambda: last + z * kernel @ law.cdf(x),
        "sf": lambda: first - z * kernel @ law.sf(x),
        "call": lambda: first * (1 - z * law.call(grid.low)) + z * z * kernel @ law.call(x),
        "put": lambda: last * (1 + z * law.put(grid.high)) + z * z * kernel @ law.put(x),
    }


def quantile_truth(law, p):
    """One Newton step on the cdf, which is judged by itself."""
    x = law.ppf(p)
    return x - (law.cdf(x) - p) / law.pdf(x), 0.0


@entry(*(f"IntegralLaw.{name}" for name in ("mean", "laplace", "ppf", "isf", "median")), share=0.15)
def centre(draw):
    case, _ = draw_case(draw)
    law, p = law_of(case), draw.rng.uniform(0.1, 0.99)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vw.AccuracyWarning)  # it only sets the scale
        mean = law.mean()
    y = draw.log_uniform(0.01, 3)
    yield Check("IntegralLaw.mean", lambda: law_of(case).mean(), lambda: mean_truths(case, mean), RTOL)
    yield Check("IntegralLaw.ppf", lambda: law.ppf(p), lambda: quantile_truth(law, p), PROMISED)
    yield Check("IntegralLaw.isf", lambda: law.isf(1 - p), lambda: quantile_truth(law, p), PROMISED)
    yield Check("IntegralLaw.median", law.median, lambda: quantile_truth(law, 0.5), PROMISED)
    yield Check(
        "IntegralLaw.laplace", lambda: law.laplace(y / mean), lambda: transform_truths(case, y / mean), RTOL * y
    )


DISTRIBUTION = ("pdf", "cdf", "sf", "call", "put", "var", "std", "cumulant", "moment", "rvs")


@entry(*(f"IntegralLaw.{name}" for name in DISTRIBUTION), share=0.06)
def distribution(draw):
    case, _ = draw_case(draw)
    law = law_of(case)
    grid = Grid(law)
    z = min(0.3 / grid.deviation, 10 / grid.mean)
    truths = cache(lambda: list(transform_truths(case, z)))

    def transform():
        yield from truths()

    def central(order):
        return expectation(law, grid, lambda x: (x - grid.mean) ** order)

    def check(name, call, truth, rtol=PROMISED, atol=0.0, one_contract=True):
        return Check(f"IntegralLaw.{name}", call, truth, rtol, atol, one_contract)

    for name, call in transforms_by_parts(law, grid, z).items():
        yield check(name, call, transform, one_contract=False)
    yield check("var", lambda: law_of(case).var(), lambda: central(2))
    yield check("std", law.std, lambda: (math.sqrt(central(2)[0]), 0.1 * PROMISED * grid.deviation))
    yield check("cumulant", lambda: law.cumulant(3), lambda: central(3), atol=PROMISED * grid.deviation**3)
    for q in (draw.rng.uniform(0.1, 0.99), draw.rng.uniform(1.01, 4)):
        yield check("moment", lambda q=q: law.moment(q), lambda q=q: expectation(law, grid, lambda x: x**q))
    draws = 20_000
    noise = 5 * z * grid.deviation * math.exp(-z * grid.low) / math.sqrt(draws)
    yield check("rvs", lambda: np.exp(-z * law.rvs(draws, draw.rng)).mean(), transform, 0.0, noise, False)


SWAPS = ("power_swap", "variance_swap", "volatility_swap", "covariance_swap")


@entry(*(f"CovarianceModel.{name}" for name in (*SWAPS, "variance_option", "volatility_option")), share=0.06)
def realised_variance(draw):
    case, basket = draw_case(draw, basket=True)
    model, law = vw.CovarianceModel(vw.VolterraWishart(case.kernel)), law_of(case)
    grid, T = Grid(law), case.T
    accrued, annualised = draw.pick(0.0, grid.mean * draw.rng.random()), draw.pick(False, True)
    terms = {"t": case.t, "forward": case.forward, "accrued": accrued, "annualised": annualised}
    years, q, kind = T if annualised else 1.0, draw.rng.uniform(0.1, 3), draw.pick("call", "put")
    kink = math.exp(draw.rng.uniform(grid.edges[7], grid.edges[-6]))
    strike, sign = (kink + accrued) / years, 1 if kind == "call" else -1

    def of_variance(payoff):
        return lambda: expectation(law, grid, lambda x: payoff((x + accrued) / years), kink)

    def swap_truth(factor):
        return (factor * law.mean() + accrued) / years, 0.0  # that mean is judged by itself

    checks = {
        "variance_swap": (lambda: model.variance_swap(T, basket, **terms), lambda: swap_truth(1), RTOL),
        "covariance_swap": (
            lambda: model.covariance_swap(T, basket, 3 * basket, **terms),
            lambda: swap_truth(3),
            RTOL,
        ),
        "volatility_swap": (lambda: model.volatility_swap(T, basket, **terms), of_variance(np.sqrt), PROMISED),
        "power_swap": (lambda: model.power_swap(q, T, basket, **terms), of_variance(lambda v: v**q), PROMISED),
        "variance_option": (
            lambda: model.variance_option(strike, T, basket, kind, **terms),
            of_variance(lambda v: np.maximum(sign * (v - strike), 0)),
            PROMISED,
        ),
        "volatility_option": (
            lambda: model.volatility_option(strike**0.5, T, basket, kind, **terms),
            of_variance(lambda v: np.maximum(sign * (v**0.5 - strike**0.5), 0)),
            PROMISED,
        ),
    }
    deviation = grid.deviation / years
    floors = {"variance_option": deviation, "volatility_option": deviation / (2 * strike**0.5)}
    for name, (call, truth, rtol) in checks.items():
        yield Check(f"CovarianceModel.{name}", call, truth, rtol, 1e-8 * floors.get(name, 0.0))


def regression(kernel, times, residuals, s):
    """What the observations move the mean by, from a dense solve, and the effect of its condition number."""
    n, d = residuals.shape

    def matrix(rows):
        blocks = np.reshape(kernel.covariance(rows[:, None], times), (len(rows), n, d, d))
        return blocks.transpose(0, 2, 1, 3).reshape(-1, n * d)

    covariance = matrix(times)
    shift = (matrix(s) @ np.linalg.lstsq(covariance, residuals.ravel(), rcond=None)[0]).reshape(-1, d)
    return shift, 1e-14 * np.linalg.cond(covariance) ** 0.5 * np.abs(shift).max()


@entry("ConditionalMean.__call__", "ConditionalMean.curve", "VolterraWishart.forward_curve", share=0.25)
def conditioning(draw):
    t = draw.span()
    T = t + draw.span()
    kernel, twin = draw.kernel(T, FEW_FACTORS, deviation=0.05)
    d, times = kernel.dim, t * np.r_[np.sort(draw.rng.uniform(0.05, 0.95, draw.rng.integers(0, 6))), 1]
    X, s = vw.VolterraWishart(kernel, 0.15), np.sort(draw.rng.uniform(t, T, 3))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vw.AccuracyWarning)  # any values near a path will do
        path = X.simulate(times, 1, rng=draw.rng)[0].reshape(-1, d)
        seen = X.forward_curve(times, path[..., None])

    def truth():
        for route in (kernel,) if twin is None else (twin, kernel):
            shift, error = regression(route, times, path - 0.15, s)
            yield 0.15 + shift, error

    def as_the_core_takes_it():
        curve = BoundCurve("forward", X.forward_curve(times, path[..., None]), d, 1, t).on(t, T)
        return curve.evaluate(s).reshape(3, d)

    atol = PROMISED * np.abs(path).max()
    yield Check("ConditionalMean.__call__", lambda: np.reshape(seen(s), (3, d)), truth, 0.0, atol)
    yield Check("ConditionalMean.curve", lambda: seen.curve(s).values.reshape(3, d), truth, 0.0, atol)
    yield Check("VolterraWishart.forward_curve", as_the_core_takes_it, truth, 0.0, atol)


@entry("Curve.__call__", "VolterraWishart.integral", share=2)
def curves(draw):
    """With no noise the integral is that of the squared curve, here given as a function with short features."""
    span, count = draw.span(), draw.rng.integers(2, 9)
    widths = np.maximum(span * draw.rng.dirichlet(np.full(count, 0.3)), min(1 / 365, span / 1000))
    times, values = draw.start() + np.r_[0, np.cumsum(widths)], draw.rng.normal(size=count + 1)
    s = draw.rng.uniform(times[0], times[-1], 5)
    s = np.r_[times, s[np.abs(s[:, None] / times[1:] - 1).min(axis=1) > 1e-6]]  # not a knot up to rounding
    functions = {
        "linear": lambda u: np.interp(u, times, values),
        "step": lambda u: values[np.searchsorted(times, u, side="right") - 1],
    }
    left, right = values[:-1], values[1:]
    squares = {"linear": (left**2 + left * right + right**2) / 3, "step": left**2}
    still = vw.VolterraWishart(vw.Constant(0.0))
    rounding = 1e-14 * times[-1] * np.abs(values).max() ** 2
    for kind, function in functions.items():
        curve = vw.Curve(times, values, kind=kind)
        yield Check("Curve.__call__", lambda c=curve: c(s), lambda f=function: (f(s), 0.0), 0, 1e-9)
        yield Check(
            "VolterraWishart.integral",
            lambda f=function: still.integral(1, times[-1], t=times[0], forward=f).mean(),
            lambda kind=kind: (np.diff(times) @ squares[kind], 0.0),
            RTOL,
            rounding,
        )
