"""Forward rates, fitted shifts and yield covariances, on the inputs that are hard for them."""

from pathlib import Path

import numpy as np
import pytest
from faults import assert_recovers, count
from numpy.testing import assert_allclose
from zoo import MIX

import vwishart as vw

YEARLY = 2 * np.pi
ROUGH = vw.RiemannLiouville(0.1, 0.03)
SEASON = vw.RiemannLiouville(0.3, 0.03) + vw.DampedOscillation(0.1, YEARLY, 0, 0.03)
QUARTERS = np.arange(1, 121) / 4


def rate(kernel, g0=0.15, Q=1.0, shift=0.0):
    return vw.QuadraticShortRate(vw.VolterraWishart(kernel, g0), Q, shift)


def rotating(frequency):
    kernel = vw.Exponential([[0.02, frequency], [-frequency, 0.02]], [[0.05, 0], [0, 0]])
    return rate(kernel, Q=np.diag([1.0, 0]))


@pytest.mark.parametrize(
    ("frequency", "T", "value"), [(YEARLY, 30.0, 0.040774649316), (100.0, 10.0, 0.032468382774)]
)
def test_forward_rates_that_oscillate(frequency, T, value):
    assert rotating(frequency).forward_rates(T) == pytest.approx(value, rel=1e-10)


def test_a_season_by_states_and_by_the_resolvent():
    # As a user's function the kernel has no states.
    states = rate(vw.DampedOscillation(0.02, YEARLY, 0.3, 0.05))
    function = rate(vw.Convolution(lambda lag: 0.05 * np.exp(-0.02 * lag) * np.cos(YEARLY * lag + 0.3)))
    assert function.forward_rates(20.0) == pytest.approx(states.forward_rates(20.0), rel=1e-6)
    assert function.yield_variance(49.7) == pytest.approx(states.yield_variance(49.7), rel=1e-5)


def test_a_rough_kernel_with_a_season_by_factors_and_by_the_resolvent():
    function = rate(vw.Convolution(lambda lag: SEASON(lag, 0.0), hurst=0.3))
    assert_allclose(
        rate(SEASON).forward_rates(QUARTERS[:52])[[0, -1]], function.forward_rates([0.25, 13]), rtol=1e-6
    )


def test_yield_variance_with_a_season():
    assert rate(SEASON).yield_variance(30.0) == pytest.approx(1.7717142e-5, rel=1e-5)


def test_yield_variance_of_a_box():
    box = vw.Convolution(lambda lag: 0.03 * (lag < 2))
    assert rate(box).yield_variance(10.0) == pytest.approx(3.21683876e-6, rel=1e-5)


def test_a_stiff_layer_that_small_sizes_all_miss():
    weights, rates = [0.03, 100.0], [0.2, 1e5]
    states = rate(vw.SumOfExponentials(weights, rates))
    # At H = ½ the tempered kernel is an exponential, but is not treated as having states.
    hidden = rate(vw.TemperedFractional(0.5, rates[0], weights[0]) + vw.Exponential(rates[1], weights[1]))
    assert hidden.yield_variance(2.0) == pytest.approx(states.yield_variance(2.0), rel=1e-5)
    assert hidden.forward_rates(2.0) == pytest.approx(states.forward_rates(2.0), rel=1e-6)


