"""Approximating a kernel by finitely many exponentials."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core import kernels as core
from vwishart._types import Array
from vwishart.kernels import DampedOscillation, Kernel, SumOfExponentials
from vwishart.kernels.base import check_kernel

DEFAULT_TOLERANCE = 1e-6
DISTANCE_RTOL = 0.01  # the distances are reported to two digits
MOST_CELLS = 2048


@dataclass(frozen=True)
class Approximation:
    """A kernel with finitely many states, and its distance on [0, T] from the one that it stands for.

    Parameters
    ----------
    kernel : Kernel
        The same combination, with a `SumOfExponentials` in place of each mixture.
    factors : int
        The number of exponentials for each mixture.
    error : float
        The relative L¹ distance, which governs the transform once the missing variance is put back.
    l2_error : float
        The relative L² distance, which governs paths.

    Examples
    --------
    >>> import vwishart as vw
    >>> found = vw.approximate_by_exponentials(vw.RiemannLiouville(0.1), 1.0, factors=20)
    >>> len(found.kernel.rates), round(found.l2_error, 2)
    (20, 0.13)
    """

    kernel: Kernel
    factors: int
    error: float
    l2_error: float


def require_states(kernel: Kernel) -> None:
    if not core.has_states(kernel._handle):
        raise ValueError(
            f"kernel must be a mixture of exponentials, got {kernel!r:.80}, which has no Riccati equations: "
            "use the Galerkin method"
        )


def gauss_kernel(kernel: Kernel, span: float, factors: int, weight: float = 0.0) -> Kernel:
    """The Gauss rule on each mixture, tuned to the frequencies that a w of this size brings in."""
    return _finite_kernel(kernel, span, weight, factors, None)


def _finite_kernel(kernel: Kernel, span: float, weight: float, factors: int, edges: Array | None) -> Kernel:
    def replace(leaf: Kernel, gain: float) -> Kernel:
        if core.is_finite(leaf._handle):
            return leaf
        weights, rates, wave = core.leaf_exponentials(leaf._handle, span, weight * gain, factors, edges)
        decay = SumOfExponentials(weights, rates)
        return decay if wave is None else decay + DampedOscillation(*wave)

    return kernel if core.is_finite(kernel._handle) else kernel._replace_leaves(replace)


def approximate_by_exponentials(
    kernel: Kernel,
    T: float,
    *,
    factors: int | None = None,
    tolerance: float | None = None,
    rule: str = "gauss",
    partition: ArrayLike | None = None,
) -> Approximation:
    """Approximate a kernel on [0, T] by finitely many exponentials.

    Give at most one of `factors`, `tolerance` and `partition`.

    Parameters
    ----------
    kernel : Kernel
        One that has Riccati equations. For a measure of your own, pass an `ExponentialMixture`.
    T : float
        The longest lag, in years.
    factors : int, optional
        The number of exponentials for each mixture, from 1 to 256.
    tolerance : float, optional
        Take the fewest factors whose relative L¹ error is at most this. It is 1e-6 if nothing else is given.
    rule : {"gauss", "partition"}, optional
        The Gauss rule of the measure, or the paper's, which has one exponential for each cell of a partition of
        the rates and needs H ≤ ½.
    partition : array_like of shape (cells + 1,), optional
        The increasing edges of those cells, per year. By default they are 0 and a geometric sequence about 1/T
        with the ratio 1 + 10·factors^(−0.9).

    Returns
    -------
    Approximation
        The kernel, and its errors to two digits.

    Raises
    ------
    ValueError
        If the kernel is not a mixture of exponentials, or the arguments conflict.

    Warns
    -----
    AccuracyWarning
        If 256 factors miss the tolerance, or the errors could not be measured. Its `error` is a relative distance,
        like those of the result.

    Examples
    --------
    >>> import vwishart as vw
    >>> vw.approximate_by_exponentials(vw.RiemannLiouville(0.1), 1.0, tolerance=1e-3).error < 1e-3
    True
    """
    require_states(check_kernel("kernel", kernel))
    span = float(_checks.positive("T", _checks.real("T", T)))
    rule = _checks.choice("rule", rule, "gauss", "partition")
    if sum(given is not None for given in (factors, tolerance, partition)) > 1:
        raise ValueError("give at most one of factors, tolerance and partition")

    edges, wanted = None, None
    if partition is not None:
        edges = _checks.non_negative("partition", _checks.increasing("partition", partition))
        factors = _checks.integer("the cells of partition", len(edges) - 1, 1, MOST_CELLS)
    elif factors is not None:
        factors = _checks.integer("factors", factors, 1, core.MOST_FACTORS)
    else:
        wanted = _checks.fraction("tolerance", DEFAULT_TOLERANCE if tolerance is None else tolerance)
        factors = core.fewest_factors(kernel._handle, span, rule == "partition", wanted)
    if edges is None and rule == "partition":
        edges = core.default_partition(factors, span)

    error, l2_error, relative_error = core.distances(kernel._handle, span, factors, edges)
    if wanted is not None and error > wanted:
        _accuracy.warn(f"{factors} factors miss tolerance = {wanted:g}: the error is {error:.2g}", error)
    if not relative_error <= DISTANCE_RTOL:
        message = f"the approximation's errors are themselves only known to {relative_error:.2g} of their size"
        _accuracy.warn_of_ingredient(message, relative_error, max(error, l2_error))
    return Approximation(_finite_kernel(kernel, span, 0.0, factors, edges), factors, error, l2_error)
