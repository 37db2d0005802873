"""What every public function and object promises: inputs, pickling, threads, forks, memory and limits."""

import datetime
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from zoo import KERNELS

import vwishart as vw

KERNEL = vw.RiemannLiouville(0.3, 0.05)
X = vw.VolterraWishart(KERNEL, 0.15)
RATES, SPREAD = vw.QuadraticShortRate(X, 1, 0.01), vw.Spread(0.5)
ASSET, SMILE = vw.CovarianceModel(X, -0.5), vw.SteinStein(KERNEL, 0.2, 0, -1, 2, -0.5)
FREDHOLM, LAW = X.fredholm(1, 4), X.integral(10, 4)

# Each maps the numbers 1, 2, 3 in some form to three results.
FUNCTIONS = {
    "kernel": lambda x: KERNEL(x, 0.5),
    "covariance": lambda x: KERNEL.covariance(x, x),
    "curve": lambda x: vw.Curve([0, 4], [1, 2])(x),
    "laplace w": lambda x: X.laplace(x, 1),
    "laplace T": lambda x: X.log_laplace(1, x, forward=np.cos),
    "terminal": lambda x: X.terminal_laplace(x, x),
    "simulate": lambda x: X.simulate(x, 1, rng=0)[0],
    "tenors": lambda x: X.simulate_joint([1], 1, tenors=x, rng=0).forwards[0, 0],
    "forward curve": lambda x: X.forward_curve([0.5], [0.2])(x),
    "monte carlo": lambda x: vw.monte_carlo_laplace(X, x, 1, paths=8, steps=2, rng=0).value,
    "riccati": lambda x: X.riccati(1, 4, t=x).laplace(),
    "psi": lambda x: FREDHOLM.psi(x, x),
    "apply": lambda x: FREDHOLM.apply(np.sin, x),
    "eigenfunctions": lambda x: FREDHOLM.eigenfunctions(x)[:, 0],
    "Lambda": FREDHOLM.Lambda,
    "Gamma": lambda x: FREDHOLM.Gamma(x, 1),
    **{name: getattr(LAW, name) for name in ("pdf", "cdf", "sf", "moment", "cumulant", "laplace", "call", "put")},
    **{name: getattr(RATES, name) for name in ("bond", "yields", "forward_rates", "swap_rate", "yield_variance")},
    "coupon bond": lambda x: RATES.coupon_bond(x, x),
    "swap": lambda x: RATES.swap(x, [1, 2]),
    "bond option": lambda x: RATES.bond_option(0.97, x, 4),
    "floor": lambda x: RATES.floor(x, [1, 2]),
    "yield covariance": lambda x: RATES.yield_covariance(x).sum(axis=1),
    "components": lambda x: RATES.principal_components(x).components.sum(axis=0),
    "rate paths": lambda x: RATES.simulate(x, 1, tenors=[1], rng=0).yields[0, :, 0],
    "defaultable": lambda x: RATES.defaultable_bond(x, SPREAD),
    "survival": lambda x: RATES.survival_probability(x, SPREAD),
    "cds": lambda x: RATES.cds_spread(x, SPREAD, frequency=1),
    "volatility swap": ASSET.volatility_swap,
    "covariance swap": lambda x: ASSET.covariance_swap(x, 1, 2),
    "variance option": lambda x: ASSET.variance_option(0.05, x),
    "basket option": lambda x: ASSET.basket_option(x, 1, 1, spot=2, paths=8, steps=2, rng=0).value,
    "price": lambda x: SMILE.price(x, x, 2),
    "implied vol": lambda x: SMILE.implied_vol(x, 2, x),
    "delta": lambda x: SMILE.delta(x, 1, 2),
    "gamma": lambda x: SMILE.gamma(x, 1, 2),
    "characteristic": lambda x: SMILE.characteristic_function(x, x),
    "model swap": SMILE.variance_swap,
}


