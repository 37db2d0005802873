"""Options on rates, and credit."""

import math
from functools import partial

import numpy as np
from sweep import Check

import vwishart as vw
from misses import answers, inputs
from misses.trial import probe
from vwishart.models.rates import contracts

RTOL, FLOOR, DERIVATIVE_RTOL, SPREAD_RTOL = 1e-6, 1e-9, 1e-3, 1e-5
TIGHTER = 0.01
PILLARS = np.array([1, 5, 60.0])


def model_of(draw, start, end, states=None, curves=True):
    """Fitted to a flat curve. The knots of g0 fall about [start, end]."""
    kernel = inputs.kernel_with_states(draw, 2) if states else inputs.any_kernel(draw)
    level = inputs.size(draw, 0.03, 0.3, 0.0)
    g0 = inputs.curve(draw, draw.pick(start, 0), end, level) if curves else level
    X = vw.VolterraWishart(inputs.with_deviation(kernel, end, draw.log_uniform(0.01, 0.3)), g0)
    return vw.QuadraticShortRate(X, 1.0).fit(PILLARS, np.exp(-0.035 * PILLARS))


def tighter(model, options):
    """The prices at a hundredth of the tolerance, which no public argument asks for."""
    quoted = contracts.quote(model, options, 0.0, model.X._forward(0.0, None), slack=TIGHTER)
    met = quoted.errors[0] <= TIGHTER * np.maximum(RTOL * quoted.values[0], FLOOR)
    return quoted.values[0], np.where(met, 3 * quoted.errors[0] + TIGHTER * FLOOR, math.inf)


def strike_near(draw):
    return 0.0356 + draw.pick(0.0, draw.rng.uniform(-1, 2) * draw.log_uniform(1e-3, 0.03))


@probe(1.5)
def caplets(draw):
    start, length = inputs.horizon(draw, 10), draw.pick(0.25, 0.5, 1.0, 1 / 12)
    model = model_of(draw, start, start + length, states=draw.rng.random() < 0.6)
    terms, compounded = (strike_near(draw), start, start + length), draw.pick(False, True, True)
    options = contracts.caplets(*terms, 0.0, floor=False, compounded=compounded, accrued=None)
    call, second = partial(model.caplet, *terms, compounded=compounded), partial(tighter, model, options)
    yield Check("QuadraticShortRate.caplet", call, second, RTOL, FLOOR, relation="a tighter tolerance")


@probe()
def swaptions(draw):
    expiry, tenor, frequency = inputs.horizon(draw, 20), draw.pick(1, 2, 5, 10, 30), draw.pick(1, 2)
    model, kind = model_of(draw, expiry, expiry + tenor), draw.pick("payer", "receiver")
    strikes = strike_near(draw) + np.array([0, -0.005, 0.005, 0.01])
    options = contracts.swaptions(strikes[0], expiry, tenor, kind, frequency, 0.0)
    alone = partial(model.swaption_price, strikes[0], expiry, tenor, kind, frequency=frequency)

    def in_a_batch():
        return model.swaption_price(strikes, expiry, tenor, kind, frequency=frequency)[0]

    call, second = draw.pick(alone, in_a_batch), partial(tighter, model, options)
    yield Check("QuadraticShortRate.swaption_price", call, second, RTOL, FLOOR, relation="a tighter tolerance")


@probe()
def derivatives(draw):
    expiry, tenor = draw.log_uniform(1 / 365, 10), draw.pick(0.5, 1, 5)
    model = model_of(draw, expiry, expiry + tenor, curves=False)
    terms = model.swap_rate(expiry + tenor, start=expiry), expiry, tenor
    options = contracts.swaptions(*terms, "payer", 1, 0.0)
    names = [name for name in model.parameters if name != "shift"]
    rough = [name for name in names if name.endswith("hurst")]
    name, index, value, moved = answers.entry_of(draw, model, names + 3 * rough)

    def second():
        def price(change):
            return tighter(moved(change), options)

        try:
            yield from answers.differences(price, 3 * answers.step_for(name, value, expiry + tenor))
        except ValueError:  # the parameter is at the edge of its domain
            return

    def derivative():
        return np.asarray(model.swaption_sensitivities(*terms)[name])[index]

    # The option is at the money, so its price is its time value.
    atol = DERIVATIVE_RTOL * model.swaption_price(*terms) / (0.5 if name in rough else max(abs(value), 0.01))
    function = "QuadraticShortRate.swaption_sensitivities"
    yield Check(function, derivative, second, DERIVATIVE_RTOL, atol, relation="differences")


