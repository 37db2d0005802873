"""The fast routes of the transform against independent ones, and the inputs that once went wrong."""

import mpmath as mp
import numpy as np
import pytest
from faults import assert_recovers, count
from numpy.testing import assert_allclose
from zoo import MIX

import vwishart as vw

RL, YEARLY, W = vw.RiemannLiouville, 2 * np.pi, np.array([[1, 0.5], [0.5, 1]])
CURVES = {
    "constant": 0.2,
    "kinks": vw.Curve([0, 0.3, 0.31, 2, 30], [0.2, -0.1, 0.4, 0.3, 0.1]),
    "steps": vw.Curve([0, 0.4, 0.41, 5], [0.2, 0.5, -0.1, 0.3], kind="step"),
    "function": lambda s: 0.2 * np.cos(2 * s) + 0.1 * (s > 0.7),
}
MIXTURES = [
    RL(0.02),
    RL(0.49, -0.5),
    vw.TemperedFractional(0.1, 20.0),
    vw.ShiftedFractional(0.1, 1 / 365),
    vw.ShiftedFractional(0.02, 1e4, 80.0),
    vw.MittagLeffler(0.1, 2.0),
    vw.MittagLeffler(0.4, 0.01),
    vw.MittagLeffler(0.49997, 0.25),
    RL(0.1) + 0.5 * vw.Exponential(2.0) + vw.TemperedFractional(0.3, 1.0),
    vw.SumOfExponentials([0.2, 1, 1, 300], [0, 3, 3, 1e6]),
    vw.SumOfExponentials([0.5, 0.3], [0.1, 1.0]),
    vw.SumOfExponentials([0.3, 2, 10], [0.1, 10, 1e3]),
]


@pytest.mark.parametrize("kernel", MIXTURES, ids=repr)
@pytest.mark.parametrize(
    ("curve", "w", "T"), [("constant", 1e-5, 30), ("kinks", 30, 1), ("steps", 1, 30), ("function", 1, 2)]
)
def test_modes_agree_with_the_scattering_form(kernel, curve, w, T):
    X = vw.VolterraWishart(kernel, CURVES[curve])
    assert X.log_laplace(w, T) == pytest.approx(X.log_laplace(w, T, method=vw.Riccati(2e-9)), rel=1e-8)


@pytest.mark.parametrize("mix", [MIX, np.outer([1, 2], [0.3, 0.1])])
def test_a_common_kernel_splits_into_scalar_problems(mix):
    g0 = vw.Curve([0, 0.5], [[[0.1, 0.3], [0.2, -0.4]], [[0.3, 0], [0.1, 0.1]]], kind="step", axis=0)
    X = vw.VolterraWishart(mix @ vw.TemperedFractional(0.1, 2.0), g0)
    assert X.log_laplace(W, 1) == pytest.approx(X.log_laplace(W, 1, method=vw.Riccati(2e-9)), rel=1e-8)


def test_jumps_add_no_refinement():
    def allocations(g0):
        return count(
            "allocation", lambda: vw.VolterraWishart(vw.TemperedFractional(0.1, 1), g0).log_laplace(1, 10)
        )

    assert allocations(CURVES["steps"]) <= allocations(0.2)


def test_a_thousand_states_on_a_curve_with_a_jump():
    rates = np.geomspace(0.1, 1e3, 1000)
    X = vw.VolterraWishart(vw.SumOfExponentials(rates**0.4 / 500, rates), lambda s: 0.2 + 0.1 * (s > 0.37))
    expected = X.log_laplace(1, 1, method=vw.Galerkin(1e-8))
    assert X.log_laplace(1, 1, method=vw.Riccati()) == pytest.approx(expected, rel=1e-8)
    assert count("allocation", lambda: X.log_laplace(1, 1, method=vw.Riccati())) < 200


@pytest.mark.parametrize("kernel", [vw.MittagLeffler(0.1, 0.5, 0.03), RL(0.2, 0.03), RL(0.7, 0.01)], ids=repr)
def test_many_horizons_on_a_curve_equal_single_calls(kernel):
    X, T = vw.VolterraWishart(kernel, CURVES["kinks"]), np.arange(1, 121) / 4
    assert_allclose(X.log_laplace(1, T)[::9], [X.log_laplace(1, one) for one in T[::9]], rtol=2e-8)


@pytest.mark.parametrize("H", [0.02, 0.1, 0.4999, 0.8, 0.98])
@pytest.mark.parametrize("t", [1e-4, 0.5, 50.0])
def test_conditioned_fbm_agrees_with_quadrature_of_its_kernel(H, t):
    kernel = vw.FractionalBrownian(H, 0.5)
    fast, slow = (vw.VolterraWishart(one) for one in (kernel, kernel + vw.Constant(0.0)))
    expected = slow.log_laplace(0.5, t + 1, t=t, forward=0.2)
    assert fast.log_laplace(0.5, t + 1, t=t, forward=0.2) == pytest.approx(expected, rel=1e-8)


def test_the_transform_of_a_star_with_a_season():
    X = vw.VolterraWishart(vw.DampedOscillation(0, YEARLY).star(RL(0.3)))
    assert X.log_laplace(0.1, 30.0) == pytest.approx(-0.890761108, rel=2e-8)


@pytest.mark.parametrize(
    "kernel",
    [vw.DampedOscillation(0, YEARLY, 0.3, 0.05), RL(0.3, 0.03) + vw.DampedOscillation(0.1, YEARLY, 0, 0.03)],
    ids=repr,
)
def test_a_yearly_season_over_fifty_years(kernel):
    X = vw.VolterraWishart(kernel, 0.15)
    assert X.log_laplace(1, 50, method=vw.Galerkin()) == pytest.approx(
        X.log_laplace(1, 50, method=vw.Riccati()), rel=1e-8
    )


