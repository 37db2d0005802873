"""Forward rates, yield covariances and credit, each from cold."""

import numpy as np
from harness import heading, near, row, seconds

import vwishart as vw

QUARTERS, PILLARS = np.arange(1, 121) / 4, np.array([1, 2, 5, 10, 20, 30.0])
SPREAD = vw.Spread(0.5, 0.005)


def model_of(kernel, g0=0.15, Q=1.0):
    return vw.QuadraticShortRate(vw.VolterraWishart(kernel, g0), Q)


def fitted(kernel, g0=0.15, Q=1.0):
    return model_of(kernel, g0, Q).fit(PILLARS, np.exp(-0.035 * PILLARS))


def rough(i):
    return vw.RiemannLiouville(near(0.1, i), 0.03)


KERNELS = {
    "rough": rough,
    "exponential": lambda i: vw.Exponential(near(0.1, i), 0.03),
    "Mittag-Leffler": lambda i: vw.MittagLeffler(near(0.1, i), 2.0, 0.03),
}


def bumped_forward_rates(model):
    """Central differences of bonds, each priced by itself."""
    return [np.log(model.bond(T - 1e-3) / model.bond(T + 1e-3)) / 2e-3 for T in QUARTERS]


def midpoint_cds(model, T):
    """The usual engine: weekly steps, with each bond priced by itself. It ignores that λ and r move together."""
    times = np.linspace(0, T, round(52 * T) + 1)
    bonds = np.array([model.bond(time) for time in times])
    alive = np.array([model.survival_probability(time, SPREAD) for time in times])
    return 0.3 * (bonds[1:] + bonds[:-1]) @ -np.diff(alive) / (0.25 * bonds[13::13] @ alive[13::13])


def term_structure():
    heading("Forward rates and yield covariances")
    for name, kernel in KERNELS.items():
        row(
            f"120 forward rates, {name}",
            seconds(lambda i, kernel=kernel: model_of(kernel(i)).forward_rates(QUARTERS), 0.2),
            "differences of single bonds",
            seconds(lambda i, kernel=kernel: bumped_forward_rates(model_of(kernel(i))), 0.2, 2),
        )
        row(
            f"Covariance of 10 yields, {name}",
            seconds(lambda i, kernel=kernel: fitted(kernel(i)).yield_covariance(QUARTERS[3:40:4]), 0.2),
        )
    kinked = vw.Curve([0, 1, 2, 5, 10, 30], [0.15, 0.17, 0.16, 0.18, 0.19, 0.17])
    row(
        "120 forward rates, rough, g0 a Curve",
        seconds(lambda i: model_of(rough(i), kinked).forward_rates(QUARTERS), 0.2),
    )


def credit():
    heading("Credit")
    for name, kernel in KERNELS.items():
        row(
            f"A five-year CDS, {name}",
            seconds(lambda i, kernel=kernel: fitted(kernel(i)).cds_spread(5.0, SPREAD), 0.2),
            "weekly steps of single bonds",
            seconds(lambda i, kernel=kernel: midpoint_cds(fitted(kernel(i)), 5.0), 0.2, 2),
        )

    def after_history(i):
        model, times = fitted(rough(i)), np.arange(1, 251) / 250
        seen = model.X.forward_curve(times, 0.15 + 0.02 * np.sin(40 * times))
        return model.cds_spread(6.0, SPREAD, t=1.0, forward=seen)

    def two_factors(i):
        model = fitted(vw.Diagonal(rough(i), vw.RiemannLiouville(0.7, 0.01)), [0.12, 0.1], [[1, 0.3], [0.3, 1]])
        return model.cds_spread(5.0, vw.Spread(np.diag([0.2, 0.6]), 0.005))

    quotes = [0.006, 0.008, 0.011, 0.013, 0.014, 0.014]
    row("The same, rough, after 250 observations", seconds(after_history, 0.3, 3))
    row("The same, two factors with their own weights in λ", seconds(two_factors, 0.3, 3))
    row(
        "A spread fitted to 6 quotes, rough",
        seconds(lambda i: fitted(rough(i)).fit_spread(PILLARS, quotes, SPREAD), 0.3, 3),
    )
