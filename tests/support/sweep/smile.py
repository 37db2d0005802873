"""The one-asset models: the transform against its other representation, and all else from that by plain means."""

import functools
import itertools
import math
import warnings

import numpy as np
from numpy.polynomial import legendre
from scipy import optimize, special

import vwishart as vw
from sweep import Check, entry
from sweep.draws import SCALAR
from sweep.frame import with_warnings
from vwishart._core import volatility as core
from vwishart._core.transform import MethodHandle
from vwishart.models.volatility._factors import core_factors

RIVAL_RTOL = 4e-9
MOST_PANELS = 40
RICCATI_FIRST = ("Riemann–Liouville", "tempered, shifted, Mittag-Leffler", "sums", "stars", "user convolution")
GALERKIN_ONLY = ("fBm", "bridge", "kinked", "cancelling", "user convolution", "user Volterra")
NOT_KINKED = tuple(family for family in SCALAR if family != "kinked")  # those take a second for one transform
NODES, WEIGHTS = legendre.leggauss(16)
# The last two Legendre coefficients on a panel, which bound what its rule misses.
TAIL = (legendre.legvander(NODES, 15)[:, -2:] * WEIGHTS[:, None] * [14.5, 15.5]).T


def draw_factor(draw, T, families=SCALAR, any_curve=False):
    """A factor and its twin. The kernel has a unit deviation, so ν is that of the volatility."""
    kernel, twin = draw.kernel(T, families, deviation=1.0)
    level = draw.rng.uniform(0.1, 0.4)
    x0, _ = draw.curve(0.0, T, level)
    if draw.family in GALERKIN_ONLY and not any_curve:  # a rival on a whole line would take seconds
        x0 = level
    if draw.family in GALERKIN_ONLY and not isinstance(x0, float):
        draw.may_warn = True  # a stated limit, if x0 turns sharply
    kappa = draw.pick(0.0, -1.0, -1.0) * draw.log_uniform(0.05, 3 if draw.market else 30) / math.sqrt(T)
    if draw.family in ("fBm", "oscillating", "kinked"):  # feedback makes these ring, or needs many terms
        kappa /= 3
    theta = -kappa * level * draw.pick(0.0, draw.rng.uniform(0.5, 1.2))
    nu = draw.log_uniform(0.02, 0.25) if draw.market else draw.log_uniform(1e-4, 1)
    rho = draw.rng.uniform(-0.9, 0.5) if draw.market else draw.pick(-1.0, 0.0, 1.0, draw.rng.uniform(-1, 1))
    parameters = x0, theta, kappa, nu / max(T / 5, 1) ** 0.5, rho, draw.pick(1, 1, 1, 2, 5)
    return vw.SteinStein(kernel, *parameters), vw.SteinStein(twin or kernel, *parameters)


def draw_model(draw, families=SCALAR, any_curve=False):
    """A model, its twin and an expiry. One in four has a Heston factor too."""
    T = min(draw.span(), 30.0)
    model, twin = draw_factor(draw, T, families, any_curve)
    if draw.rng.random() < 0.25:
        heston = vw.SteinStein.heston(*draw.rng.uniform([0.002, 0.3, 0.002, 0.2, -0.95], [0.05, 6, 0.05, 2, 0.3]))
        return vw.MultiFactor(model, heston), vw.MultiFactor(twin, heston), T
    return model, twin, T


