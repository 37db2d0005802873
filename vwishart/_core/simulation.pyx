"""Random numbers, and paths of X."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy

from context cimport allocate
from fft cimport fft_prepare, fft_rows
from leading cimport Leading
from normals cimport DRAWS, Stream, draw_normals, open_stream, philox_words
from path_groups cimport path_range
from path_rows cimport LANES
from process_paths cimport PathArrays, PathMean, draw_path_integrals, draw_paths_of_x
from route cimport Grid, Route
from sampler cimport SamplerOptions, exact_options, sampler_guide, sampler_plan, sampler_states
from sobol_normals cimport sobol_normals
from weight cimport Weight

from vwishart._core.base cimport KernelHandle

import numpy as np

ROUTES = ("circulant", "recursion", "factored", "hybrid", "forward curves")


def philox(uint64_t key, uint64_t group, uint32_t channel, uint32_t position, int width):
    """The four words for each of the next counters."""
    cdef uint64_t[::1] words = np.empty(DRAWS, np.uint64)
    cdef Stream stream = open_stream(key, group, channel)
    stream.position = position
    philox_words(&stream, width, &words[0])
    return [[*divmod(first, 1 << 32), *divmod(second, 1 << 32)]
            for first, second in np.reshape(words, (2, -1)).T.tolist()]


def normals(uint64_t key, uint64_t group, uint32_t channel, Py_ssize_t count):
    result = np.empty(count + DRAWS)
    cdef double[::1] out = result
    cdef Stream stream = open_stream(key, group, channel)
    with nogil:
        draw_normals(&stream, count, &out[0])
    return result[:count]


def lattice_to_normals(double[:, ::1] points, double spacing, uint64_t seed, uint64_t number):
    """In place. See sobol_normals.pxd."""
    with nogil:
        sobol_normals(seed, number, spacing, points.shape[0] * points.shape[1], &points[0, 0])


def fourier_rows(const double[:, ::1] rows):
    """The core's FFT down each of four complex columns, given as their real and then their imaginary parts."""
    cdef int size = rows.shape[0]
    if rows.shape[1] != LANES or size < 4 or size & (size - 1):
        raise ValueError("expected eight columns, and a power of two rows")
    cdef double[::1] twiddles = np.empty(2 * size)
    cdef int[::1] order = np.empty(size, np.intc)
    fft_prepare(size, &twiddles[0], &order[0])
    result = np.asarray(rows)[np.asarray(order)]  # reversing the bits twice changes nothing
    cdef double[:, ::1] out = result
    fft_rows(size, &twiddles[0], &out[0, 0])
    return result


cdef class Archive:
    """The memory of a planned object as a list of bytes, so that every process draws from the very same numbers.

    One walk over the object's pointers serves both ways. It saves each block, or with an `owner` restores it.
    """

    def __init__(self, list blocks, Call owner=None):
        self.blocks, self.owner, self.seen, self.position = blocks, owner, {}, 0

    cdef int block(self, void* pointer, size_t size) except -1:
        cdef char** place = <char**> pointer
        cdef bytes saved
        if place[0] == NULL or size == 0:
            return 0
        # Until it is restored a pointer holds its old address, which still tells what was shared.
        address = <size_t> place[0]
        if self.owner is None:
            if address not in self.seen:
                self.seen[address] = address
                self.blocks.append(PyBytes_FromStringAndSize(place[0], size))
            return 0
        if address not in self.seen:
            saved = self.blocks[self.position]
            self.position += 1
            if <size_t> len(saved) != size:
                raise ValueError("these paths were planned by another build of vwishart")
            place[0] = <char*> allocate(&self.owner.ctx, &self.owner.ctx.kept, size)
            self.owner.check()
            memcpy(place[0], <const char*> saved, size)
            self.seen[address] = <size_t> place[0]
        place[0] = <char*> <size_t> self.seen[address]
        return 0

    cdef int tables(self, Tables* tables) except -1:
        self.block(&tables.data, tables.length * sizeof(double))
        return self.block(&tables.index, tables.index_length * sizeof(int))

    cdef int sampler(self, Sampler* sampler) except -1:
        cdef Route* route
        cdef int k
        self.block(&sampler.mix, sampler.dim * sampler.dim * sizeof(double))
        self.block(&sampler.roots, sampler.times * sizeof(double))
        self.block(&sampler.lost_variances, sampler.dim * sizeof(double))
        self.block(&sampler.routes, sampler.count * sizeof(Route))
        self.block(&sampler.leading, sampler.count * sizeof(Leading))
        for k in range(sampler.count):
            route = sampler.routes + k
            self.tables(&route.tables)
            if route.guide != NULL:
                self.tables(&route.guidance)
                self.block(&route.guide, sizeof(Route))
                self.tables(&route.guide.tables)
            if sampler.leading != NULL:
                self.tables(&sampler.leading[k].tables)
        return 0


