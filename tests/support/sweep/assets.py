"""The covariance model's joint transform, and its options on one or two assets."""

import numpy as np
from assets_routes import black_call, combined, fourier_calls, lognormal_call, riccati_transform

import vwishart as vw
from sweep.draws import FAMILIES, SCALAR, largest_deviation
from sweep.frame import Check, entry

FORWARD = np.array([1.0, 0.9])
FOR_TRANSFORMS = tuple(family for family in FAMILIES if family != "8 to 20 factors")
# A price takes hundreds of transforms, which means seconds on a kinked kernel, or if g0 turns sharply.
FOR_PRICES = tuple(family for family in FOR_TRANSFORMS if family != "kinked")


def unit_ball(draw, shape):
    """A norm of 1 in one case of five."""
    direction = draw.rng.normal(size=shape)
    norm = np.linalg.norm(direction.reshape(len(direction), -1), 2)
    return direction / norm * draw.pick(1.0, *draw.rng.uniform(0, 0.95, 4))


def draw_expiry(draw):
    return min(draw.span(), 30.0)


def affordable(draw, T):
    """Sums and stars may hold a rough kernel with a season, whose cost grows as T³."""
    return min(T, 2.0) if draw.family in ("sums", "stars") else T


def draw_process(draw, T, families=FOR_PRICES, curves=True):
    """A process with at least two assets and volatilities near 20%, and its twin or None."""
    deviation = draw.log_uniform(0.02, 0.15) if draw.market else draw.log_uniform(1e-4, 1)
    kernels = draw.kernel(T, families, deviation)
    if draw.d == 1:
        mix = np.outer([1, 0.8], [1, 0]) + draw.pick(0, 1, 1, 1) * draw.rng.uniform(-1, 1) * np.diag([0, 1])
        kernels, draw.d = [None if kernel is None else mix @ kernel for kernel in kernels], 2
    m = draw.pick(1, 2, 2, 3)
    level = 0.2 * draw.rng.normal(size=(draw.d, m)) / m**0.5 + 0.1
    g0 = draw.curve(0, T, level, gentle=families is FOR_PRICES)[0] if curves else level
    if draw.family == "fBm" and callable(g0):
        draw.may_warn = True  # a stated limit: with H far from ½ and a kink in g0 it reaches about 1e-6, and warns
    return [None if kernel is None else vw.VolterraWishart(kernel, g0) for kernel in kernels]


def draw_model(draw, T, families=FOR_PRICES):
    X, twin = draw_process(draw, T, families)
    correlation = {"leverage": unit_ball(draw, X.d)}
    if X.m * X.d <= 4 and draw.rng.random() < 0.2:
        correlation = {"rho": unit_ball(draw, (X.m, X.d, X.m))}
    return vw.CovarianceModel(X, **correlation), None if twin is None else vw.CovarianceModel(twin, **correlation)


def draw_point(draw, d, T):
    """u in the simplex, at a frequency where the transform has not died out."""
    return (
        draw.rng.dirichlet(np.ones(d + 1))[:d] + 1j * draw.rng.normal(size=d) * draw.log_uniform(0.3, 5) / T**0.5
    )


def padded(model, pair):
    return np.r_[pair, np.zeros(model.X.d - 2)]


def forwards(model):
    return np.r_[FORWARD, np.ones(model.X.d - 2)]


@entry("CovarianceModel.joint_transform", share=1.5)
def joint_transform(draw):
    """Real points without leverage are Laplace transforms; others are checked on a twin of the kernel."""
    T = draw_expiry(draw)
    model, twin = draw_model(draw, T, FOR_TRANSFORMS)
    T = affordable(draw, T)
    X, name = model.X, "CovarianceModel.joint_transform"
    u, w = draw_point(draw, X.d, T), -draw.weight(X.d, T) * (1 + 1j * draw.rng.normal())
    weight = 0.5 * (np.diag(u.real) - np.outer(u.real, u.real)) - w.real
    yield Check(
        name,
        lambda: vw.CovarianceModel(X).joint_transform(u.real, w.real, T),
        lambda: (X.laplace(weight, T), 5e-9),
        0,
        1e-8,
    )
    if twin is not None:
        yield Check(
            name, lambda: model.joint_transform(u, w, T), lambda: (twin.joint_transform(u, w, T), 1e-8), 0, 1e-8
        )


