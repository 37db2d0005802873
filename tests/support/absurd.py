"""Ordinary calls of every public function, and what happens when one of their numbers is made absurd.

A call is a line of Python, so that a failure prints as its own reproduction. Each number in it that has a decimal
point is moved in turn, and is known by the keyword before it. Whole numbers stay.
"""

import math
import random
import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import vwishart as vw
from vwishart._core.base import RANGES

type Bounds = tuple[float, float]

SMALL, LARGE = (1e-12, 1e-30, 1e-100, 1e-300), (1e6, 1e12, 1e30, 1e100, 1e300)

# The bounds that a result has whatever the input. A derivative or a sample has none.
ANY, POSITIVE, NEGATIVE, UNIT = (-math.inf, math.inf), (0, math.inf), (-math.inf, 0), (0, 1)
SIGNED_UNIT = (-1, 1)
SLACK = 1e-6  # past a bound: the loosest default tolerance of a bounded result

KERNELS = (
    "vw.Exponential(rate=0.5, scale=0.3)",
    "vw.RiemannLiouville(hurst=0.1, scale=0.3)",
)
OTHER_KERNELS = (
    "vw.Constant(scale=0.3)",
    "vw.SumOfExponentials(weights=[0.3, 1], rates=[0.5, 4])",
    "vw.DampedOscillation(rate=0.5, frequency=3.0, phase=0.2, scale=0.3)",
    "vw.Humped(level=0.1, slope=0.3, rate=0.5)",
    "vw.FractionalBrownian(hurst=0.3, scale=0.3)",
    "vw.TemperedFractional(hurst=0.2, rate=0.5, scale=0.3)",
    "vw.ShiftedFractional(hurst=0.1, shift=0.02, scale=0.3)",
    "vw.MittagLeffler(hurst=0.2, rate=0.5, scale=0.3)",
    "vw.BrownianBridge(pin=9.0, scale=0.3)",
    "vw.Exponential(rate=[[0.5, 0.1], [0, 1]], scale=0.3)",
    "(0.3 * vw.RiemannLiouville(1 / 4) + vw.Exponential(1))",
    "vw.Exponential(rate=0.5).star(vw.RiemannLiouville(1 / 4, scale=0.3))",
)
PROCESS = "vw.VolterraWishart({}, g0=0.15)"
RATES = f"vw.QuadraticShortRate({PROCESS}, Q=1.0, shift=0.01)"
FITTED = f"vw.QuadraticShortRate({PROCESS}, Q=0.1).fit(maturities=[1, 30.0], discount_factors=[0.96, 35 / 100])"
SMILE = "vw.SteinStein({}, x0=0.15, theta=0.1, kappa=-0.5, nu=0.6, rho=-0.7)"
HESTON = "vw.SteinStein.heston(v0=0.04, kappa=1.5, theta=0.04, sigma=0.5, rho=-0.7)"
ASSETS = (
    "vw.CovarianceModel(vw.VolterraWishart(np.array([[0.2, 0], [1 / 10, 1 / 5]]) @ {}, "
    "g0=[[0.2, 0], [1 / 10, 1 / 5]]), leverage=[-0.5, 0])"
)
SPREAD = "spread=vw.Spread(Q=0.5, shift=0.01)"
RUN = "paths=64, steps=4, rng=0"

