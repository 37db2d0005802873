"""Factorisations too large for one call to LAPACK go in blocks, and can be interrupted between them."""

import faults
import numpy as np
import pytest
from scipy import linalg

import vwishart as vw

ROWS = 2100


def test_a_blocked_cholesky_factor_against_scipy():
    nodes, weights = (np.arange(ROWS) + 0.5) / ROWS, np.full(ROWS, 1 / ROWS)
    factor = linalg.cholesky(np.eye(ROWS) + 10 / ROWS * np.minimum.outer(nodes, nodes), lower=True)
    mean = linalg.solve_triangular(factor, np.full(ROWS, 0.3 * (5 / ROWS) ** 0.5), lower=True)
    X, values = vw.VolterraWishart(vw.Constant(), 0.3), []
    polls = faults.count(
        "interrupt", lambda: values.append(X.log_laplace(5, 1, method=vw.Nystrom(ROWS, (nodes, weights))))
    )
    assert values[0] == pytest.approx(-np.log(np.diag(factor)).sum() - mean @ mean, rel=1e-11)
    assert polls > 0


def test_a_blocked_pivoted_factor_spans_a_singular_covariance():
    # The covariance has rank 150, so each path is a combination of that many cosines, with unit variance.
    times, k = np.linspace(0, 1, ROWS + 1)[1:] ** 1.1, np.arange(1, 76)

    def covariance(s, u):
        half = np.pi * (s - u) + 1e-30
        return (np.sin(151 * half) / np.sin(half) - 1) / 150

    paths = vw.QuadraticGaussian(covariance).simulate(times, 200, rng=0)
    basis = np.hstack([f(2 * np.pi * np.outer(times, k)) for f in (np.cos, np.sin)])
    coefficients = np.linalg.lstsq(basis, paths.T, rcond=None)[0]
    assert np.abs(basis @ coefficients - paths.T).max() < 1e-4
    assert 75 * coefficients.var() == pytest.approx(1, abs=0.03)
