"""Prices and volatilities of options on rates."""

import json
from pathlib import Path

import mpmath
import numpy as np
import pytest
from dense_rates import FINE_RULES, USUAL_RULES, DensePrices
from faults import assert_recovers, count
from numpy.testing import assert_allclose

import vwishart as vw

REFERENCE = json.loads((Path(__file__).parents[1] / "data" / "rate_options.json").read_text())
PILLARS = np.array([1, 2, 5, 10, 20, 60.0])
MIX = np.array([[1, 0], [-0.6, 1]])
YEARLY = 2 * np.pi
KINKED = vw.Curve([0, 0.7, 2.3, 4.1, 60], [0.15, 0.18, 0.12, 0.16, 0.15])


def fitted(kernel, g0=0.15, Q=1.0, m=None, rate=0.035):
    return vw.QuadraticShortRate(vw.VolterraWishart(kernel, g0, m), Q).fit(PILLARS, np.exp(-rate * PILLARS))


MARKOV, ROUGH = fitted(vw.Exponential(0.1, 0.03)), fitted(vw.RiemannLiouville(0.1, 0.06))
TWO = fitted(MIX @ vw.Diagonal(vw.RiemannLiouville(0.2, 0.03), vw.Exponential(0.9, 0.04)), [0.24, 0.08], 1.0)
MODELS = {
    "exponential": MARKOV,
    "rough": ROUGH,
    "two factors": TWO,
    "fBm": fitted(vw.FractionalBrownian(0.1, 0.03)),
    "smooth fBm": fitted(vw.FractionalBrownian(0.8, 0.02)),
    "bridge": fitted(vw.BrownianBridge(60, 0.03)),
    "Mittag-Leffler": fitted(vw.MittagLeffler(0.3, 2.0, 0.08)),
    "season": fitted(vw.RiemannLiouville(0.3, 0.03) + vw.DampedOscillation(0.1, YEARLY, 0, 0.03)),
    "user": fitted(vw.Volterra(lambda t, s: 0.03 * (t - s) ** -0.2 * np.exp(-0.05 * t * s), hurst=0.3)),
    "kinked mean": fitted(vw.RiemannLiouville(0.2, 0.04), KINKED),
    "two columns": fitted(vw.Exponential(0.2, 0.02), [[0.15, 0.05]]),
    "singular Q": fitted(vw.Exponential([[0.1, 1], [-1, 0.3]], 0.03 * MIX), [0.15, 0], np.diag([1.0, 0])),
}


def model_of(case):
    if "hurst" in case:
        kernel = vw.RiemannLiouville(case["hurst"], case["scale"])
    else:
        kernel = np.array(case["eta"]) @ vw.Diagonal(*map(vw.Exponential, case["rates"]))
    return fitted(kernel, case["g0"], case["Q"], rate=case["flat_rate"])


def assert_price(value, truth, error=0.0):
    allowed = np.maximum(1e-6 * np.abs(truth), 1e-9)
    assert np.all(error <= 3 * allowed), "the rival is too rough to be a check"
    assert np.all(np.abs(value - truth) <= allowed + error), (value, truth)


@pytest.mark.parametrize("case", REFERENCE["swaptions"])
def test_reference_swaptions(case):
    prices = model_of(case).swaption_price(case["strikes"], case["expiry"], case["tenor"])
    assert_allclose(prices, case["payers"], rtol=2e-7, atol=case["abs_error"])


@pytest.mark.parametrize("case", REFERENCE["compounded_caplets"])
def test_reference_compounded_caplets(case):
    price = model_of(case).caplet(case["strike"], case["start"], case["end"], compounded=True)
    assert price == pytest.approx(case["caplet"], rel=1e-7)


@pytest.mark.parametrize("name", MODELS)
def test_against_dense_collocation(name):
    model, dates = MODELS[name], [4.0, 5.0, 6.0]
    rival = DensePrices(model, 3.0, dates, knots=KINKED.times, widest=0.5 if name == "season" else 2.0)
    rules = FINE_RULES if model is TWO else USUAL_RULES
    assert_price(model.caplet(0.04, 3, 4), *rival.caplet(0.04))
    assert_price(model.bond_option(0.9, 3, 6, "put"), *rival.bond_put(0.9, 2))
    assert_price(model.swaption_price(0.037, 3, 3), *rival.coupon_put(1.0, 0.037, rules))
    assert_price(model.coupon_bond_option(1.05, 3, 6, 0.06, "put"), *rival.coupon_put(1.05, 0.06, rules))


