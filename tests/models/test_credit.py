"""Default legs, and spreads fitted to CDS quotes."""

import numpy as np
import pytest
from faults import assert_recovers, count
from numpy.testing import assert_allclose
from scipy import integrate

import vwishart as vw

ROUGH = vw.RiemannLiouville(0.1, 0.03)
MATURITIES, QUOTES = np.array([0.5, 1, 3, 5, 10]), np.array([0.004, 0.006, 0.011, 0.014, 0.013])


def rate(kernel, g0=0.15, Q=1.0, shift=0.0):
    return vw.QuadraticShortRate(vw.VolterraWishart(kernel, g0), Q, shift)


def protection(model, T, spread, **state):
    return model.defaultable_bond(T, spread, 1.0, **state) - model.defaultable_bond(T, spread, **state)


@pytest.mark.parametrize(
    ("kernel", "T"),
    [
        (ROUGH, [1 / 365, 0.5, 30]),
        (vw.MittagLeffler(0.1, 2.0, 0.03), 5.0),
        (vw.DampedOscillation(0.0, 2 * np.pi, 0.0, 0.05), 50.0),
        (vw.SumOfExponentials([0.03, 20], [0.2, 1e5]), 5.0),
    ],
)
def test_with_no_shifts_protection_is_the_hazards_share_of_what_is_discounted(kernel, T):
    model, spread = rate(kernel), vw.Spread(0.5)
    assert_allclose(protection(model, T, spread), (1 - model.risky(spread).bond(T)) / 3, rtol=1e-6)


@pytest.mark.parametrize("second", [vw.RiemannLiouville(0.2, 0.05), vw.Exponential(0.5, 0.05)])
@pytest.mark.parametrize("first", [ROUGH, vw.Exponential(0.1, 0.03)])
def test_an_independent_hazard(first, second):
    # The hazard's matrix is no multiple of the risky one, so this takes the forward moments.
    g0 = vw.Curve([0, 2, 5], [[0.15, 0.1], [0.15, 0.14], [0.15, 0.12]], axis=0)
    both = rate(vw.Diagonal(first, second), g0, np.diag([1.0, 0]))
    riskless, hazard = rate(first), rate(second, vw.Curve(g0.times, g0.values[:, 1]))
    x, weights = vw.gauss_legendre(24)
    s = np.r_[2 * ((1 + x) / 2) ** 3, 3.5 + 1.5 * x]
    masses = np.r_[3 * weights * ((1 + x) / 2) ** 2, 1.5 * weights]
    expected = masses @ (riskless.bond(s) * hazard.bond(s) * hazard.forward_rates(s))
    assert protection(both, 5.0, vw.Spread(np.diag([0, 1.0]))) == pytest.approx(expected, rel=2e-6)


def test_a_hazard_that_was_itself_fitted_to_a_curve():
    model = rate(ROUGH, Q=0.0, shift=0.03)
    spread = vw.Spread(0.5, rate(ROUGH, Q=0.5).fit([5], [np.exp(-0.1)]).shift)
    assert protection(model, 4.0, spread) == pytest.approx(0.4 * -np.expm1(-0.2), rel=1e-7)


def test_a_fitted_model_after_a_history():
    model, spread = rate(ROUGH).fit([1, 2, 10], [0.96, 0.93, 0.7]), vw.Spread(0.5, 0.005)
    times = np.arange(1, 26) / 50
    state = {"t": 0.5, "forward": model.X.forward_curve(times, model.X.simulate(times, 1, rng=0)[0])}
    s = 0.5 + 5 * np.linspace(0, 1, 801) ** 2
    plain = rate(ROUGH, Q=1.5).bond(s, **state)
    others = model.risky(spread).bond(s, **state) / plain
    expected = -integrate.trapezoid(others, plain) / 3 + 0.005 * integrate.trapezoid(others * plain, s)
    assert protection(model, 5.5, spread, **state) == pytest.approx(expected, rel=2e-6)
    assert count("allocation", lambda: model.cds_spread(5.5, spread, **state)) < 200 * count(
        "allocation", lambda: model.bond(5.5, **state)
    )


