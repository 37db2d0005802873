"""The law of the integral."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import VALUES, kernel_of
from scipy import integrate, stats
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
    law, n, p = X.integral(1, 1), 2_000_000, np.array([1e-4, 0.01, 0.2, 0.5, 0.8, 0.99, 0.9999])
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
