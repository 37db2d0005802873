"""The bilinear form ⟨f, Ψh⟩, from which every pointwise object of the Fredholm representation follows.

⟨f, Ψh⟩ = −⟨f, w h⟩ + ⟨f, R (id − (id + A)⁻¹) Rᵀ h⟩, with w = R Rᵀ and A = 2 Rᵀ C R. The first term is taken by
quadrature, so only the second, which is smoother, depends on the projection.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from scipy import linalg

from vwishart import _accuracy
from vwishart._core import base as core_base
from vwishart._core import fredholm as core
from vwishart._core import kernels as core_kernels
from vwishart._core import transform as core_laplace
from vwishart._core.base import CurveHandle, KernelHandle
from vwishart._types import Array
from vwishart.curves import BoundCurve, Curve
from vwishart.methods import Nystrom

SIZES = (64, 128, 256, 512, 1024, 2048)


@dataclass(frozen=True, eq=False)
class Section:
    """A function on [t, T] with d rows. It is given the offsets from t, and returns (n, d, columns)."""

    at: Callable[[Array], Array]
    breaks: Sequence[float] | Array = ()  # offsets at which it is not smooth
    power: float = 1.0  # it is O(offset^(power − 1))
    layer: float = 1e-7  # the narrowest boundary layer at t, as a share of the interval
    curve: CurveHandle | None = None  # the same function, which the core projects exactly
    coefficients: dict[int, Array] = field(default_factory=dict)


@cache
def _graded(degree: int, power: float, layer: float) -> tuple[Array, Array]:
    nodes, _, weights = core_base.graded(degree, (power, layer), (1, 1e-7))
    return nodes, weights


def _rule(span: float, degree: int, *sections: Section) -> tuple[Array, Array]:
    inner = np.concatenate([np.asarray(section.breaks, dtype=float) for section in sections])
    edges = np.unique([0, *inner[(inner > 0) & (inner < span)], span])
    layer = 10.0 ** math.floor(math.log10(min(section.layer for section in sections)))
    power = math.floor(10 * min(section.power for section in sections)) / 10
    first, later = _graded(degree, power, layer), _graded(degree, 1.0, 1e-7)
    widths = np.diff(edges)
    nodes = np.append(widths[0] * first[0], edges[1:-1, None] + np.outer(widths[1:], later[0]))
    return np.minimum(nodes, span), np.append(widths[0] * first[1], np.outer(widths[1:], later[1]))


class Level:
    """A at one size: on Legendre terms if there is a `factor`, else on Nyström's nodes."""

    def __init__(self, form: BilinearForm, size: int) -> None:
        self.root, self.span = form.root, form.T - form.t
        self.factor: core.Factor | None = None
        if form.nystrom is None:
            self.factor = core.Factor(form.kernel, form.w, form.t, form.T, size, form.rtol)
            self.matrix, self.size, self.edge = self.factor.matrix, self.factor.size, self.factor.edge
            self.rungs, self.last = self.factor.rungs, self.factor.at_limit
            return
        self.nodes, self.roots = self.span * form.nystrom._nodes, np.sqrt(self.span * form.nystrom._weights)
        self.size, self.edge, self.rungs, self.last = len(self.nodes), 0.0, [len(self.nodes)], True
        covariance, _ = core_kernels.covariance_matrix(
            form.kernel, form.t, np.minimum(form.t + self.nodes, form.T)
        )
        half = self._weighted(self.roots[:, None, None] * covariance.reshape(self.size, len(form.w), -1))
        self.matrix = 2 * self._weighted(self.roots[:, None, None] * half.T.reshape(self.size, len(form.w), -1))

    def _weighted(self, values: Array) -> Array:
        return (self.root @ values).reshape(-1, values.shape[-1])

    @cached_property
    def lower(self) -> Array:
        if self.factor is not None:
            return self.factor.lower()
        return np.asarray(linalg.cholesky(np.eye(len(self.matrix)) + self.matrix, lower=True))

    @cached_property
    def end_edge(self) -> float:
        """`edge` for what is missed at the ends alone, where polynomials resolve the square of their degree."""
        if self.edge <= 0:
            return 0.0
        diagonal = np.diag(self.matrix).reshape(self.size, -1).sum(axis=1)
        fall = min(float(diagonal[-1] / diagonal[self.size // 2]), 1.0)
        return float(self.edge * max(fall, 0.0) ** (math.log2(self.size) - 2))

    def project(self, section: Section) -> Array:
        """The coefficients of Rᵀf, of shape (unknowns, columns)."""
        if self.size not in section.coefficients:
            if self.factor is None:
                result = self._weighted(self.roots[:, None, None] * section.at(self.nodes))
            elif section.curve is not None:
                result = self.factor.project(section.curve)[0].reshape(-1, len(self.matrix)).T
            else:
                nodes, weights = _rule(self.span, self.size, section)
                basis = core_base.legendre(self.size, nodes / self.span) * (weights / self.span**0.5)[:, None]
                result = self._weighted(np.tensordot(basis, section.at(nodes), (0, 0)))
            section.coefficients[self.size] = result
        return section.coefficients[self.size]

    def whiten(self, coefficients: Array) -> Array:
        return np.asarray(linalg.solve_triangular(self.lower, coefficients, lower=True, check_finite=False))

    def pair(self, f: Section, h: Section, inner: Array) -> Array:
        """⟨f, Ψh⟩ at each rung, then the part of `inner` = ⟨f, w h⟩ that the projection misses."""
        before = self.project(f), self.project(h)
        after = self.whiten(before[0]), self.whiten(before[1])
        if self.factor is None:
            return np.array([-after[0].T @ after[1], 0 * inner])
        ends = [size * len(self.root) for size in self.rungs]
        rungs = [before[0][:n].T @ before[1][:n] - after[0][:n].T @ after[1][:n] - inner for n in ends]
        return np.array([*rungs, inner - before[0].T @ before[1]])


class BilinearForm:
    """Ψ on [t, T]. Levels are factorised on demand and kept."""

    def __init__(
        self, kernel: KernelHandle, w: Array, t: float, T: float, rtol: float, nystrom: Nystrom | None = None
    ) -> None:
        self.kernel, self.w, self.t, self.T, self.rtol, self.nystrom = kernel, w, t, T, rtol, nystrom
        self.root = core_laplace.root(w)
        self.trivial = t == T or not len(self.root)
        self._levels: dict[int, Level] = {}

    def levels(self, first: int = SIZES[0], last: int = SIZES[-1]) -> Iterator[Level]:
        for size in SIZES[SIZES.index(first) : SIZES.index(last) + 1]:
            key = 0 if self.nystrom else size
            if key not in self._levels:
                self._levels[key] = Level(self, size)
            yield self._levels[key]
            if self._levels[key].last:
                return

    def covariances(self, s: Array, u: Array) -> Array:
        values, error = core_kernels.covariances(self.kernel, self.t, s, u)
        _accuracy.check_covariance(error)
        return values

    def times(self, offsets: Array) -> Array:
        """Absolute times, kept off the ends, where a user's covariance may be 0/0."""
        return np.clip(self.t + offsets, 1e-40 * self.T, self.T * (1 - 4e-16))

    def covariance_section(self, s: float) -> Section:
        """C_t(·, s)."""
        return Section(lambda z: self.covariances(self.times(z), np.full(len(z), s)), [s - self.t])

    def kernel_section(self) -> Section:
        """K(·, t)."""
        power = min(self.kernel.hurst + 0.5, 1.0)
        return Section(lambda z: core_kernels.values_by_lag(self.kernel, np.full(len(z), self.t), z), (), power)

    def exponential_section(self, rate: float) -> Section:
        """exp(−rate·(· − t)) times the identity."""
        layer = 1 / (1e7 + 10 * abs(rate) * (self.T - self.t))
        return Section(lambda z: np.exp(-rate * z)[:, None, None] * np.eye(len(self.w)), layer=layer)

    def _inner(self, f: Section, h: Section) -> Array:
        nodes, weights = _rule(self.T - self.t, 24, f, h)
        total = np.array(0.0)
        for i in np.array_split(np.arange(len(nodes)), 1 + len(nodes) // 4096):
            left, right = weights[i, None, None] * f.at(nodes[i]), self.w @ h.at(nodes[i])
            total = total + np.tensordot(left, right, ((0, 1), (0, 1)))
        return total

    def bound(self, f: Section, curve: BoundCurve) -> float:
        """About the largest that ⟨f, w g⟩ could be with no cancellation."""
        nodes, weights = _rule(self.T - self.t, 24, f)
        size = np.abs(curve.at(self.times(np.linspace(0, self.T - self.t, 9)))).max(initial=0)
        return float(weights @ np.abs(self.w @ f.at(nodes)).max(axis=(1, 2)) * size)

    def _settle(self, level: Level, stack: Array, missed: float, seed: float | None) -> tuple[Array, Array]:
        """The limit of the rungs and its error. `seed` is the first power of 1/size, if it is worth removing."""
        value, gaps = stack[0], stack[:-1] - stack[0]
        error = (0.25 + min(level.edge, 4)) * np.abs(gaps).max(axis=0) + min(missed, 1) * np.abs(stack[-1])
        if seed is None or level.factor is None or level.edge > 0.5:
            return value, error
        alpha = self.kernel.hurst + 0.5
        change, *checks = np.tensordot(core.ladder_weights(level.size, seed, [1, 2 * alpha]), gaps, 1)
        doubt = np.abs(checks).sum(axis=0) + 1e-3 * error
        return np.where(doubt < error, value + change, value), np.minimum(doubt, error)

    def evaluate(
        self,
        f: Section,
        h: Section,
        tolerance: float,
        scale: float = 0.0,
        seed: float | None = None,
        mix: Callable[[Array], Array] = lambda stack: stack,
    ) -> tuple[Array, float]:
        """⟨f, Ψh⟩, refined to `tolerance` of its size plus `scale`, and the relative error reached."""
        inner = self._inner(f, h)
        if self.trivial:
            return mix(0 * inner[None])[0], 0.0

        def refine(pair: Callable[[Level], Array], seed: float | None) -> tuple[Array, float]:
            for level in self.levels(last=1024):
                missed = level.edge if len(f.breaks) or len(h.breaks) else level.end_edge
                value, error = self._settle(level, mix(pair(level)), missed, seed)
                reached = float(error.max(initial=0) / (np.abs(value).max(initial=0) + scale + 1e-300))
                if reached <= tolerance:
                    break
            return value, reached

        direct = refine(lambda level: level.pair(f, h, inner), seed)
        if direct[1] <= tolerance or len(f.breaks):
            return direct
        # f is too concentrated at t for polynomials. Ψ = −w − 2wCΨ lets the smoother Cwf stand in for it.
        smooth = self._smoothed(f)
        smooth_inner = self._inner(smooth, h)

        def iterated(level: Level) -> Array:
            stack = -2 * level.pair(smooth, h, smooth_inner)
            stack[:-1] -= inner
            return stack

        return min(direct, refine(iterated, None), key=lambda result: result[1])

    def _smoothed(self, f: Section) -> Section:
        """C_t w f."""

        def at(offset: float) -> Array:
            covariance = self.covariance_section(float(self.times(np.array(offset))))
            return self._inner(covariance, f)

        return Section(lambda z: np.array([at(offset) for offset in z]))

    def against_curve(
        self, f: Section, curve: BoundCurve, tolerance: float, scale: float = 0.0, seed: float | None = None
    ) -> tuple[Array, float]:
        """⟨f, Ψg⟩ for each scenario, of shape (scenarios, f's columns, m)."""
        d, m, count = curve.rows, curve.columns, math.prod(curve.batch)
        values = None
        if isinstance(curve.source, Curve) and count * m > len(curve.source.times) * d:
            # It is linear in g, so work with the hat functions.
            values = curve.knot_values().reshape(count, -1, m)
            curve = curve.like(np.eye(values.shape[1]).reshape(values.shape[1], -1, d, 1), values.shape[1:2])
        handle = curve.on(self.t, self.T)

        def at(z: Array) -> Array:
            return handle.evaluate(self.t + z).transpose(1, 2, 0, 3).reshape(len(z), d, -1)

        def mix(stack: Array) -> Array:
            if values is None:
                return stack.reshape(*stack.shape[:2], count, m).swapaxes(1, 2)
            return np.asarray(np.einsum("rai,sim->rsam", stack, values, optimize=True))

        return self.evaluate(f, Section(at, handle.knots - self.t, curve=handle), tolerance, scale, seed, mix)