@pytest.mark.parametrize("name", ["exponential", "rough", "fBm", "two factors"])
def test_later_with_a_batch_of_curves(name):
    model, times = MODELS[name], [0.5, 1.2, 9]
    levels = np.array([[0.17, 0.14, 0.15], [0.1, 0.16, 0.12]])[..., None] * np.ones(model.X.d)
    state = {"t": 0.5, "forward": vw.Curve(times, levels, axis=1)}
    payers, caplets = model.swaption_price([0.03, 0.04], 2, 2, **state), model.caplet(0.04, 2, 3, **state)
    assert payers.shape == (2, 2) and caplets.shape == (2,)
    rival = DensePrices(model, 2.0, [3, 4], t=0.5, forward=vw.Curve(times, levels[1], axis=0), knots=times)
    assert_price(payers[1, 0], *rival.coupon_put(1.0, 0.03, FINE_RULES if model is TWO else USUAL_RULES))
    assert_price(caplets[1], *rival.caplet(0.04))


@pytest.mark.parametrize("g0", [0.0, [[0.05, 0.02, 0.0]]], ids=["centred", "three columns"])
def test_swaptions_with_no_main_direction_against_simulation(g0):
    model = fitted(vw.SumOfExponentials([0.05, -0.04], [0.05, 0.7]), g0)
    for strike in (0.032, 0.045):
        estimate = model.swaption(strike, np.arange(4, 11), paths=2**16, sampling="sobol", rng=0)
        assert estimate.stderr < 2e-3 * estimate.value
        assert abs(model.swaption_price(strike, 4, 6) - estimate.value) < 4 * estimate.stderr


@pytest.mark.parametrize("model", [MARKOV, TWO], ids=["one normal", "several"])
def test_negative_strikes_against_simulation(model):
    model = model.fit(PILLARS, np.exp(0.005 * PILLARS))
    estimate = model.swaption(-0.006, np.arange(2, 10), "receiver", paths=2**15, sampling="sobol", rng=0)
    assert abs(model.swaption_price(-0.006, 2, 7, "receiver") - estimate.value) < 4 * estimate.stderr < 1e-4
    assert model.swaption_price(-2.0, 2, 7) == pytest.approx(model.swap(-2.0, np.arange(2, 10)), rel=1e-14)


@pytest.mark.parametrize("model", [MARKOV, ROUGH, TWO])
def test_parities(model):
    strikes, dates = np.array([-0.01, 0.0, 0.025, 0.036, 0.08]), np.arange(4, 11) / 2
    payers, receivers = (model.swaption_price(strikes, 2, 3, kind, frequency=2) for kind in ("payer", "receiver"))
    swaps = model.swap(strikes, dates)
    assert_allclose(payers - receivers, swaps, atol=1e-15)
    assert_allclose(model.coupon_bond_option(1, 2, 5, strikes, frequency=2), receivers, rtol=1e-13)
    assert_allclose(model.swaption_price(strikes, 2, 0.5), model.caplet(strikes, 2, 2.5), rtol=1e-13)
    for compounded in (False, True):
        cap, floor = (option(strikes, dates, compounded=compounded) for option in (model.cap, model.floor))
        assert_allclose(cap - floor, swaps, atol=1e-15)
        assert_price(cap, model.caplet(strikes[:, None], dates[:-1], dates[1:], compounded=compounded).sum(1))


@pytest.mark.parametrize("model", [MARKOV, ROUGH])
def test_a_cube_equals_its_entries_and_shares_their_work(model):
    strikes, expiries, tenors = np.array([0.03, 0.045])[:, None, None], [[0.25], [1.01], [7]], [1, 2.5, 10]
    entries = [np.ravel(part) for part in np.broadcast_arrays(strikes, expiries, tenors)]

    def singly():
        return [model.swaption_price(*entry) for entry in zip(*entries, strict=True)]

    assert_price(model.swaption_price(strikes, expiries, tenors).ravel(), singly())
    assert 2 * count("allocation", lambda: model.swaption_price(*entries)) < count("allocation", singly)