def rival_transforms(family, model, twin):
    """Functions of u, w and T that give the transform and its error, the least like the default first."""

    def by(source, method):
        def transform(u, w, T):
            u, w, T = (np.ravel(part).copy() for part in np.broadcast_arrays(u + 0j, w + 0j, float(T)))
            # A Heston factor stays in closed form, which has tests of its own.
            methods = [method] + [vw.Riccati(RIVAL_RTOL)] * (len(source._factors) - 1)
            parts = [
                core.transform([factor], chosen._handle, u, w, T, "Re u")
                for factor, chosen in zip(core_factors(source, T), methods, strict=True)
            ]
            return np.prod([part[0] for part in parts], axis=0), sum(part[1] for part in parts)

        return transform

    galerkin, riccati = vw.Galerkin(RIVAL_RTOL), vw.Riccati(RIVAL_RTOL)
    if family == "user convolution" or family == "user Volterra":
        return [by(twin, riccati)]
    if family == "fBm":  # its twin takes seconds, so the tests have that, and here it only has more terms
        return [by(model, galerkin)]
    if family in ("bridge", "kinked", "cancelling"):
        return [by(twin, galerkin)]
    if not isinstance(model._factors[0].x0, float):  # Galerkin is slow on kinks, and the tests have that
        return [by(model, riccati)]
    return [
        by(model, method) for method in ([riccati, galerkin] if family in RICCATI_FIRST else [galerkin, riccati])
    ]


def rough_transform(model, u, T):
    ends, handle = np.array([T]), MethodHandle("automatic", 1e-3)
    return core.transform(core_factors(model, ends), handle, np.array([u + 0j]), np.zeros(1, complex), ends, "u")[
        0
    ][0]


def plain_integrals(model, transform, x, k, T, scale):
    """The vanilla, cash, asset and density integrals of payoff.pxd on the line through x, and their errors.

    The model only says where to stop.
    """
    ends, turning = [0.0], np.abs(k).max() + 1 / scale
    clearance, size = min(abs(x), abs(x - 1), scale), rough_transform(model, x, T).real
    while len(ends) < 4 or abs(rough_transform(model, x + 1j * ends[-1], T)) > 1e-9 * size:
        ends.append(ends[-1] + min(1.5 * (ends[-1] + clearance / 2), 10 / turning))
        if len(ends) > MOST_PANELS:
            return np.zeros((4, len(k))), np.full((4, len(k)), np.inf)
    halves = np.diff(ends)[:, None] / 2
    u = x + 1j * (np.array(ends[:-1])[:, None] + halves * (1 + NODES))
    values, errors = (part.reshape(u.shape) for part in transform(u, 0, T))
    payoffs = np.array([1 / (u * (u - 1)), 1 / u, 1 / (u - 1), np.ones(u.shape)])
    growth = np.exp(np.multiply.outer([1, 0, 1, 0], k))[..., None, None]
    weighed = halves / np.pi * payoffs[:, None] * growth * np.exp(np.multiply.outer(k, -u))
    masses = np.abs(weighed * values) @ WEIGHTS
    error = np.abs(weighed) * errors * max(size, 1) @ WEIGHTS
    error += np.abs((weighed * values) @ TAIL.T).sum(axis=-1) ** 2 / np.maximum(masses, 1e-300)
    rest = np.abs(weighed * values)[..., -1, -1] * scale / halves[-1]
    return ((weighed * values).real @ WEIGHTS).sum(axis=-1), error.sum(axis=-1) + rest


def black_volatility(k, price, error, T):
    """Of an out-of-the-money price, with the error that follows from the price's."""

    def excess(deviation):
        d = -abs(k) / deviation + deviation / 2
        return math.exp(min(k, 0)) * special.ndtr(d) - math.exp(max(k, 0)) * special.ndtr(d - deviation) - price

    if not (error < 0.1 * price and excess(1e-9) < 0 < excess(30)):
        return math.nan, math.inf
    deviation = optimize.brentq(excess, 1e-9, 30, xtol=1e-15)
    vega = math.exp(-0.5 * (k / deviation - deviation / 2) ** 2) / math.sqrt(2 * math.pi)
    return deviation / math.sqrt(T), error / (vega * math.sqrt(T))


def deviation_of(model, T):
    """Roughly that of log S."""
    return math.sqrt(max(-8 * math.log(max(rough_transform(model, 0.5, T).real, 1e-300)), 1e-20))


