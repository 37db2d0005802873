"""The data that defines a process, which the objects derived from one work with."""

from vwishart._core import transform as core
from vwishart._core.base import KernelHandle
from vwishart._frozen import Frozen
from vwishart.curves import BoundCurve, CurveLike


class Gaussian(Frozen):
    """A d × m Gaussian process X: its kernel or covariance, and its mean."""

    _handle: KernelHandle
    _mean: BoundCurve

    @property
    def d(self) -> int:
        """The rows of X."""
        return self._handle.dim

    @property
    def m(self) -> int:
        """The columns of X."""
        return self._mean.columns

    def _forward(self, t: float, forward: CurveLike | None) -> BoundCurve:
        core.check_interval(self._handle, t, t)
        if forward is not None:
            return BoundCurve("forward", forward, self.d, self.m, t)
        if t > 0:
            raise ValueError(f"forward, the conditional mean g_t, is required when t > 0; got None at t = {t}")
        return self._mean
