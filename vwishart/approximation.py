"""Approximating a kernel by finitely many exponentials."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core import base as core_base
from vwishart._core import kernels as core
from vwishart._core import riccati as core_riccati
from vwishart._types import Array
from vwishart.kernels import (
    DampedOscillation,
    ExponentialMixture,
    Kernel,
    MittagLeffler,
    SumOfExponentials,
    TemperedFractional,
)
from vwishart.kernels.base import check_kernel

DEFAULT_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Approximation:
    """A `kernel` with finitely many states, and its distance on [0, T] from the one it stands for.

    `error` is the relative L¹ distance, which governs the transform once the missing variance is put back.
    `l2_error` is the relative L² distance, which governs paths. `factors` is the number for each mixture.
    """

    kernel: Kernel
    factors: int
    error: float
    l2_error: float


def require_states(kernel: Kernel) -> None:
    if core_riccati.markov_class(kernel._handle) == "none":
        raise ValueError(
            f"kernel must be a mixture of exponentials, got {kernel!r:.80}, which has no Riccati equations: "
            "use the Galerkin method"
        )


def _replace_mixtures(kernel: Kernel, replace: Callable[[Kernel, float], Kernel]) -> Kernel:
    if core_riccati.markov_class(kernel._handle) == "finite":
        return kernel
    return kernel._replace_leaves(
        lambda leaf, gain: leaf if core_riccati.markov_class(leaf._handle) == "finite" else replace(leaf, gain)
    )


def gauss_kernel(kernel: Kernel, span: float, factors: int, weight: float = 0.0) -> Kernel:
    """The Gauss rule on each mixture, tuned to the frequencies that a w of this size brings in."""

    def replace(leaf: Kernel, gain: float) -> Kernel:
        weights, rates, pole = core_riccati.gauss_exponentials(leaf._handle, span, weight * gain, factors)
        decay = SumOfExponentials(weights, rates)
        return decay if pole is None else decay + DampedOscillation(*pole)

    return _replace_mixtures(kernel, replace)


def _partition_leaf(leaf: Kernel, edges: Array) -> Kernel:
    """cᵢ = ∫ μ(dx) and xᵢ = ∫ x μ(dx)/cᵢ over each cell."""
    hurst, moved = leaf._handle.hurst, leaf.rate if isinstance(leaf, TemperedFractional) else 0.0
    if isinstance(leaf, ExponentialMixture):
        cells = [leaf._atoms_between(low, high) for low, high in itertools.pairwise(edges)]
    elif hurst > 0.5:
        raise ValueError(f"rule='partition' needs a finite measure, so hurst ≤ 0.5; got {hurst}: use 'gauss'")
    elif hurst == 0.5:
        return gauss_kernel(leaf, 1.0, 1)
    else:
        ends = np.maximum(edges - moved, 0)
        peak = leaf.rate ** (1 / (hurst + 0.5)) if isinstance(leaf, MittagLeffler) else 0.0
        cells = []
        for low, high in itertools.pairwise(ends):
            breaks = np.unique([low, np.clip(peak, low, high), high])
            nodes, _, weights = core_base.graded(24, (0.5 - hurst if low == 0 else 1, 1e-9), (1, 1e-9))
            x = (breaks[:-1, None] + np.diff(breaks)[:, None] * nodes).ravel()
            cells.append(
                (np.outer(np.diff(breaks), weights).ravel() * core_riccati.density(leaf._handle, x), x + moved)
            )
    masses = np.array([mass.sum() for mass, _ in cells])
    firsts = np.array([mass @ x for mass, x in cells])
    return SumOfExponentials(masses, np.divide(firsts, masses, out=edges[1:].copy(), where=masses != 0))


def _distances(kernel: Kernel, finite: Kernel, T: float) -> tuple[float, float]:
    nodes, _, weights = core_base.graded(100, (min(2 * kernel._handle.hurst, 1), 1e-30), (1, 1), 4)
    exact, rough = (core.values_by_lag(k._handle, 0 * nodes, T * nodes) for k in (kernel, finite))
    gap, size = (np.linalg.norm(values, axis=(1, 2)) for values in (exact - rough, exact))
    if not size.any():
        return 0.0, 0.0
    return float(weights @ gap / (weights @ size)), float(np.sqrt(weights @ gap**2 / (weights @ size**2)))


def approximate_by_exponentials(
    kernel: Kernel,
    T: float,
    *,
    factors: int | None = None,
    tolerance: float | None = None,
    rule: str = "gauss",
    partition: ArrayLike | None = None,
) -> Approximation:
    """Approximate `kernel` on [0, T] with `factors` exponentials, or the fewest that meet `tolerance`.

    `tolerance` bounds the relative L¹ error, and is 1e-6 if nothing else is given. `rule="partition"` is the
    paper's, on the rates `partition`, or else on 0 and a geometric sequence about 1/T with the ratio
    1 + 10·factors^(−0.9). For a measure of your own, pass an `ExponentialMixture`.
    """
    require_states(check_kernel("kernel", kernel))
    span = float(_checks.positive("T", _checks.real("T", T)))
    rule = _checks.choice("rule", rule, "gauss", "partition")
    if sum(given is not None for given in (factors, tolerance, partition)) > 1:
        raise ValueError("give at most one of factors, tolerance and partition")

    def build(n: int, edges: Array | None = None) -> Approximation:
        if edges is None and rule == "partition":
            edges = np.append(0, (1 + 10 * n**-0.9) ** (np.arange(1, n + 1) - n / 2) / span)
        if edges is None:
            finite = gauss_kernel(kernel, span, n)
        else:
            finite = _replace_mixtures(kernel, lambda leaf, _: _partition_leaf(leaf, edges))
        return Approximation(finite, n, *_distances(kernel, finite, span))

    if partition is not None:
        edges = _checks.non_negative("partition", _checks.increasing("partition", partition))
        return build(_checks.integer("the cells of partition", len(edges) - 1, 1, 2048), edges)
    if factors is not None:
        return build(_checks.integer("factors", factors, 1, core_riccati.MAX_FACTORS))
    wanted = _checks.fraction("tolerance", DEFAULT_TOLERANCE if tolerance is None else tolerance)
    best = build(1)
    while best.error > wanted and best.factors < core_riccati.MAX_FACTORS:
        best = build(min(best.factors + 1 + best.factors // 24, core_riccati.MAX_FACTORS))
    if best.error > wanted:
        _accuracy.warn(f"{best.factors} factors miss tolerance = {wanted:g}: the error is {best.error:.2g}")
    return best
