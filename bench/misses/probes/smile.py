"""One asset: transforms, prices, their derivatives and swaps."""

import math
from functools import partial

import numpy as np
from sweep import Check

import vwishart as vw
from misses import answers, inputs
from misses.trial import probe

TRANSFORM_TOLERANCE, PRICE_RTOL, SWAP_RTOL, VOLATILITY_TOLERANCE = 1e-8, 1e-7, 1e-7, 1e-5
DERIVATIVE_RTOL, PRICE_SCALE = 1e-6, 0.08
TIGHT = 1e-10


def factor(draw, kernel, T, curves=True):
    level = draw.log_uniform(0.03, 0.6)
    x0 = inputs.curve(draw, 0, T, level) if curves else level
    kappa = draw.pick(0, -1, -1, 0.3) * draw.log_uniform(0.1, 8) / max(T, 1)
    theta = draw.pick(0.0, draw.rng.uniform(-0.5, 1.5) * level)
    nu = draw.log_uniform(*draw.pick((0.05, 1), (0.05, 1), (1e-7, 0.05)))
    unit = inputs.with_deviation(kernel, T, 1.0)
    return vw.SteinStein(unit, x0, theta, kappa, nu, inputs.correlation(draw), draw.pick(1, 1, 1, 3))


def heston_letters(draw):
    """v0, kappa, theta, sigma and rho, on both sides of Feller's condition."""
    v0, theta = draw.log_uniform(0.002, 0.5), draw.log_uniform(0.002, 0.5)
    sigma = draw.log_uniform(*draw.pick((0.1, 4), (0.1, 4), (1e-8, 0.1)))
    return v0, draw.log_uniform(0.05, 30), theta, sigma, inputs.correlation(draw)


def any_model(draw, T):
    kind = draw.pick("states", "any", "any", "heston", "two")
    if kind == "heston":
        return vw.SteinStein.heston(*heston_letters(draw))
    if kind == "states":
        return factor(draw, inputs.kernel_with_states(draw), T, curves=False)
    first = factor(draw, inputs.any_kernel(draw, fbm=False), T)
    return first if kind == "any" else vw.MultiFactor(first, vw.SteinStein.heston(*heston_letters(draw)))


def deviation_of(model, T):
    """Roughly that of log S."""
    return math.sqrt(-8 * math.log(max(abs(model.joint_transform(0.5, 0, T)), 1e-4)))


def strikes(draw, model, T):
    return np.exp(min(deviation_of(model, T), 1.5) * np.array([draw.rng.uniform(-4, 3), 0, 1]))


@probe(2)
def transform_along_a_line(draw):
    T = inputs.horizon(draw, 5)
    model = factor(draw, inputs.kernel_with_states(draw), T, curves=False)
    u = draw.pick(0, 0.5, 1) + 1j * draw.log_uniform(0.1, 6) / deviation_of(model, T) * np.array([0.3, 0.6, 1])
    w = draw.pick(0, -draw.log_uniform(0.1, 30))

    def by_galerkin():
        return model.joint_transform(u, w, T, method=vw.Galerkin()), TRANSFORM_TOLERANCE

    call = partial(model.joint_transform, u, w, T)
    yield Check("SteinStein.joint_transform", call, by_galerkin, 0, TRANSFORM_TOLERANCE, relation="Galerkin")


@probe(0.7)
def transform_off_the_strip(draw):
    """Where the moment at the real parts exceeds 1, and may be infinite."""
    T = inputs.horizon(draw, 5)
    model = factor(draw, inputs.kernel_with_states(draw), T, curves=False)
    scale = 1 / deviation_of(model, T)
    u = scale * complex(draw.rng.uniform(-3, 3), draw.pick(0, draw.log_uniform(0.1, 5)))
    w = scale**2 * complex(draw.pick(0, draw.rng.uniform(-1, 1)), draw.pick(0, draw.rng.uniform(-3, 3)))
    try:
        tolerance = TRANSFORM_TOLERANCE * max(model.joint_transform(u.real, w.real, T).real, 1)
    except ValueError:
        return

    def by_galerkin():
        try:
            return model.joint_transform(u, w, T, method=vw.Galerkin()), tolerance
        except ValueError as error:
            return (math.inf, 0) if "the moment is infinite" in str(error) else (math.nan, math.inf)

    call = partial(model.joint_transform, u, w, T)
    yield Check("SteinStein.joint_transform", call, by_galerkin, 0, tolerance, relation="Galerkin")


@probe(0.5)
def stationary_variance(draw):
    """Under a huge reversion the variance is that of a stationary process, and the price is Black's."""
    T, hurst, kappa = inputs.horizon(draw), draw.rng.uniform(0.02, 0.45), -draw.log_uniform(1e7, 1e20)
    alpha, level, nu = hurst + 0.5, draw.pick(0, 0.2), draw.log_uniform(0.01, 1)
    model = vw.SteinStein(vw.RiemannLiouville(hurst), level, -kappa * level, kappa, nu, 0.0)

    def black():
        # ∫ dx/|1 + (ix)^α|² over x > 0.
        integral = math.pi * math.cos(alpha * math.pi / 2) / math.sin(alpha * math.pi / 2) / alpha
        noise = nu**2 / math.pi * (-kappa) ** (1 / alpha - 2) * integral / -math.sin(math.pi / alpha)
        return math.erf(math.sqrt((level**2 + noise) * T / 8)), PRICE_RTOL / 10

    yield Check("SteinStein.price", partial(model.price, 1.0, T, 1.0), black, 0, PRICE_RTOL, relation="a limit")


