"""Paths of kernels that oscillate, jump or cancel, and on times that are only nearly what they should be."""

import numpy as np
import pytest
from faults import assert_recovers, count
from numpy.testing import assert_allclose, assert_array_equal
from zoo import MIX

import vwishart as vw
from vwishart._core.simulation import SamplerHandle, normals
from vwishart.simulation.streaming import seed_from

RL, YEARLY = vw.RiemannLiouville, 2 * np.pi
SEASONAL = RL(0.3) + vw.DampedOscillation(0.1, YEARLY)
BOX = vw.Convolution(lambda lag: 1.0 * (lag < 0.3))


def exact_law(draw, rows):
    """The covariance of what `draw(paths)` returns, by regression on the first `rows` normals of each path."""
    groups = rows // 8 + 4
    outputs = draw(8 * groups)
    inputs = np.vstack([normals(seed_from(0), g, 0, 8 * rows).reshape(rows, 8).T for g in range(groups)])
    factor = np.linalg.lstsq(inputs, outputs, rcond=None)[0]
    assert_allclose(inputs @ factor, outputs, atol=1e-9 * np.abs(outputs).max())
    return factor.T @ factor


def forward_law(kernel, times, tenors, t=0.0, rows=400):
    X = vw.VolterraWishart(kernel)

    def draw(paths):
        drawn = X.simulate_joint(times, paths, tenors=tenors, t=t, forward=0.0, rng=0)
        return np.hstack([drawn.forwards.reshape(paths, -1), drawn.increments])

    return exact_law(draw, rows)


@pytest.mark.parametrize(
    ("kernel", "times", "t"),
    [
        (RL(0.05), np.arange(1, 13) / 12, 0.0),
        (RL(0.9), [0.1, 0.101, 0.5, 2.0], 0.1),
        (vw.FractionalBrownian(0.2), [0.01, 0.3, 0.35, 1.0], 0.0),
        (vw.FractionalBrownian(0.8), [0.6, 0.7, 1.0], 0.5),
        (SEASONAL, [5.0, 10.0, 20.0], 0.0),
        (RL(0.2) + vw.Exponential(1e5, 100.0), [0.5, 1.0], 0.0),
        (vw.BrownianBridge(6.0), [0.2, 0.9, 1.0], 0.0),
        (vw.ShiftedFractional(0.1, 1 / 365), [0.5, 0.7], 0.0),
    ],
)
def test_forward_curves_have_the_exact_law(kernel, times, t):
    tenors = np.array([0, 1e-4, 0.1, 5])
    dates, targets = np.repeat(times, len(tenors)), np.add.outer(times, tenors).ravel()
    earlier = np.minimum.outer(dates, dates)
    expected = kernel.covariance(targets[:, None], targets, t)
    for date in times:
        rows, columns = np.nonzero(earlier == date)
        expected[rows, columns] -= kernel.covariance(targets[rows], targets[columns], date)
    law = forward_law(kernel, times, tenors, t)
    assert_allclose(law[: len(dates), : len(dates)], expected, rtol=0, atol=2e-7 * expected.max())
    assert_allclose(law[len(dates) :, len(dates) :], np.diag(np.diff(times, prepend=t)), atol=1e-9)


def test_forward_curves_of_a_box():
    law = forward_law(BOX, [0.45, 1.0], [0, 0.1, 5], rows=80)
    assert_allclose(np.diag(law)[:6], [0.3, 0.2, 0, 0.3, 0.2, 0], atol=1e-7)
    assert law[1, 6] == pytest.approx(0.2)


def test_forward_curves_of_a_users_kernel():
    kernel = vw.Volterra(lambda t, s: np.exp(s - t))
    drawn = vw.VolterraWishart(kernel).simulate_joint([0.1, 0.2], 2, tenors=[0, 5], rng=0)
    assert_allclose(drawn.forwards[..., 1], np.exp(-5) * drawn.values, rtol=1e-6)


def test_forward_curves_do_not_depend_on_workers_or_on_the_number_of_paths():
    X = vw.VolterraWishart(MIX @ vw.Diagonal(RL(0.2), vw.Exponential(1.0)), m=2)
    run = {"tenors": [0.1, 1.0, 3.0], "rng": 1}
    times = np.linspace(0, 1, 41)
    one, two, few = (X.simulate_joint(times, n, workers=w, **run) for n, w in ((1700, 1), (1700, 2), (3, 1)))
    assert_array_equal(one.forwards, two.forwards)
    assert_array_equal(one.increments[:3], few.increments)