@entry("SteinStein.joint_transform", "SteinStein.characteristic_function", share=2)
def transforms(draw):
    model, twin, T = draw_model(draw, any_curve=draw.rng.random() < 0.3)
    rivals, scale = rival_transforms(draw.family, model, twin), 1 / deviation_of(model, T)

    def truths(u, w):
        return (rival(u, w, T) for rival in rivals)

    for _ in range(2):
        u = complex(draw.rng.random(), scale * draw.rng.normal())
        w = draw.pick(0, complex(-draw.rng.random(), draw.rng.normal()) * scale**2)
        yield Check(
            "SteinStein.joint_transform",
            functools.partial(model.joint_transform, u, w, T),
            functools.partial(truths, u, w),
            0,
            1e-8,
        )
    frequency = scale * draw.log_uniform(0.1, 10)
    call = functools.partial(model.characteristic_function, frequency, T)
    yield Check("SteinStein.characteristic_function", call, lambda: truths(1j * frequency, 0), 0, 1e-8)


@entry("SteinStein.price", "SteinStein.implied_vol", "SteinStein.delta", "SteinStein.gamma", share=0.5)
def options(draw):
    model, twin, T = draw_model(draw, NOT_KINKED)
    rivals, deviation = rival_transforms(draw.family, model, twin), deviation_of(model, T)
    k = min(deviation, 1.5) * draw.rng.uniform(-2, 1.5, 2)
    central = functools.cache(lambda rival: plain_integrals(model, rival, 0.5, k, T, 1 / deviation))

    def truths(row, i, finish):
        return (finish(*(part[row, i] for part in central(rival))) for rival in rivals)

    for i, K in enumerate(np.exp(k)):
        quotes = [
            ("price", {}, 0, lambda value, error: (1 + value, error), 1e-7),
            ("price", {"kind": "digital_put"}, 1, lambda value, error: (1 - value, error), 1e-7),
            ("delta", {"kind": "put"}, 2, lambda value, error: (value, error), 1e-7),
            ("gamma", {}, 3, lambda value, error, K=K: (K * value, K * error), 1.1e-7 * K / deviation),
            (
                "implied_vol",
                {},
                0,
                lambda value, e, K=K: black_volatility(math.log(K), min(K, 1) + value, e, T),
                1e-5,
            ),
        ]
        for name, extra, row, finish, tolerance in quotes:
            call = functools.partial(getattr(model, name), K, T, 1.0, **extra)
            yield Check(f"SteinStein.{name}", call, functools.partial(truths, row, i, finish), 0, tolerance)


@entry("SteinStein.price", "SteinStein.implied_vol", share=0.3)
def wings(draw):
    """A price of 1e-6 to 1e-30, against the other representation on a line found by a plain search."""
    model, twin, T = draw_model(draw, NOT_KINKED)
    rivals, deviation = rival_transforms(draw.family, model, twin), deviation_of(model, T)
    side = draw.pick(-1, 1)
    k = side * min(deviation, 1.0) * draw.rng.uniform(5, 12)

    def height(x):
        try:
            return k * (1 - x) + math.log(rough_transform(model, x, T).real / (x * (x - 1)))
        except ValueError:
            return math.inf

    @functools.cache
    def value(rival):
        lines = 0.5 + side * (0.5 + np.geomspace(0.2, 12, 14) / deviation)
        heights = list(itertools.takewhile(math.isfinite, (height(x) for x in lines)))
        if not heights:
            return math.nan, math.inf
        x = lines[np.argmax(np.array(heights) < min(heights) + 3)]
        return tuple(part[0, 0] for part in plain_integrals(model, rival, x, np.array([k]), T, 0.7 / deviation))

    call = functools.partial(model.price, math.exp(k), T, 1.0, kind="call" if side > 0 else "put")
    yield Check("SteinStein.price", call, lambda: map(value, rivals), 1e-4, 1e-34)
    yield Check(
        "SteinStein.implied_vol",
        functools.partial(model.implied_vol, math.exp(k), T, 1.0),
        lambda: (black_volatility(k, *value(rival), T) for rival in rivals),
        0,
        1e-5,
    )


