"""The paper's Monte-Carlo reference values for five values of H, beside the Fredholm values.

The paper draws 10^6 random paths of 1000 steps for each, which is `--sampling random --paths 1000000`.
Sobol points are several times as accurate with a sixteenth of those paths.
"""

import argparse
import sys

import vwishart as vw


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=2**16)
    parser.add_argument("--sampling", choices=["sobol", "random"], default="sobol")
    options = vars(parser.parse_args())
    print(f"{'H':>4}{'less its bias':>15}{'stderr':>13}{'Fredholm':>14}{'grid bias':>11}{'95% interval':>28}")
    for seed, H in enumerate((0.1, 0.3, 0.5, 0.7, 0.9)):
        X = vw.VolterraWishart(vw.FractionalBrownian(H))
        result = vw.monte_carlo_laplace(X, 1.0, T=1.0, steps=1000, rng=seed, workers=-1, **options)
        exact, (low, high) = X.laplace(1.0, T=1.0), result.interval()
        print(
            f"{H:4}{result.value - result.bias:15.8f}{result.stderr:13.8f}{exact:14.8f}{result.bias:11.1e}"
            f"        [{low:.6f}, {high:.6f}]"
        )
    if sys.platform == "linux":
        import resource

        print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
