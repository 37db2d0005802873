"""Swaps and options on realised variance and volatility."""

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


def test_variance_and_covariance_swaps_count_every_column():
    expected = G0 @ G0.T * 2 + 2 * integrate.quad_vec(lambda s: X.kernel.covariance(s, s), 0, 2, epsrel=1e-11)[0]
    assert MODEL.variance_swap(2, BASKET) == pytest.approx(BASKET @ expected @ BASKET, rel=1e-9)
    assert MODEL.covariance_swap(2, [1, 0], [0, 5], annualised=True) == pytest.approx(
        2.5 * expected[0, 1], rel=1e-9
    )


@pytest.mark.parametrize("state", [{}, {"t": 0.4, "forward": 1.2 * G0, "accrued": 0.03}])
def test_swaps_and_options_against_simulation(state):
    times = np.linspace(state.get("t", 0), 1.5, 250)
    paths = X.simulate(times, 10_000, t=times[0], forward=state.get("forward"), rng=1)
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


def test_volatility_options_on_two_squared_bridges():
    # Their variance has Kolmogorov's law, whose tail is a sum of exponentials.
    model = vw.CovarianceModel(vw.VolterraWishart(vw.BrownianBridge(1.0), m=2))
    strikes, k = np.array([0.3, 0.55, 0.6, 1.0, 4.0]), np.arange(1, 60)[:, None]
    terms = (-1.0) ** (k + 1) * stats.norm.sf(k * np.pi * strikes) / k
    assert_allclose(model.volatility_option(strikes, 1), (8 / np.pi) ** 0.5 * terms.sum(axis=0), rtol=1e-8)


def test_options_with_no_noise():
    model = vw.CovarianceModel(vw.VolterraWishart(vw.Constant(0.0), 0.2))
    assert model.volatility_option([0.1, 0.4], 1, accrued=0.05) == pytest.approx([0.2, 0])
    assert model.variance_option([0.01, 0.05], 1, kind="put") == pytest.approx([0, 0.01])


def test_volatility_options_keep_parity_with_the_swap():
    strikes = np.array([-0.1, 0, 0.1, 0.2, 0.25, 0.3, 0.6, 5])
    calls, puts = (MODEL.volatility_option(strikes, 1, BASKET, kind, accrued=0.01) for kind in ("call", "put"))
    assert_allclose(calls - puts, MODEL.volatility_swap(1, BASKET, accrued=0.01) - strikes, rtol=0, atol=3e-9)
    assert puts[:3].tolist() == [0, 0, 0] and calls[-1] == 0 and np.all(np.diff(calls) < 0)


def test_contracts_in_any_order_match_single_calls():
    strikes, ends, accrued = np.array([[0.05], [0.08]]), np.array([2, 0.5, 2, 1]), np.array([0, 0, 0.01, 0])
    expected = np.vectorize(lambda K, T, a: MODEL.variance_option(K, T, BASKET, annualised=True, accrued=a))
    actual = MODEL.variance_option(strikes, ends, BASKET, annualised=True, accrued=accrued)
    assert_allclose(actual, expected(strikes, ends, accrued), rtol=1e-10)


def test_a_covariance_of_baskets_of_far_different_sizes():
    expected = 1e-300 * MODEL.covariance_swap(1, [1, 0], [0, 1])
    assert MODEL.covariance_swap(1, [1e-300, 0], [0, 1]) == pytest.approx(expected, rel=1e-8, abs=0)
