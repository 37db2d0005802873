"""Options on rates whose mesh must follow a curve's breaks, a singular derivative or a large scale."""

import numpy as np
import pytest
from dense_rates import DensePrices
from faults import count

import vwishart as vw
from vwishart.models.rates import contracts

PILLARS = np.array([1, 2, 5, 10, 30.0])
MIX = np.array([[1, 0], [0.5, 1]])
pytestmark = pytest.mark.filterwarnings("error")


def plain(kernel, g0=0.15, Q=1.0):
    return vw.QuadraticShortRate(vw.VolterraWishart(kernel, g0), Q)


def fitted(*arguments):
    return plain(*arguments).fit(PILLARS, np.exp(-0.035 * PILLARS))


def steps(times, values):
    return vw.Curve(times, values, kind="step")


@pytest.mark.parametrize(
    ("kernel", "g0", "terms", "price"),
    [  # from the Riccati equations, solved by doubling on each piece, and Lewis's integral
        (
            vw.Exponential(30, 0.49),
            steps([0, 1.002, 1.15, 1.45], [0.25, 0.15, 0.23, 0.23]),
            (0.0485, 1, 1.5),
            0.00176469989,
        ),
        (
            vw.Exponential(1, 0.32),
            steps([0, 0.3, 0.35, 0.425], [0.13, 0.15, 0.27, 0.11]),
            (0.05987, 0.25, 0.5),
            0.00556440837,
        ),
    ],
)
def test_steps_within_a_compounded_period(kernel, g0, terms, price):
    assert plain(kernel, g0).caplet(*terms, compounded=True) == pytest.approx(price, rel=2e-7)


@pytest.mark.parametrize(
    "g0",
    [
        steps([0, 0.11, 0.37], [0.25, 0.1, 0.2]),
        vw.Curve([0, 0.2, 0.201, 1], [0.1, 0.1, 0.26, 0.2]),
        lambda s: np.where(s < 0.313, 0.12, 0.25),
        steps(np.arange(12) / 24, 0.2 + 0.07 * np.cos(np.arange(12) ** 2)),
    ],
    ids=["steps", "ramp", "function", "many steps"],
)
def test_breaks_against_the_law_of_the_integral(g0):
    model, edge = plain(vw.Exponential(20, 0.4), g0), np.log1p(0.042 * 0.5)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    x = edge + 0.03 * (nodes + 1)
    truth = np.exp(edge) * (0.03 * weights) @ (model.X.integral(1.0, 0.5).sf(x) * np.exp(-x))
    assert model.caplet(0.042, 0, 0.5, compounded=True) == pytest.approx(truth, rel=1e-6, abs=1e-9)


def test_a_cap_whose_periods_break_in_one_scenario():
    model, dates, times = plain(vw.Exponential(10, 0.4)), [0.5, 1, 1.5, 2], [0.1, 1.1, 1.3]
    levels = np.array([[0.2, 0.2, 0.2], [0.25, 0.1, 0.22]])
    caps = model.cap(0.05, dates, compounded=True, t=0.1, forward=steps(times, levels))
    for cap, values in zip(caps, levels, strict=True):
        state = {"compounded": True, "t": 0.1, "forward": steps(times, values)}
        assert cap == pytest.approx(
            sum(model.caplet(0.05, *dates[i : i + 2], **state) for i in range(3)), rel=1e-6
        )


def test_slight_kinks_cost_no_further_level():
    def work(g0):
        return count(
            "allocation", lambda: fitted(vw.Exponential(0.1, 0.03), g0).caplet(0.04, 1, 2, compounded=True)
        )

    months = np.arange(26) / 12
    assert work(vw.Curve(months, 0.15 + 0.002 * np.sin(7 * months))) < 1.3 * work(0.15)


@pytest.mark.parametrize(
    ("model", "terms", "derivative"),
    [  # Richardson's differences of prices
        (fitted(vw.RiemannLiouville(0.5, 0.1), 0.0), (0.0361, 1 / 52, 1), -3.73774e-5),
        (fitted(vw.FractionalBrownian(0.5, 0.03)), (0.036267, 1 / 365, 0.5), -9.02563e-6),
    ],
)
def test_the_derivative_in_hurst_at_one_half(model, terms, derivative):
    assert model.swaption_sensitivities(*terms)["hurst"] == pytest.approx(derivative, rel=2e-5)


