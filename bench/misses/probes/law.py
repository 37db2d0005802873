"""The law of the integral, against the transform and against its own identities."""

from functools import partial

import numpy as np
from sweep import Check

import vwishart as vw
from misses import answers, inputs
from misses.trial import probe

RTOL, TRANSFORM_RTOL, LEFT_FLOOR = 1e-6, 1e-8, 1e-8


def process(draw):
    T = inputs.horizon(draw, 10)
    kernel = inputs.with_deviation(inputs.any_kernel(draw), T, draw.log_uniform(0.003, 0.5))
    return vw.VolterraWishart(kernel, inputs.curve(draw, 0, T, inputs.size(draw, 0.01, 0.5, 0.0))), T


@probe(0.7)
def distribution(draw):
    X, T = process(draw)
    law, p = X.integral(1.0, T), draw.log_uniform(1e-5, 0.5)
    x = draw.pick(law.isf, law.ppf)(p)
    # A knot changes nothing but the basis in which the spectrum is found.
    knotted = X.replace(g0=inputs.with_a_knot(X.g0, T * draw.rng.uniform(0.05, 0.95), T)).integral(1.0, T)
    for name, floor in (("cdf", LEFT_FLOOR), ("sf", 0), ("call", 0), ("put", LEFT_FLOOR * law.mean())):
        yield Check(
            f"IntegralLaw.{name}",
            partial(getattr(law, name), x),
            lambda name=name, floor=floor: answers.claimed(getattr(knotted, name)(x), RTOL, floor),
            RTOL,
            floor,
            relation="a knot added",
        )

    def by_parity():
        put, mean = law.put(x), law.mean()
        return put + mean - x, RTOL * put + (TRANSFORM_RTOL + LEFT_FLOOR) * mean

    yield Check("IntegralLaw.call", partial(law.call, x), by_parity, RTOL, relation="parity")


@probe(0.5)
def transform(draw):
    X, T = process(draw)
    law = X.integral(1.0, T)
    z = draw.log_uniform(0.01, 30) / law.mean()
    logarithm = X.log_laplace(z, T, method=vw.Galerkin(1e-10))
    rtol = TRANSFORM_RTOL * max(abs(logarithm), 1)

    def of_the_process():
        return answers.claimed(np.exp(X.log_laplace(z, T, method=vw.Galerkin(1e-10))), 0.01 * rtol)

    yield Check("IntegralLaw.laplace", partial(law.laplace, z), of_the_process, rtol, relation="the process's")

    q = draw.rng.uniform(-1, 0.99)

    def by_stein_stein():
        return answers.claimed(vw.SteinStein(X.kernel, X.g0, 0, 0, 1, 0).power_swap(q, T), 1e-7)

    if X.g0 != 0:  # or else a negative moment may be infinite
        yield Check("IntegralLaw.moment", partial(law.moment, q), by_stein_stein, 1e-8, relation="a power swap")
