"""A user's function means what it returns at one point, however it treats arrays."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import vwishart as vw
from vwishart._functions import UserFunction

POINTS = np.linspace(0, 2, 401)
WINDOW = np.where((POINTS > 0.9) & (POINTS < 0.91), 0.02, 0.0)


def window(s):
    return 0.02 if 0.9 < s < 0.91 else 0


def in_both_modes(function):
    wrapped = UserFunction("f", function, 0.0)
    sample = wrapped.sampler()
    sample(POINTS[:50])  # here it is constant, and agrees with single calls
    return wrapped(POINTS), sample(POINTS)


@pytest.mark.parametrize(
    "function",
    [
        np.vectorize(window),
        np.vectorize(window, signature="()->()"),
        np.vectorize(lambda s: 0.9 < s < 0.91 and 0.02),
        lambda s: 0.5 * np.vectorize(window)(s / 1.0) * 2,
        lambda s: np.vectorize(window)(np.asarray(s)),
        lambda s: np.apply_along_axis(lambda row: window(row[0]), -1, np.asarray(s)[..., None]),
    ],
    ids=["plain", "signature", "boolean", "hidden by arithmetic", "through asarray", "along an axis"],
)
def test_values_are_not_cut_to_the_type_of_the_first(function):
    for values in in_both_modes(function):
        assert_array_equal(values, WINDOW)


def test_a_shift_that_starts_with_an_integer():
    shift = np.vectorize(lambda s: 0.02 if 0.9 < s < 1 else 0)
    X = vw.VolterraWishart(vw.Exponential(1, 0.03), 0.15)
    assert vw.QuadraticShortRate(X, 0.0, shift).yields(2) == pytest.approx(0.02 * 0.1 / 2, abs=1e-12)


@pytest.mark.parametrize(
    "function",
    [
        lambda s: s < 1,
        lambda s: np.where(s < 1, 1, 0),
        np.vectorize(lambda s: 1 if s < 1 else 0),
        np.vectorize(lambda s: 1.0 if s < 1 else 0),
        lambda s: 1.0 * (s < 1) if type(s) in (np.ndarray, np.float64) else None.plain_arrays_only,
    ],
    ids=["comparison", "where", "whole values", "a float first", "no subclasses"],
)
def test_a_function_that_loses_nothing_is_given_whole_arrays(function):
    calls = []

    def counted(s):
        calls.append(s)
        return function(s)

    for values in in_both_modes(counted):
        assert_array_equal(values, POINTS < 1)
    assert len(calls) < 20


def test_a_kernel_that_reuses_its_matrix():
    matrix = np.zeros((2, 2))

    def kernel(lag):
        matrix[0, 0], matrix[1, 1] = np.exp(-float(lag)), np.exp(-3 * float(lag))
        return matrix

    def laplace(kernel):
        return vw.VolterraWishart(kernel, [0.1, 0.1]).laplace(np.eye(2), 1)

    expected = laplace(vw.Diagonal(vw.Exponential(1.0), vw.Exponential(3.0)))
    assert expected == pytest.approx(0.6690377151, abs=1e-9)
    assert laplace(vw.Convolution(kernel)) == pytest.approx(expected, rel=1e-8)


def test_a_function_that_reuses_one_buffer_for_points_and_arrays():
    buffer = np.empty(len(POINTS))

    def function(s):
        return np.multiply(s, 2, out=buffer[: np.size(s)].reshape(np.shape(s)))

    for values in in_both_modes(function):
        assert_array_equal(values, 2 * POINTS)


def test_a_function_that_writes_into_its_arguments():
    def covariance(s, u):
        u -= s
        u *= -1
        return np.exp(u)

    expected = vw.QuadraticGaussian(lambda s, u: np.exp(s - u)).laplace(1, 1)
    assert vw.QuadraticGaussian(covariance).laplace(1, 1) == pytest.approx(expected, rel=1e-12)