def moved_model(model, name, index, change):
    """With one entry of a parameter changed. "x0" moves in parallel."""
    if name.endswith("x0"):
        x0 = model._value(name)
        if isinstance(x0, vw.Curve):
            return model.replace(**{name: x0._with_values(x0.values + change)})
        return model.replace(**{name: (lambda s: x0(s) + change) if callable(x0) else x0 + change})
    holder = name.removesuffix(".values")
    given = model.parameters[holder]
    entries = np.array(given.values if isinstance(given, vw.Curve) else given, dtype=float)
    entries[index] += change
    return model.replace(**{holder: given._with_values(entries) if isinstance(given, vw.Curve) else entries[()]})


@entry("SteinStein.sensitivities", "SteinStein.implied_vol_sensitivities", share=0.34)
def gradients(draw):
    """Against differences of fourth order, to 1e-6 of the largest slope across three strikes."""
    model, _, T = draw_model(draw, NOT_KINKED)
    for of_prices in (True, False):
        yield from gradient_checks(draw, model, T, of_prices)


def gradient_checks(draw, model, T, of_prices):
    deviation = deviation_of(model, T)
    k = min(deviation, 1.5) * np.array([-2.0, 0.0, 1.2])
    method = model.sensitivities if of_prices else model.implied_vol_sensitivities
    once = functools.cache(lambda: with_warnings(lambda: method(np.exp(k), T, 1.0)))
    if any(name.endswith("pin") and pin < 1.1 * T for name, pin in model.parameters.items()):
        draw.may_warn = True  # a stated limit

    def found():
        """Each check that shares the call gets its warning too."""
        slopes, stated = once()
        if stated is not None:
            warnings.warn(vw.AccuracyWarning("the sensitivities warned", error=stated), stacklevel=1)
        return slopes

    def quotes(moved):
        rows = np.array([np.exp(k), np.full(3, T), np.ones(3)])
        name, tolerance = ("call", 1e-11) if of_prices else ("implied_vol", 1e-9)
        tolerance *= 30 if draw.family in GALERKIN_ONLY else 1
        return core.quotes(core_factors(moved, rows[1]), vw.methods.AUTOMATIC, name, rows, tolerance)[0][:2]

    def difference(name, index, unit):
        step = 5e-3 * unit
        try:
            values, errors = np.stack(
                [quotes(moved_model(model, name, index, step * x)) for x in (-2, -1, 1, 2)], 1
            )
        except ValueError:  # the parameter is at the edge of its domain
            return math.nan, math.inf
        fourth, second = np.array([[1, -8, 8, -1], [0, -6, 6, 0]]) @ values / (12 * step)
        # The next order can be several times the square of this one, as it is next to the edge of the support.
        truncation = 10 * np.abs(fourth - second).max() ** 2 / np.abs(fourth).max()
        return fourth, truncation + np.array([1, 8, 8, 1]) @ errors / (12 * step)

    names = [name for name in model._names() if not name.endswith("degrees") or name.startswith("1.")]
    names += [name + ".values" for name, value in model.parameters.items() if isinstance(value, vw.Curve)]
    for position, name in enumerate(draw.rng.permutation(names)[:2]):
        given = model._value(name.removesuffix(".values"))
        entries = given.values if name.endswith(".values") else given if isinstance(given, np.ndarray) else 0.2
        entries = np.asarray(given if isinstance(given, float) else entries)
        index = tuple(draw.rng.integers(entries.shape)) if entries.ndim else ()
        domain = model._domains()[name.removesuffix(".values")]
        unit = min(max(abs(entries[index]), 0.05), entries[index] - domain.low, domain.high - entries[index])
        if name.endswith(("frequency", "pin")):
            unit = min(unit, 1 / T, 0.05 * unit)
        if name.endswith("shift"):
            unit = entries[index]
        if draw.family == "cancelling" and name.endswith(("weights", "rates")):
            unit = min(T, 1) if name.endswith("weights") else np.ptp(entries)  # beside the two terms' difference
        if unit == 0:
            continue
        truth = functools.cache(functools.partial(difference, name, index, unit))
        # A parameter that hardly matters is judged by a small share of the quote itself.
        least = 0.03 * deviation / (1 if of_prices else math.sqrt(T)) / max(abs(entries[index]), 0.05)
        yield Check(
            "SteinStein." + method.__name__,
            lambda name=name, index=index: found()[name][(slice(None), *index)],
            truth,
            0,
            1e-6 * max(np.max(np.nan_to_num(np.abs(truth()[0]))), least),
            one_contract=position == 0,
        )


