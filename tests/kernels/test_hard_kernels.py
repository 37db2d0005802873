"""Seasons, cancelling terms, and the jumps, kinks and spikes of a user's function, over long horizons."""

import math
from functools import partial

import mpmath
import numpy as np
import pytest
from faults import assert_recovers
from numpy.testing import assert_allclose
from panels import covariance_by_panels
from sweep.frame import with_warnings
from warned import assert_warns_truly

import vwishart as vw
from vwishart._core import kernel_operations as operations
from vwishart._core.kernels import covariance_matrix

YEARLY, DAY = 2 * math.pi, 1 / 365
SEASON = vw.DampedOscillation(0, YEARLY)


def test_star_of_a_season():
    assert SEASON.star(vw.Exponential(0.1))(20.25, 0.0) == pytest.approx(0.158780379241, rel=1e-11)
    # The same by quadrature, since a sum may cancel.
    parts = vw.Exponential(0.1, 0.5) + vw.Exponential(0.1, 0.5)
    assert SEASON.star(parts)(20.25, 0.0) == pytest.approx(0.158780379241, rel=1e-11)


@pytest.mark.parametrize("lag", [1e-3, 0.7, 49.6])
def test_star_of_a_season_and_a_power_law(lag):
    exact = float((lag**0.8 * mpmath.hyp1f1(1, 1.8, 1j * YEARLY * lag) / mpmath.gamma(1.8)).real)
    rough = vw.RiemannLiouville(0.3)
    for kernel in (
        SEASON.star(rough),
        rough.star(SEASON),
        vw.Convolution(lambda x: np.cos(YEARLY * x)).star(rough),
    ):
        assert kernel(lag, 0.0) == pytest.approx(exact, rel=1e-11)


def test_transform_of_a_star():
    X = vw.VolterraWishart(SEASON.star(vw.RiemannLiouville(0.3)))
    assert X.log_laplace(0.1, 30.0) == pytest.approx(-0.890761108, rel=2e-8)


def test_mittag_leffler_that_oscillates():
    value = vw.VolterraWishart(vw.MittagLeffler(0.99, 50.0)).terminal_laplace(1.0, 30.0)
    assert math.log(value) == pytest.approx(-0.00416597728327, rel=1e-10)


def test_weights_that_cancel():
    for kernel in (
        vw.SumOfExponentials([1e6, -1e6], [1, 1 + 1e-6]),
        vw.Exponential(1, 1e6) - vw.Exponential(1 + 1e-6, 1e6),
    ):
        found, _ = with_warnings(partial(kernel.covariance, 1.0, 1.0))  # its error is about the tolerance
        assert found == pytest.approx(0.08083084236, rel=1e-9)
    assert vw.SumOfExponentials([1e4, -1e4], [1, 1.0001]).covariance(1.0, 1.0) == pytest.approx(
        float(mpmath.quad(lambda x: (1e4 * mpmath.exp(-x) * mpmath.expm1(-(1.0001 - 1) * x)) ** 2, [0, 1])),
        rel=1e-11,
    )
    hopeless = vw.SumOfExponentials([1e12, -1e12], [1, 1 + 1e-12])
    gain = 1e12 * (hopeless.rates[1] - 1)  # it is gain·τ·exp(−τ)
    assert_warns_truly(lambda: hopeless.covariance(1.0, 1.0), gain**2 * (1 - 5 * math.exp(-2)) / 4, "covariance")
    assert_warns_truly(lambda: hopeless(1.0, 0.0), gain / math.e, "cancel")
    assert_warns_truly(lambda: hopeless(1e-6, 0.0), gain * 1e-6 * math.exp(-1e-6), "cancel")
    # Near a zero, a value is judged against the size of the kernel.
    assert abs(vw.SumOfExponentials([1, -2], [1, 2])(math.log(2) + 1e-12, 0.0)) < 1e-12


def test_a_time_past_the_pin_by_rounding_is_the_pin():
    bridge = vw.BrownianBridge(0.3)
    assert bridge.covariance(0.1, 0.1 * 3) == bridge(0.1 * 3, 0.1) == 0
    assert bridge.covariance(0.2, np.float32(0.3)) == 0
    with pytest.raises(ValueError, match="pin"):
        bridge.covariance(0.1, 0.3001)


def spike(lag):
    return np.exp(-lag / 20) + 5.0 * (np.abs(lag - 31.7) < DAY / 2)


# name: (kernel, the lags at which it is not smooth)
LONG = {
    "season": (SEASON, []),
    "season and roughness": (vw.RiemannLiouville(0.3) + SEASON, []),
    "rotation": (vw.Exponential([[0.02, YEARLY], [-YEARLY, 0.02]], [[1, 0], [0, 0.5]]), []),
    "a user's season": (vw.Convolution(lambda x: x**-0.2 * (1 + np.cos(YEARLY * x)), 0.3), []),
    "a season in both times": (vw.Volterra(lambda t, s: np.cos(YEARLY * t) + np.sin(YEARLY * s)), []),
    "box": (vw.Convolution(lambda x: 1.0 * (x < 2)), [2]),
    "short box": (vw.Convolution(lambda x: 1.0 * (x < DAY / 10)), [DAY / 10]),
    "rough ramp": (vw.Convolution(lambda x: x**-0.3 * np.maximum(7.3 - x, 0), 0.2), [7.3]),
    "one day": (vw.Convolution(spike), [31.7 - DAY / 2, 31.7 + DAY / 2]),
    "a bump": (vw.Convolution(lambda x: 1 + np.exp(-(((x - 17) / DAY) ** 2))), 17 + DAY * np.arange(-8, 9)),
}
long_kernels = pytest.mark.parametrize(("kernel", "breaks"), LONG.values(), ids=LONG)


