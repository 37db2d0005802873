"""Streaming Monte-Carlo."""

import _thread
import multiprocessing
import os
import signal
import threading
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from zoo import MIX

import vwishart as vw

X = vw.VolterraWishart(vw.RiemannLiouville(0.2, 0.5), 0.6)


def trapezoid(steps):
    weights = np.full(steps + 1, 1 / steps)
    weights[[0, -1]] /= 2
    return vw.Nystrom(steps + 1, (np.linspace(0, 1, steps + 1), weights))


@pytest.mark.parametrize(
    "options", [{}, {"antithetic": True}, {"control": True}, {"antithetic": True, "control": True}]
)
def test_intervals_cover_at_their_rate(options):
    exact, runs = X.laplace(1, 1, method=trapezoid(8)), 600
    results = [vw.monte_carlo_laplace(X, 1, 1, paths=2000, steps=8, rng=seed, **options) for seed in range(runs)]
    for level in (0.5, 0.95):
        covered = np.mean([low < exact < high for low, high in (one.interval(level) for one in results)])
        assert covered == pytest.approx(level, abs=3.5 * (level * (1 - level) / runs) ** 0.5)
    plain = vw.monte_carlo_laplace(X, 1, 1, paths=2000, steps=8, rng=0)
    assert not options or results[0].stderr < 0.7 * plain.stderr


def test_matrices_arrays_and_conditioning():
    Y, w = vw.VolterraWishart(MIX @ vw.FractionalBrownian(0.3), m=2), [[1, 0.5], [0.5, 1]]
    result = vw.monte_carlo_laplace(Y, w, 1.5, t=0.5, forward=np.sin, paths=50_000, steps=10, control=True, rng=1)
    assert abs(result.value - Y.laplace(w, 1.5, t=0.5, forward=np.sin, method=trapezoid(10))) < 4 * result.stderr
    result = vw.monte_carlo_laplace(X, [0.5, 2], 1, paths=50_000, steps=10, control=True, rng=1)
    assert np.all(np.abs(result.value - X.laplace([0.5, 2], 1, method=trapezoid(10))) < 4 * result.stderr)


def test_a_users_function_sees_the_simulated_paths():
    times = np.linspace(0, 1, 300)
    result = vw.monte_carlo(X, lambda paths: paths.max(axis=1), times, paths=10_001, rng=5)
    maxima = X.simulate(times, 10_001, rng=5).max(axis=1)
    assert (result.value, result.stderr) == pytest.approx(
        (maxima.mean(), maxima.std(ddof=1) / 10_001**0.5), rel=1e-12
    )
    linear = vw.monte_carlo(X, lambda paths: paths[:, -2:], times, paths=100, antithetic=True)
    assert linear.value == pytest.approx(0.6) and np.all(linear.stderr < 1e-15)
    controlled = vw.monte_carlo(X, lambda p: 3 * p[:, -1], times, paths=100, control=(lambda p: p[:, -1], 0.6))
    assert controlled.value == pytest.approx(1.8)
    for bad, message in (
        (lambda paths: paths.sum(), "one value for each"),
        (lambda p: p[:, 0] * np.nan, "finite"),
    ):
        with pytest.raises(ValueError, match=message):
            vw.monte_carlo(X, bad, times, paths=10)


def run(**options):
    return vw.monte_carlo_laplace(X, 1, 1, paths=150_000, steps=60, control=True, rng=9, **options)


def test_any_workers_and_executor_give_the_same_bits():
    expected = run()
    assert run(workers=2) == run(workers=5) == expected
    with (
        ThreadPoolExecutor(3) as threads,
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes,
    ):
        assert run(executor=threads) == run(executor=processes) == expected


def test_a_dask_cluster_that_loses_a_worker():
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert run(executor=client.get_executor()) == run()
        victim, lost = next(iter(cluster.workers.values())), []

        def kill_once(done, total):
            if not lost:
                lost.append(done < total)
                os.kill(victim.pid, signal.SIGKILL)

        big = {"paths": 1_500_000, "steps": 30, "rng": 1}
        survived = vw.monte_carlo_laplace(X, 1, 1, executor=client, progress=kill_once, **big)
    assert lost == [True] and survived == vw.monte_carlo_laplace(X, 1, 1, **big)


def test_memory_does_not_grow_with_the_paths():
    peaks = []
    for paths, workers in ((20_000, 1), (2_000_000, 1), (2_000_000, 2)):
        tracemalloc.start()
        vw.monte_carlo(X, lambda block: block[:, -1], [0.5, 1], paths=paths, rng=0, workers=workers)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0] and peaks[2] < 2 * 1.2 * peaks[0]  # a block for each worker


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_an_endless_run(workers, request):
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("signals reach the main thread only")
    # A job started in the background inherits an ignored SIGINT.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    before = threading.active_count()
    timer = threading.Timer(0.3, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        vw.monte_carlo_laplace(X, 1, 1, paths=10**14, steps=500, workers=workers)
    timer.join()
    assert threading.active_count() <= before


def test_progress_is_shown_only_on_request_or_to_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr("vwishart._progress.DELAY", 0)
    options = {"paths": 10_000, "steps": 4}
    vw.monte_carlo_laplace(X, 1, 1, **options)
    assert capsys.readouterr().err == ""
    vw.monte_carlo_laplace(X, 1, 1, progress=True, **options)
    assert "10,000/10,000 paths" in capsys.readouterr().err
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    vw.monte_carlo_laplace(X, 1, 1, **options)
    assert "10,000/10,000 paths" in capsys.readouterr().err