@pytest.mark.parametrize("model", [MARKOV, ROUGH])
def test_strikes_that_share_their_check_equal_those_checked_alone(model):
    strikes = np.r_[np.linspace(0.09, -0.01, 11), 0.04, 0.04]
    assert_price(model.swaption_price(strikes, 3, 7), [model.swaption_price(K, 3, 7) for K in strikes])
    assert_price(model.cap(strikes, [1, 2, 3]), [model.cap(K, [1, 2, 3]) for K in strikes])


def test_hull_white_limit():
    ql = pytest.importorskip("QuantLib")
    today, days, calendar = ql.Date(15, 1, 2024), ql.SimpleDayCounter(), ql.NullCalendar()
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.035, days))
    peer, year = ql.HullWhite(curve, 0.1, 0.01), ql.Period(1, ql.Years)
    index = ql.IborIndex("rate", year, 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, days, curve)
    model = fitted(vw.Exponential(0.1, 0.01 / 2e4), 1e4)
    for strike, expiry, tenor in [(0.02, 5, 10), (0.035, 1, 2), (0.05, 10, 20)]:
        start = today + expiry * year
        dates = ql.MakeSchedule(start, start + tenor * year, year, calendar=calendar)
        swap = ql.VanillaSwap(ql.Swap.Payer, 1.0, dates, strike, days, dates, index, 0.0, days)
        option = ql.Swaption(swap, ql.EuropeanExercise(start))
        option.setPricingEngine(ql.JamshidianSwaptionEngine(peer))
        assert model.swaption_price(strike, expiry, tenor) == pytest.approx(option.NPV(), rel=1e-6)
    assert model.bond_option(0.9, 2, 5) == pytest.approx(peer.discountBondOption(ql.Option.Call, 0.9, 2, 5), 1e-7)


def bachelier_time_value(annuity, swap, deviation):
    with mpmath.workdps(40):
        z = mpmath.mpf(abs(swap)) / (annuity * deviation)
        return float(annuity * deviation * (mpmath.npdf(z) - z * mpmath.ncdf(-z)))


@pytest.mark.parametrize("model", [MARKOV, ROUGH.fit(PILLARS, np.exp(0.01 * PILLARS))], ids=["usual", "negative"])
@pytest.mark.parametrize("offset", [-0.01, 0.0, 1e-12, 0.02, 0.3])
def test_volatilities_give_back_prices_to_rounding(model, offset):
    strike, dates = model.swap_rate(3.25, start=0.25) + offset, np.arange(4) + 0.25
    kind, strip = ("payer", model.cap) if offset > 0 else ("receiver", model.floor)
    bonds, swap = model.bond(dates[1:]), model.swap(strike, dates)
    value = bachelier_time_value(bonds.sum(), swap, model.swaption_vol(strike, 0.25, 3) * 0.5)
    assert value == pytest.approx(model.swaption_price(strike, 0.25, 3, kind), rel=1e-11, abs=0)
    swaps = [model.swap(strike, dates[i : i + 2]) for i in range(3)]
    for compounded, times in ((False, dates[:-1]), (True, dates[:-1] + 1 / 3)):
        deviations = model.cap_vol(strike, dates, compounded=compounded) * np.sqrt(times)
        value = sum(map(bachelier_time_value, bonds, swaps, deviations, strict=True))
        assert value == pytest.approx(strip(strike, dates, compounded=compounded), rel=1e-11, abs=0)


@pytest.mark.parametrize("model", [MARKOV, ROUGH, TWO])
def test_a_strike_below_the_least_rate(model):
    assert model.swaption_price(-0.05, 2, 5, "receiver") == 0
    with pytest.warns(vw.AccuracyWarning, match=r"strike = -0.05 .*intrinsic value.*least rate") as caught:
        volatilities = model.swaption_vol([-0.05, 0.035], 2, 5)
    assert caught[0].message.error == 0
    assert volatilities[0] == 0 and volatilities[1] > 0.001
    for compounded in (False, True):
        with pytest.warns(vw.AccuracyWarning, match="intrinsic value"):
            assert model.cap_vol(-0.05, [1, 2, 3], compounded=compounded) == 0


