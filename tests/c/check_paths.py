"""Paths from C are Python's, for the seed that the manual derives from `rng`."""

import numpy as np
import pytest
from c_programs import BUILDS, reported
from numpy.testing import assert_allclose

import vwishart as vw


@pytest.mark.parametrize("build", BUILDS)
def test_paths(build, tmp_path):
    found = reported("paths", build, tmp_path, int(np.random.default_rng(5).integers(2**64, dtype=np.uint64)))
    rough, run = vw.RiemannLiouville(0.1), {"T": 1, "paths": 10, "steps": 3, "rng": 5}
    joint = vw.VolterraWishart(rough, 0.2).simulate_joint([0, 0.25, 0.3, 1], 10, rng=5)
    first = vw.SteinStein(rough, 0.2, 0.1, -0.5, 0.2, -0.7)
    both = vw.MultiFactor(first, vw.SteinStein(vw.Constant(), 0.2, 0, -1, 0.3, -0.5, degrees=0.8))
    X = vw.VolterraWishart([[0.15, 0.03], [0.05, 0.12]] @ rough, [[0.2, 0.02], [0.1, 0.18]])
    assets = vw.CovarianceModel(X, leverage=[-0.6, -0.4]).simulate(spot=[100, 95], scheme="hybrid", **run)
    expected = {
        "values": joint.values,
        "increments": joint.increments,
        "rough_volatility": first.simulate(**run).volatility,
        "factor_prices": both.simulate(forward=100, **run).prices[4:],
        "asset_prices": assets.prices,
        "asset_volatility": assets.volatility,
    }
    for name, values in expected.items():
        # Brownian motion beside its own steps has a singular covariance, whose factor is good to √ε.
        assert_allclose(found[name], values.ravel(), rtol=1e-7, atol=1e-12, err_msg=name)
