"""The three tables of Abi Jaber's paper, recomputed, beside the converged values."""

import vwishart as vw

HURST = (0.1, 0.3, 0.5, 0.7, 0.9)
SIZES = (10, 20, 30, 50, 100, 200, 500, 1000)


def row(label, values, digits):
    print(f"{label:>10}" + "".join(f"{value:16.{digits}f}" for value in values))


def main():
    processes = [vw.VolterraWishart(vw.FractionalBrownian(H)) for H in HURST]
    for number, rule in enumerate(("riemann", "gauss-legendre"), 1):
        print(f"\nTable {number}: E exp(-int_0^1 fBm^2 ds), rule {rule!r}")
        row("n \\ H", HURST, 1)
        for n in SIZES:
            row(n, [X.laplace(1.0, T=1.0, method=vw.Nystrom(n, rule)) for X in processes], 5)
        row("converged", [X.laplace(1.0, T=1.0) for X in processes], 8)

    X = vw.VolterraWishart(vw.Constant([[1, 0], [0, 1]]), g0=[[0.1, 0.3], [0.2, 0.4]])
    w = [[1, 0.5], [0.5, 1]]
    print("\nTable 3: the 2 x 2 Wishart process")
    print(f"{'n':>10}{'riemann':>16}{'gauss-legendre':>16}")
    for n in SIZES:
        row(n, [X.laplace(w, T=1.0, method=vw.Nystrom(n, rule)) for rule in ("riemann", "gauss-legendre")], 7)
    row("converged", [X.laplace(w, T=1.0)] * 2, 10)


if __name__ == "__main__":
    main()
