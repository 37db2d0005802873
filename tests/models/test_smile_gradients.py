"""Derivatives of one-asset prices and volatilities in the parameters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sweep.frame import with_warnings
from sweep.smile import moved_model

import vwishart as vw

STRIKES = np.array([80.0, 100, 115])
CURVE = vw.Curve([0, 0.3, 2], [0.15, 0.2, 0.18])


def model_on(kernel, x0=0.2, kappa=-0.5):
    return vw.SteinStein(kernel, x0, 0.1, kappa, 0.2, -0.7)


MODELS = {
    "Galerkin": model_on(vw.RiemannLiouville(0.1)),
    "at H = 1/2": model_on(vw.TemperedFractional(0.5, 0.5)),
    "fBm": model_on(vw.FractionalBrownian(0.75)),
    "knots": model_on(vw.RiemannLiouville(0.3), CURVE),
    "closed form": model_on(vw.ShiftedFractional(-0.1, 0.01, 0.3), kappa=-3.0),
    "exponentials": model_on(
        vw.SumOfExponentials([1, 2], [0.5, 20]), vw.Curve([0, 0.3], [0.15, 0.2], kind="step")
    ),
    "doubling": model_on(vw.DampedOscillation(0.0, 3.0), CURVE),
    "one state": model_on(vw.Exponential(1.0)).replace(degrees=1.5),
    "a function": model_on(vw.Convolution(lambda lag: 1 / (1 + lag)), lambda s: 0.2 + 0.05 * s),
    "two factors": vw.MultiFactor(
        model_on(vw.RiemannLiouville(0.3), 0.1), vw.SteinStein.heston(0.02, 3, 0.02, 1, -0.5)
    ),
}


def differences(quote, model, name, shape):
    result, step = np.empty((len(STRIKES), *shape)), 2e-4 if name == "shift" else 2e-3
    for index in np.ndindex(shape):
        values = [quote(moved_model(model, name, index, step * x)) for x in (-2, -1, 1, 2)]
        result[(slice(None), *index)] = np.array([1, -8, 8, -1]) @ np.array(values) / (12 * step)
    return result


@pytest.mark.parametrize("name", MODELS)
def test_prices_against_differences(name):
    model = MODELS[name]
    found = model.sensitivities(STRIKES, 1.2, 100, 0.9)
    assert set(model.parameters) <= set(found)

    def price(moved):
        prices, stated = with_warnings(lambda: moved.price(STRIKES, 1.2, 100, 0.9, rtol=1e-10))
        assert stated is None or stated < 1e-6
        return prices

    for parameter, slopes in found.items():
        if parameter == "1.theta" or (
            parameter.endswith("degrees") and model.parameters[parameter] == 1
        ):  # cannot move
            continue
        expected = differences(price, model, parameter, slopes.shape[1:])
        noise = 1e-5 if parameter == "shift" else 1e-6  # that of the differences
        assert_allclose(slopes, expected, atol=1e-6 * np.abs(expected).max() + noise, rtol=0, err_msg=parameter)


def test_volatilities_and_digitals_follow_from_prices_also_in_the_wings():
    model, strikes = MODELS["Galerkin"], np.array([40.0, 70, 99])
    deviation = model.implied_vol(strikes, 0.05, 100) * 0.05**0.5
    vega = (
        100
        * 0.05**0.5
        * np.exp(-0.5 * (np.log(100 / strikes) / deviation + deviation / 2) ** 2)
        / (2 * np.pi) ** 0.5
    )
    of_puts = model.sensitivities(strikes, 0.05, 100, kind="put")
    for name, slopes in model.implied_vol_sensitivities(strikes, 0.05, 100).items():
        assert_allclose(slopes, of_puts[name] / vega, rtol=1e-4, err_msg=name)
    above, below = (model.sensitivities(100 + move, 1, 100, kind="put")["nu"] for move in (0.05, -0.05))
    assert model.sensitivities(100, 1, 100, kind="digital_put")["nu"] == pytest.approx(
        (above - below) / 0.1, abs=1e-5
    )


def test_shapes_and_the_parallel_move():
    found = MODELS["knots"].sensitivities(STRIKES, [[0.2], [1.0]], 100, [[0.99], [0.9]])
    assert found["hurst"].shape == found["x0"].shape == (2, 3) and found["x0.values"].shape == (2, 3, 3)
    assert_allclose(found["x0.values"].sum(axis=-1), found["x0"], rtol=1e-6)
    assert not found["x0.values"][0, :, 2].any()
    assert isinstance(MODELS["Galerkin"].sensitivities(100, 1, 100)["rho"], float)


def test_a_parameter_at_the_edge_of_its_domain():
    model = model_on(vw.Exponential(1.0) + vw.SumOfExponentials([0.5], [0.0]))
    prices = [model.replace(**{"1.rates": [x]}).price(100, 1, 100) for x in (0, 1e-3, 2e-3)]
    expected = np.dot([-3, 4, -1], prices) / 2e-3
    assert model.sensitivities(100, 1, 100)["1.rates"][0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("hurst", "T", "kappa", "nu"), [(0.1, 0.25, -8.0, 0.2), (0.5, 4e-4, -9000.0, 0.2)])
def test_the_slope_in_hurst_under_strong_reversion(hurst, T, kappa, nu):
    """Large terms cancel here, which a difference of the second order in the kernel would show."""
    model, step = vw.SteinStein(vw.RiemannLiouville(hurst), 0.3, 0, kappa, nu, -0.7, 3), 3e-3
    moved = [
        model.replace(hurst=hurst + k * step).price(1.0, T, 1.0, method=vw.Riccati(1e-10))
        for k in (-3, -2, -1, 1, 2, 3)
    ]
    expected = np.dot([-1, 9, -45, 45, -9, 1], moved) / (60 * step)
    assert model.sensitivities(1.0, T, 1.0)["hurst"] == pytest.approx(expected, rel=1e-6)


def test_each_key_of_the_sensitivities_is_an_attribute():
    model = vw.SteinStein(vw.TemperedFractional(0.1, 2.0), 0.2, 0, 0, 0.2, -0.7)
    assert {name: getattr(model, name) for name in model.sensitivities(100, 1, 100)} == model.parameters
    assert not hasattr(model, "shift")


def test_the_slope_in_a_tiny_shift():
    model, step = vw.SteinStein(vw.ShiftedFractional(0.3, 1e-5), 0.2, 0, -1, 0.2, -0.7), 1e-6
    moved = [model.replace(shift=1e-5 + k * step).price(1.0, 0.1, 1.0, rtol=1e-10) for k in (-2, -1, 1, 2)]
    expected = np.dot([1, -8, 8, -1], moved) / (12 * step)
    assert model.sensitivities(1.0, 0.1, 1.0)["shift"] == pytest.approx(expected, rel=1e-3)


def test_a_tiny_scale_beside_a_large_nu():
    """The same model twice, so that each slope follows from the other's."""
    usual = vw.SteinStein(vw.SumOfExponentials([1, 2], [0.5, 20]), 0.2, 0.1, -0.5, 0.2, -0.7)
    tiny = vw.SteinStein(vw.SumOfExponentials([1e-6, 2e-6], [0.5, 20]), 0.2, 1e5, -5e5, 2e5, -0.7)
    expected, found = (model.sensitivities(STRIKES, 1.0, 100) for model in (usual, tiny))
    assert_allclose(1e-6 * found["weights"], expected["weights"], rtol=1e-6)
    assert_allclose(found["rates"], expected["rates"], rtol=1e-6)


