"""Batches, curves, conditioning, and bad input."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from zoo import MIX

import vwishart as vw

W = np.array([[1, 0.5], [0.5, 1]])
ROUGH = vw.VolterraWishart(vw.RiemannLiouville(0.1), 0.2)
PAIR = vw.VolterraWishart(MIX @ vw.Diagonal(vw.RiemannLiouville(0.2), vw.FractionalBrownian(0.8)), [0.1, 0.3])


@pytest.mark.parametrize(
    "kernel", [vw.FractionalBrownian(0.1), vw.TemperedFractional(0.3, 1), vw.Exponential(3.0)]
)
def test_long_batches_equal_single_calls(kernel):
    X, rng = vw.VolterraWishart(kernel, 0.3), np.random.default_rng(0)
    w, T = np.exp(rng.uniform(-9, 3, 400)), np.exp(rng.uniform(-6, 2, 300))
    w[7] = T[5] = 0
    assert_allclose(X.log_laplace(w, 1.5)[::7], [X.log_laplace(one, 1.5) for one in w[::7]], rtol=2e-8)
    assert_allclose(X.log_laplace(0.5, T)[::5], [X.log_laplace(0.5, one) for one in T[::5]], rtol=2e-8)


def test_broadcasting():
    w, T = np.array([0.5, 1, 2])[:, None, None], np.linspace(0.1, 2, 40)[:, None] * [1, 2]
    result = ROUGH.log_laplace(w, T)
    assert result.shape == (3, 40, 2) and isinstance(ROUGH.laplace(1, 1), float)
    assert result[2, 11, 1] == pytest.approx(ROUGH.log_laplace(2, T[11, 1]), rel=2e-8)
    sizes = np.linspace(0.1, 3, 50)
    assert_allclose(PAIR.laplace(sizes[:, None, None] * W, 1)[::9], [PAIR.laplace(z * W, 1) for z in sizes[::9]])
    expected = [[ROUGH.laplace(w, 2, t=t, forward=np.cos) for t in (0.5, 0, 2)] for w in (1, 3)]
    assert_allclose(ROUGH.laplace([[1], [3]], 2, t=[0.5, 0, 2], forward=np.cos), expected)
    assert PAIR.laplace(2, 1) == PAIR.laplace(2 * np.eye(2), 1)


@pytest.mark.parametrize("method", [None, vw.Riccati(), vw.Nystrom(40)])
@pytest.mark.parametrize("count", [3, 300])
def test_a_batch_of_curves_gives_one_entry_each(method, count):
    kernel = vw.Diagonal(vw.RiemannLiouville(0.3), vw.Exponential(1.0))
    X, times = vw.VolterraWishart(kernel, m=3), np.linspace(0.4, 2, 9)
    values = np.random.default_rng(1).normal(size=(count, 9, 2, 3))
    result = X.log_laplace(W, [1.0, 1.9], t=0.5, forward=vw.Curve(times, values), method=method)
    assert result.shape == (count, 2)
    for i in (0, count - 1):
        single = X.log_laplace(W, [1.0, 1.9], t=0.5, forward=vw.Curve(times, values[i]), method=method)
        assert_allclose(result[i], single, rtol=2e-8)


def test_singular_weight_is_a_scalar_process():
    a, (first, second) = np.array([1.0, -2.0]), (vw.RiemannLiouville(0.3, scale) for scale in (1, 0.5))
    X = vw.VolterraWishart(vw.Diagonal(first, second), [0.5, 0.1])
    expected = vw.VolterraWishart(vw.RiemannLiouville(0.3, 2**0.5), 0.3).log_laplace(1, 1)
    assert X.log_laplace(np.outer(a, a), 1) == pytest.approx(expected, rel=1e-8)


def test_twenty_factors_with_as_many_exponents():
    parts = [vw.TemperedFractional(H, 1.0, 0.5) for H in np.linspace(0.05, 0.81, 20)]
    expected = sum(vw.VolterraWishart(part, 0.1).log_laplace(1, 1, method=vw.Riccati(1e-9)) for part in parts)
    assert vw.VolterraWishart(vw.Diagonal(*parts), 0.1).log_laplace(1, 1) == pytest.approx(expected, rel=1e-8)


def test_a_tiny_weight_on_a_huge_factor_counts():
    X = vw.VolterraWishart(vw.Diagonal(vw.RiemannLiouville(0.3), vw.RiemannLiouville(0.3, 1e10)))
    expected = 2 * vw.VolterraWishart(vw.RiemannLiouville(0.3)).log_laplace(1, 1)
    assert X.log_laplace(np.diag([1, 1e-20]), 1) == pytest.approx(expected, rel=1e-8)


def test_the_forms_of_a_curve_agree():
    knots, values = [0, 0.3, 0.31, 1.2], [0.2, -0.4, 0.5, 0.1]
    forms = [
        vw.Curve(knots, values),
        lambda s: np.interp(s, knots, values),
        lambda s: float(np.interp(s, knots, values)),
    ]
    results = [vw.VolterraWishart(vw.FractionalBrownian(0.2), g0).log_laplace(1, 1) for g0 in forms]
    assert_allclose(results, results[0], rtol=1e-8)
    assert_allclose(forms[0]([0.15, 1.2]), [-0.1, 0.1])


def test_a_narrow_bump_in_a_function_is_found():
    X = vw.VolterraWishart(vw.Constant(0.0), lambda s: np.exp(-(((s - 0.4) / 0.002) ** 2)))
    assert X.log_laplace(1, 1) == pytest.approx(-0.002 * np.sqrt(np.pi / 2), rel=1e-8)


def test_terminal_transform_is_wishart():
    g, u = np.array([0.3, -0.2]), W
    C = PAIR.kernel.covariance(2, 2, 0.5)
    expected = (
        np.exp(-g @ u @ np.linalg.solve(np.eye(2) + 2 * C @ u, g)) / np.linalg.det(np.eye(2) + 2 * C @ u) ** 0.5
    )
    assert PAIR.terminal_laplace(u, 2, t=0.5, forward=lambda s: g * s / 2) == pytest.approx(expected, rel=1e-12)
    assert ROUGH.terminal_laplace([1, 2], 0) == pytest.approx(np.exp([-0.04, -0.08]))


def test_forward_curve_of_a_markov_process_reverts_to_g0():
    X = vw.VolterraWishart(vw.Exponential(2.0), 0.1)
    forward, s = X.forward_curve([0, 0.2, 0.5], [0.1, -0.3, 0.7]), np.array([0.5, 0.9, 3])
    assert_allclose(forward(s), 0.1 + 0.6 * np.exp(-2 * (s - 0.5)))
    expected = X.riccati(1, 2, t=0.5).laplace(0.6)
    assert X.laplace(1, 2, t=forward.t, forward=forward) == pytest.approx(expected, rel=1e-10)
    with pytest.raises(ValueError, match="possible path"):
        X.forward_curve([0, 0.5], [0.4, 0.7])


def test_forward_curve_is_the_regression_on_the_history():
    times = np.linspace(0.05, 1, 20)
    paths = PAIR.simulate(np.append(times, 1.4), 20_000, rng=2)[..., 0]
    residual = paths[:, -1] - PAIR.forward_curve(times, paths[:, :-1])(1.4)[..., 0]
    history = paths[:, :-1].reshape(len(paths), -1)
    assert np.abs(np.corrcoef(residual.T, history.T)[:2, 2:]).max() < 4.5 / len(paths) ** 0.5
    one = PAIR.forward_curve(times, paths[0, :-1])
    assert_allclose(one(times)[..., 0], paths[0, :-1], atol=1e-10)
    assert 0 < PAIR.laplace(W, 2, t=1, forward=one) < 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ROUGH.laplace(-1.0, 1.0), "w must"),
        (lambda: ROUGH.laplace([1, np.nan], 1), "w must"),
        (lambda: ROUGH.laplace(np.r_[np.ones(99), -1], 1), "w must"),
        (lambda: ROUGH.laplace(1j, 1), "w must"),
        (lambda: ROUGH.laplace(1.0, np.nan), "T must"),
        (lambda: ROUGH.laplace(1, 0.5, t=1, forward=0), "T must"),
        (lambda: ROUGH.laplace(1, 1, t=-1, forward=0), "t must"),
        (lambda: ROUGH.laplace(1, 1, t=0.5), "forward"),
        (lambda: ROUGH.laplace(1, 1, forward=np.nan), "forward"),
        (lambda: ROUGH.laplace(1, 1, forward=lambda s: np.sqrt(0.5 - s)), "forward"),
        (lambda: ROUGH.laplace(1, 2, forward=vw.Curve([0, 1], [0, 1])), "forward covers"),
        (lambda: ROUGH.laplace([1, 2], [1, 2, 3]), "broadcast"),
        (lambda: ROUGH.laplace(np.ones((10**5, 1)), np.ones(10**5)), "limited"),
        (lambda: ROUGH.laplace(1e200, 1, forward=1e200), "overflows"),
        (lambda: ROUGH.terminal_laplace(-1, 1), "u must"),
        (lambda: PAIR.laplace([[1, 0.5], [0.4, 1]], 1), "symmetric"),
        (lambda: PAIR.laplace([[1, 2], [2, 1]], 1), "semidefinite"),
        (lambda: PAIR.laplace(np.eye(3), 1), "w must"),
        (lambda: PAIR.laplace(W, 1, forward=np.ones((2, 2))), "forward"),
        (lambda: vw.VolterraWishart(PAIR.kernel, [1, 2, 3]), "g0"),
        (lambda: vw.VolterraWishart(PAIR.kernel, np.ones((2, 2)), m=3), "g0"),
        (lambda: vw.VolterraWishart(vw.Constant(), m=0), "m must"),
        (lambda: vw.VolterraWishart(vw.Constant(), m=10**9), "limited"),
        (lambda: vw.VolterraWishart(np.exp), "kernel"),
        (lambda: vw.Curve([0, 0, 1], [1, 2, 3]), "times"),
        (lambda: vw.Curve([0, 1], [1, 2, 3]), "values"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_time_that_rounding_puts_under_0_is_0():
    X, zero = vw.VolterraWishart(vw.Constant()), 0.3 - 3 * 0.1
    expected = pytest.approx(np.cosh(1) ** -0.5, rel=1e-8)
    assert X.laplace(0.5, 1, t=zero) == X.laplace(0.5, 1, t=[zero])[0] == expected
    assert X.fredholm(0.5, 1, t=zero).laplace() == expected
    assert X.integral(1, 1, t=zero).laplace(0.5) == expected
    assert X.riccati(0.5, 1, t=zero).laplace() == expected
    assert X.riccati(0.5, zero).laplace() == 1
    assert X.kernel(1, zero) == X.kernel.covariance(1, 1, zero) == 1
