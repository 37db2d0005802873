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
UNDERSTATEMENT = 3  # the true error may be this many times the one that a warning states
FAULTS = ("wrong", "understated")
WARNED_VERDICTS = ("warned", "understated", "warned")  # if it passes, fails, or cannot be judged


@dataclass
class Check:
    """One call of the public function `name`, which must be within max(rtol·|value|, atol) of the truth, or warn.

    `truth` returns a pair (value, its own absolute error), or is a generator of such pairs from ever dearer
    routes. `call` is timed, so it should do the work from cold; `one_contract` is False for a batch.

    A warning's `error` must be true too. If `call` does more to the function's result than pick from it, `gain`
    bounds the factor by which that multiplies an error. `relation` names the truth in the search's reports.
    """

    name: str
    call: Callable
    truth: Callable
    rtol: float
    atol: object = 0.0
    one_contract: bool = True
    gain: object = 1.0
    relation: str = ""


@dataclass
class Entry:
    generate: Callable
    names: tuple[str, ...]
    share: float


@dataclass
class Outcome:
    """The `verdict` on a check, and the `excess` of its distance from the truth over the error that it claimed.

    With no warning the verdict is "within", "wrong", or "unchecked" if no route could itself reach the tolerance.
    With one it is "warned", or "understated" if a route shows that the warning's `error` is not true.
    """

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
    """The result, and the largest error that an `AccuracyWarning` stated with it: None if none came."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function()
    issued = [warning.message for warning in caught if issubclass(warning.category, vw.AccuracyWarning)]
    # The search also runs on releases whose warnings have no `error`.
    return result, max((getattr(warning, "error", math.inf) for warning in issued), default=None)


def routes(check):
    """The truths of a check. One that warned of its own accuracy is no evidence, and is left out."""
    found, stated = with_warnings(check.truth)
    if not isinstance(found, Iterator):
        yield from [found] if stated is None else []
        return
    while True:
        pair, stated = with_warnings(lambda: next(found, None))
        if pair is None:
            return
        if stated is None:
            yield pair


def compare(check, value, stated=None):
    """The verdict on a value, and its excess. `stated` is the error in the warning that came with it, if one did.

    The excess is the distance from the truth, over what the value and the truth may be off by together.
    """
    passed, failed, undecided = ("within", "wrong", "unchecked") if stated is None else WARNED_VERDICTS
    if stated == math.inf:
        return undecided, math.nan
    value = np.asarray(value)
    if np.isnan(value).any():
        return failed, math.inf
    allowed = np.maximum(np.maximum(check.rtol * np.abs(value), check.atol), 1e-300)
    if stated is not None:
        allowed = np.maximum(allowed, UNDERSTATEMENT * stated * check.gain)
    excess = math.nan
    for truth, error in routes(check):
        if np.isnan(truth).any() or np.isnan(error).any():
            continue
        with np.errstate(invalid="ignore", over="ignore"):
            gap = np.where(value == truth, 0.0, np.abs(value - truth))
            excess = float(np.max(gap / (allowed + error), initial=0))
        if not np.all(gap <= allowed + error):
            return failed, math.inf if math.isnan(excess) else excess
        if np.all(error <= allowed):
            return passed, excess
    return undecided, excess


def run(key, seed, market):
    """The outcomes of one entry on one seed, in the market range or the whole one."""
    draw = Draw([seed, market, zlib.crc32(key.encode())], market)
    label = f"{key} {seed} {'market' if market else 'whole'}"
    outcomes = []
    for check in ENTRIES[key].generate(draw):
        assert check.name in ENTRIES[key].names, f"{key} does not declare {check.name}"
        start = time.process_time()
        value, stated = with_warnings(check.call)
        seconds = time.process_time() - start
        verdict, excess = compare(check, value, stated)
        ordinary = draw.must_converge and check.one_contract and draw.d <= 3
        outcomes.append(
            Outcome(check.name, label, draw.family, verdict, excess, seconds, ordinary, draw.must_converge)
        )
    return outcomes
