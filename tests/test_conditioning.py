"""The mean given a history."""

import faults
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from warned import assert_warns_truly
from zoo import MIX

import vwishart as vw
from vwishart.curves import BoundCurve

ROUGH = vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.03), 0.15)
TIMES, VALUES = [0.1, 0.3, 0.5], [0.16, 0.14, 0.17]


def test_a_batch_of_matrix_histories_against_a_dense_solve():
    X = vw.VolterraWishart(MIX @ vw.Diagonal(vw.RiemannLiouville(0.2), vw.Exponential(1.0)), np.ones((2, 3)))
    times, s = np.array(TIMES), np.array([0.2, 0.5, 2.0])
    values = np.random.default_rng(0).normal(size=(4, 3, 2, 3))

    def covariance(rows):
        return X.kernel.covariance(rows[:, None], times).transpose(0, 2, 1, 3).reshape(-1, 6)

    expected = 1 + covariance(s) @ np.linalg.solve(covariance(times), values.reshape(4, 6, 3) - 1)
    assert_allclose(X.forward_curve(times, values)(s), expected.reshape(4, 3, 2, 3), rtol=1e-10)


@pytest.mark.parametrize("start", [0.2, 0.5, 0.7])
@pytest.mark.parametrize(
    "g0", [0.15, lambda s: 0.15 + 0.01 * np.sin(s), vw.Curve([0, 0.4, 2], [0.15, 0.16, 0.14], kind="step")]
)
def test_its_curve_is_the_function(g0, start):
    seen = vw.VolterraWishart(ROUGH.kernel, g0).forward_curve(TIMES, VALUES)
    known, unknown = (BoundCurve("forward", f, 1, 1, start).on(start, 30, 1) for f in (seen, lambda s: seen(s)))
    ends, s = start + np.array([1, 7, 29]), np.linspace(0.51, 30, 200) + start - 0.5
    assert_allclose(known.integrals(start, ends), unknown.integrals(start, ends), rtol=2e-10)
    assert_allclose(known.evaluate(s[s < 30]).ravel(), seen(s[s < 30]), rtol=1e-7)


def test_the_singularity_after_the_last_observation_takes_few_pieces():
    assert len(BoundCurve("forward", ROUGH.forward_curve(TIMES, VALUES), 1, 1, 0.5).on(0.5, 30, 1).knots) <= 16


def test_many_later_times_agree_with_each_by_itself():
    X, times = vw.VolterraWishart(MIX @ vw.TemperedFractional(0.2, 1.0)), np.linspace(0.1, 1, 30)
    seen, s = X.forward_curve(times, X.simulate(times, 1, rng=0)[0]), 1 + np.geomspace(1e-7, 5, 330)
    assert_allclose(seen(s)[::47], [seen(one) for one in s[::47]], rtol=0, atol=1e-11)


def test_a_markov_process_needs_no_layers():
    seen = vw.VolterraWishart(vw.Exponential(0.3)).forward_curve(TIMES, VALUES)
    assert len(BoundCurve("forward", seen, 1, 1, 0.5).on(0.5, 5).knots) == 2


def test_observations_that_others_imply_are_dropped():
    X = vw.QuadraticGaussian(lambda s, u: 1 + s * u)
    assert vw.ConditionalMean(X, [0, 1, 2, 3], [1, 3, 5, 7])(10) == pytest.approx(21)
    with pytest.raises(ValueError, match="possible path"):
        vw.ConditionalMean(X, [0, 1, 2, 3], [1, 3, 5, 8])


SMOOTH = vw.QuadraticGaussian(lambda s, u: np.exp(-((s - u) ** 2)))


def smooth_mean(times, values, s):
    with mp.workdps(60):
        loads = mp.lu_solve(mp.matrix([[mp.exp(-((mp.mpf(a) - b) ** 2)) for a in times] for b in times]), values)
        return float(
            sum(load * mp.exp(-((mp.mpf(s) - time) ** 2)) for load, time in zip(loads, times, strict=True))
        )


def test_values_far_rougher_than_the_process_get_a_warning():
    times, values = np.linspace(0, 1, 8), (-1.0) ** np.arange(8)
    expected = smooth_mean(times, values, 0.53)
    assert_warns_truly(lambda: vw.ConditionalMean(SMOOTH, times, values)(0.53), expected, "rougher")


@pytest.mark.parametrize("count", [10, 14])
def test_extrapolating_a_very_smooth_process_gets_a_warning(count):
    times = np.linspace(0, 1, count)
    values = np.sin(2 * times)
    seen = vw.ConditionalMean(SMOOTH, times, values)
    assert seen(0.53) == pytest.approx(smooth_mean(times, values, 0.53), abs=1e-6)
    assert_warns_truly(lambda: seen(2.0), smooth_mean(times, values, 2.0), "extrapolated")
    with pytest.warns(vw.AccuracyWarning, match="extrapolated.*cannot be estimated") as caught:
        BoundCurve("forward", seen, 1, 1).on(1, 2)
    assert caught[0].message.error == np.inf


def test_it_is_as_good_as_new_after_each_failure():
    def ask(seen):
        return np.r_[seen(1.0), BoundCurve("forward", seen, 1, 1).on(0.5, 2).integrals(0.5, np.array([2.0]))]

    faults.assert_recovers(lambda: ROUGH.forward_curve(TIMES, VALUES), ask, most=30)
    faults.assert_recovers(lambda: ROUGH, lambda X: X.forward_curve(TIMES, VALUES)(1.0))
