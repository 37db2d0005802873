"""Extrapolation over a ladder of sizes."""

import math

import pytest
from scipy import special

from vwishart._core.transform import ladder_limit


def partial_zeta(power):
    return lambda size: math.fsum(k**-power for k in range(1, size + 1))


def test_the_declared_powers_are_removed_to_rounding():
    limit, error = ladder_limit(lambda p: 2 + 3 * p**-1.4 - 5 * p**-2.4 + p**-2.6, 32, [1.4], [1, 1.2])
    assert limit == pytest.approx(2, abs=1e-10) and error < 1e-9


@pytest.mark.parametrize("power", [1.1, 2.0, 3.6])
@pytest.mark.parametrize("size", [16, 24, 64])
def test_the_estimate_covers_the_error_of_an_endless_series(power, size):
    limit, error = ladder_limit(partial_zeta(power), size, [power - 1], [1])
    assert abs(limit - special.zeta(power)) <= error + 1e-10
    assert error < 1e-2 * (special.zeta(power) - partial_zeta(power)(size))


def test_an_undeclared_power_shows_in_the_estimate():
    limit, error = ladder_limit(lambda p: 1 + p**-2 + 1e-3 * p**-1.5, 48, [2], [1])
    assert 0.3 < error / abs(limit - 1) < 3


def test_powers_that_nearly_coincide_do_no_harm():
    limit, _ = ladder_limit(lambda p: 1 + p**-2 + p**-3 - p ** -(3 + 2e-5), 32, [2], [1, 1 + 2e-5])
    assert limit == pytest.approx(1, abs=1e-10)


def test_the_ladder_for_slopes_removes_logarithms():
    def sequence(p):
        return 1 + math.log(p) * (p**-1.4 + p**-2.4) + p**-1.4

    plain, with_logarithms = (ladder_limit(sequence, 32, [1.4], [1], flag)[0] for flag in (False, True))
    assert abs(with_logarithms - 1) < 1e-6 < 1e-4 < abs(plain - 1)
