"""Bonds, credit and options on rates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from zoo import MIX

import vwishart as vw

SPREAD = vw.Spread(0.8, 0.005)
MARKET = (
    np.array([5, 0.25, 30, 1, 10, 1]),
    np.exp(-np.array([0.01 * 5, 0.05 * 0.25, -0.004 * 30, 0.04, -0.01, 0.04])),
)


def model_with(H, scale=0.05):
    return vw.QuadraticShortRate(vw.VolterraWishart(vw.RiemannLiouville(H, scale), 0.15), 1.0, 0.005)


def within(value, samples, bias=0.0):
    return abs(value - samples.mean()) < 3.5 * samples.std() / len(samples) ** 0.5 + bias


def classical(rate, scale, x0, T):
    """log P and the coefficient of x0² in it, for r = X² and dX = −rate·X dt + scale dW."""
    gamma = np.sqrt(rate**2 + 2 * scale**2)
    denominator = gamma * np.cosh(gamma * T) + rate * np.sinh(gamma * T)
    slope = np.sinh(gamma * T) / denominator
    return 0.5 * (rate * T - np.log(denominator / gamma)) - slope * x0**2, slope


@pytest.mark.parametrize(("kernel", "rate"), [(vw.RiemannLiouville(0.5, 0.1), 0), (vw.Exponential(0.4, 0.1), 0.4)])
def test_classical_quadratic_gaussian_model(kernel, rate):
    model = vw.QuadraticShortRate(vw.VolterraWishart(kernel, lambda s: 0.2 * np.exp(-rate * s)), 1, -0.01)
    for T in (np.array([1 / 365, 1, 30]), np.linspace(0.25, 30, 120)):
        logs, slope = classical(rate, 0.1, 0.2, T)
        assert_allclose(model.bond(T), np.exp(logs + 0.01 * T), rtol=1e-10)
    T = T[::40]
    derivative = classical(rate, 0.1, 0.2, T + 1e-20j)[0].imag / 1e-20
    assert_allclose(model.forward_rates(T), -derivative - 0.01, atol=3e-8)
    loadings = 2 * 0.1 * 0.2 * slope[::40] / T
    assert_allclose(model.yield_covariance(T), np.outer(loadings, loadings), rtol=1e-5)
    assert model.yields(0) == pytest.approx(0.03)


def test_classical_wishart_yield_covariance():
    Q, X0, tenors = (
        np.array([[0.4, 0.05], [0.05, 0.1]]),
        np.array([[0.1, 0.3], [0.2, 0.4]]),
        np.array([0.5, 2, 7]),
    )
    values, vectors = np.linalg.eigh(2 * MIX.T @ Q @ MIX)
    psi = [vectors * (0.5 * values**0.5 * np.tanh(values**0.5 * T)) @ vectors.T for T in tenors]
    loadings = np.array([2 * one @ np.linalg.solve(MIX, X0) / T for one, T in zip(psi, tenors, strict=True)])
    expected = np.einsum("iab,jab->ij", loadings, loadings)
    for kernel in (vw.Constant(MIX), MIX @ vw.RiemannLiouville(0.5)):
        model = vw.QuadraticShortRate(vw.VolterraWishart(kernel, X0), Q)
        assert_allclose(model.yield_covariance(tenors), expected, rtol=1e-6)
    variances, components, explained = model.principal_components(tenors)
    assert_allclose(components.T * variances @ components, expected, rtol=1e-6)
    assert explained.sum() == pytest.approx(1) and np.all(np.diff(explained) < 0)


@pytest.mark.parametrize("kernel", [vw.RiemannLiouville(0.1, 0.1), vw.SumOfExponentials([0.1, 20], [0.2, 1e5])])
def test_forward_rates_integrate_to_the_bond(kernel):
    model = vw.QuadraticShortRate(vw.VolterraWishart(kernel, vw.Curve([0, 1, 9], [0.1, 0.2, 0.1])), 1, np.sin)
    x, weights = vw.gauss_legendre(12)
    assert weights @ model.forward_rates(4 + x) == pytest.approx(np.log(model.bond(3) / model.bond(5)), abs=1e-7)


@pytest.mark.parametrize("H", [0.1, 0.9])
def test_bonds_and_credit_against_simulation(H):
    model, times = model_with(H), np.linspace(0, 3, 601)
    square = model.X.simulate(times, 40_000, rng=1) ** 2
    area = integrate.cumulative_trapezoid(square, times, initial=0)
    riskless, survival = np.exp(-area - 0.005 * times), np.exp(-0.8 * area - 0.005 * times)
    assert within(model.bond(3), riskless[:, -1]) and within(
        model.survival_probability(3, SPREAD), survival[:, -1]
    )
    risky = riskless * survival
    density = risky * (0.8 * square + 0.005)
    protection = integrate.trapezoid(density, times)
    assert within(model.defaultable_bond(3, SPREAD), risky[:, -1])
    assert within(model.defaultable_bond([1, 3], SPREAD, 0.4)[1], risky[:, -1] + 0.4 * protection)
    middles = 0.5 * (times[1:] + times[:-1])
    premium = (
        0.25 * risky[:, 50::50].sum(axis=1) + 0.5 * (density[:, 1:] + density[:, :-1]) @ (middles % 0.25) / 200
    )
    assert within(0, 0.6 * protection - model.cds_spread([1.1, 3], SPREAD)[1] * premium)


def test_credit_with_a_constant_intensity_and_several_spreads():
    model = vw.QuadraticShortRate(model_with(0.3).X, 0, 0.03)
    parts, total = [vw.Spread(0, 0.015), vw.Spread(0, lambda s: 0.005)], 0.05
    protection = 0.6 * 0.02 * -np.expm1(-2 * total) / total
    assert model.cds_spread(2, parts, frequency=1, accrued=False) == pytest.approx(
        protection / np.exp([-total, -2 * total]).sum()
    )
    assert model.risky(parts).yields(7) == pytest.approx(total)


@pytest.mark.parametrize("H", [0.1, 0.9])
def test_options_against_simulation(H):
    model, times, n = model_with(H), np.linspace(0, 1, 101), 30_000
    X = model.X
    drawn = X.simulate_joint(times, n, increments=False, rng=2)
    # The forward curve at expiry, drawn here from its Gaussian law given the simulated path.
    grid = 1 + 2 * np.linspace(0, 1, 60)[1:] ** 3
    cross = X.kernel.covariance(grid[:, None], times[1:])
    gain = np.linalg.solve(X.kernel.covariance(times[1:, None], times[1:]), cross.T).T
    rest = X.kernel.covariance(grid[:, None], grid) - X.kernel.covariance(grid[:, None], grid, 1) - gain @ cross.T
    noise = np.random.default_rng(0).multivariate_normal(0 * grid, rest, n, method="eigh", check_valid="ignore")
    curves = vw.Curve(
        np.r_[1, grid], np.c_[drawn.values[:, -1], 0.15 + (drawn.values[:, 1:] - 0.15) @ gain.T + noise]
    )
    discount = np.exp(-integrate.trapezoid(drawn.values**2, times) - 0.005)
    bonds = model.bond([1.5, 2, 3], t=1, forward=curves)
    assert within(model.bond(3), discount * bonds[:, 2])
    for strike in (0.025, 0.04):
        assert within(model.caplet(strike, 1, 1.5), discount * np.maximum(1 - (1 + 0.5 * strike) * bonds[:, 0], 0))
    assert within(model.bond_option(0.94, 1, 3), discount * np.maximum(bonds[:, 2] - 0.94, 0))
    swaption = model.swaption(0.03, [1, 2, 3], paths=400_000, rng=3)
    assert within(
        swaption.value,
        discount * np.maximum(1 - 0.03 * bonds[:, 1] - 1.03 * bonds[:, 2], 0),
        3 * swaption.stderr,
    )


def test_bond_option_in_the_classical_model():
    # Under the forward measure of time 1, X₁ is Gaussian with these moments.
    gamma, x0 = np.sqrt(0.02), 0.2
    law = stats.norm(x0 / np.cosh(gamma), 0.1 * np.sqrt(np.tanh(gamma) / gamma))
    level, slope = classical(0, 0.1, 0, 2.0)
    edge = np.sqrt((level - np.log(0.9)) / slope)
    payoff = law.expect(lambda x: np.exp(level - slope * x * x) - 0.9, lb=-edge, ub=edge, epsabs=1e-13)
    model = vw.QuadraticShortRate(vw.VolterraWishart(vw.Constant(0.1), x0), 1)
    assert model.bond_option(0.9, 1, 3) == pytest.approx(model.bond(1) * payoff, rel=1e-7)


def test_parities():
    X = vw.VolterraWishart(
        MIX @ vw.Diagonal(vw.RiemannLiouville(0.2, 0.05), vw.FractionalBrownian(0.8, 0.05)), [0.1, 0.1], 2
    )
    model, dates, strikes = (
        vw.QuadraticShortRate(X, [[0.4, 0.1], [0.1, 0.3]]).fit(*MARKET),
        [0, 0.5, 1],
        [0.03, 0.05],
    )
    assert_allclose(
        model.cap(strikes, dates) - model.floor(strikes, dates), model.swap(strikes, dates), atol=1e-10
    )
    single = model.swaption(0.04, [0.5, 1], paths=200_000, rng=0)
    assert abs(single.value - model.caplet(0.04, 0.5, 1)) < 3.5 * single.stderr
    rate = model.swap_rate([2, 5.25], frequency=2)
    assert_allclose(model.coupon_bond(rate, [2, 5.25], frequency=2), 1, rtol=1e-14)
    assert model.swap(model.swap_rate(3, start=1), [1, 2, 3]) == pytest.approx(0, abs=1e-15)


def test_fit_reprices_its_inputs():
    model = model_with(0.1).fit(*MARKET)
    assert_allclose(model.bond(MARKET[0]), MARKET[1], rtol=1e-12)
    assert_allclose([model.bond(T) for T in MARKET[0]], MARKET[1], rtol=1e-12)
    assert model.bond(np.r_[np.linspace(0.1, 40, 200), 10])[-1] == pytest.approx(MARKET[1][4], rel=1e-12)
    assert model.forward_rates(7) == pytest.approx(-0.012, abs=1e-7)
    x, weights = vw.gauss_legendre(10)
    plain = vw.QuadraticShortRate(model.X, 1)
    ratio = model.bond(4, t=2, forward=0.1) / plain.bond(4, t=2, forward=0.1)
    assert ratio == pytest.approx(np.exp(-weights @ model.shift(3 + x)), rel=1e-7)


@pytest.mark.parametrize(
    ("maturities", "prices"),
    [
        ([1, 1], [0.9, 0.8]),
        ([1], [np.nan]),
        ([1], [0]),
        ([-1], [1]),
        ([0, 1], [0.9, 0.8]),
        ([1, 2], [1]),
        ([], []),
    ],
)
def test_fit_refuses_bad_curves(maturities, prices):
    with pytest.raises(ValueError, match=r"maturities|discount_factors"):
        model_with(0.1).fit(maturities, prices)


@pytest.mark.parametrize("kernel", [vw.RiemannLiouville(0.2, 0.05), vw.FractionalBrownian(0.8, 0.05)])
def test_yield_covariance_is_the_realised_covariation(kernel):
    model, tenors, h = vw.QuadraticShortRate(vw.VolterraWishart(kernel), 1), [0.5, 2, 8], 1e-4
    state = {"t": 1.0, "forward": lambda s: 0.1 + 0.01 * s}
    yields = model.simulate([1, 1 + h], 20_000, tenors=tenors, rng=4, **state).yields
    assert_allclose(yields[0, 0], model.yields(1 + np.array(tenors), **state), rtol=1e-5)
    assert_allclose(
        np.cov(np.diff(yields, axis=1)[:, 0].T) / h, model.yield_covariance(tenors, **state), rtol=0.04
    )


def test_discounted_bonds_are_martingales():
    model, times = model_with(0.3).fit(*MARKET), np.linspace(0, 2, 41)
    paths = model.simulate(times, 3000, tenors=[1, 3], rng=5)
    for i in (10, 40):
        assert within(model.bond(times[i] + 3), paths.discount_factors[:, i] * np.exp(-3 * paths.yields[:, i, 1]))
    rates = paths.short_rates[0]
    centred = rates - rates.mean()
    assert vw.autocorrelation(rates, 3)[2] == pytest.approx(centred[2:] @ centred[:-2] / (centred @ centred))


def test_the_papers_two_factor_example():
    parts, Q = (vw.FractionalBrownian(0.05), vw.FractionalBrownian(0.9)), np.array([[0.4, 0.05], [0.05, 0.1]])
    model, T = (
        vw.QuadraticShortRate(vw.VolterraWishart(vw.Diagonal(*parts)), Q),
        np.geomspace(1 / 365, 50, 61),
    )
    yields = model.yields(T)
    assert model.yields(5) == pytest.approx(2.6578570592466417 / 5, rel=1e-8)
    # The same process given by its covariance takes quadrature instead of the closed forms.
    twin = vw.QuadraticGaussian(model.X.kernel.covariance, hurst=0.05)
    assert_allclose(yields[::30], -twin.log_laplace(Q, T[::30], method=vw.Galerkin(1e-5)) / T[::30], rtol=1e-5)
    assert_allclose(yields[::10], [model.yields(one, method=vw.Galerkin(1e-9)) for one in T[::10]], rtol=1e-8)
    with pytest.raises(ValueError, match="t must be positive"):
        model.yield_covariance([1.0])
