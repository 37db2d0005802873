"""Paths. They are linear in the normals, so a regression on those normals shows their exact law."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from zoo import MIX

import vwishart as vw
from vwishart._core.simulation import SamplerHandle, normals
from vwishart.simulation.streaming import seed_from, threads


def exact_covariance(kernel, times, rows, scheme="exact"):
    """The covariance of the paths, from the matrix that maps a path's `rows` normals to it."""
    groups = rows // 8 + 8
    paths = vw.VolterraWishart(kernel).simulate(times, 8 * groups, rng=0, scheme=scheme)
    inputs = np.vstack([normals(seed_from(0), g, 0, 8 * rows).reshape(rows, 8).T for g in range(groups)])
    factor = np.linalg.lstsq(inputs, paths, rcond=None)[0]
    assert_allclose(inputs @ factor, paths, atol=1e-9)
    return factor.T @ factor


def assert_close_to(samples, others, expected):
    error = np.sqrt(np.outer(np.mean(samples**2, 0), np.mean(others**2, 0)) * 2 / len(samples))
    assert np.all(np.abs(samples.T @ others / len(samples) - expected) <= 4.8 * error + 1e-14)


@pytest.mark.parametrize(
    "kernel",
    [
        vw.RiemannLiouville(0.1),
        vw.RiemannLiouville(0.99),
        vw.MittagLeffler(0.3, 2),
        vw.FractionalBrownian(0.3),
    ],
)
def test_compressed_factors_are_exact(kernel):
    times = np.cumsum(np.random.default_rng(0).exponential(1 / 300, 300))
    chosen = np.s_[::23]
    expected = kernel.covariance(times[chosen, None], times)
    assert_allclose(exact_covariance(kernel, times, 300)[chosen], expected, atol=1e-11)


def test_increments_on_a_uniform_grid():
    kernel, times = vw.Diagonal(vw.RiemannLiouville(0.2), vw.Exponential(1.0)) @ MIX, np.arange(1, 6) / 5
    drawn = vw.VolterraWishart(kernel).simulate_joint(times, 40_000, rng=6)
    x, weights = vw.gauss_legendre(20)
    for step in range(4):
        expected = 0.1 * np.tensordot(weights, kernel(1.0, times[step] - 0.1 + 0.1 * x), 1)
        assert_close_to(drawn.values[:, -1, :, 0], drawn.increments[:, step, :, 0], expected)


