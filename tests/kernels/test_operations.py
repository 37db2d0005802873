"""Each operation in a kernel's table, against its generic meaning."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from panels import by_lag, covariance_by_panels, panel_rule
from scipy import special
from zoo import KERNELS, MIX

import vwishart as vw
from vwishart._core import kernel_operations as operations

YEARLY = 2 * math.pi
MORE = {
    "one rate, a matrix scale": vw.Exponential(0.7, MIX),
    "a matrix rate, one scale": vw.Exponential([[0.3, 2.0], [-2.0, 0.5]], 0.4),
    "Brownian fBm": vw.FractionalBrownian(0.5, 0.7),
    "untempered": vw.TemperedFractional(0.3, 0.0),
    "Mittag-Leffler at rate 0": vw.MittagLeffler(0.3, 0.0),
    "exponential Mittag-Leffler": vw.MittagLeffler(0.5, 2.0),
    "matrix times scalar": MIX @ vw.TemperedFractional(0.3, 1.0),
    "product of a product": MIX.T @ (vw.Diagonal(vw.MittagLeffler(0.3, 1.0), vw.Constant(0.5)) @ MIX),
    "star of states": vw.DampedOscillation(0.2, 3.0).star(vw.Exponential(1.0)),
    "star of powers": vw.RiemannLiouville(0.1, 0.5).star(vw.RiemannLiouville(0.3)),
    "star of matrices": vw.Exponential([[1.0, 1.0], [0.0, 2.0]]).star(MIX @ vw.RiemannLiouville(0.3)),
    "star of fBm": vw.BrownianBridge(3.0).star(vw.FractionalBrownian(0.3)),
}
ALL = KERNELS | MORE
CONVOLUTIONS = {name: kernel for name, kernel in ALL.items() if kernel._handle.convolution}
every_kernel = pytest.mark.parametrize("kernel", ALL.values(), ids=ALL)
every_convolution = pytest.mark.parametrize("kernel", CONVOLUTIONS.values(), ids=CONVOLUTIONS)
STARTS, LAGS = np.array([0.4, 0.1, 0.7, 0.2]), np.array([1e-3, 0.3, 0.9, 2.0])


def entries(kernel):
    """For each entry of the flat vector: its value, its domain, and a function that replaces it in Python."""
    for name, value in kernel.parameters.items():
        for place in np.ndindex(np.shape(value)):

            def moved(number, name=name, value=value, place=place):
                changed = np.array(value)
                changed[place] = number
                return kernel.replace(**{name: changed})

            yield np.asarray(value)[place], kernel._domains()[name], moved


@every_kernel
def test_the_flat_vector_and_its_copies_follow_pythons_parameters(kernel):
    found = list(entries(kernel))
    assert list(operations.parameter_vector(kernel._handle)) == [value for value, _, _ in found]
    for index, (value, _, moved) in enumerate(found):
        copy = operations.moved_values(kernel._handle, index, value + 0.01, STARTS, LAGS)
        assert_allclose(copy, by_lag(moved(value + 0.01), LAGS, STARTS), rtol=0)
        assert operations.same_kernel(kernel._handle, moved(value)._handle)
        assert not operations.same_kernel(kernel._handle, moved(value + 0.01)._handle)


@every_kernel
def test_derivatives_match_differences(kernel):
    for index, (value, domain, moved) in enumerate(entries(kernel)):
        offsets = np.arange(7.0) if value == domain.low else np.arange(-3.0, 4)
        weights = np.linalg.solve(np.vander(offsets, increasing=True).T, np.eye(7)[1]) / 1e-3
        samples = [by_lag(moved(value + 1e-3 * offset), LAGS, STARTS) for offset in offsets]
        derivative, errors = operations.derivative_values(kernel._handle, index, STARTS, LAGS)
        size = np.abs(samples).max()
        assert_allclose(derivative, np.tensordot(weights, samples, 1), rtol=1e-8, atol=1e-10 * size)
        assert errors.max() < 1e-8 * size


def test_names_and_domains():
    kernel = MIX @ vw.Diagonal(vw.RiemannLiouville(0.1) + vw.Exponential(2.0), vw.Convolution(np.exp))
    assert list(kernel.parameters) == ["0.0.hurst", "0.0.scale", "0.1.rate", "0.1.scale", "matrix"]
    assert kernel.replace(**{"0.1.rate": 3.0}).kernel.parts[0].parts[1] == vw.Exponential(3.0)
    assert kernel._domains()["0.0.hurst"][:4] == (0, 1, True, True)
    assert vw.ShiftedFractional(0.1, 0.5)._domains()["hurst"].low == -0.5
    with pytest.raises(ValueError, match=r"hurst must be in \(0, 1\), got 2"):
        kernel.replace(**{"0.0.hurst": 2})
    with pytest.raises(ValueError, match="square integrable"):
        operations.derivative_values(vw.ShiftedFractional(0.1, 0)._handle, 1, STARTS, LAGS)


def assert_moments(kernel, span, count=40, even=16, cuts=(), rtol=2e-12):
    lags, weights = panel_rule(span, even, cuts)
    values = by_lag(kernel, lags)
    basis = special.eval_sh_legendre(np.arange(count), lags[:, None] / span) * np.sqrt(2 * np.arange(count) + 1)
    moments, trace, defect = operations.moments(kernel._handle, span, count)
    expected = np.einsum("i,iab,icb->ac", weights * (span - lags), values, values)
    size = np.trace(expected)
    assert_allclose(trace, expected, rtol=0, atol=rtol * size)
    assert_allclose(moments, np.einsum("i,ij,iab->jab", weights, basis, values), rtol=0, atol=rtol * size**0.5)
    assert defect < 1e-9 * size


@every_convolution
@pytest.mark.parametrize("span", [1e-3, 1.0, 7.0])
def test_moments_and_trace(kernel, span):
    assert_moments(kernel, span)


@pytest.mark.parametrize(
    "kernel",
    [
        *(vw.Exponential(rate) for rate in (-3.0, 1e-9, 3.0, 100.0, 105.0, 1e4, 1e12)),
        *(vw.TemperedFractional(H, rate) for H in (0.1, 0.9) for rate in (1e-6, 0.7, 1.0, 13.0, 1e4)),
        *(vw.ShiftedFractional(H, shift) for H in (-0.45, 0.0, 0.5, 0.9) for shift in (1e-9, 4e-4, 1.0, 1e5)),
        *(vw.MittagLeffler(H, rate) for H in (0.1, 0.55, 0.7, 0.99) for rate in (0.01, 0.1, 0.3, 50.0, 1e6)),
        *(vw.DampedOscillation(rate, ratio * rate) for rate in (1.0, 1e3) for ratio in (0.04, 0.1, 0.5, 1, 3)),
        *(vw.DampedOscillation(0, frequency, 1.5) for frequency in (0, 1e-4, 0.03, YEARLY)),
        vw.DampedOscillation(-0.1, 1.0),
        vw.DampedOscillation(0, YEARLY) + vw.Exponential(1e3),
    ],
    ids=repr,
)
def test_moments_and_covariances_on_either_side_of_each_threshold(kernel):
    fast = np.geomspace(1e-6, 30, 200)
    assert_moments(kernel, 30.0, even=64, cuts=fast, rtol=1e-11)
    variance = covariance_by_panels(kernel, 29.0, 29.0, 1.0, 64, fast).item()
    for u in (29.0, 29.0 + 1e-9, 30.0):
        expected = covariance_by_panels(kernel, 29.0, u, 1.0, 64, fast).item()
        assert kernel.covariance(29.0, u, 1.0) == pytest.approx(expected, rel=1e-11, abs=1e-11 * variance)


@every_kernel
def test_the_expansion_is_the_kernel_near_its_diagonal(kernel):
    orders, coefficients, complete = operations.expansion(kernel._handle, 5.0)
    if "Convolution" in repr(kernel) or "Volterra" in repr(kernel) or "Mixture" in repr(kernel):
        assert len(orders) == 0
        return
    lag = 1e-5
    series = np.tensordot(lag ** (orders - 1) / special.gamma(orders), coefficients, 1)
    assert complete >= min(orders[0] + 1 - 1e-9, 5)
    assert_allclose(series, by_lag(kernel, [lag], 0.5)[0], rtol=1e-11, atol=10 * lag ** (complete - 1))


@every_convolution
def test_a_closed_symbol_is_the_expansion_at_high_frequencies(kernel):
    symbol, exact = operations.symbol(kernel._handle, np.array([300.0]))
    orders, coefficients, _ = operations.expansion(kernel._handle, 14.0 if exact else kernel._handle.hurst + 0.6)
    if exact or len(orders) == 1:
        assert_allclose(symbol[0], np.tensordot(300j**-orders, coefficients, 1), rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize("name", ["defective", "matrix sum", "oscillation", "tempered", "star of states"])
def test_a_closed_symbol_is_the_fourier_transform(name):
    lags, weights = panel_rule(200.0, 200)
    expected = np.tensordot(weights * np.exp(-1.3j * lags), by_lag(ALL[name], lags), 1)
    assert_allclose(operations.symbol(ALL[name]._handle, np.array([1.3]))[0][0], expected, atol=1e-13)


def test_variation_is_inherited():
    season, stiff = vw.DampedOscillation(0, YEARLY), vw.TemperedFractional(0.1, 500.0)
    rotation = vw.Exponential([[0, YEARLY], [-YEARLY, 0]])
    for kernel in (season + stiff, stiff.star(season), MIX @ vw.Diagonal(season, stiff), rotation + MIX @ stiff):
        found = operations.variation(kernel._handle, 0, 50)
        assert (found["frequency"], found["fastest"]) == pytest.approx((YEARLY, 500))
    assert operations.variation(vw.Exponential([[1e4, 1e4], [0, 1]])._handle, 0, 50)["frequency"] == 0


def test_cancellation_is_measured():
    for kernel in (
        vw.SumOfExponentials([1e6, -1e6], [1, 1 + 1e-6]),
        vw.Exponential(1, 1e6) - vw.Exponential(1 + 1e-6, 1e6),
    ):
        assert 1e6 < operations.variation(kernel._handle, 0, 1)["cancellation"] < 1e7
    assert operations.variation(KERNELS["sum"]._handle, 0, 1)["cancellation"] < 2