@probe(0.7)
def running_periods(draw):
    """A compounded period that starts today is an option on the integral, whose law takes another route."""
    end = draw.pick(1 / 12, 0.25, 0.5, 1.0)
    X = model_of(draw, 0, end, states=draw.rng.random() < 0.6).X
    law = X.integral(1.0, end)
    edge = law.mean() + draw.rng.uniform(-1, 3) * law.std()
    if edge <= 0:
        return

    def by_quadrature(nodes):
        x, weights = vw.gauss_legendre(nodes)
        low = max(law.mean() - 8 * law.std(), 0)
        x = low + (edge - low) * (1 + x) / 2
        return (edge - low) / 2 * weights @ (law.cdf(x) * np.exp(edge - x))

    def second():
        for nodes in (24, 96):
            fine = by_quadrature(2 * nodes)
            yield fine, abs(fine - by_quadrature(nodes)) + 1e-7 * fine

    call = partial(vw.QuadraticShortRate(X, 1.0).floorlet, math.expm1(edge) / end, 0, end, compounded=True)
    yield Check("QuadraticShortRate.floorlet", call, second, RTOL, FLOOR, relation="the law of the integral")


@probe(0.7)
def large_scales(draw):
    """A companion with a tiny expiry and period draws the shared mesh into any layer at the expiry."""
    expiry, length = inputs.horizon(draw, 10), draw.pick(0.25, 1.0, 5.0)
    model = model_of(draw, expiry, expiry + length, curves=False)
    model = model.replace(Q=draw.log_uniform(1, 1e10))
    strike, tiny = strike_near(draw), 1e-7

    def with_a_companion():
        price = model.caplet(strike, [expiry, tiny], [expiry + length, 2 * tiny])[0]
        return price, max(RTOL * price, FLOOR)

    call = partial(model.caplet, strike, expiry, expiry + length)
    yield Check("QuadraticShortRate.caplet", call, with_a_companion, RTOL, FLOOR, relation="in a batch")


@probe(0.7)
def cap_derivatives(draw):
    start, length = draw.log_uniform(1 / 365, 5), draw.pick(0.25, 1.0)
    model, compounded = model_of(draw, start, start + length), draw.pick(False, True)
    strike, dates = 0.036 + inputs.size(draw, 1e-3, 0.05, 0.0), [start, start + length]
    options = contracts.caps(strike, dates, 0.0, floor=False, compounded=compounded, accrued=None)
    name, index, value, moved = answers.entry_of(
        draw, model, [name for name in model.parameters if name != "shift"]
    )

    def second():
        try:
            yield from answers.differences(
                lambda change: tighter(moved(change), options), 3 * answers.step_for(name, value, start + length)
            )
        except ValueError:  # the parameter is at the edge of its domain
            return

    def derivative():
        return np.asarray(model.cap_sensitivities(strike, dates, compounded=compounded)[name])[index]

    # The option is out of the money, so its price is its time value.
    time_value = max(model.cap(strike, dates, compounded=compounded), FLOOR / DERIVATIVE_RTOL)
    atol = DERIVATIVE_RTOL * time_value / (0.5 if name.endswith("hurst") else max(abs(value), 0.01))
    function = "QuadraticShortRate.cap_sensitivities"
    yield Check(function, derivative, second, DERIVATIVE_RTOL, atol, relation="differences")


@probe(0.4)
def credit(draw):
    end = draw.log_uniform(1, 15)
    model, maturities = model_of(draw, 0, end), end * np.array([draw.rng.uniform(0.2, 0.8), 1])
    quotes = draw.log_uniform(5e-4, 0.05) * np.array([1, draw.rng.uniform(0.9, 1.5)])
    spread, times = vw.Spread(inputs.size(draw, 0.01, 2, 0.0)), np.linspace(0, end, 25)

    def fitted():
        return model.fit_spread(maturities, quotes, spread)

    def survival():
        return model.survival_probability(times, fitted())

    def falling():
        return np.minimum.accumulate(np.minimum(survival(), 1)), 0.0

    def repriced():
        return model.cds_spread(maturities, fitted())

    yield Check("QuadraticShortRate.survival_probability", survival, falling, 0, 1e-8, relation="monotonicity")
    yield Check("QuadraticShortRate.fit_spread", repriced, lambda: (quotes, 0), 2 * SPREAD_RTOL, relation="quotes")
