"""Two assets whose law is nearly a line: one is far calmer than the other, or they move almost as one."""

import numpy as np
import pytest
from assets_routes import black_call, lognormal_call, riccati_transform
from numpy.testing import assert_allclose
from sweep.frame import with_warnings

import vwishart as vw
from vwishart.models.volatility.joint_inputs import Derivatives
from vwishart.models.volatility.joint_smiles import _Smiles

FORWARD = np.array([100.0, 95.0])
PRICE_TOLERANCE, DERIVATIVE_TOLERANCE = 1e-6 * FORWARD.max(), 1e-4 * FORWARD.max()
ORDERS = [[0, 1], [1, 0]]
PAYOFFS = [([1, -1], "sum", 7.0), ([1, 1], "sum", 190.0), ([1, 1], "max", 98.0), ([1, 1], "min", 90.0)]


def pair(eta, rate, g0, leverage, order=(0, 1)):
    eta, g0 = (np.array(rows, dtype=float)[list(order)] for rows in (eta, g0))
    return vw.CovarianceModel(vw.VolterraWishart(eta @ vw.Exponential(rate), g0), leverage=leverage)


def moved(model, name, entry, step):
    values = np.array(model.parameters[name])
    values[entry] += step
    return model.replace(**{name: values})


CALM_AND_WILD = ([[0.12, 0], [0, 0.002]], 4, [[0.6, 0], [0.008, 0.006]], [-0.7, 0.3])
ALMOST_ONE = ([[0.003, 0], [0, 0]], 1, [[0.2, 0], [0.2, 0]], [-0.6, -0.4])


# The next two values come from a separate Riccati solver, summed over a full Fourier lattice.
@pytest.mark.parametrize("order", ORDERS)
def test_a_spread_of_a_wild_asset_over_a_calm_one(order):
    value = pair(*CALM_AND_WILD, order).price(-12.1, 0.1, FORWARD[order], weights=np.array([1, -1])[order])
    assert abs(value - 18.5821797) < PRICE_TOLERANCE


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("rtol", [1e-6, 1e-7, 1e-8])
def test_the_best_of_two_that_start_as_one(order, rtol):
    value = pair(*ALMOST_ONE, order).price(98, 2, FORWARD[order], kind="put", weights=[1, 1], on="max", rtol=rtol)
    assert abs(value - 10.1599481) < 100 * rtol + 1e-7


@pytest.mark.parametrize("terms", [CALM_AND_WILD, ALMOST_ONE], ids=["calm and wild", "almost one"])
@pytest.mark.parametrize(("weights", "on", "strike"), PAYOFFS)
@pytest.mark.parametrize("name", ["price", "delta"])
def test_the_order_of_the_assets_does_not_matter(terms, weights, on, strike, name):
    def ask(order, rtol):
        function = getattr(pair(*terms, order), name)
        found = function(strike, 0.5, FORWARD[order], weights=np.array(weights)[order], on=on, rtol=rtol)
        return found if name == "price" else found[order] * FORWARD

    for order in ORDERS:
        assert_allclose(ask(order, 1e-6), ask(order[::-1], 1e-8), rtol=0, atol=PRICE_TOLERANCE)


def test_a_law_that_peaks_next_to_the_end_of_its_box():
    """The ratio of the two is nearly a chi-square, and never reaches 1, so the worst is the lognormal second."""
    model, strikes = pair([[5e-5, 0], [0, 0]], 1, [[0.156, 0], [0.156, 0]], [0.92, 0]), np.linspace(80, 110, 7)
    found = model.price(strikes, 0.62, FORWARD, weights=[1, 1], on="min")
    assert_allclose(found, black_call(95, strikes, 0.156 * 0.62**0.5), rtol=0, atol=0.5 * PRICE_TOLERANCE)


def test_the_transform_of_a_close_pair_keeps_its_digits():
    """Without volatility of volatility it is Gaussian, and these gaps are exact in binary."""
    gap, y = 2.0**-24, 2.0**24
    model = pair(np.zeros((2, 2)), 1, [[0.25, 0], [0.25, gap]], [0, 0])
    z = 0.5 + 1j * y
    assert abs(model.joint_transform([z, 1 - z], 0, 1.0) - np.exp(0.5 * z * (z - 1) * gap**2)) < 1e-12


@pytest.mark.parametrize("ratio", [1.0, -0.6, 1.7])
def test_the_transform_of_a_close_pair_against_its_differential_equations(ratio):
    eta = np.array([[0.1, 0.02], [0.1 * ratio, 0.02 * ratio + 0.002]])
    g0, leverage = np.array([[0.2, 0.05], [0.2 * ratio + 0.003, 0.05 * ratio]]), np.array([-0.6, 0.3])
    u, w = np.array([0.3 - 20j * ratio, 0.4 + 23j]), -np.array([[2, 0.5], [0.5, 1]]) * (1 + 1j)
    rho = np.einsum("a,jb->jab", leverage, np.eye(2))
    expected = riccati_transform(np.eye(2), np.eye(2), eta, lambda t: g0, rho, u, w, 1.0)
    assert abs(pair(eta, 1, g0, leverage).joint_transform(u, w, 1.0) - expected) < 1e-8


@pytest.mark.parametrize(("noise", "gap", "expected"), [(2e-4, 3e-4, 36.2714795), (5e-4, 1e-3, 37.8609740)])
def test_the_derivative_of_an_exchange_in_the_gap(noise, gap, expected):
    """The values are differences of a separate Riccati solver's prices."""
    model = pair([[0.02, 0], [0.02, noise]], 1, [[0.2, 0], [0.2, gap]], [-0.5, 0])
    found = model.sensitivities(0, 1, [100, 100], weights=[1, -1], names=["g0"])["g0"]
    assert abs(found[1, 1] - expected) < DERIVATIVE_TOLERANCE


