"""Gradients of log L, against closed forms and high-order differences."""

import numpy as np
import pytest
from finite_difference import difference
from numpy.testing import assert_allclose
from sweep.frame import with_warnings
from warned import assert_right_or_warns_truly
from zoo import MIX

import vwishart as vw
from vwishart import _checks, _transform
from vwishart._core.transform import MethodHandle

RL, W = vw.RiemannLiouville, np.array([[1, 0.5], [0.5, 1]])
KINKS = vw.Curve([0, 0.7, 1.1, 3], [0.2, 0.4, -0.1, 0.3])
STEPS = vw.Curve([0, 0.7, 1.1], [0.2, 0.4, -0.1], kind="step")
TIGHT = MethodHandle("automatic", 1e-10)
KERNELS = [
    RL(0.1, 0.5),
    RL(0.5),
    vw.FractionalBrownian(0.2),
    vw.FractionalBrownian(0.5),
    vw.TemperedFractional(0.3, 2.0),
    vw.ShiftedFractional(0.1, 0.02),
    vw.MittagLeffler(0.7, 1.5),
    vw.SumOfExponentials([1.0, -0.4], [0.0, 4.0]),
    vw.SumOfExponentials([100.0, 0.3], [1e4, 0.5]),
    vw.DampedOscillation(0.1, 2 * np.pi, 0.3),
    vw.BrownianBridge(4.0),
    RL(0.3).star(vw.Exponential(1.0)),
    vw.Exponential([[1.0, -0.8], [0.3, 2.0]], MIX),
    MIX @ vw.Diagonal(RL(0.2), vw.Exponential(1.0)),
]


def log_laplace(X, w, T, t=0.0, forward=None):
    curve, weights = X._forward(t, forward), _checks.weights("w", w, X.d)
    return _transform.log_transform(X._handle, TIGHT, curve, weights, t, T, quiet=True)[0], 0.0


def entrywise(function, value, step):
    """The derivative in each entry of a number or an array."""
    value, slopes = np.array(value, dtype=float), np.zeros(np.shape(value))
    for index in np.ndindex(value.shape):

        def moved(number, index=index):
            changed = value.copy()
            changed[index] = number
            return function(changed[()])

        slopes[index] = difference(moved, value[index], step * (abs(value[index]) or 1))[0]
    return slopes


