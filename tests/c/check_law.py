"""The C interface gives Python's law, curves and conditional means."""

import numpy as np
import pytest
from c_programs import BUILDS, reported
from numpy.testing import assert_allclose

import vwishart as vw

X = vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.1), 0.15)
MODEL = vw.CovarianceModel(X)


def expected():
    x, laws = [0.06, 0.25], [vw.IntegralLaw(X, 1, 1.5, 0.5, level, 0.01) for level in (0.2, 0.25)]
    for name in ("pdf", "cdf", "sf", "ppf", "isf", "call", "put", "moment", "cumulant"):
        yield name, np.transpose([getattr(law, name)([1, 3] if name == "cumulant" else x) for law in laws])
    scenarios = vw.Curve([0], [[0.2], [0.25]], axis=1)
    for kind in ("call", "put"):
        yield f"vol_{kind}", MODEL.volatility_option(x, 1.5, kind=kind, t=0.5, forward=scenarios, accrued=0.01).T
    yield "laplace", np.array([laws[0].laplace(3 + 40j)]).view(float)

    yield "steps", MODEL.variance_swap(2, forward=0.0) + 0.04 * 0.3 + 0.09 * 0.4 + 0.01 * 1.3
    yield "function", MODEL.variance_swap(50, forward=0.2) + 50 * (0.25**2 - 0.2**2) / 365

    times, seen = [0.1, 0.3, 0.5], [[0.16, 0.14, 0.17], [0.1, 0.2, 0.1]]
    yield "means", X.forward_curve(times, seen)([0.4, 2])
    yield "conditioned", MODEL.volatility_swap(3, t=0.5, forward=X.forward_curve(times, seen[0]))


@pytest.mark.parametrize("build", BUILDS)
def test_c_agrees_with_python(build, tmp_path):
    found = reported("law", build, tmp_path)
    for name, values in expected():
        assert_allclose(found.pop(name), np.ravel(values), rtol=1e-9, err_msg=name)
    assert not found