def forms():
    read_only = np.array([1.0, 2, 3])
    read_only.flags.writeable = False
    yield from ([1, 2, 3], (1.0, 2.0, 3.0), np.arange(1, 4), np.float32([1, 2, 3]), read_only)
    yield from (np.array([3.0, 0, 2, 0, 1])[::-2], np.array([1, 2, 3], dtype=">f8"))
    try:
        import pandas as pd
    except ImportError:
        return
    yield from (
        pd.Series([1, 2, 3], index=[7, 5, 9]),
        pd.Index([1.0, 2, 3]),
        pd.Series([1, 2, 3], dtype="Float64"),
    )


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_every_form_of_an_array_gives_the_same_result(function):
    given = np.array([1.0, 2, 3])
    expected = function(given)
    assert expected.shape == (3,) and given.tolist() == [1, 2, 3] and given.flags.writeable
    for form in forms():
        assert np.array_equal(function(form), expected)
    assert function([]).shape == (0,)
    with pytest.raises(ValueError):
        function([1, np.nan, 3])


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_dates_and_durations_are_refused(function):
    for given in (
        [1, 2, np.timedelta64(3, "D")],
        np.array([1, 2, 3], dtype="m8[D]"),
        [datetime.timedelta(1), datetime.timedelta(2), datetime.timedelta(3)],
        [1, 2, datetime.date(2030, 1, 1)],
    ):
        with pytest.raises(TypeError, match="years"):
            function(given)


def test_a_nullable_frame_has_nan_for_its_gaps():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame([[1, 2], [3, 4]], dtype="Float64")
    assert np.array_equal(X.laplace(frame, 1), X.laplace([[1, 2], [3, 4]], 1))
    frame.iloc[0, 1] = pd.NA
    with pytest.raises(ValueError, match="T must be finite, got nan"):
        X.laplace(1, frame)


