"""The whole law of the integral."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks, _transform
from vwishart._core.law import DRAW_RTOL, RTOL, LawHandle
from vwishart._core.transform import check_interval
from vwishart._frozen import Frozen
from vwishart._gaussian import Gaussian
from vwishart._types import Array, ComplexArray, Result, Seed
from vwishart.curves import CurveLike
from vwishart.simulation import streaming

DRAW_BLOCK = 2**16  # draws in one task: about ten milliseconds of work


def checked_values(name: str, answers: Array) -> Array:
    """The values among the core's answers, with a warning for those that miss their tolerance."""
    values, errors, allowed = answers
    if not (errors <= allowed).all():
        _accuracy.check(f"the {name}", values, errors, RTOL, allowed)
    return np.array(values)


class _Handles:
    """Lends each call a handle of its own, and takes it back only if the call succeeds.

    A handle changes as it works. Lending needs no lock, so neither a failure nor a fork can strand one half built.
    """

    def __init__(self, make: Callable[[], LawHandle]) -> None:
        self._make, self._idle = make, [make()]

    def run[Outcome](self, job: Callable[[LawHandle], Outcome]) -> Outcome:
        try:
            handle = self._idle.pop()
        except IndexError:
            handle = self._make()
        outcome = job(handle)
        self._idle.append(handle)
        return outcome


