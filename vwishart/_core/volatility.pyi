from vwishart._core.base import CurveHandle, KernelHandle
from vwishart._core.transform import MethodHandle
from vwishart._types import Array, ComplexArray

type _Factor = tuple[KernelHandle, CurveHandle, float, float, float, float, float]

def one_state(kernel: KernelHandle) -> tuple[float, float] | None: ...
def require_process(factor: _Factor) -> None: ...
def transform(
    factors: list[_Factor], method: MethodHandle, u: ComplexArray, w: ComplexArray, T: Array, real_part: str
) -> tuple[ComplexArray, Array]: ...
def quotes(
    factors: list[_Factor],
    method: MethodHandle,
    name: str,
    rows: Array,
    tolerance: float,
    slopes: list[tuple[list[int], bool]] | None = None,
    slack: float = 1,
) -> tuple[Array, float, Array]: ...
def moments(factors: list[_Factor], q: Array, T: Array, offset: Array, rtol: float) -> tuple[Array, Array]: ...
def swap_levels(factors: list[_Factor], T: Array, strikes: Array, rtol: float) -> tuple[Array, Array]: ...
def factorise(
    matrices: ComplexArray, vector: ComplexArray
) -> list[tuple[complex, complex, list[complex], bool]]: ...