@pytest.mark.parametrize("compounded", [False, True])
@pytest.mark.parametrize(
    "kernel",
    [
        vw.MittagLeffler(0.5, 1.0, 0.05),
        vw.TemperedFractional(0.5, 1.0, 0.05),
        vw.RiemannLiouville(0.5, 0.02) + vw.Exponential(1, 0.05),
        MIX @ vw.Diagonal(vw.FractionalBrownian(0.5, 0.03), vw.Exponential(0.5, 0.03)),
    ],
)
def test_derivatives_in_hurst_at_one_half_against_differences(kernel, compounded):
    model, terms = fitted(kernel), (0.0352, [1 / 365, 0.25])
    (name,) = (name for name in model.parameters if name.endswith("hurst"))
    up, down = (model.replace(**{name: H}).cap(*terms, compounded=compounded) for H in (0.502, 0.498))
    found = model.cap_sensitivities(*terms, compounded=compounded)[name]
    assert found == pytest.approx((up - down) / 0.004, rel=2e-4)


def test_a_large_scale_against_dense_collocation():
    model = fitted(vw.RiemannLiouville(0.4, 5.0))
    truth, error = DensePrices(model, 1.0, [2.0], widest=0.1).caplet(0.035)
    assert error < 1e-6 and model.caplet(0.035, 1, 2) == pytest.approx(truth, abs=error + 2e-7)


@pytest.mark.parametrize("scale", [1e3, 1e4, 1e6])
def test_prices_level_off_as_the_scale_grows(scale):
    # Discounting confines X's memory to a layer at the expiry, in which a power law looks the same at any scale.
    def prices(scale):
        model = fitted(vw.RiemannLiouville(0.1, scale))
        return [model.swaption_price(0.035, 1, 3), model.caplet(0.035, 1, 2), model.bond_option(0.9, 1, 4)]

    assert prices(scale) == pytest.approx(prices(100.0), rel=2e-6)
    assert prices(scale)[0] == pytest.approx(0.0778236, abs=1e-7)


def test_a_large_weight_on_a_large_mean():
    # A companion with a tiny period gives the same caplet another mesh, and other normals.
    model = fitted(vw.MittagLeffler(0.14, 4.8, 0.066), 0.25, 1e8)
    in_a_batch = model.caplet(0.0356, [1.436, 1e-7], [6.436, 2e-7])[0]
    assert model.caplet(0.0356, 1.436, 6.436) == pytest.approx(in_a_batch, rel=2e-7)


@pytest.mark.parametrize("kernel", [vw.Exponential(0.1, 1e3), vw.RiemannLiouville(0.1, 1e4)])
def test_a_wild_compounded_rate_makes_a_caplet_worth_the_first_bond(kernel):
    assert fitted(kernel).caplet(0.035, 1, 2, compounded=True) == pytest.approx(np.exp(-0.035), rel=1e-6)


@pytest.mark.parametrize("g0", [300.0, 1e4])
@pytest.mark.parametrize("kernel", [vw.Exponential(0.1, 0.3), vw.RiemannLiouville(0.1, 0.3)])
def test_wild_bonds_make_a_payer_worth_the_first_bond(kernel, g0):
    model = fitted(kernel, g0)
    prices = [*model.swaption_price([0.03, 0.06], 1, 3), model.caplet(0.05, 1, 2, compounded=True)]
    assert prices == pytest.approx([np.exp(-0.035)] * 3, rel=1e-6)


@pytest.mark.parametrize("compounded", [False, True])
def test_a_variance_beyond_double_precision_is_refused(compounded):
    with pytest.raises(ValueError, match=r"\bQ\b"):
        fitted(vw.RiemannLiouville(0.1, 0.06), 0.15, 1e300).caplet(0.035, 1, 3, compounded=compounded)
    with pytest.raises(ValueError, match="scale"):
        fitted(vw.RiemannLiouville(0.01, 1e6), 0.15, 1e6).caplet(0.035, 1, 3, compounded=compounded)


@pytest.mark.parametrize("Q", [3e6, 3e8, 3e9])
def test_a_lesser_normal_counts_beside_a_wild_one(Q):
    model, terms = fitted(vw.DampedOscillation(0.9, 11.1, -1.917, 0.275), 0.1, Q), (0.0356, 0.4047, 0.6547)
    option = contracts.caplets(*terms, 0.0, floor=False, compounded=False, accrued=None)
    coarsest, finest = (
        contracts.quote(model, option, 0.0, model.X._forward(0.0, None), slack=slack) for slack in (1e3, 1e-4)
    )
    assert abs(coarsest.values - finest.values) <= coarsest.errors
    assert model.caplet(*terms) == pytest.approx(finest.values.item(), rel=1e-6)


def test_two_levels_that_agree_by_chance_under_strong_damping():
    pillars, X = np.array([1, 5, 60.0]), vw.VolterraWishart(vw.MittagLeffler(0.03, 10, 0.0051), 0.03)
    model = vw.QuadraticShortRate(X, 2e9).fit(pillars, np.exp(-0.035 * pillars))
    on_another_mesh = model.caplet(0.0356, [0.4, 1e-7], [5.4, 2e-7])[0]
    assert model.caplet(0.0356, 0.4, 5.4) == pytest.approx(on_another_mesh, rel=1e-6)
