"""Whether a standard error can be believed, from the draws that lie the farthest out.

A sample's variance stands for the true one only if many draws share in it. Where a few carry it, others like them
may have been missed, and the error is widened to allow for them. A tail that is too heavy for that is flagged.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vwishart._types import Array
from vwishart.simulation.moments import CONSTANT, Moments, Regression

type Flags = NDArray[np.bool]

# Conventions for the draws that are kept.
TAIL = 96  # those that a tail's shape is read from, which leaves its index good to a tenth of itself
LEAST_TAIL = 20
TAIL_SHARE = 1 / 8  # of all draws, beyond which they are no tail
BODY = 1024  # the first ones, among which a jump is looked for
ISOLATED = 10.0  # a step between neighbours is a jump if it is this many times all but `UNSEEN` of the others

# Derived from Poisson's law: with this many added to a count, its mean is four deviations higher about as rarely
# as a normal's is, even from a count of 0.
UNSEEN = 8
MANY = 24  # equal shares in a variance, from which nothing is added. Derived likewise: they would add a seventh.
LEAST_SQUARED = 1e-150  # derived: under it squares underflow, and the largest deviation stands for them all
SHORT = 3.0  # standard errors by which a known mean must be missed. A convention.
FAR = 6.0  # deviations. Derived: a normal sample has nothing beyond them, however small it is.

# A tail that falls as x^(−1/index) has no variance from an index of ½ on, and no mean from 1 on. Its shape is the
# same number, read from the excesses alone: noisier, but 0 where the far draws are only the start of a rare event.
# Empirical, on lognormal and Pareto tails: under either limit the widened error covers.
HEAVY_INDEX, HEAVY_SHAPE = 0.65, 0.45
SUSPECT_INDEX = 0.2  # is enough where the paths are known to have missed a tail. Empirical too.
MUCH_MISSED = 0.1  # of a price's mean, beyond which a payoff that no path moves proves nothing. A convention.
SHAPE_NOISE = 3.0  # deviations of a shape from n draws, each of them 1/√n, that it must stand out by


def _combined(weights: Array, rows: Array) -> Array:
    return np.asarray(np.einsum("a...,a...p->...p", weights, rows))


def _sum_of_squares(weights: Array, moments: Moments) -> Array:
    return np.asarray(np.maximum(np.einsum("a...,ab...,b...->...", weights, moments.products, weights), 0))


def _kept(rows: Array) -> int:
    """The samples' own tail with its threshold, and that of what the controls leave if there are any."""
    return (TAIL + 1) * min(len(rows), 2)


def farthest(rows: Array, moments: Moments, known_means: Array) -> Array:
    """Of rows (series, …, draws) from a sample with those moments, the few that are the most unusual."""
    kept = _kept(rows)
    if rows.shape[-1] <= kept:
        return rows.copy()
    scores = rows[0] - moments.means[0][..., None]
    np.abs(scores, out=scores)
    if len(rows) > 1:
        weights = Regression.of(moments, known_means).weights
        residuals = np.abs(_combined(weights, rows - moments.means[..., None]))
        share_left = _sum_of_squares(weights, moments) / np.maximum(moments.products[0, 0], 1e-290)
        scores = np.maximum(scores * np.sqrt(share_left)[..., None], residuals)
    return np.take_along_axis(rows, np.argpartition(scores, -kept)[None, ..., -kept:], axis=-1)


def _tail_weight(deviations: Array, draws: int) -> tuple[float, bool]:
    """The index of the tail that holds the largest of these deviations, from 0 on; and whether it is heavy."""
    sizes = np.sort(np.abs(deviations))
    threshold = sizes[-1 - min(TAIL, int(TAIL_SHARE * draws))]
    outwards = np.sort(deviations * np.sign(deviations[np.argmax(np.abs(deviations))]))
    tail = outwards[outwards > threshold + CONSTANT * sizes[-1]]
    if len(tail) < LEAST_TAIL or threshold == 0:
        return 0.0, False
    index = np.log(tail / threshold).mean()  # Hill's
    # A generalised Pareto law's shape, from two probability-weighted moments. Equal excesses have none.
    excesses = tail - threshold
    spread = 1 - 2 * (excesses @ np.linspace(1, 0, len(tail))) / excesses.sum()
    shape = 2 - 1 / max(spread, 0.5)
    heavy = index > HEAVY_INDEX and shape > max(HEAVY_SHAPE, SHAPE_NOISE / math.sqrt(len(tail)))
    return min(index, shape, HEAVY_INDEX), heavy


def _few_make_the_mean(samples: Array, mean: float, largest_left: float) -> bool:
    """Whether the tail is so heavy that too few draws pass the mean to show its shape, and controls leave it.

    A rare event has as few, but then the other draws are all the same.
    """
    deviations = samples - mean
    farthest_out = deviations[np.argmax(np.abs(deviations))]
    others = samples[deviations * np.sign(farthest_out) <= 0]
    if len(samples) <= TAIL or len(samples) - len(others) >= LEAST_TAIL or largest_left < 0.5 * abs(farthest_out):
        return False
    return len(np.unique(others)) > LEAST_TAIL


def _widest_gap(weights: Array, rows: Array) -> Array:
    """Between the samples' sorted values, away from their sparse ends."""
    rows = np.take_along_axis(rows, np.argsort(rows[0])[None, ..., UNSEEN:-UNSEEN], axis=-1)
    gaps = np.minimum(np.diff(rows[0]), np.abs(np.diff(_combined(weights, rows))))
    return np.asarray(gaps.max(axis=-1, initial=0))


