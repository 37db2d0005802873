"""Bonds, forward rates, yield covariances and credit, against the transform at a finer tolerance."""

import itertools
from functools import cache, partial

import numpy as np
from scipy import integrate

import vwishart as vw
from sweep import Check, entry, exempt
from vwishart import _checks, _transform
from vwishart._core.transform import MethodHandle
from vwishart.methods import method_handle

RTOL, FINE = 1e-8, 1e-10
FINE_METHOD = MethodHandle("automatic", 1e-9)
PILLARS = np.array([0.5, 2, 10, 30])

exempt("It only adds the spread to the model, whose bonds are checked.", "QuadraticShortRate.risky")


def fine_transform(kernel, w, t, T, forward, rtol=FINE):
    """log L and its error, one date at a time, by the better of the two representations."""
    X = vw.VolterraWishart(kernel)
    curve, weight, found = X._forward(t, forward), _checks.weight("w", w, X.d), []
    methods = [vw.Galerkin(rtol), vw.Riccati(rtol)]
    for method in methods[::-1] if isinstance(kernel, vw.SumOfExponentials) else methods:
        try:
            value, error = _transform.log_transform(
                X._handle, method_handle(method), curve, weight, t, T, quiet=True
            )
        except ValueError:  # the kernel has no Riccati equations, or the weight overflows them
            continue
        found.append((float(error) + 2e-16 * abs(float(value)), float(value)))
        if error <= 3 * rtol * abs(value):
            break
    return min(found, default=(np.nan, np.nan))[::-1]


def crowded_rule(edges, n):
    """Gauss nodes between the edges, crowded towards each of them, and their weights."""
    x, weights = vw.gauss_legendre(n)
    a, b = (1 + x) ** 4, (1 - x) ** 4
    nodes, weights = a / (a + b), weights * 8 * (1 - x * x) ** 3 / (a + b) ** 2
    edges = np.unique(edges)
    return (edges[:-1, None] + np.outer(np.diff(edges), nodes)).ravel(), np.outer(np.diff(edges), weights).ravel()


class Case:
    """A model whose rates are a few percent, or in the whole range anything."""

    def __init__(self, draw, longest=np.inf, start=None):
        self.t, self.span = draw.start() if start is None else start, min(draw.span(), longest)
        self.T = self.t + self.span
        self.kernel, self.twin = draw.kernel(self.T, deviation=draw.log_uniform(0.01, 0.15))
        d = self.kernel.dim
        self.Q = self.weight(draw, draw.log_uniform(0.3, 2) if draw.market else draw.log_uniform(1e-6, 1e3))
        self.g0 = draw.rng.uniform(0.05, 0.2, d) / d**0.5
        self.forward, self.knots = draw.curve(self.t, self.T, self.g0 * draw.rng.uniform(0.5, 1.5))
        self.level = draw.rng.uniform(-0.01, 0.02)
        self.state = {"t": self.t, "forward": self.forward}

    def weight(self, draw, size):
        d = self.kernel.dim
        root = draw.rng.normal(size=(d, d)) / d if d > 1 else np.ones((1, 1))
        return size * (root @ root.T + 0.2 * (d > 1) * np.eye(d))

    def model(self, shift=None):
        X = vw.VolterraWishart(self.kernel, self.g0)
        return vw.QuadraticShortRate(X, self.Q, self.level if shift is None else shift)

    def transform(self, T, Q=None, rtol=FINE):
        return fine_transform(self.kernel, self.Q if Q is None else Q, self.t, T, self.forward, rtol)


