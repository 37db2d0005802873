"""What the short rate says of doubtful input, and the errors that its warnings state."""

import numpy as np
import pytest
from faults import count
from numpy.testing import assert_allclose

import vwishart as vw

ROUGH = vw.QuadraticShortRate(vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.1), 0.15), 1.0)
BRIDGE = vw.QuadraticShortRate(vw.VolterraWishart(vw.BrownianBridge(10, 0.03), 0.15), 1.0)
SPREAD = vw.Spread(0.5)
ENDS = np.linspace(1, 30, 10_000)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("shift", [-0.2, 0.0, 0.2])
@pytest.mark.parametrize(
    "ask",
    [
        lambda model, **method: model.bond([1, 20], **method),
        lambda model, **method: model.yields([1, 20], **method),
        lambda model, **method: model.coupon_bond(5.0, 20, **method),
        lambda model, **method: model.swap_rate(1.01, start=1, **method),
        lambda model, **method: model.survival_probability(20, vw.Spread(2.0, 0.2), **method),
        lambda model, **method: model.defaultable_bond(20, SPREAD, **method),
    ],
    ids=["bond", "yields", "coupon bond", "swap rate", "survival", "defaultable bond"],
)
def test_a_stated_error_is_in_the_results_own_unit(ask, shift):
    model = ROUGH.replace(shift=shift)
    with pytest.warns(vw.AccuracyWarning) as caught:
        value = ask(model, method=vw.Riccati(factors=3))
    true = np.abs(value - ask(model)).max()
    assert true / 3 <= caught[0].message.error <= 1e3 * true


def test_the_stated_error_of_an_options_derivatives():
    # The remainder of the period's noise is far from Gaussian, so the price misses its tolerance.
    def model(scale):
        return vw.QuadraticShortRate(vw.VolterraWishart(vw.Exponential(240, scale), 0.15), 1.0)

    terms = 0.055, [0, 1]
    with pytest.warns(vw.AccuracyWarning, match="derivatives") as caught:
        found = model(3.6).cap_sensitivities(*terms, compounded=True)

    def price(scale):
        nodes, weights = np.polynomial.legendre.leggauss(60)
        x = np.log(1.055) + 0.03 * (nodes + 1)
        return 1.055 * (0.03 * weights) @ (model(scale).X.integral(1.0, 1.0).sf(x) * np.exp(-x))

    stated = caught[0].message.error
    assert abs(found["scale"] - (price(3.601) - price(3.599)) / 0.002) <= 3 * stated
    assert stated < 0.1 * max(map(abs, found.values()))


def test_discount_factors_out_of_100():
    with pytest.warns(UserWarning, match="discount_factors has 97 at maturity 1, .* -457%"):
        model = ROUGH.fit([1, 10], [97.0, 75.0])
    assert model.replace(hurst=0.2).bond(1) == pytest.approx(97)
    with pytest.warns(UserWarning, match="face value of 1"):
        ROUGH.fit(30, 35.0)


def test_discount_factors_from_negative_rates():
    maturities = np.array([0.1, 1, 10, 60])
    assert_allclose(ROUGH.fit(maturities, np.exp(0.03 * maturities)).yields(maturities), -0.03)


def test_credit_terms_in_other_units():
    with pytest.warns(UserWarning, match="cds_spreads has a median of 1.1, .* percent or basis points"):
        ROUGH.fit_spread([1, 5], [1.1, 1.2], SPREAD)
    with pytest.raises(ValueError, match="not in percent; got 40"):
        ROUGH.cds_spread(5, SPREAD, 40)


def test_swap_rates_for_several_starts():
    starts, ends = np.array([[0.0], [1.5]]), [2, 3, 10]
    rates = ROUGH.swap_rate(ends, start=starts, frequency=2)
    for i, j in np.ndindex(2, 3):
        bonds = ROUGH.bond(np.arange(starts[i, 0], ends[j] + 0.1, 0.5))
        assert rates[i, j] == pytest.approx(2 * (bonds[0] - bonds[-1]) / bonds[1:].sum(), rel=1e-7)


