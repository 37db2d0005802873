"""The Stein–Stein model."""

import numpy as np
import pytest
from faults import assert_recovers
from numpy.testing import assert_allclose
from reference import VALUES, name_of
from scipy import integrate, stats

import vwishart as vw

ROUGH = vw.SteinStein(vw.RiemannLiouville(0.1), 0.15, 0.1, -0.5, 0.2, -0.7)
STRIKES = np.array([70.0, 90, 100, 110, 130])


def black(strike, deviation):
    d = np.log(100 / strike) / deviation + deviation / 2
    return 100 * stats.norm.cdf(d) - strike * stats.norm.cdf(d - deviation)


@pytest.mark.parametrize("case", VALUES["stein_stein"], ids=name_of)
@pytest.mark.parametrize("rtol", [None, 1e-9])
def test_reference_smiles(case, rtol):
    model = vw.SteinStein(
        vw.RiemannLiouville(case["hurst"]), *(case[k] for k in ("x0", "theta", "kappa", "nu", "rho"))
    )
    prices = model.price(case["strikes"], case["T"], case["forward"], rtol=rtol)
    assert_allclose(prices, case["calls"], atol=100 * (rtol or 1e-7), rtol=0)


def test_published_markov_values():
    T, model = np.array([1, 5, 10]), vw.SteinStein(vw.RiemannLiouville(0.5), 0.2, 0.8, -4, 0.1, -0.7)
    prices = model.price(100, T, 100 * np.exp(0.09531 * T), np.exp(-0.09531 * T))
    assert_allclose(prices, [13.2149200175, 40.7976893769, 62.7631200639], atol=1e-8, rtol=0)
    heston = vw.SteinStein(vw.Constant(), 0.2, 0, -1, 0.3, -0.7)
    assert heston.price(100, 1, 100) == pytest.approx(7.2608322311784, abs=1e-8)
    same = vw.SteinStein(vw.Exponential(1.0), lambda s: 0.2 * np.exp(-s), 0, 0, 0.3, -0.7)
    assert same.price(100, 1, 100) == pytest.approx(7.2608322311784, abs=1e-8)


@pytest.mark.parametrize(
    "kernel",
    [
        vw.RiemannLiouville(0.05),
        vw.RiemannLiouville(0.8),
        vw.TemperedFractional(0.2, 1.0),
        vw.MittagLeffler(0.3, 1.0),
        vw.ShiftedFractional(0.1, 0.1),
        vw.SumOfExponentials([1, -0.3, 2], [0, 1, 9]),
    ],
    ids=repr,
)
@pytest.mark.parametrize(("T", "rho"), [(0.5, -0.7), (12, -0.7), (2, 1)])
def test_the_two_representations_share_a_branch(kernel, T, rho):
    model = vw.SteinStein(kernel, vw.Curve([0, 0.3, 20], [0.1, 0.2, 0.2]), 0.05, -0.4, 0.15, rho)
    u, w = np.array([0.5 + 1j, 3j, 1 - 6j, 0]), np.array([0, -0.3 + 1j, 0, -1])
    first, second = (model.joint_transform(u, w, T, method=m(1e-6)) for m in (vw.Galerkin, vw.Riccati))
    assert_allclose(first, second, atol=2e-6)


@pytest.mark.parametrize("kernel", [vw.FractionalBrownian(0.2), vw.BrownianBridge(2), vw.Convolution(np.cos)])
def test_uncorrelated_transform_is_the_laplace_transform(kernel):
    model, X = vw.SteinStein(kernel, 0.2, 0, 0, 0.3, 0), vw.VolterraWishart(0.3 * kernel, 0.2)
    assert model.characteristic_function(2 - 0.5j, 1) == pytest.approx(X.laplace(2.125, 1), abs=2e-8)


