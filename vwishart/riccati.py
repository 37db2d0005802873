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
    """The solution of the Riccati equations: log L = Θ + 2·tr(Λᵀ Y) + tr(Yᵀ Γ Y) for the factor states Y.

    `VolterraWishart.riccati` makes one. For a sum of exponentials Y stacks the terms cᵢ·Y(xᵢ), as in the paper.
    For `Exponential` and `Constant` it is X − g0. A combination of kernels stacks its parts' states.

    Parameters
    ----------
    process : VolterraWishart
        The process, for its mean and shape.
    exact : Kernel
        Its kernel.
    w : float or array_like
        One positive semidefinite weight: a number, or a d × d matrix.
    T : float
        The horizon in years.
    t : float or array_like
        The times in years at which to give the solution.
    method : Riccati or None
        How a mixture is replaced by exponentials.

    Attributes
    ----------
    kernel : Kernel
        The kernel whose n states Y are: `exact`, with each continuous mixture replaced by exponentials.
    theta : float or ndarray
        Θ, of the shape of `t`. It includes the variance that was put back.
    Lambda : ndarray
        Λ, of shape (n, m) after that of `t`.
    Gamma : ndarray
        Γ, of shape (n, n) after that of `t`.
    output : ndarray
        Of shape (d, n), with X = g0 + `output`·Y.
    error : float
        The largest estimated absolute error in `theta`. The tolerance is relative to the largest Θ.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.SumOfExponentials([1.0, 0.5], [0.1, 3.0]), g0=0.2)
    >>> solution = X.riccati(1.0, 2.0, t=[0.0, 0.5, 1.0])
    >>> solution.Gamma.shape
    (3, 2, 2)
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
        weight, given = _checks.weight("w", w, process.d), _checks.time("t", t)
        T = float(_checks.time("T", _checks.real("T", T)))
        T = core.check_interval(exact._handle, T, T)
        times, order = np.unique(_checks.not_after(given, T).ravel(), return_inverse=True)
        start = float(times[0]) if len(times) else T
        for time in (start, *times[-1:]):
            core.check_interval(exact._handle, time, T)
        curve = process._mean.single().on(start, T)
        factors, first_error = core_riccati.converge(exact._handle, weight, start, T, curve, method._handle)
        kernel = gauss_kernel(exact, T - start or 1.0, factors, float(np.trace(weight)))
        output = core_riccati.matrices(kernel._handle)[2]
        _checks.check_size("Gamma on the grid t", given.size, output.shape[1], max(output.shape[1], process.m))
        theta, errors, linear, quadratic = core_riccati.solve(
            exact._handle, kernel._handle, factors, method.restore_variance, weight, times, T, curve
        )
        error = float(errors.max(initial=first_error))
        _accuracy.check("theta", np.abs(theta).max(initial=0), error, method.rtol)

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
            theta=_checks.unwrap(arranged(theta)),
            Lambda=arranged(linear.swapaxes(1, 2)),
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
        """Compute log L for given states.

        Parameters
        ----------
        state : float or array_like, default 0
            Y, of shape (…, n, m), or (…, n) when m = 1. The leading axes broadcast with `t`.

        Returns
        -------
        float or ndarray
            Of the broadcast shape.

        Raises
        ------
        ValueError
            If `state` has neither shape.

        Examples
        --------
        >>> import vwishart as vw
        >>> solution = vw.VolterraWishart(vw.Constant(1.0)).riccati(0.5, 1.0)
        >>> round(float(solution.log_laplace(1.0)), 6)
        -0.597687
        """
        Y = self._states(state)
        _checks.common_shape(state=Y.shape[:-2], t=np.shape(self.t))
        pulled = np.einsum("...ij,...jc->...ic", self.Gamma, Y, optimize=True)
        return _checks.unwrap(self.theta + np.sum(Y * (2 * self.Lambda + pulled), axis=(-2, -1)))

    def laplace(self, state: ArrayLike = 0.0) -> Result:
        """Compute L for given states.

        Parameters
        ----------
        state : float or array_like, default 0
            Y, of shape (…, n, m), or (…, n) when m = 1. The leading axes broadcast with `t`.

        Returns
        -------
        float or ndarray
            Of the broadcast shape.

        Raises
        ------
        ValueError
            If `state` has neither shape.

        Examples
        --------
        >>> import vwishart as vw
        >>> solution = vw.VolterraWishart(vw.Constant(1.0)).riccati(0.5, 1.0)
        >>> round(float(solution.laplace()), 6)
        0.805018
        """
        return _checks.unwrap(np.exp(self.log_laplace(state)))
