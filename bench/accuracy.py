"""Sweep seeded cases over the whole domain and count the verdicts, as Markdown. See tests/support/sweep.py."""

import argparse
import os
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from sweep import FAMILIES, build_case, judge

VERDICTS = ("within", "warned", "unchecked", "wrong")


def one(seed, ordinary):
    case = build_case(seed, ordinary)
    return case.family, *judge(case)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=2000, help="for each of the two ranges")
    cases, wrong = parser.parse_args().cases, 0
    for title, ordinary in (("Market range", True), ("Whole range", False)):
        counts, worst = defaultdict(Counter), 0.0
        with ProcessPoolExecutor() as pool:
            for seed, (family, verdict, share) in enumerate(pool.map(one, range(cases), [ordinary] * cases)):
                for name in (family, "all"):
                    counts[name][verdict] += 1
                worst = max(worst, share if verdict == "within" else 0)
                if verdict == "wrong":
                    print(f"seed {seed} misses its tolerance {share:.3g} times over", file=sys.stderr)
        print(f"\n| {title} | Cases | Within | Warned | Unchecked | Silently wrong |")
        print("|---" * 6 + "|")
        for family in (*FAMILIES, "all"):
            print(
                f"| {family} | {counts[family].total()} | "
                + " | ".join(str(counts[family][v]) for v in VERDICTS)
                + " |"
            )
        print(f"\nThe largest difference among those within is {worst:.2f} of the tolerance.", flush=True)
        wrong += counts["all"]["wrong"]
    sys.exit(wrong > 0)


if __name__ == "__main__":
    main()
