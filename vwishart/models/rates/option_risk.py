"""Derivatives of options on rates in a model's parameters, and in the pillars of its curve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from vwishart import _accuracy, _checks
from vwishart._core import rate_options as core
from vwishart._types import Array, Result
from vwishart.curves import Curve, CurveLike
from vwishart.models.rates import contracts
from vwishart.models.rates.contracts import Contracts, Quoted, Wanted
from vwishart.models.rates.schedules import checked_time
from vwishart.models.rates.sensitivities import log_bond_gradients, meets_tolerance
from vwishart.models.rates.shift import FittedShift

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate

PILLARS = "discount_factors"


class State(NamedTuple):
    t: float
    forward: CurveLike | None


TODAY = State(0.0, None)


def kernel_names(model: QuadraticShortRate) -> list[str]:
    """The model's names for its kernel's parameters, in the order of the core's flat vector."""
    return [model._name_of(0, model.X._name_of(0, name)) for name in model.X.kernel.parameters]


def _shape_of(value: Any) -> tuple[int, ...]:
    return value.values.shape if isinstance(value, Curve) else np.shape(value)


def _kernel_entries(model: QuadraticShortRate, names: Sequence[str]) -> dict[str, range]:
    """Where each of the names that belong to the kernel lies in its flat vector."""
    entries, first = {}, 0
    for name, value in zip(kernel_names(model), model.X.kernel.parameters.values(), strict=True):
        if name in names:
            entries[name] = range(first, first + np.size(value))
        first += np.size(value)
    return entries


def _in_g0(model: QuadraticShortRate, derivatives: Array) -> Array:
    """From those in each entry of the d × m matrices that the core holds. A number or a vector fills several."""
    g0 = model.X.g0
    filled = derivatives.reshape(len(derivatives), -1, model.X.d, model.X.m)
    own_axes = len(_shape_of(g0)) - 1 if isinstance(g0, Curve) else len(_shape_of(g0))
    return np.asarray(filled.sum(axis=tuple(range(2 + own_axes, 4))))


def _holds_its_curve(model: QuadraticShortRate) -> bool:
    shift = model.shift
    return isinstance(shift, FittedShift) and shift.X == model.X and np.array_equal(shift.Q, model.Q)


class _Differentiation:
    """Quotes with their derivatives by name, each of shape (contracts, the parameter's entries).

    The core gives those with today's bonds held, and those in each bond. The bonds' own derivatives complete them.
    """

    def __init__(
        self,
        model: QuadraticShortRate,
        options: Contracts,
        names: Sequence[str],
        state: State,
        *,
        volatility: bool = False,
        slack: float = 1.0,
        checked: bool = False,
    ) -> None:
        self._model, self._options, self._entries = model, options, _kernel_entries(model, names)
        in_kernel = [entry for span in self._entries.values() for entry in span]
        self._wanted = Wanted(in_kernel, "Q" in names, "g0" in names and state.forward is None, checked)
        t, curve = model._state(*state)
        self.quoted = contracts.quote(
            model, options, t, curve.single(), volatility=volatility, slack=slack, wanted=self._wanted
        )
        held = state.forward is None and _holds_its_curve(model)
        moving = [name for name in names if name == PILLARS or not held]
        self._in_logs: dict[str, Array] = {}
        if moving:
            dates, self._columns = np.unique(np.maximum(options.dates, t), return_inverse=True)
            found = log_bond_gradients(model, model._dates(dates, t, curve), t, curve)
            self._in_logs = {name: found[name].reshape(3, len(dates), -1) for name in moving}

    def _by_name(self, table: Array) -> dict[str, Array]:
        sizes = {name: len(span) for name, span in self._entries.items()}
        if self._wanted.weight:
            sizes["Q"] = self._model.Q.size
        *blocks, rest = np.split(table, np.cumsum([*sizes.values()], dtype=int), axis=1)
        found = dict(zip(sizes, blocks, strict=True))
        if self._wanted.curve:
            found["g0"] = _in_g0(self._model, rest).reshape(len(rest), -1)
        return found

    def _through_bonds(self, in_bonds: Array, loadings: Array) -> Array:
        """Each contract's sum over its own dates. `loadings` has a row for each distinct date."""
        shape = len(self._options.strikes), len(loadings)
        return np.asarray(sparse.csr_array((in_bonds, self._columns, self._options.starts), shape) @ loadings)

    def derivatives(self) -> dict[str, Array]:
        found = self._by_name(self.quoted.derivatives[0])
        for name, (loadings, _, _) in self._in_logs.items():
            found[name] = found.get(name, 0) + self._through_bonds(self.quoted.slopes[0], loadings)
        return found

    def errors(self) -> dict[str, Array]:
        found = self._by_name(self.quoted.derivative_errors[0])
        for name, (loadings, errors, _) in self._in_logs.items():
            from_core = self._through_bonds(self.quoted.slope_errors[0], np.abs(loadings))
            found[name] = (
                found.get(name, 0) + from_core + self._through_bonds(np.abs(self.quoted.slopes[0]), errors)
            )
        return found

    def check(self) -> None:
        """Warn if the prices, their derivatives or those of the bonds miss their tolerance."""
        quoted = self.quoted
        if (
            _accuracy.within(quoted.values, quoted.errors, core.RTOL, core.FLOOR)
            and np.all(quoted.excess <= 1)
            and all(map(meets_tolerance, self._in_logs.values()))
        ):
            return
        errors = {name: _accuracy.largest(table) for name, table in self.errors().items()}
        worst = max(errors, key=errors.__getitem__)
        _accuracy.warn(
            "the derivatives may miss 1e-3 of their scale, or the price its own tolerance; "
            f"for the one in {worst}, {_accuracy.stated(errors[worst])}",
            errors[worst],
        )


