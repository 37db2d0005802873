"""Several assets from C give what Python does."""

import numpy as np
import pytest
from c_programs import BUILDS, reported
from numpy.testing import assert_allclose

import vwishart as vw


@pytest.mark.parametrize("build", BUILDS)
def test_assets(build, tmp_path):
    found = reported("assets", build, tmp_path)
    X = vw.VolterraWishart([[0.15, 0.03], [0.05, 0.12]] @ vw.RiemannLiouville(0.1), [[0.2, 0.02], [0.1, 0.18]])
    model = vw.CovarianceModel(X, leverage=[-0.6, -0.4])
    transform = model.joint_transform([0.3 + 2j, 0.4 - 1j], [[-1 + 2j, 0.5], [0.5, -2 - 1j]], 1)
    spreads = {"strike": [0, 7], "T": 1, "forward": [100, 95], "weights": [1, -1]}
    jacobian = np.hstack([np.reshape(slopes, (2, -1)) for slopes in model.sensitivities(**spreads).values()])

    def cross(step):
        return model.replace(leverage=model.leverage + step).implied_vol([0.9, 1.1], 1, 1, asset=0, per=1)

    assert_allclose(found["transform"], [transform.real, transform.imag], atol=1e-11)
    assert_allclose(found["prices"], model.price(**spreads), rtol=1e-9)
    assert_allclose(found["deltas"], model.delta(**spreads).ravel(), rtol=1e-9)
    assert_allclose(found["jacobian"], jacobian.ravel(), atol=1e-5)
    assert_allclose(found["vols"], cross(0), atol=1e-5)
    slopes = np.transpose([(cross(step) - cross(-step)) / 0.04 for step in 0.02 * np.eye(2)])
    assert_allclose(found["vol_jacobian"], slopes.ravel(), atol=1e-4)
