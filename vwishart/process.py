"""The processes."""

import math
import sys
from collections.abc import Callable
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks, _sensitivities, _transform
from vwishart._core import kernels as core_kernels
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


def _is_number(value: object) -> TypeGuard[float]:
    """Whether it converts to a float with no further check, as an integer of 400 digits does not."""
    return isinstance(value, float) or (isinstance(value, int) and abs(value) <= sys.float_info.max)


class GaussianProcess(Gaussian, Parametric):
    """What `VolterraWishart` and `QuadraticGaussian` share."""

    def _from_each_time(
        self,
        w: ArrayLike,
        T: ArrayLike,
        t: Array,
        forward: CurveLike | None,
        method: Method | None,
        for_laplace: bool,
    ) -> Array:
        weights, ends = _checks.weights("w", w, self.d), _checks.array("T", T)
        shape = _checks.common_shape(w=weights.shape[:-2], T=ends.shape, t=t.shape)
        weights, ends = np.broadcast_to(weights, (*shape, self.d, self.d)), np.broadcast_to(ends, shape)
        result = np.empty(self._forward(float(t.max(initial=0)), forward).batch + shape)
        for time in np.unique(t):
            chosen, curve = np.broadcast_to(t == time, shape), self._forward(time, forward)
            result[..., chosen], _ = _transform.log_transform(
                self._handle,
                method_handle(method),
                curve,
                weights[chosen],
                time,
                ends[chosen],
                for_laplace=for_laplace,
            )
        return result

    def _log_laplace(
        self,
        w: ArrayLike,
        T: ArrayLike,
        t: ArrayLike,
        forward: CurveLike | None,
        method: Method | None,
        for_laplace: bool,
    ) -> Result:
        handle = AUTOMATIC if method is None else method_handle(method)
        plain = _is_number(T) and _is_number(t)
        if not plain:
            _checks.same_labels(w=w, T=T, t=t)
        if forward is None and type(t) is float and t == 0:
            curve = self._mean
        elif not plain and np.ndim(t) > 0:
            return self._from_each_time(w, T, _checks.time("t", t), forward, method, for_laplace)
        else:
            t = _transform.start_time(t)
            curve = self._forward(t, forward)
        if _is_number(T) and not curve.batch:
            if _is_number(w) and curve.rows == 1:
                return _transform.one_transform(self._handle, handle, curve, float(w), t, T, for_laplace)
            weights = _checks.weights("w", w, curve.rows)
            if weights.ndim == 2:
                return _transform.one_transform(self._handle, handle, curve, weights, t, T, for_laplace)
        else:
            weights = _checks.weights("w", w, curve.rows)
        values, _ = _transform.log_transform(self._handle, handle, curve, weights, t, T, for_laplace=for_laplace)
        return _checks.unwrap(values)

    def log_laplace(
        self,
        w: ArrayLike,
        T: ArrayLike,
        *,
        t: ArrayLike = 0.0,
        forward: CurveLike | None = None,
        method: Method | None = None,
    ) -> Result:
        """Compute log E[exp(−∫ₜᵀ tr(w XXᵀ) ds) | F_t].

        Parameters
        ----------
        w : float or array_like
            The positive semidefinite weight, per year and per unit of X². For d = 1 it has any shape. For d > 1 it
            has shape (…, d, d), and a number means that multiple of the identity.
        T : float or array_like
            The horizon in years, at least `t`. It broadcasts with the leading axes of `w`.
        t : float or array_like, default 0
            The time of conditioning, in years. It broadcasts with `w` and `T`.
        forward : float, array_like, Curve or callable, optional
            The conditional mean g_t(s) = E[X_s | F_t] as a curve in absolute time s, with values of shape (), (d,)
            or (d, m). It is required when `t` > 0, and otherwise replaces the process's mean.
        method : Galerkin, Nystrom or Riccati, optional
            By default the cheapest way that gives log L to a relative 1e-8.

        Returns
        -------
        float or ndarray
            The axes of a batch of scenarios in the curve come first, then those that the arguments broadcast to.

        Raises
        ------
        ValueError
            If `w` is not positive semidefinite, `T` is before `t`, or the curve does not cover [t, T].

        Warns
        -----
        AccuracyWarning
            If the estimated error is past the method's tolerance.

        Examples
        --------
        >>> import vwishart as vw
        >>> X = vw.VolterraWishart(vw.RiemannLiouville(0.1), g0=0.2)
        >>> round(X.log_laplace(1.0, 1.0), 6)
        -1.643374
        >>> X.log_laplace([0.5, 1.0], [[1.5], [2.0], [3.0]], t=1.0, forward=0.25).shape
        (3, 2)
        """
        return self._log_laplace(w, T, t, forward, method, False)

    def laplace(
        self,
        w: ArrayLike,
        T: ArrayLike,
        *,
        t: ArrayLike = 0.0,
        forward: CurveLike | None = None,
        method: Method | None = None,
    ) -> Result:
        """Compute E[exp(−∫ₜᵀ tr(w XXᵀ) ds) | F_t].

        Parameters
        ----------
        w : float or array_like
            The positive semidefinite weight, per year and per unit of X². For d = 1 it has any shape. For d > 1 it
            has shape (…, d, d), and a number means that multiple of the identity.
        T : float or array_like
            The horizon in years, at least `t`. It broadcasts with the leading axes of `w`.
        t : float or array_like, default 0
            The time of conditioning, in years. It broadcasts with `w` and `T`.
        forward : float, array_like, Curve or callable, optional
            The conditional mean g_t(s) = E[X_s | F_t] as a curve in absolute time s, with values of shape (), (d,)
            or (d, m). It is required when `t` > 0, and otherwise replaces the process's mean.
        method : Galerkin, Nystrom or Riccati, optional
            By default the cheapest way that gives log L to a relative 1e-8.

        Returns
        -------
        float or ndarray
            The axes of a batch of scenarios in the curve come first, then those that the arguments broadcast to.

        Raises
        ------
        ValueError
            If `w` is not positive semidefinite, `T` is before `t`, or the curve does not cover [t, T].

        Warns
        -----
        AccuracyWarning
            If the estimated error of log L is past the method's tolerance. Its `error` is that of L.

        Examples
        --------
        >>> import vwishart as vw
        >>> W = vw.VolterraWishart(vw.Constant(1.0))
        >>> round(W.laplace(0.5, 1.0), 6)  # cosh(1)^(−1/2)
        0.805018
        """
        value = self._log_laplace(w, T, t, forward, method, True)
        return math.exp(value) if isinstance(value, float) else np.exp(value)

    def terminal_laplace(
        self, u: ArrayLike, T: ArrayLike, *, t: float = 0.0, forward: CurveLike | None = None
    ) -> Result:
        """Compute E[exp(−tr(u X_T X_Tᵀ)) | F_t].

        Parameters
        ----------
        u : float or array_like
            The positive semidefinite weight, per unit of X². For d = 1 it has any shape. For d > 1 it has
            shape (…, d, d), and a number means that multiple of the identity.
        T : float or array_like
            The horizon in years, at least `t`. It broadcasts with the leading axes of `u`.
        t : float, default 0
            The time of conditioning, in years.
        forward : float, array_like, Curve or callable, optional
            The conditional mean g_t(s) = E[X_s | F_t] as a curve in absolute time s, with values of shape (), (d,)
            or (d, m). It is required when `t` > 0, and otherwise replaces the process's mean.

        Returns
        -------
        float or ndarray
            The axes of a batch of scenarios in the curve come first, then those that the arguments broadcast to.

        Raises
        ------
        ValueError
            If `u` is not positive semidefinite, `T` is before `t`, or the curve does not reach `T`.

        Warns
        -----
        AccuracyWarning
            If the covariance at `T` is not good enough for a relative 1e-8 in the logarithm.

        Examples
        --------
        >>> import vwishart as vw
        >>> W = vw.VolterraWishart(vw.Constant(1.0))
        >>> round(W.terminal_laplace(1.5, 1.0), 6)  # (1 + 2uT)^(−1/2)
        0.5
        """
        _checks.same_labels(u=u, T=T)
        t = _transform.start_time(t)
        curve, weights = self._forward(t, forward), _checks.weights("u", u, self.d)
        values, _ = _transform.log_transform(
            self._handle, _transform.TERMINAL, curve, weights, t, T, "u", for_laplace=True
        )
        return _checks.unwrap(np.exp(values))

    def _kernel_parameters(self) -> dict[str, Any]:
        return {}

    def sensitivities(
        self, w: ArrayLike, T: ArrayLike, *, t: float = 0.0, forward: CurveLike | None = None
    ) -> dict[str, Result]:
        """Compute the derivatives of `log_laplace` in every parameter, in `w` and in `T`.

        Parameters
        ----------
        w : float or array_like
            The positive semidefinite weight, per year and per unit of X². For d = 1 it has any shape. For d > 1 it
            has shape (…, d, d), and a number means that multiple of the identity.
        T : float or array_like
            The horizon in years, at least `t`. It broadcasts with the leading axes of `w`.
        t : float, default 0
            The time of conditioning, in years.
        forward : float, array_like, Curve or callable, optional
            The conditional mean g_t(s) = E[X_s | F_t] as a curve in absolute time s, with values of shape (), (d,)
            or (d, m). It is required when `t` > 0, and otherwise replaces the process's mean.

        Returns
        -------
        dict of str to float or ndarray
            A derivative for each name in `parameters`, for "w" and "T", and for "forward" if that is given as
            numbers or a `Curve`. Each has the shape of `log_laplace`'s result, followed by the parameter's own.
            That of a `Curve` is the shape of one scenario's values.

        Raises
        ------
        ValueError
            If `w` is not positive semidefinite, `T` is before `t`, or the curve does not cover [t, T].

        Warns
        -----
        AccuracyWarning
            If the estimated error of a derivative is past 1e-6 of the largest for its parameter.

        Notes
        -----
        `forward` is held fixed as the kernel changes, and makes the derivative in the process's own mean 0. For a
        matrix `w` the derivative G is symmetric, and a small symmetric change δw moves log L by tr(G·δw). The
        derivative in `T` is from the left at a knot of the curve.

        Examples
        --------
        >>> import vwishart as vw
        >>> X = vw.VolterraWishart(vw.RiemannLiouville(0.1), g0=vw.Curve([0, 0.5, 1], [0.2, 0.3, 0.25]))
        >>> slopes = X.sensitivities(1.0, 1.0)
        >>> list(slopes)
        ['hurst', 'scale', 'g0', 'w', 'T']
        >>> round(slopes["hurst"], 4), slopes["g0"].shape
        (15.5118, (3,))
        """
        _checks.same_labels(w=w, T=T)
        t = _transform.start_time(t)
        found = _sensitivities.sensitivities(
            self._handle, self._kernel_parameters(), self._forward(t, forward), w, t, T
        )
        unmoved = {
            name: _checks.unwrap(np.zeros(np.shape(found["T"]) + shape))
            for name in self._own_parameters()
            if forward is not None and (shape := _sensitivities.value_shape(self._mean)) is not None
        }
        return found | unmoved

    def fredholm(self, w: ArrayLike, T: float, *, t: float = 0.0, method: Method | None = None) -> Fredholm:
        """Factorise the operator id + 2√w C_t √w on [t, T].

        Parameters
        ----------
        w : float or array_like
            One positive semidefinite weight: a number, or a d × d matrix.
        T : float
            The horizon in years.
        t : float, default 0
            The time of conditioning, in years.
        method : Galerkin or Nystrom, optional
            By default `Galerkin()`.

        Returns
        -------
        Fredholm
            Its determinant, eigenvalues and resolvent, and the transform for any forward curve.

        Raises
        ------
        ValueError
            If `w` is not positive semidefinite, or `T` is before `t`.

        Warns
        -----
        AccuracyWarning
            If its determinant misses the method's tolerance.

        Examples
        --------
        >>> import vwishart as vw
        >>> operator = vw.VolterraWishart(vw.Constant(1.0)).fredholm(0.5, 1.0)
        >>> round(float(operator.laplace()), 6)
        0.805018
        """
        return Fredholm(self, w, T, t, method)

    def integral(self, w: ArrayLike, T: float, *, t: float = 0.0, forward: CurveLike | None = None) -> IntegralLaw:
        """Give the conditional law of ∫ₜᵀ tr(w XXᵀ) ds.

        Parameters
        ----------
        w : float or array_like
            One positive semidefinite weight: a number, or a d × d matrix.
        T : float
            The horizon in years.
        t : float, default 0
            The time of conditioning, in years.
        forward : float, array_like, Curve or callable, optional
            The conditional mean g_t(s) = E[X_s | F_t] as a curve in absolute time s, with values of shape (), (d,)
            or (d, m). It is required when `t` > 0, and otherwise replaces the process's mean.

        Returns
        -------
        IntegralLaw
            Its moments, distribution, quantiles and options.

        Raises
        ------
        ValueError
            If `w` is not positive semidefinite, `T` is before `t`, or the curve does not cover [t, T].

        Examples
        --------
        >>> import vwishart as vw
        >>> law = vw.VolterraWishart(vw.BrownianBridge(1.0)).integral(1.0, 1.0)
        >>> round(float(law.cdf(0.46136)), 4)  # the Cramér–von Mises law
        0.95
        """
        return IntegralLaw(self, w, T, t, forward)

    simulate = simulation.simulate


