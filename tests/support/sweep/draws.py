"""Random kernels, times, curves and weights, in a market range or over the whole domain."""

import math
import warnings
from typing import NamedTuple

import numpy as np

import vwishart as vw

YEARLY = 2 * math.pi

# How often each family of kernels is drawn.
FAMILIES = {
    "Riemann–Liouville": 4,
    "fBm": 3,
    "tempered, shifted, Mittag-Leffler": 4,
    "exponentials": 2,
    "oscillating": 1.5,
    "stiff": 1,
    "cancelling": 0.5,
    "kinked": 0.5,
    "bridge": 1,
    "user convolution": 1,
    "user Volterra": 0.5,
    "sums": 1.5,
    "stars": 1,
    "matrix exponential": 1,
    "2 or 3 factors": 1.5,
    "8 to 20 factors": 0.1,
}
MATRIX_VALUED = ("matrix exponential", "2 or 3 factors", "8 to 20 factors")
SCALAR = tuple(family for family in FAMILIES if family not in MATRIX_VALUED)
MAY_WARN = ("cancelling", "kinked")  # even in the market range


class Drawn(NamedTuple):
    """A kernel, and a twin: the same function in a form that the library treats by another route, or None."""

    kernel: vw.Kernel
    twin: vw.Kernel | None = None


def power_law(H, scale):
    return lambda lag: scale * lag ** (H - 0.5) / math.gamma(H + 0.5)


