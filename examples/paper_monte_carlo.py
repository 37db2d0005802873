"""The paper's experiment: 10^6 paths of 1000 steps for five values of H, beside the Fredholm values."""

import argparse
import sys

import vwishart as vw


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=10**6)
    paths = parser.parse_args().paths
    print(f"{'H':>4}{'Monte-Carlo':>13}{'stderr':>10}{'Fredholm':>13}{'95% interval':>22}")
    for seed, H in enumerate((0.1, 0.3, 0.5, 0.7, 0.9)):
        X = vw.VolterraWishart(vw.FractionalBrownian(H))
        result = vw.monte_carlo_laplace(X, 1.0, T=1.0, paths=paths, steps=1000, rng=seed, workers=-1)
        exact, (low, high) = X.laplace(1.0, T=1.0), result.interval()
        print(f"{H:4}{result.value:13.5f}{result.stderr:10.5f}{exact:13.8f}    [{low:.5f}, {high:.5f}]")
    if sys.platform == "linux":
        import resource

        print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
