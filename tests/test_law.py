"""The law of the integral."""

import multiprocessing
import sys
import threading

import faults
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import VALUES, kernel_of
from scipy import integrate, stats
from warned import assert_right_or_warns_truly, assert_warns_truly
from zoo import MIX

import vwishart as vw

BRIDGE = vw.VolterraWishart(vw.BrownianBridge(1.0)).integral(1, 1)
ROUGH = vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.1), 0.2).integral(1, 1)


@pytest.mark.parametrize("case", VALUES["moments"], ids=lambda case: str(case["q"]))
def test_reference_moments(case):
    law = vw.VolterraWishart(kernel_of(case["kernel"]), case["g0"]).integral(1, case["T"])
    assert law.moment(case["q"]) == pytest.approx(case["moment"], rel=1e-8)


def test_published_limit_laws():
    assert_allclose(BRIDGE.cdf([0.1, 0.46136]), [0.41512656159320509, 0.94999961686734872], atol=1e-9, rtol=0)
    watson = vw.QuadraticGaussian(lambda s, u: (u - s - 0.5) ** 2 / 2 - 1 / 24)
    assert watson.integral(1, 1).cdf(0.187) == pytest.approx(0.95011826526852858, abs=1e-9)
    darling = vw.QuadraticGaussian(lambda s, u: (np.minimum(s, u) - s * u) / np.sqrt(s * (1 - s) * u * (1 - u)))
    assert_allclose(darling.integral(1, 1).cdf([9, 10]), [0.999960465988612, 0.999986184964589], atol=1e-7, rtol=0)


@pytest.mark.parametrize("x", [0.02, 0.2, 1.0, 3.0, 5.7, 9.0])
def test_both_tails_of_two_bridges(x):
    # Two squared bridges sum to Kolmogorov's law.
    law, k = vw.VolterraWishart(vw.BrownianBridge(1.0), m=2).integral(1, 1), range(1, 200)
    with mp.workdps(40):
        terms = [2 * (-1) ** (j + 1) * mp.exp(-x * (j * mp.pi) ** 2 / 2) for j in k]
        sf, pdf = (
            mp.fsum(terms),
            mp.fsum(term * (j * mp.pi) ** 2 / 2 for j, term in zip(k, terms, strict=True)),
        )
    assert law.sf(x) == pytest.approx(float(sf), rel=1e-8, abs=0)
    assert law.cdf(x) == pytest.approx(float(1 - sf), rel=1e-8, abs=1e-11)
    assert law.pdf(x) == pytest.approx(float(pdf), rel=1e-8, abs=1e-10 * (x < 0.1))


def test_a_process_of_rank_one_is_a_noncentral_chi_square():
    law, exact = vw.QuadraticGaussian(lambda s, u: 1.0, 1.5).integral(1, 1), stats.ncx2(1, 2.25)
    x = np.array([0.01, 1, 5, 60])
    assert_allclose([law.pdf(x), law.sf(x)], [exact.pdf(x), exact.sf(x)], rtol=1e-8)
    assert law.moment(2.5) == pytest.approx(exact.expect(lambda v: v**2.5), rel=1e-8)


def test_cumulants_and_moments():
    assert_allclose(BRIDGE.cumulant([1, 2, 3]), [1 / 6, 1 / 45, 8 / 945], rtol=1e-9)
    assert BRIDGE.moment(0) == 1 and BRIDGE.std() == pytest.approx(45**-0.5)
    x = np.exp(np.linspace(-5.6, 1, 400))
    density = ROUGH.pdf(x)
    for q in (-3.5, 0.3, 1, 1.0001, 1.5, 6.2):
        assert ROUGH.moment(q) == pytest.approx(integrate.trapezoid(density * x ** (q + 1), np.log(x)), rel=1e-8)


