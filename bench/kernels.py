"""Kernels' values and covariances, cold, beside what SciPy offers for the same job."""

import numpy as np
from harness import heading, near, row, seconds
from scipy import integrate, linalg, special

import vwishart as vw

LAGS = np.linspace(0.01, 5, 1000)


def by_quad(k, alpha, s, u):
    """C(s, u) for k(τ) = τ^(α−1)·smooth(τ), by QUADPACK's rule for an algebraic singularity."""
    return integrate.quad(
        lambda lag: k(lag) * k(lag + u - s) * (lag + u - s) ** (alpha - 1), 0, s, weight="alg", wvar=(alpha - 1, 0)
    )[0]


def kernels():
    heading("Kernels")
    rate = np.array([[0.02, 6.3], [-6.3, 0.02]])
    row(
        "1,000 values of a 2 × 2 matrix exponential",
        seconds(lambda i: vw.Exponential(near(1, i) * rate)(LAGS, 0.0), 0.2),
        "`scipy.linalg.expm`, batched",
        seconds(lambda i: linalg.expm(-near(1, i) * rate * LAGS[:, None, None]), 0.2),
    )
    row(
        "1,000 values of the fBm kernel",
        seconds(lambda i: vw.FractionalBrownian(near(0.1, i))(1 + LAGS, 1.0), 0.2),
        "`scipy.special.hyp2f1`",
        seconds(lambda i: LAGS**-0.4 * special.hyp2f1(near(-0.4, i), -near(-0.4, i), near(0.6, i), -LAGS), 0.2),
    )
    row(
        "1,000 values of Mittag-Leffler",
        seconds(lambda i: vw.MittagLeffler(near(0.1, i), 2.0)(LAGS, 0.0), 0.2),
        "floor: Riemann–Liouville",
        seconds(lambda i: vw.RiemannLiouville(near(0.1, i))(LAGS, 0.0), 0.2),
    )
    times = LAGS[:-10:10]
    row(
        "99 covariances, tempered",
        seconds(lambda i: vw.TemperedFractional(near(0.1, i), 2.0).covariance(times, 5.0), 0.2),
        "`scipy.integrate.quad`",
        seconds(lambda i: [by_quad(lambda x: np.exp(-2 * x), near(0.6, i), s, 5.0) for s in times], 0.2),
    )

    def star(i):
        return vw.RiemannLiouville(near(0.1, i)).star(vw.Exponential(1.0))

    row(
        "99 covariances, Riemann–Liouville ⋆ exponential",
        seconds(lambda i: star(i).covariance(times, 5.0), 0.2),
        "`scipy.integrate.quad` on its closed form",
        seconds(
            lambda i: [
                by_quad(lambda x: special.hyp1f1(1, near(1.6, i), -x), near(1.6, i), s, 5.0) for s in times
            ],
            0.2,
        ),
    )
