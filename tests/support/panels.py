"""Plain composite Gauss quadrature, as a slow twin of the core's graded rules."""

import numpy as np

from vwishart._core.kernels import values_by_lag

NODES, WEIGHTS = np.polynomial.legendre.leggauss(20)


def panel_rule(length, even=8, cuts=(), depth=120):
    """Nodes and weights on [0, length]: `even` equal panels, the cuts, and `depth` that shrink towards 0."""
    inside = [cut for cut in cuts if 0 < cut < length]
    edges = np.unique(np.r_[length * 0.25 ** np.arange(depth), np.linspace(0, length, even + 1)[1:], inside])
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + NODES)).ravel(), (half * WEIGHTS).ravel()


def by_lag(kernel, lags, s=0.0):
    """K(s + lag, s), of shape (n, d, d), without rounding the lags."""
    lags, s = np.broadcast_arrays(np.asarray(lags, dtype=float), np.asarray(s, dtype=float))
    return values_by_lag(kernel._handle, np.array(s), np.array(lags))


def covariance_by_panels(kernel, s, u, t=0.0, even=8, breaks=(), depth=120):
    """C_t(s, u) for s ≤ u, from each end of [t, s] to its middle. `breaks` are lags at which K is not smooth."""
    half, total = (s - t) / 2, 0.0
    cuts = np.r_[breaks, np.subtract(breaks, u - s)]
    for from_s in (True, False):
        x, weights = panel_rule(half, even, cuts if from_s else 2 * half - cuts, depth)
        r, lags = (s - x, x) if from_s else (t + x, 2 * half - x)
        total = total + np.einsum(
            "i,iab,icb->ac", weights, by_lag(kernel, lags, r), by_lag(kernel, lags + (u - s), r)
        )
    return total
