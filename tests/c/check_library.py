"""The values and failures of libvwishart. pytest collects a check_*.py only when `.ci/run` names it."""

import numpy as np
import pytest
from c_programs import BUILDS, execute
from numpy.testing import assert_allclose
from reference import VALUES
from zoo import KERNELS, MIX, weight_for

import vwishart as vw
from vwishart.simulation.streaming import seed_from


def from_python():
    expected = {"gauss": vw.gauss_legendre(7), "reference": VALUES["laplace"][0]["log_laplace"]}
    for name, kernel in KERNELS.items():
        value = vw.VolterraWishart(kernel).log_laplace(weight_for(kernel), 1)
        expected[name.replace(" ", "_")] = np.r_[
            np.ravel([kernel(0.9, 0.4), kernel.covariance(0.4, 0.9, 0.1)]), value
        ]

    X = vw.VolterraWishart(MIX @ vw.RiemannLiouville(0.3), m=3)
    forward = vw.Curve([0.5, 1, 2], 0.3 * np.sin(np.arange(36)).reshape(2, 3, 2, 3))
    methods = {
        "automatic": None,
        "galerkin": vw.Galerkin(),
        "nystrom": vw.Nystrom(50),
        "riccati": vw.Riccati(),
    }
    for name, method in methods.items():
        w = [weight_for(X.kernel), np.ones((2, 2))]
        expected[name] = X.log_laplace(w, 1.5, t=0.5, forward=forward, method=method).T

    smile, contracts = (
        vw.SteinStein(vw.RiemannLiouville(0.1), 0.2, 0, 0, 0.2, -0.7),
        ([63.76, 95, 134.99], [1, 0.1, 1], 100),
    )
    for kind in ("call", "put", "digital_call", "digital_put"):
        expected[kind] = smile.price(*contracts, kind=kind, rtol=1e-9)
    expected["call"][[0, 2]] = np.array(VALUES["stein_stein"][0]["calls"])[[0, -1]]
    expected["implied_vol"] = smile.implied_vol(*contracts)

    X, state = vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.05)), {"t": 0.25, "forward": 0.15}
    rates = vw.QuadraticShortRate(X, 1, vw.Curve([0, 30], [-0.01, 0.02]))
    return {
        **expected,
        "bonds": rates.bond([1, 5, 30], **state),
        "yields": rates.yields([1, 5, 30], **state),
        "swaps": vw.CovarianceModel(X).power_swap([-1, 0.5, 1, 2.5], 1, accrued=0.01, **state),
        "paths": X.simulate([0.25, 0.5, 0.75], 10, rng=0),
        "hybrid": X.simulate([0.25, 0.5, 0.75], 10, rng=0, scheme="hybrid"),
        "integrals": X.integral(1, 1).rvs(10, rng=0),
    }


@pytest.mark.parametrize("build", BUILDS)
def test_values_match_python_and_the_reference(build, tmp_path):
    expected, lines = (
        from_python(),
        execute("values", build, tmp_path, vw.__version__, seed_from(0)).splitlines(),
    )
    assert len(lines) == 47
    for name, *values in map(str.split, lines):
        tolerance = 1e-6 if name in ("call", "put", "implied_vol") else 1e-8 if "digital" in name else 0
        rounding = np.finfo(float).eps * np.abs(expected[name]).max()  # where terms cancel to 0
        found = np.array(values, float)
        assert_allclose(found, np.ravel(expected[name]), rtol=2e-8, atol=tolerance + rounding, err_msg=name)


@pytest.mark.parametrize("build", BUILDS)
@pytest.mark.parametrize("name", ["failures", "threads", "host_lapack", "cancel", "workspaces", "ranges"])
def test_program_passes_in_silence(name, build, tmp_path):
    assert execute(name, build, tmp_path, static=name == "failures") == ""
