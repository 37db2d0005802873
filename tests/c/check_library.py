"""libvwishart as installed. pytest collects the check_*.py files only when `.ci/run` names them."""

import re

import numpy as np
import pytest
from c_programs import BUILDS, HERE, PREFIX, STRICT, execute, flags, run
from numpy.testing import assert_allclose
from reference import VALUES
from zoo import KERNELS, MIX, weight_for

import vwishart as vw
from vwishart.simulation.streaming import seed_from

EXAMPLES = HERE.parents[1] / "examples"
LIBRARY = PREFIX / "lib" / "libvwishart.so"


def symbols(*arguments):
    lines = run("nm", "--format=posix", *arguments).splitlines()
    return {line.split()[0].split("@")[0] for line in lines if len(line.split()) > 1 and line.split()[1] != "A"}


def test_it_needs_no_python_and_exports_only_its_interface():
    header = "".join(path.read_text() for path in (PREFIX / "include").rglob("*.h"))
    declared = set(re.findall(r"VW_API [^(]*?(vw_\w+)\(", header))
    archive = LIBRARY.with_suffix(".a")
    assert symbols("-D", "--defined-only", LIBRARY) == symbols("-g", "--defined-only", archive) == declared
    assert "python" not in run("ldd", LIBRARY).lower()
    assert not [name for name in symbols(LIBRARY) | symbols(archive) if re.match("_*Py", name)]
    assert "libvwishart.so.0]" in run("readelf", "-d", LIBRARY)
    assert not symbols("-u", archive) & {"printf", "fprintf", "puts", "abort", "exit", "lgamma"}
    # Zero-initialised data would be global state, or a Cython variable that nothing has set.
    assert not [line for line in run("nm", archive).splitlines() if re.search(r" [bBdD] __pyx", line)]


def test_every_export_has_a_test(tmp_path):
    run("cc", "-r", *HERE.glob("*.c"), "-Wl,-z,muldefs", "-o", tmp_path / "all.o", f"-I{PREFIX / 'include'}")
    assert not symbols("-D", "--defined-only", LIBRARY) - symbols("-u", tmp_path / "all.o")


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
        assert_allclose(np.array(values, float), np.ravel(expected[name]), rtol=2e-8, atol=tolerance, err_msg=name)


@pytest.mark.parametrize("build", BUILDS)
@pytest.mark.parametrize("name", ["failures", "threads", "host_lapack", "cancel"])
def test_program_passes_in_silence(name, build, tmp_path):
    assert execute(name, build, tmp_path, static=name == "failures") == ""


def test_examples_run_in_an_empty_environment_and_as_plug_ins(tmp_path):
    run("cc", HERE / "loader.c", "-o", tmp_path / "loader", "-ldl")
    run("cc", *STRICT, EXAMPLES / "c" / "transform.c", "-o", tmp_path / "transform", *flags(PREFIX))
    run("cmake", "-S", EXAMPLES / "cpp", "-B", tmp_path / "cpp", f"-DCMAKE_PREFIX_PATH={PREFIX}")
    run("cmake", "--build", tmp_path / "cpp")
    programs = {
        ("cc", "c/transform.c", "0.50066443"): ["transform"],
        ("c++", "cpp/smile.cpp", "12.41974"): ["cpp/smile", "cpp/smile_static"],
    }
    for (compiler, source, text), built in programs.items():
        run(compiler, "-shared", "-fPIC", EXAMPLES / source, "-o", tmp_path / "plugin.so", *flags(PREFIX))
        assert text in run(tmp_path / "loader", tmp_path / "plugin.so", env={})
        assert all(text in run(tmp_path / program, env={}) for program in built)
