"""Simulation, against covariances and transforms. A value passes if its own noise explains the gap."""

import functools
import math

import numpy as np
from scipy import special, stats

import vwishart as vw
from sweep import Check, entry
from sweep.draws import FAMILIES, SCALAR

# Standard errors that a gap may reach: each is passed by chance about once in a million values.
NORMAL, STUDENT = 5.0, 8.0
PATHS = 4000


def noisy(name, estimate, truth, floor=1e-9):
    """`estimate` returns a value, and the noise that is allowed in it."""

    def call():
        value, check.atol = estimate()
        return value

    check = Check(name, call, truth, floor, one_contract=False)
    return check


def sample_mean(samples):
    return samples.mean(axis=0), 1.2 * NORMAL * stats.sem(samples)  # squares are skewed


def without_bias(result):
    """The value less its bias, with its noise. The bias may be off by its own size: half the true one."""
    return result.value - result.bias, STUDENT * np.hypot(result.stderr, result.bias_stderr) + np.abs(result.bias)


def seed(draw):
    return int(draw.rng.integers(2**32))


def variances(kernel, times, t):
    values = kernel.covariance(times, times, t).reshape(len(times), kernel.dim, kernel.dim)
    return np.einsum("iaa->ia", values)


@entry(
    "VolterraWishart.simulate", "VolterraWishart.simulate_joint", "Paths.forward_curve", "monte_carlo", share=1.6
)
def paths_of_x(draw):
    t, span, rng = draw.start(), draw.span(), seed(draw)
    times = t + span * draw.pick(np.arange(1, 5) / 8, np.sort(draw.rng.uniform(0.01, 0.5, 4)))
    tenors = span * np.array([0, draw.rng.uniform(0.01, 0.2), 0.45])
    kernel = draw.kernel(t + span).kernel
    X, d, state = vw.VolterraWishart(kernel), kernel.dim, {"t": t, "forward": 0.0, "rng": rng}
    own = functools.cache(lambda: (variances(kernel, times, t), 0.0))

    def squares(paths):
        return paths.reshape(len(paths), -1, d) ** 2

    def by_sobol():
        result = vw.monte_carlo(X, squares, times, paths=2048, sampling="sobol", **state)
        return result.value, STUDENT * result.stderr

    def forward_variances():
        ends = times[-1] + tenors
        whole = variances(kernel, ends, t)
        return whole - variances(kernel, ends, times[-1]), 1e-9 * whole

    joint = functools.cache(lambda: X.simulate_joint(times, PATHS, tenors=tenors, **state))
    yield noisy("VolterraWishart.simulate", lambda: sample_mean(squares(X.simulate(times, PATHS, **state))), own)
    yield noisy("monte_carlo", by_sobol, own)

    def of_forwards():
        value, noise = sample_mean(squares(joint().forwards[:, -1]))
        return value, noise + 1e-8 * own()[0].max()

    yield noisy("VolterraWishart.simulate_joint", of_forwards, forward_variances)
    if draw.must_converge:  # or else the first use of `joint` may have taken its warning
        yield noisy("VolterraWishart.simulate_joint", lambda: sample_mean(squares(joint().values)), own)
        steps = np.diff(times, prepend=t)[:, None] * np.ones(d)
        yield noisy(
            "VolterraWishart.simulate_joint", lambda: sample_mean(squares(joint().increments)), lambda: (steps, 0)
        )
        yield Check(
            "Paths.forward_curve",
            lambda: joint().forward_curve(-1)(times[-1])[:9],
            lambda: (joint().values[:9, -1], 0.0),
            0.0,
            1e-9 * math.sqrt(own()[0].max()),
            one_contract=False,
        )


@entry("VolterraWishart.simulate", share=0.5)
def hybrid_scheme(draw):
    span, rng, steps = draw.span(), seed(draw), draw.pick(3, 10, 50)
    families = [family for family in SCALAR if family not in ("fBm", "bridge", "user Volterra")]
    X, times = vw.VolterraWishart(draw.kernel(span, families).kernel), span * np.arange(1, steps + 1) / steps

    def last_square():
        result = vw.monte_carlo(
            X, lambda p: p[:, -1] ** 2, times, paths=2**13, scheme="hybrid", sampling="sobol", rng=rng
        )
        return result.value, STUDENT * result.stderr + 2e-3 * result.value

    yield noisy("VolterraWishart.simulate", last_square, lambda: (X.kernel.covariance(span, span), 0.0))


