"""Control variates for one asset, whose means are exact on any grid.

They are made from the core's summaries of the return given the volatility's noise (see asset_steps.pxd), which
have the axes (versions, paths, 4). Prices are in units of the first one.
"""

import numpy as np
from scipy import special

from vwishart._types import Array

type Controls = list[tuple[Array, float]]

# Of the log price. A convention: where payoffs have their kinks.
DEVIATIONS = np.array([-1.2, -0.5, 0.0, 0.5, 1.2])
# Draws that the independent noise is expected to carry across a strike. Empirical: the search checks it.
LEAST_CROSSINGS = 20


def _with_mean_one(centred: Array) -> tuple[Array, float]:
    """Some are 0 but for rounding, which the regression can tell only beside a mean."""
    return 1 + centred.mean(axis=0), 1.0


def of_forward(summaries: Array) -> Controls:
    """The mean of the final price given the volatility's noise."""
    centre, variance, _, _ = np.moveaxis(summaries, -1, 0)
    return [_with_mean_one(np.expm1(centre + 0.5 * variance))]


def of_correlated_return(summaries: Array) -> Controls:
    """M = ρ∫X dW and M² − ⟨M⟩, for a model whose factors are all Gaussian."""
    _, _, correlated, square = np.moveaxis(summaries, -1, 0)
    return [_with_mean_one(correlated), _with_mean_one(square)]


def usual_strikes(summaries: Array, draws: int) -> Array:
    """Strikes across the body of the final price's law, but for those that too few of the draws would cross.

    The mean of such a strike's surprise is 0 only by those few. Without them it is a smooth function with another
    mean, and a regression on it moves the estimate by far more than its standard error.
    """
    centre, variance, _, _ = np.moveaxis(summaries, -1, 0)
    logs = DEVIATIONS * min(np.sqrt(centre.var() + variance.mean()), 10.0)
    scores = np.subtract.outer(logs, centre.ravel()) / np.sqrt(np.maximum(variance.ravel(), 1e-200))
    crossings = draws * special.ndtr(-np.abs(scores)).mean(axis=1)
    return np.asarray(np.exp(logs[crossings >= LEAST_CROSSINGS]))


def surprises(summaries: Array, finals: Array, strikes: Array) -> Controls:
    """For each strike, the put less its mean given the volatility's noise, which is Black's formula."""
    centre, variance, _, _ = np.moveaxis(summaries, -1, 0)
    deviation, forward = np.sqrt(np.maximum(variance, 1e-200)), np.exp(centre + 0.5 * variance)
    controls = []
    for strike in strikes:
        score = (np.log(strike) - centre) / deviation
        expected = strike * special.ndtr(score) - forward * special.ndtr(score - deviation)
        controls.append(_with_mean_one((np.maximum(strike - finals, 0) - expected) / strike))
    return [*controls, _with_mean_one(finals - forward)]
