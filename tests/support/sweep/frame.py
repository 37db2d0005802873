"""How an entry of the sweep is declared, and how its cases are judged."""

import math
import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

import vwishart as vw
from sweep.draws import Draw

ENTRIES = {}
EXEMPT = {}


@dataclass
class Check:
    """One call of the public function `name`, which must be within max(rtol·|value|, atol) of the truth, or warn.

    `truth` returns a pair (value, its own absolute error), or is a generator of such pairs from ever dearer
    routes. `call` is timed, so it should do the work from cold; `one_contract` is False for a batch.
    """

    name: str
    call: Callable
    truth: Callable
    rtol: float
    atol: object = 0.0
    one_contract: bool = True


@dataclass
class Entry:
    generate: Callable
    names: tuple[str, ...]
    share: float


@dataclass
class Outcome:
    """`verdict` is "within", "warned", "wrong", or "unchecked" if no route could itself reach the tolerance."""

    name: str
    label: str
    family: str
    verdict: str
    excess: float
    seconds: float
    ordinary_call: bool
    must_converge: bool


def entry(*names, share=1.0):
    """Declare a generator of checks on these functions. `share` scales its number of seeds: lower a dear one's."""

    def register(generate):
        ENTRIES[f"{generate.__module__.split('.')[-1]}.{generate.__name__}"] = Entry(generate, names, share)
        return generate

    return register


def exempt(reason, *names):
    """Declare public functions that compute no number, and so have no entry."""
    EXEMPT.update(dict.fromkeys(names, reason))


def with_warnings(function):
    """The result, and whether an `AccuracyWarning` came with it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function()
    return result, any(issubclass(warning.category, vw.AccuracyWarning) for warning in caught)


def routes(check):
    """The truths of a check. One that warned of its own accuracy is no evidence, and is left out."""
    found, warned = with_warnings(check.truth)
    if not isinstance(found, Iterator):
        yield from [] if warned else [found]
        return
    while True:
        pair, warned = with_warnings(lambda: next(found, None))
        if pair is None:
            return
        if not warned:
            yield pair


def compare(check, value):
    """The verdict on a value that came without a warning, and its distance from the truth over the tolerance."""
    value = np.asarray(value)
    if np.isnan(value).any():
        return "wrong", math.inf
    allowed = np.maximum(np.maximum(check.rtol * np.abs(value), check.atol), 1e-300)
    for truth, error in routes(check):
        if np.isnan(truth).any() or np.isnan(error).any():
            continue
        with np.errstate(invalid="ignore", over="ignore"):
            gap = np.where(value == truth, 0.0, np.abs(value - truth))
            excess = float(np.max(gap / allowed, initial=0))
        if not np.all(gap <= allowed + error):
            return "wrong", excess
        if np.all(error <= allowed):
            return "within", excess
    return "unchecked", math.nan


def run(key, seed, market):
    """The outcomes of one entry on one seed, in the market range or the whole one."""
    draw = Draw([seed, market, zlib.crc32(key.encode())], market)
    label = f"{key} {seed} {'market' if market else 'whole'}"
    outcomes = []
    for check in ENTRIES[key].generate(draw):
        assert check.name in ENTRIES[key].names, f"{key} does not declare {check.name}"
        start = time.process_time()
        value, warned = with_warnings(check.call)
        seconds = time.process_time() - start
        verdict, excess = ("warned", math.nan) if warned else compare(check, value)
        ordinary = draw.must_converge and check.one_contract and draw.d <= 3
        outcomes.append(
            Outcome(check.name, label, draw.family, verdict, excess, seconds, ordinary, draw.must_converge)
        )
    return outcomes
