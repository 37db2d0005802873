"""The Volterra Wishart covariance model."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks, _transform
from vwishart._core import base as core_base
from vwishart._frozen import Frozen
from vwishart._progress import Progress
from vwishart._types import Array, Result, Seed
from vwishart.curves import CurveLike
from vwishart.law import IntegralLaw
from vwishart.models.volatility import assets
from vwishart.process import VolterraWishart
from vwishart.simulation import monte_carlo
from vwishart.simulation.estimate import Estimate
from vwishart.simulation.paths import Sampler


def _correlations(rho: ArrayLike | None, d: int, m: int) -> Array:
    """The matrices ρⱼ, of shape (m, d, m)."""
    given = _checks.array("rho", 0.0 if rho is None else rho)
    if given.shape == (m, d, m):
        result = given
    elif not given.any() and given.ndim <= 1:
        result = np.zeros((m, d, m))
    elif d == m and given.shape in ((), (m,), (1, 1)[: 2 * (m == 1)]):
        rows = np.eye(m) * given if given.ndim == 0 else np.tile(given.ravel(), (m, 1))
        result = np.einsum("ja,jb->jab", np.eye(m), rows)
    else:
        raise ValueError(
            f"rho must have shape ({m}, {d}, {m}), or be a number or a vector when d = m; got shape {given.shape}"
        )
    largest = np.linalg.norm(result.reshape(m, -1), 2)
    if largest > 1 + 1e-12:
        raise ValueError(f"rho must leave I − (tr ρᵢρⱼᵀ) positive semidefinite, so of norm ≤ 1; got {largest:g}")
    return _checks.owned(result)


def years(annualised: bool, T: Array) -> Array:
    """What realised variance is divided by."""
    return _checks.positive("T", T) if annualised else np.ones(T.shape)


def _volatility_option(law: IntegralLaw, strike: float, call: bool) -> float:
    """E(√V − K)⁺ = ∫_K^∞ P(V > y²) dy, taken on the side that is out of the money."""
    fair, floor = float(law.moment(0.5)), law.offset**0.5
    upper, value = strike > fair, 0.0
    if law.var() > 0 and strike > floor:
        # Panels of one deviation of √V, outwards until the tail is spent.
        width, low = min(0.5 * law.std() / fair, 0.5 * fair), strike
        nodes, weights = core_base.gauss(12)
        while low > floor:
            high = low + width if upper else max(low - min(width, 0.6 * (low - floor)), floor)
            y = 0.5 * (low + high) + 0.5 * (high - low) * nodes
            tail = np.asarray(law.sf(y**2) if upper else law.cdf(y**2))
            value, low = value + 0.5 * abs(high - low) * float(weights @ tail), high
            if tail.min() * (width if upper else min(width, low - floor)) <= 1e-9 * value + 1e-13 * fair:
                break
    return value if upper == call else value + abs(fair - strike)


class CovarianceModel(Frozen):
    """d assets with dS = diag(S) X dB, so that d⟨log S⟩ = XXᵀ dt.

    Bʲ = tr(W ρⱼᵀ) plus independent noise, mixed so that B is a standard Brownian motion. `rho` holds the
    matrices ρⱼ; when d = m, a vector ρ means ρⱼ = eⱼρᵀ, and a number ρ means ρⱼ = ρ·eⱼeⱼᵀ.

    Contracts are on the realised variance of `basket`·log S from 0 to T, divided by T if `annualised`. A
    seasoned one takes `t`, the `forward` curve, and the variance `accrued` up to t. Nothing is discounted.
    """

    _fields = ("X", "rho")
    X: VolterraWishart
    rho: Array

    def __init__(self, X: VolterraWishart, rho: ArrayLike | None = None) -> None:
        _checks.instance("X", X, VolterraWishart, "a VolterraWishart")
        _checks.check_size("rho", X.m, X.d, X.m)
        self.__dict__.update(X=X, rho=_correlations(rho, X.d, X.m))

    def _basket(self, name: str, basket: ArrayLike | None) -> Array:
        d = self.X.d
        if basket is None and d > 1:
            raise ValueError(f"{name} must give the weights of the {d} assets, got None")
        weights = np.atleast_1d(_checks.array(name, 1.0 if basket is None else basket))
        if weights.shape != (d,):
            raise ValueError(f"{name} must have shape ({d},), got shape {weights.shape}")
        return weights

    def _over_laws(
        self,
        value: Callable[[IntegralLaw, Array], ArrayLike],
        parameter: Array,
        T: ArrayLike,
        basket: ArrayLike | None,
        t: float,
        forward: CurveLike | None,
        accrued: ArrayLike,
        annualised: bool,
        epsilon: ArrayLike = 0.0,
    ) -> Result:
        """`value` on the law of each contract's realised variance, with the parameters that share it."""
        weights, t = self._basket("basket", basket), _checks.real("t", t)
        curve = self.X._forward(t, forward)
        parameter, ends, past, extra = _checks.broadcast(
            parameter=parameter,
            T=_transform.horizons(self.X._handle, t, T),
            accrued=_checks.non_negative("accrued", accrued),
            epsilon=_checks.non_negative("epsilon", epsilon),
        )
        divisors = years(annualised, ends)
        offsets, scenarios = past / divisors + extra, curve.scenarios()
        result = np.empty((len(scenarios), *ends.shape))
        for end, offset, divisor in set(zip(ends.flat, offsets.flat, divisors.flat, strict=True)):
            chosen, w = (ends == end) & (offsets == offset), np.outer(weights, weights) / divisor
            for i, one in enumerate(scenarios):
                result[i, ...][chosen] = value(
                    IntegralLaw(self.X, w, end, t, one.source, offset), parameter[chosen]
                )
        return _checks.unwrap(result.reshape(curve.batch + ends.shape))

    def power_swap(
        self,
        q: ArrayLike,
        T: ArrayLike,
        basket: ArrayLike | None = None,
        *,
        epsilon: ArrayLike = 0.0,
        annualised: bool = False,
        t: float = 0.0,
        forward: CurveLike | None = None,
        accrued: ArrayLike = 0.0,
    ) -> Result:
        """The fair strike E (realised variance + epsilon)^q, for any real q."""
        powers = _checks.array("q", q)
        return self._over_laws(IntegralLaw.moment, powers, T, basket, t, forward, accrued, annualised, epsilon)

    def variance_swap(self, T: ArrayLike, basket: ArrayLike | None = None, **contract: Any) -> Result:
        """`power_swap` with q = 1."""
        return self.power_swap(1.0, T, basket, **contract)

    def volatility_swap(self, T: ArrayLike, basket: ArrayLike | None = None, **contract: Any) -> Result:
        """`power_swap` with q = ½."""
        return self.power_swap(0.5, T, basket, **contract)

    def covariance_swap(
        self,
        T: ArrayLike,
        first: ArrayLike,
        second: ArrayLike,
        *,
        annualised: bool = False,
        t: float = 0.0,
        forward: CurveLike | None = None,
        accrued: ArrayLike = 0.0,
    ) -> Result:
        """The fair strike on the realised covariance of two baskets."""
        a, b = self._basket("first", first), self._basket("second", second)
        ends, past = _checks.broadcast(T=_checks.array("T", T), accrued=_checks.array("accrued", accrued))
        balance = np.sqrt(np.linalg.norm(a) / np.linalg.norm(b)) if a.any() and b.any() else 1.0
        plus, minus = (
            self.variance_swap(ends, a / balance + s * balance * b, t=t, forward=forward) for s in (1, -1)
        )
        return _checks.unwrap((past + 0.25 * (plus - minus)) / years(annualised, ends))

    def variance_option(
        self,
        strike: ArrayLike,
        T: ArrayLike,
        basket: ArrayLike | None = None,
        kind: str = "call",
        *,
        annualised: bool = False,
        t: float = 0.0,
        forward: CurveLike | None = None,
        accrued: ArrayLike = 0.0,
    ) -> Result:
        """A call or put on realised variance."""
        value = IntegralLaw.call if _checks.is_call(kind) else IntegralLaw.put
        return self._over_laws(value, _checks.array("strike", strike), T, basket, t, forward, accrued, annualised)

    def volatility_option(
        self,
        strike: ArrayLike,
        T: ArrayLike,
        basket: ArrayLike | None = None,
        kind: str = "call",
        *,
        annualised: bool = False,
        t: float = 0.0,
        forward: CurveLike | None = None,
        accrued: ArrayLike = 0.0,
    ) -> Result:
        """A call or put on the square root of realised variance."""
        call = _checks.is_call(kind)

        def value(law: IntegralLaw, strikes: Array) -> list[float]:
            return [_volatility_option(law, float(one), call) for one in strikes]

        return self._over_laws(value, _checks.array("strike", strike), T, basket, t, forward, accrued, annualised)

    def _assets(self, T: float, steps: int, spot: ArrayLike, t: float, forward: CurveLike | None) -> assets.Assets:
        times = monte_carlo.uniform_grid(self.X, t, T, steps)
        return assets.Assets(Sampler(self.X, times, t, forward, increments=True).blocks(), times, spot, self.rho)

    def simulate(
        self,
        T: float,
        *,
        paths: int,
        steps: int,
        spot: ArrayLike = 1.0,
        t: float = 0.0,
        forward: CurveLike | None = None,
        rng: Seed = None,
        workers: int | None = None,
    ) -> assets.AssetPaths:
        """Prices and X on `steps` equal steps from t to T. X is exact in law, and log S takes Euler steps."""
        return self._assets(T, steps, spot, t, forward).simulate(paths, rng, workers)

    def monte_carlo(
        self,
        payoff: Callable[[Array], ArrayLike],
        T: float,
        *,
        paths: int,
        steps: int,
        spot: ArrayLike = 1.0,
        t: float = 0.0,
        forward: CurveLike | None = None,
        antithetic: bool = False,
        control: tuple[Callable[[Array], ArrayLike], ArrayLike] | None = None,
        rng: Seed = None,
        workers: int | None = None,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> Estimate:
        """The mean of `payoff`, a function of blocks of prices shaped as by `simulate`."""
        source = self._assets(T, steps, spot, t, forward)
        return source.price(payoff, paths, antithetic, control, rng, workers, executor, progress)

    def basket_option(
        self,
        strike: ArrayLike,
        T: float,
        weights: ArrayLike,
        kind: str = "call",
        *,
        spot: ArrayLike = 1.0,
        **run: Any,
    ) -> Estimate:
        """A call or put on Σ weightsⱼ·Sʲ_T, with that sum as control variate. `run` goes to `monte_carlo`."""
        start = self._basket("spot", np.broadcast_to(spot, self.X.d) if np.ndim(spot) == 0 else spot)
        payoff, control = assets.basket_contract(self._basket("weights", weights), strike, kind, start)
        return self.monte_carlo(payoff, T, spot=start, **{"control": control, **run})

    def spread_option(
        self, strike: ArrayLike, T: float, long: int = 0, short: int = 1, kind: str = "call", **run: Any
    ) -> Estimate:
        """A call or put on the difference of two assets. `run` goes to `basket_option`."""
        unit, last = np.eye(self.X.d), self.X.d - 1
        weights = unit[_checks.integer("long", long, 0, last)] - unit[_checks.integer("short", short, 0, last)]
        return self.basket_option(strike, T, weights, kind, **run)
