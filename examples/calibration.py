"""Fit the rough Stein–Stein model to made-up noisy quotes, and draw the fit against bid and ask."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib import pyplot

import vwishart as vw


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path, nargs="?", default=Path("figures/calibration.png"))
    picture = parser.parse_args().picture

    T, forward = np.array([[1 / 12], [0.5], [2.0]]), 100.0
    strike = forward * np.exp(np.linspace(-0.4, 0.2, 15) * np.sqrt(T))
    market = vw.SteinStein(vw.RiemannLiouville(0.15), x0=0.12, theta=0.1, kappa=-0.6, nu=0.15, rho=-0.75)
    mid = market.implied_vol(strike, T, forward) + np.random.default_rng(0).normal(0, 0.001, strike.shape)

    start = vw.SteinStein(vw.RiemannLiouville(0.3), x0=0.15, theta=0.0, kappa=-0.3, nu=0.2, rho=-0.5)
    fit = start.calibrate(strike, T, forward, mid)
    print(f"rmse {fit.rmse:.5f}, converged: {fit.converged}\n{fit.model}")

    figure, axes = pyplot.subplots(1, 3, figsize=(12, 3.4), layout="constrained")
    for ax, strikes, expiry, quotes in zip(axes, strike, T[:, 0], mid, strict=True):
        vw.plot.fit(fit.model, strikes, expiry, forward, quotes - 0.003, quotes + 0.003, ax=ax)
        ax.set_title(f"T = {expiry:.2f}")
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main()