@pytest.mark.parametrize(
    ("kernel", "step"), [(SEASONAL, 1.0), (SEASONAL, 10.0), (vw.MittagLeffler(0.9, 2.0), 1.0), (BOX, 0.2)]
)
def test_the_hybrid_scheme_on_coarse_steps(kernel, step):
    X, times = vw.VolterraWishart(kernel), step * np.arange(1, 17)
    law = exact_law(lambda paths: X.simulate(times, paths, scheme="hybrid", rng=0), 16 * 12)
    expected = np.minimum(times, 0.3) if kernel is BOX else kernel.covariance(times, times)
    assert_allclose(np.diag(law), expected, rtol=2e-3)
    assert X.simulate_joint(times, 1, scheme="hybrid").error >= np.max(1 - np.diag(law) / expected) - 1e-6


def test_weights_that_cancel_leave_the_recursion():
    kernel = vw.SumOfExponentials([1e6, -1e6], [1, 1 + 1e-6])
    assert SamplerHandle.build(kernel._handle, 0, np.array([0.5, 1.0])).routes == ("factored",)
    with pytest.warns(vw.AccuracyWarning, match="covariance") as caught:
        drawn = vw.VolterraWishart(kernel).simulate_joint([1.0], 20_000, states=True, rng=0)
    deviation = (0.25 - 1.25 * np.exp(-2)) ** 0.5  # the kernel is all but τ·exp(−τ)
    noise, stated = 4 * deviation / 200, caught[0].message.error
    assert abs(drawn.values.std() - deviation) < noise + 3 * stated < 0.1 * deviation


def test_times_that_are_off_by_rounding():
    pinned = vw.VolterraWishart(vw.BrownianBridge(0.3)).simulate(np.arange(4) * 0.1, 5)
    assert_array_equal(pinned[:, -1], 0)
    X = vw.VolterraWishart(RL(0.1))
    for t, first in ((0.3, 0.1 * 3), (0.1 * 3, 0.3), (0.3, np.float32(0.3)), (float(np.float32(0.7)), 0.7)):
        assert_array_equal(X.simulate([first, 0.9], 5, t=t, forward=0.2)[:, 0], 0.2)
    assert X.simulate([1 + 1e-8, 1 + 2e-8], 5, t=1, forward=0.2)[:, 0].std() > 0
    assert X.simulate([5.1 + 1e-6, 6], 5, t=5.1, forward=0.2)[:, 0].std() > 0


def test_equal_steps_in_single_precision_or_from_a_running_sum():
    X, single = vw.VolterraWishart(RL(0.1)), np.linspace(0, 1, 253, dtype="float32")
    expected = X.simulate(np.linspace(0, 1, 253), 2, scheme="hybrid", rng=0)
    assert_array_equal(X.simulate(single, 2, scheme="hybrid", rng=0), expected)
    X, summed = vw.VolterraWishart(vw.FractionalBrownian(0.3)), np.r_[0, np.cumsum(np.full(100_000, 1e-3))]
    assert_allclose(X.simulate(summed, 1, rng=0), X.simulate(np.linspace(0, 100, 100_001), 1, rng=0), atol=1e-9)


def test_a_large_factorisation_looks_for_interrupts_throughout():
    X, times = vw.VolterraWishart(RL(0.1)), np.linspace(0, 1, 2301) ** 1.1
    assert count("interrupt", lambda: X.simulate(times, 1)) > 30


ASSET = vw.SteinStein(vw.FractionalBrownian(0.3), 0.2, 0.1, -0.5, 0.2, -0.7)
RATES = vw.QuadraticShortRate(vw.VolterraWishart(vw.Exponential(0.5, 0.03), 0.15), 1.0)


@pytest.mark.parametrize(
    "ask",
    [
        lambda X: X.simulate_joint([0.5, 1.0], 9, tenors=[0.1, 1.0], rng=0).forwards,
        lambda X: X.simulate([1.0, 2.0], 9, scheme="hybrid", rng=0),
        lambda X: vw.monte_carlo(X, np.square, [0.5, 1.0], paths=2, sampling="sobol", rng=0).value,
        lambda X: vw.CovarianceModel(X, -0.5).simulate(1.0, paths=9, steps=3, rng=0).prices,
        lambda X: ASSET.replace(kernel=X.kernel).simulate(1.0, paths=9, steps=3, rng=0).prices,
        lambda X: ASSET.european(np.sqrt, 1.0, paths=9, steps=3, rng=0).bias,
        lambda X: RATES.simulate([0.5, 1.0], 9, tenors=[1.0], rng=0).yields,
    ],
)
def test_a_failure_anywhere_is_raised_and_leaves_nothing_behind(ask):
    assert_recovers(lambda: vw.VolterraWishart(SEASONAL, 0.1), ask, most=40)
