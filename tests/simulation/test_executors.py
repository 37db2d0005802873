"""Runs on executors that fail, and what Dask is sent."""

import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor

import numpy as np
import pytest

import vwishart as vw
from vwishart.simulation.runs import Job, Run, Samples

X = vw.VolterraWishart(vw.RiemannLiouville(0.2, 0.5), 0.6)
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
UNPICKLED = []


class ShutDownOnSubmit(ThreadPoolExecutor):
    """Its one thread is busy, and it cancels what waits as soon as a run has handed it a task."""

    def __init__(self):
        super().__init__(1)
        self.release = threading.Event()
        super().submit(self.release.wait, 60)

    def submit(self, *arguments):
        future = super().submit(*arguments)
        self.shutdown(wait=False, cancel_futures=True)
        return future


def test_a_cancelled_future_ends_the_run():
    pool = ShutDownOnSubmit()
    with pytest.raises(CancelledError, match="cancelled"):
        vw.monte_carlo_laplace(X, 1, 1, paths=100, steps=4, executor=pool)
    pool.release.set()


def test_a_timeout_in_a_task_is_an_error_like_any_other():
    def payoff(paths):
        raise TimeoutError("from the payoff")

    with pytest.raises(TimeoutError, match="from the payoff"):
        vw.monte_carlo(X, payoff, [1.0], paths=100, workers=2)


class Counted:
    """Stands for a factorised covariance."""

    def __reduce__(self):
        return restore, ()

    def __call__(self, paths):
        return [Samples(np.ones(paths.count))]


def restore():
    UNPICKLED.append(True)
    return Counted()


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "processes": False,
        "protocol": "tcp://",
        "silence_logs": 50,
    }
    with distributed.Client(**options, **LOOPBACK) as client:
        yield client


def test_dask_is_sent_the_job_once_for_each_worker(client):
    copies = []
    for tasks in (2, 40):
        UNPICKLED.clear()
        assert Run(paths=tasks * 16 * 8, executor=client.get_executor()).estimate(Job(Counted(), 8)).value == 1
        copies.append(len(UNPICKLED))
    assert 0 < copies[1] <= copies[0] + 2


def test_a_run_on_dask_can_be_repeated_after_an_interrupt(client):
    def interrupt(done, total):
        raise KeyboardInterrupt

    executor, run = client.get_executor(), {"paths": 400_000, "steps": 4, "rng": 1}
    with pytest.raises(KeyboardInterrupt):
        vw.monte_carlo_laplace(X, 1, 1, executor=executor, progress=interrupt, **run)
    assert vw.monte_carlo_laplace(X, 1, 1, executor=executor, **run) == vw.monte_carlo_laplace(X, 1, 1, **run)


def test_asset_paths_reach_dask_whole(client):
    model = vw.SteinStein(vw.RiemannLiouville(0.1), 0.2, 0.1, -0.5, 0.2, -0.7)
    run = {"paths": 600, "steps": 40, "sampling": "sobol", "rng": 1}
    there, here = model.european(np.sqrt, 1, executor=client, **run), model.european(np.sqrt, 1, **run)
    assert (there, there.bias) == (here, here.bias)
