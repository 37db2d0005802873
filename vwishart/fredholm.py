"""The Fredholm representation as an object."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from vwishart import _accuracy, _checks, _transform
from vwishart._bilinear import BilinearForm, Level, Section
from vwishart._frozen import Frozen
from vwishart._gaussian import Gaussian
from vwishart._types import Array, Result
from vwishart.curves import BoundCurve, CurveLike
from vwishart.methods import Method, Nystrom, Riccati, method_handle

POINTWISE = 100  # pointwise values converge more slowly than log L, and are held to this multiple of rtol
RESOLVED = 1e-6  # the relative error of the eigenvalues that are listed


class Fredholm(Frozen):
    """The operator id + 2√w C_t √w on [t, T]. With it, log L = φ + ⟨g_t, Ψ g_t⟩.

    `phi` is φ, `logdet` the logarithm of the determinant, and `error` the estimated absolute error of φ.
    Functions of points broadcast, and append the axes of their matrices unless those are 1 × 1.
    """

    _fields = ("process", "w", "T", "t", "method")
    process: Gaussian
    w: Array
    T: float
    t: float
    method: Method | None
    phi: float
    _error: float
    _form: BilinearForm

    def __init__(self, process: Gaussian, w: ArrayLike, T: float, t: float, method: Method | None) -> None:
        if isinstance(method, Riccati):
            raise TypeError("method must be Galerkin(), Nystrom(n) or None, got Riccati: see `riccati`")
        w, T, t = _checks.weight("w", w, process.d), _checks.real("T", T), _checks.real("t", t)
        self.__dict__.update(process=process, w=w, T=T, t=t, method=method)
        phi, error = self._transform(process._forward(t, 0.0), method)
        nystrom = method if isinstance(method, Nystrom) else None
        form = BilinearForm(process._handle, w, t, T, method_handle(method).rtol, nystrom)
        self.__dict__.update(phi=float(phi), _error=float(error), _form=form)

    def _transform(self, curve: BoundCurve, method: Method | None) -> tuple[Array, Array]:
        return _transform.log_transform(self.process._handle, method_handle(method), curve, self.w, self.t, self.T)

    @cached_property
    def error(self) -> float:
        """The estimated absolute error of `phi`. For `Nystrom` it is measured against the converged value."""
        if self._form.nystrom is None:
            return self._error
        value, error = self._transform(self.process._forward(self.t, 0.0), None)
        return float(abs(value - self.phi) + error)

    @property
    def logdet(self) -> float:
        """log det(id + 2√w C_t √w)."""
        return -2 * self.phi / self.process.m

    @property
    def det(self) -> float:
        """The Fredholm determinant."""
        return float(np.exp(self.logdet)) if self.logdet < 709 else np.inf

    @cached_property
    def theta(self) -> Result:
        """The paper's Θ = φ + ⟨g0, Ψ g0⟩."""
        return self.log_laplace(self.process._mean.source)

    def log_laplace(self, forward: CurveLike | None = None) -> Result:
        """log L for a forward curve, or for a whole batch of them, from the stored factorisation."""
        curve, form = self.process._forward(self.t, forward), self._form
        if not (form.trivial or form.nystrom):
            handle = curve.on(self.t, self.T)
            for level in form.levels():
                result = level.factor and level.factor.log_transform(handle, self.phi, self._error, form.rtol)
                if result and _accuracy.within(*result, form.rtol):
                    return _checks.unwrap(result[0].reshape(curve.batch))
        return _checks.unwrap(self._transform(curve, self.method)[0])

    def laplace(self, forward: CurveLike | None = None) -> Result:
        """L for a forward curve, or for a whole batch of them."""
        return _checks.unwrap(np.exp(self.log_laplace(forward)))

    @cached_property
    def _polar(self) -> Array:
        """U with √w = U·Rᵀ."""
        left, _, right = np.linalg.svd(self._form.root.T, full_matrices=False)
        return np.asarray(left @ right)

    @cached_property
    def _eigen(self) -> tuple[Level | None, Array, Array]:
        if self._form.trivial:
            return None, np.empty(0), np.empty((0, 0))
        rank = len(self._form.root)
        level = next(self._form.levels(512 if rank <= 2 else 256 if rank <= 6 else 64))
        values, vectors = linalg.eigh(level.matrix)
        values, vectors = values[::-1], vectors[:, ::-1]
        resolved = values > 1e-15 * values[0] / RESOLVED
        if level.factor is not None:
            # The errors fall at least as size⁻², so they are at most a third of the change from half the size.
            half = level.size // 2 * rank
            change = values[:half] - linalg.eigvalsh(level.matrix[:half, :half])[::-1]
            resolved = resolved[:half] & (change / 3 + level.factor.defect <= RESOLVED * values[:half])
        count = int(np.argmin(np.append(resolved, False)))
        if count == 0 and values[0] > 0:
            _accuracy.warn(f"no eigenvalue is resolved to a relative error of {RESOLVED:g}")
        signs = np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(values))])
        return level, _checks.owned(0.5 * values[:count]), (vectors * signs)[:, :count]

    @property
    def eigenvalues(self) -> Array:
        """The largest eigenvalues of √w C_t √w, descending: those that are resolved to 1e-6 of their size."""
        return self._eigen[1]

    def _points(self, name: str, s: ArrayLike) -> Array:
        values = _checks.array(name, s)
        good = (values >= self.t) & (values <= self.T * (1 + 1e-15))
        return np.minimum(_checks.require(name, values, good, f"in [t, T] = [{self.t}, {self.T}]"), self.T)

    def eigenfunctions(self, s: ArrayLike) -> Array:
        """The orthonormal eigenfunctions at `s`, of shape (…, len(eigenvalues)), with d appended if d > 1."""
        points, (level, values, vectors) = self._points("s", s), self._eigen
        result = np.zeros((points.size, len(values), self.process.d))
        for i, point in enumerate(points.flat if level else ()):
            assert level is not None
            # One application of the operator is far more accurate at a point than the expansion itself.
            applied = vectors.T @ level.project(self._form.covariance_section(point))
            result[i] = applied @ self._form.root.T @ self._polar.T / values[:, None]
        result = result.reshape(*points.shape, *result.shape[1:])
        return result[..., 0] if self.process.d == 1 else result

    def _report(self, what: str, errors: list[float]) -> None:
        _accuracy.check(what, 1.0, max(errors, default=0.0), POINTWISE * self._form.rtol)

    def _pairs(
        self, what: str, section: Callable[[float], Section], x: Array, y: Array, scale: float = 0.0
    ) -> Array:
        d = self.process.d
        _checks.check_size(what, *x.shape, d, d)
        sections = {point: section(point) for point in np.union1d(x, y)}
        result, errors = np.zeros((x.size, d, d)), []
        for i, (first, second) in enumerate(zip(x.flat, y.flat, strict=True)):
            result[i], error = self._form.evaluate(
                sections[first], sections[second], POINTWISE * self._form.rtol, scale
            )
            errors.append(error)
        self._report(what, errors)
        return result.reshape(*x.shape, d, d)

    def _posterior(self, s: ArrayLike, u: ArrayLike) -> Array:
        """C_t(s, u) + 2⟨C_t(·, s), Ψ C_t(·, u)⟩: the covariance under the weight exp(−∫ tr(w XXᵀ))."""
        first, second = _checks.broadcast(s=self._points("s", s), u=self._points("u", u))
        form, d = self._form, self.process.d
        prior = form.covariances(_checks.flat(first), _checks.flat(second)).reshape(*first.shape, d, d)
        middle = np.array([0.5 * (self.t + self.T)])
        scale = 0.5 * float(np.abs(form.covariances(middle, middle)).max())
        return prior + 2 * self._pairs("the resolvent", form.covariance_section, first, second, scale)

    def resolvent(self, s: ArrayLike, u: ArrayLike) -> Result:
        """R(s, u), the resolvent of −2√w C_t √w."""
        root = self._polar @ self._form.root
        return _checks.drop_unit_matrix(-2 * root @ self._posterior(s, u) @ root)

    def psi(self, s: ArrayLike, u: ArrayLike) -> Result:
        """ψ(s, u) = −√w R(s, u) √w, the density of Ψ apart from −w on the diagonal."""
        return _checks.drop_unit_matrix(2 * self.w @ self._posterior(s, u) @ self.w)

    def _against(self, what: str, section: Callable[[float], Section], x: Array, curve: BoundCurve) -> Array:
        shape = (curve.rows, curve.columns)
        _checks.check_size(what, *curve.batch, x.size, *shape)
        result, errors = np.zeros((int(np.prod(curve.batch)), x.size, *shape)), []
        for i, point in enumerate(x.flat):
            f = section(point)
            # A value may be small by cancellation, so its tolerance is set by a bound on it.
            scale = self._form.bound(f, curve)
            result[:, i], error = self._form.against_curve(f, curve, POINTWISE * self._form.rtol, scale)
            errors.append(error)
        self._report(what, errors)
        return result.reshape(*curve.batch, *x.shape, *shape)

    def apply(self, function: CurveLike, s: ArrayLike) -> Result:
        """(Ψf)(s) = −w f(s) + ∫ ψ(s, u) f(u) du, for a curve f with d rows."""
        curve, points = BoundCurve("function", function, self.process.d, None, self.t), self._points("s", s)
        smooth = self._against("Ψf", self._form.covariance_section, points, curve)
        return _checks.drop_unit_matrix(-self.w @ (curve.at(points.ravel()).reshape(smooth.shape) + 2 * smooth))

    def Lambda(self, x: ArrayLike) -> Result:
        """Λ(x) = ∫∫ e^(−x(s−t)) Ψ(ds, du) g0(u), a d × m matrix at each rate."""
        rates = _checks.array("x", x)
        return _checks.drop_unit_matrix(
            self._against("Λ", self._form.exponential_section, rates, self.process._mean)
        )

    def Gamma(self, x: ArrayLike, y: ArrayLike) -> Result:
        """Γ(x, y) = ∫∫ e^(−x(s−t)) Ψ(ds, du) e^(−y(u−t)), a d × d matrix at each pair of rates."""
        first, second = _checks.broadcast(x=_checks.array("x", x), y=_checks.array("y", y))
        return _checks.drop_unit_matrix(self._pairs("Γ", self._form.exponential_section, first, second))
