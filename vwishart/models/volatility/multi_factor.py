"""One asset whose variance is a sum of independent Stein–Stein factors."""

from typing import Any, Self

from vwishart import _checks
from vwishart._parameters import Parametric
from vwishart.models.volatility import calibration, gradients, simulation, smile, swaps, transforms
from vwishart.models.volatility.stein_stein import SteinStein


class MultiFactor(Parametric):
    """One asset with independent `SteinStein` factors, whose variances add.

    Each factor drives its own share of the asset's noise, at its own ρ. Its parameters are numbered, as in
    "0.hurst" and "1.degrees".

    Parameters
    ----------
    *factors : SteinStein
        At least one.

    Raises
    ------
    TypeError
        If a factor is not a `SteinStein`.
    ValueError
        If there is none.

    Examples
    --------
    >>> import vwishart as vw
    >>> rough = vw.SteinStein(vw.RiemannLiouville(0.1), 0.1, 0.0, -0.5, 0.1, -0.7)
    >>> model = vw.MultiFactor(rough, vw.SteinStein.heston(0.01, 3.0, 0.01, 1.5, -0.9))
    >>> round(model.implied_vol(90, T=0.5, forward=100), 4)
    0.1826
    >>> model.replace(**{"1.rho": -0.5}).factors[1].rho
    -0.5
    """

    _fields = ("factors",)
    _part_field = "factors"
    factors: tuple[SteinStein, ...]

    def __init__(self, *factors: SteinStein) -> None:
        if not factors:
            raise ValueError("factors must hold at least one SteinStein model")
        for factor in factors:
            _checks.instance("each factor", factor, SteinStein, "a SteinStein model")
        self.__dict__.update(factors=factors)

    @property
    def _factors(self) -> tuple[SteinStein, ...]:
        return self.factors

    @property
    def _prefixes(self) -> tuple[str, ...]:
        return tuple(f"{index}." for index in range(len(self.factors)))

    def _from_arguments(self, arguments: dict[str, Any]) -> Self:
        return type(self)(*arguments["factors"])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.factors

    def __repr__(self) -> str:
        return f"MultiFactor({', '.join(map(repr, self.factors))})"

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