class VolterraWishart(GaussianProcess):
    """The Gaussian process X_t = g0(t) + ∫₀ᵗ K(t, s) dW_s, whose square XXᵀ is a Volterra Wishart process.

    Parameters
    ----------
    kernel : Kernel
        The d × d kernel K. W is a d × m Brownian motion, and time is in years.
    g0 : float, array_like, Curve or callable, default 0
        The mean of X, with values of shape (), (d,) or (d, m). A number fills the matrix, and a vector each
        column.
    m : int, optional
        The number of columns, or degrees of freedom. By default that of `g0`, and otherwise 1.

    Raises
    ------
    TypeError
        If `kernel` is not a `Kernel`.
    ValueError
        If `g0` does not fit the kernel and `m`.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.FractionalBrownian(0.1), g0=0.2)
    >>> X.parameters
    {'hurst': 0.1, 'scale': 1.0, 'g0': 0.2}
    >>> round(X.laplace(1.0, 1.0), 6)
    0.490166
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

    def _kernel_parameters(self) -> dict[str, Any]:
        return {self._name_of(0, name): value for name, value in self.kernel.parameters.items()}

    @property
    def g0(self) -> CurveLike:
        """The mean of X."""
        return self._mean.source

    def riccati(
        self, w: ArrayLike, T: float, *, t: ArrayLike = 0.0, method: Riccati | None = None
    ) -> RiccatiSolution:
        """Solve the Riccati equations for (Θ, Λ, Γ).

        Parameters
        ----------
        w : float or array_like
            One positive semidefinite weight: a number, or a d × d matrix.
        T : float
            The horizon in years.
        t : float or array_like, default 0
            The times in years at which to give the solution, at most `T`.
        method : Riccati, optional
            How a mixture is replaced by exponentials. By default `Riccati()`.

        Returns
        -------
        RiccatiSolution
            The transform as a function of the factor states.

        Raises
        ------
        ValueError
            If the kernel is not a mixture of exponentials, `w` is not positive semidefinite, or `t` is after `T`.

        Warns
        -----
        AccuracyWarning
            If Θ misses the method's tolerance at one of the times.

        Examples
        --------
        >>> import vwishart as vw
        >>> solution = vw.VolterraWishart(vw.Constant(1.0)).riccati(0.5, 1.0)
        >>> round(float(solution.Gamma[0, 0]), 6)  # −tanh(1)/2
        -0.380797
        """
        return RiccatiSolution(self, self.kernel, w, T, t, method)

    def forward_curve(self, times: ArrayLike, values: ArrayLike) -> ConditionalMean:
        """Give g_t for t = times[-1]: the mean of X given that it had `values` at `times`.

        Parameters
        ----------
        times : array_like
            The n increasing times of observation, in years.
        values : array_like
            X at those times, of shape (n,), (n, d) or (n, d, m).

        Returns
        -------
        ConditionalMean
            A function of time, to pass as `forward`.

        Raises
        ------
        ValueError
            If the shapes disagree, or the times do not increase.

        Warns
        -----
        AccuracyWarning
            If the covariance of the observations is inaccurate.

        Notes
        -----
        Discrete observation does not reveal all of F_t, and the conditional covariance C_t leaves out the
        variance that remains on that account. It vanishes for a Markov process, and as the times get dense.

        Examples
        --------
        >>> import vwishart as vw
        >>> W = vw.VolterraWishart(vw.Constant(1.0))
        >>> round(float(W.forward_curve([0.5, 1.0], [0.1, 0.3])(2.0)), 6)
        0.3
        """
        return ConditionalMean(self, times, values)

    simulate_joint = simulation.simulate_joint


class QuadraticGaussian(GaussianProcess):
    """A Gaussian process known by its covariance function and its mean, from time 0.

    Parameters
    ----------
    covariance : callable
        C(s, u) = Cov(X_s, X_u), a number or a d × d matrix, for times in years. It is only called with s ≤ u.
    mean : float, array_like, Curve or callable, default 0
        The mean of X, with values of shape (), (d,) or (d, m).
    hurst : float, default 0.5
        H in (0, 1), where the covariance has a kink like |s − u|^(2H) on its diagonal.

    Raises
    ------
    ValueError
        If `mean` does not fit the covariance, or `hurst` is outside (0, 1).

    Examples
    --------
    >>> import vwishart as vw
    >>> W = vw.QuadraticGaussian(lambda s, u: s)
    >>> round(W.laplace(0.5, 1.0), 6)
    0.805018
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
