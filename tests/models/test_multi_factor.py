"""Degrees, Heston's model, several factors, and x0 from variance swaps."""

import itertools
import pickle
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vwishart as vw

ROUGH = vw.SteinStein(vw.RiemannLiouville(0.2), 0.12, 0.05, -0.5, 0.12, -0.7)
HESTON = vw.SteinStein.heston(0.01, 4.0, 0.015, 1.2, -0.8)
STRIKES = np.array([70.0, 90, 100, 110, 130])


@pytest.mark.parametrize(
    "parameters",
    [
        (0.04, 2.0, 0.045, 0.6, -0.7),
        (0.04, 0.5, 0.04, 1.0, -0.9),
        (0.01, 0.1, 0.02, 2.0, -0.5),
        (0.2, 15.0, 0.07, 3.3, -0.5),
        (0.09, 0.3, 0.09, 1.0, 0.6),
        (0.04, 1.0, 0.05, 0.01, -0.99),
    ],
)
def test_heston_against_quantlib(parameters):
    ql = pytest.importorskip("QuantLib")
    today = ql.Settings.instance().evaluationDate
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    process = ql.HestonProcess(flat, flat, ql.QuoteHandle(ql.SimpleQuote(100.0)), *parameters)
    engine, model = (
        ql.AnalyticHestonEngine(ql.HestonModel(process), 1e-12, 10**6),
        vw.SteinStein.heston(*parameters),
    )
    for days, strike in itertools.product([30, 365, 3650, 10950], [60.0, 100.0, 140.0]):
        option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(today + days))
        option.setPricingEngine(engine)
        assert model.price(strike, days / 365, 100) == pytest.approx(option.NPV(), abs=1e-6)


def test_heston_tends_to_black_and_has_its_variance_swap():
    calm = vw.SteinStein.heston(0.04, 1.0, 0.04, 1e-6, 0.0)
    assert_allclose(calm.implied_vol(STRIKES, [[0.1], [5]], 100), 0.2, atol=1e-8)
    wild, T = vw.SteinStein.heston(0.001, 0.5, 0.002, 3.0, -0.7), np.array([0.01, 1, 30])
    assert_allclose(wild.variance_swap(T), 0.002 * T + 0.002 * np.expm1(-0.5 * T), rtol=1e-7)


def test_degrees_are_factors_without_a_mean():
    noise = ROUGH.replace(x0=0.0, theta=0.0)
    whole, parts = ROUGH.replace(degrees=3), vw.MultiFactor(ROUGH, noise, noise)
    assert_allclose(whole.price(STRIKES, 1, 100), parts.price(STRIKES, 1, 100), atol=1e-5, rtol=0)
    assert whole.volatility_swap(1) == pytest.approx(parts.volatility_swap(1), rel=1e-7)


def test_factors_multiply_their_transforms_and_add_their_variances():
    model, u = vw.MultiFactor(ROUGH, HESTON), np.array([0.5 + 3j, -1 + 1j, 2])
    product = ROUGH.joint_transform(u, -0.1, 1) * HESTON.joint_transform(u, -0.1, 1)
    assert_allclose(model.joint_transform(u, -0.1, 1), product, atol=3e-8)
    assert model.variance_swap(2) == pytest.approx(ROUGH.variance_swap(2) + HESTON.variance_swap(2), rel=1e-7)
    assert vw.MultiFactor(ROUGH).price(90, 1, 100) == ROUGH.price(90, 1, 100)


def test_models_print_pickle_and_replace():
    model = vw.MultiFactor(ROUGH, HESTON)
    assert pickle.loads(pickle.dumps(model)) == model == eval(repr(model), vars(vw))
    assert model.replace(**{"0.hurst": 0.3}).parameters == model.parameters | {"0.hurst": 0.3}


def surface(model):
    T = np.array([[0.05], [0.3], [1.0], [2.0]])
    strike = 100 * np.exp(np.linspace(-0.4, 0.2, 9) * T**0.5)
    return strike, T, 100.0, model.implied_vol(strike, T, 100)


def test_heston_fits_degrees_even_from_one_and_after_pickling():
    start = pickle.loads(pickle.dumps(vw.SteinStein.heston(0.04, 1.0, 0.25, 1.0, -0.5).replace(rho=-0.4)))
    fit = start.calibrate(*surface(HESTON))
    assert start.degrees == 1 and set(fit.standard_errors) == {"x0", "degrees", "kappa", "nu", "rho"}
    assert fit.model.parameters == pytest.approx(HESTON.parameters, rel=1e-3)
    same = vw.SteinStein(vw.Constant(), 0.2, 0, -0.5, 0.5, -0.4)
    assert "theta" in same.calibrate(*surface(HESTON), max_iterations=2).standard_errors