@entry("CovarianceModel.joint_transform", "CovarianceModel.implied_vol")
def one_asset(draw):
    """With one column and a scalar kernel, the first of two assets is Stein–Stein's."""
    T = draw_expiry(draw)
    kernel, mix = draw.kernel(T, SCALAR, draw.log_uniform(0.02, 0.15)).kernel, np.array([[0.8, 0.6], [0.3, -0.5]])
    leverage, (x0, _) = unit_ball(draw, 2), draw.curve(0, T, 0.2)
    scalar = vw.SteinStein(kernel, x0, 0, 0, 1, float(np.clip(mix[0] @ leverage, -1, 1)))
    model = vw.CovarianceModel(vw.VolterraWishart(mix @ kernel, x0), leverage=leverage)
    (u,), w = draw_point(draw, 1, T), -draw.weight(1, T)
    yield Check(
        "CovarianceModel.joint_transform",
        lambda: model.joint_transform([u, 0], np.diag([w, 0]), T),
        lambda: (scalar.joint_transform(u, w, T), 1e-8),
        0,
        1e-8,
    )
    strike = np.exp(0.2 * T**0.5 * draw.rng.uniform(-1, 0.5))
    yield Check(
        "CovarianceModel.implied_vol",
        lambda: model.implied_vol(strike, T, 1.0),
        lambda: (scalar.implied_vol(strike, T, 1.0), 1e-5),
        0,
        1e-5,
    )


@entry("CovarianceModel.joint_transform", share=0.3)
def classical_wishart(draw):
    T = min(draw.span(), 5.0)
    kernel = draw.kernel(T, ("matrix exponential",)).kernel
    rate, eta = kernel.parameters.values()
    d, m, eta = kernel.dim, draw.pick(1, 2), eta * 0.15 / largest_deviation(kernel, T)
    (g0, knots), rho = draw.curve(0, T, 0.2 * draw.rng.normal(size=(d, m))), unit_ball(draw, (m, d, m))
    model = vw.CovarianceModel(vw.VolterraWishart(vw.Exponential(rate, eta), g0), rho)
    u, w, mean = draw_point(draw, d, T), -draw.weight(d, T), g0 if callable(g0) else lambda t: g0
    yield Check(
        "CovarianceModel.joint_transform",
        lambda: model.joint_transform(u, w, T),
        lambda: (riccati_transform(rate, eta, np.eye(d), mean, rho, u, w, T, knots), 1e-10),
        0,
        1e-8,
    )


def draw_payoff(draw, T):
    """Two weights, their combination, and a strike within about two deviations of the money."""
    on = draw.pick("sum", "sum", "sum", "max", "min")
    weights = np.array([1, draw.pick(1, draw.log_uniform(0.2, 2))])
    if on == "sum":
        weights *= draw.rng.choice([-1, 1], 2)
    return weights, on, combined(*(weights * FORWARD), on) + 0.2 * min(T, 5) ** 0.5 * draw.rng.normal()


@entry("CovarianceModel.price", "CovarianceModel.delta", "CovarianceModel.implied_correlation", share=0.5)
def lognormal(draw):
    """Without volatility of volatility, up to perfect correlation."""
    T, angle = draw_expiry(draw), draw.pick(0, np.pi, draw.log_uniform(1e-7, 1), *draw.rng.uniform(0, np.pi, 3))
    g0 = np.array([[draw.log_uniform(0.05, 0.6)], [0.25]]) * [[1, 0], [np.cos(angle), np.sin(angle)]]
    model, draw.d = vw.CovarianceModel(vw.VolterraWishart(vw.Constant(np.zeros((2, 2))), g0)), 2
    weights, on, strike = draw_payoff(draw, T)
    scale, contract = np.abs(weights * FORWARD).max(), {"weights": weights, "on": on}

    def call(forward):
        return lognormal_call(weights * forward, strike, g0 * T**0.5, on)

    name = "CovarianceModel.price"
    yield Check(
        name, lambda: model.price(strike, T, FORWARD, **contract), lambda: (call(FORWARD), 1e-7), 0, 1e-6 * scale
    )
    if abs(np.sin(angle)) < 0.3:
        return
    step = np.array([1e-4 * min(T, 1) ** 0.5, 0])
    yield Check(
        "CovarianceModel.delta",
        lambda: model.delta(strike, T, FORWARD, **contract)[0],
        lambda: ((call(FORWARD + step) - call(FORWARD - step)) / (2 * step[0]), 5e-7),
        0,
        1e-6 * scale,
    )
    name, money = (
        "CovarianceModel.implied_correlation",
        FORWARD @ [1, -1] + 0.05 * min(T, 1) ** 0.5 * draw.rng.normal(),
    )
    yield Check(name, lambda: model.implied_correlation(money, T, FORWARD), lambda: (np.cos(angle), 0), 0, 1e-4)


