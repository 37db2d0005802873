"""Options on one or two assets, their smiles and their fit."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from assets_routes import black_call, combined, fourier_calls, lognormal_call
from faults import assert_recovers
from numpy.testing import assert_allclose
from scipy import stats

import vwishart as vw

REFERENCE = json.loads((Path(__file__).parents[1] / "data" / "assets.json").read_text())
ETA, G0 = np.array([[0.15, 0.03], [0.05, 0.12]]), np.array([[0.2, 0.02], [0.1, 0.18]])
LEVERAGE, FORWARD = np.array([-0.6, -0.4]), np.array([100.0, 95.0])
TOLERANCE = 1e-6 * FORWARD.max()
PAYOFFS = [
    ([1, -1], "sum", 7.0),
    ([-1, 2], "sum", -5.0),
    ([1, 1], "sum", 190.0),
    ([1, 1], "max", 98.0),
    ([1, 1.1], "min", 90.0),
]


def model_of(kernel, g0=G0, leverage=LEVERAGE):
    return vw.CovarianceModel(vw.VolterraWishart(kernel, g0), leverage=leverage)


def rough(*hursts, eta=ETA):
    return eta @ vw.Diagonal(*map(vw.RiemannLiouville, hursts))


MODEL = model_of(ETA @ vw.RiemannLiouville(0.1))


@pytest.mark.parametrize("case", REFERENCE["two_assets"], ids=lambda case: str(case["hursts"]))
@pytest.mark.parametrize("rtol", [1e-6, 1e-8])
def test_reference_prices(case, rtol):
    model = model_of(rough(*case["hursts"], eta=case["eta"]), case["g0"], case["leverage"])
    for call in case["calls"]:
        value = model.price(
            call["strike"], case["T"], case["forward"], weights=call["weights"], on=call["on"], rtol=rtol
        )
        assert abs(value - call["call"]) <= 100 * rtol + case["abs_error"]


@pytest.mark.parametrize(
    "root",
    [
        G0,
        [[0.2, 0], [0.3, 0]],
        [[0.2, 0], [-0.3, 0]],
        [[0.2, 0], [0.2, 0]],
        [[0.2, 0], [0.2, 1e-4]],
        [[0, 0], [0, 0.3]],
    ],
    ids=["general", "together", "opposed", "identical", "nearly identical", "one is fixed"],
)
@pytest.mark.parametrize("T", [1 / 365, 1.0, 30.0])
def test_without_volatility_of_volatility_prices_are_lognormal(root, T):
    model, root = model_of(vw.Constant(np.zeros((2, 2))), root), np.sqrt(T) * np.array(root)
    for weights, on, strike in [*PAYOFFS, ([1, -1], "sum", 0.0), ([1, -1], "sum", 5.0)]:
        value = model.price(strike, T, FORWARD, weights=weights, on=on)
        assert abs(value - lognormal_call(weights * FORWARD, strike, root, on)) < TOLERANCE


@pytest.mark.parametrize(
    ("model", "T", "reach"),
    [
        (model_of(rough(0.1, 0.3)), 6.0, 11),
        (model_of(ETA @ vw.RiemannLiouville(0.1), leverage=[0.6, -0.8]), 30.0, 7),
        (model_of(np.outer([0.15, 0.1], [1, 0]) @ vw.RiemannLiouville(0.1), [[0.2, 0.1], [0.0, 0.2]]), 12.0, 14),
    ],
    ids=["distinct", "full leverage", "one noise"],
)
def test_against_the_payoffs_own_transforms(model, T, reach):
    expected = fourier_calls(lambda u: model.joint_transform(u, 0, T, rtol=1e-7), FORWARD, 60.0, reach, 0.14)
    for name, weights, on in [("spread", [1, -1], "sum"), ("basket", [1, 1], "sum"), ("min", [1, 1], "min")]:
        assert abs(model.price(60.0, T, FORWARD, weights=weights, on=on) - expected[name]) < 2 * TOLERANCE


@pytest.mark.parametrize("angle", np.geomspace(1e-7, 1e-3, 5))
def test_next_to_perfect_correlation(angle):
    g0 = np.array([[0.17, 0], [0.25 * np.cos(angle), 0.25 * np.sin(angle)]])
    value = model_of(vw.Constant(np.zeros((2, 2))), g0).price(7.0, 1.0, FORWARD, weights=[1, -1])
    assert abs(value - lognormal_call([1, -1] * FORWARD, 7.0, g0, "sum")) < TOLERANCE


EDGES = {
    "rough": MODEL,
    "full leverage": model_of(vw.Exponential([[1.0, -0.3], [0.2, 2.0]], ETA), leverage=[-0.8, -0.6]),
    "singular g0": model_of(rough(0.1, 0.3), [[0.2, 0], [0.1, 0]]),
    "no g0": model_of(rough(0.3, 0.3), np.zeros((2, 1))),
    "perfect correlation": model_of(np.outer([1, 1.5], [0.1, 0.05]) @ vw.RiemannLiouville(0.1), [0.2, 0.3]),
    "opposed": model_of(np.outer([1, -1], [0.1, 0.05]) @ vw.RiemannLiouville(0.1), [0.2, -0.2]),
    "seasonal": model_of(ETA @ vw.DampedOscillation(0.0, 2 * np.pi)),
    "coupled": vw.CovarianceModel(MODEL.X, [-0.5, -0.3]),
}


@pytest.mark.parametrize("name", EDGES)
@pytest.mark.parametrize("T", [1 / 365, 30.0])
def test_the_plane_meets_the_line_as_a_leg_vanishes(name, T):
    """Each pair is priced by the two-dimensional and by the one-dimensional inversion."""
    model, small = EDGES[name], 1e-9
    for strike, weights, limit, limit_weights in [
        (small, [1, -1], 0.0, [1, -1]),
        (101.0, [1, small], 101.0, [1, 0]),
        (-94.0, [small, -1], -94.0, [0, -1]),
    ]:
        expected = model.price(limit, T, FORWARD, weights=limit_weights, rtol=1e-7)
        assert abs(model.price(strike, T, FORWARD, weights=weights) - expected) < 1.1 * TOLERANCE


def test_identical_assets_are_one_asset():
    twins = model_of(np.outer([1, 1], [0.1, 0.05]) @ vw.RiemannLiouville(0.1), [0.2, 0.2])
    one = twins.price([60, 100, 110], 1.0, [100, 100], weights=[1, 0])
    for forward, weights, on in [
        ([150, 50], [1, -1], "sum"),
        ([40, 60], [1, 1], "sum"),
        ([100, 90], [1, 1], "max"),
    ]:
        assert_allclose(
            twins.price([60, 100, 110], 1.0, forward, weights=weights, on=on), one, atol=2.5 * TOLERANCE
        )


@pytest.mark.parametrize(("weights", "on", "strike"), PAYOFFS)
def test_parity_bounds_and_shape(weights, on, strike):
    strikes = np.r_[-300, strike + np.linspace(-100, 100, 9), 500]
    call, put = (MODEL.price(strikes, 1.0, FORWARD, 0.9, kind, weights=weights, on=on) for kind in ("call", "put"))
    forward = call[0] - put[0] + 0.9 * strikes[0]
    assert_allclose(call - put, forward - 0.9 * strikes, atol=TOLERANCE)
    assert on != "sum" or forward == pytest.approx(0.9 * FORWARD @ weights)
    assert min(call.min(), put.min()) >= 0
    assert np.all(np.diff(call[1:-1], 2) > -4 * TOLERANCE)
    expired = np.maximum(combined(*(weights * FORWARD), on) - strikes, 0)
    assert_allclose(MODEL.price(strikes, 0.0, FORWARD, weights=weights, on=on), expired, atol=1e-7)


def test_prices_fall_inside_a_simulation():
    model = model_of(rough(0.3, 0.4))
    final = model.simulate(1.0, paths=40_000, steps=100, spot=FORWARD, rng=1).prices[:, -1]
    for weights, on, strike in PAYOFFS:
        payoff = np.maximum(strike - combined(*(weights * final).T, on), 0)
        value = model.price(strike, 1.0, FORWARD, kind="put", weights=weights, on=on)
        assert abs(value - payoff.mean()) < 3.5 * payoff.std() / len(payoff) ** 0.5


def test_strikes_expiries_and_forwards_broadcast():
    T, forward = np.array([[2.0], [0.5], [2.0]]), FORWARD * np.array([1.0, 1.1, 1.2])[:, None, None]
    table = MODEL.price([-5, 0, 7], T, forward, weights=[1, -1])
    for row, expiry, level in zip(table, T[:, 0], forward[:, 0], strict=True):
        assert_allclose(
            row, [MODEL.price(K, expiry, level, weights=[1, -1]) for K in (-5, 0, 7)], atol=2 * TOLERANCE
        )
    assert MODEL.price([], 1.0, FORWARD, weights=[1, -1]).shape == (0,)


@pytest.mark.parametrize(("weights", "on", "strike"), [*PAYOFFS, ([1, -1], "sum", 0.0), ([0, -2], "sum", -180.0)])
def test_deltas_are_slopes_of_prices(weights, on, strike):
    contract = {"discount": 0.9, "weights": weights, "on": on}
    moved = FORWARD + np.multiply.outer([-0.5, -0.25, 0.25, 0.5], np.eye(2))
    slopes = np.array([1, -8, 8, -1]) / 3 @ MODEL.price(strike, 1.0, moved, rtol=1e-8, **contract)
    assert_allclose(MODEL.delta(strike, 1.0, FORWARD, **contract), slopes, atol=3e-6)


@pytest.mark.parametrize(
    ("model", "payoff"),
    [
        (model_of(rough(0.1, 0.1, eta=0.4 * ETA)), PAYOFFS[0]),
        (
            model_of(rough(0.5, 0.3), vw.Curve([0, 0.4, 1], [[0.2, 0.1], [0.25, 0.2], [0.2, 0.3]])),
            ([1, -1], "sum", 0.0),
        ),
        (vw.CovarianceModel(vw.VolterraWishart(vw.Exponential(np.eye(2), ETA), G0), -0.5), ([0, 1], "sum", 90.0)),
        (MODEL.replace(scale=0.4), PAYOFFS[4]),
    ],
    ids=["equal hursts", "curve", "rho", "minimum"],
)
def test_sensitivities_are_slopes_of_prices(model, payoff):
    (weights, on, strike), rng = payoff, np.random.default_rng(0)
    contract = {"strike": strike, "T": 1.0, "forward": FORWARD, "weights": weights, "on": on}
    found = model.sensitivities(**contract)
    assert list(found) == list(model.parameters)
    for name, value in model.parameters.items():
        is_curve = isinstance(value, vw.Curve)
        entries = value.values if is_curve else np.asarray(value)
        direction, prices = rng.uniform(-1, 1, entries.shape), []
        for step in (-4e-3, -2e-3, 2e-3, 4e-3):
            moved = entries + step * direction
            moved = vw.Curve(value.times, moved) if is_curve else moved
            prices.append(model.replace(**{name: moved}).price(**contract, rtol=1e-8))
        slope = np.array([1, -8, 8, -1]) @ prices / 24e-3
        assert abs(np.sum(found[name] * direction) - slope) < 1e-5 * FORWARD.max(), name


def test_sensitivities_on_the_edge_of_a_domain():
    model = model_of(ETA @ vw.TemperedFractional(0.2, 0.0), leverage=[-1.0, 0.0])
    contract = {"strike": 100, "T": 1.0, "forward": FORWARD, "weights": [1, 0]}
    found, steps = model.sensitivities(**contract, names=["rate", "leverage"]), 2e-3 * np.arange(3)
    rates = [model.replace(rate=step).price(**contract, rtol=1e-9) for step in steps]
    leverages = [model.replace(leverage=[step - 1, 0]).price(**contract, rtol=1e-9) for step in steps]
    slopes = np.array([rates, leverages]) @ [-1.5, 2, -0.5] / 2e-3
    assert_allclose([found["rate"], found["leverage"][0]], slopes, atol=1e-3)


def test_implied_volatilities_reprice_vanillas_and_exchanges():
    strikes = np.array([0.7, 1.0, 1.5])
    vols = MODEL.implied_vol(strikes, 2.0, 1.0, asset=[[1], [0], [1]], per=[[-1], [1], [0]])
    assert_allclose(
        black_call(1, strikes, vols[0] * 2**0.5), MODEL.price(strikes, 2, 1, weights=[0, 1]), atol=1e-5
    )
    exchanges = MODEL.price(0, 2.0, np.c_[np.ones(3), strikes], weights=[1, -1])
    assert_allclose(black_call(1, strikes, vols[1] * 2**0.5), exchanges, atol=1e-5)
    assert_allclose(vols[2], MODEL.implied_vol(1 / strikes, 2.0, 1.0, asset=0, per=1), atol=2e-5)


def test_far_wings_have_volatilities():
    kernel, strikes = vw.RiemannLiouville(0.1, 0.1), [0.6, 0.8, 1.2]
    expected = vw.SteinStein(kernel, 0.2, 0, 0, 1, -0.7).implied_vol(strikes, 7 / 365, 1.0)
    assert_allclose(model_of(kernel, 0.2, -0.7).implied_vol(strikes, 7 / 365, 1.0), expected, atol=2e-5)


@pytest.mark.parametrize("weights", [None, [1, 2]])
def test_lognormal_assets_imply_their_own_correlation(weights):
    model, strikes = model_of(vw.Constant(np.zeros((2, 2)))), np.array([-20.0, 0, 5, 30])
    expected = G0[0] @ G0[1] / np.prod(np.linalg.norm(G0, axis=1))
    found = model.implied_correlation(strikes + (290 if weights else 0), [[0.25], [10]], FORWARD, weights=weights)
    assert_allclose(found, expected, atol=1e-4)


def test_an_implied_correlation_reprices_its_spread():
    vols = np.array([0.3, 0.28])
    for strike in (-15.0, 20.0):
        correlation = MODEL.implied_correlation(strike, 1.0, FORWARD, vols=vols)
        root = vols[:, None] * [[1, 0], [correlation, np.sqrt(1 - correlation**2)]]
        expected = MODEL.price(strike, 1.0, FORWARD, weights=[1, -1])
        assert abs(lognormal_call([100, -95], strike, root) - expected) < 2 * TOLERANCE
    with pytest.warns(vw.AccuracyWarning, match="no correlation") as caught:
        assert np.isnan(MODEL.implied_correlation(5.0, 1.0, FORWARD, vols=0.01))
    assert caught[0].message.error == np.inf


def test_geometric_baskets_are_lognormal_without_volatility_of_volatility():
    g0 = np.vstack([G0, [0.15, -0.1]])
    model, long, short = model_of(vw.Constant(np.zeros((3, 3))), g0, np.zeros(3)), [0.4, 0.6, 0], [0, 0, 0.7]
    means = [np.exp(0.5 * (np.sum((u @ g0) ** 2) - u @ np.sum(g0**2, axis=1))) for u in np.array([long, short])]
    expected = black_call(means[0], means[1] * np.array([0.9, 1.2]), np.linalg.norm(np.subtract(long, short) @ g0))
    assert_allclose(model._geometric_exchange(1.0, long, short, [0.9, 1.2])[0], expected, atol=1e-7)


def test_a_rough_model_is_recovered_from_its_three_smiles():
    true, T = model_of(0.6 * ETA @ vw.RiemannLiouville(0.1)), np.array([0.1, 0.5, 2])[:, None]
    strike, asset, per = (
        np.exp(np.linspace(-0.3, 0.3, 5) * np.sqrt(T)),
        [[[0]], [[1]], [[0]]],
        [[[-1]], [[-1]], [[1]]],
    )
    quotes = true.implied_vol(strike, T, 1.0, asset=asset, per=per)
    quotes[0, 0, 0] = np.nan
    start = model_of(0.1 * np.eye(2) @ vw.RiemannLiouville(0.3), 0.2 * np.eye(2), [-0.3, -0.3])
    fit = start.calibrate(strike, T, 1.0, quotes, asset=asset, per=per)
    assert fit.converged
    assert fit.rmse < 1e-5
    assert fit.skipped.sum() == 1
    assert fit.model.parameters["hurst"] == pytest.approx(0.1, abs=1e-3)
    assert_allclose(fit.model.X.g0 @ fit.model.X.g0.T, G0 @ G0.T, atol=1e-4)


def test_a_failed_call_leaves_the_model_as_new():
    def ask(model):
        return model.price([0, 98], 0.1, FORWARD, weights=[1, 1], on="min", rtol=1e-3)

    assert_recovers(lambda: model_of(rough(0.1, 0.1)), ask, most=40)


THREE = model_of(0.1 * np.eye(3) @ vw.RiemannLiouville(0.1), 0.2 * np.eye(3), np.zeros(3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: THREE.price(3, 1, 1, weights=[1, 1, 1]), "basket_option"),
        (lambda: MODEL.price(1, 1, FORWARD, weights=[0, 0]), "weights"),
        (lambda: MODEL.price(1, 1, FORWARD, weights=[1, -1], on="max"), "weights"),
        (lambda: MODEL.price(1, 1, FORWARD, weights=[1]), "weights"),
        (lambda: MODEL.price(1, 1, FORWARD, weights=[1, 1], on="mean"), "on must"),
        (lambda: MODEL.price(1, 1, FORWARD, kind="digital", weights=[1, 1]), "kind"),
        (lambda: MODEL.price(1, 1, [1, 2, 3], weights=[1, 1]), "forward"),
        (lambda: MODEL.price(1, 1, [1, -2], weights=[1, 1]), "forward"),
        (lambda: MODEL.price(np.nan, 1, FORWARD, weights=[1, 1]), "strike"),
        (lambda: MODEL.price(1, -1, FORWARD, weights=[1, 1]), "T must"),
        (lambda: MODEL.sensitivities(1, 1, FORWARD, weights=[1, 1], names=["nu"]), "names"),
        (lambda: MODEL.implied_vol(1, 1, 1, asset=2), "asset"),
        (lambda: MODEL.implied_vol(1, 1, 1, asset=1, per=1), "must differ"),
        (lambda: MODEL.implied_vol(-1, 1, 1), "strike"),
        (lambda: MODEL.implied_vol(1, 0, 1), "T must"),
        (lambda: MODEL.implied_correlation(1, 1, FORWARD, weights=[1, 0]), "two assets"),
        (lambda: MODEL.calibrate(1, 1, 1, 0.2, asset=0, per=0.5), "per"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_example_draws_its_picture(tmp_path):
    pytest.importorskip("matplotlib")
    script, picture = Path(__file__).parents[2] / "examples" / "two_assets.py", tmp_path / "two_assets.png"
    environment = {**os.environ, "MPLBACKEND": "Agg"}
    subprocess.run([sys.executable, "-W", "error::UserWarning", script, picture], check=True, env=environment)
    assert picture.stat().st_size > 10_000


@pytest.mark.parametrize(("name", "rtol"), [("shift", 1e-3), ("matrix", 0.1)])
def test_derivatives_in_a_tiny_shift_and_a_tiny_matrix(name, rtol):
    """The tolerance is absolute, and these derivatives are about 4 and 300."""
    kernel = 1e-5 * np.array([[1, 0], [0.5, 1]]) @ vw.ShiftedFractional(0.2, 1e-5, 1e4)
    model = vw.CovarianceModel(vw.VolterraWishart(kernel, [[0.2, 0], [0.1, 0.2]]), leverage=[-0.5, -0.3])
    contract = {"strike": 0, "T": 0.1, "forward": [1, 1], "weights": [1, -1]}
    found = model.sensitivities(**contract, names=[name], rtol=rtol)[name]
    value = np.asarray(model.parameters[name])
    up, down = (model.replace(**{name: value * x}).price(**contract, rtol=2e-7) for x in (1.02, 0.98))
    assert np.sum(found * value) == pytest.approx((up - down) / 0.04, rel=2e-3)


@pytest.mark.parametrize("name", ["price", "delta", "sensitivities"])
def test_a_warning_states_its_error_in_the_unit_of_the_result(name):
    """In thousands, and at a discount of ½, an error is 500 times that of the same contract in units."""
    model = model_of(vw.Constant(np.zeros((2, 2))))

    def ask(unit, discount):
        with pytest.warns(vw.AccuracyWarning, match="may miss") as caught:
            found = getattr(model, name)(0, 1.0, unit * FORWARD, discount, weights=[1, -1], rtol=1e-17)
        return found["g0"][0, 0] if name == "sensitivities" else np.ravel(found)[0], caught[0].message.error

    gap = G0[0] - G0[1]
    deviation = np.linalg.norm(gap)
    d = np.log(100 / 95) / deviation + deviation / 2
    margrabe = {
        "price": black_call(100, 95, deviation),
        "delta": stats.norm.cdf(d),
        "sensitivities": 100 * stats.norm.pdf(d) * gap[0] / deviation,
    }
    value, error = ask(1, 1.0)
    assert abs(value - margrabe[name]) <= 3 * error < 1e-5
    assert ask(1024, 0.5)[1] == pytest.approx(0.5 * error * (1 if name == "delta" else 1024))


def test_a_time_that_rounding_puts_under_zero_and_numpy_strings():
    T, (kind, on) = 0.3 - 3 * 0.1, np.array(["put", "max"])
    assert MODEL.price(110, T, FORWARD, kind=kind, weights=[1, 1], on=on) == pytest.approx(10, abs=1e-7)
    assert MODEL.joint_transform([0.5, 0.5j], 0, T) == 1
    assert MODEL.variance_option(0.1, T, [1, 0], kind, t=T) == pytest.approx(0.1)


def test_a_volatility_past_what_rounding_allows_is_refused():
    with pytest.raises(ValueError, match="g0"):
        model_of(ETA @ vw.Exponential(0.5), [[1e12, 0], [0.1, 0.2]]).price(5, 1, FORWARD, weights=[1, -1])