@long_kernels
def test_covariances_over_fifty_years(kernel, breaks):
    size = np.abs(covariance_by_panels(kernel, 50.0, 50.0, 0.0, 50, breaks)).max()
    for s, u, t in ((50.0, 50.0, 0.0), (48.6, 49.9, 0.0), (40.0, 40.001, 3.3)):
        expected = covariance_by_panels(kernel, s, u, t, 50, breaks)
        assert_allclose(np.reshape(kernel.covariance(s, u, t), expected.shape), expected, atol=1e-10 * size)


@long_kernels
@pytest.mark.parametrize("times", [np.linspace(0, 50, 71)[1:], 50 * np.linspace(0.1, 1, 6) ** 1.3], ids=len)
def test_grids_over_fifty_years(kernel, breaks, times):
    n, d = len(times), kernel.dim
    grid, error = covariance_matrix(kernel._handle, 0.0, times)
    assert error < 1e-9
    for i, j in ((0, 0), (1, n - 1), (n - 2, n - 1), (n - 1, n - 1)):
        expected = covariance_by_panels(kernel, times[i], times[j], 0.0, 50, breaks)
        assert_allclose(grid.reshape(n, d, n, d)[i, :, j], expected, rtol=0, atol=1e-10 * grid.max())


def test_one_day_in_fifty_years_reaches_the_moments():
    _, trace, defect = operations.moments(
        vw.Convolution(lambda x: 1.0 + (np.abs(x - 31.7) < DAY / 2))._handle, 50, 4
    )
    assert trace.item() == pytest.approx(1250 + 3 * DAY * 18.3, rel=1e-12) and defect < 1e-8


def test_star_of_a_box():
    kernel = vw.RiemannLiouville(0.1).star(vw.Convolution(lambda x: 1.0 * (x < 2)))
    twin = vw.Convolution(lambda x: (x**0.6 - np.maximum(x - 2, 0) ** 0.6) / math.gamma(1.6), 0.99)
    lags = np.array([0.5, 2.0 + 1e-6, 3.0, 9.0])
    assert_allclose(kernel(lags, 0.0), twin(lags, 0.0), rtol=1e-10)
    expected = covariance_by_panels(twin, 5.0, 5.0, breaks=2 + np.r_[0, 0.25 ** np.arange(25)]).item()
    assert kernel.covariance(5.0, 5.0) == pytest.approx(expected, rel=1e-9)
    assert twin.covariance(5.0, 5.0) == pytest.approx(expected, rel=1e-9)


def test_what_cannot_be_resolved_is_reported():
    rng = np.random.default_rng(0)
    table = rng.normal(size=1 << 16)
    for kernel, variance in (
        (
            vw.Convolution(lambda x: 1 + 1e-4 * table[(x * 1e9).astype(int) % len(table)]),
            50 * np.mean((1 + 1e-4 * table) ** 2),
        ),
        (vw.Volterra(lambda t, s: 1.0 + (np.abs(s - 31.7) < DAY / 2)), 50 + 3 * DAY),
        (vw.Volterra(lambda t, s: 1.0 + (np.abs(t - s - 31.7) < DAY / 2)), 50 + 3 * DAY),
    ):
        assert_warns_truly(partial(kernel.covariance, 50.0, 50.0), variance)


def test_rounding_in_a_function_is_not_taken_for_a_frequency():
    for kernel in (
        vw.Volterra(lambda t, s: (t - s) ** -0.4, 0.02),
        vw.Volterra(lambda t, s: (t * t - s * s) ** -0.2, 0.3),
        vw.Convolution(lambda x: (1 - np.exp(-x - 1e-9)) / (x + 1e-9)),
    ):
        found = operations.variation(kernel._handle, 0, 1)
        assert found["frequency"] < 100 and len(found["breaks"]) == 0 and found["relative_error"] < 1e-9


def test_a_smooth_function_is_probed_in_one_call():
    calls = []

    def k(lag):
        calls.append(np.size(lag))
        return lag**-0.4 * np.exp(-2 * lag)

    kernel = vw.Convolution(k, 0.1)
    calls.clear()
    found = operations.variation(kernel._handle, 0, 1)
    assert found["frequency"] == 0 and len(found["breaks"]) == 0
    assert sum(size > 4 for size in calls) == 1 and sum(calls) < 1000


@pytest.mark.parametrize("name", ["rotation", "box", "season and roughness"])
def test_a_failure_leaves_a_kernel_as_good_as_new(name):
    kernel = LONG[name][0]
    assert_recovers(lambda: kernel, lambda k: k.covariance([1.0, 2.5], 3.0), most=12)
    assert_recovers(lambda: kernel, lambda k: k.star(k)(3.0, [0.0, 1.0]), most=12)
    assert_recovers(lambda: kernel, lambda k: covariance_matrix(k._handle, 0.0, np.array([1, 2.5, 3]))[0], most=12)
