"""Fit the quadratic short rate to swaptions' normal volatilities, and draw the volatility matrix and the smiles.

The curve file has the columns maturity and discount_factor. The quote file has expiry, tenor, offset and
normal_vol, where the offset is the strike less the forward swap rate. Times are in years, rates and volatilities
are decimals, and swaps pay yearly. With no files the market is made up.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import pyplot
from quote_files import QuoteFileError, read_quotes

import vwishart as vw

BASIS_POINT = 1e-4
STARTS = {
    "exponential": vw.VolterraWishart(vw.Exponential(0.05, scale=0.025), g0=0.2),
    "rough": vw.VolterraWishart(vw.RiemannLiouville(0.4, scale=0.025), g0=0.2),
    "two-factor": vw.VolterraWishart(
        vw.Diagonal(vw.Exponential(0.02, 0.025), vw.Exponential(0.4, 0.012)), [0.2, 0.35]
    ),
}


def strikes_of(model, quotes):
    pairs = quotes[["expiry", "tenor"]].itertuples(index=False)
    return np.array([model.swap_rate(expiry + tenor, start=expiry) for expiry, tenor in pairs]) + quotes.offset


def made_up_market():
    curve = pd.DataFrame({"maturity": [1.0, 2, 5, 10, 30], "discount_factor": [0.955, 0.918, 0.825, 0.69, 0.35]})
    X = vw.VolterraWishart(vw.Exponential(0.03, 0.026), vw.Curve([0, 5, 40], [0.23, 0.21, 0.21]))
    market = vw.QuadraticShortRate(X, 1.0).fit(curve.maturity, curve.discount_factor)
    axes = {"expiry": [1.0, 2, 5, 10], "tenor": [1.0, 2, 5, 10, 20], "offset": np.linspace(-0.01, 0.01, 5)}
    quotes = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    noise = np.random.default_rng(0).normal(0, 0.5 * BASIS_POINT, len(quotes))
    quotes["normal_vol"] = market.swaption_vol(strikes_of(market, quotes), quotes.expiry, quotes.tenor) + noise
    return curve, quotes


def read_market(curve_file, quote_file):
    try:
        curve = read_quotes(curve_file, maturity="maturity", discount_factor="discount_factor")
        quotes = read_quotes(quote_file, expiry="expiry", tenor="tenor", offset="offset", normal_vol="normal_vol")
    except (QuoteFileError, OSError) as error:
        sys.exit(str(error))
    return curve.dropna(), quotes.dropna()


def draw_matrix(quotes):
    """The quotes nearest the money, the model's, and the difference."""
    nearest = quotes.loc[quotes.offset.abs().groupby([quotes.expiry, quotes.tenor]).idxmin()]
    market, model = (
        nearest.pivot(index="expiry", columns="tenor", values=name) / BASIS_POINT
        for name in ("normal_vol", "model")
    )
    levels = {"cmap": "Blues", "vmin": market.min(axis=None), "vmax": 1.1 * market.max(axis=None)}
    widest = 1.5 * (model - market).abs().max(axis=None)
    panels = {
        "Market at the money, basis points": (market, levels, "{:.0f}"),
        "Model": (model, levels, "{:.0f}"),
        "Model less market": (model - market, {"cmap": "RdBu_r", "vmin": -widest, "vmax": widest}, "{:+.1f}"),
    }
    figure, axes = pyplot.subplots(1, 3, figsize=(13, 4.4), layout="constrained")
    for ax, (title, (table, colours, form)) in zip(axes, panels.items(), strict=True):
        ax.imshow(table, aspect="auto", alpha=0.75, **colours)
        for (row, column), value in np.ndenumerate(table.to_numpy()):
            if np.isfinite(value):
                ax.text(column, row, form.format(value), ha="center", va="center", fontsize=8)
        ax.set_xticks(range(table.shape[1]), [f"{tenor:.3g}" for tenor in table.columns])
        ax.set_yticks(range(table.shape[0]), [f"{expiry:.3g}" for expiry in table.index])
        ax.set(title=title, xlabel="tenor, years", ylabel="expiry, years")
    return figure


def ends_and_middle(values):
    distinct = np.unique(values)
    return np.unique(distinct[[0, len(distinct) // 2, -1]])


def draw_smiles(model, quotes):
    strikes = quotes.groupby(["expiry", "tenor"]).offset.transform("size")
    quotes = quotes[strikes == strikes.max()]
    expiries, tenors = ends_and_middle(quotes.expiry), ends_and_middle(quotes.tenor)
    offsets = np.linspace(quotes.offset.min(), quotes.offset.max(), 41)
    figure, axes = pyplot.subplots(1, len(expiries), figsize=(13, 4), layout="constrained", squeeze=False)
    for ax, expiry in zip(axes[0], expiries, strict=True):
        for tenor in tenors:
            smile = model.swaption_vol(model.swap_rate(expiry + tenor, start=expiry) + offsets, expiry, tenor)
            (line,) = ax.plot(offsets / BASIS_POINT, smile / BASIS_POINT, label=f"{tenor:.3g}-year swap")
            shown = quotes[(quotes.expiry == expiry) & (quotes.tenor == tenor)]
            ax.plot(shown.offset / BASIS_POINT, shown.normal_vol / BASIS_POINT, "o", color=line.get_color(), ms=4)
        ax.set(title=f"{expiry:.3g}-year expiry", xlabel="strike less forward, basis points")
    axes[0, 0].set_ylabel("normal volatility, basis points")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), title="line: model\ndot: market", loc="outside right")
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="the curve file and the quote file")
    parser.add_argument("--model", choices=STARTS, default="exponential")
    parser.add_argument(
        "--g0-times", type=float, nargs="*", default=[0, 2, 5, 10, 20, 40], help="none: a constant"
    )
    parser.add_argument("--expiries", type=float, nargs=2, default=[1, 20], help="the range to fit")
    parser.add_argument("--longest-tenor", type=float, default=20)
    parser.add_argument("--largest-offset", type=float, default=0.01)
    parser.add_argument("--figures", type=Path, default=Path("figures"), help="a folder for the pictures")
    arguments = parser.parse_args()
    if len(arguments.files) not in (0, 2):
        parser.error("give both the curve file and the quote file, or neither")

    curve, quotes = read_market(*arguments.files) if arguments.files else made_up_market()
    wanted = quotes.expiry.between(*arguments.expiries) & (quotes.tenor <= arguments.longest_tenor)
    quotes = quotes[wanted & (quotes.offset.abs() <= arguments.largest_offset)]
    if quotes.empty:
        sys.exit("no quote is within --expiries, --longest-tenor and --largest-offset; offsets are decimals")

    start = vw.QuadraticShortRate(STARTS[arguments.model], Q=1.0).fit(curve.maturity, curve.discount_factor)
    fit = start.calibrate(
        strikes_of(start, quotes),
        quotes.expiry,
        quotes.tenor,
        quotes.normal_vol,
        g0_times=arguments.g0_times or None,
    )
    print(f"{len(quotes)} quotes, rmse {fit.rmse / BASIS_POINT:.3f} basis points, converged: {fit.converged}")
    print(fit.model.X)

    arguments.figures.mkdir(parents=True, exist_ok=True)
    quotes = quotes.assign(model=quotes.normal_vol + fit.residuals)
    draw_matrix(quotes).savefig(arguments.figures / "swaption_matrix.png", dpi=100)
    draw_smiles(fit.model, quotes).savefig(arguments.figures / "swaption_smiles.png", dpi=100)


if __name__ == "__main__":
    main()
