"""Kernels with a power law at lag 0."""

from vwishart._checks import real
from vwishart._core import kernels as core
from vwishart.kernels.base import Kernel


class _PowerLaw(Kernel):
    hurst: float
    scale: float


class RiemannLiouville(_PowerLaw):
    """scale·τ^(α−1)/Γ(α)."""

    _fields = ("hurst", "scale")

    def __init__(self, hurst: float, scale: float = 1.0) -> None:
        state = self.__dict__
        state["hurst"] = hurst = real("hurst", hurst)
        state["scale"] = scale = real("scale", scale)
        state["_handle"] = core.new_riemann_liouville(hurst, scale)


class FractionalBrownian(_PowerLaw):
    """The hypergeometric kernel of fractional Brownian motion, normalised so that Var X_t = scale²·t^(2H)."""

    _fields = ("hurst", "scale")

    def __init__(self, hurst: float, scale: float = 1.0) -> None:
        state = self.__dict__
        state["hurst"] = hurst = real("hurst", hurst)
        state["scale"] = scale = real("scale", scale)
        state["_handle"] = core.new_fractional_brownian(hurst, scale)


class TemperedFractional(_PowerLaw):
    """scale·τ^(α−1)·e^(−rate·τ)/Γ(α), for rate ≥ 0."""

    _fields = ("hurst", "rate", "scale")
    rate: float

    def __init__(self, hurst: float, rate: float, scale: float = 1.0) -> None:
        hurst, rate, scale = real("hurst", hurst), real("rate", rate), real("scale", scale)
        handle = core.new_tempered_fractional(hurst, rate, scale)
        self.__dict__.update(hurst=hurst, rate=rate, scale=scale, _handle=handle)


class ShiftedFractional(_PowerLaw):
    """scale·(τ + shift)^(α−1)/Γ(α), for shift ≥ 0."""

    _fields = ("hurst", "shift", "scale")
    shift: float

    def __init__(self, hurst: float, shift: float, scale: float = 1.0) -> None:
        hurst, shift, scale = real("hurst", hurst), real("shift", shift), real("scale", scale)
        handle = core.new_shifted_fractional(hurst, shift, scale)
        self.__dict__.update(hurst=hurst, shift=shift, scale=scale, _handle=handle)


class MittagLeffler(_PowerLaw):
    """scale·τ^(α−1)·E_{α,α}(−rate·τ^α), for rate ≥ 0: the mean-reverting fractional process."""

    _fields = ("hurst", "rate", "scale")
    rate: float

    def __init__(self, hurst: float, rate: float, scale: float = 1.0) -> None:
        hurst, rate, scale = real("hurst", hurst), real("rate", rate), real("scale", scale)
        handle = core.new_mittag_leffler(hurst, rate, scale)
        self.__dict__.update(hurst=hurst, rate=rate, scale=scale, _handle=handle)
