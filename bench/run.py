"""Print every benchmark beside its baseline, as Markdown. BLAS and the peers get one thread."""

import argparse
import importlib
import os
import sys

# Each group is a function of that name, in this module.
GROUPS = {
    "fredholm": "transform",
    "neighbours": "transform",
    "riccati": "transform",
    "growth": "transform",
    "kernels": "kernels",
    "law": "law",
    "conditioning": "law",
    "paths": "simulation",
    "model_paths": "simulation",
    "accuracy": "simulation",
    "rates": "models",
    "term_structure": "term_structure",
    "credit": "term_structure",
    "rate_options": "rate_options",
    "volatility": "models",
    "two_assets": "assets",
    "many_assets": "assets",
    "recovery": "assets",
    "threading": "transform",
}


def parse():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}, or none; all by default")
    parser.add_argument("--spx", help="a CSV file of bid and ask volatilities to fit")
    parser.add_argument("--dax", help="a CSV file of implied volatilities to fit Heston's model to")
    parser.add_argument("--sofr", nargs=2, metavar=("CURVE", "QUOTES"), help="CSV files for the fit to swaptions")
    parser.add_argument("--release", help="the Python of another installation, to compare the SPX fit with")
    parser.add_argument("--c-prefix", help="where libvwishart is installed")
    parser.add_argument("--rounds", type=int, default=3, help="each time is the best of this many rounds")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - {*GROUPS, "none"}:
        parser.error(f"unknown groups: {', '.join(unknown)}")
    return arguments


def main():
    arguments = parse()
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"):
        os.environ[name] = "1"  # before NumPy is imported

    import embedding
    import models
    from baselines import paper_scheme_time
    from harness import report

    import rate_options

    for done in range(arguments.rounds):
        print(f"round {done + 1} of {arguments.rounds}", file=sys.stderr)
        paper_scheme_time.cache_clear()
        for group in arguments.groups or GROUPS:
            if group != "none":
                getattr(importlib.import_module(GROUPS[group]), group)()
        if arguments.spx:
            models.calibration(arguments.spx, arguments.release)
        if arguments.dax:
            models.heston_calibration(arguments.dax)
        if arguments.sofr:
            rate_options.swaption_calibration(*arguments.sofr)
        if arguments.c_prefix:
            embedding.embedding(arguments.c_prefix)
    report()


if __name__ == "__main__":
    main()
