"""What every kernel has, and the algebra that combines them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core import kernels as core
from vwishart._core.base import KernelHandle
from vwishart._parameters import Domain, Parametric
from vwishart._types import Array, Result

Combined = TypeVar("Combined", bound="_Combination")

TOLERANCE = 1e-9
CAUSES = "its terms cancel, or a function in it is not resolved"


def covariances(handle: KernelHandle, s: ArrayLike, u: ArrayLike, t: ArrayLike) -> Result:
    _checks.same_labels(s=s, u=u, t=t)
    first, second, given = _checks.broadcast(
        s=_checks.non_negative("s", s), u=_checks.non_negative("u", u), t=_checks.non_negative("t", t)
    )
    _checks.check_size("the covariance", *given.shape, handle.dim, handle.dim)
    result = np.empty((*given.shape, handle.dim, handle.dim))
    for time in np.unique(np.asarray(t, dtype=float)):
        chosen = given == time
        result[chosen], error = core.covariances(
            handle, time, _checks.flat(first[chosen]), _checks.flat(second[chosen])
        )
        _accuracy.check_covariance(error)
    return _checks.drop_unit_matrix(result)


class Kernel(Parametric):
    """A d × d Volterra kernel.

    Kernels combine as `c * k`, `k1 + k2`, `A @ k`, `k @ A` and `k1.star(k2)`. A matrix times a scalar kernel
    is that matrix's size.
    """

    _handle: KernelHandle
    _scale_field: ClassVar[str | None] = "scale"
    __array_ufunc__ = None  # so that NumPy leaves `A @ k` and `c * k` to the kernel

    @property
    def dim(self) -> int:
        """d."""
        return self._handle.dim

    def __call__(self, t: ArrayLike, s: ArrayLike) -> Result:
        """K(t, s), which is 0 for s > t. For d > 1 two axes are appended."""
        _checks.same_labels(t=t, s=s)
        late, early = _checks.broadcast(t=_checks.non_negative("t", t), s=_checks.non_negative("s", s))
        _checks.check_size("the kernel's values", *late.shape, self.dim, self.dim)
        values, error = core.values(self._handle, _checks.flat(late), _checks.flat(early))
        if not error <= TOLERANCE:
            _accuracy.warn(f"the kernel's values have an estimated relative error of {error:.2g}: {CAUSES}")
        return _checks.drop_unit_matrix(values.reshape(*late.shape, self.dim, self.dim))

    def covariance(self, s: ArrayLike, u: ArrayLike, t: ArrayLike = 0.0) -> Result:
        """C_t(s, u) = ∫ K(s, r) K(u, r)ᵀ dr over [t, min(s, u)]. For d > 1 two axes are appended."""
        return covariances(self._handle, s, u, t)

    def star(self, other: Kernel) -> Kernel:
        """The paper's ⋆: ∫ K₁(t, z) K₂(z, s) dz."""
        return Star(self, other)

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
        if self._scale_field is None:
            return Product(factor * np.eye(self.dim), self, True)
        arguments = self._arguments()
        arguments[self._scale_field] = factor * arguments[self._scale_field]
        return type(self)(**arguments)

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
    _scale_field = None
    _part_field = "parts"
    _construct: ClassVar[Callable[[tuple[KernelHandle, ...]], KernelHandle]]
    parts: tuple[Kernel, ...]

    def __init__(self, *parts: Kernel) -> None:
        handles = tuple(check_kernel("each part", part)._handle for part in parts)
        self.__dict__.update(parts=parts, _handle=type(self)._construct(handles))

    def _from_arguments(self: Combined, arguments: dict[str, Any]) -> Combined:
        return type(self)(*arguments["parts"])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.parts

    def _replace_leaves(self, replace: Callable[[Kernel, float], Kernel], gain: float = 1.0) -> Kernel:
        return type(self)(*(part._replace_leaves(replace, gain) for part in self.parts))


class Diagonal(_Combination):
    """Independent factors: the given kernels down the diagonal."""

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
    _scale_field = "matrix"
    _part_field = "kernel"
    matrix: Array
    kernel: Kernel
    on_left: bool

    def __init__(self, matrix: ArrayLike, kernel: Kernel, on_left: bool) -> None:
        square = _checks.square("the matrix that multiplies a kernel", matrix)
        if isinstance(square, float):
            raise ValueError(f"@ takes a square matrix, got the number {square}; use * instead")
        handle = core.new_product(kernel._handle, square, on_left)
        self.__dict__.update(matrix=square, kernel=kernel, on_left=on_left, _handle=handle)

    def __repr__(self) -> str:
        matrix = self.matrix.tolist() if self.dim <= 4 else f"<{self.dim} × {self.dim} matrix>"
        return f"({matrix} @ {self.kernel!r})" if self.on_left else f"({self.kernel!r} @ {matrix})"

    def _replace_leaves(self, replace: Callable[[Kernel, float], Kernel], gain: float = 1.0) -> Kernel:
        gain *= float(np.sum(self.matrix**2)) / self.dim
        return Product(self.matrix, self.kernel._replace_leaves(replace, gain), self.on_left)