class IntegralLaw(Frozen):
    """The law of V = offset + ∫ₜᵀ tr(w XXᵀ) ds given F_t, used like a frozen SciPy distribution.

    `VolterraWishart.integral` makes one. Each result is refined towards a relative error of 1e-8. The mean,
    `laplace` and `moment(q)` for q < 1 warn if they miss that, and the rest if they miss 1e-6. Below the mean, an
    error of 1e-8 in a probability passes. Points share their work, within a call and between calls.

    Parameters
    ----------
    process : VolterraWishart or QuadraticGaussian
        The process X.
    w : float or array_like, shape (d, d)
        The positive semidefinite weight. A number multiplies the identity.
    T : float
        The end of the integral, in years.
    t : float
        Its start, which is also the time of conditioning.
    forward : float, array_like, Curve, callable or None
        The conditional mean s ↦ E[X_s | F_t], as one scenario. None stands for g0, and needs t = 0.
    offset : float, default 0
        A constant of at least 0 that is added to the integral, such as accrued variance.

    Raises
    ------
    ValueError
        If `w` is not positive semidefinite, the times are out of order, or `forward` does not cover them.

    Examples
    --------
    The Cramér–von Mises statistic is the integral of a squared Brownian bridge.

    >>> import vwishart as vw
    >>> law = vw.VolterraWishart(vw.BrownianBridge(1.0)).integral(1, 1)
    >>> round(law.mean(), 6), round(law.ppf(0.95), 5)
    (0.166667, 0.46136)
    """

    _fields = ("process", "w", "T", "t", "forward", "offset")
    offset: float
    _handles: _Handles

    def __init__(
        self,
        process: Gaussian,
        w: ArrayLike,
        T: float,
        t: float,
        forward: CurveLike | None,
        offset: float = 0.0,
    ) -> None:
        w, T, t = _checks.weight("w", w, process.d), _checks.real("T", T), _transform.start_time(t)
        offset = _checks.real("offset", offset)
        curve = process._forward(t, forward).single()
        T = float(_checks.not_before(np.array(T), t))
        check_interval(process._handle, t, T)
        handles = _Handles(partial(LawHandle.of_integral, process._handle, w, t, T, curve.on(t, T), offset))
        forward = None if forward is None else curve.source
        self.__dict__.update(process=process, w=w, T=T, t=t, forward=forward, offset=offset, _handles=handles)

    def _answer(self, name: str, x: Array) -> Result:
        answers = self._handles.run(lambda handle: handle.query(name, _checks.flat(x)))
        return _checks.unwrap(checked_values(name, answers).reshape(x.shape))

    def _variance(self) -> Array:
        """The variance, its error and the error that is allowed, with no warning."""
        return self._handles.run(lambda handle: handle.query("cumulant", np.array([2.0])))[:, 0]

    def cumulant(self, order: ArrayLike) -> Result:
        """Return cumulants of V.

        Parameters
        ----------
        order : array_like
            Whole numbers from 1 to 1000.

        Returns
        -------
        float or ndarray
            The cumulants, with the shape of `order`.

        Raises
        ------
        ValueError
            If an order is not such a number.

        Warns
        -----
        AccuracyWarning
            If a result may miss the tolerance that the class states.
        """
        return self._answer("cumulant", _checks.array("order", order))

    def mean(self) -> float:
        """Return the mean of V.

        Returns
        -------
        float
            E V.

        Warns
        -----
        AccuracyWarning
            If a result may miss the tolerance that the class states.
        """
        return float(self.cumulant(1))

    def var(self) -> float:
        """Return the variance of V.

        Returns
        -------
        float
            E (V − E V)².

        Warns
        -----
        AccuracyWarning
            If a result may miss the tolerance that the class states.
        """
        return float(self.cumulant(2))

    def std(self) -> float:
        """Return the standard deviation of V.

        Returns
        -------
        float
            The square root of `var`.

        Warns
        -----
        AccuracyWarning
            If a result may miss the tolerance that the class states.
        """
        variance, error, allowed = self._variance()
        deviation = np.sqrt(variance)
        _accuracy.check(
            "the cumulant",
            variance,
            error,
            RTOL,
            allowed,
            lambda: error / np.maximum(deviation, np.sqrt(error)),
            "the standard deviation",
        )
        return float(deviation)

    def median(self) -> float:
        """Return the median of V.

        Returns
        -------
        float
            The quantile at ½.

        Warns
        -----
        AccuracyWarning
            If a result may miss the tolerance that the class states.
        """
        return float(self.ppf(0.5))

    def moment(self, q: ArrayLike) -> Result:
        """Return moments of any real order.

        Parameters
        ----------
        q : array_like
            Powers, from −1000 to 1000.

        Returns
        -------
        float or ndarray
            E V^q, with the shape of `q`.

        Raises
        ------
        ValueError
            If a power is out of range.

        Warns
        -----
        AccuracyWarning
            If a result may miss the tolerance that the class states, as an infinite moment does.
        """
        return self._answer("moment", _checks.array("q", q))

    def pdf(self, x: ArrayLike) -> Result:
        """Return the density of V.

        Parameters
        ----------
        x : array_like
            Values of V. They may be infinite.

        Returns
        -------
        float or ndarray
            The density, with the shape of `x`.

        Raises
        ------
        ValueError
            If an `x` is NaN.

        Warns
        -----
        AccuracyWarning
            If a result may miss the tolerance that the class states.
        """
        return self._answer("pdf", _checks.numbers("x", x))

    def cdf(self, x: ArrayLike) -> Result:
        """Return the distribution function of V.

        Parameters
        ----------
        x : array_like
            Values of V. They may be infinite.

        Returns
        -------
        float or ndarray
            P(V ≤ x), with the shape of `x`.

        Raises
        ------
        ValueError
            If an `x` is NaN.

        Warns
        -----
        AccuracyWarning
            If a result may miss the tolerance that the class states.

        Examples
        --------
        >>> import vwishart as vw
        >>> law = vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.1), 0.2).integral(1, 1)
        >>> law.cdf([0.04, 0.08]).round(4).tolist()
        [0.3215, 0.7822]
        """
        return self._answer("cdf", _checks.numbers("x", x))

    def sf(self, x: ArrayLike) -> Result:
        """Return 1 − cdf, with its relative accuracy kept far into the tail.

        Parameters
        ----------
        x : array_like
            Values of V. They may be infinite.

        Returns
        -------
        float or ndarray
            P(V > x), with the shape of `x`.

        Raises
        ------
        ValueError
            If an `x` is NaN.

        Warns
        -----
        AccuracyWarning
            If a result may miss the tolerance that the class states.
        """
        return self._answer("sf", _checks.numbers("x", x))

    def ppf(self, p: ArrayLike) -> Result:
        """Return the inverse of `cdf`.

        Parameters
        ----------
        p : array_like
            Probabilities, in [0, 1].

        Returns
        -------
        float or ndarray
            The x at which P(V ≤ x) = p, with the shape of `p`.

        Raises
        ------
        ValueError
            If a probability is out of range.

        Warns
        -----
        AccuracyWarning
            If a result may miss the tolerance that the class states.
        """
        return self._answer("ppf", _checks.array("p", p))

    def isf(self, p: ArrayLike) -> Result:
        """Return the inverse of `sf`.

        Parameters
        ----------
        p : array_like
            Probabilities, in [0, 1].

        Returns
        -------
        float or ndarray
            The x at which P(V > x) = p, with the shape of `p`.

        Raises
        ------
        ValueError
            If a probability is out of range.

        Warns
        -----
        AccuracyWarning
            If a result may miss the tolerance that the class states.
        """
        return self._answer("isf", _checks.array("p", p))

    def call(self, strike: ArrayLike) -> Result:
        """Return the undiscounted prices of calls on V.

        Parameters
        ----------
        strike : array_like
            Strikes, in the units of V.

        Returns
        -------
        float or ndarray
            E (V − strike)⁺, with the shape of `strike`.

        Warns
        -----
        AccuracyWarning
            If a result may miss the tolerance that the class states.
        """
        return self._answer("call", _checks.array("strike", strike))

    def put(self, strike: ArrayLike) -> Result:
        """Return the undiscounted prices of puts on V.

        Parameters
        ----------
        strike : array_like
            Strikes, in the units of V.

        Returns
        -------
        float or ndarray
            E (strike − V)⁺, with the shape of `strike`.

        Warns
        -----
        AccuracyWarning
            If a result may miss the tolerance that the class states.
        """
        return self._answer("put", _checks.array("strike", strike))

    def laplace(self, z: ArrayLike) -> Result | complex | ComplexArray:
        """Return the Laplace transform of V, on the continuous branch.

        Parameters
        ----------
        z : array_like
            Real or complex points.

        Returns
        -------
        float, complex or ndarray
            E exp(−zV), with the shape and the type of `z`. It is inf from the point of explosion on.

        Warns
        -----
        AccuracyWarning
            If its logarithm may miss a relative error of 1e-8.

        Examples
        --------
        >>> import vwishart as vw
        >>> law = vw.VolterraWishart(vw.Constant()).integral(1, 1)
        >>> round(law.laplace(0.5), 6), law.laplace(-2)
        (0.805018, inf)
        """
        points = _checks.complex_array("z", z)
        real, errors, allowed, imaginary = self._handles.run(lambda handle: handle.laplace(points.ravel()))
        _accuracy.check("the transform", allowed / RTOL, errors, RTOL, 0.0)
        if not np.iscomplexobj(z):
            return _checks.unwrap(np.array(real).reshape(points.shape))
        values = real + 1j * imaginary
        return values.reshape(points.shape) if points.ndim else complex(values[0])

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        rng: Seed = None,
        *,
        workers: int | None = None,
        random_state: Seed = None,
    ) -> Result:
        """Draw V independently, from its spectrum and with no paths.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. By default one number is drawn.
        rng : int, numpy.random.Generator or numpy.random.SeedSequence, optional
            The source of randomness. A seed gives the same draws on any number of threads.
        workers : int, optional
            The number of threads. By default there is one for each core.
        random_state : int, numpy.random.Generator or numpy.random.SeedSequence, optional
            SciPy's name for `rng`.

        Returns
        -------
        float or ndarray
            The draws.

        Warns
        -----
        AccuracyWarning
            If their variance may be off by more than 1e-4 of itself. Its `error` is that of their standard
            deviation.
        """
        given = () if size is None else size
        lengths = given if isinstance(given, tuple | list) else (given,)
        shape = tuple(_checks.integer("size", n, 0, _checks.MAX_ENTRIES) for n in lengths)
        _checks.check_size("size", *shape)
        seed, threads = streaming.seed_from(random_state if rng is None else rng), streaming.threads(workers)
        result = np.empty(math.prod(shape))

        def draw(handle: LawHandle) -> float:
            relative_error = handle.plan_draws()
            streaming.fill(
                lambda first, end: handle.draw(seed, first, result[first:end]), len(result), DRAW_BLOCK, threads
            )
            return relative_error

        relative_error = self._handles.run(draw)
        _accuracy.check(
            "the variance of the draws",
            1.0,
            relative_error,
            DRAW_RTOL,
            result_errors=lambda: relative_error * np.sqrt(self._variance()[0]),
            result="their standard deviation",
        )
        return _checks.unwrap(result.reshape(shape))