def assert_close(slope, expected):
    assert_allclose(slope, expected, rtol=0, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
@pytest.mark.parametrize("t", [0.0, 0.4])
def test_every_parameter_against_differences(kernel, t):
    X, w = vw.VolterraWishart(kernel, 0.3), W if kernel.dim == 2 else 0.7
    forward = 0.2 if t else None
    slopes = X.sensitivities(w, 1.5, t=t, forward=forward)
    assert set(slopes) == {*X.parameters, "w", "T"} | ({"forward"} if t else set())
    for name, value in X.parameters.items():
        expected = entrywise(
            lambda x, name=name: log_laplace(X.replace(**{name: x}), w, 1.5, t, forward), value, 0.01
        )
        assert_close(slopes[name], expected)
    assert_close(slopes["T"], entrywise(lambda T: log_laplace(X, w, T, t, forward), 1.5, 0.005))
    assert_close(slopes["w"], entrywise(lambda x: log_laplace(X, 0.5 * (x + x.T), 1.5, t, forward), w, 0.01))


@pytest.mark.parametrize("kernel", [RL(0.1), vw.FractionalBrownian(0.7), vw.Exponential(1e4, 100.0)], ids=repr)
@pytest.mark.parametrize("curve", [KINKS, STEPS], ids=["kinks", "steps"])
def test_each_knot_of_a_curve(kernel, curve):
    X = vw.VolterraWishart(kernel, curve)
    slopes = X.sensitivities(1, 1.5)
    expected = entrywise(
        lambda x: log_laplace(X.replace(g0=vw.Curve(curve.times, x, kind=curve.kind)), 1, 1.5), curve.values, 0.5
    )
    assert_close(slopes["g0"], expected)
    assert_close(slopes["scale"], entrywise(lambda x: log_laplace(X.replace(scale=x), 1, 1.5), kernel.scale, 0.01))
    assert_close(slopes["T"], entrywise(lambda T: log_laplace(X, 1, T), 1.5, 0.01))


def test_brownian_motion_in_closed_form():
    # log L = −½·log cosh(rT) − ½·g²·r·tanh(rT), with r = √(2w).
    g, T, r = 0.3, 2.0, np.sqrt(2 * 1.7)
    slopes, tanh = vw.VolterraWishart(vw.Constant(), g).sensitivities(1.7, T), np.tanh(r * T)
    assert slopes["g0"] == pytest.approx(-g * r * tanh, rel=1e-7)
    assert slopes["T"] == pytest.approx(-0.5 * r * tanh - 0.5 * (g * r) ** 2 * (1 - tanh**2), rel=1e-7)
    assert slopes["w"] == pytest.approx(-0.5 * (T * tanh + g * g * (tanh + r * T * (1 - tanh**2))) / r, rel=1e-7)


def test_a_weight_that_is_zero_or_singular():
    g = np.array([0.1, 0.3])
    X = vw.VolterraWishart(MIX @ RL(0.5), g)
    slopes = X.sensitivities(np.zeros((2, 2)), 2.0)
    assert_allclose(slopes["w"], -2 * (MIX @ MIX.T + np.outer(g, g)), rtol=1e-7)
    assert slopes["T"] == slopes["hurst"] == 0
    singular, direction = np.diag([1.0, 0]), np.outer([0.5, 1], [0.5, 1])
    expected = -difference(lambda x: log_laplace(X, singular - x * direction, 2.0), 0.0, -0.002)[0]
    assert np.vdot(X.sensitivities(singular, 2.0)["w"], direction) == pytest.approx(expected, rel=1e-6)


def test_parameters_on_the_edge_of_their_domain():
    X = vw.VolterraWishart(vw.TemperedFractional(0.2, 0.0), 0.2)
    expected = -difference(lambda x: log_laplace(X.replace(rate=-x), 1, 1), 0.0, -0.01)[0]
    assert X.sensitivities(1, 1)["rate"] == pytest.approx(expected, rel=1e-6)
    X = vw.VolterraWishart(vw.BrownianBridge(1.0), 0.2)
    expected = -difference(lambda x: log_laplace(X.replace(pin=1 - x), 1, 1), 0.0, -0.005)[0]
    assert X.sensitivities(1, 1)["pin"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("hurst", [0.1, 0.49, 0.7])
def test_the_derivative_in_a_shift_of_0_has_no_estimate(hurst):
    """It is infinite for H < ½, and beyond that differences reach it too slowly."""
    with pytest.warns(vw.AccuracyWarning, match="derivative in shift") as caught:
        vw.VolterraWishart(vw.ShiftedFractional(hurst, 0.0)).sensitivities(1, 1)
    assert caught[0].message.error == np.inf


@pytest.mark.parametrize("kernel", [RL(0.5), vw.FractionalBrownian(0.5), vw.MittagLeffler(0.5, 2.0)], ids=repr)
@pytest.mark.parametrize("hurst", [0.5, 0.5 - 1e-9])
def test_the_derivative_in_h_where_only_the_kernel_is_smooth(kernel, hurst):
    X = vw.VolterraWishart(kernel, 0.2)
    expected, _ = difference(lambda H: log_laplace(X.replace(hurst=H), 20.0, 2.0), 0.5, 0.004)
    assert X.replace(hurst=hurst).sensitivities(20.0, 2.0)["hurst"] == pytest.approx(expected, rel=1e-6)


def test_an_empty_interval():
    slopes = vw.VolterraWishart(RL(0.1)).sensitivities(2.0, 1.0, t=1.0, forward=0.3)
    assert slopes.pop("T") == pytest.approx(-0.18) and not any(slopes.values())


def test_users_functions_still_get_the_rest():
    expected = vw.VolterraWishart(vw.Exponential(1.0), 0.2).sensitivities(1, 2)
    by_kernel = vw.VolterraWishart(vw.Convolution(lambda lag: np.exp(-lag)), lambda s: 0.2).sensitivities(1, 2)
    by_covariance = vw.QuadraticGaussian(lambda s, u: np.exp(-u) * np.sinh(s), 0.2).sensitivities(1, 2)
    assert by_kernel == pytest.approx({"w": expected["w"], "T": expected["T"]}, rel=1e-6)
    assert by_covariance == pytest.approx(
        {"mean": expected["g0"], "w": expected["w"], "T": expected["T"]}, rel=1e-6
    )


def test_shapes_are_the_results_then_the_parameters():
    X = vw.VolterraWishart(MIX @ RL(0.3), [0.1, 0.2], m=3)
    values = np.random.default_rng(0).normal(size=(4, 5, 2))
    forward = vw.Curve(np.linspace(0.5, 2, 5), values)
    slopes = X.sensitivities(np.stack([W, 2 * W])[:, None], [1.0, 1.5, 2.0], t=0.5, forward=forward)
    shapes = {"hurst": (), "scale": (), "matrix": (2, 2), "g0": (2,), "forward": (5, 2), "w": (2, 2), "T": ()}
    assert {name: slope.shape for name, slope in slopes.items()} == {n: (4, 2, 3, *s) for n, s in shapes.items()}
    single = X.sensitivities(2 * W, 1.5, t=0.5, forward=vw.Curve(forward.times, values[3]))
    for name, slope in single.items():
        assert_close(slopes[name][3, 1, 1], slope)
    assert X.sensitivities(2.0, 1.0)["w"] == pytest.approx(np.trace(X.sensitivities(2 * np.eye(2), 1.0)["w"]))
    assert X.sensitivities(W, np.empty(0))["matrix"].shape == (0, 2, 2)


def test_a_steep_slope_across_a_singular_weight_does_not_swamp_the_one_along_it():
    kernel = vw.Exponential([[2.5, 0.7, -1.5], [0.8, 0.7, 0.4], [-1.1, 0.5, 2.3]], 0.6 * np.eye(3) + 0.1)
    root = 2e3 * np.array([[1, 0.2], [-1, 0.8], [-0.5, 0]])
    X, w = vw.VolterraWishart(kernel, 0.2), root @ root.T
    expected, _ = difference(lambda z: (X.log_laplace(z * w, 44.0), 0), 1.0, 0.02)
    derivatives, _ = with_warnings(lambda: X.sensitivities(w, 44.0))  # the steep one may miss its tolerance
    assert np.vdot(derivatives["w"], w) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("jump", [6.6, 6.66])
def test_the_derivative_in_the_horizon_after_a_jump_of_a_function(jump):
    X = vw.VolterraWishart(vw.ShiftedFractional(0.02, 0.3, 0.6), lambda s: np.where(s < jump, 1.2, 0.72))
    expected, _ = difference(lambda T: (X.log_laplace(1 / 90, T, method=vw.Riccati(1e-11)), 0), 9.0, 0.05)
    assert X.sensitivities(1 / 90, 9.0)["T"] == pytest.approx(expected, rel=2e-7)


def test_a_longer_step_in_the_horizon_must_agree_with_a_shorter_one():
    kernel = vw.ShiftedFractional(0.9, 3.0, 0.5) + vw.Constant(0.2)
    X = vw.VolterraWishart(kernel, lambda s: 1.0 * (s < 0.18))
    expected, _ = difference(lambda T: (X.log_laplace(5, T, method=vw.Riccati(1e-11)), 0), 0.6, 0.005)
    assert X.sensitivities(5, 0.6)["T"] == pytest.approx(expected, rel=1e-6)


def test_the_derivative_in_the_horizon_where_a_large_weight_cancels_a_jump():
    X = vw.VolterraWishart(vw.FractionalBrownian(0.98), lambda s: np.where(s < 0.18, 1, 0.6))
    expected, _ = difference(lambda T: log_laplace(X, 1e6, T), 0.2, 0.0003)
    assert_right_or_warns_truly(lambda: X.sensitivities(1e6, 0.2)["T"], expected, 1e-6)


@pytest.mark.parametrize("T", [12.15, 12.16, 12.45])
def test_the_horizon_where_the_third_derivative_vanishes(T):
    """A function ends at T, so its difference is one-sided. That of a step curve is central."""
    kernel = vw.Exponential(10, -2) + vw.DampedOscillation(0, 3.89, 0, 0.2)
    function, curve = lambda s: 1 - 0.5 * (s > 7.29), vw.Curve([0, 7.29], [1, 0.5], kind="step")
    found, expected = (vw.VolterraWishart(kernel, g0).sensitivities(0.0474, T)["T"] for g0 in (function, curve))
    assert found == pytest.approx(expected, rel=2e-7)
