"""The C interface gives Python's gradient of log L, and its terminal transform."""

import numpy as np
import pytest
from c_programs import BUILDS, reported
from numpy.testing import assert_allclose

import vwishart as vw


@pytest.mark.parametrize("build", BUILDS)
def test_c_agrees_with_python(build, tmp_path):
    found, X = reported("transform", build, tmp_path), vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.5))
    case = {"T": [1, 1.5], "t": 0.25, "forward": vw.Curve([0, 0.5, 2], [0.2, 0.3, 0.1])}
    slopes = X.sensitivities([1, 2], **case)
    expected = np.column_stack([slopes[name] for name in ("hurst", "scale", "w", "T", "forward")])
    assert_allclose(found["derivatives"], expected.ravel(), rtol=1e-7)
    assert_allclose(np.exp(found["terminal"]), X.terminal_laplace([1, 2], **case), rtol=1e-12)