@entry("CovarianceModel.price", "CovarianceModel.implied_vol", share=0.25)
def plane_and_line(draw):
    """As one leg vanishes, the inversion in two dimensions meets the one in one dimension."""
    T = draw_expiry(draw)
    model, _ = draw_model(draw, T)
    T = affordable(draw, T)
    forward, small, size = forwards(model), 1e-10, np.exp(0.15 * min(T, 5) ** 0.5 * draw.rng.normal())
    (strike, weights), (limit, limit_weights) = draw.pick(
        [(small, [1, -size]), (0, [1, -size])],
        [(size, [1, small]), (size, [1, 0])],
        [(-size, [small, -1]), (-size, [0, -1])],
    )
    yield Check(
        "CovarianceModel.price",
        lambda: model.price(strike, T, forward, weights=padded(model, weights)),
        lambda: (model.price(limit, T, forward, weights=padded(model, limit_weights), rtol=1e-7), 2e-7),
        0,
        1e-6 * np.abs(weights * FORWARD).max(),
    )
    yield Check(
        "CovarianceModel.implied_vol",
        lambda: black_call(1, 1, T**0.5 * model.implied_vol(1, T, 1, asset=1, per=0)),
        lambda: (
            model.price(0, T, 1, weights=padded(model, [1, -1]), rtol=1e-7 * min(T, 1) ** 0.5),
            1e-7 * T**0.5,
        ),
        0,
        0.4e-5 * T**0.5,
    )


@entry("CovarianceModel.price", share=0.05)
def mellin(draw):
    """Against plain trapezoids, where the law is wide enough for those to be affordable."""
    T, draw.d = draw.rng.uniform(10, 30), 2
    kernel = draw.kernel(T, ("Riemann–Liouville",), 0.15).kernel
    X = vw.VolterraWishart((np.eye(2) + 0.3 * draw.rng.normal(size=(2, 2))) @ kernel, [[0.25, 0], [0.1, 0.25]])
    model, strike = vw.CovarianceModel(X, leverage=0.8 * unit_ball(draw, 2)), draw.log_uniform(0.2, 3)
    found = {}

    def truth(name):
        if not found:
            found.update(
                fourier_calls(lambda u: model.joint_transform(u, 0, T, rtol=1e-7), FORWARD, strike, 9, 0.13)
            )
        return found[name], 1e-6

    for name, weights, on in [("spread", [1, -1], "sum"), ("basket", [1, 1], "sum"), ("min", [1, 1], "min")]:
        yield Check(
            "CovarianceModel.price",
            lambda weights=weights, on=on: model.price(strike, T, FORWARD, weights=weights, on=on),
            lambda name=name: truth(name),
            0,
            1e-6,
        )


