"""Kernels with a power law at lag 0."""

from vwishart._checks import real
from vwishart._core import kernels as core
from vwishart.kernels.base import Kernel


class RiemannLiouville(Kernel):
    """The power law scale·τ^(α−1)/Γ(α), with τ = t − s and α = H + ½.

    This is the kernel of rough volatility, and the fastest to work with. At H = ½ it gives Brownian motion.

    Parameters
    ----------
    hurst : float
        The Hurst index H, in (0, 1). Paths are rougher than Brownian motion for H < ½.
    scale : float, optional
        A factor on the kernel, in units of X per year^H.

    Raises
    ------
    ValueError
        If a parameter is not finite or is outside its domain.

    Examples
    --------
    >>> import vwishart as vw
    >>> round(float(vw.RiemannLiouville(0.1)(1.0, 0.5)), 6)
    0.886056
    """

    _fields = ("hurst", "scale")
    hurst: float
    scale: float

    def __init__(self, hurst: float, scale: float = 1.0) -> None:
        state = self.__dict__
        state["hurst"] = hurst = real("hurst", hurst)
        state["scale"] = scale = real("scale", scale)
        state["_handle"] = core.new_riemann_liouville(hurst, scale)


class FractionalBrownian(Kernel):
    """The hypergeometric kernel of fractional Brownian motion, with Var X_t = scale²·t^(2H).

    Its increments are stationary. It is not a function of t − s alone, and has no Riccati equations.

    Parameters
    ----------
    hurst : float
        The Hurst index H, in (0, 1). Paths are rougher than Brownian motion for H < ½.
    scale : float, optional
        A factor on the kernel, in units of X per year^H.

    Raises
    ------
    ValueError
        If a parameter is not finite or is outside its domain.

    Examples
    --------
    >>> import vwishart as vw
    >>> round(float(vw.FractionalBrownian(0.25).covariance(4.0, 4.0)), 6)
    2.0
    """

    _fields = ("hurst", "scale")
    hurst: float
    scale: float

    def __init__(self, hurst: float, scale: float = 1.0) -> None:
        state = self.__dict__
        state["hurst"] = hurst = real("hurst", hurst)
        state["scale"] = scale = real("scale", scale)
        state["_handle"] = core.new_fractional_brownian(hurst, scale)


class TemperedFractional(Kernel):
    """A power law with a finite memory: scale·τ^(α−1)·e^(−rate·τ)/Γ(α), with τ = t − s and α = H + ½.

    Parameters
    ----------
    hurst : float
        The Hurst index H, in (0, 1). Paths are rougher than Brownian motion for H < ½.
    rate : float
        The speed at which the past is forgotten, per year, at least 0.
    scale : float, optional
        A factor on the kernel, in units of X per year^H.

    Raises
    ------
    ValueError
        If a parameter is not finite or is outside its domain.

    Examples
    --------
    >>> import vwishart as vw
    >>> round(float(vw.TemperedFractional(0.1, 2.0)(1.0, 0.5)), 6)
    0.325962
    """

    _fields = ("hurst", "rate", "scale")
    hurst: float
    rate: float
    scale: float

    def __init__(self, hurst: float, rate: float, scale: float = 1.0) -> None:
        hurst, rate, scale = real("hurst", hurst), real("rate", rate), real("scale", scale)
        handle = core.new_tempered_fractional(hurst, rate, scale)
        self.__dict__.update(hurst=hurst, rate=rate, scale=scale, _handle=handle)


class ShiftedFractional(Kernel):
    """A power law without its singularity: scale·(τ + shift)^(α−1)/Γ(α), with τ = t − s and α = H + ½.

    The process is a semimartingale that looks rough on scales longer than `shift`.

    Parameters
    ----------
    hurst : float
        The exponent H, in (−½, 1) if `shift` is positive, and otherwise in (0, 1).
    shift : float
        In years, at least 0.
    scale : float, optional
        A factor on the kernel, in units of X per year^H.

    Raises
    ------
    ValueError
        If a parameter is not finite or is outside its domain.

    Examples
    --------
    >>> import vwishart as vw
    >>> round(float(vw.ShiftedFractional(0.0, 0.25)(0.0, 0.0)), 6)
    1.128379
    """

    _fields = ("hurst", "shift", "scale")
    hurst: float
    shift: float
    scale: float

    def __init__(self, hurst: float, shift: float, scale: float = 1.0) -> None:
        hurst, shift, scale = real("hurst", hurst), real("shift", shift), real("scale", scale)
        handle = core.new_shifted_fractional(hurst, shift, scale)
        self.__dict__.update(hurst=hurst, shift=shift, scale=scale, _handle=handle)


class MittagLeffler(Kernel):
    """The mean-reverting power law scale·τ^(α−1)·E_{α,α}(−rate·τ^α), with τ = t − s and α = H + ½.

    It is the Riemann–Liouville process with the drift −rate·X under its integral. For H > ½ it oscillates.

    Parameters
    ----------
    hurst : float
        The Hurst index H, in (0, 1). Paths are rougher than Brownian motion for H < ½.
    rate : float
        The strength of the reversion, per year^α, at least 0.
    scale : float, optional
        A factor on the kernel, in units of X per year^H.

    Raises
    ------
    ValueError
        If a parameter is not finite or is outside its domain.

    Examples
    --------
    >>> import vwishart as vw
    >>> round(float(vw.MittagLeffler(0.5, 2.0)(1.0, 0.5)), 6)
    0.367879
    """

    _fields = ("hurst", "rate", "scale")
    hurst: float
    rate: float
    scale: float

    def __init__(self, hurst: float, rate: float, scale: float = 1.0) -> None:
        hurst, rate, scale = real("hurst", hurst), real("rate", rate), real("scale", scale)
        handle = core.new_mittag_leffler(hurst, rate, scale)
        self.__dict__.update(hurst=hurst, rate=rate, scale=scale, _handle=handle)
