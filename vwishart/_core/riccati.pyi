from typing import Literal

from vwishart._core.base import CurveHandle, KernelHandle
from vwishart._types import Array

MAX_FACTORS: int

def markov_class(kernel: KernelHandle) -> Literal["finite", "mixture", "none"]: ...
def count_states(kernel: KernelHandle, factors: int) -> float: ...
def matrices(kernel: KernelHandle) -> tuple[Array, Array, Array]: ...
def converge(
    kernel: KernelHandle,
    w: Array,
    t: float,
    T: float,
    curve: CurveHandle,
    rtol: float,
    factors: int,
    restore: bool,
) -> tuple[int, float, float]: ...
def solve(
    finite: KernelHandle, exact: KernelHandle, w: Array, times: Array, T: float, curve: CurveHandle
) -> tuple[Array, Array, Array]: ...
