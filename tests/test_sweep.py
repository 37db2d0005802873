"""A seeded part of bench/accuracy.py, and the check that the sweep leaves out no public function."""

import math

import pytest
from public import public_objects
from sweep import EXEMPT, Check, load_entries, run
from sweep.frame import FAULTS, compare

ENTRIES = load_entries()
MARKET_SEEDS, WHOLE_SEEDS = 6, 2  # for an entry whose share is 1

# These hand back what they were given.
COPIES = ("replace", "parameters")


def public_functions():
    """Each public function, method and computed attribute, but for the plots."""
    return {
        name: value
        for name, value in public_objects().items()
        if not (isinstance(value, type) or name.startswith("plot.") or name.split(".")[-1] in COPIES)
    }


def test_every_public_function_has_an_entry():
    functions = public_functions()
    declared = {name for entry in ENTRIES.values() for name in entry.names} | set(EXEMPT)
    assert not declared - set(functions), "these are not public functions"
    # A method that several classes inherit needs one entry.
    covered = {id(functions[name]) for name in declared}
    assert [name for name, function in functions.items() if id(function) not in covered] == []


@pytest.mark.parametrize("key", ENTRIES)
def test_nothing_is_silently_wrong_and_ordinary_input_converges(key):
    share = ENTRIES[key].share
    outcomes = [
        outcome
        for market, seeds in ((True, MARKET_SEEDS), (False, WHOLE_SEEDS))
        for seed in range(math.ceil(share * seeds))
        for outcome in run(key, seed, market)
    ]
    assert [outcome for outcome in outcomes if outcome.verdict in FAULTS] == []
    assert [outcome for outcome in outcomes if outcome.verdict == "warned" and outcome.must_converge] == []
    assert {outcome.name for outcome in outcomes if outcome.verdict == "within"} == set(ENTRIES[key].names)


@pytest.mark.parametrize(
    ("value", "truth", "error", "verdict"),
    [
        (1.0, 1 + 1e-7, 0, "within"),
        (1.0, 1 + 1e-5, 0, "wrong"),
        (1.0, 1 + 1e-5, 1e-4, "unchecked"),
        (1.0, 2.0, 1e-4, "wrong"),
        (math.nan, 1.0, 0, "wrong"),
    ],
)
def test_the_verdicts(value, truth, error, verdict):
    assert compare(Check("f", None, lambda: (truth, error), 1e-6), value)[0] == verdict


@pytest.mark.parametrize(
    ("value", "stated", "error", "verdict"),
    [
        (1.002, 1e-3, 0, "warned"),
        (1.004, 1e-3, 0, "understated"),
        (1.004, 1e-3, 0.1, "warned"),
        (100.0, math.inf, 0, "warned"),
        (math.nan, math.inf, 0, "warned"),
        (math.nan, 1e-3, 0, "understated"),
    ],
)
def test_a_warning_passes_only_if_its_error_is_true(value, stated, error, verdict):
    assert compare(Check("f", None, lambda: (1.0, error), 1e-6), value, stated)[0] == verdict


def test_a_bounded_payoff_whose_control_leaves_a_heavy_tail_does_not_warn():
    assert {outcome.verdict for outcome in run("paths.laplace", 2, True)} == {"within"}
