"""Resolving a function of time into polynomial pieces, by bisection."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from vwishart import _accuracy
from vwishart._core.base import legendre
from vwishart._types import Array

TERMS = 16
MAX_PIECES = 4096
TOLERANCE = 1e-13  # on a piece's share of the integral of |error|, relative to the function's size
PROBES = 1024  # evenly spread points, which catch features that fall between a wide piece's nodes


class _Fit(NamedTuple):
    knots: Array
    coefficients: Array  # pieces × terms × values
    error: float  # relative


@cache
def _interpolation() -> tuple[Array, Array]:
    """Lobatto nodes, which see a jump next to an end, and the map from their values to coefficients."""
    nodes = np.sin(np.linspace(0, np.pi / 2, TERMS + 3)) ** 2
    nodes[[0, -1]] = 1e-15, 1 - 1e-15
    return nodes, np.linalg.inv(legendre(len(nodes), nodes)).astype(float)


def _probe_misfit(edges: Array, coefficients: Array, probes: Array, probed: Array) -> Array:
    piece = np.searchsorted(edges[:, 0], probes, side="right") - 1
    inside = (piece >= 0) & (probes <= edges[piece, 1])
    piece = piece[inside]
    local = (probes[inside] - edges[piece, 0]) / (edges[piece, 1] - edges[piece, 0])
    fitted = np.einsum("ik,ikc->ic", legendre(coefficients.shape[1], local), coefficients[piece])
    misfit = np.zeros(len(edges))
    np.maximum.at(misfit, piece, np.abs(fitted - probed[inside]).max(axis=1))
    return misfit


def _bisect(
    function: Callable[[Array], Array], knots: Array, shortest: float, probes: Array, probed: Array
) -> _Fit:
    nodes, to_coefficients = _interpolation()
    start, span, size = knots[0], knots[-1] - knots[0], float(np.abs(probed).max())
    edges, finished, left_over, count = np.column_stack([knots[:-1], knots[1:]]), [], 0.0, len(knots) - 1
    while len(edges):
        widths = edges[:, 1] - edges[:, 0]
        values = function((edges[:, :1] + widths[:, None] * nodes).ravel())
        values = values.reshape(len(edges), len(nodes), -1)
        size = max(size, float(np.max(np.abs(values[:, 1:-1]).max(axis=(1, 2)) * np.sqrt(widths / span))))
        coefficients = to_coefficients @ values
        sizes = np.abs(coefficients).max(axis=2)
        tails = sizes[:, TERMS:].max(axis=1)
        shares = widths / np.maximum(edges[:, 1] - start, shortest)
        misfit = np.maximum(tails, 0.1 * _probe_misfit(edges, coefficients, probes, probed)) * shares
        split = (misfit > TOLERANCE * size) & (widths > np.maximum(4 * np.spacing(edges[:, 1]), 1e-30 * span))
        count += int(split.sum())
        split &= count <= MAX_PIECES
        left_over += float(misfit[~split].sum())
        # Trailing terms that are noise or negligible go: their Taylor coefficients would be huge.
        matters = sizes > np.maximum(8 * tails, 0.02 * TOLERANCE * size / shares)[:, None]
        coefficients[:, 1:][~np.logical_or.accumulate(matters[:, :0:-1], axis=1)[:, ::-1]] = 0
        finished.append((edges[~split, 0], coefficients[~split, :TERMS]))
        middles = edges[split].mean(axis=1)
        edges = np.column_stack([edges[split, 0], middles, middles, edges[split, 1]]).reshape(-1, 2)
    starts, coefficients = (np.concatenate(part) for part in zip(*finished, strict=True))
    order, terms = np.argsort(starts), np.flatnonzero(coefficients.any(axis=(0, 2))).max(initial=0) + 1
    return _Fit(np.append(starts[order], knots[-1]), coefficients[order, :terms], left_over / (size or 1))


def resolve(
    name: str, function: Callable[[Array], Array], start: float, end: float, shortest: float
) -> tuple[Array, Array]:
    """Knots, and Legendre coefficients of shape (pieces, terms, *value shape).

    The fit is as good on [start, start + shortest] as it is on the whole interval.
    """
    probes = start + (end - start) * (np.arange(PROBES) + 0.382) / PROBES
    probed = function(probes)
    shape, probed = probed.shape[1:], probed.reshape(PROBES, -1)
    fit = _bisect(function, np.array([start, end]), shortest, probes, probed)
    if len(fit.knots) > 12:
        # The narrowest pieces mark kinks and jumps. Starting from those, what lies between needs few pieces.
        widths = np.concatenate([[np.inf], np.diff(fit.knots), [np.inf]])
        narrow = widths[1:-1] <= np.minimum(1.2 * np.minimum(widths[:-2], widths[2:]), 1e-3 * (end - start))
        knots = np.unique([start, end, *fit.knots[:-1][narrow], *fit.knots[1:][narrow]])
        fit = min(fit, _bisect(function, knots, shortest, probes, probed), key=lambda one: len(one.knots))
    if fit.error > 1e-10:
        _accuracy.warn(
            f"the function {name} could only be resolved to a relative error of {fit.error:.2g}; "
            "pass a Curve if it is piecewise linear"
        )
    return fit.knots, fit.coefficients.reshape(*fit.coefficients.shape[:2], *shape)
