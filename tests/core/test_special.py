"""Special functions, against mpmath."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import vwishart as vw
from vwishart._core.kernel_operations import gamma_functions


@pytest.mark.parametrize("x", [1e-12, 0.01, 0.5, 1.0, 1.4616, 2.0, 2.0001, 7.3, 16.0, 99.9, 100.1, 170.5])
def test_gamma_functions(x):
    reciprocal, logarithm, digamma = gamma_functions(x)
    assert reciprocal == pytest.approx(float(mpmath.rgamma(x)), rel=3e-15, abs=0)
    assert logarithm == pytest.approx(float(mpmath.loggamma(x)), rel=1e-15, abs=1e-15)
    assert digamma == pytest.approx(float(mpmath.digamma(x)), rel=1e-15, abs=2e-15)


@pytest.mark.parametrize("hurst", [0.001, 0.1, 0.49, 0.51, 0.8, 0.999])
def test_mittag_leffler_function_on_both_sides_of_its_switch(hurst):
    alpha, x = hurst + 0.5, np.array([1e-30, 0.1, 0.999, 1.001, 3.0, 9.0])
    with mpmath.workdps(70):
        gammas = [mpmath.rgamma(mpmath.mpf(alpha) * (n + 1)) for n in range(700)]
        exact = [float(mpmath.fsum(c * mpmath.mpf(-point) ** n for n, c in enumerate(gammas))) for point in x]
    values = [vw.MittagLeffler(hurst, point)(1.0, 0.0) for point in x]
    assert_allclose(values, exact, rtol=1e-13, atol=3e-16)


@pytest.mark.parametrize("hurst", [0.001, 0.25, 0.5 - 1e-9, 0.5 + 1e-9, 0.75, 0.999])
def test_incomplete_beta_function_on_both_sides_of_its_switch(hurst):
    s = np.array([1e-9, 0.2, 0.499, 0.501, 0.9, 1 - 1e-13])
    with mpmath.workdps(40):
        H = mpmath.mpf(hurst)
        exact = [
            float((1 - z) ** (2 * H) * mpmath.betainc(H + 0.5, -2 * H, 0, z) / mpmath.gamma(H + 0.5) ** 2)
            for z in map(mpmath.mpf, s)
        ]
    assert_allclose(vw.RiemannLiouville(hurst).covariance(s, 1.0), exact, rtol=1e-13)
