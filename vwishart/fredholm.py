"""The Fredholm representation as an object."""

import math
import sys
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks, _transform
from vwishart._core import transform as core_transform
from vwishart._core.resolvent import TOLERANCES, EigenHandle, ResolventHandle
from vwishart._frozen import Frozen
from vwishart._gaussian import Gaussian
from vwishart._types import Array, Result
from vwishart.curves import BoundCurve, CurveLike
from vwishart.methods import Method, Nystrom, Riccati, method_handle

_Sections = Literal["covariance", "exponential"]


def _gain(matrix: Array) -> float:
    """The most that a product with the matrix on the left multiplies the largest entry by."""
    return float(np.abs(matrix).sum(axis=1).max(initial=0))


def _report(what: str, tolerance: float, excess: float, error: float) -> None:
    """Warn of a result whose `error` is `excess` times what its tolerance allows."""
    _accuracy.check(what, 1.0, excess * tolerance, tolerance, result_errors=lambda: error)


class Fredholm(Frozen):
    """The operator id + 2√w C_t √w on [t, T], with which log L = φ + ⟨g_t, Ψ g_t⟩.

    Get one from a process's `fredholm`. It keeps its factorisations, so later calls cost less than the first.
    Functions of points broadcast, and append the axes of their matrices unless those are 1 × 1. They are held to
    100 times the method's `rtol`, relative to their scale, and give an `AccuracyWarning` if they may miss it.

    Parameters
    ----------
    process : VolterraWishart or QuadraticGaussian
        The process X.
    w : float or array_like, shape (d, d)
        A positive semidefinite weight. A number means that multiple of the identity.
    T : float
        The end of the interval, in years.
    t : float
        Its start, up to which X is known.
    method : Galerkin, Nystrom or None
        With `Nystrom` every member is that of the paper's discrete operator.

    Attributes
    ----------
    phi : float
        φ, which is log L for a forward curve of 0.

    Raises
    ------
    TypeError
        If `method` is `Riccati`.
    ValueError
        If `w` is not positive semidefinite, or T is before t.

    Examples
    --------
    >>> import vwishart as vw
    >>> F = vw.VolterraWishart(vw.Constant()).fredholm(2.0, T=1.0)
    >>> round(F.det, 6)  # cosh 2
    3.762196
    >>> round(float(F.eigenvalues[0]), 6)  # 8/π²
    0.810569
    """

    _fields = ("process", "w", "T", "t", "method")
    process: Gaussian
    w: Array
    T: float
    t: float
    method: Method | None
    phi: float
    _error: float
    _resolvent: ResolventHandle

    def __init__(self, process: Gaussian, w: ArrayLike, T: float, t: float, method: Method | None) -> None:
        if isinstance(method, Riccati):
            raise TypeError("method must be Galerkin(), Nystrom(n) or None, got Riccati: see `riccati`")
        w, t = _checks.weight("w", w, process.d), _transform.start_time(t)
        T = float(_transform.horizons(process._handle, t, _checks.real("T", T)))
        self.__dict__.update(process=process, w=w, T=T, t=t, method=method)
        phi, error = self._transform(process._forward(t, 0.0), method)
        resolvent = ResolventHandle(process._handle, w, t, T, method_handle(method))
        self.__dict__.update(phi=float(phi), _error=float(error), _resolvent=resolvent)

    def _transform(
        self, curve: BoundCurve, method: Method | None, for_laplace: bool = False
    ) -> tuple[Array, Array]:
        return _transform.log_transform(
            self.process._handle, method_handle(method), curve, self.w, self.t, self.T, for_laplace=for_laplace
        )

    @property
    def error(self) -> float:
        """The estimated absolute error of `phi`.

        For `Nystrom` it is measured against the converged value.
        """
        if not isinstance(self.method, Nystrom):
            return self._error
        value, error = self._transform(self.process._forward(self.t, 0.0), None)
        return float(abs(value - self.phi) + error)

    @property
    def logdet(self) -> float:
        """The logarithm of the Fredholm determinant, log det(id + 2√w C_t √w)."""
        return -2 * self.phi / self.process.m

    @property
    def det(self) -> float:
        """The Fredholm determinant, which is infinite if it overflows."""
        return math.exp(self.logdet) if self.logdet < math.log(sys.float_info.max) else math.inf

    @property
    def theta(self) -> Result:
        """The paper's Θ = φ + ⟨g0, Ψ g0⟩."""
        return self.log_laplace(self.process._mean.source)

    def log_laplace(self, forward: CurveLike | None = None) -> Result:
        """Return log L for a forward curve, or for a batch of them, from the stored factorisation.

        Parameters
        ----------
        forward : float, array_like, Curve or callable, optional
            The conditional mean g_t, with values of shape (), (d,) or (d, m). It is g0 by default, and is required
            when t > 0.

        Returns
        -------
        float or ndarray
            The value of log L, with the axes of a batch of curves.

        Warns
        -----
        AccuracyWarning
            If it may miss the method's tolerance.

        Examples
        --------
        >>> import vwishart as vw
        >>> F = vw.VolterraWishart(vw.Constant()).fredholm(2.0, T=1.0)
        >>> round(F.log_laplace(1.0) - F.phi, 6)  # −tanh 2
        -0.964028
        """
        return self._log_laplace(forward, False)

    def _log_laplace(self, forward: CurveLike | None, for_laplace: bool) -> Result:
        curve, stored = self.process._forward(self.t, forward), None
        if not isinstance(self.method, Nystrom):
            stored = self._resolvent.log_transform(curve.on(self.t, self.T), self.phi, self._error)
        if stored is None:
            return _checks.unwrap(self._transform(curve, self.method, for_laplace)[0])
        return _checks.unwrap(stored.reshape(curve.batch))

    def laplace(self, forward: CurveLike | None = None) -> Result:
        """Return L for a forward curve, or for a batch of them.

        Parameters
        ----------
        forward : float, array_like, Curve or callable, optional
            As in `log_laplace`.

        Returns
        -------
        float or ndarray
            E[exp(−∫ₜᵀ tr(w XXᵀ) ds) | F_t], with the axes of a batch of curves.

        Examples
        --------
        >>> import vwishart as vw
        >>> round(vw.VolterraWishart(vw.Constant()).fredholm(2.0, T=1.0).laplace(), 6)  # 1/√cosh 2
        0.51556
        """
        return _checks.unwrap(np.exp(self._log_laplace(forward, True)))

    def _polar(self) -> tuple[Array, Array]:
        """U and Rᵀ, with √w = U·Rᵀ."""
        root = core_transform.root(self.w)
        left, _, right = np.linalg.svd(root.T, full_matrices=False)
        return left @ right, root

    def _eigenpairs(self) -> EigenHandle:
        # Not `cached_property`, which before Python 3.12 holds a lock that a fork would inherit.
        if "_eigen" not in self.__dict__:
            pairs = EigenHandle(self._resolvent)
            if not (len(pairs.values) or pairs.vanishes):
                missed = f"no eigenvalue is resolved to a relative error of {TOLERANCES['eigenvalues']:g}"
                _accuracy.warn(f"{missed}: the list is empty, and {_accuracy.stated(math.inf)}", math.inf)
            pairs.values.flags.writeable = False
            self.__dict__["_eigen"] = pairs
        stored: EigenHandle = self.__dict__["_eigen"]
        return stored

    @property
    def eigenvalues(self) -> Array:
        """The largest eigenvalues of √w C_t √w, descending: those that are resolved to 1e-6 of their size."""
        return self._eigenpairs().values

    def _points(self, name: str, s: ArrayLike) -> Array:
        values = _checks.not_after(_checks.not_before(_checks.array(name, s), self.t), self.T)
        inside = (values >= self.t) & (values <= self.T)
        return _checks.require(name, values, inside, f"in [t, T] = [{self.t}, {self.T}]")

    def eigenfunctions(self, s: ArrayLike) -> Array:
        """Evaluate the orthonormal eigenfunctions that go with `eigenvalues`.

        Parameters
        ----------
        s : array_like
            Times in [t, T].

        Returns
        -------
        ndarray
            Of shape (…, len(eigenvalues)), with d appended if d > 1.

        Warns
        -----
        AccuracyWarning
            If one may be off by more than 1e-3 of its size. The leading ones are far more accurate.
        """
        points, pairs = self._points("s", s), self._eigenpairs()
        _checks.check_size("the eigenfunctions", points.size, len(pairs.values), self.process.d)
        values, excess, error = pairs.functions(_checks.flat(points))
        rotation = self._polar()[0]
        _report("an eigenfunction", TOLERANCES["eigenfunctions"], excess, _gain(rotation) * error)
        result = (values @ rotation.T).reshape(*points.shape, len(pairs.values), self.process.d)
        return np.asarray(result[..., 0] if self.process.d == 1 else result)

    @property
    def _tolerance(self) -> float:
        return TOLERANCES["pointwise"] * method_handle(self.method).rtol

    def _pairs(self, what: str, sections: _Sections, first: Array, second: Array, gain: float = 1.0) -> Array:
        """`gain` bounds the factor by which the caller multiplies an error."""
        shape = (*first.shape, self.process.d, self.process.d)
        _checks.check_size(what, *shape)
        values, excess, error = self._resolvent.pairs(sections, _checks.flat(first), _checks.flat(second))
        _report(what, self._tolerance, excess, gain * error)
        return values.reshape(shape)

    def _tilted_covariance(self, s: ArrayLike, u: ArrayLike, outer: Array) -> Array:
        """Twice that of `outer`·X under the weight exp(−∫ tr(w XXᵀ)), for a symmetric matrix `outer`."""
        _checks.same_labels(s=s, u=u)
        first, second = _checks.broadcast(s=self._points("s", s), u=self._points("u", u))
        gain = _gain(outer)
        tilted = self._pairs("the resolvent", "covariance", first, second, 2 * gain * gain)
        with np.errstate(over="ignore", invalid="ignore"):
            result: Array = 2 * outer @ tilted @ outer
        if not np.isfinite(result).all():
            raise ValueError("w is so large that the result overflows")
        return result

    def resolvent(self, s: ArrayLike, u: ArrayLike) -> Result:
        """Evaluate R(s, u), the resolvent of −2√w C_t √w.

        Parameters
        ----------
        s, u : array_like
            Times in [t, T], which broadcast together.

        Returns
        -------
        float or ndarray
            With (d, d) appended if d > 1.
        """
        rotation, root = self._polar()
        return _checks.drop_unit_matrix(-self._tilted_covariance(s, u, rotation @ root))

    def psi(self, s: ArrayLike, u: ArrayLike) -> Result:
        """Evaluate ψ(s, u) = −√w R(s, u) √w, the density of Ψ apart from −w on the diagonal.

        Parameters
        ----------
        s, u : array_like
            Times in [t, T], which broadcast together.

        Returns
        -------
        float or ndarray
            With (d, d) appended if d > 1.
        """
        return _checks.drop_unit_matrix(self._tilted_covariance(s, u, self.w))

    def _with_curve(
        self, what: str, sections: _Sections, points: Array, curve: BoundCurve, gain: float = 1.0
    ) -> Array:
        shape = (*curve.batch, *points.shape, curve.rows, curve.columns)
        _checks.check_size(what, *shape)
        values, excess, error = self._resolvent.with_curve(
            sections, _checks.flat(points), curve.on(self.t, self.T)
        )
        _report(what, self._tolerance, excess, gain * error)
        return values.swapaxes(0, 1).reshape(shape)

    def apply(self, function: CurveLike, s: ArrayLike) -> Result:
        """Evaluate (Ψf)(s) = −w f(s) + ∫ ψ(s, u) f(u) du.

        Parameters
        ----------
        function : float, array_like, Curve or callable
            The function f of time, with values of shape (), (d,) or (d, columns).
        s : array_like
            Times in [t, T].

        Returns
        -------
        float or ndarray
            The axes of a batch of curves, then those of `s`, then (d, columns) unless both are 1.
        """
        curve, points = BoundCurve("function", function, self.process.d, None, self.t), self._points("s", s)
        smooth = self._with_curve("Ψf", "covariance", points, curve, 2 * _gain(self.w))
        return _checks.drop_unit_matrix(-self.w @ (curve.at(points.ravel()).reshape(smooth.shape) + 2 * smooth))

    def Lambda(self, x: ArrayLike) -> Result:
        """Evaluate Λ(x) = ∫∫ e^(−x(s−t)) Ψ(ds, du) g0(u).

        Parameters
        ----------
        x : array_like
            Rates, for each year.

        Returns
        -------
        float or ndarray
            With (d, m) appended unless both are 1.
        """
        rates = _checks.array("x", x)
        return _checks.drop_unit_matrix(self._with_curve("Λ", "exponential", rates, self.process._mean))

    def Gamma(self, x: ArrayLike, y: ArrayLike) -> Result:
        """Evaluate Γ(x, y) = ∫∫ e^(−x(s−t)) Ψ(ds, du) e^(−y(u−t)).

        Parameters
        ----------
        x, y : array_like
            Rates, for each year, which broadcast together.

        Returns
        -------
        float or ndarray
            With (d, d) appended if d > 1.
        """
        _checks.same_labels(x=x, y=y)
        first, second = _checks.broadcast(x=_checks.array("x", x), y=_checks.array("y", y))
        return _checks.drop_unit_matrix(self._pairs("Γ", "exponential", first, second))
