"""Streaming means and their standard errors, after regression on control variates.

Sums go through einsum and not BLAS, whose last bits depend on its threads.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from vwishart._types import Array

# A control whose deviation is under this share of its mean is a constant. Derived: sums over a path or a
# quadrature leave a few thousand roundings.
CONSTANT = 1e-10
# A combination of standardised controls with less variance than this repeats the others. Derived likewise.
REDUNDANT = 1e-11
FEW_CONTROLS = 3  # a convention: fitted to the means of 15 scrambles, each adds about 8% to the variance
MAX_GROUPS = 32  # of scrambles, so that memory does not grow with them. A convention.


def _outer(rows: Array) -> Array:
    return np.asarray(rows[:, None] * rows)


@dataclass(frozen=True)
class Moments:
    """Of several series: the samples, and then each control less its known mean."""

    count: int
    means: Array  # series × the shape of one sample
    products: Array  # series × series × that shape: the sums of products of deviations

    @staticmethod
    def of(series: Array) -> Moments:
        """From an array of shape (series, …, count)."""
        means = series.mean(axis=-1)
        centred = series - means[..., None]
        return Moments(series.shape[-1], means, np.einsum("a...p,b...p->ab...", centred, centred))

    def __add__(self, other: Moments) -> Moments:
        if not (self.count and other.count):
            return self if self.count else other
        count, step = self.count + other.count, other.means - self.means
        products = self.products + other.products + _outer(step) * (self.count * other.count / count)
        return Moments(count, self.means + step * (other.count / count), products)


@dataclass(frozen=True)
class Regression:
    """The combination of the series that has the least variance."""

    weights: Array  # 1 for the samples, and minus its slope for each control
    used: Array  # how many controls that takes
    leverage: Array  # what the noise of the slopes adds to the variance, as a share of one sample's

    @staticmethod
    def of(moments: Moments, known_means: Array) -> Regression:
        weights, shape = np.ones_like(moments.means), moments.means.shape[1:]
        if len(weights) == 1:
            return Regression(weights, np.zeros(shape), np.zeros(shape))
        products = np.moveaxis(moments.products, (0, 1), (-2, -1))
        squares = np.einsum("...aa->...a", products)[..., 1:]
        varies = squares > moments.count * (CONSTANT * np.moveaxis(known_means, 0, -1)) ** 2 + 1e-290
        scales = np.divide(1, np.sqrt(squares), out=np.zeros_like(squares), where=varies)
        variances, axes = np.linalg.eigh(products[..., 1:, 1:] * scales[..., None] * scales[..., None, :])
        kept = variances > REDUNDANT
        axes = (
            axes
            * scales[..., None]
            * np.divide(1, np.abs(variances) ** 0.5, out=0 * variances, where=kept)[..., None, :]
        )
        weights[1:] = -np.einsum(
            "...ak,...k->a...", axes, np.einsum("...bk,...b->...k", axes, products[..., 0, 1:])
        )
        offsets = np.einsum("...ak,a...->...k", axes, moments.means[1:])
        return Regression(weights, kept.sum(axis=-1), np.sum(offsets**2, axis=-1))


class RandomTally:
    """The moments of independent draws."""

    def __init__(self) -> None:
        self.total: Moments | None = None

    def add(self, scramble: int, part: Moments) -> None:
        self.total = part if self.total is None else self.total + part

    def regression(self, known_means: Array) -> Regression:
        assert self.total is not None
        return Regression.of(self.total, known_means)

    def pooled(self, regression: Regression) -> Array:
        """One set of weights for all draws."""
        return regression.weights

    def fixed(self, weights: Array) -> Regression:
        """The regression with such weights, which were fitted to other draws."""
        return Regression(weights, np.zeros(weights.shape[1:]), np.zeros(weights.shape[1:]))

    def result(self, regression: Regression) -> tuple[Array, Array]:
        """The mean and its standard error, which is infinite if there are too few draws to tell."""
        total, weights = self.total, regression.weights
        assert total is not None
        freedom = total.count - 1 - regression.used
        squares = np.maximum(np.einsum("a...,ab...,b...->...", weights, total.products, weights), 0)
        variance = squares / np.maximum(freedom, 1) * (1 / total.count + regression.leverage)
        return np.einsum("a...,a...->...", weights, total.means), np.where(freedom > 0, np.sqrt(variance), np.inf)


class SobolTally:
    """The moments of each of some groups of scrambles, which are independent of one another.

    Each group's slopes are fitted to the other groups. Fitted to its own draws they would leave a bias, which is
    small beside the noise of random draws but not beside that of Sobol points.
    """

    def __init__(self) -> None:
        self.groups: dict[int, Moments] = {}

    def add(self, scramble: int, part: Moments) -> None:
        group = scramble % MAX_GROUPS
        self.groups[group] = self.groups[group] + part if group in self.groups else part

    def regression(self, known_means: Array) -> Regression:
        """Its arrays have an axis of groups after that of the series."""
        groups = list(self.groups.values())
        if len(known_means) <= FEW_CONTROLS:
            # Slopes that suit single draws spend themselves on noise that Sobol points remove anyway.
            groups = [Moments(group.count, group.means, np.zeros_like(group.products)) for group in groups]
        nothing = Moments(0, groups[0].means, np.zeros_like(groups[0].products))
        before = itertools.accumulate(groups[:-1], initial=nothing)
        after = reversed(list(itertools.accumulate(groups[:0:-1], initial=nothing)))
        others = [first + second for first, second in zip(before, after, strict=True)]
        means = np.stack([other.means for other in others], axis=1)
        products = np.stack([other.products for other in others], axis=2)
        return Regression.of(Moments(max(other.count for other in others), means, products), known_means[:, None])

    def pooled(self, regression: Regression) -> Array:
        """One set of weights for all draws."""
        return np.asarray(regression.weights.mean(axis=1))

    def fixed(self, weights: Array) -> Regression:
        """The regression with such weights, which were fitted to other draws."""
        each = np.repeat(weights[:, None], len(self.groups), axis=1)
        return Regression(each, np.zeros(each.shape[1:]), np.zeros(each.shape[1:]))

    def result(self, regression: Regression) -> tuple[Array, Array]:
        """The mean and its standard error, which is infinite if there is only one group."""
        counts = np.array([group.count for group in self.groups.values()])
        means = np.stack([group.means for group in self.groups.values()], axis=1)
        values, shares = np.einsum("ag...,ag...->g...", regression.weights, means), counts / counts.sum()
        value = np.einsum("g,g...->...", shares, values)
        if len(counts) == 1:
            return value, np.full(value.shape, np.inf)
        variance = np.einsum("g,g...->...", shares**2, (values - value) ** 2) * len(counts) / (len(counts) - 1)
        return value, np.sqrt(variance)
