"""`bias` where coarser grids cannot show it: on long steps, and for payoffs that read single steps."""

import numpy as np
import pytest

import vwishart as vw
from vwishart.models.volatility import asset_runs

RL = vw.RiemannLiouville
ROUGH = vw.SteinStein(RL(0.1), 0.15, 0.1, -0.5, 0.2, -0.7)
FAST = vw.SteinStein.heston(0.09, 20, 0.02, 2, -0.9)
SEASON = vw.DampedOscillation(0.1, 6.283)
RUN = {"paths": 2**13, "sampling": "sobol", "rng": 0}


def assert_bias_is_true(result, right, error=0.0):
    true = result.value - right
    assert abs(result.bias - true) < 0.3 * abs(true) + 4 * (result.stderr + result.bias_stderr) + error
    assert abs(true) > 2 * (result.stderr + result.bias_stderr)  # or else that shows nothing


@pytest.mark.parametrize(
    ("model", "strike", "T", "steps", "right"),
    [
        (FAST, 100, 5, 20, 12.265993),  # Heston's closed form, integrated independently
        (vw.SteinStein(SEASON, 0.2, 0, 0, 0.1, -0.7), 120, 10, 20, 21.862153),
        (vw.SteinStein(RL(0.1), 0.3, 1.8, -9.0, 0.2, -0.7), 100, 2, 16, None),
        (vw.SteinStein(vw.Exponential(1.0), 0.2, 0, 0, 0.3, -0.7), 130, 1, 2, None),
        (vw.MultiFactor(ROUGH.replace(x0=0.05, nu=0.02), FAST), 100, 5, 20, None),
    ],
)
def test_steps_that_are_long_for_the_model(model, strike, T, steps, right):
    run = RUN | {"paths": 2**15, "steps": steps, "forward": 100}
    result = model.european(lambda S: np.maximum(S - strike, 0), T, **run)
    assert_bias_is_true(result, right or model.price(strike, T, 100))


def test_several_assets_on_the_period_of_their_kernel():
    X = vw.VolterraWishart(np.array([[0.2, 0], [0.05, 0.1]]) @ SEASON, [[0.2, 0], [0.1, 0.2]])
    model = vw.CovarianceModel(X, leverage=[-0.7, -0.3])
    result = model.spread_option(0.0, 4, steps=4, **RUN | {"paths": 2**16})
    assert_bias_is_true(result, model.price(0.0, 4, [1, 1], weights=[1, -1], rtol=1e-4))


def cliquet(prices):
    return np.clip(prices[:, 1:] / prices[:, :-1] - 1, -0.02, 0.02).sum(axis=1).clip(0)


def test_a_cliquet_on_its_own_dates():
    assert_bias_is_true(ROUGH.monte_carlo(cliquet, 1, steps=12, **RUN), 0.0348, 4e-4)  # from 3,840 steps


def test_a_maximum_over_every_step():
    def highest(prices):
        return prices[:, :: (prices.shape[1] - 1) // 12].max(axis=1)

    finer = ROUGH.monte_carlo(highest, 1, steps=384, bias=False, **RUN)
    result = ROUGH.monte_carlo(highest, 1, steps=12, **RUN | {"paths": 2**14})
    assert_bias_is_true(result, finer.value, 3 * finer.stderr)


def test_the_finer_run_changes_neither_the_value_nor_the_times_that_a_payoff_sees():
    widths = set()

    def payoff(prices):
        widths.add(prices.shape[1])
        return cliquet(prices)

    run = {"paths": 2000, "steps": 12, "rng": 1}
    result = FAST.monte_carlo(payoff, 1, **run)
    assert widths == {13} and result == FAST.monte_carlo(payoff, 1, bias=False, **run)
    assert result.bias == FAST.monte_carlo(payoff, 1, workers=2, **run).bias


@pytest.mark.parametrize("model", [ROUGH, vw.SteinStein.heston(0.04, 1.5, 0.04, 0.5, -0.7)])
def test_an_ordinary_run_needs_no_finer_grid(model, monkeypatch):
    monkeypatch.setattr(asset_runs.AssetRun, "_finer", lambda self: pytest.fail("a finer grid was planned"))
    asian = model.monte_carlo(lambda prices: (prices.mean(axis=1) - 1).clip(0), 1, steps=50, **RUN)
    call = model.european(lambda S: (S - 1).clip(0), 1, steps=50, **RUN)
    assert 0 < asian.value < call.value and abs(call.bias) < 0.03 * call.value


def test_a_model_that_no_grid_resolves_is_told():
    model = vw.SteinStein.heston(0.09, 2000, 0.02, 2, -0.9)
    with pytest.warns(vw.AccuracyWarning, match="bias of steps = 4 cannot be trusted") as caught:
        result = model.european(np.log, 5, paths=256, steps=4, rng=0)
    assert caught[0].message.error == np.inf
    assert result == model.european(np.log, 5, paths=256, steps=4, rng=0, bias=False)


def test_a_transforms_bias_that_follows_no_order_is_told(monkeypatch):
    monkeypatch.setattr("vwishart.simulation.laplace_bias.MAX_UNKNOWNS", 64)
    X = vw.VolterraWishart(vw.Constant(0.01), lambda s: np.cos(32 * np.pi * s))
    result = vw.monte_carlo_laplace(X, 1, 1, paths=1000, steps=101, rng=0)
    assert result.value == pytest.approx(X.laplace(1, 1), abs=1e-4)
    with pytest.warns(vw.AccuracyWarning, match="bias of steps = 101 cannot be trusted") as caught:
        assert abs(result.bias) > 0.01
    assert caught[0].message.error == np.inf
