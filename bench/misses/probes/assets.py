"""Options on two assets, whose laws run from round to nearly a line."""

import math
from functools import partial

import numpy as np
from sweep import Check

import vwishart as vw
from misses import answers, inputs
from misses.trial import probe

PRICE_RTOL, DERIVATIVE_RTOL, TRANSFORM_TOLERANCE = 1e-6, 1e-4, 1e-8


def two_rows(draw, low, high):
    """Two volatilities as rows of a matrix, with any correlation. They may be nearly equal, or far apart."""
    first, rho = draw.log_uniform(low, high), inputs.correlation(draw)
    second = draw.pick(draw.log_uniform(low, high), first * (1 + inputs.size(draw, 1e-3, 0.5, 0.0)))
    return np.array([[first, 0], [second * rho, second * math.sqrt(1 - rho**2)]])


class Pair:
    """A model and an option on its two assets."""

    def __init__(self, draw):
        self.T = inputs.horizon(draw, 10)
        rough = draw.rng.random() > 0.8
        self.kernel = (
            vw.RiemannLiouville(inputs.hurst(draw)) if rough else vw.Exponential(draw.log_uniform(0.2, 8))
        )
        self.g0 = two_rows(draw, 0.01, 0.7)
        self.eta = draw.log_uniform(0.01, 1) * draw.pick(self.g0, two_rows(draw, 0.01, 0.7)) * draw.pick(1, [1, 0])
        angle = draw.rng.uniform(0, 2 * math.pi)
        self.leverage = draw.rng.uniform(0, 0.98) * np.array([math.cos(angle), math.sin(angle)])
        self.model = self.with_assets([0, 1])
        self.forward = np.array([1, draw.pick(1, draw.rng.uniform(0.7, 1.3))])
        self.on, weights = draw.pick(("sum", [1, -1]), ("sum", [1, 1]), ("max", [1, 1]), ("min", [1, 1]))
        self.weights, self.kind = np.array(weights, dtype=float), draw.pick("call", "put")
        centre = {"sum": np.sum, "max": np.max, "min": np.min}[self.on](self.weights * self.forward)
        width = math.sqrt(self.T) * np.linalg.norm(self.weights @ self.g0 if self.on == "sum" else self.g0)
        strike = draw.pick(centre, centre + width * draw.rng.uniform(-2, 2))
        self.strike = strike if centre * strike > 0 or weights == [1, -1] else 0.3 * centre

    def with_assets(self, order):
        X = vw.VolterraWishart(self.eta[order] @ self.kernel, self.g0[order])
        return vw.CovarianceModel(X, leverage=self.leverage)

    def call(self, name, model=None, order=(0, 1), **options):
        terms = {"kind": self.kind, "weights": self.weights[list(order)], "on": self.on, **options}
        return partial(getattr(model or self.model, name), self.strike, self.T, self.forward[list(order)], **terms)


@probe(2.5)
def prices(draw):
    pair, rtol = Pair(draw), draw.pick(PRICE_RTOL, PRICE_RTOL, 1e-4, 1e-7)
    name, scale = draw.pick("price", "price", "delta"), pair.forward.max()
    unit = scale / pair.forward if name == "delta" else scale
    if name == "delta" and all(np.array_equal(*rows) for rows in (pair.g0, pair.eta, pair.forward)):
        return  # one asset twice: the price may have a kink here, and then has no delta

    def in_the_other_order():
        values = pair.call(name, pair.with_assets([1, 0]), order=(1, 0), rtol=rtol / 10)()
        return values[::-1] if name == "delta" else values, rtol / 10 * unit

    call = pair.call(name, rtol=rtol)
    yield Check(f"CovarianceModel.{name}", call, in_the_other_order, 0, rtol * unit, relation="the other order")


@probe()
def derivatives(draw):
    pair = Pair(draw)
    if draw.rng.random() < 0.7:  # an exchange option takes one line, so many more can be tried
        pair.on, pair.weights, pair.strike = "sum", np.array([1.0, -1]), 0.0
    name, index, value, moved = answers.entry_of(draw, pair.model)
    scale, tight = pair.forward.max(), 1e-11 if pair.strike == 0 else 1e-9

    def second():
        def price(change):
            return pair.call("price", moved(change), rtol=tight)(), tight * scale

        yield from answers.differences(price, 0.2 * answers.step_for(name, max(abs(value), 0.01), pair.T))

    def derivative():
        return np.asarray(pair.call("sensitivities", names=[name])()[name])[index]

    atol = DERIVATIVE_RTOL * scale
    yield Check("CovarianceModel.sensitivities", derivative, second, 0, atol, relation="differences")


@probe(0.5)
def derivatives_on_a_line(draw):
    """Two lognormal assets on one noise, of which the second may be still."""
    pair = Pair(draw)
    pair.g0 = np.outer([1, draw.pick(0, draw.rng.uniform(-2, 2))], pair.g0[0])
    pair.eta, pair.strike = np.zeros((2, 2)), pair.strike + 0.01
    model, asset, scale = pair.with_assets([0, 1]), draw.pick(0, 1), pair.forward.max()

    def price(change):
        moved = model.replace(g0=pair.g0 + change * np.outer(np.eye(2)[asset], [1, 0]))
        return pair.call("price", moved, rtol=1e-10)(), 1e-10 * scale

    def derivative():
        return pair.call("sensitivities", model, names=["g0"])()["g0"][asset, 0]

    second, atol = partial(answers.differences, price, 1e-4), DERIVATIVE_RTOL * scale
    yield Check("CovarianceModel.sensitivities", derivative, second, 0, atol, relation="differences")


@probe(0.7)
def one_of_the_assets(draw):
    """With one row, the model is Stein–Stein's, whose solvers are its own."""
    T = inputs.horizon(draw, 5)
    kernel = inputs.with_deviation(inputs.any_kernel(draw, fbm=False), T, draw.log_uniform(0.02, 0.8))
    x0, rho = inputs.curve(draw, 0, T, draw.log_uniform(0.05, 0.5)), inputs.correlation(draw)
    model = vw.CovarianceModel(vw.VolterraWishart(kernel, x0), leverage=[rho])
    u = draw.rng.random() + 1j * draw.log_uniform(0.3, 30) / math.sqrt(T)

    def by_stein_stein():
        return vw.SteinStein(kernel, x0, 0, 0, 1, rho).joint_transform(u, 0, T), TRANSFORM_TOLERANCE

    call = partial(model.joint_transform, [u], 0, T)
    yield Check(
        "CovarianceModel.joint_transform", call, by_stein_stein, 0, TRANSFORM_TOLERANCE, relation="one asset"
    )
