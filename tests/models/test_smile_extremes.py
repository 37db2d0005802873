"""One asset at the ends of its arguments' ranges, and the errors that its warnings state."""

import numpy as np
import pytest
from faults import count
from numpy.testing import assert_allclose
from scipy import special, stats

import vwishart as vw

heston = vw.SteinStein.heston
USUAL = heston(0.04, 1.5, 0.04, 0.5, -0.7)
ROUGH = vw.SteinStein(vw.RiemannLiouville(0.1), 0.15, 0.1, -0.5, 0.2, -0.7)
MODELS = pytest.mark.parametrize(
    "model", [USUAL, ROUGH, vw.MultiFactor(ROUGH, USUAL)], ids=["Heston", "rough", "two"]
)


def with_stated_error(call):
    with pytest.warns(vw.AccuracyWarning) as caught:
        value = call()
    return value, max(warning.message.error for warning in caught)


def black_at_the_money(variance):
    return 100 * special.erf(np.sqrt(variance / 8))


@pytest.mark.parametrize("sigma", [1e-6, 1e-12, 1e-100])
@pytest.mark.parametrize("T", [1.0, 10.0])
def test_derivatives_at_a_tiny_vol_of_vol_are_blacks_on_the_mean_variance(sigma, T):
    model, share = heston(0.04, 1, 0.09, sigma, 0.0), -np.expm1(-T)
    variance = 0.09 * T - 0.05 * share
    by_variance = 100 * stats.norm.pdf(variance**0.5 / 2) / (2 * variance**0.5)
    found = model.sensitivities(100, T, 100)
    assert found["x0"] == pytest.approx(by_variance * 0.4 * share, rel=1e-7)
    assert found["degrees"] * model.degrees == pytest.approx(by_variance * 0.09 * (T - share), rel=1e-7)
    # The product of Heston's kappa and theta stays fixed.
    by_rate = -0.09 * (T - share) - 0.05 * (T * np.exp(-T) - share)
    assert found["kappa"] == pytest.approx(-2 * by_variance * by_rate, rel=1e-7)


@pytest.mark.parametrize("sigma", [1e-300, 1e300])
def test_a_vol_of_vol_whose_square_is_out_of_range_is_named(sigma):
    with pytest.raises(ValueError, match="sigma"):
        heston(0.04, 1.5, 0.04, sigma, -0.7)


def test_volatility_swaps_far_from_fellers_condition():
    # From the integrated square-root process's Laplace transform, in mpmath.
    assert heston(0.0225, 0.1, 0.01, 2, 0.5).volatility_swap(10) == pytest.approx(0.0876665152238, rel=1e-7)
    assert heston(0.01, 0.5, 0.02, 1.5, -0.7).volatility_swap(2) == pytest.approx(0.0712699169408, rel=1e-7)


@pytest.mark.parametrize("q", [-1.0, 0.1, 0.5, 0.9, 1.0])
@pytest.mark.parametrize("v0", [1e-8, 1e-4, 0.02])
def test_power_swaps_with_a_heavy_tail_in_one_factor(q, v0):
    """With no drift, log E exp(−zV) = −v0·√(2z)/σ·tanh(σT·√(z/2)). The other factor adds a constant."""
    sigma, T, steady = 3.0, 10.0, 0.01
    model = vw.MultiFactor(
        vw.SteinStein(vw.Constant(), (steady / T) ** 0.5, 0, 0, 0, 0), heston(v0, 0, 0, sigma, 0)
    )
    z = np.exp(np.arange(-300, 300, 0.125))
    logarithm = -steady * z - v0 * np.sqrt(2 * z) / sigma * np.tanh(sigma * T * np.sqrt(z / 2))
    integrand = np.exp(logarithm) if q < 0 else np.expm1(logarithm)
    expected = steady + v0 * T if q == 1 else 0.125 * np.sum(integrand * z**-q) / special.gamma(-q)
    assert model.power_swap(q, T) == pytest.approx(expected, rel=1e-7)


def test_a_curve_of_swaps_on_heston_needs_one_degree():
    with pytest.raises(ValueError, match=r"curve of swaps.*got 0\.96.*sigma"):
        USUAL.fit_variance_swaps([0.25, 1], [0.04, 0.045], annualised=True)
    assert USUAL.fit_variance_swaps(1, 0.045).variance_swap(1) == pytest.approx(0.045, rel=1e-7)
    fitted = heston(0.04, 1.5, 0.04, 0.3, -0.7).fit_variance_swaps([0.25, 1], [0.04, 0.045], annualised=True)
    assert fitted.variance_swap(1) == pytest.approx(0.045, rel=1e-7)


@MODELS
@pytest.mark.parametrize("far", [1e20, 1e100, 1e290])
def test_strikes_at_the_ends_of_the_range(model, far):
    K = 100 * np.array([1 / far, far])
    assert_allclose(model.gamma(K, 1, 100), 0, atol=1e-9)
    assert_allclose(model.price(K, 1, 100), [100, 0], atol=1e-5)
    assert_allclose(model.price(K, 1, 100, kind="put"), [0, K[1]], atol=1e-6 * K[0], rtol=1e-13)
    assert all(abs(found) < 1e-6 * K[0] for found in model.sensitivities(K[0], 1, 100).values())
    assert_allclose(model.price(K, 1, 100, kind="digital_call"), [1, 0], atol=1e-7)
    assert_allclose(model.price(K, 1, 100, kind="digital_put"), [0, 1], atol=1e-7)
    assert_allclose([model.delta(K, 1, 100), model.delta(K, 1, 100, kind="put")], [[1, 0], [0, -1]], atol=1e-7)
    assert_allclose(model.delta(K, 1, 100, kind="digital_call"), 0, atol=1e-9)