@entry(
    "SteinStein.power_swap",
    "SteinStein.variance_swap",
    "SteinStein.volatility_swap",
    "SteinStein.fit_variance_swaps",
    share=0.5,
)
def swaps(draw):
    """With κ = θ = 0 the variance is that of a process, whose law has routes of its own."""
    T = min(draw.span(), 30.0)
    model = draw_factor(draw, T, NOT_KINKED)[0].replace(kappa=0.0, theta=0.0)
    columns = np.eye(int(model.degrees))[:1]

    def process(x0):
        if isinstance(x0, vw.Curve):
            g0 = vw.Curve(x0.times, np.multiply.outer(x0.values, columns), axis=0, kind=x0.kind)
        else:
            g0 = (lambda s: np.multiply.outer(x0(s), columns)) if callable(x0) else x0 * columns
        return vw.VolterraWishart(model.nu * model.kernel, g0)

    def moment(q):
        value = process(model.x0).integral(1.0, T).moment(q)
        return value, 1e-8 * value

    q = draw.rng.uniform(-1, 1)
    yield Check("SteinStein.variance_swap", lambda: model.variance_swap(T), lambda: moment(1), 1e-7)
    yield Check("SteinStein.volatility_swap", lambda: model.volatility_swap(T), lambda: moment(0.5), 1e-7)
    yield Check("SteinStein.power_swap", lambda: model.power_swap(q, T), lambda: moment(q), 1e-7)

    ends = T * np.array([0.3, 1.0])
    quoted = np.array([process(0.0).integral(1.0, end).mean() for end in ends]) + 0.04 * ends * [1, 1.2]
    steps = np.sqrt(0.04 * np.array([1, (1.2 - 0.3) / 0.7]))
    yield Check(
        "SteinStein.fit_variance_swaps",
        lambda: model.fit_variance_swaps(ends, quoted).x0.values,
        lambda: (steps, 1e-8 * quoted[-1] / (0.2 * T)),
        0,
        2e-7 * quoted[-1] / (0.2 * T),
        one_contract=False,
    )


@entry("SteinStein.calibrate", "SteinStein.heston", share=0.1)
def fits(draw):
    """Heston's parameters come back from its own smiles, and its variance swap is known."""
    draw.family = "exponentials"
    v0, kappa, theta, sigma, rho = draw.rng.uniform([0.02, 0.5, 0.02, 0.3, -0.9], [0.1, 4, 0.1, 1.2, -0.2])
    market, T = vw.SteinStein.heston(v0, kappa, theta, sigma, rho), np.array([[0.1], [0.5], [2.0]])
    mean = theta * 2 - (v0 - theta) * math.expm1(-2 * kappa) / kappa
    yield Check("SteinStein.heston", lambda: market.variance_swap(2.0), lambda: (mean, 0), 1e-7)
    strike = np.exp(np.linspace(-0.4, 0.2, 7) * np.sqrt(T))
    quotes, start = market.implied_vol(strike, T, 1.0), vw.SteinStein.heston(0.04, 1, 0.04, 0.5, -0.5)
    yield Check(
        "SteinStein.calibrate",
        lambda: start.calibrate(strike, T, 1.0, quotes, progress=False).model.implied_vol(strike, T, 1.0),
        lambda: (quotes, 1e-5),
        0,
        2e-4,
        one_contract=False,
    )