def test_a_resonance_past_the_last_term_is_not_missed():
    # The first sizes see only the strong smooth part, on which they agree.
    X = vw.VolterraWishart(vw.Constant(1e-5) + vw.DampedOscillation(0, 3 * YEARLY, 0, 3e-4), 1.0)
    expected = X.log_laplace(1e-2, 30, method=vw.Riccati())
    assert X.log_laplace(1e-2, 30, method=vw.Galerkin(1e-12)) == pytest.approx(expected, rel=1e-12)


def test_weights_that_cancel():
    gap = (1 + 1e-6) - 1
    twin = vw.Convolution(lambda lag: -1e6 * np.exp(-lag) * np.expm1(-gap * lag))
    X = vw.VolterraWishart(vw.SumOfExponentials([1e6, -1e6], [1, 1 + 1e-6]), 0.2)
    assert X.log_laplace(1, 2) == pytest.approx(vw.VolterraWishart(twin, 0.2).log_laplace(1, 2), rel=1e-8)


def test_weights_that_cancel_under_a_strong_w():
    size, rates = 1402.562676984341, [0.20971340680390888, 0.21042638741890007]
    twin = vw.Convolution(lambda lag: -size * np.exp(-rates[0] * lag) * np.expm1((rates[0] - rates[1]) * lag))
    X, Y = vw.VolterraWishart(vw.SumOfExponentials([size, -size], rates)), vw.VolterraWishart(twin)
    assert X.log_laplace(36.7, 9) == pytest.approx(Y.log_laplace(36.7, 9), rel=1e-8)


def test_a_mittag_leffler_kernel_that_oscillates():
    value = np.log(vw.VolterraWishart(vw.MittagLeffler(0.99, 50.0)).terminal_laplace(1.0, 30.0))
    assert value == pytest.approx(-0.00416597728327, rel=1e-8)


@pytest.mark.parametrize("w", [1e-9, 1.0, 1e12])
def test_one_exponential_with_a_mean(w):
    with mp.workdps(60):
        root = mp.sqrt(9 + 2 * mp.mpf(w))
        spread = mp.cosh(2 * root) + 3 / root * mp.sinh(2 * root)
        # X − g0 starts at 0, so X reverts to g0: the mean term is that of Vasicek's quadratic bond.
        mean = w * (
            9 * 2 / root**2 + 2 * w / root**4 * (root * mp.sinh(2 * root) + 6 * (mp.cosh(2 * root) - 1)) / spread
        )
        expected = float((6 - mp.log(spread)) / 2 - 0.04 * mean)
    assert vw.VolterraWishart(vw.Exponential(3.0), 0.2).log_laplace(w, 2) == pytest.approx(
        expected, rel=1e-10, abs=0
    )


def test_a_factorisation_that_breaks_down_gives_no_number():
    X = vw.QuadraticGaussian(lambda s, u: np.cos(s - u), 1.0)
    with pytest.raises(ValueError, match="too large for double precision"):
        X.log_laplace(1e30, 1.0)


def test_horizons_that_are_off_by_rounding():
    X = vw.VolterraWishart(vw.BrownianBridge(0.3), 0.1)
    assert X.log_laplace(1, 3 * 0.1) == X.log_laplace(1, 0.3)
    assert_allclose(
        X.log_laplace(1, [3 * 0.1, 0.1], t=0.1 + 1e-17, forward=0.1),
        [X.log_laplace(1, 0.3, t=0.1, forward=0.1), 0],
    )
    assert vw.VolterraWishart(RL(0.1)).log_laplace(1, 0.3, t=3 * 0.1, forward=0.1) == 0


@pytest.mark.parametrize(
    "kernel",
    [vw.MittagLeffler(0.1, 2.0), vw.FractionalBrownian(0.2), vw.DampedOscillation(0.5, 3.0), RL(0.7) + RL(0.6)],
    ids=repr,
)
def test_no_failure_is_swallowed_or_remembered(kernel):
    def make():
        return vw.VolterraWishart(kernel)

    assert_recovers(make, lambda X: X.log_laplace(1, [1.0, 1.5], t=0.2, forward=CURVES["kinks"]), most=40)
    assert_recovers(make, lambda X: X.sensitivities(1, 1.0, t=0.2, forward=0.2)["T"], most=40)


def test_a_projection_is_as_good_as_new_after_an_interrupt():
    armed = []

    def kernel(t, s):
        if armed:
            raise KeyboardInterrupt
        return (t - s) ** -0.3 * np.exp(-t * s)

    law = vw.VolterraWishart(vw.Volterra(kernel, hurst=0.2), g0=0.2).integral(1.0, 1.0)
    armed.append(True)
    with pytest.raises(KeyboardInterrupt):
        law.cdf(1.0)
    armed.clear()
    assert law.cdf(1.0) == pytest.approx(0.60471411, rel=1e-6)


def test_a_grid_of_riccati_solutions_reports_its_worst_time():
    X, times = vw.VolterraWishart(RL(0.1), 0.3), np.array([0, 0.5, 0.9, 0.999])
    exact = np.array([X.log_laplace(1, 1, t=t, forward=0.3) for t in times])
    with pytest.warns(vw.AccuracyWarning, match="theta") as caught:
        solution = X.riccati(1, 1, t=times, method=vw.Riccati(factors=6))
    assert np.abs(solution.theta - exact).max() <= solution.error == caught[0].message.error < 1e-2