@entry("QuadraticGaussian.simulate", share=0.2)
def paths_from_a_covariance(draw):
    H, span, rng = draw.hurst(), draw.span(), seed(draw)
    times = span * np.sort(draw.rng.random(5))
    X = vw.QuadraticGaussian(lambda s, u: 0.5 * (s ** (2 * H) + u ** (2 * H) - abs(u - s) ** (2 * H)), hurst=H)

    def steps():
        return sample_mean(np.diff(X.simulate(times, PATHS, rng=rng)) ** 2)

    yield noisy("QuadraticGaussian.simulate", steps, lambda: (np.diff(times) ** (2 * H), 0.0))


@entry("monte_carlo_laplace", "Estimate.bias", "Estimate.interval", share=0.6)
def laplace(draw):
    t, span, rng, steps = draw.start(), draw.span(), seed(draw), draw.pick(2, 5, 12)
    families = [family for family in FAMILIES if family != "8 to 20 factors"]
    kernel = draw.kernel(t + span, families, deviation=1.0).kernel
    X, d = vw.VolterraWishart(kernel), kernel.dim
    w = draw.log_uniform(0.1, 2) / span / d  # so that the mean is not made by rare paths
    state = {"t": t, "forward": draw.curve(t, t + span, 0.5 * draw.rng.normal(size=d))[0]}
    options = {
        "sampling": draw.pick("sobol", "random"),
        "antithetic": draw.pick(True, False),
        "control": draw.pick(True, False),
    }

    def run():
        return vw.monte_carlo_laplace(X, w, t + span, paths=2048, steps=steps, rng=rng, **state, **options)

    @functools.cache
    def on_grid():
        times = np.linspace(t, t + span, steps + 1)
        mean = np.reshape(
            state["forward"](times) if callable(state["forward"]) else np.tile(state["forward"], steps + 1), -1
        )
        weights = np.repeat(w * np.convolve(np.diff(times), [0.5, 0.5]), d)
        covariance = kernel.covariance(times[:, None], times, t).reshape(steps + 1, steps + 1, d, d).swapaxes(1, 2)
        system = np.eye(len(mean)) + 2 * weights[:, None] * covariance.reshape(len(mean), -1)
        return math.exp(-0.5 * np.linalg.slogdet(system)[1] - mean @ np.linalg.solve(system, weights * mean)), 0.0

    def value():
        result = run()
        return result.value, STUDENT * result.stderr

    def interval():
        low, high = run().interval(1 - 1e-6)
        return 0.5 * (low + high), 0.5 * (high - low)

    yield noisy("monte_carlo_laplace", value, on_grid)
    yield noisy("Estimate.interval", interval, on_grid)
    bias = Check(
        "Estimate.bias", lambda: run().bias, lambda: (on_grid()[0] - X.laplace(w, t + span, **state), 0.0), 0, 1e-7
    )
    bias.one_contract = False
    yield bias


def one_factor(draw, T):
    rho = draw.rng.uniform(-1, 0.5)
    if draw.rng.random() < 0.2:
        draw.family = "exponentials"
        variance, rate = draw.rng.uniform(0.02, 0.08), draw.log_uniform(0.3, 4)
        return vw.SteinStein.heston(variance, rate, 0.04, draw.rng.uniform(0.1, 0.8), rho)
    kernel = draw.kernel(T, SCALAR, deviation=1.0).kernel
    # A kernel of unit deviation has an integral of about √T.
    kappa = draw.pick(0.0, -draw.rng.uniform(0, 1)) / math.sqrt(T)
    nu, x0 = draw.rng.uniform(0.03, 0.15), draw.curve(0, T, 0.2)[0]
    return vw.SteinStein(kernel, x0, -0.1 * kappa, kappa, nu, rho, degrees=draw.pick(1, 1, 1, 2))


def one_asset_checks(draw, name, model, T):
    strikes = np.exp(0.2 * math.sqrt(T) * np.array([-1, 0, 1]))
    run = {"paths": 2048, "steps": 64, "rng": seed(draw)}
    exact = functools.cache(lambda: (model.price(strikes, T, 1.0, kind="put", rtol=1e-5), 1e-5))

    def puts(prices):
        return np.maximum(strikes - prices[:, None], 0)

    def simulated():
        return sample_mean(puts(model.simulate(T, **run).prices[:, -1]))

    yield noisy(f"{name}.european", lambda: without_bias(model.european(puts, T, sampling="sobol", **run)), exact)
    yield noisy(
        f"{name}.monte_carlo", lambda: without_bias(model.monte_carlo(lambda p: puts(p[:, -1]), T, **run)), exact
    )
    yield noisy(f"{name}.simulate", simulated, exact)


@entry("SteinStein.simulate", "SteinStein.monte_carlo", "SteinStein.european", share=0.3)
def one_asset(draw):
    T = draw.log_uniform(1 / 52, 5)
    yield from one_asset_checks(draw, "SteinStein", one_factor(draw, T), T)