KERNEL_CALLS = {
    "(t=1.0, s=0.5)": ANY,
    ".covariance(s=1.0, u=0.5, t=0.0)": ANY,
}
PROCESS_CALLS = {
    ".laplace(w=1.0, T=1.0)": UNIT,
    ".sensitivities(w=1.0, T=1.0)": ANY,
    ".simulate(times=[0.5, 1.0], paths=2, rng=0)": ANY,
    ".integral(w=1.0, T=1.0).cdf(x=0.1)": UNIT,
    ".log_laplace(w=1.0, T=1.0, t=0.5, forward=0.1)": NEGATIVE,
    ".log_laplace(w=1.0, T=1.0, method=vw.Galerkin(rtol=0.000001))": NEGATIVE,
    ".log_laplace(w=1.0, T=1.0, method=vw.Riccati(rtol=0.000001))": NEGATIVE,
    ".log_laplace(w=1.0, T=1.0, method=vw.Nystrom(16))": NEGATIVE,
    ".laplace(1, 1, forward=vw.Curve(times=[0, 0.5, 2.0], values=[0.1, 0.2, 0]))": UNIT,
    ".terminal_laplace(u=1.0, T=1.0)": UNIT,
    ".riccati(w=1.0, T=1.0, t=0.0).laplace(state=0.1)": UNIT,
    ".forward_curve(times=[0.5, 1.0], values=[0.1, 0])(s=2.0)": ANY,
    ".simulate_joint(times=[0.5, 1.0], paths=2, tenors=[1.0], rng=0).forwards": ANY,
    ".simulate(times=[1 / 2, 1], paths=2, rng=0, scheme='hybrid')": ANY,
    ".fredholm(w=1.0, T=1.0).psi(s=0.5, u=0.25)": ANY,
    ".fredholm(w=1.0, T=1.0).eigenvalues[:2]": POSITIVE,
    ".fredholm(1, 1).resolvent(s=0.5, u=0.25)": ANY,
    ".fredholm(1, 1).apply(np.cos, s=0.5)": ANY,
    ".fredholm(1, 1).eigenfunctions(s=0.5)[:2]": ANY,
    ".fredholm(w=1.0, T=1.0).Lambda(x=0.5)": ANY,
    ".fredholm(1, 1).Gamma(x=0.5, y=0.25)": ANY,
    ".integral(w=1.0, T=1.0).var()": POSITIVE,
    ".integral(w=1.0, T=1.0).pdf(x=0.1)": POSITIVE,
    ".integral(w=1.0, T=1.0).ppf(p=0.3)": POSITIVE,
    ".integral(w=1.0, T=1.0).moment(q=0.5)": POSITIVE,
    ".integral(w=1.0, T=1.0).call(strike=0.1)": POSITIVE,
    ".integral(w=1.0, T=1.0).rvs(2, rng=0)": POSITIVE,
    ".integral(w=1.0, T=1.0).mean()": POSITIVE,
    ".integral(w=1.0, T=1.0).std()": POSITIVE,
    ".integral(1, 1).median()": POSITIVE,
    ".forward_curve([1], [0]).curve(times=[1, 2.0]).values": ANY,
    ".integral(1, 1).sf(x=0.1)": UNIT,
    ".integral(1, 1).isf(p=0.3)": POSITIVE,
    ".integral(1, 1).put(strike=0.1)": POSITIVE,
    ".integral(1, 1).cumulant(order=2.0)": POSITIVE,
    ".integral(1, 1).laplace(z=1.0)": POSITIVE,
}
RATE_CALLS = {
    ".yields(T=2.0)": ANY,
    ".swaption_price(strike=0.06, expiry=1.0, tenor=2.0, frequency=1.0)": POSITIVE,
    ".caplet(strike=0.06, start=1.0, end=1.5)": POSITIVE,
    ".bond(T=2.0, t=0.5, forward=0.1)": POSITIVE,
    ".forward_rates(T=2.0)": ANY,
    ".coupon_bond(coupon=0.04, T=2.0, frequency=1.0)": ANY,
    ".swap_rate(T=3.0, start=1.0, frequency=1.0)": ANY,
    ".swap(strike=0.06, dates=[1.0, 2.0])": ANY,
    ".sensitivities(T=2.0)": ANY,
    ".swap_sensitivities(strike=0.06, dates=[1.0, 2.0])": ANY,
    ".yield_variance(tenors=[1.0])": POSITIVE,
    ".yield_covariance(tenors=[1.0, 2])": ANY,
    ".principal_components(tenors=[1.0, 2.0]).explained": UNIT,
    ".bond_option(strike=0.95, expiry=1.0, maturity=2.0)": POSITIVE,
    ".coupon_bond_option(strike=1.0, expiry=1.0, maturity=3.0, coupon=0.04, frequency=1.0)": POSITIVE,
    ".floorlet(strike=0.06, start=1.0, end=1.5, compounded=True)": POSITIVE,
    ".caplet(1 / 25, 0, 1, compounded=True, accrued=1.01, t=1 / 2, forward=0.1)": POSITIVE,
    ".cap(strike=0.06, dates=[1.0, 2.0, 3])": POSITIVE,
    ".floor(strike=0.06, dates=[1.0, 2.0, 3])": POSITIVE,
    ".cap_vol(strike=0.06, dates=[1.0, 2.0])": POSITIVE,
    ".cap_sensitivities(strike=0.06, dates=[1.0, 2.0])": ANY,
    ".swaption_vol(strike=0.06, expiry=1.0, tenor=2.0)": POSITIVE,
    ".swaption_sensitivities(strike=0.06, expiry=1.0, tenor=2.0)": ANY,
    ".swaption(strike=0.06, dates=[1.0, 2.0], paths=64, rng=0).value": ANY,
    ".simulate(times=[0.5, 1.0], paths=2, tenors=[1.0], rng=0).yields": ANY,
    f".risky({SPREAD}).bond(1)": POSITIVE,
    f".survival_probability(T=2.0, {SPREAD})": POSITIVE,
    f".defaultable_bond(T=2.0, {SPREAD}, recovery=0.4)": POSITIVE,
    f".cds_spread(T=2.0, {SPREAD}, recovery=0.4, frequency=1.0)": ANY,
    f".fit_spread(maturities=[2.0], cds_spreads=[0.05], {SPREAD}, recovery=0.4, frequency=1.0).shift(1)": ANY,
}
SMILE_CALLS = {
    ".price(strike=1.0, T=1.0, forward=1)": UNIT,
    ".variance_swap(T=1.0)": POSITIVE,
    f".simulate(T=1.0, {RUN}, forward=1.0).prices": POSITIVE,
    ".price(1, 1, forward=1.0, discount=1.0, kind='put', rtol=0.000001)": POSITIVE,
    ".price(strike=1.0, T=1.0, forward=1.0, kind='digital_put')": UNIT,
    ".implied_vol(strike=1.0, T=1.0, forward=1.0)": POSITIVE,
    ".delta(strike=1.0, T=1.0, forward=1.0)": UNIT,
    ".gamma(strike=1.0, T=1.0, forward=1.0)": POSITIVE,
    ".sensitivities(strike=1.0, T=1.0, forward=1.0, discount=1.0)": ANY,
    ".implied_vol_sensitivities(strike=1.0, T=1.0, forward=1.0)": ANY,
    ".characteristic_function(u=1.0, T=1.0)": SIGNED_UNIT,
    ".joint_transform(u=0.5, w=-1.0, T=1.0)": POSITIVE,
    ".power_swap(q=0.5, T=1.0, epsilon=0.001)": POSITIVE,
    ".volatility_swap(T=1.0)": POSITIVE,
    ".fit_variance_swaps(T=[1.0], strike=[0.5]).variance_swap(1)": POSITIVE,
    f".european(np.tanh, T=1.0, {RUN}, forward=1.0, control_strikes=[1.0]).value": ANY,
}
ASSET_CALLS = {
    ".price(strike=0.05, T=1.0, forward=[1.0, 1], discount=1.0, weights=[1.0, -1])": POSITIVE,
    ".variance_swap(T=1.0, basket=[1.0, 1], epsilon=0.001)": POSITIVE,
    f".basket_option(strike=2.0, T=1.0, weights=[1.0, 1], {RUN}, spot=1.0).value": ANY,
    ".price(strike=1.0, T=1.0, forward=[1.0, 1], weights=[1.0, 1], on='max')": POSITIVE,
    ".delta(strike=0.05, T=1.0, forward=[1.0, 1], weights=[1.0, -1])": ANY,
    ".sensitivities(0, T=1.0, forward=[1.0, 1], weights=[1, -1], names=['g0'])": ANY,
    ".implied_vol(strike=1.0, T=1.0, forward=1.0)": POSITIVE,
    ".implied_correlation(strike=0.05, T=1.0, forward=[1.0, 1], weights=[1.0, -1])": ANY,
    ".joint_transform(u=[0.5, 0], w=-1.0, T=1.0)": POSITIVE,
    ".covariance_swap(T=1.0, first=[1.0, 0], second=[0, 1], accrued=0.0)": ANY,
    ".power_swap(q=0.5, T=1.0, basket=[1.0, 1], epsilon=0.001)": POSITIVE,
    ".variance_option(strike=0.1, T=1.0, basket=[1.0, 1], t=0.5, forward=np.eye(2), accrued=0.01)": POSITIVE,
    ".volatility_option(strike=0.3, T=1.0, basket=[1.0, 1], annualised=True)": POSITIVE,
    f".spread_option(strike=0.05, T=1.0, {RUN}, spot=1.0).value": ANY,
    f".european(lambda S: np.tanh(S[:, 0]), T=1.0, {RUN}, spot=1.0).value": ANY,
}
OTHER_CALLS = {
    "vw.Curve(times=[0.0, 1.0], values=[0.1, 0.2])(times=0.5)": ANY,
    "vw.approximate_by_exponentials(vw.RiemannLiouville(hurst=0.1, scale=0.3), T=1.0, factors=4).error": POSITIVE,
    "vw.approximate_by_exponentials(vw.RiemannLiouville(1 / 4), T=1.0, tolerance=0.01).error": POSITIVE,
    "vw.autocorrelation(series=[1.0, 2, 4, 3], lags=1)": SIGNED_UNIT,
    "vw.QuadraticGaussian(np.minimum, mean=0.1, hurst=0.5).laplace(w=1.0, T=1.0)": UNIT,
    "vw.VolterraWishart(vw.Convolution(lambda lag: np.exp(-lag), hurst=0.5)).laplace(w=1.0, T=1.0)": UNIT,
    "vw.VolterraWishart(vw.ExponentialMixture(np.ones_like, support=(0.5, 2.0))).laplace(1, 1)": UNIT,
    f"vw.monte_carlo_laplace({PROCESS.format(KERNELS[1])}, w=1.0, T=1.0, {RUN}).value": UNIT,
    f"vw.monte_carlo({PROCESS.format(KERNELS[0])}, np.tanh, times=[1.0], paths=64, stderr=0.1, rng=0).value": ANY,
    "vw.VolterraWishart(vw.Volterra(lambda t, s: np.exp(s - t), hurst=0.5)).laplace(w=1.0, T=1)": UNIT,
    "vw.Diagonal(vw.Exponential(1), vw.Constant(1)).replace(**{'0.rate': 1.0}).covariance(1, 1)": ANY,
    "vw.Estimate(value=1.0, stderr=0.1, paths=64).interval(level=0.9)": ANY,
    "vw.SteinStein(vw.Exponential(1), 1 / 5, 0, 0, 1 / 5, 0, degrees=2.0).price(1, 1, 1)": UNIT,
    f"vw.MultiFactor({HESTON}, vw.SteinStein(vw.Exponential(1), 0, 0, 0, nu=0.2, rho=0)).price(1, 1, 1)": UNIT,
    f"{HESTON}.calibrate(strike=1.0, T=1.0, forward=1.0, implied_vol=[0.2, 1 / 4], weights=[1.0, 1], "
    "free=['x0'], loss='huber', loss_scale=0.01, max_iterations=2).rmse": POSITIVE,
    f"{FITTED.format(KERNELS[0])}.calibrate(strike=0.04, expiry=1.0, tenor=2.0, normal_vol=[0.01, 1 / 99], "
    "free=['scale'], max_iterations=2).rmse": POSITIVE,
}