@pytest.mark.parametrize(
    ("model", "state"),
    [
        (rate(ROUGH), {}),
        (rate(vw.MittagLeffler(0.1, 2.0, 0.03), vw.Curve([0, 7, 30], [0.1, 0.2, 0.1])), {}),
        (rate(vw.FractionalBrownian(0.3, 0.03)), {"t": 0.25, "forward": lambda s: 0.15 + 0.02 * np.exp(-s)}),
        (rate(ROUGH, vw.Curve([0, 5], [0.1, 0.2], kind="step")), {}),
        (
            rate(
                MIX @ vw.Diagonal(ROUGH, vw.Exponential(1.0, 0.03)), [[0.1, 0], [0.05, 0.1]], [[1, 0.3], [0.3, 1]]
            ),
            {},
        ),
    ],
)
def test_a_strip_of_forward_rates_agrees_with_each_date_alone(model, state):
    shuffled = np.random.default_rng(0).permutation(np.r_[QUARTERS, 5.0])
    strip = dict(zip(shuffled, model.forward_rates(shuffled, **state), strict=True))
    for date in (0.25, 0.5, 4.75, 5.0, 7.0, 18.25, 30.0):
        assert strip[date] == pytest.approx(model.forward_rates(date, **state), rel=1e-6)


def test_dates_share_their_work():
    def work(call):
        return count("allocation", call)

    model = rate(ROUGH)
    assert work(lambda: model.forward_rates(np.linspace(0.25, 30, 2000))) < 20 * work(
        lambda: model.forward_rates(30.0)
    )
    spread = vw.Spread(0.5, 0.005)
    assert work(lambda: model.cds_spread(5.0, spread)) < 100 * work(lambda: model.bond(5.0))


def test_a_batch_of_curves_is_each_curve_alone():
    model, times = rate(ROUGH).fit([1, 10], [0.96, 0.7]), np.array([1.0, 2, 11])
    values = 0.15 + 0.03 * np.random.default_rng(1).normal(size=(2, 2, 3))
    calls = [
        (lambda **state: model.forward_rates(np.linspace(1, 11, 21), **state), 2e-6),
        (lambda **state: model.yield_variance([1.0, 10.0], **state), 2e-5),
        (lambda **state: model.cds_spread([2.0, 6.0], vw.Spread(0.5), **state), 2e-5),
        (lambda **state: model.swap([0.01, 0.03, 0.05], [1, 2, 3], **state), 1e-7),
    ]
    for call, rtol in calls:
        batch = call(t=1.0, forward=vw.Curve(times, values, axis=-1))
        assert_allclose(batch[1, 0], call(t=1.0, forward=vw.Curve(times, values[1, 0])), rtol=rtol)


@pytest.mark.parametrize("span", [0.0, 6e-17, 1e-12, 1e-6, 1e-3, 0.05])
def test_yields_just_after_t(span):
    market = [1, 10], np.exp([-0.04, -0.4])
    assert rate(ROUGH, Q=0.0).fit(*market).yields(0.3 + span, t=0.3, forward=0.15) == pytest.approx(
        0.04, rel=1e-12
    )
    # For a constant kernel, a rate whose X has no mean is σ·tanh(√2·σ·s)/√2 ahead of any date.
    speed, T = 2**0.5 * 0.1, 0.3 + span
    x, weights = vw.gauss_legendre(8)
    ahead = (T - 0.3) * (1 + x) / 2
    expected = 0.04 + weights @ (np.tanh(speed * ahead) - np.tanh(speed * (0.3 + ahead))) * speed / 4
    for kernel in (vw.Constant(0.1), vw.RiemannLiouville(0.5, 0.1)):
        model = rate(kernel, 0.0).fit(*market)
        assert model.yields(T, t=0.3, forward=0.0) == pytest.approx(expected, rel=1e-9)


def test_turns_of_the_year():
    T, turn = np.array([10.0, 30.0]), 3 / 365
    starts = np.sort(np.r_[np.arange(30), np.arange(1, 31) - turn])
    steps = vw.Curve(starts, np.tile([0.02, 0.025], 30), kind="step")
    spreads = []
    for shift in (lambda s: 0.02 + 0.005 * (s % 1 >= 1 - turn), steps):
        model = rate(ROUGH, Q=0.0, shift=shift)
        assert_allclose(model.bond(T), np.exp(-(0.02 + 0.005 * turn) * T), rtol=1e-12)
        assert_allclose(model.forward_rates([4.5, 4.995, 5.0]), [0.02, 0.025, 0.02])
        spreads.append(model.cds_spread(10.0, vw.Spread(0.0, shift), 0.0, frequency=1e3))
    assert_allclose(spreads, 0.02 + 0.005 * turn, rtol=3e-4)


