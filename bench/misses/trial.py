"""One run of a probe on a tape: how near its checks came to failing, and the first that did."""

import contextlib
import math
import signal
import warnings
from collections.abc import Callable
from typing import NamedTuple

from sweep.frame import FAULTS, compare, with_warnings

from misses.tape import SteeredDraw, Tape

PROBES = {}
GROSS = 100  # an excess past this has another cause than one just over 1, which must not hide it


class Probe(NamedTuple):
    generate: Callable
    weight: float  # its share of the search's time


class Fault(NamedTuple):
    """A kind of failure, which is reported once. `verdict` is "wrong", "understated" or "raised"."""

    function: str
    relation: str
    verdict: str
    gross: bool


class Trial(NamedTuple):
    """`warmth` is the largest excess of the checks that passed. `faults` gives each fault's check and excess."""

    genes: dict
    warmth: float
    faults: dict
    functions: frozenset  # those that were judged
    abandoned: str = ""  # why the probe did not finish


class OutOfTime(BaseException):
    """Not an `Exception`, so that no probe swallows it."""


def probe(weight=1.0):
    """Declare a generator of checks."""

    def register(generate):
        PROBES[f"{generate.__module__.split('.')[-1]}.{generate.__name__}"] = Probe(generate, weight)
        return generate

    return register


@contextlib.contextmanager
def time_limit(seconds):
    """In processor time. The core looks for signals in its long loops."""
    if seconds is None:
        yield
        return

    def stop(number, frame):
        raise OutOfTime

    previous = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)


def _judge(check):
    try:
        value, stated = with_warnings(check.call)
    except Exception:
        return "raised", math.inf
    return compare(check, value, stated)


def run_trial(generate, genes, fresh, noise, seconds=None, only=None):
    """Run a probe. With `only`, a `Fault`, judge just the checks that could show it."""
    tape = Tape(genes, fresh, noise)
    warmth, faults, functions, abandoned = 0.0, {}, set(), ""
    try:
        with time_limit(seconds), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # those of the probe's own set-up
            for check in generate(SteeredDraw(tape)):
                if only is not None and (check.name, check.relation) != (only.function, only.relation):
                    continue
                verdict, excess = _judge(check)
                if verdict in (*FAULTS, "raised"):
                    fault = Fault(check.name, check.relation, verdict, excess > GROSS)
                    faults.setdefault(fault, (check, excess))
                elif verdict != "unchecked":
                    functions.add(check.name)
                if excess <= 1:
                    warmth = max(warmth, excess)
    except OutOfTime:
        abandoned = "out of time"
    except Exception as error:  # the probe's set-up or its second answer cannot take these choices
        abandoned = f"{error!r:.100}"
    return Trial(tape.used, warmth, faults, frozenset(functions), abandoned)