def test_two_factors_with_a_curve_are_fitted():
    times = [0, 0.3, 2]
    market = vw.MultiFactor(ROUGH.replace(x0=vw.Curve(times, [0.1, 0.14, 0.12]), theta=0.0), HESTON)
    start = vw.MultiFactor(ROUGH.replace(hurst=0.3, theta=0.0), vw.SteinStein.heston(0.02, 2, 0.02, 0.8, -0.5))
    fit = start.calibrate(*surface(market), x0_times=times, fixed=["0.theta"], starts=1)
    assert fit.rmse < 3e-5 and isinstance(fit.model.factors[0].x0, vw.Curve)


def test_any_parameter_of_a_kernel_can_be_fitted():
    market = ROUGH.replace(kernel=vw.ShiftedFractional(-0.1, 0.02))
    fit = market.replace(hurst=0.1, shift=0.05).calibrate(*surface(market), free=["hurst", "shift"])
    assert (fit.model.kernel.hurst, fit.model.kernel.shift) == pytest.approx((-0.1, 0.02), abs=1e-3)


@pytest.mark.parametrize(
    "model", [ROUGH, vw.MultiFactor(ROUGH, HESTON), ROUGH.replace(kernel=vw.Exponential(1.0))]
)
def test_variance_swaps_are_repriced(model):
    T, strikes = [0.1, 0.5, 1, 5], np.array([0.25, 0.24, 0.26, 0.27]) ** 2
    fitted = model.fit_variance_swaps(T, strikes, annualised=True)
    assert_allclose(fitted.variance_swap(T, annualised=True), strikes, rtol=1e-7)
    assert fitted.fit_variance_swaps(1.0, 0.09).variance_swap(1.0) == pytest.approx(0.09, rel=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ROUGH.replace(degrees=1.5), "whole number"),
        (lambda: ROUGH.replace(degrees=0), "whole number"),
        (lambda: HESTON.replace(degrees=-1), "degrees"),
        (lambda: HESTON.replace(theta=0.1), "at least 1"),
        (lambda: HESTON.replace(x0=np.cos), "at least 1"),
        (lambda: HESTON.replace(kernel=vw.Exponential(1.0)), "at least 1"),
        (lambda: vw.SteinStein.heston(-0.01, 1, 0.04, 1, 0), "v0"),
        (lambda: vw.SteinStein.heston(0.04, 1, 0.04, 0, 0), "sigma"),
        (lambda: vw.SteinStein.heston(0.04, -1, 0.04, 1, 0), "kappa"),
        (vw.MultiFactor, "at least one"),
        (lambda: ROUGH.calibrate(100, 1, 100, 0.2, free=["degrees"]), "degrees can be fitted only"),
        (lambda: HESTON.calibrate(100, 1, 100, 0.2, x0_times=[0, 1]), "degrees must be at least 1"),
        (lambda: ROUGH.fit_variance_swaps([1, 2], [0.05, 0.04]), "T = 2.*at least"),
        (lambda: ROUGH.fit_variance_swaps([2, 1], [0.05, 0.04]), "increasing"),
    ],
)
def test_what_has_no_process_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_example_fits_a_spreadsheet_and_draws_it(tmp_path, monkeypatch, capsys):
    pytest.importorskip("pandas"), pytest.importorskip("matplotlib")
    examples = Path(__file__).parents[2] / "examples"
    strike, T, _, mid = surface(vw.MultiFactor(ROUGH, HESTON))
    rows = np.column_stack(
        [np.broadcast_to(part, mid.shape).ravel() for part in (T, strike, 100, mid - 2e-3, mid + 2e-3)]
    )
    lines = ["Texp;Strike;Fwd;Bid;Ask", *(";".join(f"{x:.8f}" for x in row).replace(".", ",") for row in rows)]
    (tmp_path / "quotes.csv").write_text("\n".join(lines), encoding="utf-8-sig")
    monkeypatch.syspath_prepend(examples)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "quotes.csv"), "--picture", str(tmp_path / "fit.png")])
    runpy.run_path(str(examples / "two_factors.py"), run_name="__main__")
    assert "36 quotes, 100% between bid and ask" in capsys.readouterr().out and (tmp_path / "fit.png").exists()