def test_times_that_differ_by_rounding_are_the_same():
    model, state = rate(ROUGH).fit([0.3, 1], [0.99, 0.96]), {"t": 0.1 * 3, "forward": 0.15}
    assert model.bond(0.3, **state) == 1
    assert model.yields(0.3, **state) == model.yields(0.1 * 3, **state)
    assert model.swap(0.02, [0.3, 0.6], **state) == pytest.approx(1 - 1.006 * model.bond(0.6, **state))
    assert model.forward_rates(0.7 - 0.4) == model.forward_rates(0.5)
    assert model.swap_rate(np.float32(2.2), frequency=5) == pytest.approx(
        model.swap_rate(2.2, frequency=5), rel=1e-7
    )
    assert rate(ROUGH).fit([0.3, 0.1 * 3], [0.99, 0.99]).shift.maturities.tolist() == [0.3]
    assert rate(ROUGH, Q=0.0, shift=vw.Curve(np.float32([0, 0.7]), [0.01, 0.01])).bond(0.7) == pytest.approx(
        np.exp(-0.007), rel=1e-8
    )


def test_the_short_rate_after_a_history_is_the_last_observation_squared():
    model = rate(ROUGH)
    seen = model.X.forward_curve([0.1, 0.3, 0.5], [0.16, 0.14, 0.17])
    for member in (model.yields, model.forward_rates):
        assert member([0.5, 3.0], t=0.5, forward=seen)[0] == pytest.approx(0.17**2, rel=1e-10)


def test_a_fitted_model_keeps_its_curve_when_parameters_change():
    model = rate(ROUGH).fit([1, 5], [0.96, 0.8])
    assert set(model.parameters) == {"hurst", "scale", "g0", "Q"}
    changed = model.replace(hurst=0.3, g0=0.1, Q=2.0)
    assert_allclose(changed.bond([1, 5], forward=0.1), [0.96, 0.8], rtol=1e-12)
    risky = model.risky(vw.Spread(0.5, 0.01))
    assert risky.replace(hurst=0.3).bond(4.0) == model.replace(hurst=0.3).risky(vw.Spread(0.5, 0.01)).bond(4.0)
    assert model.replace(shift=0.01) == rate(ROUGH, shift=0.01)


def test_no_failure_leaves_a_trace():
    def ask(model):
        return model.forward_rates(np.r_[0.6, 1:8], t=0.5, forward=0.15), model.yield_variance(np.arange(1.0, 9.0))

    assert_recovers(lambda: rate(ROUGH).fit([1, 5], [0.96, 0.8]), ask, most=40)


def bumped(model, name, price, step=1e-3):
    """The derivative of `price` in each number of a parameter, by differences of the fourth order."""
    given = model.parameters[name]
    values = np.asarray(given.values if isinstance(given, vw.Curve) else given)
    slopes = []
    for unit in np.eye(values.size).reshape(-1, *values.shape):
        unit = (unit + unit.T) / 2 if name == "Q" else unit
        h = step * np.abs(values).max()
        moved = [values + k * h * unit for k in (-2, -1, 1, 2)]
        if isinstance(given, vw.Curve):
            moved = [given._with_values(one) for one in moved]
        slopes.append(
            np.tensordot([1, -8, 8, -1], [price(model.replace(**{name: one})) for one in moved], 1) / (12 * h)
        )
    return np.moveaxis(slopes, 0, -1).reshape(np.shape(slopes)[1:] + values.shape)