@pytest.mark.parametrize("nu", [0, 1e-8])
@pytest.mark.parametrize("H", [0.1, 0.5])
def test_black_scholes_limit(nu, H):
    model = vw.SteinStein(vw.RiemannLiouville(H), 0.2, 0, 0, nu, -0.7)
    d = np.log(100 / STRIKES) / 0.2 + 0.1
    assert_allclose(model.price(STRIKES, 1, 100, 0.9), 0.9 * black(STRIKES, 0.2), atol=1e-5)
    assert_allclose(model.price(STRIKES, 1, 100, kind="put"), black(STRIKES, 0.2) - 100 + STRIKES, atol=1e-5)
    assert_allclose(model.price(STRIKES, 1, 100, kind="digital_put"), stats.norm.sf(d - 0.2), atol=1e-7)
    assert_allclose(model.implied_vol(STRIKES, 1, 100), 0.2, atol=1e-5)
    assert_allclose(model.delta(STRIKES, 1, 100), stats.norm.cdf(d), atol=3e-7)
    assert_allclose(model.gamma(STRIKES, 1, 100), stats.norm.pdf(d) / 20, atol=1e-8)
    assert_allclose(model.sensitivities(STRIKES, 1, 100)["x0"], 100 * stats.norm.pdf(d), atol=1e-3)


def random_model(seed):
    rng = np.random.default_rng(seed)
    H = rng.choice([0.5, rng.uniform(0.02, 0.95)], p=[0.2, 0.8])
    rho = rng.choice([-1, 1, rng.uniform(-1, 1)], p=[0.15, 0.05, 0.8])
    parameters = rng.uniform([0.05, -0.05, -2, 0.02], [0.5, 0.3, 0, 0.5])
    return vw.SteinStein(vw.RiemannLiouville(H), *parameters, rho), np.exp(
        rng.uniform(np.log(1 / 365), np.log(15))
    )


@pytest.mark.parametrize("seed", range(30))
def test_prices_are_free_of_arbitrage(seed):
    model, T = random_model(seed)
    strikes = 100 * np.exp(np.linspace(-6, 4, 41) * min(0.25 * T**0.5, 0.5))
    calls, slack = model.price(strikes, T, 100), 2e-5
    assert np.all(calls >= np.maximum(100 - strikes, 0)) and np.all(calls <= 100)
    assert np.all(np.diff(calls) <= slack) and np.all(np.diff(calls) >= -np.diff(strikes) - slack)
    share = (strikes[2:] - strikes[1:-1]) / (strikes[2:] - strikes[:-2])
    assert np.all(share * calls[:-2] + (1 - share) * calls[2:] >= calls[1:-1] - slack)
    assert_allclose(calls, model.price(strikes, T, 100, rtol=1e-9), atol=1e-5, rtol=0)


def test_prices_are_the_plain_fourier_integral():
    k = np.log(STRIKES / 100)

    def integrand(y):
        return (np.exp(-1j * y * k) * ROUGH.characteristic_function(y - 0.5j, 2)).real / (y * y + 0.25)

    expected = 100 - 100 * np.exp(k / 2) / np.pi * integrate.quad_vec(integrand, 0, 60, epsabs=1e-9)[0]
    assert_allclose(ROUGH.price(STRIKES, 2, 100), expected, atol=1e-5)


def test_unresolved_volatilities_are_named_and_never_nan():
    with pytest.warns(vw.AccuracyWarning, match=r"too small to resolve at the strikes 20 .*300 ") as caught:
        volatilities = ROUGH.replace(nu=0.001).implied_vol([20, 100, 300], 1 / 365, 100)
    assert caught[0].message.error == np.inf
    assert np.all((volatilities > 0.05) & (volatilities < 1))
    assert np.all(ROUGH.price([20, 300], 1 / 365, 100, kind="put") >= [0, 200])
    assert ROUGH.price(STRIKES, 0, 100).tolist() == [30, 10, 0, 0, 0]