class Draw:
    """The random choices of one case. In the `market` range horizons run from a day to 50 years."""

    def __init__(self, seed, market):
        self.rng, self.market = np.random.default_rng(seed), market
        self.family, self.d, self.may_warn = "no kernel", 1, False

    @property
    def must_converge(self):
        """Whether this is ordinary input, on which a warning is a fault too."""
        return self.market and self.family not in MAY_WARN and not self.may_warn

    def log_uniform(self, low, high):
        return math.exp(self.rng.uniform(math.log(low), math.log(high)))

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def hurst(self):
        chance = self.rng.random()
        if chance < 0.1:
            return 0.5 + self.pick(-1, 1) * self.log_uniform(1e-10, 1e-3)
        if chance < 0.25:
            edge = self.log_uniform(0.02 if self.market else 0.005, 0.05)
            return edge if self.rng.random() < 0.6 else 1 - edge
        return self.rng.uniform(0.05, 0.95)

    def span(self):
        """The length of an interval. Half of the market's are a year or more."""
        if not self.market:
            return self.log_uniform(1e-6, 100)
        return self.log_uniform(1 / 365, 1) if self.rng.random() < 0.5 else self.log_uniform(1, 50)

    def start(self):
        """t, which is positive in two cases of five."""
        return 0.0 if self.rng.random() < 0.6 else self.log_uniform(0.01, 10)

    def weight(self, d, span):
        """A w that may be singular: a number for d = 1. In the market range w·Var X·span is at most a few."""
        size = self.log_uniform(1e-4, 1) / max(span, 1) ** 1.5 if self.market else self.log_uniform(1e-12, 1e8)
        if d == 1:
            return size
        root = self.rng.normal(size=(d, self.rng.integers(1, d + 1)))
        return size * root @ root.T / d

    def curve(self, t, T, level, gentle=False):
        """A curve of about this level on [t, T], and times between which it is smooth.

        A `gentle` one has even knots, and moves by about a tenth between them.
        """
        level, span = np.asarray(level, dtype=float), T - t
        kind = self.pick("constant", "constant", "smooth", "linear", "linear", "jump")
        if kind == "constant":
            return (level if level.ndim else float(level)), [t, T]
        if kind == "smooth":
            return lambda s: np.multiply.outer(1 + 0.5 * np.sin(3 * (s - t) / span), level), [t, T]
        knots = t + span * np.sort(np.r_[0, self.rng.random(self.rng.integers(1, 6)), 1])
        knots[-1] = T
        move = 0.25
        if gentle:
            knots, move = np.linspace(t, T, len(knots)), 0.06
        if kind == "jump":
            after = 1 - 1.6 * move
            return lambda s: np.multiply.outer(np.where(s < knots[1], 1.0, after), level), [t, knots[1], T]
        values = level * (1 + move * self.rng.normal(size=(len(knots), *level.shape)))
        return vw.Curve(knots, values, axis=0), list(knots)

    def kernel(self, T, families=tuple(FAMILIES), deviation=None):
        """A `Drawn` of one of the families, defined up to T.

        With `deviation` it is scaled so that this is the largest standard deviation of X at T/2 and 0.9·T.
        """
        shares = np.array([FAMILIES[family] for family in families])
        self.family = families[self.rng.choice(len(families), p=shares / shares.sum())]
        kernel, twin = self._of_family(self.family, T)
        self.d = kernel.dim
        if deviation is None:
            return Drawn(kernel, twin)
        factor = deviation / largest_deviation(kernel, T)
        return Drawn(factor * kernel, None if twin is None else factor * twin)

    def _of_family(self, family, T):
        builders = {
            "Riemann–Liouville": self._riemann_liouville,
            "fBm": self._fractional_brownian,
            "tempered, shifted, Mittag-Leffler": self._mixture,
            "exponentials": self._exponentials,
            "oscillating": self._oscillating,
            "stiff": self._stiff,
            "cancelling": self._cancelling,
            "kinked": self._kinked,
            "bridge": self._bridge,
            "user convolution": self._user_convolution,
            "user Volterra": self._user_volterra,
            "sums": self._sum,
            "stars": self._star,
            "matrix exponential": self._matrix_exponential,
            "2 or 3 factors": self._few_factors,
            "8 to 20 factors": self._many_factors,
        }
        return builders[family](T)

    def _scale(self):
        return self.rng.uniform(0.3, 1)

    def _riemann_liouville(self, T):
        H, scale = self.hurst(), self._scale()
        return Drawn(vw.RiemannLiouville(H, scale), vw.Convolution(power_law(H, scale), H))

    def _fractional_brownian(self, T):
        kernel = vw.FractionalBrownian(self.hurst(), self._scale())
        return Drawn(kernel, vw.Volterra(kernel, kernel.hurst))

    def _mixture(self, T):
        kind = self.pick(vw.TemperedFractional, vw.ShiftedFractional, vw.MittagLeffler)
        if kind is not vw.ShiftedFractional:
            return Drawn(kind(self.hurst(), self.log_uniform(0.01, 10), self._scale()))
        shift = self.log_uniform(1 / 365, 1) if self.market else T * self.log_uniform(1e-5, 1)
        return Drawn(kind(self.hurst(), shift, self._scale()))

    def _exponentials(self, T):
        count = self.rng.integers(1, 8)
        rates = np.exp(self.rng.uniform(-3, 2, count))
        return Drawn(vw.SumOfExponentials(self.rng.uniform(-0.3, 1, count) * (1 + rates) ** 0.3, rates))

    def _oscillating(self, T):
        """In the market range, a yearly season or something slower."""
        frequency = self.pick(YEARLY, self.log_uniform(0.3, YEARLY if self.market else 300))
        rate = self.pick(0.0, self.log_uniform(0.01, 2))
        return Drawn(vw.DampedOscillation(rate, frequency, self.rng.uniform(-1, 1), self._scale()))

    def _stiff(self, T):
        """In the market range, a memory as short as a day."""
        fast = self.log_uniform(20, 365 if self.market else 1e7)
        return Drawn(vw.SumOfExponentials([fast**0.5, self.pick(0.0, 0.3)], [fast, self.log_uniform(0.01, 1)]))

    def _cancelling(self, T):
        """Nearly τ·exp(−rate·τ), as the difference of two large terms."""
        size, rate = self.log_uniform(10, 1e7), self.log_uniform(0.1, 3)
        gap = (rate + 1 / size) - rate
        twin = vw.Convolution(lambda lag: -size * np.exp(-rate * lag) * np.expm1(-gap * lag))
        return Drawn(vw.SumOfExponentials([size, -size], [rate, rate + gap]), twin)

    def _kinked(self, T):
        """A ramp or a box."""
        width, scale = T * self.rng.uniform(0.05, 0.9), self._scale()
        if self.rng.random() < 0.5:
            return Drawn(vw.Convolution(lambda lag: scale * np.maximum(1 - lag / width, 0)))
        return Drawn(vw.Convolution(lambda lag: scale * (lag < width)))

    def _bridge(self, T):
        pin, scale = T * self.pick(1, 1.001, 2), self._scale()
        return Drawn(vw.BrownianBridge(pin, scale), vw.Volterra(lambda t, s: scale * (pin - t) / (pin - s)))

    def _user_convolution(self, T):
        H, scale, rate = self.hurst(), self._scale(), self.log_uniform(0.01, 3)
        k = power_law(H, scale)
        return Drawn(
            vw.Convolution(lambda lag: k(lag) * np.exp(-rate * lag), H), vw.TemperedFractional(H, rate, scale)
        )

    def _user_volterra(self, T):
        H, scale = self.hurst(), self._scale()
        k = power_law(H, scale)
        return Drawn(vw.Volterra(lambda t, s: k(t - s), H), vw.RiemannLiouville(H, scale))

    def _two_parts(self, T):
        first = self.pick(self._riemann_liouville, self._riemann_liouville, self._exponentials)
        second = self.pick(self._mixture, self._exponentials, self._oscillating, self._stiff)
        return first(T).kernel, second(T).kernel

    def _sum(self, T):
        first, second = self._two_parts(T)
        return Drawn(first + second)

    def _star(self, T):
        first, second = self._two_parts(T)
        return Drawn(first.star(second), second.star(first))

    def _matrix_exponential(self, T):
        """Its states may rotate, but do not grow."""
        d = self.rng.integers(2, 4 if self.market else 5)
        root, turn = self.rng.normal(size=(2, d, d))
        rate = 0.3 * root @ root.T + self.pick(0.2, 2.0) * (turn - turn.T)
        return Drawn(vw.Exponential(rate, self.rng.normal(size=(d, d)) * self._scale()))

    def _few_factors(self, T):
        d = self.rng.integers(2, 4)
        mix = self.rng.normal(size=(d, d)) / d
        if self.rng.random() < 0.25:
            return Drawn(mix @ self._riemann_liouville(T).kernel)
        builders = [self._riemann_liouville] * 4 + [self._exponentials, self._mixture]
        return Drawn(mix @ vw.Diagonal(*(self.pick(*builders)(T).kernel for _ in range(d))))

    def _many_factors(self, T):
        d = self.rng.integers(8, 21)
        parts = [self._riemann_liouville(T) for _ in range(d)]
        return Drawn(*(vw.Diagonal(*kernels) / d for kernels in zip(*parts, strict=True)))


def largest_deviation(kernel, T):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vw.AccuracyWarning)  # only its size matters
        times = T * np.array([0.5, 0.9])
        return math.sqrt(np.abs(kernel.covariance(times, times)).max())
