"""Draw two assets' smiles, their cross and the correlation skew of their spread, for several roughnesses."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib import pyplot

import vwishart as vw

T, FORWARD = 0.25, np.array([100.0, 95.0])
MIX, G0 = np.array([[1.0, 0.2], [0.35, 0.8]]), np.array([[0.2, 0.02], [0.1, 0.18]])


def model_with(hurst):
    """Each has the same variance of volatility at one year, so that only the roughness differs."""
    kernel = vw.RiemannLiouville(hurst)
    scale = 0.12 / kernel.covariance(1.0, 1.0) ** 0.5
    return vw.CovarianceModel(vw.VolterraWishart(scale * MIX @ kernel, G0), leverage=[-0.6, -0.4])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path, nargs="?", default=Path("figures/two_assets.png"))
    picture = parser.parse_args().picture

    moneyness, strikes = np.linspace(0.75, 1.25, 41), np.linspace(-15, 25, 21)
    smiles = {"First asset": (0, None), "Second asset": (1, None), "First per second": (0, 1)}
    figure, axes = pyplot.subplots(2, 2, figsize=(9, 6), layout="constrained")
    *smile_axes, skew = axes.flat
    for hurst in (0.05, 0.2, 0.5):
        model, label = model_with(hurst), f"H = {hurst}"
        for ax, (title, (asset, per)) in zip(smile_axes, smiles.items(), strict=True):
            ax.plot(moneyness, 100 * model.implied_vol(moneyness, T, 1.0, asset=asset, per=per), label=label)
            ax.set(title=title, xlabel="strike ÷ forward", ylabel="implied volatility (%)")
        skew.plot(strikes, model.implied_correlation(strikes, T, FORWARD), label=label)
        print(f"{label}: the spread call struck at 5 is worth {model.price(5, T, FORWARD, weights=[1, -1]):.4f}")
    skew.set(title="Spread of the two", xlabel="strike", ylabel="implied correlation")
    smile_axes[0].legend()
    figure.suptitle("Three months")
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main()