@entry("MultiFactor.simulate", "MultiFactor.monte_carlo", "MultiFactor.european", share=0.05)
def several_factors(draw):
    T = draw.log_uniform(1 / 52, 5)
    first, family = one_factor(draw, T), draw.family
    model = vw.MultiFactor(first, vw.SteinStein.heston(0.02, 2.0, 0.03, draw.rng.uniform(0.1, 0.8), -0.5))
    draw.family = family
    yield from one_asset_checks(draw, "MultiFactor", model, T)


def quick_factor(draw, T):
    """One whose own time scale may be far under T."""
    rate, rho, level = draw.log_uniform(1, 100) / T, draw.rng.uniform(-0.95, 0), draw.rng.uniform(0.1, 0.3)
    draw.family = "exponentials"
    return draw.pick(
        vw.SteinStein.heston(0.09, rate, level**2, draw.rng.uniform(0.3, 2), rho),
        vw.SteinStein(vw.DampedOscillation(0.1 / T, rate), level, 0, 0, 0.15 / math.sqrt(T), rho),
        vw.SteinStein(vw.Exponential(rate), level, 0, 0, 0.15 * math.sqrt(rate), rho),
        vw.SteinStein(vw.Constant(), 0.3, level * rate, -rate, 0.15 * math.sqrt(rate), rho),
    )


@entry("SteinStein.european", "SteinStein.monte_carlo", share=0.1)
def bias_of_long_steps(draw):
    T = draw.log_uniform(0.25, 5)
    model, strikes = quick_factor(draw, T), np.exp(0.2 * math.sqrt(T) * np.array([-1, 0, 1]))
    run = {"paths": 2**13, "steps": draw.pick(2, 5, 12, 20), "sampling": "sobol", "rng": seed(draw)}
    exact = functools.cache(lambda: (model.price(strikes, T, 1.0, kind="put", rtol=1e-5), 1e-5))

    def puts(prices):
        return np.maximum(strikes - prices[:, None], 0)

    yield noisy("SteinStein.european", lambda: without_bias(model.european(puts, T, **run)), exact)
    yield noisy(
        "SteinStein.monte_carlo",
        lambda: without_bias(model.monte_carlo(lambda p: puts(p[:, -1]), T, **run)),
        exact,
    )


@entry("SteinStein.monte_carlo", share=0.05)
def bias_of_an_early_date(draw):
    """A payoff that reads one of the first steps is a European option of that expiry."""
    T, steps, date = draw.log_uniform(0.25, 3), draw.pick(12, 36), draw.pick(1, 2, 3)
    model, expiry = one_factor(draw, T), T * date / steps
    strikes = np.exp(0.2 * math.sqrt(expiry) * np.array([-1, 0, 1]))
    run = {"paths": 2**13, "steps": steps, "sampling": "sobol", "rng": seed(draw)}

    def estimate():
        return without_bias(model.monte_carlo(lambda p: np.maximum(strikes - p[:, date, None], 0), T, **run))

    yield noisy(
        "SteinStein.monte_carlo",
        estimate,
        lambda: (model.price(strikes, expiry, 1.0, kind="put", rtol=1e-5), 1e-5),
    )


@entry("SteinStein.european", "SteinStein.monte_carlo", share=0.1)
def noise_in_the_wings(draw):
    """Calls that few paths reach, or none, or whose payoff may have no variance."""
    if draw.market:  # a warning is a right answer to these, so they are no market cases
        return
    T, nu = draw.log_uniform(0.25, 5), draw.rng.uniform(0.02, 0.3)
    model = vw.SteinStein(vw.Exponential(draw.log_uniform(0.01, 2)), 0.2, 0, 0, nu, draw.rng.uniform(-0.9, 0.7))
    strike, draw.family = math.exp(0.2 * math.sqrt(T) * draw.rng.uniform(0, 5)), "exponentials"
    run = {"paths": 4096, "steps": 32, "sampling": draw.pick("random", "sobol"), "rng": seed(draw)}
    exact = functools.cache(lambda: (model.price(strike, T, 1.0, rtol=1e-5), 1e-7))

    def call(prices):
        return np.maximum(prices - strike, 0)

    yield noisy("SteinStein.european", lambda: without_bias(model.european(call, T, **run)), exact)
    yield noisy(
        "SteinStein.monte_carlo",
        lambda: without_bias(model.monte_carlo(lambda p: call(p[:, -1]), T, **run)),
        exact,
    )


