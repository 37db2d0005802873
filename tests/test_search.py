"""The search of bench/misses, on planted faults and for a few seconds on the library."""

import math
import warnings

import numpy as np
import pytest
from misses import load_probes
from misses.optimiser import Climber, search
from misses.report import describe
from misses.shrinking import shrink
from misses.tape import SteeredDraw, Tape, fresh_genes
from misses.trial import Fault, Probe
from sweep import ENTRIES, Check

import vwishart as vw

PROBES = load_probes()


def finds(generate, trials, seed=0):
    return list(search([Climber("planted", Probe(generate, 1.0), seed)], trials=trials))


def thin_region(draw):
    """Wrong in a ball that holds 4e-6 of the cube, so 1,500 random draws would find it once in 160 seeds."""
    distance = np.linalg.norm(draw.rng.random(3) - [0.31, 0.77, 0.52])
    yield Check("f", lambda: 0.01 / distance, lambda: (0.0, 0.0), 0, 1.0)


@pytest.mark.parametrize("seed", range(3))
def test_it_climbs_to_a_region_too_thin_for_random_draws(seed):
    assert finds(thin_region, 1500, seed)[0][2] == Fault("f", "", "wrong", gross=False)


@pytest.mark.parametrize(("stated", "verdicts"), [(0.1, ["understated"]), (0.5, []), (math.inf, [])])
def test_it_judges_the_error_that_a_warning_states(stated, verdicts):
    def off_by_one():
        warnings.warn(vw.AccuracyWarning("it may be off", error=stated), stacklevel=1)
        return 1.0

    def generate(draw):
        yield Check("f", off_by_one, lambda: (0.0, 0.0), 0, 1e-8)

    assert [fault.verdict for *_, fault in finds(generate, 2)] == verdicts


def test_an_exception_is_a_find_and_is_described():
    def generate(draw):
        yield Check("f", lambda: vw.VolterraWishart(vw.Constant()).laplace(-1.0, 2.0), lambda: (0.0, 0.0), 1e-8)

    ((climber, genes, fault),) = finds(generate, 1)
    call, outcome = describe(climber.run(genes, None).faults[fault][0])
    assert fault.verdict == "raised"
    assert ".laplace(w=-1.0, T=2.0" in call
    assert outcome.startswith("raised ValueError")


def test_the_bad_luck_of_one_simulation_is_no_find():
    def generate(draw):
        noise = np.random.default_rng(draw.seed()).normal()
        yield Check("f", lambda: noise, lambda: (0.0, 0.0), 0, 2.6)  # it fails on one seed in a hundred

    assert finds(generate, 500) == []


def test_a_find_shrinks_to_few_terms_and_few_digits():
    def generate(draw):
        terms = [draw.log_uniform(1, 100) for _ in range(draw.rng.integers(1, 9))]
        yield Check("f", lambda: terms, lambda: (terms if terms[0] < 30 else 0.0, 0.0), 1e-8)

    ((climber, genes, fault),) = finds(generate, 50)

    def fails(candidate):
        trial = climber.run(candidate, None)
        return trial.genes if trial.faults else None

    (term,) = climber.run(shrink(fails, genes), None).faults[fault][0].call()
    assert term in range(30, 101, 10)


def test_a_tape_repeats_its_choices_and_not_its_seeds():
    def choices(tape):
        draw = SteeredDraw(tape)
        return [draw.hurst(), *draw.rng.normal(size=3), *draw.rng.dirichlet([1, 2]), draw.seed()]

    tapes, drawn = [], []
    for seed in range(2):
        tapes.append(Tape(tapes[0].used if tapes else {}, fresh_genes(np.random.default_rng(seed)), seed))
        drawn.append(choices(tapes[-1]))
    assert drawn[0][:-1] == drawn[1][:-1]
    assert drawn[0][-1] != drawn[1][-1]


def test_it_covers_all_that_the_sweep_does():
    assert {entry.generate for entry in ENTRIES.values()} <= {probe.generate for probe in PROBES.values()}


@pytest.mark.parametrize("name", [name for name in PROBES if not name.startswith("sweep.")])
def test_a_short_search_of_the_library_finds_nothing(name):
    """The sweep's entries have their own test."""
    climber = Climber(name, PROBES[name], seed=0)
    assert [fault for *_, fault in search([climber], trials=4)] == []
    assert climber.abandoned.total() < climber.trials
