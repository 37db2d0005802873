"""Options on rates, against dense collocation on a grid in calendar time."""

import math
from functools import cache, partial

import numpy as np
from dense_rates import DensePrices
from scipy import optimize, special

import vwishart as vw
from sweep import Check, entry
from sweep.draws import FAMILIES
from sweep.frame import with_warnings

RTOL, FLOOR, VOL_RTOL = 1e-6, 1e-9, 1e-5
SENSITIVITY_RTOL = 1e-3  # of the largest derivative in a parameter's relative size
FEW_FACTORS = tuple(family for family in FAMILIES if family != "8 to 20 factors")  # the rival is dense
OSCILLATING = ("sums", "stars", "matrix exponential")
DEAR = ("user Volterra", "kinked")  # their bonds are, so they get one strike


def names(*members):
    return [f"QuadraticShortRate.{member}" for member in members]


class Case:
    """A model fitted to a flat curve, and a swap of a few periods."""

    def __init__(self, draw, t, level=None):
        self.t, self.expiry = t, t + min(draw.span(), 12)
        self.frequency, periods = draw.pick(0.5, 1, 2, 4), draw.rng.integers(2, 6)
        self.tenor = periods / self.frequency
        self.dates = self.expiry + np.arange(periods + 1) / self.frequency
        T = self.dates[-1]
        kernel, _ = draw.kernel(
            T * (1 + 1e-12), FEW_FACTORS, deviation=draw.log_uniform(0.02, 0.1 if draw.market else 0.3)
        )
        # The rival needs a panel for each wave, and can afford a hundred.
        waves = {
            name: min(f, 400 / (T - t)) for name, f in kernel.parameters.items() if name.endswith("frequency")
        }
        kernel = kernel.replace(**waves) if waves else kernel
        widest = min([0.7 if draw.family in OSCILLATING else 2.0, *(4.4 / f for f in waves.values())])
        if draw.family == "kinked":  # the rival does not know where, so only short panels show its error
            widest = (T - t) / 40
        d, m = kernel.dim, draw.pick(1, 1, 1, 2)
        if level is None:
            level = draw.pick(0.15, 0.15, 0.15, 0.15 if draw.market else 0.0)
        levels = level * draw.rng.uniform(0.5, 1.2, (d, m)) / math.sqrt(m)
        curve, knots = draw.curve(t, T * (1 + 1e-12), levels)
        root = draw.rng.normal(size=(d, draw.rng.integers(1, d + 1)))
        X = vw.VolterraWishart(kernel, levels if t else curve)
        self.pillars = T * np.array([0.3, 1.0])
        self.discounts = np.exp(-draw.pick(0.035, 0.035, -0.005) * self.pillars)
        self.model = vw.QuadraticShortRate(X, root @ root.T / np.sum(root**2)).fit(self.pillars, self.discounts)
        self.state = {"t": t, "forward": curve} if t else {}
        self.bonds = self.model.bond(self.dates, **self.state)
        self.annuity = self.bonds[1:].sum() / self.frequency
        self.rate = (self.bonds[0] - self.bonds[-1]) / self.annuity
        self.first_rate = (self.bonds[0] / self.bonds[1] - 1) * self.frequency
        options = self.state | {"knots": knots, "widest": widest}
        self.rival = cache(lambda: DensePrices(self.model, self.expiry, self.dates[1:], **options))

    def swap(self, strike, periods=None):
        bonds = self.bonds[: None if periods is None else periods + 1]
        return bonds[0] - bonds[-1] - strike * bonds[1:].sum() / self.frequency

    def call(self, member, *arguments, **options):
        return partial(getattr(self.model, member), *arguments, **options, **self.state)


