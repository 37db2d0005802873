"""What every kernel has, and the algebra that combines them."""

from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks, _ranges
from vwishart._core import kernels as core
from vwishart._core.base import COVARIANCE_RTOL, KernelHandle
from vwishart._parameters import Domain, Parametric
from vwishart._types import Array, Result

TOLERANCE = 1e-9
CAUSES = "its terms cancel, or a function in it is not resolved"


def number_or_square(name: str, value: object) -> float | Array:
    """As `_checks.square`, but quick on the usual input. The core checks that the entries are finite."""
    if type(value) is float and -_ranges.ORDINARY <= value <= _ranges.ORDINARY:
        return value
    if type(value) is np.ndarray and value.dtype == float and value.ndim == 2 and len(value) == value.shape[1]:
        _ranges.check(name, value)
        return _checks.owned(value)
    return _checks.square(name, value)


def covariances(handle: KernelHandle, s: ArrayLike, u: ArrayLike, t: ArrayLike) -> Result:
    _checks.same_labels(s=s, u=u, t=t)
    starts = _checks.time("t", t)
    first, second, given = _checks.broadcast(s=_checks.time("s", s), u=_checks.time("u", u), t=starts)
    _checks.check_size("the covariance", *given.shape, handle.dim, handle.dim)
    result = np.empty((*given.shape, handle.dim, handle.dim))
    for time in np.unique(starts):
        chosen = given == time
        result[chosen], error = core.covariances(
            handle, time, _checks.flat(first[chosen]), _checks.flat(second[chosen])
        )
        if not error <= COVARIANCE_RTOL:
            # The error is relative to the variances, which a covariance may be far under.
            ends = np.union1d(first[chosen], second[chosen])
            _accuracy.check_covariance(error, np.abs(core.covariances(handle, time, ends, ends)[0]).max())
    return _checks.drop_unit_matrix(result)


class Kernel(Parametric):
    """A d × d Volterra kernel K(t, s), which says how the noise at time s moves the process at time t.

    This is the base of every kernel, and is not constructed itself. Kernels are immutable. They combine as
    `c * k`, `k1 + k2`, `A @ k`, `k @ A` and `k1.star(k2)`. A matrix times a scalar kernel has its size.

    Examples
    --------
    >>> import vwishart as vw
    >>> kernel = 0.5 * vw.RiemannLiouville(0.1) + vw.Exponential(2.0)
    >>> kernel.parameters
    {'0.hurst': 0.1, '0.scale': 0.5, '1.rate': 2.0, '1.scale': 1.0}
    >>> ([[1.0, 0.0], [0.6, 0.8]] @ kernel).dim
    2
    """

    _handle: KernelHandle
    _scale_fields: ClassVar[tuple[str, ...]] = ("scale",)  # the arguments that `c * k` multiplies
    __array_ufunc__ = None  # so that NumPy leaves `A @ k` and `c * k` to the kernel

    @property
    def dim(self) -> int:
        """The dimension d of the kernel's matrices."""
        return self._handle.dim

    def __call__(self, t: ArrayLike, s: ArrayLike) -> Result:
        """Evaluate K(t, s), which is 0 for s > t.

        Parameters
        ----------
        t, s : array_like
            Times in years, at least 0. They broadcast.

        Returns
        -------
        float or ndarray
            Of their common shape, followed by (d, d) if d > 1.

        Raises
        ------
        ValueError
            If a time is negative, not finite, or past a bridge's pin.

        Warns
        -----
        AccuracyWarning
            If the values may be off by more than 1e-9 of the kernel's size.
        """
        _checks.same_labels(t=t, s=s)
        late, early = _checks.broadcast(t=_checks.time("t", t), s=_checks.time("s", s))
        _checks.check_size("the kernel's values", *late.shape, self.dim, self.dim)
        values, error = core.values(self._handle, _checks.flat(late), _checks.flat(early))
        if not error <= TOLERANCE:
            past = early <= late
            worst = _accuracy.largest(core.value_errors(self._handle, early[past], (late - early)[past]))
            message = f"the kernel's values have an estimated relative error of {error:.2g}: {CAUSES}"
            _accuracy.warn(f"{message}; {_accuracy.stated(worst)}", worst)
        return _checks.drop_unit_matrix(values.reshape(*late.shape, self.dim, self.dim))

    def covariance(self, s: ArrayLike, u: ArrayLike, t: ArrayLike = 0.0) -> Result:
        """Compute C_t(s, u) = ∫ K(s, r) K(u, r)ᵀ dr over [t, min(s, u)].

        This is the covariance of one column of X at the times s and u, given all that is known at t.

        Parameters
        ----------
        s, u : array_like
            Times in years, at least 0.
        t : array_like, optional
            The time of the conditioning, in years. All three broadcast.

        Returns
        -------
        float or ndarray
            Of their common shape, followed by (d, d) if d > 1.

        Raises
        ------
        ValueError
            If a time is negative, not finite, or past a bridge's pin, or if the result overflows.

        Warns
        -----
        AccuracyWarning
            If the error may be more than 1e-9 of the largest value.

        Examples
        --------
        >>> import vwishart as vw
        >>> round(float(vw.RiemannLiouville(0.1).covariance(0.5, 1.0, t=0.2)), 6)
        0.446606
        """
        return covariances(self._handle, s, u, t)

    def star(self, other: Kernel) -> Kernel:
        """Compose two kernels, as the paper's ⋆: ∫ K₁(t, z) K₂(z, s) dz.

        Parameters
        ----------
        other : Kernel
            K₂, of the same dimension. The result passes its process through this kernel.

        Returns
        -------
        Kernel
            Its parameters are those of this kernel after "0.", and those of `other` after "1.".

        Raises
        ------
        ValueError
            If the dimensions differ.

        Examples
        --------
        >>> import vwishart as vw
        >>> float(vw.Constant(2.0).star(vw.Constant(3.0))(1.5, 1.0))
        3.0
        """
        return Star(self, check_kernel("other", other))

    def _own_domains(self) -> dict[str, Domain]:
        return {name: Domain(*ends) for name, ends in core.domains(self._handle).items()}

    def _replace_leaves(self, replace: Callable[[Kernel, float], Kernel], gain: float = 1.0) -> Kernel:
        """The same algebra on `replace(leaf, gain)`, where `gain` is how much its variance is multiplied."""
        return replace(self, gain)

    def __add__(self, other: object) -> Kernel:
        if not isinstance(other, Kernel):
            return NotImplemented
        return Sum(*(part for k in (self, other) for part in (k.parts if isinstance(k, Sum) else (k,))))

    def __radd__(self, other: object) -> Kernel:
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for sum()

    def __mul__(self, factor: float) -> Kernel:
        if isinstance(factor, Kernel):
            return NotImplemented
        factor = _checks.real("the factor of a kernel", factor)
        if not self._scale_fields:
            return Product(factor * np.eye(self.dim), self, True)
        return self.replace(**{name: factor * getattr(self, name) for name in self._scale_fields})

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Kernel:
        return self * (1 / _checks.real("the divisor of a kernel", divisor))

    def __neg__(self) -> Kernel:
        return self * -1.0

    def __sub__(self, other: object) -> Kernel:
        return self + -other if isinstance(other, Kernel) else NotImplemented

    def __matmul__(self, matrix: ArrayLike) -> Kernel:
        return Product(matrix, self, False)

    def __rmatmul__(self, matrix: ArrayLike) -> Kernel:
        return Product(matrix, self, True)