def test_a_very_high_moment():
    law, x = vw.VolterraWishart(vw.BrownianBridge(1.0), m=2).integral(1, 1), mp.pi**2 / 2
    assert law.moment(99.5) == pytest.approx(float(2 * mp.gamma(100.5) * mp.altzeta(199) / x**99.5), rel=1e-7)


def test_complex_transform_stays_on_its_branch():
    law = vw.VolterraWishart(vw.Constant()).integral(1, 1)
    z = np.array([0.5, 3 + 40j, -1.2, -1 - 9j, 400j])
    root = np.sqrt(2 * z)
    assert_allclose(law.laplace(z), np.exp(-0.5 * (root + np.log((1 + np.exp(-2 * root)) / 2))), rtol=1e-7)
    assert law.laplace(-(np.pi**2) / 8 - 1e-6) == np.inf == law.laplace(-2 + 1j).real
    assert isinstance(law.laplace(1), float) and law.laplace(0) == 1


def test_quantiles_invert_the_distribution():
    p = np.array([1e-6, 0.01, 0.5, 0.99])
    assert_allclose(ROUGH.cdf(ROUGH.ppf(p)), p, rtol=1e-7)
    assert ROUGH.sf(ROUGH.isf(1e-12)) == pytest.approx(1e-12, rel=1e-7, abs=0)
    assert ROUGH.ppf([0, 1]).tolist() == [0, np.inf] and ROUGH.cdf([-1, 0, np.inf]).tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    "X",
    [
        vw.VolterraWishart(vw.FractionalBrownian(0.1)),
        vw.VolterraWishart(vw.FractionalBrownian(0.97), 0.5),
        vw.VolterraWishart(MIX @ vw.RiemannLiouville(0.3), np.ones((2, 3))),
        vw.VolterraWishart(vw.Exponential(20.0), 0.1, m=12),
    ],
)
def test_draws_follow_the_distribution(X):
    law, n, p = X.integral(1, 1), 500_000, np.array([1e-4, 0.01, 0.2, 0.5, 0.8, 0.99, 0.9999])
    draws = law.rvs(n, rng=3)
    assert np.all(np.abs((draws[:, None] <= law.ppf(p)).mean(axis=0) - p) < 4 * np.sqrt(p * (1 - p) / n))
    assert np.array_equal(law.rvs((2, 70_000), rng=3, workers=2).ravel(), draws[:140_000])


def test_a_constant_integral():
    law = vw.VolterraWishart(vw.Constant(0.0), 2.0).integral(1, 1)
    assert (law.mean(), law.var(), law.ppf(0.3), law.moment(0.5), law.rvs(rng=0)) == (4, 0, 4, 2, 4)
    assert law.cdf([3.9, 4]).tolist() == [0, 1]
    with pytest.raises(ValueError, match="x must"):
        law.cdf(np.nan)
    with pytest.raises(ValueError, match="p must"):
        law.ppf(1.5)


def finite(covariance, mean=0.0):
    return vw.QuadraticGaussian(lambda s, u: np.multiply.outer(1 + 0 * s, covariance), mean).integral(1, 1)


def test_the_density_at_the_start_of_the_support():
    assert finite(np.eye(2)).pdf(0.0) == pytest.approx(0.5, rel=1e-12)
    assert finite(np.diag([1.0, 4.0]), [1, 0]).pdf(0.0) == pytest.approx(0.25 * np.exp(-0.5), rel=1e-12)
    assert finite(np.eye(2)).pdf([-1e-9, 1e-9]) == pytest.approx([0, 0.5], rel=1e-8)
    assert (finite(1.0).pdf(0), finite(np.eye(3)).pdf(0), ROUGH.pdf(0)) == (np.inf, 0, 0)


def test_a_part_with_no_noise_shifts_the_law():
    law, p = finite(np.diag([1.0, 0]), [0, 2]), [0, 1e-3, 0.5, 0.999]
    assert_allclose(law.ppf(p), 4 + stats.chi2(1).ppf(p), rtol=1e-12)
    assert law.cdf(3.99) == 0


