import numpy as np
from numpy.typing import NDArray

from vwishart._core.base import CurveHandle, KernelHandle
from vwishart._types import Array, ComplexArray

COMBINATIONS: dict[str, int]
KERNEL: int
MEAN: int
CORRELATION: int
DERIVATIVE_LOSS: int

class Model:
    def __init__(self, kernel: KernelHandle, g0: CurveHandle, correlation: Array, is_leverage: bool) -> None: ...

def transform(
    model: Model, u: ComplexArray, w: ComplexArray | None, T: Array, tolerance: float
) -> tuple[ComplexArray, Array]: ...
def prices(
    model: Model,
    weights: Array,
    on: str,
    is_call: bool,
    rows: Array,
    forward: Array,
    tolerance: float,
    moves: NDArray[np.intp] | None,
    with_deltas: bool,
) -> tuple[Array, Array | None, Array | None, bool]: ...
def volatilities(
    model: Model, asset: int, per: int, rows: Array, tolerance: float, moves: NDArray[np.intp] | None
) -> tuple[Array, Array | None]: ...
def correlations(
    strike: Array, amounts: Array, deviations: Array, price: Array, price_error: Array
) -> tuple[Array, Array]: ...
def geometric(
    model: Model, bought: Array, sold: Array, T: float, ratios: Array, tolerance: float
) -> tuple[Array, Array]: ...
