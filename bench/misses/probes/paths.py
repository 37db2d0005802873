"""What a simulation says of its own error: `stderr`, `interval` and `bias`."""

import math

import numpy as np
from scipy import special
from sweep import Check

import vwishart as vw
from misses import inputs
from misses.probes.smile import any_model, deviation_of
from misses.trial import probe

LEVEL = 1 - 1e-4  # a fault must also recur on other seeds, so a true interval is never blamed


def judged(name, estimate, truth, relation):
    """The truth must be in the interval, widened by three times the stated bias."""

    def call():
        result = estimate()
        low, high = result.interval(LEVEL)
        check.atol = (high - low) / 2
        if result.bias is not None:
            check.atol += 3 * abs(result.bias) + 4 * result.bias_stderr
        return result.value

    check = Check(name, call, truth, 1e-9, relation=relation)
    return check


def run_options(draw):
    sampling = draw.pick("random", "sobol")
    return {"paths": draw.pick(1024, 4096), "sampling": sampling, "rng": draw.seed(), "workers": 1}


@probe(0.7)
def standard_errors(draw):
    """Payoffs on a normal, from a digital in the tail to an exponential whose mean a few paths carry."""
    X, level, power = vw.VolterraWishart(vw.Constant()), draw.rng.uniform(0, 5), draw.rng.uniform(0.2, 5)
    call_value = math.exp(-(level**2) / 2) / math.sqrt(2 * math.pi) - level * special.ndtr(-level)
    payoff, mean = draw.pick(
        (lambda paths: 1.0 * (paths[:, -1] > level), special.ndtr(-level)),
        (lambda paths: np.maximum(paths[:, -1] - level, 0), call_value),
        (lambda paths: np.exp(power * paths[:, -1] - power**2 / 2), 1.0),
    )
    times, options = np.linspace(0, 1, draw.pick(2, 5))[1:], run_options(draw)

    def estimate():
        return vw.monte_carlo(X, payoff, times, **options)

    yield judged("monte_carlo", estimate, lambda: (mean, 0.0), "a closed form")


@probe(1.2)
def bias_of_a_price(draw):
    T = inputs.horizon(draw, 10)
    model, steps, options = any_model(draw, T), draw.pick(2, 4, 12, 40), run_options(draw)
    strike = math.exp(min(deviation_of(model, T), 1) * draw.rng.uniform(-1.5, 1.5))
    name, (kind, sign) = draw.pick("european", "monte_carlo"), draw.pick(("put", -1), ("call", 1))

    def payoff(prices):
        return np.maximum(sign * ((prices if name == "european" else prices[:, -1]) - strike), 0)

    try:
        model.simulate(T, paths=0, steps=steps)
    except ValueError as refusal:
        if "steps must be enough" in str(refusal):
            return
        raise

    def estimate():
        return getattr(model, name)(payoff, T, steps=steps, **options)

    def by_the_transform():
        return model.price(strike, T, 1.0, kind=kind), 1e-7

    yield judged(f"SteinStein.{name}", estimate, by_the_transform, "the transform")


@probe(0.5)
def bias_of_a_transform(draw):
    T = inputs.horizon(draw, 10)
    kernel = inputs.with_deviation(inputs.any_kernel(draw), T, 1.0)
    X = vw.VolterraWishart(kernel, inputs.curve(draw, 0, T, inputs.size(draw, 0.1, 2, 0.0)))
    w, steps, options = draw.log_uniform(0.05, 10) / T, draw.pick(2, 4, 12, 40), run_options(draw)

    def estimate():
        return vw.monte_carlo_laplace(X, w, T, steps=steps, **options)

    yield judged("monte_carlo_laplace", estimate, lambda: (X.laplace(w, T), 1e-8), "the transform")
