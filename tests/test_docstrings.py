"""`help()` is enough to use any public name: numpydoc accepts its docstring, and its examples run."""

import doctest
import functools
import inspect

import pytest
from public import distinct_objects

import vwishart as vw

OBJECTS = distinct_objects()

# numpydoc's checks that are a matter of taste: an extended summary, a See Also section, an example on every name,
# and a summary that starts on a line of its own.
WAIVED = {"ES01", "SA01", "EX01", "GL01"}
MAIN_METHODS = {
    *("laplace", "log_laplace", "integral", "fredholm", "riccati", "simulate", "forward_curve", "sensitivities"),
    *("bond", "yields", "fit", "cap", "swaption_price", "cds_spread", "price", "implied_vol", "calibrate"),
    *("joint_transform", "variance_swap", "monte_carlo", "monte_carlo_laplace", "cdf", "covariance", "replace"),
}


def docstring(name):
    return inspect.getdoc(functools.reduce(getattr, name.split("."), vw)) or ""


@pytest.mark.parametrize("name", OBJECTS)
def test_numpydoc_accepts_it(name):
    validate = pytest.importorskip("numpydoc.validate").validate
    assert [error for error in validate(f"vwishart.{name}")["errors"] if error[0] not in WAIVED] == []


@pytest.mark.parametrize("name", OBJECTS)
def test_its_examples_run(name, monkeypatch, tmp_path):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.chdir(tmp_path)
    if "vw.plot" in docstring(name):
        pytest.importorskip("matplotlib.pyplot").close("all")
    examples = doctest.DocTestParser().get_doctest(docstring(name), {}, name, None, 0)
    if isinstance(OBJECTS[name], type) or name.split(".")[-1] in MAIN_METHODS:
        assert examples.examples, "it needs an example"
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    assert runner.run(examples, out=report.append).failed == 0, "".join(report)
