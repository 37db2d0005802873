from vwishart._core.base import CurveHandle, KernelHandle
from vwishart._types import Array

class Factor:
    matrix: Array
    at_limit: bool
    size: int
    logdet: float
    error: float
    edge: float
    defect: float
    rungs: list[int]
    def __init__(self, kernel: KernelHandle, w: Array, t: float, T: float, size: int, rtol: float) -> None: ...
    def lower(self) -> Array: ...
    def log_transform(
        self, curve: CurveHandle, phi: float, error: float, rtol: float
    ) -> tuple[Array, Array] | None: ...
    def project(self, curve: CurveHandle) -> tuple[Array, Array]: ...

def loadings(
    kernel: KernelHandle, t: float, T: float, low: float, high: float, count: int, resolution: int
) -> Array: ...
def ladder_weights(size: int, seed: float, steps: list[float]) -> Array: ...