def normal_vol(payer, swap, annuity, years):
    """From a payer's price and its error."""

    def time_value(volatility):
        deviation = annuity * volatility * math.sqrt(years)
        z = abs(swap) / deviation
        return deviation * (math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * special.ndtr(-z))

    price, error = payer[0] - max(swap, 0), payer[1]
    if price <= error:
        return math.nan, math.nan
    low, middle = (
        optimize.brentq(lambda x, value=value: time_value(x) - value, 1e-12, 1e3, xtol=1e-18, rtol=1e-14)
        for value in (price - error, price)
    )
    return middle, middle - low


def less(pair, amount):
    return pair[0] - amount, pair[1]


def price_check(case, member, truth, *arguments, **options):
    return Check(*names(member), case.call(member, *arguments, **options), truth, RTOL, FLOOR)


def first_period_checks(case, strike, compounded, with_volatility):
    period, options = case.dates[:2], {"compounded": compounded}
    caplet = cache(lambda: case.rival().caplet(strike, compounded))

    def floorlet():
        return less(caplet(), case.swap(strike, 1))

    def volatility():
        years = case.expiry - case.t + (period[1] - period[0]) / 3 * compounded
        return normal_vol(caplet(), case.swap(strike, 1), case.bonds[1] / case.frequency, years)

    yield price_check(case, "caplet", caplet, strike, *period, **options)
    yield price_check(case, "floorlet", floorlet, strike, *period, **options)
    yield price_check(case, "cap", caplet, strike, period, **options)
    yield price_check(case, "floor", floorlet, strike, period, **options)
    if with_volatility:
        yield Check(*names("cap_vol"), case.call("cap_vol", strike, period, **options), volatility, VOL_RTOL)


def swaption_checks(case, strike, with_volatility):
    terms, options = (strike, case.expiry, case.tenor), {"frequency": case.frequency}
    payer = cache(lambda: case.rival().coupon_put(1.0, strike))

    def receiver():
        return less(payer(), case.swap(strike))

    def volatility():
        return normal_vol(payer(), case.swap(strike), case.annuity, case.expiry - case.t)

    yield price_check(case, "swaption_price", payer, *terms, **options)
    yield price_check(case, "swaption_price", receiver, *terms, "receiver", **options)
    yield price_check(case, "coupon_bond_option", receiver, 1.0, case.expiry, case.dates[-1], strike, **options)
    if with_volatility:
        yield Check(*names("swaption_vol"), case.call("swaption_vol", *terms, **options), volatility, VOL_RTOL)


def bond_checks(case, strike, index):
    put = cache(lambda: case.rival().bond_put(strike, index - 1))
    terms = strike, case.expiry, case.dates[index]
    yield price_check(case, "bond_option", put, *terms, "put")
    yield price_check(case, "bond_option", lambda: less(put(), strike * case.bonds[0] - case.bonds[index]), *terms)


@entry(
    *names("bond_option", "coupon_bond_option", "caplet", "floorlet", "cap", "floor", "cap_vol"),
    *names("swaption_price", "swaption_vol", "swaption"),
    share=0.4,
)
def prices(draw):
    case = Case(draw, draw.start())
    # About one standard deviation of the rate. Volatilities are asked only of strikes surely within reach.
    exact = case.call("swaption_price", case.rate, case.expiry, case.tenor, frequency=case.frequency)
    at_the_money, stated = with_warnings(exact)
    width = 2.5 * at_the_money / case.annuity
    distances = 0.0, draw.rng.uniform(-2.5, 0), draw.rng.uniform(0, 3)
    for distance in distances[:1] if draw.family in DEAR else distances:
        yield from first_period_checks(case, case.first_rate + distance * width, False, distance >= 0)
        index = int(draw.rng.integers(1, len(case.dates)))
        forward = case.bonds[index] / case.bonds[0]
        yield from bond_checks(case, forward * math.exp(-distance * width * index / case.frequency), index)
        if case.rate + distance * width > 0:
            yield from swaption_checks(case, case.rate + distance * width, distance >= 0)
    yield from first_period_checks(case, case.first_rate + draw.rng.uniform(0, 1) * width, True, True)

    estimate = cache(case.call("swaption", case.rate, case.dates, paths=20_000, rng=draw.rng, workers=1))
    yield Check(
        *names("swaption"),
        lambda: estimate().value,
        lambda: (at_the_money, FLOOR if stated is None else math.inf),
        0,
        5 * estimate().stderr,
        False,
    )