NUMBER = re.compile(r"(?<![\w.])-?\d+\.\d+")
KEYWORD = re.compile(r"(\w+)=")
ON_EVERY_KERNEL = ("T", "w", "Q", "kappa")


class Move(NamedTuple):
    """One number of one call, by its place in the line."""

    call: str
    bounds: Bounds
    start: int
    end: int

    @property
    def name(self) -> str:
        return ["matrix", *KEYWORD.findall(self.call[: self.start])][-1]

    @property
    def edge(self) -> float:
        """The end of its range, or the widest of the ranges if it has none."""
        return RANGES.get(self.name, max(RANGES.values()))

    @property
    def values(self) -> list[float]:
        """0, then away from 1 in each of the four directions."""
        sizes = [*SMALL, *sorted({*LARGE, self.edge})]
        return [0.0, *sizes, *(-size for size in sizes)]

    def to(self, value: float, line: str | None = None) -> str:
        """The call with this number moved. A `line` may have had later numbers moved already."""
        line = line or self.call
        return f"{line[: self.start]}{value!r}{line[self.end :]}"


def _moves_in(call: str, bounds: Bounds) -> list[Move]:
    return [Move(call, bounds, *found.span()) for found in NUMBER.finditer(call)]


def _moves_on(model: str, calls: dict[str, Bounds], leading: int = 0) -> Iterator[Move]:
    """Every number of every call on `KERNELS`. The other kernels get the leading calls, and fewer numbers."""
    for kernel in KERNELS if "{}" in model else [""]:
        for call, bounds in calls.items():
            yield from _moves_in(model.format(kernel) + call, bounds)
    for call, bounds in list(calls.items())[:leading]:
        for kernel in OTHER_KERNELS:
            in_kernel = range(model.index("{}"), model.index("{}") + len(kernel))
            for move in _moves_in(model.format(kernel) + call, bounds):
                if move.start in in_kernel or move.name in ON_EVERY_KERNEL:
                    yield move


