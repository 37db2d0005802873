"""Simulated Stein–Stein prices, against the transform and against plain NumPy."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import vwishart as vw
from vwishart.models.volatility import simulation
from vwishart.models.volatility.assets import planning

RL = vw.RiemannLiouville
ROUGH = vw.SteinStein(RL(0.1), 0.2, 0.1, -0.5, 0.2, -0.7)
STRIKES = np.array([80.0, 100.0, 125.0])


def calls(prices):
    return np.maximum(prices[:, None] - STRIKES, 0)


def agrees(result, exact):
    """Within the noise, once the bias is taken away with an allowance of its own size."""
    allowed = 4 * np.hypot(result.stderr, result.bias_stderr) + np.abs(result.bias)
    return np.all(np.abs(result.value - result.bias - exact) < allowed)


MODELS = {
    "rough": lambda: ROUGH,
    "fBm": lambda: ROUGH.replace(kernel=vw.FractionalBrownian(0.3)),
    "no feedback": lambda: ROUGH.replace(theta=0, kappa=0, rho=1),
    "a curve in x0": lambda: ROUGH.replace(x0=vw.Curve([0, 0.4, 1], [0.1, 0.3, 0.2]), kappa=0),
    "shifted, H < 0": lambda: ROUGH.replace(kernel=vw.ShiftedFractional(-0.2, 1 / 52), nu=0.1),
    "three squares": lambda: ROUGH.replace(degrees=3, nu=0.1),
    "a fraction beside X": lambda: ROUGH.replace(kernel=vw.Exponential(1.0, -1.5), kappa=0.3, degrees=2.5),
    "many squares": lambda: ROUGH.replace(kernel=vw.Exponential(1.0), nu=0.05, degrees=40),
    "Heston": lambda: vw.SteinStein.heston(0.04, 1.5, 0.06, 0.3, -0.7),
    "Heston past Feller": lambda: vw.SteinStein.heston(0.04, 0.5, 0.04, 1.0, -0.9),
    "Heston, absorbed": lambda: vw.SteinStein(vw.Constant(), 0.3, 0, -0.5, 0.3, 0.5, degrees=0),
    "two factors": lambda: vw.MultiFactor(ROUGH.replace(x0=0.1), vw.SteinStein.heston(0.02, 3.0, 0.03, 0.8, -0.5)),
}


@pytest.mark.parametrize("name", MODELS)
def test_calls_match_the_transform(name):
    model = MODELS[name]()
    run, exact = {"paths": 8192, "steps": 64, "forward": 100, "rng": 1}, model.price(STRIKES, 1, 100)
    plain = model.monte_carlo(lambda prices: calls(prices[:, -1]), 1, antithetic=True, **run)
    sharp = model.european(calls, 1, sampling="sobol", **run)
    assert agrees(plain, exact) and agrees(sharp, exact) and sharp.stderr[1] < 0.5 * plain.stderr[1]
    drawn = model.simulate(1, **run)
    realised = np.mean(0.5 * (drawn.volatility[:, 1:] ** 2 + drawn.volatility[:, :-1] ** 2), axis=1)
    assert realised.mean() == pytest.approx(
        model.variance_swap(1), rel=0.01 + 4 * stats.sem(realised) / realised.mean()
    )
    assert drawn.prices[:, -1].mean() == pytest.approx(100, abs=4 * stats.sem(drawn.prices[:, -1]))


@pytest.mark.parametrize(
    ("kernel", "steps"), [(vw.Constant(), 70), (vw.Constant(), 700), (vw.Volterra(lambda t, s: 1 + 0 * t), 70)]
)
def test_feedback_on_a_constant_kernel_is_the_trapezoidal_rule(kernel, steps):
    model, run = vw.SteinStein(kernel, 0.2, 0.3, -2.0, 0.4, 0.0), {"paths": 9, "steps": steps, "rng": 2}
    noise = model.replace(theta=0, kappa=0).simulate(1, **run).volatility
    X, h = noise.copy(), 1 / steps
    for i in range(steps):
        X[:, i + 1] = (X[:, i] * (1 - h) + 0.3 * h + noise[:, i + 1] - noise[:, i]) / (1 + h)
    assert_allclose(model.simulate(1, **run).volatility, X, atol=1e-9)


def test_feedback_on_a_long_grid_and_through_a_season():
    # Without noise X is x0 + θ times the integral of the resolvent, here Mittag-Leffler's.
    quiet = ROUGH.replace(x0=0, nu=0, kappa=-2.0)
    X = quiet.simulate(1, paths=1, steps=20_000, scheme="hybrid").volatility[0, -1]
    assert pytest.approx(0.1 * vw.MittagLeffler(0.1, 2.0).star(vw.Constant())(1.0, 0.0), rel=1e-6) == X
    season = vw.SteinStein(vw.DampedOscillation(0, 2 * np.pi), 0.2, 0.1, 0, 0, 0).simulate(50.5, paths=1, steps=5)
    assert_allclose(season.volatility[0], 0.2 + 0.1 * np.sin(2 * np.pi * season.times) / (2 * np.pi), atol=1e-10)


@pytest.mark.parametrize(("name", "steps"), [("rough", 8), ("rough", 33), ("fBm", 10), ("Heston", 4)])
def test_the_bias_is_within_a_factor_of_two(name, steps):
    model = MODELS[name]()
    result = model.european(calls, 1, paths=2**15, steps=steps, forward=100, sampling="sobol", rng=3)
    true = result.value - model.price(STRIKES, 1, 100)
    seen = np.abs(true) > 5 * np.hypot(result.stderr, result.bias_stderr)
    assert seen.any() and np.all(np.abs(np.log2(result.bias[seen] / true[seen])) < 1)


def test_the_bias_is_optional_and_changes_no_value():
    run = {"paths": 100, "steps": 10, "rng": 0}
    with_bias, without = (ROUGH.monte_carlo(np.asarray, 1, bias=flag, **run) for flag in (True, False))
    assert_array_equal(with_bias.value, without.value)
    assert_allclose(without.value, ROUGH.simulate(1, **run).prices.mean(axis=0))
    assert with_bias.bias.shape == (11,) and without.bias is None
    assert ROUGH.monte_carlo(np.asarray, 1, paths=9, steps=1).bias is None
    assert ROUGH.european(np.asarray, 0, paths=9, steps=5, forward=3, sampling="sobol").value == pytest.approx(3)


def test_intervals_cover_where_there_is_no_bias():
    # Every price is a martingale on any grid, and with θ = κ = 0 the mean of log S is known on it too.
    model, runs, steps = ROUGH.replace(theta=0, kappa=0), 50, 3
    times = np.arange(steps) / steps
    exact = -0.5 * np.mean(0.2**2 + 0.2**2 * model.kernel.covariance(times, times))
    for estimator, payoff in ((model.european, np.log), (model.monte_carlo, lambda prices: np.log(prices[:, -1]))):
        results = [
            estimator(payoff, 1, paths=2048, steps=steps, bias=False, sampling="sobol", rng=i) for i in range(runs)
        ]
        assert np.mean([low < exact < high for low, high in (one.interval(0.9) for one in results)]) > 0.76


def test_a_digital_without_volatility_of_volatility_is_all_but_exact():
    result = ROUGH.replace(theta=0, kappa=0, nu=0, rho=0).european(
        lambda S: S > 1.1, 1, paths=4096, steps=2, rng=0
    )
    assert abs(result.value - stats.norm.cdf(-np.log(1.1) / 0.2 - 0.1)) < 4 * result.stderr
    assert result.stderr**2 * result.paths < 0.01 * result.value * (1 - result.value)


def test_prices_from_the_transform_take_away_noise_and_bias():
    def payoff(prices):
        return np.maximum(prices - 102, 0)

    run, exact = {"paths": 4096, "steps": 8, "forward": 100, "rng": 0}, ROUGH.price(102, 1, 100)
    plain, controlled = (ROUGH.european(payoff, 1, control_strikes=k, **run) for k in ((), [95, 100, 110]))
    assert controlled.stderr < 0.02 * plain.stderr and abs(controlled.value - exact) < 0.02 * abs(
        plain.value - exact
    )


def test_paths_depend_on_their_number_alone_and_survive_pickling():
    model, run = MODELS["two factors"](), {"steps": 300, "rng": 4}
    many = model.simulate(1, paths=2000, workers=2, **run)
    assert_array_equal(many.prices[:11], model.simulate(1, paths=11, **run).prices)
    copy = pickle.loads(pickle.dumps(simulation._assets(model, 1, 300, 1.0, planning("exact"))))
    assert_array_equal(copy.simulate(2000, 4, 1, as_matrices=False).prices, many.prices)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ROUGH.replace(kappa=5).simulate(1, paths=1, steps=2), "steps must be enough"),
        (
            lambda: vw.SteinStein.heston(0.04, 1.0, 0.04, 2.0, 0.9).simulate(10, paths=1, steps=2),
            "steps must be enough",
        ),
        (lambda: ROUGH.simulate(1, paths=1, steps=10**5), "steps is limited"),
        (lambda: ROUGH.simulate(1, paths=1, steps=2, forward=0), "forward"),
        (lambda: ROUGH.european(np.sqrt, 1, paths=9, steps=2, control_strikes=[-1]), "control_strikes"),
        (lambda: ROUGH.european(np.sum, 1, paths=9, steps=2), "one value for each"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("jump", [0.26, 0.29, 0.32, 0.35, 0.6])
@pytest.mark.parametrize("after", [0.12, 0.3])
def test_the_bias_of_a_jump_between_two_steps(jump, after):
    model = vw.SteinStein(RL(0.5), vw.Curve([0, jump], [0.2, after], kind="step"), 0.02, -0.2, 0.04, -0.3)
    result = model.european(calls, 1, paths=2**13, steps=32, forward=100, sampling="sobol", rng=3)
    true = result.value - model.price(STRIKES, 1, 100)
    assert 0.5 < result.bias[1] / true[1] < 2


@pytest.mark.parametrize("steps", [12, 13, 20])
@pytest.mark.parametrize(("theta", "nu"), [(0.0, 1e-7), (0.012, 0.01)])
def test_the_bias_where_the_drift_feeds_back_a_jump(steps, theta, nu):
    x0 = vw.Curve([0, 0.0452, 0.064, 0.0878], [0.016, 0.042, 0.03, 0.024], kind="step")
    model = vw.SteinStein(vw.RiemannLiouville(0.5, 2.25), x0, theta, 1.56, nu, 0.51)
    run = {"paths": 2**14, "steps": steps, "sampling": "sobol", "rng": 1}
    result = model.european(lambda S: np.maximum(1.026 - S, 0), 0.2, **run)
    true = result.value - model.price(1.026, 0.2, 1.0, kind="put")
    assert abs(result.bias - true) <= 0.2 * abs(true) + 4 * (result.stderr + result.bias_stderr)
