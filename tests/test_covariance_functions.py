"""Processes given by a covariance that oscillates, has a low rank, is very smooth or is not one at all."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from warned import assert_warns_truly

import vwishart as vw


def season(a_year):
    """Over whole years it has two eigenvalues of T/2."""
    return lambda s, u: np.cos(2 * np.pi * a_year * (s - u))


def rotation(s, u):
    cosine, sine = np.cos(2 * np.pi * (s - u)), np.sin(2 * np.pi * (s - u))
    return np.array([[cosine, -sine], [sine, cosine]])


@pytest.mark.parametrize(("a_year", "T"), [(1, 10), (1, 30), (12, 5)])
@pytest.mark.parametrize("w", [1e-5, 0.1, 1e3])
def test_a_season(a_year, T, w):
    assert vw.QuadraticGaussian(season(a_year)).log_laplace(w, T) == pytest.approx(-np.log1p(w * T), rel=1e-8)


def test_every_function_of_a_season():
    X = vw.QuadraticGaussian(season(1))
    assert X.laplace(0.1, 10) == pytest.approx(0.5, abs=1e-8)
    assert X.integral(1, 10).sf(25) == pytest.approx(stats.expon(scale=10).sf(25), rel=1e-6)
    operator = X.fredholm(1, 10)
    assert_allclose(operator.eigenvalues, [5, 5], rtol=1e-6)
    assert operator.psi(3.0, 6.1) == pytest.approx(2 * season(1)(3.0, 6.1) / 11, rel=1e-6)
    assert X.sensitivities(0.1, 10) == pytest.approx({"mean": 0, "w": -5, "T": -0.05}, rel=1e-6)


def test_a_matrix_season():
    X = vw.QuadraticGaussian(rotation)  # |X| is constant, and its square is a chi-square of two degrees
    assert X.laplace(0.1, 10) == pytest.approx(1 / 3, rel=1e-8)
    assert X.integral(1, 10).var() == pytest.approx(400, rel=1e-6)


def test_a_season_too_fast_for_any_projection_warns():
    X = vw.QuadraticGaussian(season(52))
    assert_warns_truly(lambda: X.log_laplace(0.1, 5), -np.log(1.5))


def test_eigenvalues_that_fall_to_rounding():
    law = vw.QuadraticGaussian(lambda s, u: np.exp(-8 * (s - u) ** 2)).integral(1, 10)
    assert law.var() == pytest.approx(5 * np.sqrt(np.pi) - 0.125, rel=1e-8)  # twice the integral of C²


def test_a_large_weight_on_a_covariance_with_many_harmonics():
    def covariance(s, u):
        return np.exp(-2 * np.sin(np.pi * (s - u)) ** 2)

    eigenvalues = 10 * np.fft.fft(covariance(0, np.arange(64) / 64)).real / 64
    expected = -0.5 * np.log1p(2e3 * eigenvalues).sum()
    assert vw.QuadraticGaussian(covariance).log_laplace(1e3, 10) == pytest.approx(expected, rel=1e-8)


def test_a_kink_off_the_diagonal_warns():
    law = vw.QuadraticGaussian(lambda s, u: np.maximum(1 - (u - s), 0)).integral(1, 3)
    assert_warns_truly(law.var, 11 / 3)
    assert_warns_truly(law.std, np.sqrt(11 / 3), "standard deviation")


@pytest.mark.parametrize(
    "covariance",
    [
        lambda s, u: 1.0 * (u - s < 3),
        lambda s, u: np.cos(2 * np.pi * (s - u)) - 0.01,
        lambda s, u: np.cos(2 * np.pi * (s + u)),
        lambda s, u: np.exp(-((u - s) ** 2.2)),
    ],
    ids=["box", "season less a constant", "season of the sum", "too flat"],
)
def test_what_is_not_a_covariance_is_refused(covariance):
    with pytest.raises(ValueError, match="positive semidefinite"):
        vw.QuadraticGaussian(covariance).laplace(0.1, 10)


@pytest.mark.parametrize("T", [10.2, 10.33, 10.5])
def test_the_variance_counts_what_couples_the_missed_terms_to_the_rest(T):
    def covariance(s, u):
        return np.exp(-0.1 * (s - u) ** 2) * np.cos(10 * (s - u))

    squares = integrate.quad(lambda lag: (T - lag) * covariance(lag, 0) ** 2, 0, T, limit=500, epsrel=1e-12)[0]
    assert vw.QuadraticGaussian(covariance).integral(1.0, T).var() == pytest.approx(4 * squares, rel=1e-8)