@entry(
    *(f"QuadraticShortRate.{name}" for name in ("bond", "yields", "swap", "swap_rate", "coupon_bond")),
    "QuadraticShortRate.survival_probability",
)
def bonds(draw):
    case = Case(draw)
    t, T, state = case.t, case.T, case.state
    shift, knots = draw.curve(t, T, case.level)
    dates = np.array([t + case.span / 2, T])

    @cache
    def logs():
        values, errors = np.transpose([case.transform(date) for date in dates])
        function = shift if callable(shift) else lambda _: shift
        for i, date in enumerate(dates):
            edges = [*(knot for knot in knots if knot < date), date]
            values[i] -= sum(
                integrate.fixed_quad(np.vectorize(function), *pair, n=16)[0] for pair in itertools.pairwise(edges)
            )
        return values, errors + 1e-13 * abs(case.level) * case.span

    def of_bonds(function):
        values, errors = logs()
        value = function(*np.exp(values))
        return value, sum(abs(function(*np.exp(values + move)) - value) for move in np.diag(errors))

    size = abs(case.transform(T, rtol=1e-4)[0]) + 2 * abs(case.level) * case.span
    allowed, half, frequency = RTOL * size + 1e-14, case.span / 2, 2 / case.span
    checks = {
        "bond": (lambda model: model.bond(T, **state), lambda _, last: last, allowed, 0),
        "yields": (
            lambda model: model.yields(T, **state),
            None,
            0,
            allowed / case.span,
        ),
        "swap": (
            lambda model: model.swap(0.02, [t, *dates], **state),
            lambda first, last: 1 - last - 0.02 * half * (first + last),
            0,
            allowed * (1 + case.span),
        ),
        "coupon_bond": (
            lambda model: model.coupon_bond(0.02, T, frequency=frequency, **state),
            lambda first, last: last + 0.02 * half * (first + last),
            allowed + 1e-9,
            0,
        ),
        "swap_rate": (
            lambda model: model.swap_rate(T, frequency=frequency, **state),
            lambda first, last: (1 - last) / (half * (first + last) + 1e-300),
            allowed + 1e-9,
            allowed / case.span,
        ),
        "survival_probability": (
            lambda model: model.replace(Q=0.0).survival_probability(T, vw.Spread(case.Q, shift), **state),
            lambda _, last: last,
            allowed,
            0,
        ),
    }
    for name, (call, formula, rtol, atol) in checks.items():

        def truth(formula=formula):
            return of_bonds(formula) if formula else (-logs()[0][1] / case.span, logs()[1][1] / case.span)

        if size < 300 or formula is None:
            yield Check(f"QuadraticShortRate.{name}", lambda call=call: call(case.model(shift)), truth, rtol, atol)


def slope_from_the_left(function, T, step):
    """−∂/∂T of a function that gives values and errors, from the polynomials through nine and seven of them."""
    x = -(np.sin(np.linspace(0, np.pi / 2, 9)) ** 2)
    times = T + step * x
    values, errors = np.transpose([function(time) for time in times])
    fine, coarse = (np.linalg.inv(np.vander((times[:n] - T) / step, increasing=True))[1] / step for n in (9, 7))
    return -fine @ values, abs(fine @ values - coarse @ values[:7]) + np.abs(fine) @ errors


def radian(kernel):
    """The time in which the kernel turns by one, which a polynomial's nodes must not skip."""
    frequencies = [value for name, value in kernel.parameters.items() if name.endswith("frequency")]
    return 1 / max(frequencies, default=1e-9)


def forward_rate_routes(case):
    room = case.T - case.knots[-2]
    for step in (min(room / 4, 2.0), min(room / 16, 0.2)):
        yield slope_from_the_left(lambda T: case.transform(T, rtol=1e-11), case.T, min(step, radian(case.kernel)))


@entry("QuadraticShortRate.forward_rates", share=0.16)
def forward_rates(draw):
    """One date comes from its moments, and is checked against differences. A strip comes from a series' slope."""
    case = Case(draw)
    name, model = "QuadraticShortRate.forward_rates", case.model(0.0)
    yield Check(name, lambda: model.forward_rates(case.T, **case.state), lambda: forward_rate_routes(case), 1e-6)
    dates = np.minimum(case.t + case.span * np.linspace(0.1, 1, 8), case.T)
    strip = cache(lambda: model.forward_rates(dates, **case.state))
    i = draw.rng.integers(len(dates))

    def alone():
        value = model.forward_rates(dates[i], **case.state)
        return value, 0.5e-6 * value

    yield Check(name, lambda: strip()[i], alone, 1e-6, one_contract=False)


@entry("QuadraticShortRate.fit", "QuadraticShortRate.shift", share=0.3)
def fits(draw):
    case = Case(draw)
    t, T = case.t, case.T
    pillars, rates = PILLARS / 30 * T, draw.rng.uniform(-0.01, 0.06, len(PILLARS))
    logs = np.append(0, -np.cumsum(rates * np.diff(pillars, prepend=0)))

    def fitted():
        return case.model().fit(pillars, np.exp(logs[1:]))

    def from_zero(date):
        return fine_transform(case.kernel, case.Q, 0.0, date, case.g0, 1e-11)

    @cache
    def parts():
        return np.array([case.transform(T), from_zero(t), from_zero(T)])

    def truth():
        market = np.diff(np.interp([t, T], np.append(0, pillars), logs))[0]
        return -(market + parts()[:, 0] @ [1, 1, -1]) / case.span, (parts()[:, 1].sum() + 1e-15) / case.span

    def shift():
        value, error = slope_from_the_left(from_zero, 0.9 * T, min(T / 8, 0.5, radian(case.kernel)))
        return rates[-1] - value, error

    level = 0.06 + 2 * vw.QuadraticShortRate(case.model().X, case.Q).forward_rates(0.0) + 0.05 * np.trace(case.Q)
    yield Check("QuadraticShortRate.fit", lambda: fitted().yields(T, **case.state), truth, RTOL, 2 * RTOL * level)
    yield Check("QuadraticShortRate.shift", lambda: fitted().shift(0.9 * T), shift, 1e-6, 1e-6 * level)


