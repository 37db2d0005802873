"""The unpivoted factorisation of complex symmetric matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from vwishart._core import volatility as core


def matrices(size, scale, seed=0):
    """Four with a positive semidefinite real part and a larger imaginary one, and a vector."""
    rng = np.random.default_rng(seed)
    real, imaginary = rng.normal(size=(2, 4, size, size))
    product = real @ real.swapaxes(1, 2) + 5j * imaginary @ imaginary.swapaxes(1, 2)
    return scale * product / size, rng.normal(size=size) + 1j * rng.normal(size=size)


@pytest.mark.parametrize("size", [2, 6, 24, 134])
@pytest.mark.parametrize("scale", [0.01, 30])
def test_it_gives_the_continuous_logarithm_the_form_and_the_inverse(size, scale):
    given, vector = matrices(size, scale)
    for A, (log_det2, form, inverse, positive) in zip(given, core.factorise(given, vector), strict=False):
        # Each eigenvalue of I + A has a positive real part, so their logarithms never wind.
        eigenvalues, expected = np.linalg.eigvals(A), np.linalg.inv(np.eye(size) + A)
        assert positive
        assert log_det2 == pytest.approx(np.sum(np.log(1 + eigenvalues) - eigenvalues), rel=1e-10)
        assert form == pytest.approx(vector @ expected @ vector, rel=1e-10)
        assert_allclose(inverse, expected[np.tril_indices(size)], atol=1e-11)


def test_a_tiny_matrix_keeps_its_digits():
    given, vector = matrices(8, 1e-14)
    assert core.factorise(given, vector)[0][0] == pytest.approx(
        -np.trace(given[0] @ given[0]) / 2, rel=1e-12, abs=0
    )


@pytest.mark.parametrize(("least", "positive"), [(-0.999, True), (-1.001, False)])
def test_it_tells_whether_a_real_matrix_is_positive_definite(least, positive):
    basis = np.linalg.qr(np.random.default_rng(1).normal(size=(6, 6)))[0]
    A = basis @ np.diag([least, least, 0, 1, 2, 3]) @ basis.T
    assert core.factorise(A[None] + 0j, np.ones(6, complex))[0][3] == positive
