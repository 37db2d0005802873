"""The result of a Monte-Carlo run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from scipy import special

from vwishart import _checks
from vwishart._types import Result


@dataclass(frozen=True)
class Estimate:
    """A Monte-Carlo mean, with its sampling noise and the bias of its time grid.

    Parameters
    ----------
    value : float or ndarray
        The estimate, shaped as one path's payoff.
    stderr : float or ndarray
        Its standard error, which measures sampling noise only. Where few paths carry the variance, or none pays,
        it allows for others that were missed.
    paths : int
        The number of paths that were drawn, mirror images included.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.FractionalBrownian(0.1))
    >>> result = vw.monte_carlo_laplace(X, 1.0, T=1.0, paths=8192, steps=16, sampling="sobol", rng=0)
    >>> low, high = result.interval(0.999)
    >>> bool(low < X.laplace(1.0, T=1.0) + result.bias < high)
    True
    """

    value: Result
    stderr: Result
    paths: int

    def _with(self, **details: Any) -> Estimate:
        """Attach `_bias`, `_bias_stderr` or `_freedom`. They are not fields, so they take no part in equality."""
        self.__dict__.update(details)
        return self

    @property
    def bias(self) -> Result | None:
        """What the time grid adds to `value`, or None where there is no grid or no estimate.

        For `monte_carlo_laplace` it is the grid's own expectation, a determinant, less the transform. That is
        computed when it is first read. For asset prices it is extrapolated from the same paths on coarser grids,
        or measured against a finer one.
        """
        bias: Result | Callable[[], Result] | None = self.__dict__.get("_bias")
        if callable(bias):
            bias = self.__dict__["_bias"] = bias()
        return bias

    @property
    def bias_stderr(self) -> Result | None:
        """The sampling noise in `bias`: 0 if it was computed without paths, and None if there is no bias."""
        noise: Result | None = self.__dict__.get("_bias_stderr")
        return noise

    def interval(self, level: float = 0.95) -> tuple[Result, Result]:
        """Give a confidence interval for the expectation on the grid.

        It is normal, or with Sobol points Student's on the number of scrambles.

        Parameters
        ----------
        level : float, default 0.95
            The chance that it covers that expectation, in (0, 1).

        Returns
        -------
        low : float or ndarray
            Its lower end, shaped as `value`.
        high : float or ndarray
            Its upper end.
        """
        chance = 0.5 + 0.5 * _checks.fraction("level", level)
        freedom = self.__dict__.get("_freedom")
        quantile = special.ndtri(chance) if freedom is None else special.stdtrit(freedom, chance)
        half = _checks.unwrap(quantile * self.stderr)
        return self.value - half, self.value + half

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_bias": self.bias}  # a pending bias holds the process, which may not pickle
