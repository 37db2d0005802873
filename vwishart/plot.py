"""Figures. Each function draws on `ax`, or on a new figure, and returns the axes. They need matplotlib."""

from __future__ import annotations

from collections.abc import Callable, Sequence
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
from vwishart.simulation.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "autocorrelation",
    "convergence",
    "fit",
    "monte_carlo_convergence",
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
    """Draw the paper's two quadrature rules against the number of nodes, beside the converged transform.

    Parameters
    ----------
    X : VolterraWishart or QuadraticGaussian
        The process.
    w : array_like
        A number, or a positive semidefinite d × d matrix.
    T : float
        The end of the interval, in years.
    sizes : sequence of int, optional
        The numbers of nodes.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import vwishart as vw
    >>> ax = vw.plot.convergence(vw.VolterraWishart(vw.FractionalBrownian(0.1)), 1.0, 1.0, sizes=[10, 30, 100])
    """
    ax, weight = _axes(ax, "nodes", "Laplace transform"), _checks.weight("w", w, X.d)
    ax.axhline(np.asarray(X.laplace(weight, T)).item(), color="black", linewidth=0.8, label="converged")
    ax.set_xscale("log")
    for rule, label in (("riemann", "Riemann sum"), ("gauss-legendre", "Gauss–Legendre")):
        values = [X.laplace(weight, T, method=Nystrom(n, rule)) for n in sizes]
        _lines(ax, sizes, np.array(values), {"marker": "o", "markersize": 3, "label": label})
    return ax