@probe(1.5)
def prices(draw):
    T = inputs.horizon(draw)
    model = any_model(draw, T)
    K, kind = strikes(draw, model, T), draw.pick("call", "put", "digital_call")
    call = partial(model.price, K, T, 1.0, kind=kind)
    about = {"rtol": 0, "atol": PRICE_RTOL}

    def tighter():
        return model.price(K, T, 1.0, kind=kind, rtol=PRICE_RTOL / 100), PRICE_RTOL / 100

    def alone():
        return np.array([model.price(strike, T, 1.0, kind=kind) for strike in K]), PRICE_RTOL

    def bounds():
        low, high = {"call": (1 - K, 1), "put": (K - 1, K), "digital_call": (0, 1)}[kind]
        return answers.within(call(), np.maximum(low, 0), high)

    def by_galerkin():
        return model.price(K, T, 1.0, kind=kind, rtol=1e-5, method=vw.Galerkin(1e-6)), 1e-5

    yield Check("SteinStein.price", call, tighter, **about, relation="a tighter tolerance")
    yield Check("SteinStein.price", call, alone, **about, relation="a call alone")
    yield Check("SteinStein.price", call, bounds, **about, relation="bounds")
    if isinstance(model, vw.SteinStein) and model.degrees == 1 and not isinstance(model.x0, vw.Curve):
        yield Check("SteinStein.price", call, by_galerkin, **about, relation="Galerkin")


@probe()
def derivatives(draw):
    T = inputs.horizon(draw, 10)
    model = any_model(draw, T)
    K = strikes(draw, model, T)
    names = [name for name in model.parameters if not name.endswith("degrees")]
    name, index, value, moved = answers.entry_of(draw, model, names)
    key = f"{name}.values" if isinstance(model.parameters[name], vw.Curve) else name

    def second():
        def price(change):
            return moved(change).price(K, T, 1.0, rtol=TIGHT), np.full(len(K), TIGHT)

        try:
            yield from answers.differences(price, answers.step_for(name, value, T))
        except ValueError:  # the parameter is at the edge of its domain
            return

    def derivative():
        return model.sensitivities(K, T, 1.0)[key][:, *index]

    atol = DERIVATIVE_RTOL * PRICE_SCALE * math.sqrt(T) / max(abs(value), 0.01)
    yield Check("SteinStein.sensitivities", derivative, second, DERIVATIVE_RTOL, atol, relation="differences")


@probe(0.7)
def one_factor_split_in_two(draw):
    """Heston's variance is the sum of two, with the same kappa, sigma and rho."""
    T, (v0, kappa, theta, sigma, rho) = inputs.horizon(draw), heston_letters(draw)
    first, second = draw.rng.uniform(0.05, 0.95, 2)
    whole = vw.SteinStein.heston(v0, kappa, theta, sigma, rho)
    split = vw.MultiFactor(
        vw.SteinStein.heston(first * v0, kappa, second * theta, sigma, rho),
        vw.SteinStein.heston((1 - first) * v0, kappa, (1 - second) * theta, sigma, rho),
    )
    K, deviation = strikes(draw, whole, T), deviation_of(whole, T)
    questions = [
        ("price", (K, T, 1.0), 0, PRICE_RTOL),
        ("delta", (K, T, 1.0), 0, PRICE_RTOL),
        ("gamma", (K, T, 1.0), PRICE_RTOL, PRICE_RTOL * np.maximum(K, 1) / deviation),
        ("implied_vol", (K, T, 1.0), 0, VOLATILITY_TOLERANCE),
        ("power_swap", (draw.rng.uniform(-1, 1), T), SWAP_RTOL, 0),
    ]
    name, arguments, rtol, atol = draw.pick(*questions)

    def of_the_whole():
        return answers.claimed(getattr(whole, name)(*arguments), rtol, atol)

    call = partial(getattr(split, name), *arguments)
    yield Check(f"MultiFactor.{name}", call, of_the_whole, rtol, atol, relation="one factor")


@probe(0.5)
def hestons_closed_forms(draw):
    T, (v0, kappa, theta, sigma, rho) = inputs.horizon(draw), heston_letters(draw)
    model = vw.SteinStein.heston(v0, kappa, theta, sigma, rho)
    mean = theta * T - (v0 - theta) * math.expm1(-kappa * T) / kappa

    def log_laplace(z):
        """Of the integrated square-root process, written so that a small sigma loses no digit."""
        root = np.sqrt(kappa**2 + 2 * sigma**2 * z)
        gap, rise = 2 * z / (root + kappa), -np.expm1(-root * T) / root
        drop = -0.5 * sigma**2 * gap * rise
        return -v0 * z * rise / (1 + drop) - kappa * theta * (gap * T + 2 * np.log1p(drop) / sigma**2)

    def root_of_the_variance():
        def on(step):
            z = np.exp(np.arange(-70, 70, step)) / mean
            return step * np.sum(-np.expm1(log_laplace(z)) / np.sqrt(z)) / (2 * math.sqrt(math.pi))

        return on(0.1), abs(on(0.1) - on(0.2)) + 1e-10 * math.sqrt(mean)

    about = {"rtol": SWAP_RTOL, "relation": "a closed form"}
    yield Check("SteinStein.variance_swap", partial(model.variance_swap, T), lambda: (mean, 1e-12 * mean), **about)
    yield Check("SteinStein.volatility_swap", partial(model.volatility_swap, T), root_of_the_variance, **about)