def test_quantiles_far_in_each_tail():
    assert BRIDGE.isf(3.3198357119e-66) == pytest.approx(30, rel=1e-7)
    law, p = finite(1.0), np.array([1e-30, 1e-9, 1e-3, 0.7])
    assert_allclose([law.ppf(p), law.isf(p)], [stats.chi2(1).ppf(p), stats.chi2(1).isf(p)], rtol=1e-8)


def test_a_low_quantile_of_a_chi_square_needs_no_larger_spectrum():
    points = []

    def covariance(s, u):
        points.append(np.size(s))
        return np.ones(np.shape(s))

    law = vw.QuadraticGaussian(covariance).integral(1, 1)
    before = sum(points)
    assert law.ppf(0.001) == pytest.approx(1.5707971e-6, rel=1e-7)
    assert sum(points) == before


def test_the_far_right_tail_keeps_its_digits():
    law, x = vw.VolterraWishart(vw.BrownianBridge(1.0), m=2).integral(1, 1), np.array([20.0, 60, 130, 200])
    assert_allclose(law.sf(x), 2 * np.exp(-x * np.pi**2 / 2), rtol=1e-6)


def test_an_answer_does_not_depend_on_the_other_points():
    x = np.linspace(0.025, 0.2, 40)
    assert_allclose(ROUGH.cdf(x), [ROUGH.process.integral(1, 1).cdf(one) for one in x[::-1]][::-1], rtol=1e-11)


def test_a_thousand_points_share_their_contours():
    def allocations(count):
        law = ROUGH.process.integral(1, 1)
        return faults.count("allocation", lambda: law.cdf(np.linspace(0.03, 0.12, count)))

    assert allocations(1000) < 1.5 * allocations(10)


def test_a_yearly_season_over_fifty_years():
    X = vw.VolterraWishart(vw.DampedOscillation(0.1, 2 * np.pi, 0, 0.03), 0.05)
    law, (x, weights) = X.integral(1, 50), vw.gauss_legendre(150)
    low, high = law.ppf(1e-6) - 2 * law.std(), law.isf(1e-10)
    x, z = low + 0.5 * (high - low) * (1 + x), 0.5 / law.std()
    by_density = 0.5 * (high - low) * weights @ (law.pdf(x) * np.exp(-z * x))
    assert by_density == pytest.approx(X.laplace(z, 50, method=vw.Riccati()), rel=1e-7)


def test_a_small_spectrum_that_misses_a_season_is_not_believed():
    # Its own largest eigenvalue is so small that this tail would underflow.
    X = vw.VolterraWishart(vw.DampedOscillation(0.1, 2 * np.pi, 0, 0.03))
    law = X.integral(1, 15)
    x = law.mean() + 30 * law.std()
    assert 1e-30 < law.sf(x) < np.exp(-20 * x) * law.laplace(-20) < np.inf


def test_a_law_is_as_good_as_new_after_each_failure():
    def ask(law):
        return np.r_[law.cdf(0.04), law.ppf(0.9), law.moment([0.5, 2.5]), law.laplace(3), law.rvs(2, rng=0)]

    X = vw.VolterraWishart(vw.TemperedFractional(0.3, 1.0, 0.1), 0.2)
    faults.assert_recovers(lambda: X.integral(1, 1), ask, most=25)


@pytest.mark.parametrize("calls", [0, 3])
def test_a_law_is_as_good_as_new_after_its_kernel_is_interrupted(calls):
    fuse = []

    def kernel(t, s):
        if fuse and fuse.pop():
            raise KeyboardInterrupt
        return (t - s) ** -0.3 * np.exp(-t * s)

    law = vw.VolterraWishart(vw.Volterra(kernel, hurst=0.2), g0=0.2).integral(1.0, 1.0)
    fuse.extend([True] + [False] * calls)
    with pytest.raises(KeyboardInterrupt):
        law.cdf(1.0)
    assert law.cdf(1.0) == pytest.approx(0.60471411, rel=1e-6)


