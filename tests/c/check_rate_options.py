"""Options on rates from C, against Python."""

import numpy as np
import pytest
from c_programs import BUILDS, reported
from numpy.testing import assert_allclose

import vwishart as vw


@pytest.mark.parametrize("build", BUILDS)
def test_c_agrees_with_python(build, tmp_path):
    found = reported("rate_options", build, tmp_path)
    X = vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.04), 0.15)
    model = vw.QuadraticShortRate(X, 1.0).fit([1, 5, 10], [0.96, 0.86, 0.75])
    swap, strip, begun = (0.03, 2, 3), (0.03, [1, 1.5, 2]), (0.03, [-0.2, 0.8, 1.3])
    compounded = {"compounded": True, "accrued": 0.006}
    later = {"t": 0.5, "forward": vw.Curve([0.5], [[0.17], [0.12]], axis=1)}
    risks = [
        model.swaption_sensitivities(*swap),
        model.cap_sensitivities(*strip, "floor"),
        model.cap_sensitivities(*begun, **compounded),
    ]
    expected = {
        "prices": [
            model.swaption_price(*swap),
            model.floor(*strip),
            model.cap(*begun, **compounded),
            model.coupon_bond_option(1.01, 2, 5, 0.035),
        ],
        "volatilities": [model.swaption_vol(*swap), model.cap_vol(*strip), model.cap_vol(*begun, **compounded)],
        "later": [model.swaption_price(*swap, **later), model.floor(*strip, **later)],
        "kernel": [[risk["hurst"], risk["scale"]] for risk in risks],
    } | {name: [risk[name] for risk in risks] for name in ("Q", "g0", "discount_factors")}
    for name, values in expected.items():
        # One call for all has other meshes than a call for each.
        assert_allclose(found[name], np.ravel(values), rtol=1e-5, atol=1e-9, err_msg=name)
