"""Fitting a one-asset model to implied volatilities."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart._core import volatility as core
from vwishart._progress import Progress
from vwishart._types import Array
from vwishart.methods import AUTOMATIC
from vwishart.models import calibration
from vwishart.models.volatility._factors import KNOTS, OneAsset, Slopes, core_factors

if TYPE_CHECKING:
    from vwishart.models.volatility.multi_factor import MultiFactor
    from vwishart.models.volatility.stein_stein import SteinStein

USUAL_BOUNDS = {"x0": (-5.0, 5.0), "theta": (-50.0, 50.0), "kappa": (-50.0, 10.0), "nu": (0.0, 10.0)}
HURST_MARGIN = 0.01  # from the ends of its domain, where prices get dear and tell little
# The tolerance on a volatility follows the least mean misfit so far, between two limits. It binds at the farthest
# strike, and most come out ten to a hundred times better.
MISFIT_SHARE = 0.2
LOOSEST = 1e-3
TIGHTEST = 1e-5
FINAL_TOLERANCE = 1e-4  # at most, for the residuals that are reported
NEARLY_PERFECT = 0.99
FEW_QUOTES = 1000  # for which a search for a better minimum takes about a second
JACOBIAN_SLACK = 1000.0  # a step needs fewer digits of the slopes than the misfit needs of the values


class _Pricer:
    """Implied volatilities at fixed contracts, with their Jacobian."""

    def __init__(self, rows: Array, quotes: calibration.Quotes) -> None:
        self._rows, self._quoted, self._shares = rows, quotes.values, quotes.weights / quotes.weights.sum()
        self._tolerance = LOOSEST
        self._slopes: Slopes | None = None  # every trial of one search has the same parameters

    def __call__(self, model: OneAsset, names: Sequence[str]) -> calibration.Surface:
        factors = core_factors(model, self._rows[1])
        if not names:
            tolerance = min(self._tolerance, FINAL_TOLERANCE)
            results = core.quotes(factors, AUTOMATIC, "implied_vol", self._rows, tolerance)[0]
            return calibration.Surface(results[0], results[1], {})
        if self._slopes is None:
            self._slopes = Slopes(model, names)
        results, _, columns = core.quotes(
            factors, AUTOMATIC, "implied_vol", self._rows, self._tolerance, self._slopes.wanted, JACOBIAN_SLACK
        )
        misfit = float(self._shares @ np.abs(results[0] - self._quoted))
        self._tolerance = max(min(self._tolerance, MISFIT_SHARE * misfit), TIGHTEST)
        found = self._slopes.by_name(columns)
        for prefix in model._prefixes:
            found[prefix + "x0"] = found.get(prefix + KNOTS, found[prefix + "x0"])
        return calibration.Surface(results[0], results[1], found)


def _default_names(model: OneAsset) -> list[str]:
    names = []
    for factor, prefix in zip(model._factors, model._prefixes, strict=True):
        roughness = ["hurst"] if "hurst" in factor.kernel.parameters and factor.degrees % 1 == 0 else []
        level = "degrees" if factor._is_heston else "theta"
        names += [prefix + name for name in (*roughness, "x0", level, "kappa", "nu", "rho")]
    return names


def _limit_degrees(model: OneAsset, free: Sequence[str], curved: bool) -> dict[str, tuple[float, float]]:
    """Bounds that keep each factor where its process exists. A fit that could not move a parameter is refused."""
    limits = {}
    for index, (factor, prefix) in enumerate(zip(model._factors, model._prefixes, strict=True)):
        leaves_heston = [name for name in ("theta", "rate") if prefix + name in free]
        if curved and index == 0:
            leaves_heston.append("x0 as a curve")
        if leaves_heston and factor.degrees < 1:
            raise ValueError(f"{prefix}degrees must be at least 1 to fit {leaves_heston[0]}, got {factor.degrees}")
        if prefix + "degrees" in free and factor._one_state is None:
            raise ValueError(
                f"{prefix}degrees can be fitted only with a kernel that is one exponential or constant"
            )
        if prefix + "degrees" in free and leaves_heston:
            limits[prefix + "degrees"] = (1.0, np.inf)
    return limits


def _stuck_correlations(model: OneAsset) -> dict[str, float]:
    """Factors can trade roles, and one that is pushed to a perfect correlation has often taken the wrong one.

    For each such ρ, this is a more usual value: the mean of the others.
    """
    found = {prefix + "rho": factor.rho for factor, prefix in zip(model._factors, model._prefixes, strict=True)}
    stuck = [name for name, rho in found.items() if abs(rho) > NEARLY_PERFECT]
    others = [rho for name, rho in found.items() if name not in stuck] or [0.5 * rho for rho in found.values()]
    return dict.fromkeys(stuck, float(np.mean(others)))


def calibrate[Model: (SteinStein, MultiFactor)](
    self: Model,
    strike: ArrayLike,
    T: ArrayLike,
    forward: ArrayLike,
    implied_vol: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    free: Sequence[str] | None = None,
    fixed: calibration.Fixed = (),
    bounds: calibration.Bounds | None = None,
    x0_times: ArrayLike | None = None,
    loss: str = "linear",
    loss_scale: float | None = None,
    starts: int | None = None,
    max_iterations: int = 200,
    progress: Progress = None,
) -> calibration.Calibration[Model]:
    """Fit the model to implied volatilities by least squares, starting from its own parameters.

    Parameters
    ----------
    strike : array_like
        Strikes, in the asset's currency.
    T : array_like
        Positive expiries, in years.
    forward : array_like
        The asset's forward price to each expiry.
    implied_vol : array_like
        Black volatilities, with 20% as 0.2. They broadcast with the arguments above, and a NaN in any skips its
        quote.
    weights : array_like, optional
        What each squared error is multiplied by.
    free : sequence of str, optional
        The names in `parameters` to fit. By default, for each factor, the kernel's `hurst` if it has one, and
        `x0`, `theta`, `kappa`, `nu` and `rho`. A Heston factor fits `degrees` in place of `theta`.
    fixed : sequence of str or dict, optional
        Names to leave out of `free`, or a dict that also gives them values.
    bounds : dict, optional
        (low, high) by name, in place of wide defaults.
    x0_times : array_like, shape (n,), optional
        Times, in years, on which to fit the first factor's x0 as a linear `Curve`. Such a curve can stand in for
        θ, so fix that.
    loss : {"linear", "huber", "soft_l1", "cauchy", "arctan"}, default "linear"
        Any but the first discounts outliers.
    loss_scale : float, optional
        The error in volatility from which a quote counts as an outlier: 0.005 by default.
    starts : int, optional
        How many starts to search from; the others are scattered around this model. By default there is one. If
        that leaves one of several factors at ρ = ±1, which often marks a local minimum, and there are at most
        1,000 quotes, the search goes on: with that ρ held for a while at the others', and then from eight starts.
    max_iterations : int, default 200
        The most surfaces to price from each start.
    progress : bool or callable, optional
        Whether to show a progress bar, or a function of the steps done and their total.

    Returns
    -------
    Calibration
        The fitted `model`, with its `rmse`, `residuals`, `standard_errors`, and whether it `converged`.

    Raises
    ------
    ValueError
        If no quote is left, a name is unknown, or a parameter cannot move without leaving the model.

    Warns
    -----
    AccuracyWarning
        If a fitted volatility has a numerical error above 0.001. It names the quotes.
    UserWarning
        If the quotes seem to be in percent, or to be crossed or misaligned with their contracts.

    Examples
    --------
    >>> import numpy as np
    >>> import vwishart as vw
    >>> market = vw.SteinStein(vw.RiemannLiouville(0.1), 0.15, 0.1, -0.5, 0.2, -0.7)
    >>> strike, T = np.array([85, 95, 100, 105, 110]), np.array([[0.1], [0.5], [2.0]])
    >>> fit = market.replace(hurst=0.3, rho=-0.4).calibrate(strike, T, 100, market.implied_vol(strike, T, 100))
    >>> fit.converged, round(fit.model.kernel.hurst, 2)
    (True, 0.1)
    """
    contracts = {"strike": strike, "T": T, "forward": forward}
    quotes = calibration.Quotes("implied_vol", implied_vol, contracts, weights, calibration.LOGNORMAL)
    rows = np.array([_checks.positive(name, column) for name, column in quotes.contracts.items()])

    default = _default_names(self)
    held = [fixed] if isinstance(fixed, str) else fixed
    asked = [free] if isinstance(free, str) else free
    moving = [name for name in (default if asked is None else asked) if name not in held]
    limits = _limit_degrees(self, moving, x0_times is not None)
    least_hurst = min(
        (domain.low for name, domain in self._domains().items() if name.endswith("hurst")), default=0.0
    )
    choice = calibration.Choice(
        default,
        free,
        fixed,
        {**limits, **(bounds or {})},
        usual_bounds={**USUAL_BOUNDS, "hurst": (least_hurst + HURST_MARGIN, 1 - HURST_MARGIN)},
        curve_times={self._prefixes[0] + "x0": x0_times},
        horizon=float(rows[1].max()),
    )
    search = calibration.Search(loss, loss_scale, 1 if starts is None else starts, max_iterations, progress)
    if starts is None and len(self._factors) > 1 and len(quotes.values) <= FEW_QUOTES:
        search = replace(search, stuck=_stuck_correlations)
    return calibration.fit(self, quotes, _Pricer(rows, quotes), choice, search)
