"""The term structure and credit from C, against Python."""

import numpy as np
import pytest
from c_programs import BUILDS, reported
from numpy.testing import assert_allclose

import vwishart as vw


@pytest.mark.parametrize("build", BUILDS)
def test_c_agrees_with_python(build, tmp_path):
    found = reported("rates", build, tmp_path)
    X = vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.03), 0.15)
    model, spread = vw.QuadraticShortRate(X, 1.0).fit([1, 5, 10], [0.96, 0.86, 0.75]), vw.Spread(0.5, 0.005)
    for name, state in {"today": {"t": 0.0}, "later": {"t": 0.5, "forward": 0.17}}.items():
        T = np.array([state["t"], state["t"] + 1e-6, 2, 7])
        expected = {
            "bonds": model.bond(T, **state),
            "yields": model.yields(T, **state),
            "forward_rates": model.forward_rates(T, **state),
            "shift": model.shift(T),
            "covariance": model.yield_covariance([1, 10], **state),
            "risk": model.sensitivities(T, **state)["discount_factors"],
            "survival": model.survival_probability(T, spread, **state),
            "defaultable": model.defaultable_bond(T, spread, 0.4, **state),
            "cds": model.cds_spread(T[2:], spread, **state),
            "steps": model.fit_spread(T[2:], [0.009, 0.012], spread, **state).shift.values,
        }
        for what, values in expected.items():
            assert_allclose(found[f"{name}_{what}"], np.ravel(values), rtol=1e-9, atol=1e-14, err_msg=what)
