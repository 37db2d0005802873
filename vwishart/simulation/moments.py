"""Streaming means and their standard errors, after regression on control variates.

Sums go through einsum and not BLAS, whose last bits depend on its threads.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from vwishart._types import Array

# A control whose deviation is under this share of its mean is a constant. Derived: sums over a path or a
# quadrature leave a few thousand roundings.
CONSTANT = 1e-10
# A combination of standardised controls with less variance than this repeats the others. Derived likewise.
REDUNDANT = 1e-11
FEW_CONTROLS = 3  # a convention: fitted across 16 scrambles, each adds about 8% to the variance


def _outer(rows: Array) -> Array:
    return np.asarray(rows[:, None] * rows)


def _form(weights: Array, matrix: Array) -> Array:
    return np.asarray(np.maximum(np.einsum("a...,ab...,b...->...", weights, matrix, weights), 0))


@dataclass(frozen=True)
class Moments:
    """Of several series: the samples, and then each control less its known mean."""

    count: int
    means: Array  # series × the shape of one sample
    products: Array  # series × series × that shape: the sums of products of deviations

    @staticmethod
    def of(series: Array) -> Moments:
        """From an array of shape (series, …, count), which is overwritten."""
        means = series.mean(axis=-1)
        series -= means[..., None]
        return Moments(series.shape[-1], means, np.einsum("a...p,b...p->ab...", series, series))

    def __add__(self, other: Moments) -> Moments:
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


@dataclass
class Tally:
    """The moments of all draws, and with Sobol points the means of each scramble."""

    scramble_size: int | None  # the draws after which a scramble is complete; None for random draws
    pooled: Moments | None = None
    _open: dict[int, Moments] = field(default_factory=dict)
    _complete: Moments | None = None  # of their means, so that memory does not grow with their number

    def add(self, scramble: int, part: Moments) -> None:
        self.pooled = part if self.pooled is None else self.pooled + part
        if self.scramble_size is None:
            return
        own = self._open[scramble] = self._open[scramble] + part if scramble in self._open else part
        if own.count == self.scramble_size:
            mean = Moments(1, self._open.pop(scramble).means, np.zeros_like(own.products))
            self._complete = mean if self._complete is None else self._complete + mean

    @property
    def scrambles(self) -> int:
        return len(self._open) + (0 if self._complete is None else self._complete.count)

    def _of_scrambles(self, pooled: Moments) -> Moments:
        """With each scramble as one sample, weighted by its draws."""
        products = np.zeros_like(pooled.products)
        for own in self._open.values():
            products += _outer(own.count * (own.means - pooled.means))
        if self._complete is not None and self.scramble_size is not None:
            offset = self._complete.count * _outer(self._complete.means - pooled.means)
            products += self.scramble_size**2 * (self._complete.products + offset)
        return Moments(self.scrambles, pooled.means, products * (self.scrambles / pooled.count) ** 2)

    def _samples(self) -> tuple[Moments, Moments]:
        """Those that are independent, and those that slopes are fitted to.

        Slopes that suit single draws spend themselves on noise that Sobol points remove anyway. So a few controls
        are fitted across the scrambles.
        """
        assert self.pooled is not None
        if self.scramble_size is None:
            return self.pooled, self.pooled
        scrambles = self._of_scrambles(self.pooled)
        return scrambles, scrambles if len(scrambles.means) - 1 <= FEW_CONTROLS else self.pooled

    def regression(self, known_means: Array) -> Regression:
        return Regression.of(self._samples()[1], known_means)

    def freedom(self, regression: Regression) -> Array:
        independent, fitted = self._samples()
        return independent.count - 1 - (regression.used if fitted is independent else 0 * regression.used)

    def result(self, regression: Regression) -> tuple[Array, Array]:
        """The mean and its standard error, which is infinite if there are too few draws to tell."""
        independent, fitted = self._samples()
        freedom, left = self.freedom(regression), fitted.count - 1 - regression.used
        variance = _form(regression.weights, independent.products) / np.maximum(freedom, 1) / independent.count
        of_slopes = _form(regression.weights, fitted.products) / np.maximum(left, 1) * regression.leverage
        value = np.einsum("a...,a...->...", regression.weights, independent.means)
        return value, np.where((freedom > 0) & (left > 0), np.sqrt(variance + of_slopes), np.inf)
