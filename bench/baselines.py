"""What a careful user would write in NumPy and SciPy."""

import math
from functools import cache

import numpy as np
from harness import near, seconds
from scipy import fft, linalg, special


@cache
def _nodes(n):
    x, weights = special.roots_legendre(n)
    s = 0.5 * (1 + x)
    return s, np.abs(s[:, None] - s), np.outer(np.sqrt(0.5 * weights), np.sqrt(0.5 * weights))


def paper_scheme(H, n=1000):
    """log E exp(−∫₀¹ fBm²) on Gauss–Legendre nodes. All that does not depend on H is precomputed."""
    s, gaps, roots = _nodes(n)
    variances = s ** (2 * H)
    matrix = gaps ** (2 * H)
    np.subtract(variances, matrix, out=matrix)
    matrix += variances[:, None]
    matrix *= roots
    matrix.flat[:: n + 1] += 1
    return -np.log(np.diag(linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False))).sum()


@cache
def paper_scheme_time():
    return seconds(lambda i: paper_scheme(near(0.1, i)), 1.5)


def cholesky_time(n):
    """LAPACK's part of a solve with n unknowns, less the cost of calling it from Python."""

    def call(size):
        matrix = np.asfortranarray(np.eye(size) + 0.1)
        return seconds(lambda i: linalg.lapack.dpotrf(matrix, clean=False), 0.2)

    return call(n) - call(1)


def circulant_fbm(H, steps, paths, rng):
    k = np.arange(steps + 1.0)
    row = 0.5 * (np.abs(k - 1) ** (2 * H) - 2 * k ** (2 * H) + (k + 1) ** (2 * H))
    scales = np.sqrt(fft.fft(np.r_[row, row[-2:0:-1]]).real / (2 * steps)) / steps**H
    result = np.empty((paths, steps))
    for first in range(0, paths, 64):  # batches that stay in cache
        noise = rng.standard_normal((32, 4 * steps)).view(complex)
        noise *= scales
        both = fft.fft(noise, overwrite_x=True)[:, :steps]
        np.cumsum(both.real, axis=1, out=result[first : first + 32])
        np.cumsum(both.imag, axis=1, out=result[first + 32 : first + 64])
    return result


def cholesky_paths(covariance, paths, rng):
    return rng.standard_normal((paths, len(covariance))) @ np.linalg.cholesky(covariance).T


def left_point_smile(H, x0, nu, rho, T, strikes, forward, n=256, nodes=64):
    """Abi Jaber's left-point scheme for the Stein–Stein transform at θ = κ = 0, in Lewis's formula."""
    alpha, t = H + 0.5, np.arange(n) * T / n
    lags = np.maximum(t[:, None] - np.r_[t, T], 0) ** alpha
    K = (lags[:, :-1] - lags[:, 1:]) / math.gamma(1 + alpha)
    early, late = np.minimum.outer(t, t), np.maximum(np.maximum.outer(t, t), 1e-300)
    Sigma = early**alpha * late ** (alpha - 1) * special.hyp2f1(1, 1 - alpha, 1 + alpha, early / late)
    Sigma *= nu**2 / (math.gamma(alpha) * math.gamma(1 + alpha))
    y, weights = special.roots_legendre(nodes)
    y, weights = 20 * (1 + y), 20 * weights
    symmetric, square, logs = K + K.T, K @ K.T, []
    for u in 0.5 + 1j * y:
        # (I − bK)(I − bK)ᵀ − 2aΔΣ has the same determinant and inverse form, and takes one factorisation.
        a, b = 0.5 * (u * u - u), rho * nu * u
        lu = linalg.lu_factor(
            np.eye(n) - b * symmetric + b * b * square - 2 * a * T / n * Sigma, check_finite=False
        )
        logs.append(a * T / n * x0**2 * linalg.lu_solve(lu, np.ones(n)).sum() - 0.5 * np.log(np.diag(lu[0])).sum())
    k = np.log(strikes / forward)
    integrals = np.exp(np.array(logs) - 1j * np.outer(k, y)).real @ (weights / (y * y + 0.25))
    return forward * (1 - np.exp(k / 2) / np.pi * integrals)
