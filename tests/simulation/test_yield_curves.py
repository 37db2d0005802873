"""Simulated yield curves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from zoo import MIX

import vwishart as vw

RL = vw.RiemannLiouville
TIMES, TENORS = np.array([0.0, 0.3, 1.0]), np.array([5.0, 0.25, 12.0])
NEARLY_ROUGH = vw.SumOfExponentials(0.01 * 3.0 ** (0.4 * np.arange(8)), 0.1 * 3.0 ** np.arange(8))
KINKED = vw.Curve([0, 0.7, 3, 13], [0.15, 0.2, 0.1, 0.12])


@pytest.mark.parametrize("paths", [2, 400])  # by a transform for each, and by quadratic forms
@pytest.mark.parametrize(
    ("X", "Q"),
    [
        (vw.VolterraWishart(NEARLY_ROUGH, 0.15), 1.0),
        (vw.VolterraWishart(vw.DampedOscillation(0.05, 2 * np.pi, 0, 0.05), KINKED), 1.0),
        (
            vw.VolterraWishart(vw.Exponential([[1, 2], [0, 0.1]], 0.05 * MIX), [[0.1, 0], [0.05, 0.2]]),
            [[1, 0.3], [0.3, 1]],
        ),
    ],
)
def test_each_path_has_the_yields_of_its_states(X, Q, paths):
    model = vw.QuadraticShortRate(X, Q, 0.01)
    drawn = model.simulate(TIMES, paths, tenors=TENORS, rng=0)
    states = X.simulate_joint(TIMES, 2, increments=False, states=True, rng=0).states
    for i, t in enumerate(TIMES):
        for j, tenor in enumerate(TENORS):
            exact = 0.01 - X.riccati(Q, t + tenor, t=t).log_laplace(states[:, i]) / tenor
            assert_allclose(drawn.yields[:2, i, j], exact, rtol=1e-5)


@pytest.mark.parametrize(
    "kernel",
    [
        RL(0.1, 0.03),
        vw.FractionalBrownian(0.3, 0.05),
        RL(0.3, 0.03) + vw.DampedOscillation(0.1, 2 * np.pi, 0, 0.03),
    ],
)
def test_forms_agree_with_transforms_and_discounted_bonds_are_martingales(kernel):
    model = vw.QuadraticShortRate(vw.VolterraWishart(kernel, 0.15), 1.0).fit([1, 20], np.exp([-0.03, -0.8]))
    times = np.linspace(0, 0.5, 6)
    many, few = (model.simulate(times, paths, tenors=TENORS, rng=1) for paths in (4000, 2))
    assert_allclose(many.yields[:2], few.yields, atol=3e-7)
    assert_allclose(many.yields[0, 0], model.yields(TENORS), atol=3e-7)
    bonds = many.discount_factors[:, -1:] * np.exp(-TENORS * many.yields[:, -1])
    assert np.all(np.abs(bonds.mean(axis=0) - model.bond(0.5 + TENORS)) < 4 * stats.sem(bonds))


@pytest.mark.parametrize("paths", [5, 400])
@pytest.mark.parametrize("kernel", [RL(0.1, 0.03), vw.FractionalBrownian(0.3, 0.05), NEARLY_ROUGH])
def test_asking_for_yields_changes_no_other_draw(kernel, paths):
    model = vw.QuadraticShortRate(vw.VolterraWishart(kernel, 0.15), 1.0)
    plain, more = (model.simulate([0, 0.5, 1], paths, tenors=tenors, rng=0) for tenors in (None, [1, 5]))
    assert_allclose(more.short_rates, plain.short_rates, rtol=1e-13)
    assert_allclose(more.discount_factors, plain.discount_factors, rtol=1e-13)


def test_a_tiny_tenor_gives_the_short_rate():
    model = vw.QuadraticShortRate(vw.VolterraWishart(vw.Exponential(0.1, 1e-3), 0.15), 1.0).fit([30], [0.3])
    drawn = model.simulate([0.0, 20.0], 3, tenors=[1e-6], rng=0)
    assert_allclose(drawn.yields[..., 0], drawn.short_rates, atol=1e-6)


def test_discount_factors_that_overflow():
    with pytest.raises(ValueError, match="overflow"):
        vw.QuadraticShortRate(vw.VolterraWishart(RL(0.1, 0.03), 0.15), 1.0, -1e6).simulate([0.5, 1], 2)


def test_workers_and_empty_requests():
    model = vw.QuadraticShortRate(vw.VolterraWishart(RL(0.1, 0.03), 0.15), 1.0)
    one, two = (model.simulate(TIMES, 5000, tenors=[1.0], rng=1, workers=count) for count in (1, 2))
    assert_array_equal(one.yields, two.yields)
    assert model.simulate([], 3, tenors=[1.0]).yields.shape == (3, 0, 1)
    assert model.simulate([1.0], 3, tenors=[]).yields.shape == (3, 1, 0)
    assert_allclose(model.simulate([0.0], 3, tenors=[2.0]).yields, model.yields(2.0), rtol=1e-5)


def test_a_kernel_that_jumps_is_reported():
    model = vw.QuadraticShortRate(vw.VolterraWishart(vw.Convolution(lambda lag: 0.03 * (lag < 2)), 0.15), 1.0)
    with pytest.warns(vw.AccuracyWarning, match="simulated yields") as caught:
        drawn = model.simulate([1.0], 2, tenors=[3.0], rng=0)
    # Over the first year of the tenor the curve is flat at X, and after the second at g0. In between it runs back
    # along W, whose part is of second order.
    X = drawn.short_rates[:, 0] ** 0.5
    guesses = [model.yields(4.0, t=1.0, forward=vw.Curve([1, 2, 3, 4], [x, x, 0.15, 0.15])) for x in X]
    assert_allclose(drawn.yields[:, 0, 0], guesses, atol=2e-3)
    assert 1e-5 * drawn.yields.max() < caught[-1].message.error < 2e-3