def with_derivatives(
    model: QuadraticShortRate,
    options: Contracts,
    names: Sequence[str],
    *,
    volatility: bool = False,
    slack: float = 1.0,
) -> tuple[Quoted, dict[str, Array]]:
    """Today's quotes, and their unchecked derivatives by name, of shape (contracts, the parameter's entries)."""
    differentiation = _Differentiation(model, options, names, TODAY, volatility=volatility, slack=slack)
    return differentiation.quoted, differentiation.derivatives()


def _sensitivities(model: QuadraticShortRate, options: Contracts, state: State) -> dict[str, Result]:
    shapes = {name: _shape_of(value) for name, value in model.parameters.items()}
    if model._shift.fitted:
        shapes[PILLARS] = model._shift.fitted[0].maturities.shape
    if not len(options.strikes):
        return {name: np.empty(options.shape + shape) for name, shape in shapes.items()}
    differentiation = _Differentiation(model, options, list(shapes), state, checked=True)
    differentiation.check()
    found = differentiation.derivatives()
    return {name: _checks.unwrap(found[name].reshape(options.shape + shape)) for name, shape in shapes.items()}


def swaption_sensitivities(
    self: QuadraticShortRate,
    strike: ArrayLike,
    expiry: ArrayLike,
    tenor: ArrayLike,
    kind: str = "payer",
    *,
    frequency: ArrayLike = 1,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> dict[str, Result]:
    """Differentiate `swaption_price` in the parameters and the market curve.

    Parameters
    ----------
    strike : array_like
        The fixed rate, such as 0.03.
    expiry : array_like
        When the option expires and the swap starts, in years from time 0.
    tenor : array_like
        The swap's length in years. Strikes, expiries and tenors broadcast, and share their work.
    kind : {"payer", "receiver"}, default "payer"
        Whether the holder would pay or receive the fixed rate.
    frequency : array_like, default 1
        Fixed payments a year. They count back from the end, so any short period comes first.
    t : float, default 0
        The time of valuation, in years.
    forward : number, array, function or Curve, optional
        One forward curve g_t, which is held as the parameters move. It is required when t > 0.

    Returns
    -------
    dict
        The derivative in each of `parameters`, with the result's shape followed by the parameter's. A model from
        `fit` is refitted as they move. It also has the key "discount_factors", for the risk to each pillar of its
        curve.

    Raises
    ------
    ValueError
        If an expiry is before t, or a tenor is not positive.

    Warns
    -----
    AccuracyWarning
        If a derivative may err by more than 1e-3 of the larger of itself and the time value for each unit of its
        parameter, or the price misses its own tolerance.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.Exponential(0.1, scale=0.03), g0=0.15)
    >>> model = vw.QuadraticShortRate(X, Q=1.0).fit([1, 10], [0.965, 0.705])
    >>> risk = model.swaption_sensitivities(0.035, expiry=5.0, tenor=10.0)
    >>> round(risk["scale"], 4), risk["discount_factors"].shape
    (0.8543, (2,))
    """
    state = State(checked_time(t), forward)
    options = contracts.swaptions(strike, expiry, tenor, kind, frequency, state.t)
    return _sensitivities(self, options, state)


def cap_sensitivities(
    self: QuadraticShortRate,
    strike: ArrayLike,
    dates: ArrayLike,
    kind: str = "cap",
    *,
    compounded: bool = False,
    accrued: ArrayLike | None = None,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> dict[str, Result]:
    """Differentiate `cap` or `floor` in the parameters and the market curve.

    Parameters
    ----------
    strike : array_like
        A yearly rate, such as 0.03. The result has its shape.
    dates : array_like, shape (periods + 1,)
        The increasing starts and ends of the periods, in years from time 0.
    kind : {"cap", "floor"}, default "cap"
        Which of the two to differentiate.
    compounded : bool, default False
        Whether the rate is the overnight rate compounded over the period, (exp ∫r − 1)/(end − start), and not the
        simple rate that is fixed at its start.
    accrued : array_like, optional
        For a compounded period that began before t: the interest that 1 has earned from its start to t.
    t : float, default 0
        The time of valuation, in years.
    forward : number, array, function or Curve, optional
        One forward curve g_t, which is held as the parameters move. It is required when t > 0.

    Returns
    -------
    dict
        The derivative in each of `parameters`, with the result's shape followed by the parameter's. A model from
        `fit` is refitted as they move. It also has the key "discount_factors", for the risk to each pillar of its
        curve.

    Raises
    ------
    ValueError
        If the dates do not increase, or the first is before t and `accrued` is not given.

    Warns
    -----
    AccuracyWarning
        If a derivative may err by more than 1e-3 of the larger of itself and the time value for each unit of its
        parameter, or the price misses its own tolerance.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.Exponential(0.1, scale=0.03), g0=0.15)
    >>> model = vw.QuadraticShortRate(X, Q=1.0).fit([1, 10], [0.965, 0.705])
    >>> round(model.cap_sensitivities(0.035, dates=[1, 1.5, 2, 2.5, 3])["g0"], 4)
    0.0518
    """
    floor = _checks.choice("kind", kind, "cap", "floor") == "floor"
    state = State(checked_time(t), forward)
    options = contracts.caps(strike, dates, state.t, floor=floor, compounded=compounded, accrued=accrued)
    return _sensitivities(self, options, state)