@pytest.mark.parametrize("gap", [1e-3, 1e-5])
@pytest.mark.parametrize(("strike", "forward"), [(0.0, [100, 100]), (5.0, FORWARD)], ids=["line", "plane"])
def test_derivatives_in_a_kernel_whose_rows_differ_by_less_than_the_usual_step(gap, strike, forward):
    model = pair([[0.02, 0], [0.02, 0.1 * gap]], 1, [[0.2, 0], [0.2, 0.2 * gap]], [-0.5, -0.3])
    contract = {"strike": strike, "T": 1.0, "forward": forward, "weights": [1, -1]}
    found = model.sensitivities(**contract, names=["matrix"])["matrix"]
    step = 3e-3 * gap if strike == 0 else 2e-5
    for entry in [(1, 0), (1, 1)]:
        up, down = (moved(model, "matrix", entry, h).price(**contract, rtol=1e-10) for h in (step, -step))
        assert abs(found[entry] - (up - down) / (2 * step)) < DERIVATIVE_TOLERANCE


@pytest.mark.parametrize("gap", [1e-3, 1e-5])
def test_the_jacobian_of_a_close_cross_is_within_its_stated_error(gap):
    true = pair([[0.02, 0], [0.02, 0.1 * gap]], 1, [[0.2, 0], [0.2, 0.2 * gap]], [-0.5, -0.3])
    strikes = np.exp(0.2 * gap * np.array([-2.0, 0, 1.5]))
    smiles = _Smiles(2, strikes, np.ones(3), np.ones(3), np.zeros(3), np.ones(3))
    table, found = smiles.volatilities(true, 1e-3, Derivatives(true, ["matrix"]).moves[3:])
    step = 1e-3 * gap
    up, down = (smiles.volatilities(moved(true, "matrix", (1, 1), h), 1e-7 * gap)[0][0] for h in (step, -step))
    assert np.all(np.abs(found[:, 0] - (up - down) / (2 * step)) <= 3 * 100 * table[1])
    assert table[1].max() <= 1e-3


@pytest.mark.parametrize("second", [0.0, 0.2, 0.3, -0.3], ids=["still", "the same", "together", "opposed"])
@pytest.mark.parametrize(("weights", "on", "strike"), PAYOFFS)
def test_derivatives_of_a_law_that_lies_on_a_line(second, weights, on, strike):
    """A move in g0 tilts the line."""
    g0 = np.array([[0.2, 0], [second, 0]])
    model = pair(np.zeros((2, 2)), 1, g0, [-0.5, 0.2])
    found = model.sensitivities(strike, 1.0, FORWARD, weights=weights, on=on)["g0"]
    for asset in range(2):
        step = 2e-4 * np.outer(np.eye(2)[asset], [1, 0])
        up, down = (lognormal_call(weights * FORWARD, strike, g0 + h + [0, 1e-12], on) for h in (step, -step))
        assert abs(found[asset, 0] - (up - down) / 4e-4) < DERIVATIVE_TOLERANCE


def test_a_law_along_a_curve_is_not_taken_for_a_line():
    """A little volatility of volatility bends the line of opposed assets, and moves a price in proportion."""
    model = pair(np.zeros((2, 2)), 1, [[0.56, 0], [-0.56, 0]], [-0.5, 0.2])
    contract = {"strike": 127.0, "T": 1.0, "forward": FORWARD, "weights": [1, 1], "on": "max"}

    def difference(step):
        up, down = (moved(model, "matrix", (0, 0), h).price(**contract, rtol=1e-9) for h in (step, -step))
        return (up - down) / (2 * step)

    assert difference(1e-5) == pytest.approx(difference(1e-3), abs=0.02)


def test_a_kink_next_to_a_still_asset_has_no_false_estimate():
    """The derivative is 0, but only within a step of 1e-6."""
    model = pair([[0.1, 0], [0, 0]], 1, [[0.27, 0], [0, 0]], [-0.5, 0.2])
    with pytest.warns(vw.AccuracyWarning, match="derivative") as caught:
        found = model.sensitivities(95.001, 2.0, FORWARD, weights=[1, 1], on="min", names=["g0"])["g0"]
    assert abs(found[1, 0]) <= 3 * caught[0].message.error


@pytest.mark.parametrize("strike", [2.0456, 2.045661774385433, 2.0457])
def test_a_derivative_where_the_strike_grazes_the_least_value_of_a_basket(strike):
    """Two lognormal assets on one noise, with opposite signs."""
    vols, forward, T = np.array([0.288, -0.388082992]), np.array([1, 1.087639484]), 0.0549
    model = vw.CovarianceModel(vw.VolterraWishart(np.zeros((2, 2)) @ vw.Constant(), np.outer(vols, [1, 0])))
    z = np.linspace(-10, 10, 4_000_001)
    legs = forward[:, None] * np.exp(np.outer(vols, z) * T**0.5 - 0.5 * T * vols[:, None] ** 2)
    by_volatility = legs * (z * T**0.5 - T * vols[:, None]) * (legs.sum(axis=0) > strike)
    expected = by_volatility @ np.exp(-0.5 * z * z) * (z[1] - z[0]) / (2 * np.pi) ** 0.5
    found, stated = with_warnings(lambda: model.sensitivities(strike, T, forward, weights=[1, 1], names=["g0"]))
    assert np.abs(found["g0"][:, 0] - expected).max() <= max(1.1e-4, 3 * (stated or 0)) < np.inf
