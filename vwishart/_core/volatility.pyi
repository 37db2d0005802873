from typing import TypeAlias

from vwishart._core.base import CurveHandle, KernelHandle
from vwishart._core.transform import MethodHandle
from vwishart._types import Array, ComplexArray

_Parameters: TypeAlias = tuple[float, float, float, float, MethodHandle]

def transform(
    kernel: KernelHandle,
    x0: CurveHandle,
    parameters: _Parameters,
    u: ComplexArray,
    w: ComplexArray,
    T: Array,
    tolerance: float,
) -> tuple[ComplexArray, Array]: ...
def quotes(
    kernel: KernelHandle,
    x0: CurveHandle,
    parameters: _Parameters,
    name: str,
    contracts: Array,
    tolerance: float,
) -> Array: ...
def moments(
    kernel: KernelHandle,
    x0: CurveHandle,
    parameters: _Parameters,
    q: Array,
    T: Array,
    offset: Array,
    rtol: float,
) -> tuple[Array, Array]: ...
def factorise(
    matrices: ComplexArray, vector: ComplexArray
) -> list[tuple[complex, complex, list[complex], bool]]: ...
