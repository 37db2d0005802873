"""The processes."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks, _transform
from vwishart._core import kernels as core_kernels
from vwishart._core import transform as core
from vwishart._functions import UserFunction
from vwishart._gaussian import Gaussian
from vwishart._parameters import Domain, Parametric
from vwishart._types import Array, Result
from vwishart.conditioning import ConditionalMean
from vwishart.curves import MAX_COLUMNS, BoundCurve, CurveLike
from vwishart.fredholm import Fredholm
from vwishart.kernels.base import Kernel, check_kernel
from vwishart.law import IntegralLaw
from vwishart.methods import AUTOMATIC, Method, Riccati, method_handle
from vwishart.riccati import RiccatiSolution
from vwishart.simulation import paths as simulation


class GaussianProcess(Gaussian, Parametric):
    """What `VolterraWishart` and `QuadraticGaussian` share."""

    def _from_each_time(
        self, w: ArrayLike, T: ArrayLike, t: Array, forward: CurveLike | None, method: Method | None
    ) -> Array:
        weights, ends = _checks.weights("w", w, self.d), _checks.array("T", T)
        shape = _checks.common_shape(w=weights.shape[:-2], T=ends.shape, t=t.shape)
        weights, ends = np.broadcast_to(weights, (*shape, self.d, self.d)), np.broadcast_to(ends, shape)
        result = np.empty(self._forward(float(t.max(initial=0)), forward).batch + shape)
        for time in np.unique(t):
            chosen, curve = np.broadcast_to(t == time, shape), self._forward(time, forward)
            result[..., chosen], _ = _transform.log_transform(
                self._handle, method_handle(method), curve, weights[chosen], time, ends[chosen]
            )
        return result

    def log_laplace(
        self,
        w: ArrayLike,
        T: ArrayLike,
        *,
        t: ArrayLike = 0.0,
        forward: CurveLike | None = None,
        method: Method | None = None,
    ) -> Result:
        """log E[exp(−∫ₜᵀ tr(w XXᵀ) ds) | F_t].

        `w`, `T` and `t` broadcast together. For d > 1, `w` has shape (…, d, d), and a number means that multiple
        of the identity. `forward` is g_t; the axes of a batch of scenarios come first in the result.
        """
        handle = AUTOMATIC if method is None else method_handle(method)
        if forward is None and type(t) is float and t == 0:
            curve = self._mean
        elif np.ndim(t):
            return self._from_each_time(w, T, _checks.array("t", t), forward, method)
        else:
            t = _checks.real("t", t)
            curve = self._forward(t, forward)
        if isinstance(w, float) and isinstance(T, float) and curve.scalar is not None:
            value, error = core.one(self._handle, handle, curve.scalar, w, t, T)
            if error:
                _accuracy.check("log L", value, error, handle.rtol)
            return value
        weights = _checks.weights("w", w, self.d)
        return _checks.unwrap(_transform.log_transform(self._handle, handle, curve, weights, t, T)[0])

    def laplace(
        self,
        w: ArrayLike,
        T: ArrayLike,
        *,
        t: ArrayLike = 0.0,
        forward: CurveLike | None = None,
        method: Method | None = None,
    ) -> Result:
        """E[exp(−∫ₜᵀ tr(w XXᵀ) ds) | F_t]. The arguments are those of `log_laplace`."""
        value = self.log_laplace(w, T, t=t, forward=forward, method=method)
        return math.exp(value) if isinstance(value, float) else np.exp(value)

    def terminal_laplace(
        self, u: ArrayLike, T: ArrayLike, *, t: float = 0.0, forward: CurveLike | None = None
    ) -> Result:
        """E[exp(−tr(u X_T X_Tᵀ)) | F_t]. `u` is shaped like `w`."""
        t = _checks.real("t", t)
        curve, weights = self._forward(t, forward), _checks.weights("u", u, self.d)
        values, _ = _transform.log_transform(self._handle, _transform.TERMINAL, curve, weights, t, T, "u")
        return _checks.unwrap(np.exp(values))

    def fredholm(self, w: ArrayLike, T: float, *, t: float = 0.0, method: Method | None = None) -> Fredholm:
        """The factorised operator id + 2√w C_t √w on [t, T], for one w."""
        return Fredholm(self, w, T, t, method)

    def integral(self, w: ArrayLike, T: float, *, t: float = 0.0, forward: CurveLike | None = None) -> IntegralLaw:
        """The conditional law of ∫ₜᵀ tr(w XXᵀ) ds, for one w."""
        return IntegralLaw(self, w, T, t, forward)

    simulate = simulation.simulate


class VolterraWishart(GaussianProcess):
    """X_t = g0(t) + ∫₀ᵗ K(t, s) dW_s, for a d × d kernel and a d × m Brownian motion W.

    `g0` is a curve with values of shape (), (d,) or (d, m). `m` comes from `g0`, and is otherwise 1.
    """

    _fields = ("kernel", "g0", "m")
    _part_field = "kernel"
    kernel: Kernel

    def __init__(self, kernel: Kernel, g0: CurveLike = 0.0, m: int | None = None) -> None:
        state = self.__dict__
        state["kernel"] = kernel if isinstance(kernel, Kernel) else check_kernel("kernel", kernel)
        state["_handle"] = handle = kernel._handle
        if m is not None:
            m = _checks.integer("m", m, 1, MAX_COLUMNS)
        state["_mean"] = BoundCurve("g0", g0, handle.dim, m)

    def _own_domains(self) -> dict[str, Domain]:
        return {"g0": Domain()}

    def _parts(self) -> tuple[Parametric, ...]:
        return (self.kernel,) if isinstance(self.kernel, Parametric) else ()

    @property
    def g0(self) -> CurveLike:
        """The mean of X."""
        return self._mean.source

    def riccati(
        self, w: ArrayLike, T: float, *, t: ArrayLike = 0.0, method: Riccati | None = None
    ) -> RiccatiSolution:
        """The solution (Θ, Λ, Γ) of the Riccati equations at `t`, which may be a grid."""
        return RiccatiSolution(self, self.kernel, w, T, t, method)

    def forward_curve(self, times: ArrayLike, values: ArrayLike) -> ConditionalMean:
        """g_t for t = times[-1]: the mean of X given that it had `values` at `times`.

        Discrete observation does not reveal all of F_t, and the conditional covariance C_t leaves out the
        variance that remains on that account. It vanishes for a Markov process, and as the times get dense.
        """
        return ConditionalMean(self, times, values)

    simulate_joint = simulation.simulate_joint


class QuadraticGaussian(GaussianProcess):
    """A Gaussian process known by its `covariance` function C(s, u) and its `mean`, from time 0.

    `covariance` returns a number or the d × d matrix Cov(X_s, X_u), and is only called with s ≤ u. `hurst`
    declares that it has a |s − u|^(2H) kink on the diagonal.
    """

    _fields = ("covariance", "mean", "hurst")
    covariance: Callable[[Any, Any], Any]
    hurst: float

    def __init__(self, covariance: Callable[[Any, Any], Any], mean: CurveLike = 0.0, hurst: float = 0.5) -> None:
        hurst, function = _checks.real("hurst", hurst), UserFunction("covariance", covariance, 1e-6, 2e-6)
        handle = core_kernels.from_function("covariance", function, function.dimension(), hurst)
        curve = BoundCurve("mean", mean, handle.dim, None)
        self.__dict__.update(covariance=covariance, hurst=hurst, _handle=handle, _mean=curve)

    def _own_domains(self) -> dict[str, Domain]:
        return {"mean": Domain()}

    @property
    def mean(self) -> CurveLike:
        """The mean of X."""
        return self._mean.source

    def _forward(self, t: float, forward: CurveLike | None) -> BoundCurve:
        if t != 0:
            raise ValueError(f"t must be 0 for a process that has no kernel, got {t}")
        return super()._forward(t, forward)
