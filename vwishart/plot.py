"""Figures. Each function draws on `ax`, or on a new figure, and returns the axes. They need matplotlib."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart.methods import Nystrom
from vwishart.models.rates import dynamics
from vwishart.models.rates.short_rate import QuadraticShortRate
from vwishart.models.rates.simulation import RatePaths
from vwishart.models.volatility.stein_stein import SteinStein
from vwishart.process import GaussianProcess

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "autocorrelation",
    "convergence",
    "fit",
    "principal_components",
    "short_rates",
    "smile",
    "yield_curve",
    "yield_variance",
]


def _axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("vwishart.plot needs matplotlib: install vwishart with the extra [plot]") from error
        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def _lines(ax: Axes, x: ArrayLike, y: ArrayLike, style: dict[str, Any]) -> Axes:
    """One line for each row of y. A label names the first only."""
    for i, row in enumerate(np.reshape(y, (-1, np.size(x)))):
        ax.plot(x, row, **(style if i == 0 else {**style, "label": None}))
    if style.get("label"):
        ax.legend()
    return ax


def convergence(
    X: GaussianProcess,
    w: ArrayLike,
    T: float,
    sizes: Sequence[int] = (10, 20, 30, 50, 100, 200, 500, 1000),
    *,
    ax: Axes | None = None,
) -> Axes:
    """The paper's two quadrature rules against the number of nodes, beside the converged transform."""
    ax, weight = _axes(ax, "nodes", "Laplace transform"), _checks.weight("w", w, X.d)
    ax.axhline(np.asarray(X.laplace(weight, T)).item(), color="black", linewidth=0.8, label="converged")
    ax.set_xscale("log")
    for rule, label in (("riemann", "Riemann sum"), ("gauss-legendre", "Gauss–Legendre")):
        values = [X.laplace(weight, T, method=Nystrom(n, rule)) for n in sizes]
        _lines(ax, sizes, np.array(values), {"marker": "o", "markersize": 3, "label": label})
    return ax


def yield_curve(
    model: QuadraticShortRate,
    T: ArrayLike,
    *,
    t: float = 0.0,
    forward: Any = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Yields against maturity, one line for each scenario."""
    return _lines(_axes(ax, "maturity (years)", "yield"), T, model.yields(T, t=t, forward=forward), style)


def yield_variance(
    model: QuadraticShortRate,
    tenors: ArrayLike,
    *,
    t: float = 0.0,
    forward: Any = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """The instantaneous variance of yields against tenor."""
    values = model.yield_variance(tenors, t=t, forward=forward)
    return _lines(_axes(ax, "tenor (years)", "variance of yield changes, per year"), tenors, values, style)


def principal_components(
    model: QuadraticShortRate,
    tenors: ArrayLike,
    count: int = 3,
    *,
    t: float = 0.0,
    forward: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The leading principal components of yield changes, labelled with their shares of the variance."""
    ax, result = (
        _axes(ax, "tenor (years)", "loading"),
        model.principal_components(tenors, t=t, forward=forward),
    )
    if result.explained.ndim != 1:
        raise ValueError("forward must be one curve here, got a batch")
    for k, share in enumerate(result.explained[:count]):
        if share > 1e-12:
            _lines(ax, tenors, result.components[k], {"label": f"component {k + 1}: {100 * share:.3g}%"})
    return ax


def short_rates(paths: RatePaths, count: int = 1, *, ax: Axes | None = None, **style: Any) -> Axes:
    """The first `count` simulated short rates."""
    return _lines(_axes(ax, "time (years)", "short rate"), paths.times, paths.short_rates[:count], style)


def autocorrelation(series: ArrayLike, lags: int, *, ax: Axes | None = None, **style: Any) -> Axes:
    """The sample autocorrelation along the last axis, averaged over any others."""
    values = dynamics.autocorrelation(series, lags).reshape(-1, lags + 1).mean(axis=0)
    return _lines(_axes(ax, "lag (steps)", "autocorrelation"), np.arange(lags + 1), values, style)


def smile(
    model: SteinStein, strike: ArrayLike, T: float, forward: float, *, ax: Axes | None = None, **style: Any
) -> Axes:
    """Implied volatility against log-moneyness, at one expiry."""
    strikes = np.sort(_checks.vector("strike", strike))
    volatilities = model.implied_vol(strikes, T, forward)
    return _lines(
        _axes(ax, "log(strike / forward)", "implied volatility"),
        np.log(strikes / forward),
        volatilities,
        style,
    )


def fit(
    model: SteinStein,
    strike: ArrayLike,
    T: float,
    forward: float,
    bid: ArrayLike,
    ask: ArrayLike,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The model's smile at one expiry, over the bid and ask volatilities. Missing quotes are left out."""
    strikes, bids, asks = _checks.broadcast(
        strike=_checks.positive("strike", strike),
        bid=_checks.numbers("bid", bid),
        ask=_checks.numbers("ask", ask),
    )
    ax = smile(
        model,
        np.geomspace(strikes.min(), strikes.max(), 101),
        T,
        forward,
        ax=ax,
        color="black",
        label="model",
    )
    for values, label, marker in ((bids, "bid", "^"), (asks, "ask", "v")):
        _lines(
            ax,
            np.log(strikes / forward),
            values,
            {"linestyle": "", "marker": marker, "markersize": 3, "label": label},
        )
    return ax