def test_a_time_value_that_underflows():
    with pytest.warns(vw.AccuracyWarning, match="too small") as caught:
        assert np.isnan(MARKOV.swaption_vol(5.0, 0.01, 1))
    assert caught[0].message.error == np.inf


@pytest.mark.parametrize("name", ["exponential", "rough", "fBm"])
def test_a_period_that_has_begun_against_the_law_of_the_integral(name):
    X, state = MODELS[name].X, {"t": 0.7, "forward": 0.17}
    growth = (1 + 0.033 * 0.5) / 1.006 * np.exp(-0.002 * 0.3)
    law, edge = X.integral(1.0, 1.0, **state), np.log(growth)
    model = vw.QuadraticShortRate(X, 1.0, 0.002)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    x = edge + (0.01 * (nodes + 1) ** 2)
    truth = 1.006 * growth * (weights * 0.02 * (nodes + 1)) @ (law.sf(x) * np.exp(-x))
    options = {"compounded": True, "accrued": 0.006, **state}
    assert_price(model.caplet(0.033, 0.5, 1.0, **options), truth)
    later = model.caplet(0.033, 1.0, 1.5, compounded=True, **state)
    assert_price(model.cap(0.033, [0.5, 1.0, 1.5], **options), truth + later)


def test_a_compounded_caplet_against_dense_collocation():
    model = fitted(vw.RiemannLiouville(0.4, 0.04), KINKED)
    rival = DensePrices(model, 2.0, [2.5], knots=KINKED.times, widest=0.25)
    assert_price(model.caplet(0.04, 2, 2.5, compounded=True), *rival.caplet(0.04, compounded=True))


@pytest.mark.parametrize("kernel", [vw.Exponential(1e4, 14.1), vw.Convolution(lambda x: 14.1 * np.exp(-1e4 * x))])
def test_a_stiff_kernel(kernel):
    X = vw.VolterraWishart(vw.Exponential(1e4, 14.1))
    near, far = vw.QuadraticShortRate(X, 1.0).bond([0.25, 30])
    model = vw.QuadraticShortRate(vw.VolterraWishart(kernel), 1.0).fit([0.25, 30], [near, far])
    assert model.bond_option(0.743988589547, 0.25, 30.0, "put") == pytest.approx(1.785076e-7, abs=1e-10)


def test_a_season_over_fifty_years():
    season = vw.DampedOscillation(0.02, YEARLY, 0, 0.05)
    states = vw.Exponential([[0.02, YEARLY], [-YEARLY, 0.02]], [[0.05, 0], [0, 0]])
    model, twin = fitted(season), fitted(states, [0.15, 0], np.diag([1.0, 0]))
    assert_price(model.swaption_price(0.0356, 25, 25), twin.swaption_price(0.0356, 25, 25))
    rival = DensePrices(model, 49.0, [49.75], widest=0.7)
    assert_price(model.caplet(0.036, 49, 49.75), *rival.caplet(0.036))


def test_kernels_with_a_jump_or_a_kink_converge():
    box = fitted(vw.Convolution(lambda x: 0.03 * (x < 2)))
    # Up to two years it is Brownian motion.
    assert_price(box.caplet(0.036, 1, 1.9), fitted(vw.Constant(0.03)).caplet(0.036, 1, 1.9))
    # Beyond that it has forgotten some of the noise.
    assert box.caplet(0.036, 1.7, 2.6) < fitted(vw.Constant(0.03)).caplet(0.036, 1.7, 2.6)
    ramp = fitted(vw.Convolution(lambda x: 0.03 * np.maximum(1 - x / 2, 0)))
    rival = DensePrices(ramp, 3.0, [4.0], widest=0.1)
    assert_price(ramp.caplet(0.036, 3, 4), *rival.caplet(0.036))