@MODELS
@pytest.mark.parametrize(
    ("kind", "price", "delta"), [("call", 90, 0.9), ("put", 0, 0), ("digital_call", 0.9, 0), ("digital_put", 0, 0)]
)
def test_a_strike_of_zero(model, kind, price, delta):
    assert model.price(0, [0, 1], 100, 0.9, kind).tolist() == [price, price]
    assert model.price([0, 90], 1, 100, 0.9, kind).tolist() == [price, model.price(90, 1, 100, 0.9, kind)]
    assert model.delta([0, 90], 1, 100, 0.9, kind)[0] == delta
    assert model.gamma([0, 90], 1, 100)[0] == 0
    assert all(both[0] == 0 for both in model.sensitivities([0, 90], 1, 100, 0.9, kind).values())
    with pytest.raises(ValueError, match="strike must be positive for an implied volatility"):
        model.implied_vol([0, 90], 1, 100)


@MODELS
def test_an_expiry_that_rounding_puts_under_zero(model):
    T = 0.3 - 3 * 0.1
    assert T < 0
    assert [model.price(90, T, 100), model.delta(90, T, 100), model.gamma(90, T, 100)] == [10, 1, 0]
    assert [model.characteristic_function(2, T), model.variance_swap(T), model.volatility_swap(T)] == [1, 0, 0]


def test_an_expiry_too_short_to_resolve_warns():
    volatility, error = with_stated_error(lambda: USUAL.implied_vol(100, 1e-30, 100))
    assert (volatility, error) == (pytest.approx(0.2), np.inf)
    gamma, error = with_stated_error(lambda: USUAL.gamma(1, 1e-30, 1))
    assert (gamma, error) == (pytest.approx(stats.norm.pdf(0) / 0.2e-15), np.inf)


def test_a_kind_from_an_array():
    kinds = np.array(["put", "call", "digital"])
    # From QuantLib, and mpmath.
    assert USUAL.price(90, 1, 100, kind=kinds[0]) == pytest.approx(3.7131965195, abs=1e-8)
    assert USUAL.delta(90, 1, 100, kind=kinds[2]) == USUAL.delta(90, 1, 100, kind="digital_call")
    for method in (USUAL.price, USUAL.delta, USUAL.sensitivities):
        with pytest.raises(ValueError, match="kind must be one of"):
            method([90, 100, 110], 1, 100, kind=kinds)


def price_when_stationary(kappa, alpha=0.6):
    """Under a huge reversion the variance is that of a stationary process: ν²/π·∫ dω/|(iω)^α − κ|²."""
    x = np.exp(np.arange(-60, 500, 0.125))
    integral = 0.125 * np.sum(x / np.abs((1j * x) ** alpha + 1) ** 2)
    return black_at_the_money(ROUGH.nu**2 / np.pi * abs(kappa) ** (1 / alpha - 2) * integral)


def test_a_strong_reversion_is_priced_in_closed_form():
    model = ROUGH.replace(kappa=-1e5, rho=0.0)
    assert model.price(100, 1, 100) == pytest.approx(price_when_stationary(-1e5), abs=1e-5)
    # A doubling looks for an interrupt at each of its steps.
    assert count("interrupt", lambda: model.price(100, 1, 100)) < 100


@pytest.mark.parametrize("kappa", [-1e7, -1e9, -1e12, -1e15, -1e25, -1e40])
def test_a_huge_reversion_states_its_error(kappa):
    model = ROUGH.replace(kappa=kappa, rho=0.0)
    price, error = with_stated_error(lambda: model.price(100, 1, 100, discount=0.5))
    assert abs(price - 0.5 * price_when_stationary(kappa)) <= error
    assert error < 0.1 * price or kappa <= -1e12


@pytest.mark.parametrize("kappa", [-1e13, -1e15, -7e16, -2e17, -1e20])
def test_a_reversion_beyond_the_exponentials_of_a_very_rough_kernel(kappa):
    model = ROUGH.replace(hurst=0.036, kappa=kappa, rho=0.0)
    price, error = with_stated_error(lambda: model.price(100, 1, 100))
    assert abs(price - price_when_stationary(kappa, 0.536)) <= error


def test_stated_errors_are_in_the_unit_of_the_result():
    model = ROUGH.replace(kappa=-1e9, rho=0.0)
    _, error = with_stated_error(lambda: model.price(100, 1, 100))
    assert with_stated_error(lambda: model.price(1000, 1, 1000, 0.5))[1] == pytest.approx(5 * error)
    _, error = with_stated_error(lambda: model.volatility_swap(0.25))
    assert with_stated_error(lambda: model.volatility_swap(0.25, annualised=True))[1] == pytest.approx(2 * error)

    found, error = with_stated_error(lambda: model.sensitivities(100, 1, 100))
    assert abs(found["nu"] - price_when_stationary(-1e9) / model.nu) <= error < 100 * abs(found["nu"])

    # The moment is exp(w·V), for the V that gives the price.
    variance = 8 * special.erfinv(price_when_stationary(-1e9) / 100) ** 2
    moment, error = with_stated_error(lambda: model.joint_transform(0, 5 / variance, 1))
    assert abs(moment - np.exp(5)) <= error < 0.3 * np.exp(5)


def test_degrees_just_off_a_whole_number_are_printed_in_full():
    with pytest.raises(ValueError, match=r"got 2\.0000001$"):
        ROUGH.replace(degrees=2.0000001)