@pytest.mark.parametrize("H", [0.01, 0.1, 0.7, 0.99])
@pytest.mark.parametrize("n", [1, 2, 3, 17, 140])
def test_circulant_embedding(H, n):
    kernel, times = vw.FractionalBrownian(H, 0.5), np.arange(1, n + 1) / 4
    assert SamplerHandle.build(kernel._handle, 0, times).routes == ("circulant",)
    paths = vw.VolterraWishart(kernel).simulate(times, 40_000, rng=1)
    chosen = np.unique([0, n // 3, n - 1])
    assert_close_to(paths[:, chosen], paths[:, chosen], kernel.covariance(times[chosen, None], times[chosen]))
    assert_close_to(paths[::8, chosen], paths[4::8, chosen], 0)  # the two parts of one transform
    steps = np.diff(paths, axis=1, prepend=0)[:, -2:]
    assert np.mean(steps**2) == pytest.approx(0.25 / 4 ** (2 * H), rel=0.04)


def test_recursion_with_a_singular_covariance():
    kernel = vw.SumOfExponentials(np.full(20, 0.5), 0.1 * 2.0 ** np.arange(20))
    times, chosen = np.arange(201) * 1e-3, [1, 2, 100, 200]
    assert SamplerHandle.build(kernel._handle, 0, times).routes == ("recursion",)
    drawn = vw.VolterraWishart(kernel).simulate_joint(times, 10_000, states=True, rng=2)
    assert_allclose(drawn.states.sum(axis=2), drawn.values, atol=1e-13)
    paths = drawn.values[:, chosen]
    assert_close_to(paths, paths, kernel.covariance(times[chosen, None], times[chosen]))


def test_a_bridge_ends_at_its_pin():
    paths = vw.VolterraWishart(vw.BrownianBridge(1.0), 2.0).simulate(np.linspace(0, 1, 11), 50, rng=0)
    assert np.all(paths[:, [0, -1]] == 2) and paths[:, 5].std() > 0.3


@pytest.mark.parametrize(
    "kernel",
    [
        vw.RiemannLiouville(0.1),
        vw.FractionalBrownian(0.8),
        vw.Exponential([[1, 2], [0, 1]], MIX),
        MIX @ vw.RiemannLiouville(0.7),
    ],
)
@pytest.mark.parametrize("tenors", [None, [0.0, 0.03, 1.0]])
@pytest.mark.parametrize("t", [0.0, 0.1])
def test_increments_and_forward_curves_are_joint(kernel, tenors, t):
    times, d, n = np.array([0.1, 0.3, 0.35, 1.0]), kernel.dim, 30_000
    drawn = vw.VolterraWishart(kernel).simulate_joint(times, n, tenors=tenors, t=t, forward=1.0, rng=3)
    last, steps = (drawn.values[:, 3] - 1).reshape(n, d), drawn.increments.reshape(n, 4, d)
    assert_close_to(last, last, kernel.covariance(1, 1, t))
    assert_close_to(steps.reshape(n, -1), steps.reshape(n, -1), np.diag(np.repeat(np.diff(times, prepend=t), d)))
    x, weights = vw.gauss_legendre(20)
    assert_close_to(last, steps[:, 1], 0.1 * np.tensordot(weights, kernel(1.0, 0.2 + 0.1 * x), 1))
    if tenors:
        assert_allclose(drawn.forwards[:, :, 0], drawn.values, atol=1e-7)
        near = (drawn.forwards[:, 1, 1] - 1).reshape(n, d)
        assert_close_to(near, last, kernel.covariance(0.33, 1, t) - kernel.covariance(0.33, 1, 0.3))
        assert_close_to(near, near, kernel.covariance(0.33, 0.33, t) - kernel.covariance(0.33, 0.33, 0.3))


def test_the_conditional_transform_is_a_martingale():
    X, times = vw.VolterraWishart(vw.FractionalBrownian(0.3), 0.3), np.linspace(0, 0.5, 41)
    drawn = X.simulate_joint(times, 4000, tenors=0.5 * np.linspace(0, 1, 12) ** 2, rng=4)
    past = np.exp(-np.convolve(np.diff(times), [0.5, 0.5]) @ drawn.values.T**2)
    samples = past * X.laplace(1, 1, t=0.5, forward=drawn.forward_curve(-1), method=vw.Galerkin(1e-6))
    assert samples.mean() == pytest.approx(X.laplace(1, 1), abs=4 * samples.std() / 4000**0.5)


@pytest.mark.parametrize("kernel", [vw.RiemannLiouville(0.1), vw.TemperedFractional(0.8, 3.0)])
def test_hybrid_scheme_states_its_error(kernel):
    times, X = np.arange(1, 17) / 16, vw.VolterraWishart(kernel)
    covariance, exact = (
        exact_covariance(kernel, times, 32, "hybrid"),
        kernel.covariance(times[:, None], times),
    )
    error = X.simulate_joint(times, 1, scheme="hybrid").error
    assert error == pytest.approx(np.max(1 - np.diag(covariance) / np.diag(exact)), rel=1e-6) and error < 2e-3
    assert_allclose(covariance, exact, atol=2e-3 * exact.max())
    long = X.simulate(np.linspace(0, 1, 100_001), 16, scheme="hybrid", rng=0)
    expected = kernel.covariance(1, 1) - 2 * kernel.covariance(1, 1 - 1e-5) + kernel.covariance(1 - 1e-5, 1 - 1e-5)
    assert np.mean(np.diff(long) ** 2) == pytest.approx(expected, rel=0.05)


def test_shapes_seeds_and_workers():
    X = vw.VolterraWishart(vw.Diagonal(vw.FractionalBrownian(0.2), vw.RiemannLiouville(0.3), vw.Constant()), m=2)
    times = np.linspace(0, 1, 200)
    paths = X.simulate(times, 2003, rng=7)
    assert paths.shape == (2003, 200, 3, 2)
    assert np.array_equal(paths, X.simulate(times, 2003, rng=np.random.default_rng(7), workers=2))
    assert np.array_equal(paths[:5], X.simulate(times, 5, rng=7))
    assert_close_to(
        paths[:, -1].reshape(-1, 6),
        paths[:, -1].reshape(-1, 6),
        np.kron(X.kernel.covariance(1, 1), np.eye(2)),
    )
    assert (
        X.simulate([], 3).shape == (3, 0, 3, 2)
        and X.simulate([0.0], 3).tolist() == np.zeros((3, 1, 3, 2)).tolist()
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": [1, 0.5]}, "times"),
        ({"times": [0.1], "t": 0.5, "forward": 0}, "times"),
        ({"times": np.arange(1, 10**5)}, "hybrid"),
        ({"times": [0.1, 0.5], "scheme": "hybrid"}, "uniform"),
        ({"paths": -1}, "paths"),
        ({"paths": 10**12}, "limited"),
        ({"rng": "seed"}, "rng"),
        ({"workers": 0}, "workers"),
        ({"states": True}, "approximate_by_exponentials"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        vw.VolterraWishart(vw.RiemannLiouville(0.1)).simulate_joint(**{"times": [1.0], "paths": 2, **arguments})


@pytest.mark.parametrize("increments", [False, True])
@pytest.mark.parametrize(
    "kernel",
    [
        vw.FractionalBrownian(0.2),
        vw.Convolution(lambda lag: lag**3 * np.exp(-lag)),  # whose covariance is singular
        vw.BrownianBridge(2.0),
        MIX @ vw.Diagonal(vw.RiemannLiouville(0.2), vw.Exponential(1.0)),
        MIX @ vw.RiemannLiouville(0.7),
    ],
)
def test_forward_curves_leave_the_other_draws_as_they_are(kernel, increments):
    X, times = vw.VolterraWishart(kernel, 0.1, m=2), np.linspace(0, 1, 31)
    plain, more = (X.simulate_joint(times, 20, increments=increments, tenors=k, rng=5) for k in (None, [0, 0.5]))
    assert np.array_equal(plain.values, more.values) and np.array_equal(plain.increments, more.increments)
    assert np.array_equal(more.forwards[:, :, 0], plain.values)


def test_one_time_over_the_limit():
    with pytest.raises(ValueError, match=r"16777216 points, got 16777217"):
        vw.VolterraWishart(vw.FractionalBrownian(0.1)).simulate(np.arange(1.0, 2**24 + 2), 1)


def test_a_start_that_rounding_puts_under_zero():
    X = vw.VolterraWishart(vw.RiemannLiouville(0.1))
    assert np.array_equal(X.simulate([0.5, 1], 2, t=0.3 - 3 * 0.1, rng=0), X.simulate([0.5, 1], 2, rng=0))


def test_a_kernel_that_overflows_in_the_hybrid_scheme():
    with pytest.raises(ValueError, match="overflows"):
        vw.VolterraWishart(vw.RiemannLiouville(1e-300)).simulate([0.5, 1], 2, scheme="hybrid")


def test_every_processor_means_those_that_this_process_may_use(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    monkeypatch.setattr("os.process_cpu_count", lambda: 3)
    assert (threads(-1), threads(None)) == (3, 1)