@pytest.mark.parametrize(
    ("model", "Q", "terms"),
    [
        (rate(ROUGH).fit([1, 10], [0.96, 0.7]), 0.5, {}),
        (rate(ROUGH), 0.0, {"recovery": 0.25, "frequency": 2, "accrued": False}),
        (rate(vw.Diagonal(ROUGH, vw.Exponential(0.5, 0.05))), np.diag([0, 0.3]), {"t": 0.1, "forward": 0.12}),
    ],
)
def test_a_fitted_spread_reprices_its_quotes(model, Q, terms):
    spread = model.fit_spread(MATURITIES[::-1], QUOTES[::-1], vw.Spread(Q, 1.0), **terms)
    assert_allclose(model.cds_spread(MATURITIES, spread, **terms), QUOTES, rtol=1e-12)
    assert model.cds_spread(3.0, spread, **terms) == pytest.approx(QUOTES[2], rel=1e-6)
    assert spread.shift(50.0) == spread.shift(7.0)


def test_quantlib_reprices_the_quotes_from_fitted_hazards():
    ql = pytest.importorskip("QuantLib")
    today, days = ql.Date(1, 1, 2024), ql.SimpleDayCounter()
    ql.Settings.instance().evaluationDate = today
    model = rate(ROUGH, Q=0.0, shift=0.03)
    spread = model.fit_spread([1, 3, 5], QUOTES[1:4], vw.Spread(0.0))
    dates = [today + ql.Period(years, ql.Years) for years in (0, 1, 3, 5)]
    hazards = ql.HazardRateCurve(dates, [spread.shift.values[0], *spread.shift.values], days)
    engine = ql.MidPointCdsEngine(
        ql.DefaultProbabilityTermStructureHandle(hazards),
        0.4,
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, days)),
    )
    for end, quote in zip(dates[1:], QUOTES[1:4], strict=True):
        schedule = ql.MakeSchedule(today, end, ql.Period(ql.Quarterly), convention=ql.Unadjusted)
        swap = ql.CreditDefaultSwap(ql.Protection.Buyer, 1.0, quote, schedule, ql.Unadjusted, days)
        swap.setPricingEngine(engine)
        assert swap.fairSpread() == pytest.approx(quote, rel=3e-3)  # its engine counts whole days


@pytest.mark.parametrize(
    ("maturities", "quotes", "words"),
    [
        ([1, 5], [0.05, 0.005], "negative hazard between times 1 and 5"),
        ([1, 5], [0.01, -0.01], "cds_spreads must be"),
        ([1, 1.1], [0.001, 5.0], "more than any hazard"),
        ([1, 1], [0.01, 0.01], "maturities must increase"),
        ([0, 1], [0.01, 0.01], "maturities must be after t"),
        ([1, 2], [0.01], "one length"),
    ],
)
def test_quotes_that_cannot_be_fitted(maturities, quotes, words):
    with pytest.raises(ValueError, match=words):
        rate(ROUGH).fit_spread(maturities, quotes, vw.Spread(0.5))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("model", "quotes", "state"),
    [
        (rate(vw.Exponential(0.1, 0.08), Q=0.0, shift=0.03), [0.001, 0.001], {}),
        (rate(vw.RiemannLiouville(0.1, 0.08)), [0.0005, 0.002], {}),
        (rate(vw.Exponential(1, 0.05), vw.Curve([0, 2, 7], [0.05, 0.2, 0.1], kind="step")), [0.004, 0.003], {}),
        (rate(vw.DampedOscillation(0, 2 * np.pi, 0, 0.05)), [0.002, 0.002], {}),
        (rate(vw.DampedOscillation(0, 6.4 * np.pi, 0, 0.15), 0.0), [0.001, 0.001], {}),
        (rate(ROUGH, Q=0.0, shift=0.03), [0.001, 0.001], {"t": 0.5, "forward": lambda s: 0.1 + 0.01 * s}),
    ],
)
def test_a_fit_to_low_quotes_keeps_survival_falling(model, quotes, state):
    spread = model.fit_spread([5, 10], quotes, vw.Spread(1.0), **state)
    survival = model.survival_probability(np.linspace(state.get("t", 0), 10, 500), spread, **state)
    assert survival[0] == 1 and (np.diff(survival) < 0).all()
    assert_allclose(model.cds_spread([5, 10], spread, **state), quotes, rtol=1e-9)
    assert model.cds_spread(1.0, spread, **state) > 0


