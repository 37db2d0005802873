"""Sobol points, the bias of the Laplace transform's grid, and runs that stop at a standard error."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from importlib import resources

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special
from scipy.stats import qmc
from zoo import MIX

import vwishart as vw
from vwishart._core.simulation import lattice_to_normals
from vwishart.simulation import sobol

RL = vw.RiemannLiouville
ROUGH = vw.VolterraWishart(vw.FractionalBrownian(0.1))


def on_grid(X, w, T, steps, t=0.0, forward=0.0):
    """The expectation of the trapezoidal rule, by dense linear algebra."""
    times, weights = np.linspace(t, T, steps + 1), np.convolve(np.full(steps, (T - t) / steps), [0.5, 0.5])
    size = (steps + 1) * X.d
    covariance = X.kernel.covariance(times[:, None], times, t).reshape(steps + 1, steps + 1, X.d, X.d)
    form = np.kron(np.diag(weights), np.atleast_2d(w))
    system = np.eye(size) + 2 * form @ covariance.swapaxes(1, 2).reshape(size, size)
    mean = np.full(size, forward)
    return np.exp(-X.m * (0.5 * np.linalg.slogdet(system)[1] + mean @ np.linalg.solve(system, form @ mean)))


@pytest.mark.parametrize(
    ("kernel", "m", "t", "gain"),
    [
        (vw.FractionalBrownian(0.1), 1, 0.0, 8),  # circulant
        (RL(0.3), 1, 0.5, 8),  # factored
        (RL(0.99), 1, 0.0, 8),  # factored with pivots
        (vw.SumOfExponentials([1.0, 0.5], [0.5, 40.0]), 2, 0.0, 5),  # recursion
        (vw.Exponential([[1, 2], [0, 1]], MIX), 1, 0.0, 5),  # with a dense transition
        (MIX @ vw.Diagonal(RL(0.2), vw.Exponential(1.0)), 3, 0.0, 2),
    ],
)
def test_every_route_keeps_its_law_and_loses_noise(kernel, m, t, gain):
    X, w = vw.VolterraWishart(kernel, m=m), 0.5 if kernel.dim == 1 else [[0.5, 0.2], [0.2, 0.3]]
    run = {"paths": 16_384, "steps": 150, "t": t, "forward": 0.3, "rng": 1}
    led, plain = (vw.monte_carlo_laplace(X, w, t + 1, sampling=kind, **run) for kind in ("sobol", "random"))
    expected = on_grid(X, w, t + 1, 150, t, 0.3)
    assert abs(led.value - expected) < 4 * led.stderr < 4 * plain.stderr / gain
    assert led.bias == pytest.approx(expected - X.laplace(w, t + 1, t=t, forward=0.3), abs=1e-8)


def test_the_hybrid_scheme_and_the_variance_that_it_leaves_out():
    X = vw.VolterraWishart(RL(0.1))
    result = vw.monte_carlo_laplace(X, 1, 1, paths=2**18, steps=32, scheme="hybrid", sampling="sobol", rng=0)
    exact_scheme = on_grid(X, 1.0, 1, 32)
    seen, estimated = result.value - exact_scheme, result.bias + X.laplace(1, 1) - exact_scheme
    assert seen > 6 * result.stderr and 0.5 < estimated / seen < 2


def test_intervals_cover_at_their_rate():
    exact, runs = on_grid(ROUGH, 1.0, 1, 2), 200
    results = [
        vw.monte_carlo_laplace(ROUGH, 1, 1, paths=1100, steps=2, sampling="sobol", rng=i) for i in range(runs)
    ]
    for level in (0.5, 0.95):
        covered = np.mean([low < exact < high for low, high in (one.interval(level) for one in results)])
        assert covered == pytest.approx(level, abs=3 * (level * (1 - level) / runs) ** 0.5)


@pytest.mark.parametrize("paths", [2, 3, 17, 1000, 4097])
def test_any_number_of_paths(paths):
    seen = []
    result = vw.monte_carlo(
        ROUGH, lambda block: seen.append(block) or block[:, 0], [1.0], paths=paths, sampling="sobol"
    )
    drawn = np.concatenate(seen)
    assert result.paths == len(np.unique(drawn)) == paths and result.value == pytest.approx(drawn.mean())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dimensions", [337, 516])
def test_a_short_scramble_stratifies_every_dimension(dimensions):
    cells = np.floor(16 * special.ndtr(sobol.Scramble(0, 0, dimensions, 16, 0).normals(16)))
    assert np.all(np.sort(cells, axis=0) == np.arange(16)[:, None])


def test_an_engine_has_the_bits_that_its_polynomials_need():
    with np.load(resources.files("scipy.stats") / "_sobol_direction_numbers.npz") as tables:
        degrees = np.log2(tables["poly"]).astype(int)
    for most in sobol.DIMENSIONS_SERVED:
        assert [sobol.least_bits(most), sobol.least_bits(most + 1)] == degrees[most - 1 : most + 1].tolist()
    assert sobol.least_bits(len(degrees)) == degrees[-1] and sobol.Scramble(0, 0, 516, 16, 0).engine.bits == 13


def test_no_engine_is_made_while_the_first_one_loads(monkeypatch, request):
    events, loading, overtaken = [], threading.Event(), threading.Event()

    def engine(dimensions, **options):
        if loading.is_set():
            events.append("made")
            overtaken.set()
        else:
            loading.set()
            overtaken.wait(0.1)  # the other threads' chance to come in
            events.append("loaded")

    monkeypatch.setattr(qmc, "Sobol", engine)
    sobol._loaded_engine.cache_clear()
    request.addfinalizer(sobol._loaded_engine.cache_clear)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: sobol.Scramble(0, number, 3, 16, 0), range(4)))
    assert events == ["loaded"] + 4 * ["made"]


def test_the_cores_normal_quantile():
    chances = np.r_[np.linspace(0, 1, 1001)[1:-1], 10.0 ** -np.arange(1, 25), 1 - 10.0 ** -np.arange(1, 15)]
    points = chances[:, None].copy()
    lattice_to_normals(points, 0.0, 0, 0)
    assert_allclose(points[:, 0], special.ndtri(chances), rtol=1e-14, atol=1e-15)


def test_stages_take_each_point_once():
    for done, total in ((4096, 8192), (4096, 5000), (2**20, 2**21), (2**21, 3_000_000)):
        ends = {scramble: end for scramble, _, end in sobol.spans(0, done)}
        for scramble, start, end in sobol.spans(done, total):
            assert start == ends.get(scramble, 0)
            ends[scramble] = end
        assert ends == {scramble: end for scramble, _, end in sobol.spans(0, total)}


def test_many_scrambles_are_grouped(monkeypatch):
    monkeypatch.setattr(sobol, "MAX_POINTS", 64)
    seen = []
    result = vw.monte_carlo(
        ROUGH, lambda p: seen.append(p.sum()) or p[:, 0], [1.0], paths=64 * 64, sampling="sobol"
    )
    groups = np.reshape(seen, (2, 32)).sum(axis=0) / 128
    assert result.stderr == pytest.approx(np.std(groups, ddof=1) / 32**0.5)


def test_any_workers_and_executor_give_the_same_bits():
    def run(**options):
        return vw.monte_carlo_laplace(
            ROUGH, 1, 1, paths=9000, steps=100, control=True, sampling="sobol", rng=3, **options
        )

    with ThreadPoolExecutor(3) as pool:
        assert run() == run(workers=2) == run(executor=pool)


def test_the_bias_of_a_long_grid_is_extrapolated(monkeypatch):
    monkeypatch.setattr("vwishart.simulation.laplace_bias.MAX_UNKNOWNS", 128)
    result = vw.monte_carlo_laplace(ROUGH, [1.0, 3.0], 1, paths=2, steps=300)
    assert_allclose(result.bias, [on_grid(ROUGH, w, 1, 300) - ROUGH.laplace(w, 1) for w in (1.0, 3.0)], rtol=0.1)


def test_an_estimate_pickles_with_its_bias_and_without_its_process():
    X = vw.VolterraWishart(vw.Convolution(lambda lag: np.exp(-lag)))
    result = vw.monte_carlo_laplace(X, 1, 1, paths=100, steps=4, sampling="sobol")
    copy = pickle.loads(pickle.dumps(result))
    assert (copy, copy.bias, copy.interval()) == (result, result.bias, result.interval())
    assert vw.monte_carlo(X, np.square, [1.0], paths=2).bias is None and vw.Estimate(1.0, 0.1, 5).bias is None


@pytest.mark.parametrize(("sampling", "target"), [("random", 1e-3), ("sobol", 1e-4)])
def test_a_run_stops_soon_after_its_standard_error(sampling, target):
    run = {"steps": 8, "stderr": target, "sampling": sampling, "rng": 2}
    result = vw.monte_carlo_laplace(ROUGH, [0.5, 1.0], 1, **run)
    assert 0.3 * target < result.stderr.max() <= target and result.paths > 4096
    assert np.array_equal(result.value, vw.monte_carlo_laplace(ROUGH, [0.5, 1.0], 1, workers=2, **run).value)
    with pytest.warns(vw.AccuracyWarning, match="cap of paths = 5000") as caught:
        capped = vw.monte_carlo_laplace(ROUGH, 1, 1, paths=5000, **run)
    assert capped.paths == 5000 and caught[0].message.error == capped.stderr
    assert abs(capped.value - on_grid(ROUGH, 1.0, 1, 8)) < 3 * capped.stderr


def test_a_rare_event_does_not_stop_a_run_at_once():
    result = vw.monte_carlo(ROUGH, lambda paths: paths[:, 0] > 9, [1.0], stderr=0.1, rng=0)
    assert (result.value, result.paths) == (0, 2**16)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "paths"),
        ({"stderr": 0}, "stderr"),
        ({"stderr": [1, 2]}, "stderr"),
        ({"paths": 9, "sampling": "halton"}, "sampling"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        vw.monte_carlo_laplace(ROUGH, 1, 1, steps=4, **arguments)


def test_the_plot_shows_each_estimate_and_both_limits():
    pytest.importorskip("matplotlib").use("Agg")

    def estimator(paths):
        return vw.monte_carlo_laplace(ROUGH, 1, 1, paths=paths, steps=4, rng=0)

    estimates, exact, biased = vw.plot.monte_carlo_convergence(estimator, ROUGH.laplace(1, 1), [100, 400]).lines
    assert_allclose(estimates.get_ydata(), [estimator(100).value, estimator(400).value])
    assert_allclose(
        [exact.get_ydata()[0], biased.get_ydata()[0]], [ROUGH.laplace(1, 1), on_grid(ROUGH, 1.0, 1, 4)]
    )