@entry(
    *(f"QuadraticShortRate.{name}" for name in ("yield_covariance", "yield_variance", "principal_components")),
    share=0.4,
)
def dynamics(draw):
    """A move of W_t moves the curve by K(·, t), and log L is quadratic in the curve."""
    case = Case(draw, start=draw.log_uniform(0.01, 10))
    t, T, d = case.t, case.T, case.kernel.dim
    early, *later = np.abs(case.kernel(t + case.span * np.array([1e-6, 0.01, 0.3]), t))
    size = max(np.max(later), 1e-3 * np.max(early))  # a stiff kernel has died out by then

    def loading(column, lag):
        """With the kernel held constant under `lag`, and its error."""

        def moved(s, sign):
            kernel = np.reshape(case.kernel(np.clip(s, t + lag, T), t), (*np.shape(s), d, d))[..., column]
            mean = case.forward(s) if callable(case.forward) else case.forward
            return mean + sign * 0.1 * kernel / size

        (up, first), (down, second) = (
            fine_transform(case.kernel, case.Q, t, T, partial(moved, sign=sign), 1e-8) for sign in (1, -1)
        )
        return np.array([up - down, first + second]) * size / (0.2 * case.span)

    @cache
    def truth():
        # What the constant leaves out goes as lag^α, which is extrapolated away.
        lag, gain = 1e-9 * T, 16**case.kernel._handle.hurst * 4
        near, far, farther = (
            np.array([loading(column, one) for column in range(d)]) for one in lag * np.array([1, 16, 256])
        )
        change = (near[:, 0] - far[:, 0]) / (gain - 1)
        values, errors = near[:, 0] + change, 2 * near[:, 1] + far[:, 1] + 0.05 * np.abs(change)
        # A smooth kernel has no such term, and the next power shows against an extrapolation from longer lags.
        errors += np.abs(far[:, 0] + (far[:, 0] - farther[:, 0]) / (gain - 1) - values) / 64
        return values @ values, 2 * np.abs(values) @ errors

    model, tenors = case.model(), [T - t]
    calls = {
        "yield_variance": lambda: model.yield_variance(T - t, **case.state),
        "yield_covariance": lambda: model.yield_covariance(tenors, **case.state)[0, 0],
        "principal_components": lambda: model.principal_components(tenors, **case.state).variances[0],
    }
    if case.span > 1e-4 * T and size > 0:
        for name, call in calls.items():
            yield Check(f"QuadraticShortRate.{name}", call, truth, 1e-5)


def default_density(case, hazard, spread_level, times):
    """P̃·Ẽ[λ], from the resolvent at the end of each interval."""
    weight, d, values = case.Q + hazard, case.kernel.dim, []
    inverse = np.linalg.inv(weight)
    for time in times:
        F = vw.VolterraWishart(case.kernel).fredholm(weight, time, t=case.t)
        covariance = inverse @ np.reshape(F.psi(time, time), (d, d)) @ inverse / 2
        mean = -inverse @ np.reshape(F.apply(case.forward, time), d)
        bond = F.laplace(case.forward) * np.exp(-(case.level + spread_level) * (time - case.t))
        values.append(bond * (np.sum(hazard * covariance) + mean @ hazard @ mean + spread_level))
    return np.array(values)


def legs_by_quadrature(case, hazard, spread_level, dates, n):
    """The risky bonds at the dates, and the protection and the accrued premium."""
    t, risky, level = case.t, case.Q + hazard, case.level + spread_level
    X = vw.VolterraWishart(case.kernel)
    edges = np.unique(
        [*dates, *case.knots, *(t + case.span * 0.15 ** np.arange(1, 4)), *np.arange(t, case.T, 0.5)]
    )
    x, weights = vw.gauss_legendre(n)
    times = (edges[:-1, None] + np.outer(np.diff(edges), 0.5 + 0.5 * x)).ravel()
    weights = np.outer(np.diff(edges), 0.5 * weights).ravel()
    since = times - dates[np.searchsorted(dates, times) - 1]

    def bonds_at(ends):
        return X.laplace(risky if X.d > 1 else risky[0, 0], ends, **case.state) * np.exp(-level * (ends - t))

    bonds = bonds_at(dates[1:])
    if X.d > 1:
        masses = weights * default_density(case, hazard, spread_level, times)
        return bonds, masses.sum(), masses @ since
    # λ = share·(r + λ) + rest, and (r + λ)·P̃ = −dP̃/ds, which is integrated by parts.
    share = hazard[0, 0] / risky[0, 0]
    masses, rest = weights * bonds_at(times), spread_level - share * level
    accrued = share * (masses.sum() - np.diff(dates) @ bonds) + rest * masses @ since
    return bonds, share * (1 - bonds[-1]) + rest * masses.sum(), accrued


