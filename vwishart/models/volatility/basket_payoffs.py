"""The payoff of an option on a weighted sum of final prices, and its control variates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from vwishart._types import Array
from vwishart.simulation.payoffs import Control

if TYPE_CHECKING:
    from vwishart.models.volatility.covariance import CovarianceModel

# Of a leg's value. A convention: a less accurate price is no use as the exact mean of a control.
CONTROL_TOLERANCE = 1e-5
LEAST_LEG = 1e-6  # of the two together: a leg with nothing in it leaves the option linear, and any control will do


@dataclass(frozen=True, eq=False)
class Basket:
    """Functions of final prices, of shape (paths, d) or for one asset (paths,)."""

    weights: Array
    spot: Array
    strikes: Array
    sign: float  # 1 for a call, −1 for a put

    def total(self, finals: Array) -> Array:
        return np.asarray(np.einsum("pa,a->p", finals.reshape(len(finals), -1), self.weights))

    def payoff(self, finals: Array) -> Array:
        return np.maximum(self.sign * np.subtract.outer(self.total(finals), self.strikes), 0)

    def payoff_of_paths(self, prices: Array) -> Array:
        return self.payoff(prices[:, -1])

    def linear_control(self) -> Control:
        return self.total, float(self.weights @ self.spot)

    def transform_controls(self, model: CovarianceModel, T: float) -> list[Control]:
        """The exchange of the two legs' geometric means, if the transform can price it.

        The strike joins one leg, as an asset that does not move.
        """
        values = self.weights * self.spot
        long, short = np.maximum(values, 0), np.maximum(-values, 0)
        if not (self.strikes.size and values.any()):
            return []
        least = LEAST_LEG * np.abs(values).sum()
        long_legs = np.maximum(long.sum() + np.maximum(-self.strikes, 0), least)
        short_legs = np.maximum(short.sum() + np.maximum(self.strikes, 0), least)
        long, short = long / np.median(long_legs), short / np.median(short_legs)
        ratios = short_legs / long_legs
        prices, errors = model._geometric_exchange(T, long, short, ratios.ravel())
        if not np.all(errors <= CONTROL_TOLERANCE):
            return []
        return [(partial(_geometric_exchange, self.spot, long, short, ratios), prices.reshape(ratios.shape))]


def _geometric_exchange(spot: Array, long: Array, short: Array, ratios: Array, finals: Array) -> Array:
    returns = np.log(np.maximum(finals.reshape(len(finals), -1) / spot, 1e-300))
    received, paid = (np.exp(np.einsum("pa,a->p", returns, shares)) for shares in (long, short))
    gains = np.multiply.outer(received, np.ones(ratios.shape)) - np.multiply.outer(paid, ratios)
    return np.asarray(np.maximum(gains, 0))
