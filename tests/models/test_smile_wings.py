"""Prices far from the money, which have a relative error."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import vwishart as vw


def test_the_published_wing():
    model = vw.SteinStein(vw.Constant(), 0.15, 0, -1, 0.3, -0.7)
    assert model.implied_vol(75, 7 / 365, 100) == pytest.approx(0.277414936, abs=1e-8)
    galerkin = model.implied_vol(75, 7 / 365, 100, method=vw.Galerkin())
    assert galerkin == pytest.approx(0.277414936, abs=1e-5)


@pytest.mark.parametrize("hurst", [0.1, 0.5])
def test_every_payoff_keeps_its_digits_to_eleven_deviations(hurst):
    model, z = vw.SteinStein(vw.RiemannLiouville(hurst), 0.2, 0, 0, 0, 0), np.array([3.0, 5, 8, 11])
    for kind, side in (("call", 1), ("put", -1)):
        K = np.exp(0.2 * side * z)
        d = -side * (np.log(K) / 0.2 - 0.1)
        cash, asset = stats.norm.cdf(d - 0.2 * side), stats.norm.cdf(d)
        assert_allclose(model.price(K, 1, 1, kind=kind), side * (asset - K * cash), rtol=1e-4)
        assert_allclose(model.price(K, 1, 1, kind="digital_" + kind), cash, rtol=1e-4)
        assert_allclose(model.delta(K, 1, 1, kind=kind), side * asset, rtol=1e-4)
        assert_allclose(model.gamma(K, 1, 1), stats.norm.pdf(d) / 0.2, rtol=1e-4)
        assert_allclose(model.implied_vol(K, 1, 1), 0.2, atol=1e-5)


@pytest.mark.parametrize(("T", "strikes"), [(7 / 365, [5, 30, 70, 115, 140]), (2, [1e-6, 0.1, 3e3, 1e8])])
def test_rough_wings_agree_between_the_representations(T, strikes):
    model = vw.SteinStein(vw.RiemannLiouville(0.1), 0.15, 0.1, -0.5, 0.2, -0.7)
    galerkin, riccati = (
        model.implied_vol(strikes, T, 100, method=method()) for method in (vw.Galerkin, vw.Riccati)
    )
    assert_allclose(galerkin, riccati, atol=1e-5, rtol=0)
    assert model.price(strikes[0], T, 100, kind="put") < 1e-10


def test_a_strike_does_not_depend_on_its_companions():
    model, strikes = vw.SteinStein.heston(0.04, 2, 0.04, 1.0, -0.7), np.geomspace(20, 200, 30)
    together = model.implied_vol(strikes, 0.05, 100)
    assert_allclose(together, [model.implied_vol(strike, 0.05, 100) for strike in strikes], atol=1e-5, rtol=0)
