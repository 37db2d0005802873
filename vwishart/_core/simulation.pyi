from vwishart._core.base import KernelHandle
from vwishart._types import Array

def philox(key: int, group: int, channel: int, position: int, width: int) -> list[list[int]]: ...
def normals(key: int, group: int, channel: int, count: int) -> Array: ...
def lattice_to_normals(points: Array, spacing: float, seed: int, number: int) -> None: ...
def fourier_rows(rows: Array) -> Array: ...

class PathNumbers:
    seed: int
    first: int
    count: int
    sobol: Array
    def __init__(self, seed: int, first: int, count: int, sobol: Array | None = ...) -> None: ...

class SamplerHandle:
    routes: tuple[str, ...]
    sobol_dimensions: int
    covariance_error: float
    lost_share: float
    lost_covariance: Array
    @staticmethod
    def build(
        kernel: KernelHandle,
        t: float,
        times: Array,
        tenors: Array | None = ...,
        *,
        increments: bool = ...,
        states: bool = ...,
        hybrid: bool = ...,
        sobol_columns: int = ...,
    ) -> SamplerHandle: ...
    def draw(
        self,
        mean: Array,
        paths: PathNumbers,
        values: Array,
        increments: Array | None = ...,
        states: Array | None = ...,
    ) -> None: ...
    def integrals(self, mean: Array, paths: PathNumbers, root: Array, quadrature: Array) -> Array: ...
