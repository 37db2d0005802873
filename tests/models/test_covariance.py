"""Contracts on realised variance, and simulated assets."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from zoo import MIX

import vwishart as vw

G0, BASKET = np.array([[0.2, 0.05], [0.1, 0.25]]), np.array([0.6, 0.4])
X = vw.VolterraWishart(0.15 * MIX @ vw.RiemannLiouville(0.2), G0)
MODEL = vw.CovarianceModel(X, [-0.6, 0.3])


def within(value, samples):
    return abs(value - samples.mean()) < 3.5 * samples.std() / len(samples) ** 0.5


def black(forward, strike, deviation):
    d = np.log(forward / strike) / deviation + deviation / 2
    return forward * stats.norm.cdf(d) - strike * stats.norm.cdf(d - deviation)


def test_variance_and_covariance_swaps_count_every_column():
    expected = G0 @ G0.T * 2 + 2 * integrate.quad_vec(lambda s: X.kernel.covariance(s, s), 0, 2, epsrel=1e-11)[0]
    assert MODEL.variance_swap(2, BASKET) == pytest.approx(BASKET @ expected @ BASKET, rel=1e-9)
    assert MODEL.covariance_swap(2, [1, 0], [0, 5], annualised=True) == pytest.approx(
        2.5 * expected[0, 1], rel=1e-9
    )


@pytest.mark.parametrize("state", [{}, {"t": 0.4, "forward": 1.2 * G0, "accrued": 0.03}])
def test_swaps_and_options_against_simulation(state):
    times = np.linspace(state.get("t", 0), 1.5, 500)
    paths = X.simulate(times, 30_000, t=times[0], forward=state.get("forward"), rng=1)
    variance = (state.get("accrued", 0) + integrate.trapezoid(np.sum((BASKET @ paths) ** 2, axis=2), times)) / 1.5
    contract = {"annualised": True, **state}
    for q in (-1.5, 0.5, 2):
        assert within(MODEL.power_swap(q, 1.5, BASKET, epsilon=0.01, **contract), (variance + 0.01) ** q)
    for kind, sign in (("call", 1), ("put", -1)):
        for strike in (0.24, 0.29):
            payoff = np.maximum(sign * (variance - strike**2), 0)
            assert within(MODEL.variance_option(strike**2, 1.5, BASKET, kind, **contract), payoff)
            payoff = np.maximum(sign * (variance**0.5 - strike), 0)
            assert within(MODEL.volatility_option(strike, 1.5, BASKET, kind, **contract), payoff)


def test_options_are_integrals_of_the_density():
    model = vw.CovarianceModel(vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.1), 0.2))
    law, (x, weights) = model.X.integral(1, 1), vw.gauss_legendre(80)
    for strike in (0.15, 0.3):
        y = strike + 0.6 * (1 + x)
        mass = 0.6 * weights * 2 * y * law.pdf(y**2)
        assert model.volatility_option(strike, 1) == pytest.approx(mass @ (y - strike), rel=1e-7)
        assert model.variance_option(strike**2, 1) == pytest.approx(mass @ (y**2 - strike**2), rel=1e-7)
    assert model.volatility_option([0, 5], 1, kind="put") == pytest.approx([0, 5 - model.volatility_swap(1)])


def test_a_batch_of_forward_curves():
    model, curves = (
        vw.CovarianceModel(vw.VolterraWishart(vw.Constant(0.1))),
        vw.Curve([0, 2], [[0.1, 0.1], [0.2, 0.2], [0.3, 0.3]]),
    )
    expected = np.outer([0.01, 0.04, 0.09], [0.5, 1.5]) + 0.005 * np.array([0.25, 2.25])
    assert_allclose(model.variance_swap([1, 2], t=0.5, forward=curves), expected)


@pytest.mark.parametrize("rho", [[-0.6, 0.3], np.full((2, 2, 2), 0.3), -1.0])
def test_assets_have_the_stated_covariation_whatever_rho(rho):
    model = vw.CovarianceModel(vw.VolterraWishart(vw.Constant(1e-3 * np.eye(2)), G0), rho)
    paths = model.simulate(1, paths=2000, steps=100, spot=[100, 50], rng=2)
    returns, moves = (
        np.diff(np.log(paths.prices), axis=1).reshape(-1, 2),
        np.diff(paths.volatility, axis=1) / 1e-3,
    )
    assert_allclose(100 * np.cov(returns.T), G0 @ G0.T, atol=8e-4)
    leverage = 100 * np.einsum("pi,pab->iab", returns, moves.reshape(-1, 2, 2)) / len(returns)
    assert_allclose(leverage, np.einsum("ij,jab->iab", G0, model.rho), atol=3e-3)


def test_basket_and_spread_options():
    frozen = vw.CovarianceModel(vw.VolterraWishart(vw.Constant(np.zeros((2, 2))), G0))
    run = {"spot": [100, 95], "paths": 100_000, "steps": 2, "rng": 3}
    exchange = frozen.spread_option(0, 1, **run)
    assert abs(exchange.value - black(100, 95, np.linalg.norm(G0[0] - G0[1]))) < 3.5 * exchange.stderr
    run = {**run, "paths": 20_000, "steps": 20, "antithetic": True}
    call, put = (MODEL.basket_option([90, 100], 1, BASKET, kind, **run) for kind in ("call", "put"))
    assert_allclose(call.value - put.value, [8, -2], atol=1e-9)
    final = MODEL.monte_carlo(lambda prices: prices[:, -1], 1, workers=2, **run)
    assert np.all(np.abs(final.value - [100, 95]) < 3.5 * final.stderr)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MODEL.variance_swap(1), "basket"),
        (lambda: MODEL.variance_swap(1, [1, 2, 3]), "basket"),
        (lambda: MODEL.variance_swap(1, BASKET, accrued=-1), "accrued"),
        (lambda: MODEL.variance_option(0.1, 1, BASKET, "straddle"), "kind"),
        (lambda: vw.CovarianceModel(X, [0.9, 0.9]), "rho"),
        (lambda: vw.CovarianceModel(X, np.full((3, 3), 0.1)), "rho"),
        (lambda: MODEL.simulate(1, paths=1, steps=1, spot=[1, -1]), "spot"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
