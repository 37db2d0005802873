import numpy as np
from numpy.typing import NDArray

from vwishart._core.rates import RateHandle
from vwishart._types import Array
from vwishart.models.rates.contracts import Contracts

RTOL: float
FLOOR: float
VOL_RTOL: float
PRODUCTS: dict[str, int]
STATES: dict[str, int]

def quote(
    model: RateHandle,
    contracts: Contracts,
    volatility: bool,
    slack: float,
    kernel_entries: NDArray[np.intp],
    weight: bool,
    curve: bool,
    checked: bool,
) -> tuple[Array, Array, NDArray[np.intc], Array, Array, Array, Array, Array]: ...
def future_curve(model: RateHandle, dates: Array) -> tuple[Array, Array, Array, float]: ...