cdef class PathNumbers:
    """The paths numbered from `first`, with a row of normals for each if Sobol points lead them."""

    def __init__(self, uint64_t seed, uint64_t first, Py_ssize_t count, const double[:, ::1] sobol=None):
        self.range = path_range(seed, first, count)
        if sobol is not None and sobol.size:
            if sobol.shape[0] != count:
                raise ValueError("expected a Sobol point for each path")
            self.owned, self.range.dimensions, self.range.sobol = sobol, sobol.shape[1], &sobol[0, 0]

    @property
    def seed(self):
        return self.range.seed

    @property
    def first(self):
        return self.range.first

    @property
    def count(self):
        return self.range.count

    @property
    def sobol(self):
        return np.empty((self.range.count, 0)) if self.owned is None else np.asarray(self.owned)

    cdef int require(self, int dimensions) except -1:
        if self.range.dimensions != dimensions:
            raise ValueError("the Sobol points do not match what was planned")
        return 0


cdef double* sized(double[::1] flat, Py_ssize_t size) except NULL:
    if flat.shape[0] != size:
        raise ValueError("an output does not match the sampler")
    return &flat[0]


cdef class SamplerHandle:
    cdef Call owner
    cdef Sampler* sampler

    @staticmethod
    def build(KernelHandle kernel, double t, const double[::1] times, const double[::1] tenors=None, *,
              bint increments=False, bint states=False, bint hybrid=False, int sobol_columns=0):
        cdef SamplerHandle handle = SamplerHandle()
        cdef Call call = Call()
        cdef SamplerOptions options = exact_options()
        cdef Grid grid
        grid.t, grid.n, grid.times, grid.increments = t, min(times.shape[0], 1 << 30), &times[0], increments
        grid.tenor_count = 0
        if tenors is not None:
            grid.tenor_count, grid.tenors = tenors.shape[0], &tenors[0]
        options.hybrid, options.states, options.sobol_columns = hybrid, states, sobol_columns
        handle.owner, handle.sampler = call, <Sampler*> allocate(&call.ctx, &call.ctx.kept, sizeof(Sampler))
        call.check()
        with nogil:
            if not sampler_plan(&call.ctx, handle.sampler, &kernel.kernel, &grid, options):
                sampler_guide(&call.ctx, handle.sampler, &kernel.kernel, &grid, options)
        call.check()
        return handle

    cdef int walk(self, Archive archive) except -1:
        archive.block(&self.sampler, sizeof(Sampler))
        return archive.sampler(self.sampler)

    def __reduce__(self):
        blocks = []
        self.walk(Archive(blocks))
        return SamplerHandle, (), (<size_t> self.sampler, blocks)

    def __setstate__(self, state):
        self.owner, self.sampler = Call(), <Sampler*> <size_t> state[0]
        self.walk(Archive(state[1], self.owner))

    @property
    def routes(self):
        return tuple([ROUTES[self.sampler.routes[i].kind] for i in range(self.sampler.count)])

    @property
    def sobol_dimensions(self):
        return self.sampler.sobol_dimensions

    @property
    def covariance_error(self):
        return self.sampler.covariance_error

    @property
    def lost_share(self):
        return self.sampler.lost_share

    @property
    def lost_covariance(self):
        """What the hybrid scheme leaves out of the covariance of a column of X, on average over the grid."""
        cdef int d = self.sampler.dim
        mix = np.asarray(<double[:d, :d]> self.sampler.mix)
        return (mix * np.asarray(<double[:d]> self.sampler.lost_variances)) @ mix.T

    cdef PathMean checked_mean(self, const double[:, :, ::1] mean, PathNumbers paths) except *:
        cdef PathMean result
        cdef Py_ssize_t points = <Py_ssize_t> self.sampler.times * self.sampler.points
        if mean.shape[0] != points or mean.shape[1] != self.sampler.dim:
            raise ValueError("the mean does not match the sampler")
        paths.require(self.sampler.sobol_dimensions)
        result.columns, result.values = mean.shape[2], &mean[0, 0, 0]
        return result

    def draw(self, const double[:, :, ::1] mean, PathNumbers paths, values, increments=None, states=None):
        """Fill the contiguous arrays. The mean's first axis runs over times, and within each over points."""
        cdef PathMean level = self.checked_mean(mean, paths)
        cdef Py_ssize_t columns = paths.range.count * self.sampler.times * level.columns
        cdef Call call = Call()
        cdef PathArrays out
        out.values = sized(values.reshape(-1), paths.range.count * mean.size)
        out.increments = out.states = NULL
        if increments is not None and self.sampler.roots != NULL:
            out.increments = sized(increments.reshape(-1), columns * self.sampler.dim)
        if states is not None and self.sampler.count > 0:
            out.states = sized(states.reshape(-1), columns * sampler_states(self.sampler))
        with nogil:
            draw_paths_of_x(&call.ctx, self.sampler, level, &paths.range, out)
        call.check()

    def integrals(self, const double[:, :, ::1] mean, PathNumbers paths, const double[:, ::1] root,
                  const double[::1] quadrature):
        """Σ quadrature·|root·X|² for each path and for its mirror image."""
        cdef PathMean level = self.checked_mean(mean, paths)
        result = np.empty((paths.range.count, 2))
        cdef double[:, ::1] out = result
        cdef Call call = Call()
        cdef Weight weight
        if root.shape[1] != self.sampler.dim or quadrature.shape[0] != mean.shape[0]:
            raise ValueError("the weight or the quadrature does not match the sampler")
        weight.dim, weight.rank, weight.root = root.shape[1], root.shape[0], <double*> &root[0, 0]
        with nogil:
            draw_path_integrals(&call.ctx, self.sampler, level, &paths.range, &weight, &quadrature[0], &out[0, 0])
        call.check()
        return result
