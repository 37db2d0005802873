"""Timing, and the table that every benchmark prints."""

import itertools
import time


def seconds(function, budget=0.5, repeats=7):
    """The best mean time of one call over several batches. `function` gets a fresh integer on every call."""
    counter = itertools.count()
    function(next(counter))
    start = time.perf_counter()
    function(next(counter))
    calls = max(int(budget / repeats / (time.perf_counter() - start)), 1)
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        for _ in range(calls):
            function(next(counter))
        best = min(best, (time.perf_counter() - start) / calls)
    return best


def near(value, i):
    """A new number close to `value` for each i, so that a cold figure can reuse nothing."""
    return value + 0.01 * (i * 0.6180339887498949 % 1 - 0.5)


def duration(value):
    unit, name = next(
        pair
        for pair in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"))
        if value >= pair[0] or pair[1] == "ns"
    )
    return f"{value / unit:.3g} {name}"


def heading(title):
    print(f"\n### {title}\n\n| Job | vwishart | Against | Its time | Ratio | Note |\n|---|---|---|---|---|---|")


def row(job, ours, against="", theirs=None, note=""):
    ratio = "" if theirs is None else f"{theirs / ours:,.0f}×" if theirs > 100 * ours else f"{theirs / ours:.3g}×"
    print(
        f"| {job} | {duration(ours)} | {against} | {duration(theirs) if theirs else ''} | {ratio} | {note} |",
        flush=True,
    )


def optional(name):
    try:
        return __import__(name)
    except ImportError:
        print(f"| ({name} is not installed) | | | | | |")
        return None
