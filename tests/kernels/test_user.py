"""Kernels and covariances that users bring."""

import math

import numpy as np
import pytest
from sweep.frame import with_warnings
from warned import assert_right_or_warns_truly

import vwishart as vw


def log_laplace(kernel, w=1.0, T=1.0, g0=0.2):
    return vw.VolterraWishart(kernel, g0).log_laplace(w, T)


def rough(H):
    return lambda lag: lag ** (H - 0.5) / math.gamma(H + 0.5)


@pytest.mark.parametrize("H", [0.02, 0.1, 0.5, 0.9])
def test_functions_reproduce_built_in_kernels(H):
    expected = log_laplace(vw.RiemannLiouville(H))
    scalar_only = vw.Convolution(lambda lag: math.pow(lag, H - 0.5) / math.gamma(H + 0.5), H)
    for kernel in (vw.Convolution(rough(H), H), scalar_only, vw.Volterra(lambda t, s: rough(H)(t - s), H)):
        assert log_laplace(kernel) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("declared", [0.5, 0.9, 0.15, 0.02])
def test_a_wrong_declared_roughness_is_harmless(declared):
    expected = log_laplace(vw.RiemannLiouville(0.1))
    assert_right_or_warns_truly(lambda: log_laplace(vw.Convolution(rough(0.1), declared)), expected)
    assert_right_or_warns_truly(
        lambda: log_laplace(vw.Volterra(lambda t, s: rough(0.1)(t - s), declared)), expected
    )
    covariance = vw.RiemannLiouville(0.1).covariance
    assert_right_or_warns_truly(
        lambda: vw.QuadraticGaussian(covariance, 0.2, declared).log_laplace(1, 1), expected
    )


@pytest.mark.parametrize("share", [1e-4, 1e-2, 1])
@pytest.mark.parametrize("w", [1e-5, 1.0])
def test_a_hidden_rough_part_is_never_missed_silently(share, w):
    expected = log_laplace(vw.RiemannLiouville(0.1, share) + vw.RiemannLiouville(0.4), w)

    def k(lag):
        return share * rough(0.1)(lag) + rough(0.4)(lag)

    for kernel in (vw.Convolution(k, 0.4), vw.Convolution(k, 0.1), vw.Volterra(lambda t, s: k(t - s), 0.1)):
        assert_right_or_warns_truly(lambda kernel=kernel: log_laplace(kernel, w), expected)


@pytest.mark.parametrize("cut", [0.013, 0.3, 0.5, 0.77])
def test_a_discontinuous_kernel_is_never_missed_silently(cut):
    def covariance(s, u):
        return np.maximum(s - np.maximum(u - cut, 0), 0)

    # The paper's scheme converges as n⁻² on this exact covariance, which gives about six digits.
    moving_average = vw.QuadraticGaussian(covariance, 0.2)
    coarse, fine = (moving_average.log_laplace(1, 1, method=vw.Nystrom(n)) for n in (500, 1000))
    for kernel in (
        vw.Convolution(lambda lag: 1.0 * (lag < cut)),
        vw.Volterra(lambda t, s: 1.0 * (t - s < cut)),
    ):
        assert_right_or_warns_truly(lambda kernel=kernel: log_laplace(kernel), (4 * fine - coarse) / 3, 1e-5)
        assert_right_or_warns_truly(lambda kernel=kernel: kernel.covariance(0.9, 0.905), covariance(0.9, 0.905))


@pytest.mark.parametrize("rate", [1e2, 1e4, 1e7])
def test_galerkin_notices_a_stiff_part(rate):
    kernel = vw.SumOfExponentials([1, 0.03 * rate**0.5], [0, rate])
    X = vw.VolterraWishart(kernel)
    assert_right_or_warns_truly(lambda: X.log_laplace(1, 1, method=vw.Galerkin()), X.log_laplace(1, 1))


def test_a_function_that_only_looks_vectorised_is_called_point_by_point():
    kernel = vw.Convolution(lambda lag: np.exp(-np.max(lag)) + 0 * lag)
    assert log_laplace(kernel) == pytest.approx(log_laplace(vw.Exponential(1.0)), rel=1e-8)


def test_covariance_and_mean_define_the_same_process():
    kernel = vw.Exponential([[1.0, -0.8], [0.3, 2.0]], [[0.5, 0.1], [-0.2, 0.4]])
    w, mean = [[1, 0.5], [0.5, 1]], [[0.1, 0.3], [0.2, 0.4]]
    X, Y = vw.VolterraWishart(kernel, mean), vw.QuadraticGaussian(kernel.covariance, mean)
    assert Y.log_laplace(w, 1) == pytest.approx(X.log_laplace(w, 1), rel=1e-8)
    assert Y.terminal_laplace(w, 1) == pytest.approx(X.terminal_laplace(w, 1), rel=1e-12)
    with pytest.raises(ValueError, match="t must be 0"):
        Y.laplace(w, 1, t=0.5, forward=0)


def test_stationary_process():
    # The Ornstein–Uhlenbeck determinant of Kac and Siegert, for C = exp(−|s − u|).
    gamma = math.sqrt(1 + 4 * 1.3)
    determinant = math.exp(-2) * (math.cosh(2 * gamma) + 0.5 * (gamma + 1 / gamma) * math.sinh(2 * gamma))
    X = vw.QuadraticGaussian(lambda s, u: np.exp(s - u))
    assert X.laplace(1.3, 2) == pytest.approx(determinant**-0.5, rel=1e-8)
    assert X.simulate([0, 1], 20_000, rng=0).var(axis=0) == pytest.approx(1, abs=0.04)


def fails_late(lag):
    if np.max(lag) > 0.5:
        raise KeyError("no data")
    return np.ones_like(lag)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (fails_late, "no data"),
        (lambda lag: np.where(lag > 0.5, np.nan, 1.0), "finite"),
        (lambda lag: np.ones(3), "shape"),
        (lambda lag: 1.0 if np.max(lag) < 0.5 else np.eye(2), "shape"),
        (lambda lag: None, "real numbers"),
        (lambda lag: 1j * lag, "real numbers"),
        (lambda lag: lag**-0.6, "square integrable"),
        (3.0, "function"),
    ],
)
def test_a_bad_function_gives_a_clear_error(function, message):
    with pytest.raises((ValueError, TypeError), match=message):
        log_laplace(vw.Convolution(function))


def test_a_covariance_that_is_not_positive_is_refused():
    X = vw.QuadraticGaussian(lambda s, u: 1 - 3 * (u - s))
    for call in (
        lambda: X.laplace(0.1, 1),
        lambda: X.integral(1, 1).cdf(1),
        lambda: X.simulate([0, 0.5, 1], 1),
    ):
        with pytest.raises(ValueError, match="positive"):
            call()


@pytest.mark.parametrize("H", [0.05, 0.09, 0.95])
def test_a_function_that_is_singular_at_time_zero(H):
    """For these H, times under 1e-40 hold a part of fBm's variance that matters."""
    kernel = vw.FractionalBrownian(H)
    found, error = with_warnings(lambda: vw.VolterraWishart(vw.Volterra(kernel, H)).log_laplace(1.0, 1.0))
    assert found == pytest.approx(vw.VolterraWishart(kernel).log_laplace(1.0, 1.0), rel=1e-8)
    assert error is None or error < 1e-4  # its estimate is cautious
