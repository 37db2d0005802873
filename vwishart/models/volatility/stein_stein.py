"""The Volterra Stein–Stein model."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks, _transform
from vwishart._core import volatility as core
from vwishart._core.base import CurveHandle, KernelHandle
from vwishart._core.transform import MethodHandle
from vwishart._parameters import Domain, Parametric
from vwishart._progress import Progress
from vwishart._types import Array, ComplexArray, Result
from vwishart.curves import BoundCurve, CurveLike
from vwishart.kernels.base import Kernel, check_kernel
from vwishart.kernels.fractional import _PowerLaw
from vwishart.methods import Method, Nystrom, method_handle
from vwishart.models.volatility import calibration, simulation
from vwishart.models.volatility.variance import years

Self = TypeVar("Self", bound="SteinStein")

PRICE_RTOL = 1e-7  # of the forward
VOLATILITY_TOLERANCE = 1e-5
BUMP = 1e-3


def _kind(kind: str) -> str:
    return _checks.choice(
        "kind", "digital_call" if kind == "digital" else kind, "call", "put", "digital_call", "digital_put"
    )


def _listed(strikes: Array, T: Array) -> str:
    shown = ", ".join(f"{strike:g} (T = {end:g})" for strike, end in zip(strikes[:12], T, strict=False))
    return shown + (f" and {len(strikes) - 12} more" if len(strikes) > 12 else "")


class _Moved:
    """A curve plus a constant."""

    def __init__(self, curve: BoundCurve, step: float) -> None:
        self.curve, self.step = curve, step

    def __call__(self, s: Array) -> Array:
        return self.curve.at(_checks.flat(s)).reshape(np.shape(s)) + self.step


class SteinStein(Parametric):
    """dS/S = X dB and X_t = x0(t) + ∫K(t, s)(θ + κX_s) ds + ν∫K(t, s) dW_s, with d⟨B, W⟩ = ρ dt.

    Negative κ reverts. `kernel` is any scalar kernel and `x0` a curve. `forward` is the asset's forward price.
    """

    _fields = ("kernel", "x0", "theta", "kappa", "nu", "rho", "degrees")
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
        given = {"theta": theta, "kappa": kappa, "nu": nu, "rho": rho, "degrees": degrees}
        values = {name: _checks.real(name, value) for name, value in given.items()}
        if values["nu"] < 0:
            raise ValueError(f"nu must be at least 0, got {nu}")
        if abs(values["rho"]) > 1:
            raise ValueError(f"rho must be in [-1, 1], got {rho}")
        self.__dict__.update(values, kernel=kernel, _x0=BoundCurve("x0", x0, 1, 1).single())

    @property
    def x0(self) -> CurveLike:
        """The initial curve of X."""
        return self._x0.source

    @property
    def _factors(self) -> tuple[SteinStein, ...]:
        return (self,)

    def _own_domains(self) -> dict[str, Domain]:
        return {
            "x0": Domain(),
            "theta": Domain(),
            "kappa": Domain(),
            "nu": Domain(0),
            "rho": Domain(-1, 1),
            "degrees": Domain(0),
        }

    def replace(self: Self, **changes: Any) -> Self:
        """The model with some parameters changed. `hurst` changes the kernel's."""
        if "hurst" in changes:
            kernel = changes.get("kernel", self.kernel)
            if not isinstance(kernel, _PowerLaw):
                raise ValueError(f"hurst needs a built-in fractional kernel, got {kernel!r:.80}")
            changes["kernel"] = type(kernel)(**{**kernel._arguments(), "hurst": changes.pop("hurst")})
        return type(self)(**{**self._arguments(), **changes})

    def _parameter_names(self) -> list[str]:
        return ["hurst"] * isinstance(self.kernel, _PowerLaw) + list(self._fields[1:-1])

    def _inputs(
        self, T: Array, method: Method | None
    ) -> tuple[KernelHandle, CurveHandle, tuple[float, float, float, float, MethodHandle]]:
        if isinstance(method, Nystrom):
            raise TypeError("method must be Galerkin(), Riccati() or None for this model, got Nystrom")
        curve = self._x0.scalar or _transform.curve_for(
            self._x0, 0.0, _transform.horizons(self.kernel._handle, 0.0, T)
        )
        return self.kernel._handle, curve, (self.theta, self.kappa, self.nu, self.rho, method_handle(method))

    def joint_transform(
        self, u: ArrayLike, w: ArrayLike, T: ArrayLike, *, method: Method | None = None
    ) -> complex | ComplexArray:
        """E exp(u·log(S_T/F) + w∫₀ᵀX² ds), for complex u and w with 0 ≤ Re u ≤ 1 and Re w ≤ 0.

        Its absolute error is at most the method's `rtol`.
        """
        first, second, ends = _checks.complex_array("u", u), _checks.complex_array("w", w), _checks.array("T", T)
        shape = _checks.common_shape(u=first.shape, w=second.shape, T=ends.shape)
        first, second = np.broadcast_to(first, shape).ravel(), np.broadcast_to(second, shape).ravel()
        ends = np.broadcast_to(ends, shape).ravel()
        order, rtol = np.lexsort((np.abs(first), ends)), method_handle(method).rtol
        logs, errors = core.transform(*self._inputs(ends, method), first[order], second[order], ends[order], rtol)
        _accuracy.check("the transform", 1.0, errors * np.exp(np.minimum(logs.real + errors, 0)), rtol)
        values = np.exp(logs)[np.argsort(order)].reshape(shape)
        return values if shape else complex(values)

    def characteristic_function(
        self, u: ArrayLike, T: ArrayLike, *, method: Method | None = None
    ) -> complex | ComplexArray:
        """E exp(iu·log(S_T/F)), for real u or for −1 ≤ Im u ≤ 0."""
        points = _checks.complex_array("u", u)
        _checks.require("Im u", points.imag, (points.imag >= -1) & (points.imag <= 0), "in [-1, 0]")
        return self.joint_transform(1j * points, 0.0, T, method=method)

    def _quotes(self, name: str, contracts: Array, tolerance: float, method: Method | None = None) -> Array:
        """Undiscounted values and their errors, for contracts stacked as strike, T and forward."""
        columns = contracts.reshape(3, -1)
        order = columns[1].argsort(kind="stable")
        ordered = columns.take(order, axis=1)
        results = core.quotes(*self._inputs(ordered[1], method), name, ordered, tolerance).take(
            order.argsort(), axis=1
        )
        return np.reshape(results, (2, *contracts.shape[1:]))

    def _checked(
        self, name: str, contracts: Array, rtol: float | None = None, method: Method | None = None
    ) -> Array:
        if rtol is None:
            rtol = PRICE_RTOL if method is None else method_handle(method).rtol
        rtol = _checks.fraction("rtol", rtol)
        values, errors = self._quotes(name, contracts, rtol, method)
        unit = contracts[2] if name in ("call", "put") else 1.0
        if not (errors <= rtol * unit).all():
            _accuracy.check(f"the {name.replace('_', ' ')}", unit, errors, rtol)
        return np.asarray(values)

    @staticmethod
    def _contracts(
        strike: ArrayLike, T: ArrayLike, forward: ArrayLike, discount: ArrayLike
    ) -> tuple[Array, Array]:
        """Strikes, expiries and forwards, stacked, which the core checks; and the discount factors."""
        parts = {"strike": strike, "T": T, "forward": forward, "discount": discount}
        arrays = {name: _checks.numbers(name, part) for name, part in parts.items()}
        stacked = np.empty((3, *_checks.common_shape(**{name: part.shape for name, part in arrays.items()})))
        stacked[0], stacked[1], stacked[2] = arrays["strike"], arrays["T"], arrays["forward"]
        return stacked, _checks.positive("discount", arrays["discount"])

    def price(
        self,
        strike: ArrayLike,
        T: ArrayLike,
        forward: ArrayLike,
        discount: ArrayLike = 1.0,
        kind: str = "call",
        *,
        rtol: float | None = None,
        method: Method | None = None,
    ) -> Result:
        """European prices. `kind` is "call", "put", or "digital_call" or "digital_put", which pay 1."""
        contracts, D = self._contracts(strike, T, forward, discount)
        return _checks.unwrap(D * self._checked(_kind(kind), contracts, rtol, method))

    def implied_vol(
        self, strike: ArrayLike, T: ArrayLike, forward: ArrayLike, *, method: Method | None = None
    ) -> Result:
        """Black volatilities, to 1e-5.

        A price under about 1e-10 of the forward cannot be resolved. Its strike gets the volatility of the farthest
        one that can, and is named in a warning.
        """
        contracts, _ = self._contracts(strike, T, forward, 1.0)
        K, ends = contracts[0, ...], contracts[1, ...]
        values, errors = self._quotes("volatility", contracts, VOLATILITY_TOLERANCE, method)
        noise, rough = np.isinf(errors), np.isfinite(errors) & (errors > VOLATILITY_TOLERANCE)
        if noise.any():
            _accuracy.warn(
                f"the price is too small to resolve at the strikes {_listed(K[noise], ends[noise])}; "
                "their implied volatilities are carried over from nearer the money"
            )
        if rough.any():
            _accuracy.warn(
                f"the implied volatility has an estimated error of up to {errors[rough].max():.2g} "
                f"at the strikes {_listed(K[rough], ends[rough])}"
            )
        return _checks.unwrap(values)

    def delta(
        self,
        strike: ArrayLike,
        T: ArrayLike,
        forward: ArrayLike,
        discount: ArrayLike = 1.0,
        kind: str = "call",
    ) -> Result:
        """The derivative of `price` in the forward."""
        contracts, D = self._contracts(strike, T, forward, discount)
        K, _, F = contracts
        if _kind(kind).startswith("digital"):
            density = self._checked("density", contracts)
            return _checks.unwrap(D * density / F * (-1 if kind == "digital_put" else 1))
        call = (self._checked("call", contracts) + K * self._checked("digital_call", contracts)) / F
        return _checks.unwrap(D * (np.clip(call, 0, 1) - (kind == "put")))

    def gamma(self, strike: ArrayLike, T: ArrayLike, forward: ArrayLike, discount: ArrayLike = 1.0) -> Result:
        """The second derivative of a call's or a put's price in the forward."""
        contracts, D = self._contracts(strike, T, forward, discount)
        return _checks.unwrap(D * contracts[0] / contracts[2] ** 2 * self._checked("density", contracts))

    def _bumped(self, name: str) -> tuple[Callable[[float], SteinStein], float, int]:
        """The model as a function of a parameter's change, a step, and the side that there is room on or 0."""
        if name == "x0":
            level = self.x0
            if isinstance(level, float):
                return lambda step: self.replace(x0=level + step), BUMP / 4, 0
            return lambda step: self.replace(x0=_Moved(self._x0, step)), BUMP / 4, 0
        value = self.kernel._handle.hurst if name == "hurst" else getattr(self, name)
        low, high = {"hurst": (0, 1), "nu": (0, np.inf), "rho": (-1, 1)}.get(name, (-np.inf, np.inf))
        step = BUMP * (min(10 * value, 1) if name == "hurst" else 10 if name == "kappa" else 1)
        side = 1 if value - 2 * step <= low else -1 if value + 2 * step >= high else 0
        return lambda change: self.replace(**{name: value + change}), step, side

    def sensitivities(
        self,
        strike: ArrayLike,
        T: ArrayLike,
        forward: ArrayLike,
        discount: ArrayLike = 1.0,
        kind: str = "call",
    ) -> dict[str, Result]:
        """The derivative of `price` in each parameter, by fourth-order differences. x0 moves in parallel."""
        result = {}
        for name in self._parameter_names():
            model, step, side = self._bumped(name)
            points = side * np.arange(5.0) if side else np.array([-2.0, -1, 1, 2])
            weights = side * np.array([-25.0, 48, -36, 16, -3]) if side else np.array([1.0, -8, 8, -1])
            prices = [model(step * x).price(strike, T, forward, discount, kind, rtol=1e-9) for x in points]
            result[name] = _checks.unwrap(np.tensordot(weights, np.array(prices), 1) / (12 * step))
        return result

    def power_swap(
        self, q: ArrayLike, T: ArrayLike, *, epsilon: ArrayLike = 0.0, annualised: bool = False
    ) -> Result:
        """The fair strike E (∫₀ᵀX² ds + epsilon)^q for q ≤ 1, with the integral over T if `annualised`."""
        powers, ends, extra = _checks.broadcast(
            q=_checks.array("q", q), T=_checks.array("T", T), epsilon=_checks.non_negative("epsilon", epsilon)
        )
        divisors = years(annualised, ends)
        exponents, times, offsets = map(_checks.flat, (powers, ends, extra * divisors))
        values, errors = core.moments(*self._inputs(ends, None), exponents, times, offsets, PRICE_RTOL)
        _accuracy.check("the fair strike", values, errors, PRICE_RTOL)
        return _checks.unwrap(values.reshape(ends.shape) / divisors**powers)

    def variance_swap(self, T: ArrayLike, *, annualised: bool = False) -> Result:
        """`power_swap` with q = 1."""
        return self.power_swap(1.0, T, annualised=annualised)

    def volatility_swap(self, T: ArrayLike, *, annualised: bool = False) -> Result:
        """`power_swap` with q = ½."""
        return self.power_swap(0.5, T, annualised=annualised)

    def calibrate(
        self,
        strike: ArrayLike,
        T: ArrayLike,
        forward: ArrayLike,
        implied_vol: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        fixed: Sequence[str] | Mapping[str, float] = (),
        x0_times: ArrayLike | None = None,
        max_iterations: int = 200,
        progress: Progress = None,
    ) -> calibration.Calibration[SteinStein]:
        """Least squares on implied volatilities, starting from this model.

        The parameters are the kernel's `hurst`, `x0`, `theta`, `kappa`, `nu` and `rho`. `weights` multiply the
        squared errors. `fixed` names those to keep, or maps them to values. With `x0_times`, x0 is fitted as a
        `Curve` on those times, which can stand in for θ, so fix that. Quotes with a NaN are skipped and reported.
        """
        quotes = calibration.Quotes(strike, T, forward, implied_vol, weights)
        return calibration.calibrate(self, quotes, bounds or {}, fixed, x0_times, max_iterations, progress)

    simulate = simulation.simulate
    monte_carlo = simulation.monte_carlo
