from vwishart._core.base import CurveHandle, KernelHandle
from vwishart._types import Array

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
) -> tuple[float, float]: ...
def many(
    kernel: KernelHandle,
    method: MethodHandle,
    curve: CurveHandle,
    w: Array,
    t: float,
    T: Array,
    weight: str = ...,
) -> tuple[Array, Array, bool]: ...
def root(w: Array, name: str = ...) -> Array: ...
def check_interval(kernel: KernelHandle, t: float, T: float) -> None: ...