def test_greeks_are_derivatives_of_the_price():
    def price(model=ROUGH, strike=STRIKES, forward=100.0, kind="call"):
        return model.price(strike, 1, forward, kind=kind, rtol=1e-10)

    up, down = price(forward=100.05), price(forward=99.95)
    assert_allclose(ROUGH.delta(STRIKES, 1, 100), (up - down) / 0.1, atol=2e-6)
    assert_allclose(ROUGH.gamma(STRIKES, 1, 100), (up - 2 * price() + down) / 0.0025, atol=1e-5)
    assert_allclose(
        price(kind="digital_call"),
        (price(strike=STRIKES - 0.05) - price(strike=STRIKES + 0.05)) / 0.1,
        atol=2e-6,
    )
    sensitivities = ROUGH.sensitivities(STRIKES, 1, 100)
    for name in ("hurst", "scale", "x0", "theta", "kappa", "nu", "rho"):
        base, value = ROUGH.parameters[name], sensitivities[name]
        difference = price(ROUGH.replace(**{name: base + 1e-4})) - price(ROUGH.replace(**{name: base - 1e-4}))
        assert_allclose(value, difference / 2e-4, atol=2e-4)


def test_swaps_are_those_of_the_mean_reverting_process():
    # With θ = −κ·x0 the mean stays at x0, and the noise has the Mittag-Leffler kernel.
    model = vw.SteinStein(vw.RiemannLiouville(0.1), 0.2, 0.3, -1.5, 0.2, -0.7)
    twin = vw.CovarianceModel(vw.VolterraWishart(vw.MittagLeffler(0.1, 1.5, 0.2), 0.2))
    q, T = np.array([[-1], [0.5], [1]]), [0.1, 2]
    assert_allclose(model.power_swap(q, T, annualised=True), twin.power_swap(q, T, annualised=True), rtol=1e-7)


@pytest.mark.parametrize("kernel", [vw.RiemannLiouville(0.2), vw.FractionalBrownian(0.3), vw.Exponential(1.0)])
def test_smile_and_swaps_against_simulation(kernel):
    model = ROUGH.replace(kernel=kernel)
    result = model.monte_carlo(
        lambda prices: np.maximum(prices[:, -1:] - STRIKES, 0), 1, forward=100, paths=40_000, steps=300, rng=1
    )
    assert np.all(np.abs(result.value - model.price(STRIKES, 1, 100)) < 3.5 * result.stderr)
    paths = model.simulate(1, paths=10_000, steps=200, rng=2)
    volatility = integrate.trapezoid(paths.volatility**2, paths.times) ** 0.5
    assert model.volatility_swap(1) == pytest.approx(volatility.mean(), abs=3.5 * volatility.std() / 100)


def quotes_of(model):
    T = np.array([[0.05], [0.3], [1.5]])
    strike = 100 * np.exp(np.linspace(-0.4, 0.2, 9) * T**0.5)
    return strike, T, 100.0, model.implied_vol(strike, T, 100)


def test_calibration_recovers_the_model_and_reports_missing_quotes():
    strike, T, forward, volatility = quotes_of(ROUGH)
    volatility[1, 4] = np.nan
    start, seen = vw.SteinStein(vw.RiemannLiouville(0.3), 0.2, 0, -0.3, 0.15, -0.4), []
    fit = start.calibrate(strike, T, forward, volatility, progress=lambda done, total: seen.append(done))
    assert fit.converged and fit.rmse < 1e-5 and seen
    assert (fit.model.kernel.hurst, fit.model.rho) == pytest.approx((0.1, -0.7), abs=5e-3)
    assert np.argwhere(fit.skipped).tolist() == np.argwhere(np.isnan(fit.residuals)).tolist() == [[1, 4]]
    assert not start.calibrate(strike, T, forward, volatility, max_iterations=2).converged


