"""A `CovarianceModel` and its parameters as the core takes them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from vwishart import _checks, _transform
from vwishart._core import assets as core
from vwishart._types import Array
from vwishart.curves import Curve

if TYPE_CHECKING:
    from vwishart.models.volatility.covariance import CovarianceModel

type Moves = NDArray[np.intp]


def core_model(model: CovarianceModel, T: Array) -> core.Model:
    """The model, for every expiry in T."""
    kernel, mean = model.X._handle, model.X._mean.single()
    g0 = mean.fixed or _transform.curve_for(mean, 0.0, _transform.horizons(kernel, 0.0, T))
    if model.leverage is not None:
        return core.Model(kernel, g0, model.leverage, True)
    return core.Model(kernel, g0, np.ravel(np.asarray(model.rho)), False)


def same_labels(d: int, per_asset: Mapping[str, Any], **contracts: object) -> None:
    """Warn if pandas objects disagree in their labels for the assets, or in those for the contracts.

    The arguments in `per_asset` have the assets on their last axis, so the rows of a table are contracts.
    """
    assets = {}
    for name, value in per_asset.items():
        if not hasattr(value, "iloc") or value.size == 0:
            continue
        if value.shape[-1] != d:  # the axis of a single asset may be left out
            contracts[name] = value
        elif value.ndim == 1:
            assets[name] = value
        else:
            assets[name], contracts[name] = value.iloc[0], value.iloc[:, 0]
    _checks.same_labels(**assets)
    _checks.same_labels(**contracts)


class Derivatives:
    """The entries of some named parameters, as rows of an owner, an index and a count; see stencil.pxd."""

    def __init__(self, model: CovarianceModel, names: Sequence[str] | None) -> None:
        shapes = {
            name: np.shape(value.values if isinstance(value, Curve) else value)
            for name, value in model.parameters.items()
        }
        listed = [names] if isinstance(names, str) else names
        chosen = shapes if listed is None else [_checks.choice("each of names", name, *shapes) for name in listed]
        self.shapes = {name: shapes[name] for name in chosen}
        rows = _rows(model, shapes)
        self.moves: Moves = np.concatenate(
            [np.empty((0, 3), dtype=np.intp), *(rows[name] for name in self.shapes)]
        )

    def by_name(self, slopes: Array) -> dict[str, Array]:
        """Split the last axis, which holds every entry, into each parameter's shape."""
        result, first = {}, 0
        for name, shape in self.shapes.items():
            end = first + int(np.prod(shape))
            result[name], first = slopes[..., first:end].reshape(slopes.shape[:-1] + shape), end
        return result


def _rows(model: CovarianceModel, shapes: dict[str, tuple[int, ...]]) -> dict[str, Moves]:
    rows, kernel_entries = {}, 0
    for name, shape in shapes.items():
        index = np.arange(np.prod(shape), dtype=np.intp)
        if name == "g0":
            # A number fills the matrix and a vector every column, so one entry may stand for several.
            knots = len(model.X.g0.times) if isinstance(model.X.g0, Curve) else 1
            count = knots * model.X.d * model.X.m // len(index)
            owner, index = core.MEAN, count * index
        elif name in model._own_domains():
            owner, count = core.CORRELATION, 1
        else:
            owner, count, index = core.KERNEL, 1, kernel_entries + index
            kernel_entries += len(index)
        rows[name] = np.column_stack([np.full_like(index, owner), index, np.full_like(index, count)])
    return rows