@pytest.mark.parametrize(
    ("model", "state"),
    [
        (rate(vw.ShiftedFractional(0.1, 0.05, 0.03), shift=vw.Curve([0, 2], [0.01, 0.02], kind="step")), {}),
        (rate(vw.Diagonal(ROUGH, vw.Exponential(0.3, 0.02)), [0.1, 0.12], [[1, 0.3], [0.3, 1]], 0.01), {}),
        (rate(ROUGH, vw.Curve([0, 6], [0.1, 0.2])).fit([1, 5], [0.96, 0.8]), {"t": 0.5, "forward": 0.17}),
        (rate(ROUGH).fit([1, 5], [0.96, 0.8]).risky(vw.Spread(0.5, 0.01)), {}),
    ],
)
def test_sensitivities_are_those_of_replace(model, state):
    T, dates = np.array([[1.5, 6.0]]), [1, 2, 4]
    found, swap = model.sensitivities(T, **state), model.swap_sensitivities([0.02, 0.03], dates, **state)
    for name in model.parameters:
        for slopes, price in [
            (found, lambda model: model.bond(T, **state)),
            (swap, lambda model: model.swap([0.02, 0.03], dates, **state)),
        ]:
            expected = bumped(model, name, price, 5e-3)
            assert_allclose(slopes[name], expected, atol=1e-5 * np.abs(expected).max(), err_msg=name)
    assert_allclose(found["T"], (model.bond(T, **state) - model.bond(T - 1e-4, **state)) / 1e-4, rtol=1e-4)


@pytest.mark.parametrize("state", [{}, {"t": 1.5, "forward": 0.17}])
def test_risk_to_each_pillar(state):
    pillars, prices, dates = [1, 2, 5], np.array([0.96, 0.93, 0.8]), np.array([1.5, 2, 4, 7])
    model = rate(ROUGH).fit(pillars, prices)
    up, down = ([model.fit(pillars, prices + h * unit) for unit in np.eye(3)] for h in (1e-5, -1e-5))
    for member, arguments, slopes in [
        ("bond", [dates], model.sensitivities(dates, **state)),
        ("swap", [0.03, dates], model.swap_sensitivities(0.03, dates, **state)),
    ]:
        higher, lower = ([getattr(one, member)(*arguments, **state) for one in side] for side in (up, down))
        assert_allclose(slopes["discount_factors"], np.subtract(higher, lower).T / 2e-5, atol=1e-8)
    assert np.any(model.sensitivities(dates, **state)["hurst"]) == bool(state)


def test_the_manuals_recipe_on_a_quantlib_curve_that_starts_after_today():
    ql = pytest.importorskip("QuantLib")
    page = (Path(__file__).parents[2] / "docs" / "rates.md").read_text()
    recipe = [line for line in page.splitlines() if line.startswith(("desk = ", "dates = "))]
    today = ql.Date(15, 1, 2025)
    ql.Settings.instance().evaluationDate = today
    pillars = [ql.TARGET().advance(today, 2, ql.Days) + ql.Period(years, ql.Years) for years in (0, 1, 2, 5)]
    curve = ql.DiscountCurve(pillars, [1.0, 0.96, 0.93, 0.86], ql.Actual360())
    schedule = ql.MakeSchedule(pillars[1], pillars[3], ql.Period("6M"))
    names = {"np": np, "model": rate(ROUGH), "curve": curve, "schedule": schedule, "today": today}
    exec("\n".join(recipe), names)
    assert_allclose(names["desk"].bond(names["dates"]), [curve.discount(date) for date in schedule], rtol=1e-12)


def test_a_date_next_to_a_knot_of_a_smooth_function_stays_where_it_is():
    def forward(s):
        return 0.025 * (1 + 0.5 * np.sin(3e6 * (s - 2)))

    dates = 2 + 1e-6 * np.linspace(0.1, 1, 8)
    rates = rate(vw.RiemannLiouville(0.8, 0.007)).forward_rates(dates, t=2.0, forward=forward)
    assert_allclose(rates, forward(dates) ** 2, rtol=1e-6)  # the noise has had no time to act