# Each pairs two arrays of two numbers in (0, 4).
PAIRED = {
    "kernel": lambda a, b: KERNEL(a, b),
    "covariance": lambda a, b: KERNEL.covariance(a, b),
    "curve": lambda a, b: vw.Curve(a, b),
    "laplace": lambda a, b: X.laplace(a, b),
    "log_laplace": lambda a, b: X.log_laplace(a, b),
    "terminal": lambda a, b: X.terminal_laplace(a, b),
    "forward curve": lambda a, b: X.forward_curve(a, b),
    "psi": lambda a, b: FREDHOLM.psi(a, b),
    "resolvent": lambda a, b: FREDHOLM.resolvent(a, b),
    "Gamma": lambda a, b: FREDHOLM.Gamma(a, b),
    "fit": lambda a, b: RATES.fit(a, 1 / b),
    "coupon bond": lambda a, b: RATES.coupon_bond(a, b),
    "bond option": lambda a, b: RATES.bond_option(0.97, a, b),
    "caplet": lambda a, b: RATES.caplet(0.03, a, b),
    "power swap": lambda a, b: ASSET.power_swap(a, b),
    "variance swap": lambda a, b: ASSET.variance_swap(a, accrued=b),
    "covariance swap": lambda a, b: ASSET.covariance_swap(a, 1, 2, accrued=b),
    "volatility option": lambda a, b: ASSET.volatility_option(a / 9, b),
    "price": lambda a, b: SMILE.price(a, b, 2),
    "implied vol": lambda a, b: SMILE.implied_vol(2, a, b),
    "delta": lambda a, b: SMILE.delta(a, b, 2),
    "characteristic": lambda a, b: SMILE.characteristic_function(a, b),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("function", PAIRED.values(), ids=PAIRED)
def test_series_whose_indexes_disagree_get_a_warning(function):
    pd = pytest.importorskip("pandas")
    first = pd.Series({"a": 1.0, "b": 2.0})
    function(first, pd.Series({"a": 2.0, "b": 3.0}))
    with pytest.warns(UserWarning, match="index"):
        function(first, pd.Series({"b": 2.0, "a": 3.0}))


BRIDGE = vw.VolterraWishart(vw.BrownianBridge(0.3), 0.1)
SHORT = vw.VolterraWishart(KERNEL, vw.Curve([0, 0.3], [0.1, 0.2]))

# Each takes a time that is meant to be 0.3: the start t, a bridge's pin or a curve's last knot.
AT_A_BOUND = {
    "T at t": lambda x: X.laplace(1, [x, 1], t=0.3, forward=0.1),
    "t at T": lambda x: X.laplace(1, 0.3, t=x, forward=0.1),
    "law at t": lambda x: X.integral(1, x, t=0.3, forward=0.1).mean() + 1,
    "paths from t": lambda x: X.simulate([x, 1], 1, t=0.3, forward=0.1, rng=0)[0, 0].round(1),
    "yield at t": lambda x: RATES.yields([x, 1], t=0.3, forward=0.1).round(4),
    "cap from t": lambda x: RATES.cap(0.01, [0.3, 0.6], t=x, forward=0.1),
    "transform to the pin": lambda x: BRIDGE.laplace(1, x),
    "law to the pin": lambda x: BRIDGE.integral(1, x).sf(0.02),
    "swap to the pin": lambda x: vw.CovarianceModel(BRIDGE).volatility_swap(x),
    "covariance at the pin": lambda x: BRIDGE.kernel.covariance(x, 0.1) + 1,
    "mean at the pin": lambda x: BRIDGE.forward_curve([0.1], [0.2])(x),
    "operator to the pin": lambda x: BRIDGE.fredholm(1, x).psi(0.1, 0.2),
    "psi at T": lambda x: X.fredholm(1, 0.3).psi(x, 0.1) + 1,
    "transform to the last knot": lambda x: SHORT.laplace(1, x),
    "bond to the last knot": lambda x: vw.QuadraticShortRate(SHORT, 1).bond(x),
    "smile to the last knot": lambda x: SMILE.replace(x0=SHORT.g0).price(1, x, 1),
}


@pytest.mark.parametrize("function", AT_A_BOUND.values(), ids=AT_A_BOUND)
def test_times_that_differ_by_rounding_are_the_same_time(function):
    expected = function(0.3)
    for time in (0.1 * 3, 0.7 - 0.4, np.float32(0.3), np.nextafter(np.float32(0.3), np.float32(0))):
        assert_allclose(function(time), expected, rtol=1e-5)


def test_matrices_in_any_layout():
    scale, g0, a = np.array([[1.0, 0.5], [0, 2]]), np.array([[0.5, 1, 2], [0, 0.25, 1]]), np.array([0.3, 0.7])

    def value(convert):
        return vw.VolterraWishart(vw.Exponential(convert(scale), convert(scale)), convert(g0)).laplace(
            convert(np.outer(a, a)), 1
        )

    assert value(np.asfortranarray) == value(np.ndarray.tolist) == value(np.array)
    assert value(np.float32) == pytest.approx(value(np.array), rel=1e-6)


def test_objects_keep_their_own_copies():
    values, weights = np.array([0.1, 0.2]), np.array([1.0, 2.0])
    Y = vw.VolterraWishart(vw.SumOfExponentials(weights, [0, 1]), vw.Curve([0, 1], values))
    before = Y.laplace(1, 1)
    values[:] = weights[:] = 9
    assert Y.laplace(1, 1) == before
    with pytest.raises(ValueError, match="read-only"):
        Y.kernel.weights[0] = 9


def test_every_object_survives_a_process_pool():
    fitted = RATES.fit([1, 2], [0.98, 0.95])
    objects = [
        *(vw.VolterraWishart(kernel, np.sin, 2) for kernel in KERNELS.values()),
        *(vw.Galerkin(1e-6), vw.Riccati(factors=5), vw.Nystrom(4), vw.Nystrom(2, ([0, 1], [0.5, 0.5]))),
        *(vw.Curve([0, 1], [1, 2]), vw.QuadraticGaussian(np.minimum), X.forward_curve([1], [0.1])),
        *(FREDHOLM, LAW, X.riccati(1, 1), RATES, fitted, fitted.risky(SPREAD), SPREAD, ASSET, SMILE),
        vw.approximate_by_exponentials(KERNEL, 1, factors=3),
        vw.monte_carlo_laplace(X, 1, 1, paths=8, steps=2),
    ]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(list, objects).result() == objects
        assert pool.submit(fitted.bond, 3, t=1, forward=0.1).result() == pytest.approx(
            fitted.bond(3, t=1, forward=0.1)
        )
        assert pool.submit(LAW.cdf, 1).result() == pytest.approx(LAW.cdf(1))
    results = [X.simulate_joint([1], 2), RATES.simulate([1], 2), ASSET.simulate(1, paths=2, steps=2)]
    assert [repr(one) for one in pickle.loads(pickle.dumps(results))] == list(map(repr, results))
    assert all(type(one).__name__ in repr(one) for one in objects)


def test_threads_share_objects():
    law, operator, user = X.integral(1, 1), X.fredholm(1, 1), vw.VolterraWishart(KERNELS["convolution"])

    def work(i):
        x = 0.1 + 0.05 * (i % 12)
        return law.sf(x / 10), operator.psi(x, 0.5), user.laplace(x, 1), SMILE.price(2, x, 2), RATES.bond(x)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(48))) == [work(i) for i in range(48)]


