"""Within the stated ranges, a process gives a right result, a true warning or a ValueError."""

import numpy as np
import pytest
from faults import count
from warned import assert_right_or_warns_truly

import vwishart as vw

X = vw.VolterraWishart(vw.Exponential(0.5, 0.3), 0.15)


@pytest.mark.parametrize("w", [1e10, 1e14, 1e18, 1e22, 1e26, 1e30, 1e40])
@pytest.mark.parametrize("method", [None, vw.Riccati()], ids=repr)
def test_a_weight_that_cancels_the_mean_to_rounding(w, method):
    # Over a year the end is forgotten. With γ² = κ² + 2wσ², the mean costs its level at the start, and after that
    # the drift κ·g0 that holds it up.
    rate, scale, g0 = 0.5, 0.3, 0.15
    gamma = np.sqrt(rate**2 + 2 * w * scale**2)
    phi = (rate - gamma - np.log((1 + rate / gamma) / 2)) / 2
    expected = phi - g0**2 * (gamma + rate + rate**2) / (2 * scale**2)
    assert_right_or_warns_truly(lambda: X.log_laplace(w, 1, method=method), expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: X.laplace(10**400, 1), "w"),
        (lambda: X.laplace(1, 10**400), "T"),
        (lambda: X.integral(1, 1e300), "T is limited"),
        (lambda: X.integral(1e160, 1).call(5e158), "variance"),
        (lambda: X.integral(1e-200, 1).std(), "variance"),
        (lambda: X.fredholm(1e300, 1).Lambda(0.5), "overflows"),
        (lambda: X.fredholm(1e300, 1).psi(0.5, 0.25), "overflows"),
        (lambda: vw.approximate_by_exponentials(vw.RiemannLiouville(0.1), 1e-300, factors=4), "overflows"),
    ],
)
@pytest.mark.filterwarnings("ignore::vwishart.AccuracyWarning")  # one may come before the refusal
def test_what_double_precision_cannot_hold_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_star_stops_at_its_first_overflow():
    kernel = vw.Exponential(-1e6).star(vw.RiemannLiouville(0.25))

    def refused():
        with pytest.raises(ValueError, match="overflows"):
            kernel.covariance(1, 0.5)

    assert count("interrupt", refused) < 100


def test_draws_whose_variance_overflows():
    def draws(w):
        return vw.VolterraWishart(vw.Exponential(0.5, 0.3)).integral(w, 1).rvs(5, rng=0) / w

    assert draws(1e300) == pytest.approx(draws(1.0), rel=1e-6)


def test_a_growth_too_slow_to_square():
    def psi(rate):
        return vw.VolterraWishart(vw.Exponential(rate, 0.3)).fredholm(1, 1).psi(0.5, 0.25)

    assert psi(-1e-300) == pytest.approx(psi(0.0), rel=1e-6)


def test_a_hurst_index_under_the_rounding_of_one_half():
    def prices(hurst):
        model = vw.SteinStein(vw.FractionalBrownian(hurst, 0.3), 0.15, 0.1, -0.5, 0.6, -0.7)
        return model.monte_carlo(lambda paths: paths[:, -1] ** 2, 1, paths=64, steps=4, rng=0).value

    assert prices(1e-30) == pytest.approx(prices(1e-12), rel=1e-4)


@pytest.mark.parametrize("size", [1e4, 1e10, 1e12, 1e14])
def test_a_large_terminal_weight_on_a_nearly_singular_covariance(size):
    gap = 2.0**-26
    pair = vw.VolterraWishart(np.array([[1, 0], [1, gap]]) @ vw.Constant())
    # det(I + 2uC) = 1 + 2·tr(uC) + 4·det u·det C, whose terms are all positive.
    determinant = 1 + 2 * size * (6 + 2 * gap**2) + 12 * (size * gap) ** 2
    u = size * np.array([[2, 1], [1, 2]])
    assert_right_or_warns_truly(lambda: pair.terminal_laplace(u, 1.0), determinant**-0.5, rtol=2e-7)
