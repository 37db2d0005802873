"""The law of bond prices at an expiry, under that expiry's forward measure.

There g is Gaussian, so log P(expiry, T) = c − |a + Aζ|² for standard normals ζ. A projection misses a little of
g's variance, which acts as a constant; c is therefore set by the forward price being the mean.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from vwishart._core import fredholm as core
from vwishart._core import transform as core_laplace
from vwishart._core.law import LawHandle
from vwishart._gaussian import Gaussian
from vwishart._types import Array
from vwishart.curves import BoundCurve

SIZES = (24, 48, 96, 192, 384)
MAX_UNKNOWNS = 2048


@dataclass(frozen=True)
class FutureBond:
    """P/forward price = exp(−V)/E exp(−V), with V = Σ (shifts + loadings·ζ)² over rows and columns."""

    shifts: Array  # rows × m
    loadings: Array  # rows × normals, with orthogonal rows in descending size

    @property
    def terms(self) -> tuple[Array, Array]:
        """μ and b, as in the law of the integral."""
        return 2 * np.sum(self.loadings**2, axis=1), np.sum(self.shifts**2, axis=1)

    @property
    def log_mean(self) -> float:
        values, loads = self.terms
        return float(-0.5 * self.shifts.shape[1] * np.log1p(values).sum() - np.sum(loads / (1 + values)))

    def options(self, strikes: Array, call: bool) -> Array:
        """Undiscounted prices, with prices and strikes in units of the forward price."""
        values, loads = self.terms
        edge = np.ascontiguousarray(-self.log_mean - np.log(strikes))
        # The bond's own forward measure weights by exp(−V), which is again a sum of chi-squares.
        laws = (values, loads), (values / (1 + values), loads / (1 + values) ** 2)
        own, tilted = (
            LawHandle.of_terms(*law, self.shifts.shape[1], 1e-9).query("cdf" if call else "sf", edge)[0]
            for law in laws
        )
        return np.maximum((tilted - strikes * own) * (1 if call else -1), 0)


def _project(
    X: Gaussian, curve: BoundCurve, Q: Array, t: float, expiry: float, low: float, high: float, size: int
) -> tuple[core.Factor, Array, Array]:
    """On [low, high]: the factor, and the coefficients of Rᵀg and of its response to the noise of [t, expiry]."""
    factor = core.Factor(X._handle, Q, low, high, size, 1e-8)
    loadings = core_laplace.root(Q) @ core.loadings(X._handle, t, expiry, low, high, factor.size, size)
    return factor, factor.project(curve.on(low, high))[0][0].T, loadings.reshape(len(factor.matrix), -1)


def refinements(
    X: Gaussian, curve: BoundCurve, Q: Array, t: float, expiry: float, maturities: Array
) -> Iterator[list[FutureBond]]:
    """The bonds at ever larger sizes. They share their normals."""
    for size in SIZES:
        if size * X.d > MAX_UNKNOWNS and size > SIZES[1]:
            return
        _, mean, past = _project(X, curve, Q, t, expiry, t, expiry, size)
        precision = linalg.cholesky(np.eye(past.shape[1]) + 2 * past.T @ past, lower=True)
        drift = -2 * linalg.cho_solve((precision, True), past.T @ mean)
        bonds = []
        for T in maturities:
            factor, mean, future = _project(X, curve, Q, t, expiry, expiry, T, size)
            lower = factor.lower()
            shifts = linalg.solve_triangular(lower, mean + future @ drift, lower=True)
            loadings = linalg.solve_triangular(precision, future.T, lower=True).T
            left, sizes, right = linalg.svd(linalg.solve_triangular(lower, loadings, lower=True), False)
            kept = sizes > 1e-9 * sizes[0]
            bonds.append(FutureBond(left[:, kept].T @ shifts, sizes[kept, None] * right[kept]))
        yield bonds


def on_few_normals(bonds: list[FutureBond]) -> list[FutureBond]:
    """The same joint law, on the few directions of ζ that matter."""
    stacked = np.vstack([np.zeros((1, bonds[0].loadings.shape[1])), *(bond.loadings for bond in bonds)])
    _, sizes, right = linalg.svd(stacked, False)
    basis = right[sizes >= 1e-7 * sizes[0]].T
    return [FutureBond(bond.shifts, bond.loadings @ basis) for bond in bonds]
