"""Forward curves along a path: g_r(s) − g_t(s) = ∫ₜʳ K(s, u) dW_u, exact in law."""

import numpy as np
from scipy.linalg import expm

from vwishart._core import base as core_base
from vwishart._core import kernels as core
from vwishart._core import riccati as core_riccati
from vwishart._core import simulation as core_paths
from vwishart._core.base import KernelHandle
from vwishart._types import Array

ORDER = 12  # Legendre terms for K(s, ·) on a step that is at least NEAR widths from its singularities
NEAR = 3
GROUP = 64  # paths that share a stream


def from_states(kernel: KernelHandle, states: Array, tenors: Array) -> Array:
    """(paths, times, tenors, d, m), from states of shape (paths, times, n, m)."""
    rate, _, output = core_riccati.matrices(kernel)
    decays = np.array([output @ expm(-rate * tenor) for tenor in tenors]).reshape(len(tenors), *output.shape)
    return np.asarray(np.einsum("jan,pinc->pijac", decays, states))


def _rows(kernel: KernelHandle, targets: Array, low: float, high: float, rule: tuple[Array, ...]) -> Array:
    """√weight·K(target, node), of shape (targets, d, nodes, d)."""
    nodes, rest, weights = rule
    lags = (targets[:, None] - high) + (high - low) * rest
    values = core.values_by_lag(kernel, np.tile(low + (high - low) * nodes, len(targets)), lags.ravel())
    scaled = values.reshape(*lags.shape, kernel.dim, kernel.dim) * np.sqrt((high - low) * weights)[:, None, None]
    return scaled.swapaxes(1, 2)


def _step_loadings(kernel: KernelHandle, targets: Array, low: float, high: float) -> Array:
    """How independent normals for the step's noise move each target: (targets·d, normals). W's step is first."""
    d, width = kernel.dim, high - low
    near = int(np.searchsorted(targets, high + NEAR * width))
    if not kernel.convolution and low < NEAR * width:
        near = len(targets)
    nodes, weights = core_base.gauss(ORDER)
    rules = (
        core_base.step_rule(kernel, low, width, 2 * ORDER),
        (0.5 + 0.5 * nodes, 0.5 - 0.5 * nodes, 0.5 * weights),
    )
    bases = [core_base.legendre(ORDER, rule[0]) * np.sqrt(rule[2])[:, None] for rule in rules]
    close, far = (
        _rows(kernel, targets[:near], low, high, rules[0]),
        _rows(kernel, targets[near:], low, high, rules[1]),
    )
    smooth = np.concatenate([close.swapaxes(2, 3) @ bases[0], far.swapaxes(2, 3) @ bases[1]])
    # What the polynomials miss of the close targets spans a few more directions.
    missed = (close.swapaxes(2, 3) - smooth[:near] @ bases[0].T).reshape(near * d, d * len(bases[0]))
    left, sizes, _ = np.linalg.svd(missed, full_matrices=False)
    kept = sizes > 1e-8 * np.abs(smooth).max(initial=0)
    extra = np.zeros((len(targets) * d, kept.sum()))
    extra[: near * d] = left[:, kept] * sizes[kept]
    return np.hstack([smooth.swapaxes(2, 3).reshape(len(targets) * d, ORDER * d), extra])


def by_steps(
    kernel: KernelHandle, m: int, t: float, times: Array, tenors: Array, seed: int, paths: int
) -> tuple[Array, Array]:
    """The moves at each time + tenor, (paths, times, tenors, d, m), and W's steps, (paths, times, d, m)."""
    d = kernel.dim
    wanted = times[:, None] + tenors
    targets, index = np.unique(wanted, return_inverse=True)
    index = index.reshape(wanted.shape)
    moves, increments = np.zeros((paths, *wanted.shape, d, m)), np.zeros((paths, len(times), d, m))
    batch = max(2**24 // (len(targets) * d * m) // GROUP, 1) * GROUP
    for first in range(0, paths, batch):
        count = min(batch, paths - first)
        running = np.zeros((count, m, len(targets), d))
        for i, (low, high) in enumerate(zip(np.append(t, times[:-1]), times, strict=True)):
            if high == low:
                continue
            live = np.unique(index[i:])
            loadings = _step_loadings(kernel, targets[live], low, high)
            size = GROUP * m * loadings.shape[1]
            groups = range(first // GROUP, -(-(first + count) // GROUP))
            normals = np.concatenate([core_paths.normals(seed, group, i, size) for group in groups])
            normals = normals.reshape(-1, loadings.shape[1])[: count * m]
            running[:, :, live] += (normals @ loadings.T).reshape(count, m, len(live), d)
            moves[first : first + count, i] = running[:, :, index[i]].transpose(0, 2, 3, 1)
            steps = normals[:, :d].reshape(count, m, d).swapaxes(1, 2)
            increments[first : first + count, i] = steps * np.sqrt(high - low)
    return moves, increments
