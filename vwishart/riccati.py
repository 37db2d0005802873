"""The Riccati representation as an object."""

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core import riccati as core_riccati
from vwishart._core import transform as core
from vwishart._frozen import Frozen
from vwishart._gaussian import Gaussian
from vwishart._types import Array, Result
from vwishart.approximation import gauss_kernel, require_states
from vwishart.kernels import Kernel
from vwishart.methods import Riccati


class RiccatiSolution(Frozen):
    """log L = Θ + 2·tr(Λᵀ Y) + tr(Yᵀ Γ Y), for the factor states Y of `kernel` at time `t`.

    `kernel` has finitely many states, n in all, and X = g0 + `output`·Y. For a sum of exponentials Y stacks the
    terms cᵢ·Y(xᵢ), as in the paper; for `Exponential` and `Constant` it is X − g0; a combination of kernels
    stacks its parts' states. `Lambda` is n × m and `Gamma` n × n, after the axis of a grid of times. `theta`
    includes the variance that was put back. `error` estimates its absolute error at the earliest time.
    """

    _fields = ("process", "exact", "w", "T", "t", "method")
    kernel: Kernel
    t: Result
    T: float
    theta: Result
    Lambda: Array
    Gamma: Array
    output: Array
    error: float

    def __init__(
        self, process: Gaussian, exact: Kernel, w: ArrayLike, T: float, t: ArrayLike, method: Riccati | None
    ) -> None:
        method = _checks.instance("method", method or Riccati(), Riccati, "Riccati() or None")
        require_states(exact)
        weight, T, given = _checks.weight("w", w, process.d), _checks.real("T", T), _checks.array("t", t)
        times, order = np.unique(given.ravel(), return_inverse=True)
        start = float(times[0]) if len(times) else T
        for time in (start, *times[-1:]):
            core.check_interval(exact._handle, time, T)
        curve = process._mean.single().on(start, T)
        factors, value, error = core_riccati.converge(
            exact._handle, weight, start, T, curve, method.rtol, method.factors or 0, method.restore_variance
        )
        _accuracy.check("theta", value, error, method.rtol)
        kernel = gauss_kernel(exact, T - start or 1.0, factors, float(np.trace(weight)))
        output = core_riccati.matrices(kernel._handle)[2]
        _checks.check_size("Gamma on the grid t", given.size, output.shape[1], max(output.shape[1], process.m))
        restored = exact if method.restore_variance else kernel
        theta, linear, quadratic = core_riccati.solve(kernel._handle, restored._handle, weight, times, T, curve)

        def arranged(values: Array) -> Array:
            return _checks.owned(values[order].reshape(given.shape + values.shape[1:]))

        self.__dict__.update(
            process=process,
            exact=exact,
            w=weight,
            T=T,
            t=_checks.unwrap(_checks.owned(given)),
            method=method,
            kernel=kernel,
            theta=_checks.unwrap(arranged(theta[:, 0])),
            Lambda=arranged(linear[:, 0].swapaxes(1, 2)),
            Gamma=arranged(quadratic),
            output=_checks.owned(output),
            error=error,
        )

    def _states(self, state: ArrayLike) -> Array:
        values, (n, m) = _checks.array("state", state), self.Lambda.shape[-2:]
        if values.shape[-2:] == (n, m):
            return values
        if m == 1 and values.shape[-1:] == (n,):
            return values[..., None]
        if values.ndim == 0 or n == m == 1:
            return np.broadcast_to(values[..., None, None], (*values.shape, n, m))
        raise ValueError(f"state must have shape (…, {n}, {m}), or (…, {n}) if m = 1; got shape {values.shape}")

    def log_laplace(self, state: ArrayLike = 0.0) -> Result:
        """log L for states of shape (…, n, m), or (…, n) when m = 1. Leading axes broadcast with `t`."""
        Y = self._states(state)
        _checks.common_shape(state=Y.shape[:-2], t=np.shape(self.t))
        pulled = np.einsum("...ij,...jc->...ic", self.Gamma, Y, optimize=True)
        return _checks.unwrap(self.theta + np.sum(Y * (2 * self.Lambda + pulled), axis=(-2, -1)))

    def laplace(self, state: ArrayLike = 0.0) -> Result:
        """L for the given states."""
        return _checks.unwrap(np.exp(self.log_laplace(state)))
