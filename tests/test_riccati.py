"""The objects of the Riccati representation, and approximation by exponentials."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate
from zoo import MIX

import vwishart as vw

W, X0 = np.array([[1, 0.5], [0.5, 1]]), np.array([[0.1, 0.3, -0.2], [0.2, 0.4, 0.5]])
WEIGHTS, RATES = np.array([MIX, -0.4 * MIX.T]), np.array([0.0, 4.0])


def g0(s):
    return X0 * math.cos(2 * s)


def test_solves_the_papers_system():
    A, B = np.kron(np.ones((2, 2)), W), np.kron(np.diag(RATES), np.eye(2))
    C = WEIGHTS.reshape(4, 2) @ WEIGHTS.reshape(4, 2).T

    def slope(t, y):
        Lambda, Gamma = y[1:13].reshape(4, 3), y[13:].reshape(4, 4)
        theta = np.trace(g0(t).T @ W @ g0(t)) - 3 * np.trace(Gamma @ C) - 2 * np.trace(Lambda.T @ C @ Lambda)
        linear = np.tile(W @ g0(t), (2, 1)) + B @ Lambda - 2 * Gamma @ C @ Lambda
        return np.r_[theta, linear.ravel(), (A + B @ Gamma + Gamma @ B - 2 * Gamma @ C @ Gamma).ravel()]

    grid = [2.0, 1.7, 0.6, 0.1]
    expected = integrate.solve_ivp(slope, (2, 0), np.zeros(29), "DOP853", grid, rtol=1e-12, atol=1e-14).y.T
    R = vw.VolterraWishart(vw.SumOfExponentials(WEIGHTS, RATES), g0).riccati(W, 2, t=grid)
    assert_allclose(np.c_[R.theta, R.Lambda.reshape(4, -1), R.Gamma.reshape(4, -1)], expected, atol=1e-10)


def test_states_give_the_transform_of_their_forward_curve():
    X = vw.VolterraWishart(vw.SumOfExponentials(WEIGHTS, RATES), g0)
    states = np.random.default_rng(0).normal(size=(5, 4, 3))
    Y = states[3]

    def forward(s):
        return g0(s) + Y[:2] + math.exp(-4 * (s - 0.6)) * Y[2:]

    expected = X.log_laplace(W, 2, t=0.6, forward=forward, method=vw.Galerkin())
    assert X.riccati(W, 2, t=0.6).log_laplace(states)[3] == pytest.approx(expected, rel=1e-8)


def test_a_rough_kernel_on_a_grid():
    X, grid = vw.VolterraWishart(vw.RiemannLiouville(0.1), 0.3), [0.0, 0.5, 1.0]
    R = X.riccati(1, 1, t=grid, method=vw.Riccati(factors=24))
    assert isinstance(R.kernel, vw.SumOfExponentials) and R.Gamma.shape == (3, 24, 24)
    assert_allclose(R.log_laplace(np.zeros(24)), [X.log_laplace(1, 1, t=t, forward=0.3) for t in grid], rtol=1e-8)
    rates = R.kernel.rates[[0, 8]]
    assert_allclose(X.fredholm(1, 1).Lambda(rates), R.Lambda[0, [0, 8], 0], rtol=1e-6)


@pytest.mark.parametrize(
    "kernel",
    [
        *(vw.RiemannLiouville(H) for H in (0.02, 0.1, 0.5, 0.7, 0.98)),
        *(vw.TemperedFractional(H, 5.0) for H in (0.1, 0.8)),
        *(vw.ShiftedFractional(H, 0.01) for H in (0.1, 0.8)),
        *(vw.MittagLeffler(H, 2.0) for H in (0.1, 0.499, 0.501, 0.9)),
        vw.ExponentialMixture(lambda x: x**-0.7 * (1 - 2 / (1 + x))),
    ],
)
def test_gauss_rule_meets_its_tolerance_and_reports_its_error(kernel):
    result = vw.approximate_by_exponentials(kernel, 2.0, tolerance=1e-4)
    lags = 2 * np.exp(np.linspace(-50, 0, 20_001))
    exact = kernel(lags, 0)
    error = integrate.trapezoid(np.abs(result.kernel(lags, 0) - exact), lags) / integrate.trapezoid(
        np.abs(exact), lags
    )
    assert result.error <= 1e-4 and result.error == pytest.approx(error, rel=0.02, abs=1e-14)
    assert result.factors < 50


def test_partition_rule_is_the_papers():
    edges, alpha = np.array([0, 0.5, 3, 40]), 0.6
    result = vw.approximate_by_exponentials(vw.RiemannLiouville(0.1), 1, partition=edges)
    masses = np.diff(edges ** (1 - alpha)) / (1 - alpha)
    assert_allclose(result.kernel.weights, masses / (math.gamma(alpha) * math.gamma(1 - alpha)), rtol=1e-12)
    assert_allclose(result.kernel.rates, np.diff(edges ** (2 - alpha)) / (2 - alpha) / masses, rtol=1e-12)
    errors = [
        vw.approximate_by_exponentials(vw.RiemannLiouville(0.1), 1, factors=n, rule="partition").error
        for n in (10, 40)
    ]
    assert vw.approximate_by_exponentials(vw.RiemannLiouville(0.1), 1, factors=10).error < errors[1] < errors[0]


def test_a_users_measure():
    constant = math.gamma(0.6) * math.gamma(0.4)
    tempered = vw.ExponentialMixture(lambda x: (x - 2) ** -0.6 / constant, (2, np.inf))
    expected = vw.VolterraWishart(vw.TemperedFractional(0.1, 2), 0.2).log_laplace(1, 1)
    for method in (vw.Riccati(), vw.Galerkin()):
        assert vw.VolterraWishart(tempered, 0.2).log_laplace(1, 1, method=method) == pytest.approx(
            expected, rel=1e-8
        )
    uniform = vw.ExponentialMixture(lambda x: 1.0, (1, 3))
    assert uniform(0.5, 0) == pytest.approx(2 * (math.exp(-0.5) - math.exp(-1.5)), rel=1e-10)
    cells = vw.approximate_by_exponentials(uniform, 1, partition=[0, 2, 5]).kernel
    assert_allclose([cells.weights, cells.rates], [[1, 1], [1.5, 2.5]], rtol=1e-9)
    with pytest.warns(vw.AccuracyWarning, match="not smooth.*cannot be estimated") as caught:
        vw.ExponentialMixture(lambda x: 1.0 * (x < 3))
    assert caught[0].message.error == math.inf
