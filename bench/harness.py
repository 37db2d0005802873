"""Timing, and the table that every benchmark prints."""

import itertools
import math
import sys
import time

TABLES = {}


def seconds(function, budget=0.5, repeats=7):
    """The best mean time of one call over several batches. `function` gets a fresh integer on every call."""
    counter = itertools.count()
    function(next(counter))
    start = time.perf_counter()
    function(next(counter))
    calls = max(int(budget / repeats / (time.perf_counter() - start)), 1)
    best = math.inf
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
    TABLES[title] = TABLES.pop(title, {})


def row(job, ours, against="", theirs=math.inf, note=""):
    """Add to the latest heading's table. Over several rounds, each side keeps its best time."""
    table = next(reversed(TABLES.values()))
    before = table.get((job, against), (math.inf, math.inf))
    table[job, against] = min(ours, before[0]), min(theirs, before[1]), note


def report():
    for title, table in TABLES.items():
        print(
            f"\n### {title}\n\n| Job | vwishart | Against | Its time | Ratio | Note |\n|---|---|---|---|---|---|"
        )
        for (job, against), (ours, theirs, note) in table.items():
            ratio = f"{theirs / ours:,.0f}×" if theirs > 100 * ours else f"{theirs / ours:.3g}×"
            other = f"{against} | {duration(theirs)} | {ratio}" if against else " | | "
            print(f"| {job} | {duration(ours)} | {other} | {note} |")


def optional(name):
    try:
        return __import__(name)
    except ImportError:
        print(f"{name} is not installed, so its row is left out", file=sys.stderr)
        return None
