"""Derivatives of options on rates, and fits to their volatilities."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vwishart as vw
from vwishart.models.rates import contracts, option_risk

PILLARS = np.array([1, 2, 5, 10, 30.0])
DISCOUNTS = np.exp(-np.array([0.045, 0.04, 0.036, 0.035, 0.034]) * PILLARS)
MIX = np.array([[0.03, 0.005], [-0.02, 0.04]])
STRIKES, EXPIRIES, TENORS = np.array([0.028, 0.035, 0.045])[:, None, None], [[1], [3], [8]], [1, 4, 10]


def plain(kernel, g0=0.15, Q=1.0, shift=0.0):
    return vw.QuadraticShortRate(vw.VolterraWishart(kernel, g0), Q, shift)


def fitted(*arguments):
    return plain(*arguments).fit(PILLARS, DISCOUNTS)


MODELS = {
    "exponential": fitted(vw.Exponential(0.1, 0.03)),
    "rough": fitted(vw.RiemannLiouville(0.2, 0.04), vw.Curve([0, 1.5, 30], [0.15, 0.18, 0.1])),
    "Brownian": fitted(vw.RiemannLiouville(0.5, 0.03)),
    "fBm": fitted(vw.FractionalBrownian(0.3, 0.03)),
    "two factors": fitted(
        MIX @ vw.Diagonal(vw.Exponential(0.05), vw.Exponential(0.9)), [0.14, 0.08], [[1, 0.3], [0.3, 1]]
    ),
    "two columns": fitted(vw.Exponential(0.2, 0.03), [[0.1, 0.05]]),
    "not fitted": plain(vw.Exponential(0.1, 0.03), 0.15, 1.0, 0.01),
}


def moved(model, name, step):
    """The model with one parameter moved by `step`, which has its shape."""
    if name == "discount_factors":
        return model.fit(PILLARS, DISCOUNTS + step)
    value = model.parameters[name]
    changed = vw.Curve(value.times, value.values + step) if isinstance(value, vw.Curve) else value + step
    return model.replace(**{name: changed})


def assert_derivatives(model, value_of, derivatives):
    rng = np.random.default_rng(0)
    for name, found in derivatives.items():
        direction = rng.uniform(0.5, 1, np.shape(found)[1:])
        direction = direction + direction.T if name == "Q" else direction
        up, down = (value_of(moved(model, name, side * 2e-5 * direction)) for side in (1, -1))
        along = np.tensordot(found, direction, direction.ndim)
        assert_allclose(along, (up - down) / 4e-5, atol=1e-4 * np.abs(along).max(), rtol=0, err_msg=name)


@pytest.mark.parametrize("name", MODELS)
def test_swaption_sensitivities(name):
    model, arguments = MODELS[name], ([0.03, 0.042], [2, 3], [5, 2], "receiver")
    found = model.swaption_sensitivities(*arguments)
    assert set(found) - {"discount_factors"} == set(model.parameters)
    assert ("discount_factors" in found) == (name != "not fitted")
    assert_derivatives(model, lambda model: model.swaption_price(*arguments), found)


@pytest.mark.parametrize("name", ["exponential", "rough", "two factors"])
@pytest.mark.parametrize("options", [{}, {"compounded": True, "accrued": 0.01}], ids=["simple", "compounded"])
def test_cap_sensitivities(name, options):
    arguments = [0.03, 0.045], [-0.25 if options else 0, 0.5, 1.25, 2]
    found = MODELS[name].cap_sensitivities(*arguments, **options)
    assert_derivatives(MODELS[name], lambda model: model.cap(*arguments, **options), found)


@pytest.mark.parametrize("name", ["rough", "not fitted"])
def test_derivatives_of_volatilities(name):
    model, names = MODELS[name], ["scale", "g0", "Q", "discount_factors" if name == "rough" else "shift"]
    options = contracts.swaptions([0.03, 0.042], 2, 3, "payer", 1, 0.0)
    _, found = option_risk.with_derivatives(model, options, names, volatility=True)
    found = {name: values if values.shape[1] > 1 else values[:, 0] for name, values in found.items()}
    assert_derivatives(model, lambda model: model.swaption_vol([0.03, 0.042], 2, 3), found)


def test_sensitivities_at_a_later_time():
    model, state = MODELS["rough"], {"t": 0.5, "forward": 0.17}
    found = model.swaption_sensitivities([0.03, 0.042], 2, 3, **state)
    assert_derivatives(model, lambda model: model.swaption_price([0.03, 0.042], 2, 3, **state), found)


def test_a_singular_weight_has_a_derivative_into_its_domain():
    model = MODELS["two factors"].replace(Q=np.diag([1.0, 0]))
    step = 1e-5 * np.array([[1, 0.5], [0.5, 1]])
    slope = np.sum(model.swaption_sensitivities(0.035, 2, 5)["Q"] * step)
    change = moved(model, "Q", step).swaption_price(0.035, 2, 5) - model.swaption_price(0.035, 2, 5)
    assert slope == pytest.approx(change, rel=1e-3)


@pytest.mark.parametrize("name", ["exponential", "not fitted"])
def test_a_fit_recovers_its_model(name):
    model = MODELS[name]
    quotes = model.swaption_vol(STRIKES, EXPIRIES, TENORS)
    quotes[0, 0, 0] = np.nan
    fit = model.replace(rate=0.04, scale=0.02, g0=0.17).calibrate(STRIKES, EXPIRIES, TENORS, quotes)
    assert fit.converged and fit.rmse < 1e-8 and fit.skipped.sum() == 1 and fit.evaluations < 25
    assert set(fit.standard_errors) == {"rate", "scale", "g0"}
    assert fit.model.parameters["rate"] == pytest.approx(0.1, rel=1e-4)
    assert_allclose(fit.model.bond(PILLARS), model.bond(PILLARS), rtol=1e-14 if name == "exponential" else 1e-5)


def test_a_fit_to_swaptions_and_caps_with_a_curve():
    model = fitted(vw.RiemannLiouville(0.3, 0.03), vw.Curve([0, 3, 8, 30], [0.14, 0.18, 0.16, 0.16]))
    swaptions = [np.ravel(part) for part in np.broadcast_arrays(STRIKES, EXPIRIES, TENORS)]
    dates = np.arange(7) / 2
    caps = [model.cap_vol(0.04, dates), model.cap_vol(0.04, dates, compounded=True)]
    terms = [np.r_[column, term, term] for column, term in zip(swaptions, (0.04, 0, 3), strict=True)]
    fit = fitted(vw.RiemannLiouville(0.45, 0.025)).calibrate(
        *terms,
        np.r_[model.swaption_vol(*swaptions), caps],
        frequency=[1] * 27 + [2, 2],
        instrument=["swaption"] * 27 + ["cap", "compounded cap"],
        g0_times=[0, 3, 8],
    )
    assert fit.converged and fit.rmse < 1e-8
    assert_allclose(fit.model.X.g0([0, 3, 8]), [0.14, 0.18, 0.16], rtol=1e-4)
    assert_allclose(fit.model.bond(PILLARS), DISCOUNTS, rtol=1e-14)


def test_a_fit_refuses_and_warns():
    model = MODELS["exponential"]
    with pytest.raises(ValueError, match="instrument"):
        model.calibrate(0.03, 1, 2, 0.008, instrument="floor")
    with pytest.raises(ValueError, match="expiry"):
        model.calibrate(0.03, 0, 2, 0.008)
    with pytest.warns(UserWarning, match="basis points"):
        model.calibrate(0.03, 1, 2, 80.0, free=[])


def run_example(monkeypatch, capsys, *arguments):
    pytest.importorskip("matplotlib")
    pytest.importorskip("pandas")
    folder = Path(__file__).parents[2] / "examples"
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "argv", ["swaptions.py", *map(str, arguments)])
    runpy.run_path(str(folder / "swaptions.py"), run_name="__main__")
    return float(re.search(r"rmse ([\d.]+)", capsys.readouterr().out)[1])


def test_the_example(monkeypatch, capsys, tmp_path):
    assert run_example(monkeypatch, capsys, "--figures", tmp_path) < 1
    assert len(list(tmp_path.glob("*.png"))) == 2


def test_the_example_reads_files(monkeypatch, capsys, tmp_path):
    model, curve, quotes = MODELS["exponential"], tmp_path / "curve.csv", tmp_path / "quotes.csv"
    rows = [(e, n, x) for e in (1, 5) for n in (2, 10) for x in (-0.005, 0, 0.01)]
    rows = [(e, n, x, model.swaption_vol(model.swap_rate(e + n, start=e) + x, e, n)) for e, n, x in rows]
    np.savetxt(curve, np.c_[PILLARS, DISCOUNTS], delimiter=";", header="Maturity;Discount factor", comments="")
    np.savetxt(quotes, rows, delimiter=",", header="expiry,tenor,offset,normal_vol", comments="")
    assert run_example(monkeypatch, capsys, curve, quotes, "--figures", tmp_path) < 0.01
    with pytest.raises(SystemExit, match="no header line"):
        run_example(monkeypatch, capsys, quotes, curve)


@pytest.mark.parametrize("hurst", [0.03, 0.97])
def test_the_slope_in_fbms_hurst_where_the_noise_crowds_at_time_zero(hurst):
    X = vw.VolterraWishart(vw.FractionalBrownian(hurst, 0.03), 0.15)
    model, step = vw.QuadraticShortRate(X, 1.0).fit([1, 10], [0.965, 0.705]), 2e-3
    moved = [model.replace(hurst=hurst + k * step).swaption_price(0.036, 2, 3) for k in (-2, -1, 1, 2)]
    expected = np.dot([1, -8, 8, -1], moved) / (12 * step)
    assert model.swaption_sensitivities(0.036, 2, 3)["hurst"] == pytest.approx(expected, rel=1e-3)
