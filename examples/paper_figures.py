"""The paper's five figures, written to a folder. docs/paper.md lists the parameters that it leaves unstated."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib import pyplot

import vwishart as vw

COLOURS = {0.1: "tab:red", 0.5: "black", 0.9: "tab:blue"}
TENORS = np.linspace(0.1, 10, 50)


def panels(rows, columns, **options):
    return pyplot.subplots(rows, columns, figsize=(4.4 * columns, 3.4 * rows), layout="constrained", **options)


def one_factor(H):
    """The paper's X, with Q chosen to make the initial short rate 6.25%."""
    return vw.QuadraticShortRate(vw.VolterraWishart(vw.RiemannLiouville(H), 2.5), 0.01)


def convergence():
    figure, axes = panels(2, 2)
    for H, ax in zip((0.1, 0.3, 0.7, 0.9), axes.flat, strict=True):
        X = vw.VolterraWishart(vw.FractionalBrownian(H))
        simulated = vw.monte_carlo_laplace(X, 1.0, 1.0, paths=50_000, steps=1000, control=True, rng=0)
        ax.axhspan(*simulated.interval(), color="tab:red", alpha=0.2, label="Monte-Carlo, 95%")
        vw.plot.convergence(X, 1.0, 1.0, ax=ax).set_title(f"H = {H}")
    return figure


def yield_curves():
    figure, (left, right) = panels(1, 2)
    T = np.geomspace(0.01, 30, 120)
    for H in (0.05, 0.3, 0.5, 0.7, 0.9):
        model = vw.QuadraticShortRate(vw.VolterraWishart(vw.FractionalBrownian(H)), 1.0)
        vw.plot.yield_curve(model, T, ax=left, label=f"H = {H}").set_title("One fBm")
    pair = vw.VolterraWishart(vw.Diagonal(vw.FractionalBrownian(0.05), vw.FractionalBrownian(0.9)))
    model = vw.QuadraticShortRate(pair, [[0.4, 0.05], [0.05, 0.1]])
    vw.plot.yield_curve(model, T, ax=right).set_title("Two fBms, H = 0.05 and 0.9")
    return figure


def short_rates():
    figure, (left, right) = panels(1, 2)
    for H, colour in COLOURS.items():
        paths = one_factor(H).simulate(np.arange(241) / 12, 200, rng=3)
        vw.plot.short_rates(paths, ax=left, color=colour, linewidth=0.9, label=f"H = {H}").set_title(
            "One monthly path"
        )
        vw.plot.autocorrelation(paths.short_rates, 48, ax=right, color=colour, label=f"H = {H}")
    right.set(title="Mean over 200 paths", xlabel="lag (months)")
    return figure


def variance_of_yields():
    figure, ax = panels(1, 1)
    for H, colour in COLOURS.items():
        vw.plot.yield_variance(one_factor(H), TENORS, ax=ax, color=colour, label=f"H = {H}")
    ax.set_yscale("log")
    return figure


def principal_components():
    figure, axes = panels(1, 3, sharey=True)
    Q = [[1, 0.5, 0], [0.5, 1, 0.5], [0, 0.5, 1]]
    for H, ax in zip(COLOURS, axes, strict=True):
        X = vw.VolterraWishart(np.eye(3) @ vw.RiemannLiouville(H), 0.33)
        vw.plot.principal_components(vw.QuadraticShortRate(X, Q), TENORS[:25], ax=ax).set_title(f"H = {H}")
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("figures"))
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (convergence, yield_curves, short_rates, variance_of_yields, principal_components):
        figure = draw()
        figure.savefig(folder / f"{draw.__name__}.png", dpi=100)
        pyplot.close(figure)
        print(folder / f"{draw.__name__}.png")


if __name__ == "__main__":
    main()