@entry("CovarianceModel.price", share=0.15)
def simulated(draw):
    """Parity, bounds, and a simulation's interval, which is widened by the change from half the steps."""
    T = min(draw.span(), 3.0)
    model, _ = draw_model(draw, T)
    T = affordable(draw, T)
    (weights, on, strike), forward = draw_payoff(draw, T), forwards(model)
    contract, name = {"weights": padded(model, weights), "on": on}, "CovarianceModel.price"
    scale, seed = np.abs(weights * FORWARD).max(), draw.rng.integers(2**31)

    def payoff(prices):
        return np.maximum(combined(*(weights * prices[:, -1, :2]).T, on) - strike, 0)

    fine, coarse = (model.monte_carlo(payoff, T, paths=4000, steps=n, spot=forward, rng=seed) for n in (64, 32))
    width = 5 * fine.stderr + abs(fine.value - coarse.value) + 1e-3 * scale * T**0.5
    yield Check(name, lambda: model.price(strike, T, forward, **contract), lambda: (fine.value, 0), 0, width)

    def parity_and_bounds():
        """Call less put falls one for one with the strike, and a call falls by no more."""
        call, put = (
            model.price([strike, strike + 0.1], T, forward, kind=kind, **contract) for kind in ("call", "put")
        )
        fall = call[0] - call[1]
        return [np.diff(put - call)[0] - 0.1, fall - np.clip(fall, 0, 0.1), min(call.min(), put.min(), 0)]

    yield Check(name, parity_and_bounds, lambda: (np.zeros(3), 0), 0, 2e-6 * scale, one_contract=False)


@entry("CovarianceModel.sensitivities", "CovarianceModel.delta", share=0.15)
def derivatives(draw):
    """Against differences of prices."""
    T = draw_expiry(draw)
    X, _ = draw_process(draw, T, curves=False)
    T = affordable(draw, T)
    model = vw.CovarianceModel(X, leverage=0.9 * unit_ball(draw, X.d))
    weights, on, strike = draw.pick(draw_payoff(draw, T), ([1, -1], "sum", 0.0), ([1, 0], "sum", 1.0))
    contract, scale = {"weights": padded(model, weights), "on": on}, np.abs(weights * FORWARD).max()
    inside = [name for name, value in model.parameters.items() if np.all(value) and not name.endswith("pin")]
    name, forward = draw.pick(*inside), forwards(model)
    value = np.asarray(model.parameters[name])
    direction = draw.rng.uniform(-1, 1, value.shape) * np.minimum(np.abs(value), np.abs(1 - value) + 1e-3)

    def slope(price, step):
        """Richardson's extrapolation of two central differences."""
        near, far = ((price(h) - price(-h)) / (2 * h) for h in (step, 2 * step))
        return near + (near - far) / 3, 0.1 * abs(near - far) + 1e-9 * scale / step

    def moved(h):
        return model.replace(**{name: value + h * direction}).price(strike, T, forward, rtol=1e-9, **contract)

    yield Check(
        "CovarianceModel.sensitivities",
        lambda: np.sum(model.sensitivities(strike, T, forward, names=[name], **contract)[name] * direction),
        lambda: slope(moved, 3e-3),
        0,
        1e-4 * scale * np.abs(direction).sum(),
        one_contract=False,
    )
    unit = np.eye(X.d)[0]
    yield Check(
        "CovarianceModel.delta",
        lambda: model.delta(strike, T, forward, rtol=1e-5, **contract)[0],
        lambda: slope(
            lambda h: model.price(strike, T, forward + h * unit, rtol=1e-9, **contract), 2e-3 * min(T, 1) ** 0.5
        ),
        0,
        1e-5 * scale,
    )


@entry("CovarianceModel.calibrate", share=0.05)
def calibrate(draw):
    """A model's leverage and g0 are found again from its three smiles."""
    T = min(draw.span(), 3.0)
    X, _ = draw_process(draw, T, curves=False)
    T = affordable(draw, T)
    model = vw.CovarianceModel(X, leverage=0.8 * unit_ball(draw, X.d))
    quotes = (np.exp(np.linspace(-0.15, 0.15, 3) * T**0.5), T, 1.0)
    triangle = {"asset": [[0], [1], [0]], "per": [[-1], [-1], [1]]}
    vols, start = model.implied_vol(*quotes, **triangle), model.replace(leverage=np.zeros(X.d), g0=1.1 * X.g0)
    yield Check(
        "CovarianceModel.calibrate",
        lambda: start.calibrate(*quotes, vols, **triangle, free=["leverage", "g0"]).model.implied_vol(
            *quotes, **triangle
        ),
        lambda: (vols, 1e-5),
        0,
        1e-4,
        one_contract=False,
    )
