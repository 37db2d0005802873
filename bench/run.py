"""Print every benchmark beside its baseline, as Markdown. BLAS and the peers get one thread."""

import argparse
import os

GROUPS = ("fredholm", "riccati", "growth", "paths", "rates", "volatility", "threading")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; all by default")
    parser.add_argument("--spx", help="a CSV file of implied volatilities to calibrate to")
    parser.add_argument("--c-prefix", help="where libvwishart is installed")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"unknown groups: {', '.join(unknown)}")
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"):
        os.environ[name] = "1"  # before NumPy is imported

    import embedding
    import models

    import simulation
    import transform

    jobs = vars(transform) | vars(simulation) | vars(models)
    for group in arguments.groups or GROUPS:
        jobs[group]()
    if arguments.spx:
        models.calibration(arguments.spx)
    if arguments.c_prefix:
        embedding.embedding(arguments.c_prefix)


if __name__ == "__main__":
    main()