@entry(*(f"QuadraticShortRate.{name}" for name in ("cds_spread", "defaultable_bond", "fit_spread")), share=0.25)
def credit(draw):
    case = Case(draw, longest=10.0)
    t, T = case.t, case.T
    hazard, level = case.weight(draw, draw.log_uniform(0.1, 3)), draw.pick(0.0, draw.rng.uniform(0, 0.03))
    frequency = draw.rng.uniform(1.1, 3.9) / case.span
    dates = np.append(t, T - np.arange(int(frequency * case.span), -1, -1) / frequency)

    @cache
    def results(n):
        bonds, protection, accrued = legs_by_quadrature(case, hazard, level, dates, n)
        return np.array([0.6 * protection / (np.diff(dates) @ bonds + accrued), protection, bonds[-1]])

    def routes(weights):
        for coarse, fine in ((4, 5), (5, 9)):
            value = results(fine) @ weights
            yield value, abs(value - results(coarse) @ weights) + 1e-7 * abs(results(fine)[:2] @ weights[:2])

    model, spread, terms = case.model(), vw.Spread(hazard, level), {"frequency": frequency, **case.state}
    yield Check(
        "QuadraticShortRate.cds_spread",
        lambda: model.cds_spread(T, spread, **terms),
        lambda: routes([1, 0, 0]),
        1e-5,
    )
    yield Check(
        "QuadraticShortRate.defaultable_bond",
        lambda: (
            model.defaultable_bond(T, spread, 0.4, **case.state) - model.defaultable_bond(T, spread, **case.state)
        ),
        lambda: routes([0, 0.4, 0]),
        1e-5,
        1e-15,
    )
    quote = results(5)[0]
    yield Check(
        "QuadraticShortRate.fit_spread",
        lambda: model.fit_spread(T, quote, spread, **terms).shift.values[0],
        lambda: (level, 2 * abs(quote - results(4)[0])),
        0,
        2e-5 * quote,
    )


@entry("QuadraticShortRate.sensitivities", "QuadraticShortRate.swap_sensitivities", share=0.2)
def sensitivities(draw):
    """One number of one parameter, of a model that may be fitted."""
    case = Case(draw, longest=20.0)
    model, dates = case.model(), np.array([case.t + case.span / 2, case.T])
    if case.t > 0 and draw.rng.random() < 0.5:
        model = model.fit([case.T], [np.exp(-0.03 * case.T)])
    name = draw.pick(*(name for name, value in model.parameters.items() if np.ndim(value) == 0 and value), "g0")
    value = model.parameters[name]

    @cache
    def differences():
        """Of the two bonds, and their errors."""
        h = 2e-3 * (min(value, 1 - value) if name.endswith("hurst") else 1 if name == "g0" else abs(value))
        try:
            moved = [model.replace(**{name: value + k * h}) for k in (-2, -1, 1, 2)]
        except ValueError:  # the step left the parameter's domain
            return np.full((2, 2), np.nan)
        logs, errors, _ = np.stack(
            [one._bind(*one._state(**case.state), dates).log_bonds(FINE_METHOD, dates)[..., 0] for one in moved], 1
        )
        fine, coarse = np.array([[1, -8, 8, -1], [0, -6, 6, 0]]) @ np.exp(logs) / (12 * h)
        noise = (errors.max(axis=0) + 4e-16) * np.exp(logs[0]) / h
        return np.array([fine, 1e-2 * np.abs(fine - coarse) + 2 * noise])

    def of_swap():
        payments = np.array([1, -1 - 0.02 * (dates[1] - dates[0])])
        return differences()[0] @ payments, differences()[1] @ np.abs(payments)

    allowed = 2e-6 * np.nan_to_num(np.abs(differences()[0]).max()) + 1e-9 * case.span
    yield Check(
        "QuadraticShortRate.sensitivities",
        lambda: np.sum(model.sensitivities(case.T, **case.state)[name]),
        lambda: differences()[:, 1],
        0,
        allowed,
    )
    yield Check(
        "QuadraticShortRate.swap_sensitivities",
        lambda: np.sum(model.swap_sensitivities(0.02, dates, **case.state)[name]),
        of_swap,
        0,
        2 * allowed,
    )


@entry("autocorrelation", share=0.2)
def autocorrelation(draw):
    series = draw.pick(0, 1e3) + np.cumsum(draw.rng.normal(size=draw.rng.integers(3, 500)))
    lags, centred = int(draw.rng.integers(len(series))), series - series.mean()
    products = np.array([centred[lag:] @ centred[: len(series) - lag] for lag in range(lags + 1)])
    yield Check(
        "autocorrelation", lambda: vw.autocorrelation(series, lags), lambda: (products / products[0], 0), 0, 1e-12
    )