def test_calibration_with_weights_bounds_and_a_term_structure():
    truth = ROUGH.replace(x0=vw.Curve([0, 0.3, 1.5], [0.1, 0.2, 0.15]))
    strike, T, forward, volatility = quotes_of(truth)
    weights = np.ones(strike.shape)
    volatility[0, 0], weights[0, 0] = 0.9, 0
    options = {"weights": weights, "fixed": ["hurst", "theta", "kappa"], "x0_times": [0, 0.3, 1.5]}
    fit = ROUGH.calibrate(strike, T, forward, volatility, **options)
    assert_allclose(fit.model.x0.values, truth.x0.values, atol=1e-4)
    assert fit.model.kappa == -0.5
    bounded = ROUGH.calibrate(strike, T, forward, volatility, bounds={"rho": (-0.5, 0)}, **options)
    assert bounded.model.rho == pytest.approx(-0.5, abs=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ROUGH.replace(rho=1.1), "rho"),
        (lambda: ROUGH.replace(nu=-1), "nu"),
        (lambda: ROUGH.replace(kernel=vw.Constant(np.eye(2))), "scalar"),
        (lambda: ROUGH.price(-1, 1, 100), "strike"),
        (lambda: ROUGH.price(1, np.nan, 100), "T must"),
        (lambda: ROUGH.price(1, 1, 100, 0), "discount"),
        (lambda: ROUGH.price(1, 1, 100, kind="forward"), "kind"),
        (lambda: ROUGH.implied_vol(100, 0, 100), "T must"),
        (lambda: ROUGH.characteristic_function(100j, 1), "infinite at -Im u"),
        (lambda: ROUGH.calibrate(100, 1, 100, np.nan), "missing"),
        (lambda: ROUGH.calibrate(100, 1, 100, 0.2, fixed=["sigma"]), "fixed"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_weights_that_cancel():
    kernel = vw.SumOfExponentials([1e6, -1e6], [1, 1 + 1e-6])
    assert vw.SteinStein(kernel, 0.2, 0.1, -0.5, 0.5, -0.7).price(100, 1, 100) == pytest.approx(
        8.1205776, rel=2e-6
    )


def test_a_characteristic_function_far_out_is_bounded_and_no_placeholder():
    model = vw.SteinStein(vw.FractionalBrownian(0.1), 0.2, 0, 0, 0.3, -0.7)
    assert np.abs(model.characteristic_function([300.0, 1e6], 1.0)).max() < 1e-8


def test_a_price_at_its_upper_bound_is_not_called_small():
    assert vw.SteinStein(vw.Constant(), 20, 0, 0, 0, 0).implied_vol(100, 1, 100) == pytest.approx(20, abs=1e-5)
    with pytest.warns(vw.AccuracyWarning, match="upper bound") as caught:
        assert 50 < vw.SteinStein(vw.Constant(), 100, 0, 0, 0, 0).implied_vol(100, 1, 100) <= 100
    assert caught[0].message.error == np.inf


def test_series_in_different_orders_are_named():
    pd = pytest.importorskip("pandas")
    with pytest.warns(UserWarning, match="index of T"):
        ROUGH.price(pd.Series({"a": 90.0, "b": 110.0}), pd.Series({"b": 2.0, "a": 0.25}), 100)


def test_calibration_leaves_a_start_on_a_bound():
    others = ["hurst", "x0", "theta", "kappa", "nu"]
    fit = ROUGH.replace(rho=0).calibrate(*quotes_of(ROUGH), bounds={"rho": (-1, 0)}, fixed=others)
    assert fit.model.rho == pytest.approx(-0.7, abs=1e-4)


def test_calibration_to_far_strikes_does_not_depend_on_their_rounding():
    ends = np.array([7, 30, 91, 182, 365, 730])[:, None] / 365
    strikes, level = np.array([60, 70, 80, 90, 95, 97.5, 100, 102.5, 105, 110, 120, 130]), 0.16**2 * ends
    z = 1.1 / np.sqrt(level * (1 + level)) * np.log(strikes / 100)
    quotes = np.sqrt(level / 2 * (1 - 0.75 * z + np.sqrt((z - 0.75) ** 2 + 1 - 0.75**2)) / ends)
    start = ROUGH.replace(hurst=0.3, nu=0.1)
    first, second = (start.calibrate(moved, ends, 100, quotes).rmse for moved in (strikes, strikes * (1 + 1e-13)))
    assert first == pytest.approx(second, rel=1e-3)


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: model.implied_vol([40, 100], 0.5, 100),
        lambda model: model.sensitivities(100, 0.5, 100)["hurst"],
        lambda model: model.volatility_swap(0.5),
    ],
)
def test_every_failure_is_reported_and_harmless(ask):
    assert_recovers(lambda: ROUGH.replace(x0=vw.Curve([0, 0.2], [0.15, 0.2], kind="step")), ask, most=12)
