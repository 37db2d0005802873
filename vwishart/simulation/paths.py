"""Drawing paths on a grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core import riccati as core_riccati
from vwishart._core import transform as core
from vwishart._core.simulation import Plan
from vwishart._gaussian import Gaussian
from vwishart._types import Array, Seed
from vwishart.curves import Curve, CurveLike
from vwishart.simulation import forwards, streaming
from vwishart.simulation.estimate import block_size


@dataclass(frozen=True, eq=False)
class Paths:
    """Paths with what drove them. Each array starts with the axes (paths, times); those not asked for are None.

    `increments` holds W's step up to each time, `states` the factor states of `RiccatiSolution`, and `forwards`
    g_r(r + tenor) for each time r. All end in (d, m), or (states, m), unless d = m = 1. `error` is the largest
    share of a variance that the scheme leaves out, which is 0 when it is exact.
    """

    times: Array
    values: Array
    increments: Array | None
    states: Array | None
    tenors: Array | None
    forwards: Array | None
    error: float

    def forward_curve(self, index: int) -> Curve:
        """The batch of forward curves at `times[index]`, to pass as `forward`."""
        if self.forwards is None or self.tenors is None:
            raise ValueError("forward curves were not simulated: pass tenors")
        return Curve(self.times[index] + self.tenors, self.forwards[:, index], axis=1)


class Blocks:
    """Numbered paths of one process on one grid. It pickles small, and is what workers receive."""

    def __init__(self, plan: Plan, mean: Array) -> None:
        self.plan, self.mean = plan, mean
        self.size = block_size(mean.size)

    def values(self, seed: int, first: int, end: int) -> Array:
        values = np.empty((end - first, *self.mean.shape))
        self.plan.draw(self.mean, seed, first, values)
        return values

    def with_increments(self, seed: int, first: int, end: int) -> tuple[Array, Array]:
        values, increments = np.empty((2, end - first, *self.mean.shape))
        self.plan.draw(self.mean, seed, first, values, increments)
        return values, increments


class Sampler:
    """Checked arguments of a simulation."""

    def __init__(
        self,
        process: Gaussian,
        times: ArrayLike,
        t: float = 0.0,
        forward: CurveLike | None = None,
        scheme: str = "exact",
        increments: bool = False,
        states: bool = False,
        tenors: ArrayLike | None = None,
    ) -> None:
        self.process, self.t, self.times = process, _checks.real("t", t), _checks.increasing("times", times)
        self.curve = process._forward(self.t, forward).single()
        self.hybrid = _checks.choice("scheme", scheme, "exact", "hybrid") == "hybrid"
        self.increments, self.states = bool(increments), bool(states)
        self.finite = core_riccati.markov_class(process._handle) == "finite"
        _checks.require("times", self.times, self.times >= self.t, f"at least t = {self.t}")
        self.tenors = (
            None if tenors is None else _checks.non_negative("tenors", _checks.increasing("tenors", tenors))
        )
        if self.tenors is not None:
            core.check_interval(process._handle, self.t, self.times.max(initial=t) + self.tenors.max(initial=0))
        if self.states and not self.finite:
            raise ValueError("states needs a kernel with finitely many: see approximate_by_exponentials")
        if self.hybrid and self.tenors is not None:
            raise ValueError("scheme must be 'exact' when forward curves are simulated, got 'hybrid'")

    def blocks(self) -> Blocks:
        X = self.process
        _checks.check_size("a path", len(self.times), X.d, X.m)
        plan = Plan.build(X._handle, self.t, self.times, self.hybrid, self.increments)
        _accuracy.check_covariance(plan.covariance_error)
        return Blocks(plan, np.ascontiguousarray(self.curve.at(self.times)[0]))

    def simulate(self, paths: int, rng: Seed, workers: int | None) -> Paths:
        X, n, tenors = self.process, len(self.times), self.tenors
        paths, threads = _checks.integer("paths", paths, 0, _checks.MAX_ENTRIES), streaming.threads(workers)
        tracked = self.states or (tenors is not None and self.finite)
        width = int(core_riccati.count_states(X._handle, 0)) if tracked else 0
        widest = max(width, X.d * (1 if tenors is None else len(tenors) + 1))
        _checks.check_size("the result of paths and times", paths, n, widest, X.m)
        seed, error = streaming.seed_from(rng), 0.0
        values = np.empty((paths, n, X.d, X.m))
        steps = np.empty_like(values) if self.increments else None
        states = np.zeros((paths, n, width, X.m)) if tracked else None
        moves = None

        if tenors is not None and not self.finite and values.size:
            moves, steps = forwards.by_steps(
                X._handle, X.m, self.t, self.times, np.append(0.0, tenors), seed, paths
            )
            values, moves = moves[:, :, 0] + self.curve.at(self.times), moves[:, :, 1:]
        elif values.size:
            source = self.blocks()
            error = source.plan.scheme_error

            def draw(first: int, end: int) -> None:
                extras = (steps, states if source.plan.states else None)
                parts = (None if extra is None else extra[first:end] for extra in extras)
                source.plan.draw(source.mean, seed, first, values[first:end], *parts)

            streaming.fill(draw, paths, source.size, threads)
            if tenors is not None and states is not None:
                moves = forwards.from_states(X._handle, states, tenors)

        curves = None
        if tenors is not None:
            level = self.curve.at((self.times[:, None] + tenors).ravel()).reshape(n, len(tenors), X.d, X.m)
            curves = _checks.squeeze(level + (np.zeros((paths, 1, 1, 1, 1)) if moves is None else moves))
        if states is not None and X.d == X.m == 1:
            states = states[..., 0]
        return Paths(
            times=self.times.copy(),
            values=_checks.squeeze(values),
            increments=_checks.squeeze(steps) if self.increments and steps is not None else None,
            states=states if self.states else None,
            tenors=None if tenors is None else tenors.copy(),
            forwards=curves,
            error=error,
        )
