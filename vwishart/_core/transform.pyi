from collections.abc import Callable, Iterable

from vwishart._core.base import CurveHandle, KernelHandle
from vwishart._types import Array

SENSITIVITY_RTOL: float

class MethodHandle:
    def __init__(
        self,
        name: str,
        rtol: float,
        factors: int = ...,
        restore: bool = ...,
        nodes: Array | None = ...,
        weights: Array | None = ...,
    ) -> None: ...
    @property
    def rtol(self) -> float: ...

def one(
    kernel: KernelHandle, method: MethodHandle, curve: CurveHandle, w: float, t: float, T: float
) -> tuple[float, float, bool]: ...
def one_matrix(
    kernel: KernelHandle, method: MethodHandle, curve: CurveHandle, w: Array, t: float, T: float
) -> tuple[float, float, bool]: ...
def many(
    kernel: KernelHandle,
    method: MethodHandle,
    curve: CurveHandle,
    w: Array,
    t: float,
    T: Array,
    weight: str = ...,
) -> tuple[Array, Array, bool]: ...
def gradient_size(kernel: KernelHandle, curve: CurveHandle, with_curve: bool) -> int: ...
def gradients(
    kernel: KernelHandle, curve: CurveHandle, w: Array, t: float, T: Array, with_curve: bool, weight: str = ...
) -> Array: ...
def root(w: Array, name: str = ...) -> Array: ...
def check_interval(kernel: KernelHandle, t: float, T: float) -> float: ...
def ladder_limit(
    sequence: Callable[[int], float],
    size: int,
    seeds: Iterable[float],
    steps: Iterable[float],
    for_slopes: bool = ...,
) -> tuple[float, float]: ...
