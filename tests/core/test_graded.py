"""Graded quadrature, on integrals with closed forms."""

import numpy as np
import pytest
from scipy import special

from vwishart._core.kernel_operations import cut_rule, graded

SMOOTH = (1, 1)


@pytest.mark.parametrize("degree", [0, 24, 300, 5000])
def test_polynomials_of_its_degree(degree):
    nodes, rest, weights = graded(degree, SMOOTH, SMOOTH)
    assert np.all(np.diff(nodes) >= 0) and np.all(weights > 0) and np.abs(nodes + rest - 1).max() < 3e-16
    assert weights.sum() == pytest.approx(1, rel=2e-15)
    even = 2 * (degree // 2)
    assert weights @ np.cos(even * np.arccos(2 * nodes - 1)) == pytest.approx(1 / (1 - even**2), abs=1e-13)


@pytest.mark.parametrize("left", [1e-3, 0.2, 1, 2.5])
@pytest.mark.parametrize("right", [0.01, 0.6, 1])
def test_powers_at_both_ends(left, right):
    nodes, rest, weights = graded(10, (left, 1), (right, 1))
    assert weights @ (nodes ** (left - 1) * rest ** (right - 1)) == pytest.approx(
        special.beta(left, right), rel=1e-12
    )


@pytest.mark.parametrize("width", [1e-2, 1e-8, 1e-30])
def test_a_layer_and_any_wider_one(width):
    nodes, _, weights = graded(10, (0.3, width), SMOOTH)
    for layer in (width, 0.01 * width**0.5):
        exact = layer**0.3 * special.gamma(0.3)
        assert weights @ (nodes**-0.7 * np.exp(-nodes / layer)) == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("cuts", [[0.3], [1e-9, 0.5, 0.5, 1 - 1e-7], [-1, 0, 1, 2], np.linspace(0.01, 0.99, 50)])
def test_jumps_at_the_cuts(cuts):
    cuts = np.array(cuts, dtype=float)
    nodes, rest, weights = cut_rule(200, (0.2, 1), (0.7, 1), cuts)
    steps = (nodes[:, None] < cuts).sum(axis=1)
    exact = special.beta(0.2, 0.7) * special.betainc(0.2, 0.7, np.clip(cuts, 0, 1)).sum()
    assert weights @ (steps * nodes**-0.8 * rest**-0.3) == pytest.approx(exact, rel=1e-11)
    assert weights @ np.cos(200 * np.arccos(2 * nodes - 1)) == pytest.approx(1 / (1 - 200**2), abs=1e-13)
