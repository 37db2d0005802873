"""Simulated prices of the covariance model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from zoo import MIX

import vwishart as vw

G0, BASKET = np.array([[0.2, 0.05], [0.1, 0.25]]), np.array([0.6, 0.4])
X = vw.VolterraWishart(0.15 * MIX @ vw.RiemannLiouville(0.2), G0)
MODEL = vw.CovarianceModel(X, leverage=[-0.6, 0.3])


@pytest.mark.parametrize(
    "correlation",
    [
        {"rho": [-0.6, 0.3]},
        {"rho": np.full((2, 2, 2), 0.3)},
        {"rho": -1.0},
        {"leverage": [-0.6, 0.3]},
        {"leverage": [0, 1]},
    ],
)
def test_assets_have_the_stated_covariation(correlation):
    model = vw.CovarianceModel(vw.VolterraWishart(vw.Constant(1e-3 * np.eye(2)), G0), **correlation)
    paths = model.simulate(1, paths=2000, steps=100, spot=[100, 50], rng=2)
    returns, moves = np.diff(np.log(paths.prices), axis=1).reshape(-1, 2), np.diff(paths.volatility, axis=1) / 1e-3
    assert_allclose(100 * np.cov(returns.T), G0 @ G0.T, atol=8e-4)
    rho = model.rho if model.leverage is None else np.einsum("a,jb->jab", model.leverage, np.eye(2))
    measured = 100 * np.einsum("pi,pab->iab", returns, moves.reshape(-1, 2, 2)) / len(returns)
    assert_allclose(measured, np.einsum("ij,jab->iab", G0, rho), atol=3e-3)


def test_leverage_takes_many_columns():
    m = 3000  # whose matrices ρⱼ would hold 18 million numbers
    model = vw.CovarianceModel(
        vw.VolterraWishart(vw.Constant(np.zeros((2, 2))), 0.2 / m**0.5, m), leverage=[0.6, 0]
    )
    returns = np.log(model.simulate(1, paths=400, steps=1, rng=0).prices[:, -1])
    assert returns[:, 0].std() == pytest.approx(0.2, rel=0.12) and np.allclose(returns[:, 0], returns[:, 1])


@pytest.mark.parametrize("sampling", ["random", "sobol"])
def test_margrabe_and_parity(sampling):
    frozen = vw.CovarianceModel(vw.VolterraWishart(vw.Constant(np.zeros((2, 2))), G0), [0.3, -0.5])
    run = {"spot": [100, 95], "paths": 4096, "steps": 2, "sampling": sampling, "rng": 3}
    deviation = np.linalg.norm(G0[0] - G0[1])
    first = np.log(100 / 95) / deviation + deviation / 2
    exact = 100 * stats.norm.cdf(first) - 95 * stats.norm.cdf(first - deviation)
    for result in (
        frozen.spread_option(0, 1, **run),
        frozen.spread_option(0, 1, control=None, **run),
        frozen.spread_option(0, 1, control=(lambda prices: prices[:, -1, 0], 100), **run),
        frozen.european(lambda S: np.maximum(S[:, 0] - S[:, 1], 0), 1, **run),
    ):
        assert abs(result.value - exact) < 4 * result.stderr
    call, put = (
        MODEL.basket_option([90, 100], 1, BASKET, kind, antithetic=True, **run) for kind in ("call", "put")
    )
    assert_allclose(call.value - put.value, [8, -2], atol=1e-8)


def test_sobol_points_keep_the_law_of_whole_paths():
    def moments(prices):
        logs = np.log(prices[:, [3, -1]]).reshape(len(prices), -1)
        return np.hstack([prices[:, -1], logs**2, logs * logs[:, ::-1]])

    run = {"steps": 10, "t": 0.5, "forward": 1.2 * G0, "bias": False, "rng": 0}
    led = MODEL.monte_carlo(moments, 1.5, paths=2**14, sampling="sobol", **run)
    plain = MODEL.monte_carlo(moments, 1.5, paths=2**17, workers=2, **run)
    assert np.all(np.abs(led.value - plain.value) < 4 * np.hypot(led.stderr, plain.stderr))
    assert np.all(np.abs(led.value[:2] - 1) < 4 * led.stderr[:2])


def test_spreads_match_the_transform():
    strikes, spot = np.array([-5.0, 0.0, 10.0]), [100, 95]
    result = MODEL.spread_option(strikes, 1, spot=spot, paths=2**14, steps=32, sampling="sobol", rng=0)
    gap = result.value - result.bias - MODEL.price(strikes, 1, spot, weights=[1, -1])
    assert np.all(np.abs(gap) < 4 * np.hypot(result.stderr, result.bias_stderr) + np.abs(result.bias))


@pytest.mark.parametrize(("weights", "strikes"), [([0.3, 0.3, 0.4], [90, 100, 110]), ([1, -0.5, -0.4], [0, 10])])
def test_the_transform_controls_a_basket_of_three(weights, strikes):
    mean = 0.2 * np.linalg.cholesky(0.5 + 0.5 * np.eye(3))
    model = vw.CovarianceModel(
        vw.VolterraWishart(0.03 * np.eye(3) @ vw.RiemannLiouville(0.2), mean), leverage=[-0.4] * 3
    )
    run = {"spot": 100, "paths": 4096, "steps": 16, "rng": 0}
    sharp, plain = (model.basket_option(strikes, 1, weights, control=kind, **run) for kind in ("auto", "sum"))
    assert np.all(np.abs(sharp.value - plain.value + plain.bias) < 4 * plain.stderr + np.abs(plain.bias))
    assert np.all(sharp.stderr < 0.4 * plain.stderr)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MODEL.simulate(1, paths=2, steps=2, spot=[1, 2, 3]), "spot"),
        (lambda: MODEL.basket_option(1, 1, [1, 2, 3], paths=2, steps=2), "weights"),
        (lambda: MODEL.spread_option(1, 1, paths=2, steps=2, control="best"), "control"),
        (lambda: MODEL.monte_carlo(np.asarray, 1, paths=9, steps=2, control=(np.asarray, [1, 1, 1])), "control"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "state",
    [
        {"forward": [1, 0.95]},
        {"forward": 100},
        {"forward": [100, 95], "spot": [100, 95]},
        {"forward": [100, 95], "t": 0.5},
    ],
)
def test_prices_passed_as_forward_are_told(state):
    with pytest.warns(UserWarning, match="prices as spot"):
        drawn = MODEL.simulate(1, paths=1, steps=1, **state)
    assert np.all(state["forward"] == drawn.volatility[0, 0].T)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "state",
    [{"forward": 5 * G0}, {"forward": [0.2, 0.25]}, {"forward": 0.9, "t": 0.5}, {"forward": 0.9, "spot": 50}],
)
def test_a_state_of_x_passed_as_forward_is_not(state):
    drawn = MODEL.simulate(1, paths=1, steps=1, **state)
    assert np.all(np.transpose(state["forward"]) == drawn.volatility[0, 0].T)