def every_move() -> list[Move]:
    return [
        *_moves_on("{}", KERNEL_CALLS, leading=2),
        *_moves_on(PROCESS, PROCESS_CALLS, leading=4),
        *_moves_on(RATES, RATE_CALLS, leading=3),
        *_moves_on(FITTED, dict(list(RATE_CALLS.items())[:3])),
        *_moves_on(SMILE, SMILE_CALLS, leading=3),
        *_moves_on(HESTON, SMILE_CALLS),
        *_moves_on(ASSETS, ASSET_CALLS),
        *_moves_on("", OTHER_CALLS),
    ]


def drawn_singles(count: int, seed: int) -> Iterator[tuple[str, Bounds]]:
    """Calls with one absurd number."""
    rng = random.Random(seed)
    for move in rng.sample(every_move(), count):
        yield move.to(rng.choice(move.values)), move.bounds


def drawn_pairs(count: int, seed: int) -> Iterator[tuple[str, Bounds]]:
    """Calls with two numbers at the edges of their ranges, or as far the other way."""
    rng = random.Random(seed)
    candidates = [move for move in every_move() if len(NUMBER.findall(move.call)) > 1]
    for move in rng.choices(candidates, k=count):
        other = rng.choice([other for other in _moves_in(move.call, move.bounds) if other != move])
        line = move.call
        for moved in sorted((move, other), key=lambda each: each.start, reverse=True):
            line = moved.to(rng.choice([moved.edge, moved.edge, -moved.edge, 1 / moved.edge]), line)
        yield line, move.bounds


