"""The ways to compute a transform. `method=None` picks the best one for the kernel, at rtol = 1e-8."""

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart._accuracy import DEFAULT_RTOL
from vwishart._core import base as core_base
from vwishart._core import riccati as core_riccati
from vwishart._core.transform import MethodHandle
from vwishart._frozen import Frozen
from vwishart._types import Array

MAX_NYSTROM_NODES = 16384
MAX_GAUSS_NODES = 10**8
AUTOMATIC = MethodHandle("automatic", DEFAULT_RTOL)


def gauss_legendre(n: int) -> tuple[Array, Array]:
    """Compute the n-point Gauss–Legendre rule on [−1, 1], in O(n).

    Parameters
    ----------
    n : int
        The number of nodes, from 1 to 10⁸.

    Returns
    -------
    nodes : ndarray
        Ascending, of shape (n,).
    weights : ndarray
        Of shape (n,). They sum to 2, and each has a relative error under 1e-14.

    Raises
    ------
    ValueError
        If `n` is outside its range.

    Examples
    --------
    >>> import vwishart as vw
    >>> nodes, weights = vw.gauss_legendre(3)
    >>> round(float(weights @ nodes**4), 12)
    0.4
    """
    return core_base.gauss(_checks.integer("n", n, 1, MAX_GAUSS_NODES))


class Method(Frozen):
    """The base of `Galerkin`, `Nystrom` and `Riccati`. Pass one of those as `method`, or None to have it chosen.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.RiemannLiouville(0.1, scale=0.3), g0=0.2)
    >>> [round(X.laplace(2.0, T=1.0, method=method), 7) for method in (None, vw.Galerkin(), vw.Riccati())]
    [0.675393, 0.675393, 0.675393]
    """

    _handle: MethodHandle


def method_handle(method: Method | None) -> MethodHandle:
    if method is None:
        return AUTOMATIC
    return _checks.instance("method", method, Method, "Galerkin(), Nystrom(n), Riccati() or None")._handle


class Galerkin(Method):
    """The Fredholm representation in a Legendre basis, sized until log L meets `rtol`.

    Parameters
    ----------
    rtol : float, default 1e-8
        The relative tolerance on log L, in (0, 1). An error under 1e-14 always passes.

    Raises
    ------
    ValueError
        If `rtol` is outside (0, 1).

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.RiemannLiouville(0.1), g0=0.2)
    >>> round(X.log_laplace(1.0, 1.0, method=vw.Galerkin(1e-10)), 6)
    -1.643374
    """

    _fields = ("rtol",)
    rtol: float

    def __init__(self, rtol: float = DEFAULT_RTOL) -> None:
        rtol = _checks.fraction("rtol", rtol)
        self.__dict__.update(rtol=rtol, _handle=MethodHandle("galerkin", rtol))


class Riccati(Method):
    """The Riccati representation, for kernels that are mixtures of exponentials.

    A result that misses `rtol` warns, whatever the cause, so loosen it along with either of the other options.

    Parameters
    ----------
    rtol : float, default 1e-8
        The relative tolerance on log L, in (0, 1). An error under 1e-14 always passes.
    factors : int, optional
        The exponentials that replace each continuous mixture, from 1 to 256. By default as many as `rtol` needs.
    restore_variance : bool, default True
        Whether to put back the variance that those exponentials miss.

    Raises
    ------
    ValueError
        If `rtol` or `factors` is outside its range.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.RiemannLiouville(0.1), g0=0.2)
    >>> round(X.log_laplace(1.0, 1.0, method=vw.Riccati()), 6)
    -1.643374
    """

    _fields = ("rtol", "factors", "restore_variance")
    rtol: float
    factors: int | None
    restore_variance: bool

    def __init__(
        self, rtol: float = DEFAULT_RTOL, factors: int | None = None, restore_variance: bool = True
    ) -> None:
        rtol, restore = _checks.fraction("rtol", rtol), bool(restore_variance)
        if factors is not None:
            factors = _checks.integer("factors", factors, 1, core_riccati.MAX_FACTORS)
        handle = MethodHandle("riccati", rtol, factors or 0, restore)
        self.__dict__.update(rtol=rtol, factors=factors, restore_variance=restore, _handle=handle)


class Nystrom(Method):
    """The paper's quadrature with n nodes, as printed. It has no tolerance, and errs as n^(−1−2H).

    Parameters
    ----------
    n : int, optional
        The number of nodes, from 1 to 16,384. It is required unless `rule` gives the nodes.
    rule : str or tuple of array_like, default "gauss-legendre"
        "gauss-legendre", "riemann" (the nodes i/n for i = 1…n), or `(nodes, weights)` on [0, 1].

    Raises
    ------
    ValueError
        If `n` is outside its range, or the rule has a node outside [0, 1] or a negative weight.

    Examples
    --------
    >>> import vwishart as vw
    >>> W = vw.VolterraWishart(vw.Constant(1.0))
    >>> round(W.laplace(0.5, 1.0, method=vw.Nystrom(100)), 4)
    0.805
    """

    _fields = ("n", "rule")
    n: int
    rule: str | tuple[Array, Array]
    _nodes: Array
    _weights: Array

    def __init__(self, n: int | None = None, rule: str | tuple[ArrayLike, ArrayLike] = "gauss-legendre") -> None:
        kept: str | tuple[Array, Array]
        if isinstance(rule, str):
            kept = _checks.choice("rule", rule, "gauss-legendre", "riemann")
            n = _checks.integer("n", n, 1, MAX_NYSTROM_NODES)
            if rule == "riemann":
                nodes, weights = np.arange(1, n + 1) / n, np.full(n, 1 / n)
            else:
                nodes, weights = core_base.gauss(n)
                nodes, weights = 0.5 * (1 + nodes), 0.5 * weights
        else:
            kept = nodes, weights = self._custom_rule(rule)
            if _checks.integer("n", len(nodes) if n is None else n, 1, MAX_NYSTROM_NODES) != len(nodes):
                raise ValueError(f"n must be the rule's {len(nodes)} nodes, got {n}")
        handle = MethodHandle("nystrom", DEFAULT_RTOL, nodes=nodes, weights=weights)
        self.__dict__.update(n=len(nodes), rule=kept, _nodes=nodes, _weights=weights, _handle=handle)

    @staticmethod
    def _custom_rule(rule: object) -> tuple[Array, Array]:
        pair = _checks.non_negative("rule", rule)
        if pair.ndim != 2 or len(pair) != 2:
            raise ValueError(f"rule must be a name or (nodes, weights) of one length, got shape {pair.shape}")
        _checks.require("rule's nodes", pair[0], pair[0] <= 1, "in [0, 1]")
        order = np.argsort(pair[0], kind="stable")
        return _checks.owned(pair[0, order]), _checks.owned(pair[1, order])
