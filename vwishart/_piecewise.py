"""Resolving a function of time into polynomial pieces, by bisection."""

from collections.abc import Callable
from functools import cache

import numpy as np

from vwishart import _accuracy
from vwishart._core.handles import legendre
from vwishart._types import Array

TERMS = 16
MAX_PIECES = 4096
TOLERANCE = 1e-13  # on a piece's share of the integral of |error|, relative to the function's size
PROBES = 1024  # evenly spread points, which catch features that fall between a wide piece's nodes


@cache
def _fit() -> tuple[Array, Array]:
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


def resolve(
    name: str, function: Callable[[Array], Array], start: float, end: float, shortest: float
) -> tuple[Array, Array]:
    """Knots, and Legendre coefficients of shape (pieces, terms, *value shape).

    The fit is as good on [start, start + shortest] as it is on the whole interval.
    """
    nodes, to_coefficients = _fit()
    probes = start + (end - start) * (np.arange(PROBES) + 0.382) / PROBES
    probed = function(probes)
    shape, probed = probed.shape[1:], probed.reshape(PROBES, -1)
    size = float(np.abs(probed).max())
    edges, finished, left_over = np.array([[start, end]]), [], 0.0
    count = 1
    while len(edges):
        widths = edges[:, 1] - edges[:, 0]
        values = function((edges[:, :1] + widths[:, None] * nodes).ravel()).reshape(
            len(edges), len(nodes), -1
        )
        size = max(size, float(np.abs(values[:, 1:-1]).max()) * min(1, widths[0] / (end - start)) ** 0.5)
        coefficients = to_coefficients @ values
        misfit = np.abs(coefficients[:, TERMS:]).max(axis=(1, 2))
        misfit = np.maximum(misfit, 0.1 * _probe_misfit(edges, coefficients, probes, probed))
        misfit *= widths / np.maximum(edges[:, 1] - start, shortest)
        split = (misfit > TOLERANCE * size) & (widths > 64 * np.spacing(edges[:, 1]))
        split &= widths > 1e-30 * (end - start)
        count += int(split.sum())
        if count > MAX_PIECES:
            split[:] = False
        left_over += float(misfit[~split].sum())
        finished.append((edges[~split, 0], coefficients[~split, :TERMS]))
        middles = edges[split].mean(axis=1)
        edges = np.column_stack([edges[split, 0], middles, middles, edges[split, 1]]).reshape(-1, 2)

    if left_over > 1e-9 * size:
        _accuracy.warn(
            f"the function {name} could only be resolved to a relative error of {left_over / size:.2g}; "
            "pass a Curve if it is piecewise linear"
        )
    starts, coefficients = (np.concatenate(part) for part in zip(*finished, strict=True))
    order = np.argsort(starts)
    needed = np.flatnonzero(np.abs(coefficients).max(axis=(0, 2)) > 2e-15 * size)
    terms = int(needed[-1]) + 1 if len(needed) else 1
    return np.append(starts[order], end), coefficients[order, :terms].reshape(len(starts), terms, *shape)
