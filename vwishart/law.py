"""The whole law of the integral."""

from __future__ import annotations

import math
import threading

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core import transform as core
from vwishart._core.law import LawHandle
from vwishart._frozen import Frozen
from vwishart._gaussian import Gaussian
from vwishart._types import Array, ComplexArray, Result, Seed
from vwishart.curves import CurveLike
from vwishart.simulation import streaming

RTOL = _accuracy.DEFAULT_RTOL
PROMISED = 1e-6
DRAW_BLOCK = 2**16


class IntegralLaw(Frozen):
    """The law of V = offset + ∫ₜᵀ tr(w XXᵀ) ds given F_t, used like a frozen SciPy distribution.

    Each result is refined towards a relative error of 1e-8. The mean, `laplace` and `moment(q)` for q < 1 warn
    if they miss that, and the rest if they miss 1e-6. Below the mean, an error of 1e-8 in a probability passes.
    """

    _fields = ("process", "w", "T", "t", "forward", "offset")
    offset: float
    _law: LawHandle
    _lock: threading.Lock

    def __init__(
        self,
        process: Gaussian,
        w: ArrayLike,
        T: float,
        t: float,
        forward: CurveLike | None,
        offset: float = 0.0,
    ) -> None:
        w, T, t = _checks.weight("w", w, process.d), _checks.real("T", T), _checks.real("t", t)
        curve = process._forward(t, forward).single()
        core.check_interval(process._handle, t, T)
        law = LawHandle.of_integral(process._handle, w, t, T, curve.on(t, T), offset, RTOL)
        forward = None if forward is None else curve.source
        self.__dict__.update(process=process, w=w, T=T, t=t, forward=forward, offset=offset)
        self.__dict__.update(_law=law, _lock=threading.Lock())

    def _raw(self, name: str, x: Array) -> tuple[Array, Array]:
        with self._lock:
            return self._law.query(name, _checks.flat(x))

    def _query(self, name: str, x: Array) -> Result:
        values, errors = self._raw(name, x)
        if errors.any():
            _accuracy.check(f"the {name}", values, errors, RTOL, 0.0)
        return _checks.unwrap(values.reshape(x.shape))

    def _at(self, name: str, x: ArrayLike) -> Result:
        points = _checks.numbers("x", x)
        return self._query(name, _checks.require("x", points, ~np.isnan(points), "a number"))

    def cumulant(self, order: ArrayLike) -> Result:
        """The cumulant of a positive whole order."""
        orders = _checks.array("order", order)
        good = (orders == np.round(orders)) & (orders >= 1) & (orders <= 1000)
        return self._query("cumulant", _checks.require("order", orders, good, "a whole number from 1 to 1000"))

    def mean(self) -> float:
        return float(self.cumulant(1))

    def var(self) -> float:
        return float(self.cumulant(2))

    def std(self) -> float:
        return math.sqrt(self.var())

    def moment(self, q: ArrayLike) -> Result:
        """E V^q, for any real q."""
        return self._query("moment", _checks.array("q", q))

    def pdf(self, x: ArrayLike) -> Result:
        return self._at("pdf", x)

    def cdf(self, x: ArrayLike) -> Result:
        return self._at("cdf", x)

    def sf(self, x: ArrayLike) -> Result:
        """1 − cdf, with its relative accuracy kept far into the tail."""
        return self._at("sf", x)

    def call(self, strike: ArrayLike) -> Result:
        """E (V − strike)⁺."""
        return self._query("call", _checks.array("strike", strike))

    def put(self, strike: ArrayLike) -> Result:
        """E (strike − V)⁺."""
        return self._query("put", _checks.array("strike", strike))

    def _tail_quantile(self, name: str, p: float, deviation: float) -> float:
        """The x at which the cdf or the sf equals p ≤ ½: Newton's method on logarithms, within a bracket."""
        sign, low, high = (1 if name == "cdf" else -1), 0.0, math.inf
        x = self.mean() - self.offset
        for _ in range(200):
            point = np.array(self.offset + x)
            (tail,), (error,) = self._raw(name, point)
            slope = x * self._raw("pdf", point)[0][0]
            low, high = (low, x) if sign * (tail - p) > 0 else (x, high)
            step = sign * math.log(p / tail) * tail / slope if tail > 0 and slope > 0 else math.nan
            if abs(step) < 1e-12 or high - low < 1e-12 * low:
                break
            # Short steps keep the search out of the far left tail, which is costly.
            x *= math.exp(min(max(step, -min(0.5, 1.5 * deviation / x)), 1.0)) if step == step else math.nan
            if not low < x < high:
                x = min(0.5 * (low + high), 2 * low) if low else 0.5 * high
        else:
            error = math.inf
        if p < (1e-9 if name == "cdf" else 1e-20):  # the core lets an absolute error pass there
            error = max(error, 1e-11 if name == "cdf" else 1e-22)
        _accuracy.check("the quantile", 1.0, error / (slope or 1e-300), PROMISED)
        return self.offset + x

    def _quantiles(self, p: ArrayLike, near: str, far: str) -> Result:
        levels = _checks.array("p", p)
        _checks.require("p", levels, (levels >= 0) & (levels <= 1), "in [0, 1]")

        deviation = math.sqrt(self._raw("cumulant", np.array(2.0))[0][0])

        def one(level: float) -> float:
            name, tail = (near, level) if level <= 0.5 else (far, 1 - level)
            if deviation == 0:
                return self.mean()
            if tail == 0:
                return self.offset if name == "cdf" else math.inf
            return self._tail_quantile(name, tail, deviation)

        return _checks.unwrap(np.reshape([one(float(level)) for level in levels.flat], levels.shape))

    def ppf(self, p: ArrayLike) -> Result:
        """The inverse of `cdf`."""
        return self._quantiles(p, "cdf", "sf")

    def isf(self, p: ArrayLike) -> Result:
        """The inverse of `sf`."""
        return self._quantiles(p, "sf", "cdf")

    def median(self) -> float:
        return float(self.ppf(0.5))

    def laplace(self, z: ArrayLike) -> Result | complex | ComplexArray:
        """E exp(−zV) for real or complex z, on the continuous branch. It is inf from the point of explosion on."""
        given = np.asarray(z)
        points = _checks.complex_array("z", given)
        with self._lock:
            values, errors = self._law.laplace(np.ascontiguousarray(points).ravel())
        if errors.any():
            _accuracy.check("the transform", values, errors, RTOL, 0.0)
        if not np.iscomplexobj(given):
            return _checks.unwrap(values.real.reshape(given.shape))
        return values.reshape(given.shape) if given.ndim else complex(values[0])

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        rng: Seed = None,
        *,
        workers: int | None = None,
        random_state: Seed = None,
    ) -> Result:
        """Independent draws, from the spectrum and with no paths. `random_state` is SciPy's name for `rng`."""
        given = () if size is None else size if isinstance(size, tuple | list) else (size,)
        shape = tuple(_checks.integer("size", n, 0, _checks.MAX_ENTRIES) for n in given)
        _checks.check_size("size", *shape)
        seed, threads = streaming.seed_from(random_state if rng is None else rng), streaming.threads(workers)
        with self._lock:
            _accuracy.check("the variance of the draws", 1.0, self._law.plan_draws(), 1e-4)
        result = np.empty(math.prod(shape))
        streaming.fill(
            lambda first, end: self._law.draw(seed, first, result[first:end]),
            len(result),
            DRAW_BLOCK,
            threads,
        )
        return _checks.unwrap(result.reshape(shape))
