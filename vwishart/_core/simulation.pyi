from vwishart._core.base import KernelHandle
from vwishart._types import Array

def philox(key: int, group: int, channel: int, position: int, portable: bool) -> list[list[int]]: ...
def normals(key: int, group: int, channel: int, count: int) -> Array: ...

class Plan:
    routes: tuple[str, ...]
    states: int
    covariance_error: float
    scheme_error: float
    @staticmethod
    def build(kernel: KernelHandle, t: float, times: Array, hybrid: bool, increments: bool) -> Plan: ...
    def draw(
        self,
        mean: Array,
        seed: int,
        first: int,
        values: Array,
        increments: Array | None = ...,
        states: Array | None = ...,
    ) -> None: ...
    def integrals(
        self, mean: Array, root: Array, quadrature: Array, seed: int, first: int, count: int
    ) -> Array: ...
