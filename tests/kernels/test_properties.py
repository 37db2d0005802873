"""What must hold for every kernel."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from panels import covariance_by_panels
from zoo import KERNELS, weight_for

import vwishart as vw
from vwishart._core.kernels import covariance_matrix

every_kernel = pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
quick = settings(max_examples=2, derandomize=True, deadline=None, database=None)


def matrix(kernel, values):
    return np.reshape(values, (kernel.dim, kernel.dim))


@every_kernel
def test_is_causal_immutable_and_pickles(kernel):
    assert not np.any(kernel(0.3, 0.7))
    copy = pickle.loads(pickle.dumps(kernel))
    assert copy == kernel and hash(copy) == hash(kernel) and repr(copy) == repr(kernel)
    assert_allclose(copy(0.9, [0.1, 0.5]), kernel(0.9, [0.1, 0.5]), rtol=0)
    with pytest.raises(AttributeError):
        kernel.scale = 2


@every_kernel
@pytest.mark.parametrize("t", [0.0, 0.3])
def test_covariance_is_the_integral_of_the_kernel(kernel, t):
    s, u = 0.8, 1.3
    expected = covariance_by_panels(kernel, s, u, t)
    assert_allclose(matrix(kernel, kernel.covariance(s, u, t)), expected, rtol=1e-10, atol=1e-12)
    assert_allclose(matrix(kernel, kernel.covariance(u, s, t)), expected.T, rtol=1e-10, atol=1e-12)
    assert not np.any(kernel.covariance(t, u, t))


@every_kernel
@pytest.mark.parametrize("t", [0.0, 0.4])
def test_transform_is_the_limit_of_the_papers_scheme(kernel, t):
    X, w = vw.VolterraWishart(kernel), weight_for(kernel)

    def value(method):
        return X.log_laplace(w, 1.2, t=t, forward=lambda s: 0.4 - 0.3 * s, method=method)

    exact = value(None)
    coarse, fine = (abs(value(vw.Nystrom(n)) - exact) for n in (30, 120))
    assert fine < 0.27 * coarse and fine < 3e-3 * abs(exact)
    assert value(vw.Galerkin(1e-9)) == pytest.approx(exact, rel=1e-8)


@every_kernel
def test_covariance_on_a_uniform_grid(kernel):
    times, d = 0.2 + np.arange(1, 71) / 70, kernel.dim
    grid = covariance_matrix(kernel._handle, 0.2, times)[0].reshape(70, d, 70, d).swapaxes(1, 2)
    expected = kernel.covariance(times[[0, 1, 30, 69], None], times, 0.2)
    assert_allclose(grid[[0, 1, 30, 69]].reshape(expected.shape), expected, rtol=1e-10, atol=1e-12)


@every_kernel
@quick
@given(factor=st.floats(0.2, 3), T=st.floats(0.05, 2), m=st.integers(1, 4))
def test_scaling_columns_and_bounds(kernel, factor, T, m):
    w, X = weight_for(kernel), vw.VolterraWishart(kernel, 0.2)
    value = X.log_laplace(factor**2 * w, T)
    assert vw.VolterraWishart(factor * kernel, 0.2 * factor).log_laplace(w, T) == pytest.approx(value, rel=2e-8)
    assert vw.VolterraWishart(kernel, 0.2, m).log_laplace(factor**2 * w, T) == pytest.approx(m * value, rel=2e-8)
    assert -X.integral(factor**2 * w, T).mean() < value < X.log_laplace(factor**2 * w, T / 2) < 0


@every_kernel
def test_nothing_to_integrate_gives_exactly_one(kernel):
    X = vw.VolterraWishart(kernel, 0.5)
    for method in (None, vw.Galerkin(), vw.Nystrom(5)):
        assert X.laplace(0.0, 1.0, method=method) == 1
        assert X.laplace(weight_for(kernel), 0.7, t=0.7, forward=2.0, method=method) == 1


@every_kernel
def test_paths_have_the_kernels_covariance(kernel):
    times, d, n = np.array([0.0, 0.1, 0.35, 0.4, 1.0]), kernel.dim, 40_000
    paths = vw.VolterraWishart(kernel, lambda s: 1 + s).simulate(times, n, rng=5).reshape(n, len(times), d)
    noise = (paths - 1 - times[:, None]).reshape(n, -1)
    expected = np.reshape(kernel.covariance(times[:, None], times), (5, 5, d, d)).swapaxes(1, 2).reshape(5 * d, -1)
    deviations = np.sqrt(np.diag(expected))
    assert np.all(np.abs(noise.mean(axis=0)) <= 4.5 * deviations / n**0.5 + 1e-15)
    assert np.all(
        np.abs(noise.T @ noise / n - expected) <= 4.5 * np.outer(deviations, deviations) * (2 / n) ** 0.5 + 1e-15
    )


@every_kernel
def test_law_agrees_with_the_transform(kernel):
    X, w = vw.VolterraWishart(kernel, 0.3), weight_for(kernel)
    law = X.integral(w, 1.0)
    assert law.laplace(1.7) == pytest.approx(X.laplace(1.7 * w, 1.0), rel=5e-8)
    assert law.moment(2) == pytest.approx(law.var() + law.mean() ** 2, rel=2e-8)