def test_a_time_that_rounding_puts_under_zero():
    zero = 0.3 - 3 * 0.1
    assert ROUGH.swap_rate(5, start=zero, t=zero) == ROUGH.swap_rate(5)
    assert ROUGH.fit([zero, 1], [1, 0.97]).shift(zero) == ROUGH.fit(1, 0.97).shift(0.0)
    risk = ROUGH.cap_sensitivities(0.03, [zero, 1, 2], np.str_("floor"), t=zero)
    assert risk == ROUGH.cap_sensitivities(0.03, [0, 1, 2], "floor")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ROUGH.swap_rate(1, frequency=1e6), "frequency = .* limited to 100000"),
        (lambda: ROUGH.coupon_bond(0.03, 100.001, frequency=1000), "100001 payments, .* limited to 100000"),
        (lambda: ROUGH.cds_spread(5, SPREAD, frequency=1e6), "frequency = "),
        (lambda: ROUGH.swaption_price(0.03, 1, 0.05, frequency=1e6), "2730 payments .* got 50000: .* frequency"),
        (lambda: ROUGH.cap(0.03, np.linspace(1, 2, 100_002)), "dates has 100001 periods"),
        (lambda: ROUGH.swap_rate(ENDS, frequency=3000), "payments in all.* frequency"),
        (lambda: ROUGH.cds_spread(ENDS, SPREAD, frequency=3000), "payments in all.* frequency"),
        (lambda: ROUGH.swaption_price(0.03, ENDS, 50, frequency=52), "payments in all.* frequency"),
        (lambda: ROUGH.cap(ENDS / 1000, ENDS), "payments in all.* dates"),
    ],
)
def test_too_many_payments_are_refused_before_any_work(call, words):
    def refused():
        with pytest.raises(ValueError, match=words):
            call()

    assert count("allocation", refused) < 10


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ROUGH.swap_rate(2, start=-1), "^start must be at least t"),
        (lambda: ROUGH.coupon_bond(0.03, 0), "^T must be after the start 0"),
        (lambda: ROUGH.swaption_price(0.03, 1, 1e-20), "^tenor must be"),
        (lambda: ROUGH.caplet(0.03, 1, 2, compounded=[True, False]), "^compounded must be True or False"),
        (lambda: ROUGH.cds_spread(5, SPREAD, accrued=[False, False]), "^accrued must be True or False"),
        (lambda: BRIDGE.fit([1, 20], [0.9, 0.5]), "^maturities must be at most"),
        (lambda: BRIDGE.swap(0.03, [1, 20]), "^dates must be at most"),
        (lambda: BRIDGE.yield_variance(20), r"^t \+ tenors must be at most"),
        (lambda: BRIDGE.swaption_price(0.03, 5, 10), "^the last payment date must be at most"),
    ],
)
def test_a_refusal_names_the_users_own_argument(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


@pytest.mark.parametrize(
    ("shift", "ask", "words"),
    [
        (-1e6, lambda model: model.bond([0, 2]), "matures at 2 overflows"),
        (-1e6, lambda model: model.defaultable_bond(2, SPREAD), "matures at 2 overflows"),
        (-1e6, lambda model: model.fit_spread(2, 0.01, SPREAD), "premiums .* beyond double precision"),
        (1e6, lambda model: model.cds_spread(2, SPREAD, accrued=False), "premiums .* beyond double precision"),
        (1e6, lambda model: model.swap_rate(3, start=1), "annuity underflows"),
        (1e6, lambda model: model.swaption_vol(0.03, 1, 2), "annuity underflows"),
    ],
)
def test_bonds_beyond_double_precision(shift, ask, words):
    with pytest.raises(ValueError, match=words):
        ask(ROUGH.replace(shift=shift))


def test_a_default_too_soon_for_any_node_is_counted_as_error():
    with pytest.warns(vw.AccuracyWarning) as caught:
        price = ROUGH.defaultable_bond(2, vw.Spread(0.0, 1e30), recovery=0.4)
    assert abs(price - 0.4) <= caught[0].message.error <= 1
