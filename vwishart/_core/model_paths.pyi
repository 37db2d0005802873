from vwishart._core.base import CurveHandle, KernelHandle
from vwishart._core.simulation import PathNumbers
from vwishart._types import Array

NODES: int
YIELD_TOLERANCE: float

class AssetHandle:
    covariance_error: float
    sobol_dimensions: int
    bias_weights: list[list[float]]
    coarseness: float
    strides: list[int]
    gaussian: bool
    columns: int
    @staticmethod
    def one_asset(
        factors: list[tuple[KernelHandle, Array, Array | None, float, float, float, float, float]],
        T: float,
        steps: int,
        options: dict[str, int],
    ) -> AssetHandle: ...
    @staticmethod
    def several_assets(
        kernel: KernelHandle,
        mean: Array,
        averages: Array | None,
        leverage: Array | None,
        rho: Array | None,
        t: float,
        T: float,
        options: dict[str, int],
    ) -> AssetHandle: ...
    def drop_coarser_grids(self) -> None: ...
    def fill(
        self, paths: PathNumbers, spot: Array, prices: Array, volatility: Array, as_matrices: bool
    ) -> None: ...
    def prices(self, paths: PathNumbers, spot: Array, versions: int) -> tuple[Array, Array]: ...
    def final_prices(
        self, paths: PathNumbers, spot: Array, along: Array, versions: int
    ) -> tuple[Array, Array, Array]: ...

class YieldHandle:
    covariance_error: float
    by_forms: bool
    points: int
    def __init__(
        self,
        kernel: KernelHandle,
        Q: Array,
        mean: CurveHandle,
        t: float,
        dates: Array,
        tenors: Array,
        paths: float,
    ) -> None: ...
    def fill(self, paths: PathNumbers, deviations: Array, logs: Array) -> float: ...
