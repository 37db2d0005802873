"""The matrix exponential and the eigenvalues of a general matrix."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import vwishart as vw
from vwishart._core.kernel_operations import eigenvalues, expm1

RNG = np.random.default_rng(0)
MATRICES = {
    "zero": np.zeros((2, 2)),
    "tiny": 1e-12 * RNG.normal(size=(3, 3)),
    "random": RNG.normal(size=(5, 5)),
    "defective": np.array([[1.0, 1, 0], [0, 1, 1], [0, 0, 1]]),
    "rotation": np.array([[0.02, 6.3], [-6.3, 0.02]]),
    "cycle": np.roll(np.eye(4), 1, axis=0),
    "stiff": np.array([[1e12, -1e12], [0, 0.3]]),
}
every_matrix = pytest.mark.parametrize("matrix", MATRICES.values(), ids=MATRICES)


def exact_expm1(matrix):
    with mpmath.workdps(50):
        return np.array((mpmath.expm(mpmath.matrix(matrix.tolist())) - mpmath.eye(len(matrix))).tolist(), float)


@every_matrix
def test_the_change_keeps_its_digits(matrix):
    exact = exact_expm1(-matrix)
    assert_allclose(
        expm1(-matrix), exact, rtol=0, atol=2e-15 * min(np.abs(matrix).max(), 1) * max(np.abs(exact).max(), 1)
    )


@every_matrix
def test_many_lags_at_once(matrix):
    lags = np.array([0, 1e-14, 0.25, 1.0, 2.7, 8.0])
    for lag, value in zip(lags, vw.Exponential(matrix)(lags, 0.0), strict=True):
        exact = exact_expm1(-lag * matrix) + np.eye(len(matrix))
        assert_allclose(value, exact, rtol=0, atol=3e-14 * max(np.abs(exact).max(), 1))


@pytest.mark.parametrize("matrix", [*MATRICES.values(), RNG.normal(size=(40, 40))], ids=[*MATRICES, "large"])
def test_eigenvalues(matrix):
    distances = np.abs(eigenvalues(matrix)[:, None] - np.linalg.eigvals(matrix))
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) <= 1e-12 * np.abs(matrix).max()


def test_overflow_is_an_error():
    with pytest.raises(ValueError, match="overflows"):
        expm1(np.full((2, 2), 1e308))
