from typing import Literal

from vwishart._core.base import CurveHandle, KernelHandle
from vwishart._core.transform import MethodHandle
from vwishart._types import Array

TOLERANCES: dict[str, float]

class ResolventHandle:
    def __init__(self, kernel: KernelHandle, w: Array, t: float, T: float, method: MethodHandle) -> None: ...
    def log_transform(self, curve: CurveHandle, phi: float, phi_error: float) -> Array | None: ...
    def pairs(
        self, sections: Literal["covariance", "exponential"], first: Array, second: Array
    ) -> tuple[Array, float, float]: ...
    def with_curve(
        self, sections: Literal["covariance", "exponential"], points: Array, curve: CurveHandle
    ) -> tuple[Array, float, float]: ...

class EigenHandle:
    values: Array
    def __init__(self, owner: ResolventHandle) -> None: ...
    @property
    def vanishes(self) -> bool: ...
    def functions(self, s: Array) -> tuple[Array, float, float]: ...