@pytest.mark.skipif(sys.platform != "linux", reason="uses fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_fork_while_a_thread_is_inside_the_law():
    armed, inside, forked = threading.Event(), threading.Event(), threading.Event()

    def kernel(t, s):
        if armed.is_set() and threading.current_thread() is busy:
            inside.set()
            forked.wait()
        return np.exp(s - t)

    law = vw.VolterraWishart(vw.Volterra(kernel), 0.2).integral(1, 1)
    expected = vw.VolterraWishart(vw.Exponential(1.0), 0.2).integral(1, 1).cdf(0.03)
    busy = threading.Thread(target=law.cdf, args=(0.03,))
    child = multiprocessing.get_context("fork").Process(
        target=lambda: assert_allclose(law.cdf(0.03), expected, rtol=1e-7)
    )
    armed.set()
    busy.start()
    try:
        assert inside.wait(60)
        child.start()
    finally:
        forked.set()
        busy.join()
    child.join(60)
    code = child.exitcode
    child.kill()
    assert code == 0


@pytest.mark.parametrize("z", [3j, 40j, -40j, 300j, -1.2 + 5j, -1.2 - 80j, complex(-1, -0.0)])
@pytest.mark.parametrize("m", [1, 3])
def test_the_complex_transform_keeps_its_branch(z, m):
    root = np.sqrt(2 * z)  # log cosh, written so that its phase is continuous
    logarithm = -m / 2 * (root + np.log1p(np.exp(-2 * root)) - np.log(2) + 0.09 * root * np.tanh(root))
    law = vw.VolterraWishart(vw.Constant(), 0.3, m).integral(1, 1)
    assert law.laplace(z) == pytest.approx(np.exp(logarithm), rel=1e-8 * abs(logarithm), abs=1e-14)


@pytest.mark.parametrize("gap", [2.0**-30, 2.0**-40])
def test_an_inexact_covariance_shows_where_the_mean_makes_the_variance(gap):
    rate = 2.0**-7
    law = vw.VolterraWishart(vw.SumOfExponentials([1 / gap, -1 / gap], [rate, rate + gap]), 0.2).integral(1, 0.1)
    humped = vw.VolterraWishart(vw.Humped(0, 1, rate), 0.2).integral(1, 0.1)  # the limit as the gap closes
    assert_warns_truly(law.var, humped.var())
    x = humped.isf(0.1)
    assert_warns_truly(lambda: law.sf(x), 0.1)


@pytest.mark.parametrize("z", [10.0, 40.0, 80.0])
def test_a_transform_near_1_is_judged_by_its_logarithm(z):
    X = vw.VolterraWishart(vw.Exponential(140, 0.16))
    logarithm = X.log_laplace(z, 12.0, method=vw.Riccati(1e-12))
    law = X.integral(1.0, 12.0)
    assert_right_or_warns_truly(lambda: law.laplace(z), np.exp(logarithm), rtol=1e-8 * abs(logarithm))


def test_the_left_tail_where_a_coarse_spectrum_has_no_correct_digit():
    rate, variance, T = 2000, 40, 0.07
    law = vw.VolterraWishart(vw.Exponential(rate, variance**0.5)).integral(1.0, T)
    x, deviation = law.mean() * np.linspace(0.5, 0.62, 25), law.std()
    # Bromwich's integral of the Ornstein–Uhlenbeck process's closed form.
    z = (3 + 1j * np.arange(-40, 40, 0.02)) / deviation
    root = np.sqrt(rate**2 + 2 * variance * z)
    logarithm = 0.5 * (
        (rate - root) * T - np.log(1 + rate / root + (1 - rate / root) * np.exp(-2 * root * T)) + np.log(2)
    )
    density = np.exp(np.outer(x, z) + logarithm).real.sum(axis=1) * 0.02 / (2 * np.pi)
    assert_allclose(law.pdf(x) * deviation, density, rtol=1e-6, atol=3e-7)
