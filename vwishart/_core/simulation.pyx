"""Random numbers and paths."""

from libc.stdint cimport uint32_t, uint64_t

from context cimport allocate
from normals cimport DRAWS, Stream, draw_normals, open_stream, philox_portable, philox_tile
from route cimport Route
from sampler cimport Outputs, Sampler, sampler_draw, sampler_plan, sampler_states
from weight cimport Weight

from vwishart._core.base cimport Call, KernelHandle

import numpy as np

ROUTES = ("circulant", "recursion", "factored", "hybrid")


def philox(uint64_t key, uint64_t group, uint32_t channel, uint32_t position, bint portable):
    """The four words for each of the next counters."""
    cdef uint64_t[::1] words = np.empty(DRAWS, np.uint64)
    cdef Stream stream = open_stream(key, group, channel)
    stream.position = position
    if portable:
        philox_portable(&stream, &words[0])
    else:
        philox_tile(&stream, &words[0])
    return [[*divmod(first, 1 << 32), *divmod(second, 1 << 32)]
            for first, second in np.reshape(words, (2, -1)).T.tolist()]


def normals(uint64_t key, uint64_t group, uint32_t channel, Py_ssize_t count):
    result = np.empty(count + DRAWS)
    cdef double[::1] out = result
    cdef Stream stream = open_stream(key, group, channel)
    with nogil:
        draw_normals(&stream, count, &out[0])
    return result[:count]


cdef object view(const double* data, Py_ssize_t length):
    return np.array(<const double[:length]> data) if length else np.empty(0)


cdef class Plan:
    """A sampler. It pickles as its numbers, so that every process draws from the very same factors."""
    cdef Call owner
    cdef Sampler sampler
    cdef object owned

    @staticmethod
    def build(KernelHandle kernel, double t, const double[::1] times, bint hybrid, bint increments):
        cdef Plan plan = Plan()
        cdef Call call = Call()
        plan.owner = call
        with nogil:
            sampler_plan(&call.ctx, &plan.sampler, &kernel.kernel, t, times.shape[0], &times[0], hybrid,
                         increments)
        call.check()
        return plan

    def __reduce__(self):
        cdef Sampler* s = &self.sampler
        cdef Route* r
        cdef int i
        routes = []
        for i in range(s.count):
            r = s.routes + i
            routes.append((r.kind, r.dim, r.states, r.size, r.work, view(r.data, r.length),
                           np.array(<int[:r.index_length]> r.index)))
        roots = view(s.roots, s.times if s.roots != NULL else 0)
        return Plan, (), (s.dim, s.times, s.known, view(s.mix, s.dim * s.dim), roots, routes)

    def __setstate__(self, state):
        cdef Sampler* s = &self.sampler
        cdef const double[::1] mix, roots, data
        cdef const int[::1] index
        cdef Route* r
        cdef int i
        s.dim, s.times, s.known, mix, roots, routes = self.owned = state
        s.mix, s.roots, s.count = <double*> &mix[0], <double*> &roots[0] if roots.shape[0] else NULL, len(routes)
        self.owner = Call()
        s.routes = <Route*> allocate(&self.owner.ctx, &self.owner.ctx.kept, s.count * sizeof(Route))
        self.owner.check()
        for i in range(s.count):
            r = s.routes + i
            r.kind, r.dim, r.states, r.size, r.work, data, index = routes[i]
            r.data, r.length = <double*> &data[0], data.shape[0]
            r.index, r.index_length = <int*> &index[0], index.shape[0]

    @property
    def routes(self):
        return tuple([ROUTES[self.sampler.routes[i].kind] for i in range(self.sampler.count)])

    @property
    def states(self):
        return sampler_states(&self.sampler)

    @property
    def covariance_error(self):
        return self.sampler.covariance_error

    @property
    def scheme_error(self):
        return self.sampler.scheme_error

    cdef int draw_into(self, Outputs* outputs, const double[:, :, ::1] mean, uint64_t seed, uint64_t first,
                       Py_ssize_t count) except -1:
        cdef Call call = Call()
        if mean.shape[0] != self.sampler.times or mean.shape[1] != self.sampler.dim:
            raise ValueError("the mean does not match the plan")
        outputs.mean = &mean[0, 0, 0]
        with nogil:
            sampler_draw(&call.ctx, &self.sampler, mean.shape[2], seed, first, count, outputs)
        return call.check()

    def draw(self, const double[:, :, ::1] mean, uint64_t seed, uint64_t first, double[:, :, :, ::1] values,
             double[:, :, :, ::1] increments=None, double[:, :, :, ::1] states=None):
        """Fill the arrays with the paths numbered from `first` on."""
        cdef Outputs outputs
        cdef Py_ssize_t count = values.shape[0], each = count * mean.shape[0] * mean.shape[2]
        if (values.size != each * mean.shape[1] or (states is not None and states.size != each * self.states)
                or (increments is not None and (increments.size != values.size or self.sampler.roots == NULL))):
            raise ValueError("the outputs do not match the plan")
        outputs.values, outputs.integrals = &values[0, 0, 0, 0], NULL
        outputs.increments = NULL if increments is None else &increments[0, 0, 0, 0]
        outputs.states = NULL if states is None else &states[0, 0, 0, 0]
        self.draw_into(&outputs, mean, seed, first, count)

    def integrals(self, const double[:, :, ::1] mean, const double[:, ::1] root, const double[::1] quadrature,
                  uint64_t seed, uint64_t first, Py_ssize_t count):
        """Σ quadrature·|root·X|² for each path and for its mirror image."""
        result = np.empty((count, 2))
        cdef double[:, ::1] out = result
        cdef Outputs outputs
        cdef Weight weight
        if root.shape[1] != self.sampler.dim or quadrature.shape[0] != self.sampler.times:
            raise ValueError("the weight or the quadrature does not match the plan")
        weight.dim, weight.rank, weight.root = root.shape[1], root.shape[0], <double*> &root[0, 0]
        outputs.values = outputs.increments = outputs.states = NULL
        outputs.integrals, outputs.quadrature, outputs.weight = &out[0, 0], &quadrature[0], &weight
        self.draw_into(&outputs, mean, seed, first, count)
        return result
