"""Random choices that an optimiser can steer."""

import math
import sys
from typing import NamedTuple

import numpy as np
from scipy import special
from sweep import Draw

EDGE = 1e-5  # keeps a gene inside (0, 1), and so a normal within 4.3 deviations
SEED_RANGE = 2**31  # an integer drawn from so many is a simulation's seed, and not a choice
ALL_DIGITS = 17
CALLERS = 4  # frames that tell one place of drawing from another


class Gene(NamedTuple):
    """One choice: a uniform variate, and the significant digits that the number made from it keeps."""

    uniform: float
    digits: int = ALL_DIGITS

    def rounded(self, value):
        return float(f"{value:.{self.digits}g}")


def _place():
    """Where the probe is drawing. So a choice keeps its gene when an earlier one changes the probe's path."""
    frame, places = sys._getframe(), []
    while frame is not None and len(places) < CALLERS and frame.f_globals["__name__"] != "misses.trial":
        if frame.f_globals["__name__"] != __name__:
            places.append((frame.f_code, frame.f_lasti))
        frame = frame.f_back
    return tuple(places)


class Tape(np.random.Generator):
    """A generator that answers from `genes` where it can, and otherwise from the iterator `fresh`.

    `used` collects the genes that were read, in order. Seeds come from `noise` instead, so that the optimiser
    cannot win by choosing a simulation's luck.
    """

    def __init__(self, genes, fresh, noise):
        super().__init__(np.random.PCG64(noise))
        self.genes, self.fresh, self.used, self.visits = genes, fresh, {}, {}

    def draw(self, transform, size=None, *parameters):
        """`transform(gene, *parameters)`, with a gene for each entry of the broadcast shape."""
        place = _place()

        def entry(*values):
            self.visits[place] = visit = self.visits.get(place, -1) + 1
            key = place, visit
            self.used[key] = gene = self.genes.get(key) or next(self.fresh)
            return transform(gene, *values)

        if size is None and all(np.ndim(parameter) == 0 for parameter in parameters):
            return entry(*parameters)
        shape = np.broadcast_shapes(() if size is None else size, *map(np.shape, parameters))
        columns = [np.broadcast_to(parameter, shape).ravel() for parameter in parameters]
        return np.reshape([entry(*(column[i] for column in columns)) for i in range(math.prod(shape))], shape)

    def uniform(self, low=0.0, high=1.0, size=None):
        def between(gene, low, high):
            exact = low + gene.uniform * (high - low)
            return gene.rounded(exact) if low < gene.rounded(exact) < high else float(exact)

        return self.draw(between, size, low, high)

    def random(self, size=None):
        return self.uniform(size=size)

    def normal(self, loc=0.0, scale=1.0, size=None):
        return loc + scale * self.draw(lambda gene: gene.rounded(special.ndtri(gene.uniform)), size)

    def integers(self, low, high=None, size=None, **options):
        first, end = (0, low) if high is None else (low, high)
        if np.max(end) >= SEED_RANGE:
            return super().integers(low, high, size, **options)
        return self.draw(lambda gene, first, end: int(first + gene.uniform * (end - first)), size, first, end)

    def choice(self, options, size=None, replace=True, p=None):
        items = np.arange(options) if np.ndim(options) == 0 else np.asarray(options)
        if not replace:
            return self.permutation(items)[:size]
        ends = np.cumsum(np.ones(len(items)) if p is None else p)
        return items[self.draw(lambda gene: int(np.searchsorted(ends, gene.uniform * ends[-1])), size)]

    def permutation(self, items):
        values = np.arange(items) if np.ndim(items) == 0 else np.asarray(items)
        return values[np.argsort(self.random(len(values)))]

    def dirichlet(self, alpha, size=None):
        shape = (*np.broadcast_shapes(() if size is None else size), len(alpha))
        gammas = special.gammaincinv(alpha, self.random(shape))
        return gammas / gammas.sum(axis=-1, keepdims=True)


class SteeredDraw(Draw):
    """The sweep's draws from a tape, which also chooses between the market range and the whole one."""

    def __init__(self, tape):
        super().__init__(tape, market=tape.random() < 0.5)

    def log_uniform(self, low, high):
        def between(gene):
            return min(max(gene.rounded(low * (high / low) ** gene.uniform), low), high)

        return self.rng.draw(between)

    def seed(self):
        return int(self.rng.integers(SEED_RANGE))


def fresh_genes(rng):
    while True:
        yield from map(Gene, rng.uniform(EDGE, 1 - EDGE, 64).tolist())
