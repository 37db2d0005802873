"""Kernels and covariances against mpmath."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from zoo import MIX

import vwishart as vw

EDGES = [0.005, 0.1, 0.49, 0.5 - 1e-9, 0.5, 0.5 + 1e-9, 0.75, 0.995, 1 - 1e-9]


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(50):
        yield


@pytest.mark.parametrize("H", EDGES)
@pytest.mark.parametrize("s", [1e-9, 0.3, 0.5, 0.9, 1 - 1e-7, 1 - 1e-14, 1.0])
def test_riemann_liouville_covariance(H, s):
    alpha = mp.mpf(H) + 0.5
    expected = mp.mpf(s) ** alpha * mp.hyp2f1(1 - alpha, 1, 1 + alpha, s) / (alpha * mp.gamma(alpha) ** 2)
    assert vw.RiemannLiouville(H).covariance(s, 1.0) == pytest.approx(float(expected), rel=1e-13)


@pytest.mark.parametrize("H", EDGES)
@pytest.mark.parametrize("s", [1e-12, 0.01, 0.9, 1.5, 2 - 1e-13])
def test_hypergeometric_kernel_is_the_papers_normalised(H, s):
    h, s = mp.mpf(H), mp.mpf(s)
    printed = (2 - s) ** (h - 0.5) / mp.gamma(h + 0.5) * mp.hyp2f1(h - 0.5, 0.5 - h, h + 0.5, 1 - 2 / s)
    variance = 1 if H == 0.5 else mp.gamma(2 - 2 * h) * mp.cospi(h) / (mp.pi * h * (1 - 2 * h))
    assert vw.FractionalBrownian(H)(2.0, float(s)) == pytest.approx(float(printed / mp.sqrt(variance)), rel=1e-12)


@pytest.mark.parametrize("H", [0.005, 0.1, 0.4999, 0.7, 0.995])
def test_fbm_covariance_by_quadrature_meets_the_closed_form(H):
    kernel = vw.FractionalBrownian(H)
    s, u = np.array([1e-6, 0.4, 1 - 1e-12, 1.0]), 1.0
    exact = [float((mp.mpf(x) ** (2 * H) + 1 - (1 - mp.mpf(x)) ** (2 * H)) / 2) for x in s]
    assert_allclose(kernel.covariance(s, u), exact, rtol=1e-14)
    assert_allclose((kernel + vw.Constant(0.0)).covariance(s, u), exact, rtol=1e-10)


@pytest.mark.parametrize("H", [0.01, 0.3, 0.5, 0.500001, 0.7, 0.99])
@pytest.mark.parametrize("x", [1e-8, 0.5, 3.0, 12.0])
def test_mittag_leffler(H, x):
    with mp.workdps(120):
        alpha = mp.mpf(H) + 0.5
        expected = mp.fsum((-mp.mpf(x)) ** k * mp.rgamma(alpha * (k + 1)) for k in range(1500))
    assert vw.MittagLeffler(H, x)(1.0, 0.0) == pytest.approx(float(expected), rel=1e-11, abs=1e-15)


@pytest.mark.parametrize("rate", [[[0, 1], [0, 0]], [[1, 1], [0, 1]], [[0, 0], [0, 0]], [[0.1, -9], [9, 300]]])
def test_matrix_exponential_may_be_singular_or_defective(rate):
    assert_allclose(vw.Exponential(rate, MIX)(1.0, 0.2), expm(-0.8 * np.array(rate)) @ MIX, rtol=1e-12, atol=1e-15)


def test_algebra():
    a, b = vw.Exponential([[1, 2], [0, 3]], MIX), vw.Diagonal(vw.RiemannLiouville(0.2), vw.BrownianBridge(3))
    first, second = a(1.0, 0.4), b(1.0, 0.4)
    assert_allclose((np.float64(2) * a - b / 4)(1.0, 0.4), 2 * first - second / 4)
    assert_allclose((MIX @ b @ MIX.T)(1.0, 0.4), MIX @ second @ MIX.T)
    assert_allclose((MIX @ vw.Constant(2.0))(1.0, 0.4), 2 * MIX)
    assert_allclose(sum([a, a, b])(1.0, 0.4), 2 * first + second)


def test_star_composes_fractional_integrals():
    star = vw.RiemannLiouville(0.1).star(vw.RiemannLiouville(0.2))
    assert_allclose(star([1e-9, 0.5, 7], 0), vw.RiemannLiouville(0.8)([1e-9, 0.5, 7], 0), rtol=1e-13)
    values = [vw.VolterraWishart(k, 0.3).log_laplace(2, 1) for k in (star, vw.RiemannLiouville(0.8))]
    assert values[0] == pytest.approx(values[1], rel=1e-8)


def test_star_keeps_the_order_of_kernels_that_do_not_commute():
    # ∫ (2 − t)/(2 − z) dz over [s, t], and ∫ (2 − z)/(2 − s) dz
    bridge, one = vw.BrownianBridge(2.0), vw.Constant()
    assert bridge.star(one)(1.5, 0.5) == pytest.approx(0.5 * np.log(3))
    assert one.star(bridge)(1.5, 0.5) == pytest.approx(1 / 1.5)
    product = vw.Constant(MIX).star(vw.Constant(MIX.T))
    assert_allclose(product(1.5, 0.5), MIX @ MIX.T)
    X = vw.VolterraWishart(product, [0.1, 0.2])
    assert X.log_laplace(1, 1, method=vw.Riccati()) == pytest.approx(X.log_laplace(1, 1, method=vw.Galerkin()))


@pytest.mark.parametrize(
    ("build", "name"),
    [
        (lambda: vw.RiemannLiouville(0), "hurst"),
        (lambda: vw.FractionalBrownian(1), "hurst"),
        (lambda: vw.FractionalBrownian(np.nan), "hurst"),
        (lambda: vw.RiemannLiouville("0.1"), "hurst"),
        (lambda: vw.RiemannLiouville(0.1, np.inf), "scale"),
        (lambda: vw.TemperedFractional(0.1, -1), "rate"),
        (lambda: vw.ShiftedFractional(0.1, -1), "shift"),
        (lambda: vw.MittagLeffler(0.1, -1), "rate"),
        (lambda: vw.BrownianBridge(0), "pin"),
        (lambda: vw.BrownianBridge(1).covariance(0.5, 2), "pin"),
        (lambda: vw.Constant([1, 2]), "scale"),
        (lambda: vw.Exponential(np.eye(2), np.eye(3)), "rate and scale"),
        (lambda: vw.SumOfExponentials([1, 2], [1]), "weights"),
        (lambda: vw.SumOfExponentials([], []), "rates"),
        (lambda: vw.Diagonal(), "combine"),
        (lambda: vw.Diagonal(1.0), "kernel"),
        (lambda: vw.Diagonal(*[vw.Constant()] * 129), "limited"),
        (lambda: vw.Constant() + vw.Constant(MIX), "dimension"),
        (lambda: np.eye(3) @ vw.Constant(MIX), "matrix"),
    ],
)
def test_bad_arguments_are_named(build, name):
    with pytest.raises((ValueError, TypeError), match=name):
        build()