def scaled(case, name, factor):
    if name == "discount_factors":
        return case.model.fit(case.pillars, case.discounts * factor)
    value = case.model.parameters[name]
    return case.model.replace(
        **{
            name: vw.Curve(value.times, value.values * factor, axis=0)
            if isinstance(value, vw.Curve)
            else value * factor
        }
    )


def derivative_check(draw, case, member, price, terms, options):
    """Along a relative change in one parameter, against Richardson's extrapolation of central differences."""
    known = case.model.parameters | {"discount_factors": case.discounts}
    name = draw.pick(*(name for name in known if name != "shift" and not name.endswith("pin")))
    value = known[name].values if isinstance(known[name], vw.Curve) else known[name]
    size = getattr(case.model, price)(*terms, **options)
    step = 0.05 * size if name == "discount_factors" else 0.004
    if name.endswith("hurst"):
        step *= min((1 - value) / value, 1)

    def difference(h):
        up, down = (getattr(scaled(case, name, 1 + side * h), price)(*terms, **options) for side in (1, -1))
        return (up - down) / (2 * h)

    def truth():
        coarse, fine = difference(step), difference(step / 2)
        return (4 * fine - coarse) / 3, abs(fine - coarse) / 3 + 1e-7 * size / step

    def along():
        return np.sum(getattr(case.model, member)(*terms, **options)[name] * value)

    return Check(*names(member), along, truth, SENSITIVITY_RTOL, 0.1 * SENSITIVITY_RTOL * size, False)


@entry(*names("swaption_price", "bond_option"), share=0.1)
def many_strikes(draw):
    """One call's inner strikes take their error from its outer ones."""
    case = Case(draw, draw.start())
    terms, options = (case.expiry, case.tenor), {"frequency": case.frequency}
    at_the_money, _ = with_warnings(case.call("swaption_price", case.rate, *terms, **options))
    moves = 2.5 * at_the_money / case.annuity * np.linspace(*draw.rng.uniform([-3, 0.5], [-0.5, 4]), 7)
    strikes = np.maximum(case.rate + moves, 1e-5)
    on_bond = case.bonds[-1] / case.bonds[0] * np.exp(-moves * case.tenor)

    def payers():
        return tuple(np.transpose([case.rival().coupon_put(1.0, strike) for strike in strikes]))

    def puts():
        return tuple(np.transpose([case.rival().bond_put(strike, -1) for strike in on_bond]))

    swaptions = case.call("swaption_price", strikes, *terms, **options)
    yield Check(*names("swaption_price"), swaptions, payers, RTOL, FLOOR, False)
    bond_options = case.call("bond_option", on_bond, case.expiry, case.dates[-1], "put")
    yield Check(*names("bond_option"), bond_options, puts, RTOL, FLOOR, False)


@entry(*names("swaption_sensitivities", "cap_sensitivities", "calibrate"), share=0.15)
def derivatives(draw):
    case = Case(draw, 0.0, 0.15)
    terms, options = (case.rate, case.expiry, case.tenor), {"frequency": case.frequency}
    yield derivative_check(draw, case, "swaption_sensitivities", "swaption_price", terms, options)
    compounded = {"compounded": draw.pick(False, False, True)}
    yield derivative_check(draw, case, "cap_sensitivities", "cap", (case.rate, case.dates[:3]), compounded)
    if case.model.X.d == 1:
        quote = case.model.swaption_vol(*terms, **options)

        def weight():
            return case.model.replace(Q=1.2).calibrate(*terms, quote, free=["Q"], **options).model.Q[0, 0]

        yield Check(*names("calibrate"), weight, lambda: (1.0, 0.0), 1e-4, one_contract=False)