def test_a_fit_keeps_one_step_for_each_quote_where_that_serves():
    spread = rate(ROUGH).fit_spread(MATURITIES, QUOTES, vw.Spread(0.5))
    assert spread.shift.values.min() < 0 and spread.shift.times.tolist() == [0, *MATURITIES[:-1]]


def test_quotes_that_no_falling_survival_gives():
    # The hazard is high just when the rate is low, so protection is worth more than survival alone shows.
    model = rate(np.array([[1, 0], [-1, 0]]) @ vw.Exponential(0.1, 0.05), [0.2, 0.2], np.diag([1.0, 0]))
    with pytest.warns(UserWarning, match="fitted hazard is negative near time 0"):
        spread = model.fit_spread(10, 1e-3, vw.Spread(np.diag([0, 1.0])))
    assert model.cds_spread(10, spread) == pytest.approx(1e-3, rel=1e-9)


def test_a_negative_hazard_is_named_where_a_result_shows_it():
    model, negative = rate(ROUGH, Q=0.0, shift=0.03), vw.Spread(0.0, -0.01)
    with pytest.warns(UserWarning, match="rises before T = 2, .* hazard"):
        assert model.survival_probability(2, negative) == pytest.approx(np.exp(0.02))
    with pytest.warns(UserWarning, match="CDS spread for T = 2 is negative, .* hazard"):
        assert model.cds_spread(2, negative) == pytest.approx(-0.006, rel=1e-2)
    with pytest.warns(UserWarning, match="T = 2 is dearer than a riskless one, .* hazard"):
        assert model.defaultable_bond(2, negative) == pytest.approx(np.exp(-0.04))
    later = vw.Spread(0.0, vw.Curve([0, 4], [0.02, -0.01], kind="step"))
    with pytest.warns(UserWarning, match="rises before T = 5, .* hazard"):
        assert_allclose(model.survival_probability([5, 4], later), np.exp([-0.07, -0.08]))


@pytest.mark.filterwarnings("error")
def test_a_negative_shift_under_a_positive_hazard_is_no_cause_for_a_warning():
    model, spread = rate(ROUGH), vw.Spread(1.0, -0.01)
    assert (np.diff(model.survival_probability([0, 1, 5], spread)) < 0).all()
    assert model.cds_spread(5, spread) > 0
    assert model.defaultable_bond(5, spread, recovery=1.0) > model.bond(5)  # the recovery comes early


def test_edges():
    model = rate(ROUGH)
    assert model.cds_spread([], vw.Spread(0.5)).shape == (0,)
    assert model.cds_spread(3.0, []) == 0
    assert model.defaultable_bond([0.0, 0.0], vw.Spread(0.5), 0.4).tolist() == [1, 1]
    assert model.cds_spread(30.0, vw.Spread(0.0, 50.0), 0.0) == pytest.approx(50, rel=1e-2)
    assert model.fit_spread(1.0, 0.0, vw.Spread(0.0)).shift(0.5) == pytest.approx(0, abs=1e-15)
    with pytest.raises(ValueError, match="recovery must be in"):
        model.cds_spread(3.0, vw.Spread(0.5), 1.2)
    with pytest.raises(ValueError, match="T must be after"):
        model.cds_spread(0.0, vw.Spread(0.5))


def test_no_failure_leaves_a_trace():
    spread = vw.Spread(np.diag([0, 0.3]))
    assert_recovers(
        lambda: rate(vw.Diagonal(ROUGH, vw.Constant(0.02))).fit([1, 5], [0.96, 0.8]),
        lambda model: model.fit_spread([1, 2], [0.01, 0.012], spread).shift.values,
        most=25,
    )
    assert_recovers(
        lambda: rate(vw.Exponential(0.1, 0.08)),
        lambda model: model.fit_spread(2, 0.001, vw.Spread(1.0)).shift.values,
        most=25,
    )