def test_identical_factors_are_columns():
    kernel = vw.RiemannLiouville(0.3, 0.02)
    factors, columns = fitted(vw.Diagonal(*[kernel] * 6), 0.06), fitted(kernel, 0.06, m=6)
    assert_price(factors.swaption_price([0.033, 0.04], 2, 3), columns.swaption_price([0.033, 0.04], 2, 3))


def test_options_with_nothing_left_to_vary():
    state, still = {"t": 1.0, "forward": 0.15}, fitted(vw.Exponential(0.1, 0.03), Q=0.0)
    assert ROUGH.swaption_price(0.02, 1, 2, **state) == pytest.approx(ROUGH.swap(0.02, [1, 2, 3], **state))
    assert ROUGH.bond_option(0.9, 2, 2) == pytest.approx(0.1 * ROUGH.bond(2))
    assert ROUGH.caplet(0.03, 2, 2) == 0
    assert ROUGH.caplet(0.02, 0.5, 1, compounded=True, accrued=0.015, **state) == pytest.approx(0.005)
    for model in (still, fitted(vw.Exponential(0.1, 0.0))):
        assert model.cap(0.02, [1, 2], compounded=True) == pytest.approx(model.swap(0.02, [1, 2]))
        assert model.swaption(0.02, [1, 2], paths=100, rng=0).value == pytest.approx(model.swap(0.02, [1, 2]))
    assert ROUGH.swaption_price([], 1, 2).shape == (0,)


def test_dates_off_by_rounding():
    state = {"t": 0.1 * 3, "forward": 0.15}
    exact = ROUGH.cap(0.02, [0.3, 0.6, 0.9], t=0.3, forward=0.15)
    assert ROUGH.cap(0.02, [0.3, 0.6, 0.9], **state) == pytest.approx(exact)
    assert ROUGH.cap(0.02, np.float32([0.3, 0.6, 0.9]), t=0.3, forward=0.15) == pytest.approx(exact, rel=1e-6)
    assert ROUGH.swaption_price(0.02, 0.3, 1, **state) > 0 and ROUGH.bond_option(0.9, 0.3, 1, **state) > 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ROUGH.caplet(0.03, start=2, end=1), "end must be at least start"),
        (lambda: ROUGH.caplet(0.03, -1, 1), "start must be at least t"),
        (lambda: ROUGH.caplet(0.03, -1, 1, compounded=True), "start .* accrued"),
        (lambda: ROUGH.caplet(0.03, 1, 2, compounded=True, accrued=0.01), "accrued must be 0"),
        (lambda: ROUGH.cap(0.03, [1, 2], accrued=0.01), "compounded=True"),
        (lambda: ROUGH.cap(0.03, [-2, -1, 1], compounded=True, accrued=0.01), "dates after the first"),
        (lambda: ROUGH.floorlet(-3, 1, 2), "strike"),
        (lambda: ROUGH.bond_option(0.9, 2, 1), "maturity must be at least the expiry"),
        (lambda: ROUGH.coupon_bond_option(0.9, 2, 2, 0.03), "maturity must be after"),
        (lambda: ROUGH.swaption_price(0.03, 1, 0), "tenor"),
        (lambda: ROUGH.swaption_price(0.03, 1, 1, "call"), "kind"),
        (lambda: ROUGH.swaption_price(0.03, 1, 1, frequency=0), "frequency"),
        (lambda: ROUGH.swaption_price([0.03, 0.04], [1, 2, 3], 1), "strike .* expiry"),
        (lambda: ROUGH.swaption_price(0.03, 1, 30, frequency=365), "limited"),
        (lambda: ROUGH.swaption_vol(0.03, 0, 1), "fixed after t"),
        (lambda: MODELS["bridge"].swaption_price(0.03, 50, 20), "pin"),
    ],
)
def test_refusals_name_their_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: model.swaption_vol([0.03, 0.04], 2, 2),
        lambda model: model.caplet(0.03, 1, 1.5, compounded=True),
        lambda model: model.swaption_sensitivities(0.03, 1, 2)["Q"],
        lambda model: model.swaption(0.03, [1, 2], paths=100, rng=0, workers=1).value,
    ],
)
def test_recovers_from_any_failure(ask):
    assert_recovers(lambda: fitted(vw.RiemannLiouville(0.3, 0.03), KINKED), ask, most=25)
