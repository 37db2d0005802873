"""The one-asset models from C give what Python gives."""

import numpy as np
import pytest
from c_programs import BUILDS, reported
from numpy.testing import assert_allclose

import vwishart as vw

ROUGH = vw.SteinStein(vw.RiemannLiouville(0.2), vw.Curve([0, 0.5, 2], [0.1, 0.14, 0.12]), 0.05, -0.5, 0.1, -0.7, 2)
MODEL = vw.MultiFactor(ROUGH, vw.SteinStein(vw.Constant(), 0.1, 0, -1.5, 0.5, -0.8, 0.25))
CONTRACTS = np.array([[90, 110, 40], [1, 0.25, 0.1], [100, 101, 100]])
OWN = ["x0", "theta", "kappa", "nu", "rho", "degrees"]


@pytest.mark.parametrize("build", BUILDS)
def test_c_agrees_with_python(build, tmp_path):
    found = reported("volatility", build, tmp_path)
    expected = {"implied_vol": MODEL.implied_vol(*CONTRACTS), "gamma": MODEL.gamma(*CONTRACTS)}
    for kind in ("call", "put", "digital_call", "digital_put"):
        expected[kind] = MODEL.price(*CONTRACTS, kind=kind)
        expected[kind + "_delta"] = MODEL.delta(*CONTRACTS, kind=kind)
    expected["transform"] = MODEL.joint_transform([0.5 + 3j, -1 + 1j], [0, -0.5 + 2j], [1, 0.25]).view(float)
    expected["swaps"] = MODEL.power_swap([1, 0.5], [1, 0.25], epsilon=0.01)
    expected["steps"] = MODEL.fit_variance_swaps([0.5, 2], [0.03, 0.14]).factors[0].x0.values
    expected["planned"] = ROUGH.replace(theta=3, kappa=-20, nu=0.3, degrees=1).price(*CONTRACTS, kind="put")
    slopes = MODEL.sensitivities(*CONTRACTS[:, :2])
    names = [f"0.{name}" for name in (*OWN, "hurst", "scale", "x0.values")] + [
        f"1.{name}" for name in (*OWN, "scale")
    ]
    assert_allclose(found.pop("slopes"), np.column_stack([slopes[name] for name in names]).ravel(), atol=1e-4)
    assert set(found) == set(expected)
    for name, values in found.items():
        assert_allclose(values, expected[name], rtol=1e-6, err_msg=name)