def check_kernel(name: str, value: object) -> Kernel:
    return _checks.instance(name, value, Kernel, "a kernel such as RiemannLiouville(0.1)")


class _Combination(Kernel):
    _fields = ("parts",)
    _scale_fields = ()
    _part_field = "parts"
    _construct: ClassVar[Callable[[tuple[KernelHandle, ...]], KernelHandle]]
    parts: tuple[Kernel, ...]

    def __init__(self, *parts: Kernel) -> None:
        handles = tuple(check_kernel("each part", part)._handle for part in parts)
        self.__dict__.update(parts=parts, _handle=type(self)._construct(handles))

    def _from_arguments(self, arguments: dict[str, Any]) -> Self:
        return type(self)(*arguments["parts"])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.parts

    def _replace_leaves(self, replace: Callable[[Kernel, float], Kernel], gain: float = 1.0) -> Kernel:
        return type(self)(*(part._replace_leaves(replace, gain) for part in self.parts))


class Diagonal(_Combination):
    """Independent factors: the given kernels down the diagonal, each with its own Brownian motion.

    For correlated factors, multiply by a matrix on the left.

    Parameters
    ----------
    *parts : Kernel
        At least one. Their dimensions add, to at most 128.

    Raises
    ------
    ValueError
        If there are no parts, or they are too large or too deeply nested.

    Examples
    --------
    >>> import vwishart as vw
    >>> pair = vw.Diagonal(vw.RiemannLiouville(0.1), vw.Exponential(2.0))
    >>> list(pair.parameters)
    ['0.hurst', '0.scale', '1.rate', '1.scale']
    """

    _construct = core.new_diagonal

    def __repr__(self) -> str:
        return f"Diagonal({', '.join(map(repr, self.parts))})"


class Sum(_Combination):
    _construct = core.new_sum

    def __repr__(self) -> str:
        return f"({' + '.join(map(repr, self.parts))})"


class Star(_Combination):
    _construct = core.new_star

    def __repr__(self) -> str:
        return "{!r}.star({!r})".format(*self.parts)


class Product(Kernel):
    _fields = ("matrix", "kernel", "on_left")
    _scale_fields = ("matrix",)
    _part_field = "kernel"
    matrix: Array
    kernel: Kernel
    on_left: bool

    def __init__(self, matrix: ArrayLike, kernel: Kernel, on_left: bool) -> None:
        square = number_or_square("the matrix that multiplies a kernel", matrix)
        if isinstance(square, float):
            raise ValueError(f"@ takes a square matrix, got the number {square}; use * instead")
        _ranges.check("matrix", square)
        handle = core.new_product(kernel._handle, square, on_left)
        self.__dict__.update(matrix=square, kernel=kernel, on_left=on_left, _handle=handle)

    def __repr__(self) -> str:
        matrix = self.matrix.tolist() if self.dim <= 4 else f"<{self.dim} × {self.dim} matrix>"
        return f"({matrix} @ {self.kernel!r})" if self.on_left else f"({self.kernel!r} @ {matrix})"

    def _replace_leaves(self, replace: Callable[[Kernel, float], Kernel], gain: float = 1.0) -> Kernel:
        gain *= float(np.sum(self.matrix**2)) / self.dim
        return Product(self.matrix, self.kernel._replace_leaves(replace, gain), self.on_left)
