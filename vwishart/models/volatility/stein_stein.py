"""The Volterra Stein–Stein model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from vwishart import _checks
from vwishart._core import volatility as core
from vwishart._parameters import Domain, Parametric
from vwishart.curves import BoundCurve, CurveLike
from vwishart.kernels.base import Kernel, check_kernel
from vwishart.kernels.exponential import Constant
from vwishart.models.volatility import calibration, gradients, simulation, smile, swaps, transforms
from vwishart.models.volatility._factors import core_factor

SIGMA_RANGE = (1e-150, 1e150)  # Heston's degrees divide by its square, which must be a normal number


class SteinStein(Parametric):
    """One asset whose volatility is a Gaussian Volterra process.

    dS/S = X dB and X_t = x0(t) + ∫K(t, s)(θ + κX_s) ds + ν∫K(t, s) dW_s, with d⟨B, W⟩ = ρ dt.

    Parameters
    ----------
    kernel : Kernel
        Any scalar kernel K.
    x0 : float, Curve or callable
        The initial curve of X, as a yearly volatility, over time in years.
    theta : float
        The constant part of the drift.
    kappa : float
        The drift's feedback on X. Negative κ reverts.
    nu : float
        The volatility of volatility, at least 0.
    rho : float
        The correlation between the asset and X, in [−1, 1].
    degrees : float, default 1
        The variance is X² plus `degrees` − 1 independent squares with x0 = θ = 0, each with its own share of the
        asset's noise at the same ρ. A whole number works for every kernel. A fraction needs one exponential or
        constant kernel, and under 1 it needs Heston's case: a constant kernel and x0, and θ = 0.

    Raises
    ------
    ValueError
        If a parameter is outside its domain, or no process is known to exist for `degrees`.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.SteinStein(vw.RiemannLiouville(0.1), x0=0.15, theta=0.1, kappa=-0.5, nu=0.2, rho=-0.7)
    >>> round(model.implied_vol(90, T=1.0, forward=100), 4)
    0.2911
    """

    _fields = ("kernel", "x0", "theta", "kappa", "nu", "rho", "degrees")
    _part_field = "kernel"
    _prefixes = ("",)  # of each factor's names
    _made_as_heston = False
    kernel: Kernel
    theta: float
    kappa: float
    nu: float
    rho: float
    degrees: float
    _x0: BoundCurve

    def __init__(
        self,
        kernel: Kernel,
        x0: CurveLike,
        theta: float,
        kappa: float,
        nu: float,
        rho: float,
        degrees: float = 1.0,
    ) -> None:
        if check_kernel("kernel", kernel).dim != 1:
            raise ValueError(f"kernel must be scalar, got one of dimension {kernel.dim}")
        self.__dict__.update(
            kernel=kernel,
            theta=_checks.real("theta", theta),
            kappa=_checks.real("kappa", kappa),
            nu=_checks.real("nu", nu),
            rho=_checks.real("rho", rho),
            degrees=_checks.real("degrees", degrees),
            _x0=BoundCurve("x0", x0, 1, 1).single(),
        )
        if self.nu < 0:
            raise ValueError(f"nu must be at least 0, got {nu}")
        if abs(self.rho) > 1:
            raise ValueError(f"rho must be in [-1, 1], got {rho}")
        if self.degrees != 1:
            # A function stands for a curve that is not constant.
            core.require_process(core_factor(self, self._x0.fixed or self._x0.through(np.array([0.0, 1.0]))))

    @classmethod
    def heston(cls, v0: float, kappa: float, theta: float, sigma: float, rho: float) -> Self:
        """Make Heston's model, dV = κ(θ − V) dt + σ√V dW, from Heston's own letters and signs.

        It is the constant kernel with x0 = √v0, κ = −kappa/2, ν = sigma/2 and degrees = 4·kappa·theta/sigma², and
        `parameters` and `replace` count by those. Feller's condition need not hold. On this model `calibrate`
        fits `degrees` in place of `theta`.

        Parameters
        ----------
        v0 : float
            The initial variance, at least 0.
        kappa : float
            The rate of reversion, per year. Here positive κ reverts.
        theta : float
            The variance reverted to. Its product with `kappa` must be at least 0.
        sigma : float
            The volatility of variance, which is at least 1e-150.
        rho : float
            The correlation between the asset and its variance, in [−1, 1].

        Returns
        -------
        SteinStein
            The model.

        Raises
        ------
        ValueError
            If a parameter is outside its domain.

        Examples
        --------
        >>> import vwishart as vw
        >>> model = vw.SteinStein.heston(v0=0.04, kappa=2.0, theta=0.045, sigma=0.6, rho=-0.7)
        >>> round(model.price(100, T=1.0, forward=100), 8)
        7.26083223
        """
        start = float(_checks.non_negative("v0", _checks.real("v0", v0))) ** 0.5
        noise = float(_checks.positive("sigma", _checks.real("sigma", sigma)))
        if not SIGMA_RANGE[0] <= noise <= SIGMA_RANGE[1]:
            raise ValueError(f"sigma must be in [{SIGMA_RANGE[0]:g}, {SIGMA_RANGE[1]:g}], got {noise}")
        rate, level = _checks.real("kappa", kappa), _checks.real("theta", theta)
        if rate * level < 0:
            raise ValueError(f"kappa * theta must be at least 0, got kappa = {kappa} and theta = {theta}")
        model = cls(Constant(), start, 0.0, -rate / 2, noise / 2, rho, 4 * rate * level / noise**2)
        model.__dict__["_made_as_heston"] = True
        return model

    if not TYPE_CHECKING:  # which would then accept any attribute

        def __getattr__(self, name: str) -> Any:
            """The kernel's parameters, so that a key of `sensitivities` can be read like `nu` or `rho`."""
            if not name.startswith("_") and name != "kernel" and name in self.kernel.parameters:
                return self.kernel.parameters[name]
            raise AttributeError(f"'SteinStein' object has no attribute {name!r}")

    @property
    def x0(self) -> CurveLike:
        """The initial curve of X."""
        return self._x0.source

    @property
    def _factors(self) -> tuple[SteinStein, ...]:
        return (self,)

    @property
    def _one_state(self) -> tuple[float, float] | None:
        """The scale and the rate of a kernel that is one exponential."""
        return core.one_state(self.kernel._handle)

    @property
    def _has_heston_form(self) -> bool:
        state = self._one_state
        return state is not None and state[1] == 0 and self.theta == 0 and isinstance(self.x0, float)

    @property
    def _is_heston(self) -> bool:
        """With one degree, only the way that it was made tells Heston's model from Schöbel and Zhu's."""
        return (self._made_as_heston or self.degrees != 1) and self._has_heston_form

    def _own_domains(self) -> dict[str, Domain]:
        free = Domain()
        degrees = Domain(0.0 if self._is_heston else 1.0)
        return {
            "x0": free,
            "theta": free,
            "kappa": free,
            "nu": Domain(0.0),
            "rho": Domain(-1.0, 1.0),
            "degrees": degrees,
        }

    def _from_arguments(self, arguments: dict[str, Any]) -> Self:
        model = type(self)(**arguments)
        model.__dict__["_made_as_heston"] = self._made_as_heston
        return model

    def __reduce__(self) -> tuple[Any, ...]:
        return (*super().__reduce__(), {"_made_as_heston": self._made_as_heston})

    joint_transform = transforms.joint_transform
    characteristic_function = transforms.characteristic_function
    price = smile.price
    implied_vol = smile.implied_vol
    delta = smile.delta
    gamma = smile.gamma
    sensitivities = gradients.sensitivities
    implied_vol_sensitivities = gradients.implied_vol_sensitivities
    power_swap = swaps.power_swap
    variance_swap = swaps.variance_swap
    volatility_swap = swaps.volatility_swap
    fit_variance_swaps = swaps.fit_variance_swaps
    calibrate = calibration.calibrate
    simulate = simulation.simulate
    monte_carlo = simulation.monte_carlo
    european = simulation.european
