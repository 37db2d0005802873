"""The quadratic Volterra short rate model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks, _transform
from vwishart._core.transform import MethodHandle
from vwishart._types import Array, Result, Seed
from vwishart.curves import CurveLike
from vwishart.methods import Method
from vwishart.models.rates import credit, forward_measure
from vwishart.models.rates.credit import Spread
from vwishart.models.rates.options import RateOptions
from vwishart.models.rates.shift import FittedShift, Shift
from vwishart.models.rates.term_structure import TermStructure, regular_dates

Spreads: TypeAlias = Spread | Sequence[Spread]

CURVE_POINTS = 64  # of each simulated forward curve, crowded towards its rough start
_SIMULATED = MethodHandle("automatic", 1e-5)  # interpolating those curves costs more than this


class PrincipalComponents(NamedTuple):
    """`variances` descend, `components[..., k, :]` has unit length, and `explained` sums to 1."""

    variances: Array
    components: Array
    explained: Array


@dataclass(frozen=True, eq=False)
class RatePaths:
    """Simulated rates. `short_rates` and `discount_factors` are (paths, times), `yields` (paths, times, tenors).

    The discount factors run from the first time, with the trapezoidal rule for the random part.
    """

    times: Array
    short_rates: Array
    discount_factors: Array
    tenors: Array | None
    yields: Array | None


def autocorrelation(series: ArrayLike, lags: int) -> Array:
    """The sample autocorrelation along the last axis, at the lags 0 … `lags`."""
    values = np.atleast_1d(_checks.array("series", series))
    n = values.shape[-1]
    lags = _checks.integer("lags", lags, 0, n - 1)
    if (values == values[..., :1]).all(axis=-1).any():
        raise ValueError("series must vary, got a constant one")
    power = np.abs(np.fft.rfft(values - values.mean(axis=-1, keepdims=True), 2 * n)) ** 2
    products = np.fft.irfft(power)[..., : lags + 1]
    return np.asarray(products / products[..., :1])


class QuadraticShortRate(RateOptions):
    """r = tr(XᵀQX) + shift(t), for a `VolterraWishart` X and a positive semidefinite Q.

    Maturities and dates are absolute times in years, and tenors are times to maturity. At t > 0 pass the forward
    curve g_t; the axes of a batch of them come first in each result.
    """

    def fit(self, maturities: ArrayLike, discount_factors: ArrayLike) -> QuadraticShortRate:
        """The model whose shift reprices these bonds exactly, with log-linear discount factors in between."""
        return QuadraticShortRate(self.X, self.Q, FittedShift(self.X, self.Q, maturities, discount_factors))

    def _hazard(self, spread: Spreads) -> TermStructure:
        given = spread if isinstance(spread, Sequence) else [spread]
        parts = [_checks.instance("spread", one, Spread, "a Spread or several") for one in given]
        curves = [TermStructure(self.X, one.Q, one.shift) for one in parts or [Spread(0.0)]]
        return TermStructure(self.X, sum(c.Q for c in curves), Shift(*(c.shift for c in curves)))

    def risky(self, spread: Spreads) -> QuadraticShortRate:
        """The curve with the short rate r + λ, where λ is one spread or the sum of several."""
        return self._with_hazard(self._hazard(spread))

    def _with_hazard(self, hazard: TermStructure) -> QuadraticShortRate:
        return QuadraticShortRate(self.X, self.Q + hazard.Q, Shift(self.shift, hazard.shift))

    def survival_probability(
        self,
        T: ArrayLike,
        spread: Spreads,
        *,
        t: float = 0.0,
        forward: CurveLike | None = None,
        method: Method | None = None,
    ) -> Result:
        """P(no default up to T | none up to t), for the default intensity `spread`."""
        return self._hazard(spread).bond(T, t=t, forward=forward, method=method)

    @staticmethod
    def _recovery(recovery: float) -> float:
        share = _checks.real("recovery", recovery)
        if not 0 <= share <= 1:
            raise ValueError(f"recovery must be in [0, 1], got {share}")
        return share

    def defaultable_bond(
        self,
        T: ArrayLike,
        spread: Spreads,
        recovery: float = 0.0,
        *,
        t: float = 0.0,
        forward: CurveLike | None = None,
        method: Method | None = None,
    ) -> Result:
        """Pays 1 at T if there has been no default, and otherwise `recovery` at the time of default."""
        recovery, hazard = self._recovery(recovery), self._hazard(spread)
        risky, ends = self._with_hazard(hazard), _checks.array("T", T)
        t, curve = self._state(t, forward)
        prices, dates = risky._bonds(ends, t, curve, method), np.union1d(t, ends)
        if recovery and len(dates) > 1:
            paid, _ = credit.default_legs(risky, hazard, dates, t, curve)
            paid = np.cumsum(np.insert(paid, 0, 0, axis=-1), axis=-1)
            prices = prices + recovery * paid[..., np.searchsorted(dates, ends)]
        return _checks.unwrap(prices)

    def cds_spread(
        self,
        T: ArrayLike,
        spread: Spreads,
        recovery: float = 0.4,
        *,
        frequency: float = 4,
        accrued: bool = True,
        t: float = 0.0,
        forward: CurveLike | None = None,
    ) -> Result:
        """The par spread of protection from t to T, with premiums paid `frequency` times a year in arrears.

        At default the seller pays 1 − `recovery`, and the buyer the `accrued` premium. The relative error is 1e-5.
        """
        loss, hazard = 1 - self._recovery(recovery), self._hazard(spread)
        risky = self._with_hazard(hazard)
        t, curve = self._state(t, forward)
        ends = _transform.horizons(self.X._handle, t, T)
        schedules = [regular_dates(t, end, frequency) for end in ends.flat]
        result = np.empty((*curve.batch, len(schedules)))
        if schedules:
            dates = np.unique(np.concatenate(schedules))
            bonds = risky._bonds(dates, t, curve)
            paid, timed = credit.default_legs(risky, hazard, dates, t, curve)
        for i, own in enumerate(schedules):
            index = np.searchsorted(dates, own)
            protection, timing = (np.add.reduceat(leg[..., : index[-1]], index[:-1], -1) for leg in (paid, timed))
            premium = bonds[..., index[1:]] @ np.diff(own) + accrued * (timing - protection * own[:-1]).sum(-1)
            result[..., i] = loss * protection.sum(axis=-1) / premium
        return _checks.unwrap(result.reshape(curve.batch + ends.shape))

    def _yield_loadings(self, tenors: ArrayLike, t: float, forward: CurveLike | None) -> Array:
        """d yield/dW, of shape (…, tenors, d·m)."""
        spans, (t, curve) = _checks.positive("tenors", tenors), self._state(t, forward)
        ends = _transform.horizons(self.X._handle, t, t + spans.ravel())
        exposures = forward_measure.exposures(self.X, curve, self.Q, t, ends)
        return -2 * exposures.reshape(*curve.batch, *spans.shape, self.X.d * self.X.m) / spans[..., None]

    def yield_covariance(self, tenors: ArrayLike, *, t: float = 0.0, forward: CurveLike | None = None) -> Array:
        """d⟨y(τ₁), y(τ₂)⟩/dt for each pair of tenors, to a relative error of 1e-5."""
        spans = _checks.vector("tenors", tenors)
        _checks.check_size("the covariance of tenors", len(spans), len(spans))
        loadings = self._yield_loadings(spans, t, forward)
        return loadings @ loadings.swapaxes(-1, -2)

    def yield_variance(self, tenors: ArrayLike, *, t: float = 0.0, forward: CurveLike | None = None) -> Result:
        """The term structure of the instantaneous variance of yields."""
        return _checks.unwrap(np.sum(self._yield_loadings(tenors, t, forward) ** 2, axis=-1))

    def principal_components(
        self, tenors: ArrayLike, *, t: float = 0.0, forward: CurveLike | None = None
    ) -> PrincipalComponents:
        """Those of `yield_covariance`. There are at most d·m, and each has its largest entry positive."""
        loadings = self._yield_loadings(_checks.vector("tenors", tenors), t, forward)
        _, sizes, vectors = np.linalg.svd(loadings.swapaxes(-1, -2), full_matrices=False)
        if vectors.size:
            vectors *= np.sign(np.take_along_axis(vectors, np.abs(vectors).argmax(-1)[..., None], -1))
        total = np.sum(sizes**2, axis=-1, keepdims=True)
        return PrincipalComponents(sizes**2, vectors, sizes**2 / np.where(total > 0, total, 1))

    def simulate(
        self,
        times: ArrayLike,
        paths: int,
        *,
        tenors: ArrayLike | None = None,
        t: float = 0.0,
        forward: CurveLike | None = None,
        rng: Seed = None,
        workers: int | None = None,
    ) -> RatePaths:
        """Short rates, exact in law at `times`, and with `tenors` the yield curve at each of them.

        Yields come from forward curves that are exact at 64 points and linear in between.
        """
        X, spans, grid = self.X, None, None
        if tenors is not None:
            spans = _checks.positive("tenors", _checks.vector("tenors", tenors)).copy()
            grid = spans.max(initial=1e-3) * np.linspace(0, 1, CURVE_POINTS) ** 3
        drawn = X.simulate_joint(
            times, paths, increments=False, tenors=grid, t=t, forward=forward, rng=rng, workers=workers
        )
        dates = drawn.times
        values = drawn.values.reshape(*drawn.values.shape[:2], X.d, X.m)
        random = np.einsum("piac,ab,pibc->pi", values, self.Q, values)
        integrals = np.zeros_like(random)
        integrals[:, 1:] = np.cumsum(0.5 * (random[:, 1:] + random[:, :-1]) * np.diff(dates), axis=1)
        integrals += self._shift.integral(dates[0] if len(dates) else t, dates)
        yields = None
        if spans is not None:
            yields = np.empty((*random.shape, len(spans)))
            for i, date in enumerate(dates):
                curve = X._forward(date, drawn.forward_curve(i))
                logs, _ = _transform.log_transform(X._handle, _SIMULATED, curve, self.Q, date, date + spans)
                yields[:, i] = (self._shift.integral(date, date + spans) - logs) / spans
        return RatePaths(dates, random + self._shift(dates), np.exp(-integrals), spans, yields)
