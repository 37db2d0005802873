from typing import Literal

from vwishart._core.base import CurveHandle, KernelHandle
from vwishart._core.transform import MethodHandle
from vwishart._types import Array

MAX_FACTORS: int

def markov_class(kernel: KernelHandle) -> Literal["finite", "mixture", "none"]: ...
def count_states(kernel: KernelHandle, factors: int) -> float: ...
def matrices(kernel: KernelHandle) -> tuple[Array, Array, Array]: ...
def converge(
    kernel: KernelHandle, w: Array, t: float, T: float, curve: CurveHandle, method: MethodHandle
) -> tuple[int, float]: ...
def solve(
    exact: KernelHandle,
    finite: KernelHandle,
    factors: int,
    restore: bool,
    w: Array,
    times: Array,
    T: float,
    curve: CurveHandle,
) -> tuple[Array, Array, Array, Array]: ...
