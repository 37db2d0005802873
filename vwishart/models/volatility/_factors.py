"""The factors of a one-asset model as the core takes them, and the core's slopes by the parameters' names."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from vwishart import _transform
from vwishart._core.base import CurveHandle, KernelHandle
from vwishart._core.transform import MethodHandle
from vwishart._types import Array
from vwishart.curves import Curve
from vwishart.methods import AUTOMATIC, Method, Nystrom, method_handle

if TYPE_CHECKING:
    from vwishart.models.volatility.multi_factor import MultiFactor
    from vwishart.models.volatility.stein_stein import SteinStein

type OneAsset = "SteinStein | MultiFactor"
type CoreFactor = tuple[KernelHandle, CurveHandle, float, float, float, float, float]

OWN_SLOPES = ("x0", "theta", "kappa", "nu", "rho", "degrees")  # in the order of dynamics.pxd
KNOTS = "x0.values"  # the name of the slopes in a curve's values, since "x0" moves it in parallel


def core_factor(factor: SteinStein, x0: CurveHandle) -> CoreFactor:
    return factor.kernel._handle, x0, factor.theta, factor.kappa, factor.nu, factor.rho, factor.degrees


def core_factors(model: OneAsset, T: Array) -> list[CoreFactor]:
    """With each x0 resolved up to the last of `T`."""
    return [
        core_factor(
            factor,
            factor._x0.constant
            or _transform.curve_for(factor._x0, 0.0, _transform.horizons(factor.kernel._handle, 0.0, T)),
        )
        for factor in model._factors
    ]


def core_method(method: Method | None) -> MethodHandle:
    if method is None:
        return AUTOMATIC
    if isinstance(method, Nystrom):
        raise TypeError("method must be Galerkin(), Riccati() or None for this model, got Nystrom")
    return method_handle(method)


class Slopes:
    """Which slopes to ask of the core, and where each lies among its columns.

    The factors' own slopes cost next to nothing and always come. Those in a kernel's parameters and in a curve's
    values come if `names` is None or holds them.
    """

    def __init__(self, model: OneAsset, names: Collection[str] | None = None) -> None:
        self.wanted: list[tuple[list[int], bool]] = []
        self._places: dict[str, tuple[int, tuple[int, ...]]] = {}
        self._width = 0
        for factor, prefix in zip(model._factors, model._prefixes, strict=True):
            for name in OWN_SLOPES:
                self._add(prefix + name, ())
            entries: list[int] = []
            first = 0
            for inner, value in factor.kernel.parameters.items():
                name, size = prefix + factor._name_of(0, inner), int(np.size(value))
                if names is None or name in names:
                    entries += range(first, first + size)
                    self._add(name, np.shape(value))
                first += size
            x0 = factor.x0
            knots = isinstance(x0, Curve) and (names is None or prefix + "x0" in names)
            if knots and isinstance(x0, Curve):
                self._add(prefix + KNOTS, x0.values.shape)
            self.wanted.append((entries, knots))

    def _add(self, name: str, shape: tuple[int, ...]) -> None:
        self._places[name] = self._width, shape
        self._width += math.prod(shape)

    def by_name(self, columns: Array) -> dict[str, Array]:
        """From the core's slopes, which lie along the last axis."""
        return {
            name: columns[..., first : first + math.prod(shape)].reshape(columns.shape[:-1] + shape)
            if shape
            else columns[..., first]
            for name, (first, shape) in self._places.items()
        }
