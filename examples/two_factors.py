"""Fit a rough factor and a Heston factor to a file of quotes, and draw the smiles against bid and ask.

The file needs columns for the expiry in years, the strike, the forward, and the bid and ask volatilities, with
20% as 0.2. Without a file, the quotes are made up.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import pyplot
from quote_files import QuoteFileError, read_quotes

import vwishart as vw

X0_TIMES = np.array([0, 0.03, 0.08, 0.16, 0.3, 0.55, 1, 2])
PANELS = 6


def made_up_quotes():
    rough = vw.SteinStein(vw.RiemannLiouville(0.2), x0=0.12, theta=0.08, kappa=-0.6, nu=0.12, rho=-0.75)
    market = vw.MultiFactor(rough, vw.SteinStein.heston(v0=0.005, kappa=5, theta=0.01, sigma=2, rho=-0.8))
    T = np.repeat([1 / 52, 1 / 12, 0.25, 0.5, 1, 2], 15)
    strike = 100 * np.exp(np.tile(np.linspace(-0.39, 0.19, 15), 6) * np.sqrt(T))
    mid = market.implied_vol(strike, T, 100) + np.random.default_rng(0).normal(0, 0.0007, T.shape)
    return pd.DataFrame({"T": T, "strike": strike, "forward": 100.0, "bid": mid - 0.002, "ask": mid + 0.002})


def liquid(quotes):
    """Those with both sides, from a week to two years, and not far out of the money."""
    quotes = quotes.dropna()
    quotes = quotes[quotes["T"].between(7 / 365, 2)]
    distance = np.log(quotes["strike"] / quotes["forward"]) / np.sqrt(quotes["T"])
    return quotes[distance.between(-0.4 - 1e-6, 0.2 + 1e-6)]


def fit_two_factors(quotes):
    rough = vw.SteinStein(vw.RiemannLiouville(0.25), x0=0.12, theta=0, kappa=-0.3, nu=0.15, rho=-0.7)
    start = vw.MultiFactor(rough, vw.SteinStein.heston(v0=0.005, kappa=4, theta=0.005, sigma=1, rho=-0.7))
    # x0 gets a knot near each expiry, and stands in for θ.
    nearest = np.abs(np.subtract.outer(quotes["T"].unique(), X0_TIMES[1:])).argmin(axis=1)
    times = np.union1d(0, X0_TIMES[1:][nearest])
    mid = (quotes["bid"] + quotes["ask"]) / 2
    return start.calibrate(
        quotes["strike"], quotes["T"], quotes["forward"], mid, x0_times=times, fixed=["0.theta"]
    )


def draw(model, quotes, picture):
    expiries = np.sort(quotes["T"].unique())
    shown = expiries[np.unique(np.linspace(0, len(expiries) - 1, PANELS).round().astype(int))]
    figure, axes = pyplot.subplots(2, PANELS // 2, figsize=(11, 6), layout="constrained")
    for ax, expiry in zip(axes.flat, shown, strict=False):
        smile = quotes[quotes["T"] == expiry]
        vw.plot.fit(model, smile["strike"], expiry, smile["forward"].iloc[0], smile["bid"], smile["ask"], ax=ax)
        ax.set_title(f"T = {expiry:.3f}")
    for ax in axes.flat[len(shown) :]:
        ax.set_visible(False)
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("quotes", type=Path, nargs="?", help="a CSV file")
    parser.add_argument("--picture", type=Path, default=Path("figures/two_factors.png"))
    arguments = parser.parse_args()
    columns = {"T": ["T", "Texp"], "strike": "Strike", "forward": ["Forward", "Fwd"], "bid": "Bid", "ask": "Ask"}
    try:
        quotes = liquid(made_up_quotes() if arguments.quotes is None else read_quotes(arguments.quotes, **columns))
    except QuoteFileError as error:
        sys.exit(str(error))
    if quotes.empty:
        sys.exit("no quote has both sides, an expiry from a week to two years, and a strike near its forward")

    fit = fit_two_factors(quotes)
    inside = np.mean(np.abs(fit.residuals) <= (quotes["ask"] - quotes["bid"]) / 2)
    print(f"{len(quotes):,} quotes, {inside:.0%} between bid and ask")
    print(f"rmse {fit.rmse:.5f}, converged: {fit.converged}")
    for name, error in fit.standard_errors.items():
        value = fit.model.parameters[name]
        print(f"{name:10}", np.round(getattr(value, "values", value), 3), "±", np.round(error, 3))
    draw(fit.model, quotes, arguments.picture)


if __name__ == "__main__":
    main()