def run_script(script, **environment):
    env = {name: value for name, value in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    command = [sys.executable, "-c", f"import os, resource, numpy as np, vwishart as vw\n{script}"]
    result = subprocess.run(
        command, capture_output=True, text=True, cwd=Path(__file__).parent, env=env | environment
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses fork, /proc and resource limits")


@linux_only
def test_a_fork_after_threaded_work_with_default_blas_threads():
    script = """
X = vw.VolterraWishart(vw.RiemannLiouville(0.1))
def work():
    return vw.monte_carlo_laplace(X, 1, 1, paths=9000, steps=400, rng=0, workers=2).value, X.laplace(30, 1)
before = work()
child = os.fork()
if child == 0:
    os._exit(work() != before)
assert os.waitpid(child, 0)[1] == 0
print(*before)
"""
    assert_allclose(
        *(np.array(run_script(script, **env).split(), float) for env in ({}, {"OPENBLAS_NUM_THREADS": "1"}))
    )


@linux_only
def test_memory_is_flat_over_a_million_calls():
    script = """
def resident():
    return int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize()
for i in range(1_000_000):
    X = vw.VolterraWishart(vw.RiemannLiouville(0.3 + i * 1e-7), 0.0)
    X.laplace(0.1, 1.0)
    if i % 2000 == 0:
        vw.VolterraWishart(vw.Convolution(np.cos) + X.kernel, np.sin).integral(1, 1).rvs(5)
        vw.SteinStein(X.kernel, 0.2, 0, 0, 0.1, 0).price(1, 1, 1), X.simulate([1, 2], 8), X.riccati(1, 1)
    if i == 100_000:
        start = resident()
print(resident() - start)
"""
    assert int(run_script(script, OPENBLAS_NUM_THREADS="1")) < 2**21


@linux_only
def test_oversized_requests_are_refused_under_a_memory_cap():
    script = """
X = vw.VolterraWishart(vw.RiemannLiouville(0.1))
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**28,) * 2)
column, row = np.ones((10**5, 1)), np.ones(10**5)
for call in [
    lambda: X.laplace(column, row),
    lambda: X.laplace(np.broadcast_to(1, 10**11), 1),
    lambda: X.laplace(1, 1, method=vw.Nystrom(10**6)),
    lambda: X.kernel.covariance(column, row),
    lambda: X.simulate(np.arange(1, 10**5), 1),
    lambda: X.simulate([1, 2], 10**10),
    lambda: X.integral(1, 1).rvs((10**6, 10**6)),
    lambda: X.forward_curve(np.arange(1, 10**5 + 1), row),
    lambda: X.riccati(1, 1, t=np.zeros(5 * 10**6)),
    lambda: vw.monte_carlo_laplace(X, 1, 1, paths=2, steps=10**10),
    lambda: vw.VolterraWishart(X.kernel, m=10**10),
    lambda: vw.gauss_legendre(10**10),
    lambda: vw.SteinStein(X.kernel, 0.2, 0, 0, 0.1, 0).price(column, row, 1),
    lambda: vw.QuadraticShortRate(X, 1).swap_rate(1, frequency=1e12),
    lambda: vw.QuadraticShortRate(X, 1).yield_covariance(row),
    lambda: X.laplace(1, 1, method=vw.Nystrom(16000)),
]:
    try:
        call()
    except (ValueError, MemoryError) as error:
        print(type(error).__name__, "limited to" in str(error))
print(X.laplace(1, 1) > 0)
"""
    assert run_script(script, OPENBLAS_NUM_THREADS="1").splitlines() == ["ValueError True"] * 15 + [
        "MemoryError False",
        "True",
    ]


def test_the_source_folder_says_how_to_install(tmp_path):
    unbuilt = tmp_path / "vwishart"
    (unbuilt / "_core").mkdir(parents=True)
    (unbuilt / "_core" / "meson.build").touch()
    shutil.copy(vw.__file__, unbuilt)
    command = [sys.executable, "-S", "-E", "-c", "import vwishart"]
    assert "pip install ." in subprocess.run(command, capture_output=True, text=True, cwd=tmp_path).stderr


def test_it_is_typed_and_its_imports_point_one_way():
    package = Path(vw.__file__).parent
    assert (package / "py.typed").exists()
    layers = ["kernels", "simulation", "process", "models", "plot"]
    for depth, layer in enumerate(layers):
        for source in [*package.glob(f"{layer}/*.py"), *package.glob(f"{layer}.py")]:
            assert not [above for above in layers[depth + 1 :] if f"vwishart.{above}" in source.read_text()]


@pytest.mark.parametrize(
    "call, numbers",
    [
        (lambda: X.simulate(np.arange(1.0, 2**24 + 2), 1), "16777216 points, got 16777217"),
        (lambda: vw.RiemannLiouville(-1e-9), "got -1e-09"),
        (lambda: vw.FractionalBrownian(1 + 1e-9), "got 1.000000001"),
        (lambda: vw.VolterraWishart(np.eye(2) @ KERNEL).laplace([[9, 2], [2 + 1e-8, 9]], 1), "2.00000001 and 2 "),
        (lambda: X.laplace(-1 / 3, 1), "got -0.333333$"),
    ],
)
def test_a_message_has_the_digits_that_tell_its_numbers_apart(call, numbers):
    with pytest.raises(ValueError, match=numbers):
        call()


CHOICES = {
    "smile": (lambda kind: SMILE.price(1, 1, 1, kind=kind), "put"),
    "delta": (lambda kind: SMILE.delta(1, 1, 1, kind=kind), "put"),
    "asset": (lambda kind: ASSET.price(1, 1, 1, kind=kind, weights=[1]), "put"),
    "variance option": (lambda kind: ASSET.variance_option(0.03, 1, kind=kind), "put"),
    "bond option": (lambda kind: RATES.bond_option(0.97, 1, 2, kind), "put"),
    "swaption": (lambda kind: RATES.swaption_price(0.04, 1, 2, kind), "receiver"),
}


@pytest.mark.parametrize(("call", "kind"), CHOICES.values(), ids=CHOICES)
def test_a_kind_is_one_string_of_any_type(call, kind):
    assert call(np.array([kind])[0]) == call(np.array(kind)) == call(kind)
    for several in ([kind, kind], np.array([kind, kind])):
        with pytest.raises(ValueError, match=r"kind must be .* one string for the whole call"):
            call(several)
