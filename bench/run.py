"""Print every benchmark beside its baseline, as Markdown. BLAS and the peers get one thread."""

import argparse
import os
import sys

GROUPS = ("fredholm", "riccati", "growth", "paths", "rates", "volatility", "threading")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; all by default")
    parser.add_argument("--spx", help="a CSV file of implied volatilities to calibrate to")
    parser.add_argument("--c-prefix", help="where libvwishart is installed")
    parser.add_argument("--rounds", type=int, default=3, help="each time is the best of this many rounds")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"unknown groups: {', '.join(unknown)}")
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"):
        os.environ[name] = "1"  # before NumPy is imported

    import embedding
    import models
    from baselines import paper_scheme_time
    from harness import report

    import simulation
    import transform

    jobs = vars(transform) | vars(simulation) | vars(models)
    for done in range(arguments.rounds):
        print(f"round {done + 1} of {arguments.rounds}", file=sys.stderr)
        paper_scheme_time.cache_clear()
        for group in arguments.groups or GROUPS:
            jobs[group]()
        if arguments.spx:
            models.calibration(arguments.spx)
        if arguments.c_prefix:
            embedding.embedding(arguments.c_prefix)
    report()


if __name__ == "__main__":
    main()
