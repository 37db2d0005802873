"""kernels.c against Python."""

import numpy as np
import pytest
from c_programs import BUILDS, reported
from numpy.testing import assert_allclose

import vwishart as vw


def value_and_covariance(kernel):
    return np.ravel([kernel(20.25, 0.5), kernel.covariance(0.5, 20.25, 0.1)])


@pytest.mark.parametrize("build", BUILDS)
def test_kernels(build, tmp_path):
    found = reported("kernels", build, tmp_path)
    mixed = [[1, 0], [0.6, 0.8]] @ vw.Diagonal(vw.ShiftedFractional(-0.2, 0.1), vw.Exponential(2.0, 0.5))
    assert list(found["parameters"]) == list(np.hstack([np.ravel(value) for value in mixed.parameters.values()]))
    moved = mixed.replace(**{"0.hurst": 0.3, "1.rate": 0.1}, matrix=[[1, -0.2], [0.6, 0.8]])
    assert_allclose(found["moved"], value_and_covariance(moved), rtol=1e-13)
    assert_allclose(found["humped"], value_and_covariance(vw.Humped(0.01, 0.02, 0.3)), rtol=1e-13)