class Outcome(NamedTuple):
    verdict: str
    detail: str


# A result may be infinite, as a moment that diverges is, unless it has a bound.
SOUND = ("answered", "infinite", "warned", "refused")


def _entries(result: object) -> np.ndarray:
    parts = result.values() if isinstance(result, dict) else [result]
    return np.concatenate([np.ravel(part.values if isinstance(part, vw.Curve) else part) for part in parts])


def outcome(line: str, bounds: Bounds) -> Outcome:
    """Run a call. Its verdict is one of `SOUND`, or says what is wrong."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            entries, failure = _entries(eval(line, {"np": np, "vw": vw})), None
        except Exception as error:
            failure = error
    for warning in caught:
        if not issubclass(warning.category, UserWarning):
            return Outcome("stray warning", f"{warning.message} at {warning.filename}:{warning.lineno}")
    if failure is not None:
        return Outcome("refused" if isinstance(failure, ValueError) else "raised", repr(failure))
    shown = " ".join(f"{entry:.6g}" for entry in entries[-3:])
    if caught:
        return Outcome("warned", f"{shown}: {caught[0].message}")
    if np.isnan(entries).any():
        return Outcome("NaN", shown)
    sizes = np.abs(entries) if np.iscomplexobj(entries) else entries
    if (sizes < bounds[0] - SLACK).any() or (sizes > bounds[1] + SLACK).any():
        return Outcome("impossible", shown)
    return Outcome("infinite" if np.isinf(entries).any() else "answered", shown)
