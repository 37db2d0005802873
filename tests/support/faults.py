"""Fail a call at each of its allocations or looks for an interrupt in turn, and ask the same object again."""

import numpy as np

from vwishart._core.base import set_fuses

RAISED = {"allocation": MemoryError, "interrupt": KeyboardInterrupt}
LONG_FUSE = 2**40


def count(kind, call):
    """How many allocations, or looks for an interrupt, a call makes."""
    set_fuses(**{kind: LONG_FUSE})
    try:
        call()
    finally:
        left = max(set_fuses())
    return LONG_FUSE - left


def assert_recovers(make, ask, kinds=tuple(RAISED), most=60):
    """After `ask(make())` fails at any point, the same object gives what a new one does.

    Of a call with more than `most` points of failure, that many are tried, evenly spread.
    """
    expected = ask(make())
    for kind in kinds:
        subject = make()
        total = count(kind, lambda subject=subject: ask(subject))
        for k in np.unique(np.linspace(1, total, min(total, most)).round().astype(int)):
            subject = make()
            set_fuses(**{kind: k})
            try:
                ask(subject)
            except RAISED[kind]:
                pass
            else:
                raise AssertionError(f"the failure of {kind} {k} of {total} was swallowed")
            finally:
                set_fuses()
            np.testing.assert_array_equal(ask(subject), expected, f"after {kind} {k} of {total} failed")