def _isolated_step(weights: Array, rows: Array) -> Array:
    """The largest step between neighbouring rows if it stands out of the others, or else 0."""
    steps = np.sort(np.abs(np.diff(_combined(weights, rows[..., 1:-1]))))  # the ends are far from any neighbour
    if steps.shape[-1] <= 2 * UNSEEN:
        return np.zeros(steps.shape[:-1])
    is_jump = steps[..., -1] > ISOLATED * steps[..., -1 - UNSEEN]
    return np.where(is_jump, steps[..., -1], 0)


class Body(NamedTuple):
    """Some draws that Sobol points led."""

    rows: Array
    coordinates: Array  # the first of each point


class Doubts(NamedTuple):
    """For each entry of a result."""

    unseen: Array  # the deviation that draws which were missed may give to the sum of all
    heavy: Flags  # whether no such allowance is enough
    sparse: Flags  # whether all draws but a very few gave the same, which hides the size of a rare one


class Extremes:
    """The farthest draws of a run, and its first ones, in bounded memory."""

    def __init__(self, known_means: Array) -> None:
        self.known_means = known_means
        self.total = Moments(0, np.empty(0), np.empty(0))
        self.far: list[Array] = []
        self.body: list[Body] = []

    def add(self, moments: Moments, far: Array, first: Body | None) -> None:
        self.total += moments
        self.far.append(far)
        if sum(rows.shape[-1] for rows in self.far) > 3 * _kept(far):
            self.far = [farthest(np.concatenate(self.far, axis=-1), self.total, self.known_means)]
        if first is not None and sum(len(part.coordinates) for part in self.body) < BODY:
            self.body.append(first)

    def _deviations(self, weights: Array, rows: Array) -> Array:
        """Of the combination of each draw from the mean of all, or 0 where that may be rounding."""
        deviations = _combined(weights, rows - self.total.means[..., None])
        terms = np.abs(rows).max(axis=-1)
        terms[1:] += np.abs(self.known_means)
        rounding = CONSTANT * _combined(np.abs(weights), terms[..., None])
        return np.where(np.abs(deviations) > rounding, deviations, 0)

    def _unfounded_shift(self, weights: Array, rows: Array) -> Array:
        """What controls whose own tail was missed add to the sum of the draws, as far as they fit badly.

        Such a control falls short of its mean, and its weight is untried on the draws that would make that up.
        """
        total = self.total
        squares, offsets = np.einsum("aa...->a...", total.products), total.means[1:]
        largest = np.abs(rows[1:] - offsets[..., None]).max(axis=-1)
        missed = (largest**2 > squares[1:] / MANY) & (total.count * np.abs(offsets) > SHORT * np.sqrt(squares[1:]))
        misfit = np.sqrt(np.minimum(_sum_of_squares(weights, total), squares[0]) / np.maximum(squares[0], 1e-290))
        return np.asarray(total.count * misfit * np.abs(np.sum(weights[1:] * offsets, axis=0, where=missed)))

    def doubts(self, weights: Array, mass_missed: float) -> Doubts:
        """`mass_missed` is the share of some price's mean that the paths are known to lack."""
        rows, draws = np.concatenate(self.far, axis=-1), self.total.count
        deviations, squares = self._deviations(weights, rows), _sum_of_squares(weights, self.total)
        size = np.abs(deviations).max(axis=-1)
        few_carry = (size**2 > FAR**2 * squares / draws) & (size**2 > squares / MANY)
        unseen = np.where(size < LEAST_SQUARED, size * math.sqrt(draws), 0)
        heavy, sparse = np.zeros(size.shape, bool), np.asarray(size == 0)
        for entry in map(tuple, np.argwhere(few_carry)):
            samples = rows[0][entry]
            index, is_heavy = _tail_weight(deviations[entry], draws)
            # Beyond its largest draw, a tail's mean is that draw over 1 − index.
            unseen[entry] += math.sqrt(UNSEEN * (size[entry] ** 2 - squares[entry] / MANY)) / (1 - index)
            sparse[entry] = np.count_nonzero(samples != np.median(samples)) < UNSEEN
            is_heavy = is_heavy or (mass_missed > 0 and index > SUSPECT_INDEX)
            heavy[entry] = is_heavy or _few_make_the_mean(samples, self.total.means[0][entry], size[entry])
        if mass_missed > MUCH_MISSED:
            heavy |= sparse
        return Doubts(unseen + self._unfounded_shift(weights, rows), heavy, sparse)

    def rare_size(self, weights: Array, sparse: Flags, stretched: Iterable[Array]) -> Array:
        """The usual size of a rare draw in the `sparse` entries, or 0 for a constant.

        It is read from the rows of ever more stretched paths, which are taken only until enough have been rare.
        """
        usual = np.median(np.abs(self._deviations(weights, np.concatenate(self.far, axis=-1))), axis=-1)
        total, count = np.zeros(sparse.shape), np.zeros(sparse.shape)
        for rows in stretched:
            sizes = np.abs(self._deviations(weights, rows))
            rare = (sizes > 2 * usual[..., None]) & (sparse & (count < UNSEEN))[..., None]
            total, count = total + np.sum(sizes, axis=-1, where=rare), count + rare.sum(axis=-1)
            if np.all(count >= UNSEEN, where=sparse):
                break
        return np.asarray(total / np.maximum(count, 1))

    def jump(self, weights: Array) -> Array:
        """The largest jump that the controls leave: in the samples' values, or along the first coordinate."""
        body, coordinates = (np.concatenate(parts, axis=-1) for parts in zip(*self.body, strict=True))
        return np.maximum(
            _widest_gap(weights, np.concatenate([body, *self.far], axis=-1)),
            _isolated_step(weights, body[..., np.argsort(coordinates)]),
        )