def test_terms_that_cancel_are_stepped_by_their_difference():
    model = model_on(vw.SumOfExponentials([1000, -1000], [0.5, 0.501]))
    found = model.sensitivities(STRIKES, 1.0, 100)["weights"]
    step = 1e-3
    moved = [model.replace(weights=[1000 + k * step, -1000]).price(STRIKES, 1.0, 100) for k in (-2, -1, 1, 2)]
    assert_allclose(found[:, 0], np.dot([1, -8, 8, -1], moved) / (12 * step), rtol=1e-4)


def test_a_slope_that_cannot_meet_its_tolerance_warns():
    model = model_on(vw.SumOfExponentials([1e9, -1e9], [0.5, 0.5 + 1e-9]))
    with pytest.warns(vw.AccuracyWarning, match="sensitivities may miss") as caught:
        found = model.sensitivities(STRIKES, 5.0, 100)
    # The two terms add up to lag·exp(−lag/2).
    expected = model_on(vw.Exponential(0.5).star(vw.Exponential(0.5))).sensitivities(STRIKES, 5.0, 100)
    for name in ("x0", "theta", "kappa", "nu", "rho"):
        assert_allclose(found[name], expected[name], rtol=0, atol=min(caught[0].message.error, 1e-2))


def test_a_pin_at_the_expiry_warns_and_spoils_no_other_slope():
    model = vw.SteinStein(vw.BrownianBridge(0.09, 6.7), 0.28, 3.0, -10.0, 0.035, 0.9, 5)
    with pytest.warns(vw.AccuracyWarning, match="sensitivities may miss") as caught:
        found = model.sensitivities(STRIKES, 0.09, 100)
    assert caught[0].message.error == np.inf
    expected = differences(lambda moved: moved.price(STRIKES, 0.09, 100, rtol=1e-9), model, "kappa", ())
    assert_allclose(found["kappa"], expected, rtol=1e-4)