@entry("monte_carlo", share=0.3)
def noise_of_a_digital(draw):
    level, draw.family = draw.rng.uniform(-1, 5), "exponentials"
    X, run = vw.VolterraWishart(vw.Constant()), {"sampling": draw.pick("random", "sobol"), "rng": seed(draw)}

    def estimate():
        result = vw.monte_carlo(X, lambda paths: paths[:, -1] > level, [1.0], paths=4096, **run)
        return result.value, NORMAL * result.stderr

    yield noisy("monte_carlo", estimate, lambda: (special.ndtr(-level), 0.0))


@entry("Estimate.bias_stderr", share=0.05)
def noise_of_the_bias(draw):
    T, rng = draw.log_uniform(1 / 52, 5), seed(draw)
    model = one_factor(draw, T)

    def run(paths, rng):
        return model.monte_carlo(lambda p: np.maximum(1 - p[:, -1], 0), T, paths=paths, steps=8, rng=rng)

    def scatter():
        return np.std([run(1000, rng + i).bias for i in range(1, 41)], ddof=1), 0.0

    yield Check("Estimate.bias_stderr", lambda: run(1000, rng).bias_stderr, scatter, 0.6, one_contract=False)


SEVERAL = ("simulate", "monte_carlo", "european", "basket_option", "spread_option")


@entry(*(f"CovarianceModel.{member}" for member in SEVERAL), share=0.1)
def two_assets(draw):
    T, rng = draw.log_uniform(1 / 52, 3), seed(draw)
    first, second = (draw.kernel(T, SCALAR, deviation=0.07).kernel for _ in range(2))
    draw.family, draw.d = "2 or 3 factors", 2
    X = vw.VolterraWishart(np.array([[1, 0], [0.4, 0.9]]) @ vw.Diagonal(first, second), [[0.2, 0], [0.08, 0.18]])
    correlation = draw.rng.uniform(-0.65, 0.3, 2)
    model = vw.CovarianceModel(X, **{draw.pick("leverage", "rho"): correlation})
    run, sharp = {"paths": 2048, "steps": 32, "rng": rng}, {"sampling": draw.pick("sobol", "random")}
    exchange = functools.cache(lambda: (model.price(0.0, T, [1, 1], weights=[1, -1], rtol=1e-4), 1e-4))

    def payoff(finals):
        return np.maximum(finals[:, 0] - finals[:, 1], 0)

    estimates = {
        "simulate": lambda: sample_mean(payoff(model.simulate(T, **run).prices[:, -1])),
        "monte_carlo": lambda: without_bias(model.monte_carlo(lambda p: payoff(p[:, -1]), T, **run, **sharp)),
        "european": lambda: without_bias(model.european(payoff, T, **run, **sharp)),
        "basket_option": lambda: without_bias(model.basket_option(0, T, [-1, 1], "put", **run, **sharp)),
        "spread_option": lambda: without_bias(model.spread_option(0, T, **run, **sharp)),
    }
    for member in SEVERAL:
        yield noisy(f"CovarianceModel.{member}", estimates[member], exchange)


@entry("QuadraticShortRate.simulate", share=0.5)
def yield_curves(draw):
    t, span, rng = draw.start(), draw.log_uniform(0.1, 30), seed(draw)
    families = [family for family in FAMILIES if family != "8 to 20 factors"]
    kernel = draw.kernel(t + span, families, deviation=0.05).kernel
    state = {"t": t, "forward": draw.curve(t, t + span, np.full(kernel.dim, 0.15 / kernel.dim))[0]}
    model = vw.QuadraticShortRate(vw.VolterraWishart(kernel), 1.0)
    times, tenors = t + span * np.linspace(0, 0.01, 3), span * np.array([0.05, 0.98])

    def simulated(paths):
        return model.simulate(times, paths, tenors=tenors, rng=rng, **state)

    def missed_of_the_mean():
        if not callable(state["forward"]):
            return 0.0
        dense = np.linspace(times[0], times[-1], 2001)
        squares = np.sum(np.reshape(state["forward"](dense), (len(dense), -1)) ** 2, axis=1)
        return abs(np.trapezoid(squares, dense) - np.trapezoid(squares[::1000], times))

    def discounted_bonds():
        drawn = simulated(1000)
        value, noise = sample_mean(drawn.discount_factors[:, -1:] * np.exp(-tenors * drawn.yields[:, -1]))
        # The trapezoidal rule can add this much through the variance, and through the mean what it misses of it.
        return value, noise + 0.01 * span * 0.05**2 + missed_of_the_mean()

    name = "QuadraticShortRate.simulate"
    yield Check(
        name, lambda: simulated(1).yields[0, 0], lambda: (model.yields(t + tenors, **state), 0.0), 1e-5, 0, False
    )
    yield noisy(name, discounted_bonds, lambda: (model.bond(times[-1] + tenors, **state), 0.0))
