"""The Volterra Wishart covariance model."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart._parameters import Domain, Parametric
from vwishart._types import Array
from vwishart.models.volatility import basket, joint, joint_smiles, pair_options, variance
from vwishart.process import VolterraWishart

NORM_ROUNDING = 1e-12  # how far above 1 rounding may leave the norm of a correlation that is meant to be 1


def _checked_rho(rho: ArrayLike | None, d: int, m: int) -> Array:
    """The matrices ρⱼ, of shape (m, d, m), from any of their shorthands."""
    _checks.check_size("rho", m, d, m)
    given = _checks.array("rho", 0.0 if rho is None else rho)
    is_vector = given.shape == (m,) or (m == 1 and given.shape == (1, 1))
    if given.shape == (m, d, m):
        result = given
    elif not given.any() and given.ndim <= 1:
        return _checks.owned(np.zeros((m, d, m)))
    elif d == m and given.ndim == 0:
        result = np.einsum("ja,jb->jab", np.eye(m), given * np.eye(m))
    elif d == m and is_vector:
        result = np.einsum("ja,b->jab", np.eye(m), given.ravel())
    else:
        raise ValueError(
            f"rho must have shape ({m}, {d}, {m}), or be a number or a vector when d = m; got shape {given.shape}"
        )
    largest = np.linalg.norm(result.reshape(m, -1), 2)
    if largest > 1 + NORM_ROUNDING:
        raise ValueError(f"rho must leave I − (tr ρᵢρⱼᵀ) positive semidefinite, so of norm ≤ 1; got {largest:g}")
    return _checks.owned(result)


def _checked_leverage(leverage: ArrayLike, d: int) -> Array:
    given = np.atleast_1d(_checks.array("leverage", leverage))
    if given.shape != (d,):
        raise ValueError(f"leverage must have shape ({d},), got shape {given.shape}")
    norm = math.hypot(*given)
    if norm > 1 + NORM_ROUNDING:
        raise ValueError(f"leverage must have a norm of at most 1, got {norm:g}")
    return _checks.owned(given)


class CovarianceModel(Parametric):
    """Several assets whose covariance is the Volterra Wishart process: dS = diag(S)·X dB, so d⟨log S⟩ = XXᵀ dt.

    B is a standard Brownian motion of dimension m, correlated with the d × m noise W that drives X. Options on one
    or two assets are priced without simulation, and so are contracts on the realised variance of any basket.

    Parameters
    ----------
    X : VolterraWishart
        The d × m matrix of volatilities, with time in years.
    rho : array_like, optional
        The matrices ρⱼ in Bʲ = tr(W·ρⱼᵀ) plus independent noise, of shape (m, d, m) and norm at most 1. When
        d = m, a vector ρ means ρⱼ = eⱼρᵀ, and a number ρ means ρⱼ = ρ·eⱼeⱼᵀ. The default is no correlation.
    leverage : array_like, shape (d,), optional
        In place of `rho`, a vector of norm at most 1 that means B = Wᵀ·leverage plus independent noise, for any m.
        That is the classical Wishart model's correlation, ρⱼ = leverage·eⱼᵀ. It keeps the columns of X
        independent, so more of them cost next to nothing.

    Attributes
    ----------
    X : VolterraWishart
        As given.
    rho : numpy.ndarray or None
        Of shape (m, d, m), or None if `leverage` was given.
    leverage : numpy.ndarray or None
        Of shape (d,), or None if it was not given.

    Raises
    ------
    ValueError
        If both correlations are given, or one has the wrong shape or too large a norm.

    Examples
    --------
    >>> import vwishart as vw
    >>> kernel = [[0.06, 0.01], [0.02, 0.05]] @ vw.RiemannLiouville(0.1)
    >>> model = vw.CovarianceModel(vw.VolterraWishart(kernel, [[0.2, 0.02], [0.1, 0.18]]), leverage=[-0.6, -0.4])
    >>> round(model.price(7, 1, [100, 95], weights=[1, -1]), 3)
    7.384
    """

    _fields = ("X", "rho", "leverage")
    _part_field = "X"
    X: VolterraWishart
    rho: Array | None
    leverage: Array | None

    def __init__(
        self, X: VolterraWishart, rho: ArrayLike | None = None, *, leverage: ArrayLike | None = None
    ) -> None:
        _checks.instance("X", X, VolterraWishart, "a VolterraWishart")
        if leverage is None:
            self.__dict__.update(X=X, rho=_checked_rho(rho, X.d, X.m), leverage=None)
        elif rho is None or not _checks.array("rho", rho).any():
            self.__dict__.update(X=X, rho=None, leverage=_checked_leverage(leverage, X.d))
        else:
            raise ValueError("give rho or leverage, not both: each sets the whole correlation of B with W")

    def _own_domains(self) -> dict[str, Domain]:
        if self.leverage is None:
            return {"rho": Domain(-1.0, 1.0)}
        return {"leverage": Domain(-1.0, 1.0, in_unit_ball=True)}

    def _basket(self, name: str, basket: ArrayLike | None) -> Array:
        d = self.X.d
        if basket is None and d > 1:
            raise ValueError(f"{name} must give the weights of the {d} assets, got None")
        weights = np.atleast_1d(_checks.array(name, 1.0 if basket is None else basket))
        if weights.shape != (d,):
            raise ValueError(f"{name} must have shape ({d},), got shape {weights.shape}")
        return weights

    joint_transform = joint.joint_transform
    _geometric_exchange = joint.geometric_exchange

    price = pair_options.price
    delta = pair_options.delta
    sensitivities = pair_options.sensitivities

    implied_vol = joint_smiles.implied_vol
    implied_correlation = joint_smiles.implied_correlation
    calibrate = joint_smiles.calibrate

    power_swap = variance.power_swap
    variance_swap = variance.variance_swap
    volatility_swap = variance.volatility_swap
    covariance_swap = variance.covariance_swap
    variance_option = variance.variance_option
    volatility_option = variance.volatility_option

    simulate = basket.simulate
    monte_carlo = basket.monte_carlo
    european = basket.european
    basket_option = basket.basket_option
    spread_option = basket.spread_option
