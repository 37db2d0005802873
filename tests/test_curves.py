"""Curves, and functions of time resolved into them."""

import pickle

import faults
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import vwishart as vw
from vwishart.curves import BoundCurve

DAY = 1 / 365
X = vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.03), 0.15)


def resolved(function, end=1.0, start=0.0):
    return BoundCurve("f", function, 1, 1, start).on(start, end)


def integral(function, end, start=0.0):
    return resolved(function, end, start).integrals(start, np.array([end], float))[0]


def test_a_step_curve_holds_each_value_until_the_next_time():
    curve = vw.Curve(np.float32([0, 0.3, 0.7]), [1, 3, 2], kind="step")
    assert curve([0, 0.2999, 0.3, 0.6999, 0.7, 1e3]).tolist() == [1, 1, 3, 3, 2, 2]
    assert pickle.loads(pickle.dumps(curve)) == curve != vw.Curve(curve.times, curve.values)
    with pytest.raises(ValueError, match="the curve starts at 0"):
        curve(-0.1)
    with pytest.raises(ValueError, match="kind"):
        vw.Curve([0, 1], [1, 2], kind="cubic")


@pytest.mark.parametrize("method", [vw.Galerkin(), vw.Riccati()])
def test_a_step_curve_is_exact_in_the_transform(method):
    curve = vw.Curve([0, 0.3, 0.7], [[1, 3, 2], [0, 1, 0]], kind="step")
    still = vw.VolterraWishart(vw.Exponential(1.0, 0.0))
    expected = [-(0.3 + 9 * 0.4 + 4 * 1.3), -0.4]
    assert_allclose(still.log_laplace(1.0, 2.0, forward=curve, method=method), expected, rtol=1e-13)


def test_a_step_curve_inside_a_function_keeps_its_jumps_in_place():
    curve = vw.Curve([0, 0.3, 2], [1, 2, 3], kind="step")
    assert_allclose(resolved(lambda s: curve(s), 3.0).knots, [0, 0.3, 2, 3], rtol=2e-12)
    assert curve([np.float32(1.9999999), 0.7 - 0.4]).tolist() == [3, 2]


def test_a_curve_covers_times_that_rounding_puts_past_its_ends():
    assert vw.Curve(np.float32([0.3, 0.7]), [1, 2])([0.3, 0.7]).tolist() == [1, 2]
    with pytest.raises(ValueError, match=r"g0 covers \[0, 0.7\], but is needed at time 0.70001"):
        vw.VolterraWishart(vw.Constant(), vw.Curve([0, 0.7], [1, 2])).laplace(1, 0.70001)


def test_a_smooth_function_is_one_piece():
    curve, times = resolved(lambda s: 0.2 + 0.1 * np.exp(-s)), np.linspace(0, 1, 50)
    assert curve.knots.tolist() == [0, 1]
    assert_allclose(curve.evaluate(times).ravel(), 0.2 + 0.1 * np.exp(-times), rtol=1e-13)


@pytest.mark.parametrize("at", [0.37, 0.5, 1e-5, 1 - 1e-5])
def test_a_jump_or_a_kink_makes_two_pieces(at):
    assert_allclose(resolved(lambda s: np.cos(s) + 0.05 * (s > at)).knots, [0, at, 1], rtol=1e-15)
    assert_allclose(resolved(lambda s: np.cos(s) + abs(s - at)).knots, [0, at, 1], rtol=0, atol=1e-13)


@pytest.mark.parametrize("first", np.random.default_rng(0).uniform(0, 49.9, 8))
def test_one_day_in_fifty_years_is_seen(first):
    assert integral(lambda s: 1.0 * ((s >= first) & (s < first + DAY)), 50.0) == pytest.approx(DAY, rel=1e-10)
    bump = integral(lambda s: 1 + np.maximum(1 - np.abs(2 * (s - first) / DAY - 1), 0), 50.0)
    assert bump == pytest.approx(50 + DAY / 2, rel=1e-13)


def test_turns_of_the_year():
    model = vw.QuadraticShortRate(X, 0.0, lambda s: 0.02 + 0.005 * (s % 1 >= 1 - 3 * DAY))
    assert_allclose(model.bond([10, 30]), np.exp(-(0.02 + 0.015 * DAY) * np.array([10, 30])), rtol=1e-12)


def test_a_new_value_on_every_day():
    levels = np.random.default_rng(1).uniform(size=365 * 20)
    curve = resolved(lambda s: levels[(s * 365).astype(int)], 20.0)
    assert len(curve.knots) == len(levels) + 1
    assert curve.integrals(0, np.array([20.0]))[0] == pytest.approx(levels.sum() * DAY, rel=1e-12)


@pytest.mark.parametrize(
    ("function", "start", "end"),
    [
        (lambda s: s**0.1, 0, 2),
        (lambda s: s**-0.3, 0, 2),
        (lambda s: (s - 3) ** 0.6, 3, 4),
        (lambda s: 2 + np.sin(2 * np.pi * s), 0, 50),
        (lambda s: 2 + np.tanh(1e4 * (s - 0.5)), 0, 1),
        (lambda s: 1 + s, 0.3, 0.1 * 3),
    ],
)
def test_integrals_against_adaptive_quadrature(function, start, end):
    expected = integrate.quad(function, start, end, epsabs=0, epsrel=1e-12, limit=500)[0]
    assert integral(function, end, start) == pytest.approx(expected, rel=1e-11, abs=0)


def test_a_vector_fills_every_column():
    curve = BoundCurve("f", lambda s: np.array([s, 1.0 * (s > 0.3)]), 2, 3).on(0, 1)
    assert_allclose(curve.evaluate(np.array([0.5]))[0, 0], [[0.5] * 3, [1] * 3], rtol=1e-14)


def test_noise_is_reported():
    with pytest.warns(vw.AccuracyWarning, match="the function f could only be resolved.*cannot be") as caught:
        resolved(lambda s: np.sin(1e9 * s))
    assert caught[0].message.error == np.inf


def test_the_resolver_reports_each_failure():
    curve = BoundCurve("f", lambda s: s + (s > 0.37), 1, 1)
    faults.assert_recovers(lambda: curve, lambda subject: subject.on(0, 1).knots)
