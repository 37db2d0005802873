"""Absurd input is refused at the door, or else ends soundly. `bench/extremes.py` is the full sweep."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from absurd import SOUND, drawn_pairs, drawn_singles, every_move, outcome
from numpy.testing import assert_allclose
from public import distinct_objects

import vwishart as vw
from vwishart._core.base import RANGES

KERNEL = vw.Exponential(0.5, 0.3)
X = vw.VolterraWishart(KERNEL, 0.15)
ASSETS = vw.CovarianceModel(vw.VolterraWishart(np.eye(2) @ KERNEL, 0.2 * np.eye(2)))
SMILE = vw.SteinStein(KERNEL, 0.15, 0.1, -0.5, 0.6, -0.7)
HESTON = vw.SteinStein.heston
MOVES = every_move()
REFUSAL = "the size of {} is limited to"


def largest_is(largest, *cases):
    return [pytest.param(name, largest, call, id=name) for name, call in cases]


DOORS = [
    *largest_is(
        1e100,
        ("scale", lambda x: vw.RiemannLiouville(0.1, x)),
        ("scale", lambda x: vw.Constant(x)),
        ("scale", lambda x: vw.Exponential(1, np.diag([1, x]))),
        ("scale", lambda x: x * vw.Constant()),
        ("weights", lambda x: vw.SumOfExponentials([1, x], [1, 2])),
        ("weights", lambda x: ASSETS.price(0, 1, [1, 1], weights=[x, -1])),
        ("level", lambda x: vw.Humped(x, 1, 1)),
        ("slope", lambda x: vw.Humped(1, x, 1)),
        ("matrix", lambda x: np.diag([1, x]) @ KERNEL),
        ("shift", lambda x: vw.ShiftedFractional(0.1, x)),
        ("shift", lambda x: vw.QuadraticShortRate(X, 1, x)),
        ("g0", lambda x: vw.VolterraWishart(KERNEL, x)),
        ("g0", lambda x: vw.VolterraWishart(KERNEL, vw.Curve(np.arange(99), np.r_[np.zeros(98), -x]))),
        ("forward", lambda x: X.laplace(1, 1, forward=x)),
        ("mean", lambda x: vw.QuadraticGaussian(np.minimum, x)),
        ("Q", lambda x: vw.QuadraticShortRate(X, x)),
        ("Q", lambda x: vw.Spread(x)),
        ("v0", lambda x: HESTON(x, 1, 0.04, 0.5, 0)),
        ("state", lambda x: X.riccati(1, 1).laplace(x)),
        ("basket", lambda x: ASSETS.variance_swap(1, [x, 1])),
        ("first", lambda x: ASSETS.covariance_swap(1, [x, 0], [1, 1])),
        ("second", lambda x: ASSETS.covariance_swap(1, [1, 1], [x, 0])),
        ("series", lambda x: vw.autocorrelation([x, 2, 4, 3], 1)),
        ("implied_vol", lambda x: SMILE.calibrate(1, 1, 1, [np.nan, x], free=["x0"], max_iterations=1)),
        (
            "normal_vol",
            lambda x: vw.QuadraticShortRate(X, 1).calibrate(0.06, 1, 2, x, free=["scale"], max_iterations=1),
        ),
        ("loss_scale", lambda x: SMILE.calibrate(1, 1, 1, 0.2, free=["x0"], loss="huber", loss_scale=x)),
    ),
    *largest_is(
        1e50,
        ("rate", lambda x: vw.Exponential(-x)),
        ("rate", lambda x: vw.TemperedFractional(0.1, x)),
        ("rates", lambda x: vw.SumOfExponentials([1, 1], [1, x])),
        ("x0", lambda x: SMILE.replace(x0=x)),
        ("x0", lambda x: SMILE.replace(x0=vw.Curve([0, 1], [0, x]))),
        ("theta", lambda x: SMILE.replace(theta=x)),
        ("kappa", lambda x: SMILE.replace(kappa=-x)),
        ("nu", lambda x: SMILE.replace(nu=x)),
        ("sigma", lambda x: HESTON(0.04, 1, 0.04, x, 0)),
    ),
    *largest_is(1e9, ("frequency", lambda x: vw.DampedOscillation(1, x))),
]


@pytest.mark.parametrize(("name", "largest", "call"), DOORS)
def test_the_next_number_past_a_range_is_refused_by_name(name, largest, call):
    past = math.nextafter(largest, math.inf)
    with pytest.raises(ValueError, match=REFUSAL.format(name)) as refusal:
        call(past)
    limit, given = re.search(r"limited to (\S+),.* got (\S+)", str(refusal.value)).groups()
    assert (float(limit), abs(float(given))) == (largest, past)


def test_every_range_is_tested_and_documented():
    names = set(RANGES) - {"a curve's values"}
    assert names <= {door.values[0] for door in DOORS}
    page = (Path(__file__).parents[1] / "docs" / "ranges.md").read_text()
    rows = dict(re.findall(r"^\| (`.+?) \| (1e\d+) \|", page, re.MULTILINE))
    stated = {name: float(size) for row, size in rows.items() for name in re.findall(r"`(\w+)`", row)}
    assert {name: stated.get(name) for name in names} == {name: RANGES[name] for name in names}


def test_the_edge_of_a_range_is_within_it():
    for move in {move.name: move for move in MOVES if move.name in RANGES}.values():
        assert REFUSAL.format(move.name) not in outcome(move.to(move.edge), move.bounds).detail


BROWNIAN = vw.VolterraWishart(vw.Constant())
BLACK_AT_20_PERCENT = math.erf(0.1 / math.sqrt(2))


@pytest.mark.parametrize(
    ("call", "right"),
    [
        # Cameron and Martin: L = cosh(σ T √(2w))^(−1/2).
        (lambda: BROWNIAN.log_laplace(1e300, 1), -math.sqrt(0.5e300)),
        (lambda: BROWNIAN.log_laplace(1, 1e100), -1e100 / math.sqrt(2)),
        (lambda: BROWNIAN.replace(scale=1e100).laplace(0.5e-200, 1), math.cosh(1) ** -0.5),
        (lambda: BROWNIAN.replace(scale=1e-100).laplace(0.5e200, 1), math.cosh(1) ** -0.5),
        # With no noise, or one that is forgotten at once, X is g0.
        (lambda: X.replace(scale=1e-300).log_laplace(1, 1), -(0.15**2)),
        (lambda: X.replace(rate=1e50).log_laplace(1, 1), -(0.15**2)),
        (lambda: HESTON(0.09, 1e50, 0.04, 0.5, -0.7).price(1, 1, 1), BLACK_AT_20_PERCENT),
        (lambda: HESTON(0.04, 1, 0.04, 1e-100, -0.7).price(1e200, 1, 1e200), 1e200 * BLACK_AT_20_PERCENT),
        (lambda: SMILE.price(1e100, 1, 1, kind="put"), 1e100),
        (lambda: vw.RiemannLiouville(1e-300).covariance(1, 1), 1 / (2e-300 * math.pi)),
    ],
)
def test_extreme_input_within_the_ranges_gets_the_right_answer(call, right):
    assert_allclose(call(), right, rtol=1e-7)


def unsound(calls):
    results = ((line, outcome(line, bounds)) for line, bounds in calls)
    return [(line, *result) for line, result in results if result.verdict not in SOUND]


def test_the_ordinary_calls_are_sound():
    assert not unsound({(move.call, move.bounds) for move in MOVES})


def test_one_absurd_number_ends_soundly():
    assert not unsound(drawn_singles(300, seed=0))


def test_two_numbers_at_their_edges_end_soundly():
    assert not unsound(drawn_pairs(60, seed=0))


def test_the_sweep_calls_every_public_function():
    called = {name for move in MOVES for name in re.findall(r"(\w+)\(", move.call)}
    functions = {
        name.rpartition(".")[2]
        for name, value in distinct_objects().items()
        if callable(value) and not name.startswith("plot.")
    }
    results = {"Approximation", "AssetPaths", "Calibration", "Paths", "PrincipalComponents", "RatePaths"}
    made_by_methods = {"ConditionalMean", "Fredholm", "IntegralLaw", "RiccatiSolution"}
    take_no_real_number = {"AccuracyWarning", "Kernel", "Method", "gauss_legendre", "__call__"}
    assert functions - called <= results | made_by_methods | take_no_real_number


def test_a_time_that_rounding_puts_under_zero_is_zero():
    times = ("T", "t", "s", "times", "expiry", "start", "dates", "tenors", "maturities")
    differing = [
        move.to(0.3 - 3 * 0.1)
        for move in MOVES
        if move.name in times
        and (at_zero := outcome(move.to(0.0), move.bounds)).verdict == "answered"
        and outcome(move.to(0.3 - 3 * 0.1), move.bounds) != at_zero
    ]
    assert not differing


def test_an_integer_too_large_for_a_float_is_refused_by_name():
    with pytest.raises(ValueError, match="strike must be finite"):
        SMILE.price([1, 10**400], 1, 1)


def test_a_long_array_whose_squares_overflow_is_refused_with_no_other_warning():
    with pytest.raises(ValueError, match=REFUSAL.format("series")):
        vw.autocorrelation(np.linspace(0, 1e300, 1000), 1)
