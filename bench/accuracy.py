"""Run the accuracy sweep, and print its verdicts and times as Markdown. See tests/support/sweep."""

import argparse
import math
import os
import pickle
import sys
import time
import traceback
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import numpy as np
from harness import duration, near, seconds
from sweep import load_entries, run
from sweep.frame import FAULTS

import vwishart as vw

ENTRIES = load_entries()
VERDICTS = ("within", "warned", "unchecked", "wrong", "understated")


def one(job):
    """The outcomes of a seed, the time that it took with its truths, and a traceback if it raised."""
    start = time.process_time()
    try:
        return run(*job), time.process_time() - start, None
    except Exception:
        return [], time.process_time() - start, f"{job} raised\n{traceback.format_exc(limit=-3)}"


def grouped(outcomes, key):
    groups = defaultdict(list)
    for outcome in outcomes:
        groups[key(outcome)].append(outcome)
    return dict(sorted(groups.items()))


def print_verdicts(title, groups):
    print(
        f"\n| {title} | Cases | Within | Warned | Unchecked | Silently wrong | Understated |\n" + "|---" * 7 + "|"
    )
    for name, outcomes in groups.items():
        counts = Counter(outcome.verdict for outcome in outcomes)
        print(f"| {name} | {len(outcomes):,} | " + " | ".join(f"{counts[v]:,}" for v in VERDICTS) + " |")


def print_times(outcomes):
    unit = seconds(lambda i: vw.VolterraWishart(vw.RiemannLiouville(near(0.1, i))).log_laplace(1.0, 1.0))
    print(f"\nMarket parameters, d ≤ 3, one contract. A cold scalar transform takes {duration(unit)}.")
    print("\n| Function | Calls | Median | 99th percentile | Worst | Its kernel |\n" + "|---" * 6 + "|")
    for name, calls in grouped([one for one in outcomes if one.ordinary_call], lambda one: one.name).items():
        times = np.percentile([call.seconds for call in calls], [50, 99, 100])
        slowest = max(calls, key=lambda call: call.seconds)
        print(f"| `{name}` | {len(calls)} | {' | '.join(map(duration, times))} | {slowest.family} |")


def print_findings(outcomes, slowest):
    """What a maintainer follows up, with the labels that `--case` takes."""
    for outcome in outcomes:
        if outcome.verdict in FAULTS or (outcome.verdict == "warned" and outcome.must_converge):
            found = f"{outcome.verdict} ({outcome.excess:.3g} of what it claims)"
            print(f"{outcome.label}: {outcome.name}, {outcome.family}: {found}", file=sys.stderr)
    ordinary = sorted((one for one in outcomes if one.ordinary_call), key=lambda one: -one.seconds)
    for outcome in ordinary[:slowest]:
        print(f"{outcome.label}: {outcome.name}, {outcome.family}: {duration(outcome.seconds)}", file=sys.stderr)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the entries whose names hold one of these")
    parser.add_argument("--seeds", type=int, default=100, help="in each range, for an entry whose share is 1")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--case", nargs=3, metavar=("ENTRY", "SEED", "RANGE"), help="one case, by its label")
    parser.add_argument("--workers", type=int, default=os.process_cpu_count())
    parser.add_argument("--slowest", type=int, default=10, help="how many of the slowest ordinary calls to name")
    parser.add_argument("--times", action="store_true", help="also print the times of each function")
    parser.add_argument("--save", type=Path, help="pickle the outcomes to this file")
    arguments = parser.parse_args()
    if arguments.case:
        key, seed, scope = arguments.case
        print(*run(key, int(seed), scope == "market"), sep="\n")
        return

    keys = [key for key in ENTRIES if not arguments.words or any(word in key for word in arguments.words)]
    jobs = [
        (key, arguments.first + seed, market)
        for key in keys
        for seed in range(math.ceil(arguments.seeds * ENTRIES[key].share))
        for market in (True, False)
    ]
    outcomes, costs, raised = [], Counter(), 0
    with ProcessPoolExecutor(arguments.workers) as pool:
        for job, (found, cost, failure) in zip(jobs, pool.map(one, jobs), strict=True):
            outcomes += found
            costs[job[0]] += cost
            if failure:
                raised += 1
                print(failure, file=sys.stderr)
    if arguments.save:
        arguments.save.write_bytes(pickle.dumps(outcomes))

    print_verdicts("Area", grouped(outcomes, lambda one: one.label.split(".")[0]) | {"all": outcomes})
    print_verdicts("Range", grouped(outcomes, lambda one: one.label.split()[-1]))
    print_verdicts("Kernel", grouped(outcomes, lambda one: one.family))
    if arguments.times:
        print_times(outcomes)
    print_findings(outcomes, arguments.slowest)
    print("CPU seconds:", ", ".join(f"{key} {cost:.1f}" for key, cost in costs.most_common()), file=sys.stderr)
    sys.exit(raised > 0 or any(outcome.verdict in FAULTS for outcome in outcomes))


if __name__ == "__main__":
    main()
