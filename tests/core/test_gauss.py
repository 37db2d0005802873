"""Gauss–Legendre rules."""

import faults
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from vwishart._core.base import gauss, legendre, set_fuses


@pytest.mark.parametrize("n", [1, 2, 7, 47, 48, 49, 300])
def test_the_rule_keeps_the_polynomials_orthonormal(n):
    nodes, weights = gauss(n)
    values = legendre(n, 0.5 * (1 + nodes))
    assert_allclose(0.5 * (values.T * weights) @ values, np.eye(n), atol=2e-15 * (n + 10))


@pytest.mark.parametrize("n", [20, 1000])
def test_the_ends_keep_their_digits(n):
    nodes, weights = gauss(n)
    with mp.workdps(40):
        for i in (n - 1, n - 9):
            root = mp.findroot(lambda x: mp.legendre(n, x), (nodes[i], nodes[i] - 1e-14))
            weight = 2 * (1 - root**2) / (n * mp.legendre(n - 1, root)) ** 2
            assert (nodes[i], weights[i]) == pytest.approx((float(root), float(weight)), rel=2e-14, abs=0)


def test_a_huge_rule_can_be_interrupted():
    assert faults.count("interrupt", lambda: gauss(10**6)) >= 10
    set_fuses(interrupt=3)
    with pytest.raises(KeyboardInterrupt):
        gauss(10**6)