def monte_carlo_convergence(
    estimator: Callable[..., Estimate],
    exact: float | None = None,
    paths: Sequence[int] = (256, 512, 1024, 2048, 4096, 8192, 16_384, 32_768, 65_536),
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw an estimate and its interval against the number of paths, beside the exact value.

    A dotted line adds the last estimate's `bias` to the exact value, which is where the estimates should settle.

    Parameters
    ----------
    estimator : callable
        Gives an `Estimate` of one number when it is called with the keyword `paths`.
    exact : float, optional
        The value without a time grid. Leave it out when adding a second estimator to the same axes.
    paths : sequence of int, optional
        The numbers of paths. By default they double from 256 to 65,536.
    level : float, default 0.95
        The chance that an interval covers the expectation on the grid.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new figure.
    **style
        Passed to `Axes.plot`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ValueError
        If the estimate is an array, or `paths` is empty.

    Examples
    --------
    >>> import vwishart as vw
    >>> from functools import partial
    >>> X = vw.VolterraWishart(vw.FractionalBrownian(0.1))
    >>> estimator = partial(vw.monte_carlo_laplace, X, 1.0, 1.0, steps=20, rng=0)
    >>> ax = vw.plot.monte_carlo_convergence(estimator, X.laplace(1.0, 1.0), label="random")
    """
    results = [
        _checks.instance("the result of estimator", estimator(paths=n), Estimate, "an Estimate") for n in paths
    ]
    if not results or np.size(results[0].value) != 1:
        raise ValueError("estimator must give one number, for at least one entry of paths")
    counts, values = [result.paths for result in results], np.ravel([result.value for result in results])
    low, high = np.reshape([result.interval(level) for result in results], (-1, 2)).T
    ax = _axes(ax, "paths", f"estimate, with its {100 * level:g}% interval")
    ax.set_xscale("log")
    (line,) = ax.plot(counts, values, **{"marker": "o", "markersize": 3, "label": "estimate", **style})
    ax.fill_between(counts, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    if exact is not None:
        ax.axhline(_checks.real("exact", exact), color="black", linewidth=0.8, label="exact")
        if (bias := results[-1].bias) is not None:
            on_grid = exact + np.asarray(bias).item()
            ax.axhline(on_grid, color="black", linewidth=0.8, linestyle=":", label="exact + the grid's bias")
    ax.legend()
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
    """Draw yields against maturity, one line for each scenario.

    Parameters
    ----------
    model : QuadraticShortRate
        The model.
    T : array_like, shape (n,)
        Maturities, as times in years.
    t : float, default 0
        The time of the curve, in years.
    forward : number, array, function or Curve, optional
        The conditional mean g_t, or a batch of them. It is required when t > 0.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new figure.
    **style
        Passed to `Axes.plot`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.QuadraticShortRate(vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.03), 0.15), 1.0)
    >>> ax = vw.plot.yield_curve(model, [1, 2, 5, 10, 30])
    """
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
    """Draw the instantaneous variance of yields against tenor.

    Parameters
    ----------
    model : QuadraticShortRate
        The model.
    tenors : array_like, shape (n,)
        Times to maturity, in years.
    t : float, default 0
        The time of the curve, in years.
    forward : number, array, function or Curve, optional
        The conditional mean g_t, or a batch of them. It is required when t > 0.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new figure.
    **style
        Passed to `Axes.plot`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.QuadraticShortRate(vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.03), 0.15), 1.0)
    >>> ax = vw.plot.yield_variance(model, [1, 2, 5, 10])
    """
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
    """Draw the leading principal components of yield changes, labelled with their shares of the variance.

    Parameters
    ----------
    model : QuadraticShortRate
        The model.
    tenors : array_like, shape (n,)
        Times to maturity, in years.
    count : int, default 3
        The most components to draw.
    t : float, default 0
        The time of the curve, in years.
    forward : number, array, function or Curve, optional
        The conditional mean g_t, one curve. It is required when t > 0.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ValueError
        If `forward` is a batch.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.QuadraticShortRate(vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.03), 0.15), 1.0)
    >>> ax = vw.plot.principal_components(model, [1, 2, 5, 10])
    """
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
    """Draw simulated short rates against time.

    Parameters
    ----------
    paths : RatePaths
        From `QuadraticShortRate.simulate`.
    count : int, default 1
        How many of the first paths to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new figure.
    **style
        Passed to `Axes.plot`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.QuadraticShortRate(vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.03), 0.15), 1.0)
    >>> ax = vw.plot.short_rates(model.simulate([0, 0.25, 0.5, 1], 3, rng=0), count=3)
    """
    return _lines(_axes(ax, "time (years)", "short rate"), paths.times, paths.short_rates[:count], style)


def autocorrelation(series: ArrayLike, lags: int, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw the sample autocorrelation along the last axis, averaged over any others.

    Parameters
    ----------
    series : array_like, shape (..., n)
        Values at equal steps.
    lags : int
        The largest lag, in steps.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new figure.
    **style
        Passed to `Axes.plot`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import vwishart as vw
    >>> ax = vw.plot.autocorrelation([0.1, 0.3, 0.2, 0.5, 0.4, 0.6], 2)
    """
    values = dynamics.autocorrelation(series, lags).reshape(-1, lags + 1).mean(axis=0)
    return _lines(_axes(ax, "lag (steps)", "autocorrelation"), np.arange(lags + 1), values, style)


def smile(
    model: SteinStein, strike: ArrayLike, T: float, forward: float, *, ax: Axes | None = None, **style: Any
) -> Axes:
    """Draw implied volatility against log-moneyness, at one expiry.

    Parameters
    ----------
    model : SteinStein or MultiFactor
        The model.
    strike : array_like, shape (n,)
        Strikes, in the units of `forward`.
    T : float
        The expiry, in years.
    forward : float
        The forward price.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new figure.
    **style
        Passed to `Axes.plot`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.SteinStein(vw.RiemannLiouville(0.1), 0.2, 0.0, 0.0, 0.1, -0.7)
    >>> ax = vw.plot.smile(model, [80, 90, 100, 110], 0.5, 100)
    """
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
    """Draw the model's smile at one expiry, over the bid and ask volatilities.

    Parameters
    ----------
    model : SteinStein or MultiFactor
        The model.
    strike : array_like, shape (n,)
        Strikes, in the units of `forward`.
    T : float
        The expiry, in years.
    forward : float
        The forward price.
    bid, ask : array_like, shape (n,)
        Implied volatilities, as decimals. Those that are NaN are left out.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.SteinStein(vw.RiemannLiouville(0.1), 0.2, 0.0, 0.0, 0.1, -0.7)
    >>> ax = vw.plot.fit(model, [90, 100], 0.5, 100, [0.25, 0.22], [0.26, 0.23])
    """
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
