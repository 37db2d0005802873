"""Kernels with a power law at lag 0. Each takes any Hurst index in (0, 1)."""

from typing import ClassVar

from vwishart._checks import real
from vwishart._core.kernels import power_law
from vwishart.kernels.base import Kernel


class _PowerLaw(Kernel):
    _fields: ClassVar[tuple[str, ...]] = ("hurst", "scale")
    _name: ClassVar[str]
    hurst: float
    scale: float

    def __init__(self, hurst: float, scale: float = 1.0) -> None:
        state = self.__dict__
        state["hurst"] = hurst = real("hurst", hurst)
        state["scale"] = scale = real("scale", scale)
        state["_handle"] = power_law(self._name, hurst, scale)

    def _with_third(self, hurst: float, third: float, scale: float) -> None:
        values = [real(name, x) for name, x in zip(self._fields, (hurst, third, scale), strict=True)]
        self.__dict__.update(zip(self._fields, values, strict=True))
        self.__dict__["_handle"] = power_law(self._name, values[0], values[2], values[1])


class RiemannLiouville(_PowerLaw):
    """scale·τ^(α−1)/Γ(α)."""

    _name = "RiemannLiouville"


class FractionalBrownian(_PowerLaw):
    """The hypergeometric kernel of fractional Brownian motion, normalised so that Var X_t = scale²·t^(2H)."""

    _name = "FractionalBrownian"


class TemperedFractional(_PowerLaw):
    """scale·τ^(α−1)·e^(−rate·τ)/Γ(α), for rate ≥ 0."""

    _fields = ("hurst", "rate", "scale")
    _name = "TemperedFractional"
    rate: float

    def __init__(self, hurst: float, rate: float, scale: float = 1.0) -> None:
        self._with_third(hurst, rate, scale)


class ShiftedFractional(_PowerLaw):
    """scale·(τ + shift)^(α−1)/Γ(α), for shift ≥ 0."""

    _fields = ("hurst", "shift", "scale")
    _name = "ShiftedFractional"
    shift: float

    def __init__(self, hurst: float, shift: float, scale: float = 1.0) -> None:
        self._with_third(hurst, shift, scale)


class MittagLeffler(_PowerLaw):
    """scale·τ^(α−1)·E_{α,α}(−rate·τ^α), for rate ≥ 0: the mean-reverting fractional process."""

    _fields = ("hurst", "rate", "scale")
    _name = "MittagLeffler"
    rate: float

    def __init__(self, hurst: float, rate: float, scale: float = 1.0) -> None:
        self._with_third(hurst, rate, scale)
