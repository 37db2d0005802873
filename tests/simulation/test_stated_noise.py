"""`stderr` where the sample's variance does not show it: rare events, heavy tails and scrambles that agree."""

import warnings

import numpy as np
import pytest
from scipy import stats

import vwishart as vw

BROWNIAN = vw.VolterraWishart(vw.Constant())
BLACK = vw.SteinStein(vw.Constant(), 0.2, 0, 0, 0, 0)


def of_a_normal(payoff, **run):
    return vw.monte_carlo(BROWNIAN, lambda paths: payoff(paths[:, -1]), [1.0], **run)


def test_a_rare_event_is_followed_to_its_target():
    result = of_a_normal(lambda z: z > 4.5, stderr=1e-6, rng=1)
    assert abs(result.value - stats.norm.sf(4.5)) < 3 * result.stderr <= 3e-6 and result.value > 0


@pytest.mark.parametrize("sampling", ["random", "sobol"])
def test_few_hits_or_none(sampling):
    levels, seeds = np.array([2.5, 3.0, 3.5, 4.5]), 30

    def payoffs(z):
        return np.hstack([z[:, None] > levels, np.maximum(z[:, None] - levels, 0)])

    right = np.r_[stats.norm.sf(levels), stats.norm.pdf(levels) - levels * stats.norm.sf(levels)]
    for seed in range(seeds):
        result = of_a_normal(payoffs, paths=2048, sampling=sampling, rng=seed)
        assert np.all(np.abs(result.value - right) < 4 * result.stderr) and result.stderr.max() < 0.004


def test_no_hit_in_each_kind_of_run():
    rates = vw.QuadraticShortRate(vw.VolterraWishart(vw.Exponential(0.1, 0.03), 0.15), 1.0).fit([10], [0.705])
    run = {"paths": 1000, "rng": 0}
    for result, right in (
        (BLACK.monte_carlo(lambda p: (p[:, -1] - 2.2).clip(0), 1, steps=8, **run), BLACK.price(2.2, 1, 1)),
        (rates.swaption(0.095, [2, 3, 4, 5], **run), rates.swaption_price(0.095, 2, 3)),
        (of_a_normal(lambda z: abs(z) < 1e-5, **run), 2e-5 * stats.norm.pdf(0)),
    ):
        assert result.value == 0 and 0 < right < result.stderr < 0.004


def test_a_constant_has_no_error():
    def picky(z):
        if np.abs(z).max() > 5:
            raise LookupError("off the table")
        return np.ones(len(z))

    for payoff in (np.ones_like, picky):
        assert of_a_normal(payoff, paths=1000, rng=0) == vw.Estimate(1, 0, 1000)
    frozen, run = vw.VolterraWishart(vw.Constant(0.0), 0.5), {"paths": 1000, "steps": 8, "rng": 0}
    assert BLACK.monte_carlo(np.asarray, 1, sampling="sobol", **run).stderr[0] < 1e-15
    assert BLACK.european(np.asarray, 1, **run).stderr < 1e-12
    assert vw.monte_carlo_laplace(frozen, 1, 1, **run).stderr < 1e-15


def test_a_call_whose_payoff_has_no_variance():
    model, right = vw.SteinStein(vw.Constant(), 0.3, 0, 0, 0.3, 0.6), 46.2778  # by the transform
    run, told = {"forward": 100, "steps": 100, "paths": 20_000, "bias": False}, 0
    for seed in range(3):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = model.monte_carlo(lambda S: ((S[:, -1:] - 100) * [1, -1]).clip(0), 5, rng=seed, **run)
        call_holds, put_holds = np.abs(result.value - right) < 4 * result.stderr
        assert put_holds and (call_holds or caught)
        for warning in caught:
            assert "cannot be trusted for 1 of 2" in str(warning.message) and warning.message.error == np.inf
            told += 1
    assert told >= 2


@pytest.mark.parametrize(("deviation", "told"), [(1, False), (4, True), (8, True)])
def test_a_lognormal_mean_is_covered_or_told(deviation, told):
    for seed in range(10):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = of_a_normal(lambda z: np.exp(deviation * z - deviation**2 / 2), paths=20_000, rng=seed)
        assert [warning.message.error for warning in caught] == [np.inf] * told
        assert told or abs(result.value - 1) < 4 * result.stderr < 0.06


@pytest.mark.parametrize("level", [0.674, -0.001, stats.norm.isf(3.02 / 256)])
@pytest.mark.parametrize("smooth", [0, 1e-3])
def test_scrambles_that_count_the_same(level, smooth):
    for seed in range(8):
        result = of_a_normal(lambda z: (z > level) + smooth * np.tanh(z), paths=4096, sampling="sobol", rng=seed)
        assert abs(result.value - stats.norm.sf(level)) < 3 * result.stderr < 0.002


def test_payoffs_whose_squares_leave_the_range_of_a_double():
    tiny = of_a_normal(lambda z: 1e-200 * z, paths=400, rng=0)
    assert 1 / 20 < tiny.stderr / 1e-200 < 5 / 20
    with pytest.raises(ValueError, match="limited to a size"):
        of_a_normal(lambda z: 1e200 * z, paths=400)


def test_no_control_rests_on_a_strike_that_no_path_crosses():
    model = vw.SteinStein.heston(0.04, 20, 0.002, 2.0, -0.95)  # whose price all but cannot rise by a deviation
    for seed in range(3):
        run = {"paths": 1024, "steps": 40, "sampling": "sobol", "rng": seed}
        result = model.monte_carlo(lambda prices: (0.96 - prices[:, -1]).clip(0), 0.1, **run)
        assert abs(result.value - model.price(0.96, 0.1, 1, kind="put")) < 4 * result.stderr < 0.002


def test_a_jump_that_leaves_no_gap_in_the_values():
    # With the noise summed over a shifted grid, a digital is a sawtooth in that shift.
    strikes = np.linspace(1, 1.2, 100)
    result = BLACK.european(lambda S: S[:, None] > strikes, 1, steps=1, paths=4096, sampling="sobol", rng=0)
    assert np.all(np.abs(result.value - stats.norm.sf(np.log(strikes) / 0.2 + 0.1)) < 4 * result.stderr)
    assert result.stderr.max() < 2e-4


@pytest.mark.parametrize("sampling", ["random", "sobol"])
def test_a_control_whose_own_tail_is_missed(sampling):
    control = (lambda paths: np.exp(6 * paths[:, 0] - 18), 1.0)
    for seed in range(5):
        result = of_a_normal(np.exp, paths=2048, sampling=sampling, control=control, rng=seed)
        assert abs(result.value - np.exp(0.5)) < 4 * result.stderr


@pytest.mark.parametrize("european", [False, True])
def test_prices_that_collapse_on_every_path(european):
    model, run = vw.SteinStein(vw.Constant(), 30.0, 0, 0, 1e-3, -1), {"paths": 1000, "steps": 8, "rng": 0}
    estimator = model.european if european else model.monte_carlo
    with pytest.warns(vw.AccuracyWarning, match="standard error cannot be trusted") as caught:
        result = estimator(lambda S: (S.reshape(len(S), -1)[:, -1] - 1).clip(0), 1, **run)
    assert result.value == 0 and caught[0].message.error == np.inf  # the call is worth all but 1
