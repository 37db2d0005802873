"""The core's FFT."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from vwishart._core.simulation import fourier_rows


@pytest.mark.parametrize("size", 2 ** np.arange(2, 14))
def test_it_matches_numpy_at_odd_and_even_powers_of_two(size):
    rows = np.random.default_rng(size).normal(size=(size, 8))
    expected = np.fft.fft(rows[:, :4] + 1j * rows[:, 4:], axis=0)
    assert_allclose(fourier_rows(rows), np.hstack([expected.real, expected.imag]), rtol=0, atol=2e-14 * size**0.5)
