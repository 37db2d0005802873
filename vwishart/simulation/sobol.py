"""Standard normals from SciPy's scrambled Sobol points, and how a run's draws are divided among scrambles."""

import bisect
import functools
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from vwishart._core.simulation import lattice_to_normals
from vwishart._types import Array

# A scramble has at most this many points. A convention: by then the noise is nearly all from the directions that
# stay random, and skipping to any point still takes only a millisecond or two.
MAX_POINTS = 2**16
# Fewer would make each one more accurate, but their standard error less so: with 16 it is good to a fifth.
LEAST_SCRAMBLES = 16
# SciPy writes past its table unless it has as many bits as the degree of the last dimension's polynomial. These
# are the most dimensions that LEAST_BITS and each further bit serve, from the count of primitive polynomials.
LEAST_BITS = 12
DIMENSIONS_SERVED = (481, 1111, 1867, 3667, 5715, 13425)
MAX_DIMENSIONS = 256  # a convention: later coordinates are little better than random

_LOADING = threading.Lock()


def scramble_size(draws: int) -> int:
    """The largest power of two that leaves enough scrambles. The last one takes what is left."""
    return min(1 << max((draws // LEAST_SCRAMBLES).bit_length() - 1, 0), MAX_POINTS)


def spans(done: int, total: int) -> Iterator[tuple[int, int, int]]:
    """(scramble, start, end) for the points that take a run from `done` draws, a power of two or 0, to `total`."""
    before, size = scramble_size(done), scramble_size(total)
    for scramble in range(-(-total // size)):
        start, end = min(max(done - scramble * before, 0), before), min(total - scramble * size, size)
        if start < end:
            yield scramble, start, end


def least_bits(dimensions: int) -> int:
    return LEAST_BITS + bisect.bisect_left(DIMENSIONS_SERVED, dimensions)


@functools.cache
def _loaded_engine() -> Any:
    from scipy.stats import qmc  # it takes longer to import than all of vwishart

    qmc.Sobol(1, scramble=False)
    return qmc.Sobol


def engine_class() -> Any:
    """SciPy's engine, once its direction numbers are loaded. SciPy takes no lock while it loads them."""
    with _LOADING:
        return _loaded_engine()


class Scramble:
    """The points of one scramble of up to `size`, in their order from `start` on.

    Scrambling more digits than tell those points apart would only cost time, so the rest are drawn at random.
    """

    def __init__(self, seed: int, number: int, dimensions: int, size: int, start: int) -> None:
        bits = max(size.bit_length() - 1, least_bits(dimensions))
        self.seed, self.number, self.spacing = seed, number, 2.0**-bits
        self.engine = engine_class()(dimensions, bits=bits, rng=np.random.default_rng([seed, number]))
        if start > 0:
            self.engine.fast_forward(start)

    def normals(self, count: int) -> Array:
        start = self.engine.num_generated
        if start == 0:  # SciPy warns unless its first batch is a power of two
            points = np.vstack([self.engine.random(1), self.engine.random(count - 1)])
        else:
            points = self.engine.random(count)
        lattice_to_normals(points, self.spacing, self.seed, self.number * MAX_POINTS + start)
        return np.asarray(points)
