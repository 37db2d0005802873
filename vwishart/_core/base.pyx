"""Python owners of the core's structs, and the LAPACK table filled from SciPy."""

from cpython.exc cimport PyErr_CheckSignals, PyErr_Occurred, PyErr_SetNone
from cpython.mem cimport PyMem_Free
from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from cpython.time cimport monotonic
from cpython.unicode cimport PyUnicode_AsUTF8

from context cimport (
    HOST_ERROR, NO_MEMORY, OK, Lapack, allowed_error, context_close, context_open, fail, interrupted,
    name_argument,
)
from covariance cimport COVARIANCE_TOLERANCE
from curve cimport (
    LEGENDRE_CURVE, LINEAR_CURVE, MAX_TERMS, constant_curve, curve_check_span, curve_integral, curve_make_steps,
    curve_sample, curve_widen,
)
from gauss cimport gauss_legendre_polled
from legendre cimport legendre_values
from linalg cimport copy
from ranges cimport range_at
from resolver cimport RESOLVER_TOLERANCE, Span, resolve_function
from same_time cimport TIME_ROUNDING, ZERO_TIME_ROUNDING
from time_function cimport TimeFunction

import numpy as np
from scipy.linalg import cython_blas, cython_lapack


cdef int take_routine(module, str name, void* place) except -1:
    """What a cimport from SciPy would do, without needing SciPy in order to build."""
    capsule = module.__pyx_capi__[name]
    cdef const char* signature = PyCapsule_GetName(capsule)
    if b" int *" not in (<bytes> signature).replace(b"(", b" "):
        raise ImportError(f"vwishart needs a SciPy whose {name} takes 32-bit integers")
    (<void**> place)[0] = PyCapsule_GetPointer(capsule, signature)
    return 0


cdef dict read_ranges():
    cdef dict ranges = {}
    cdef int index = 0
    while range_at(index).name != NULL:
        ranges[range_at(index).name.decode()] = range_at(index).largest
        index += 1
    return ranges


cdef Lapack LAPACK
take_routine(cython_blas, "dgemm", &LAPACK.dgemm)
take_routine(cython_blas, "zgemm", &LAPACK.zgemm)
take_routine(cython_blas, "dsyrk", &LAPACK.dsyrk)
take_routine(cython_blas, "dtrsm", &LAPACK.dtrsm)
take_routine(cython_blas, "dtrmm", &LAPACK.dtrmm)
take_routine(cython_lapack, "dpotrf", &LAPACK.dpotrf)
take_routine(cython_lapack, "dpstrf", &LAPACK.dpstrf)
take_routine(cython_lapack, "dgetrf", &LAPACK.dgetrf)
take_routine(cython_lapack, "dsyevd", &LAPACK.dsyevd)

RELATIVE_TIME_ROUNDING, ABSOLUTE_TIME_ROUNDING = TIME_ROUNDING, ZERO_TIME_ROUNDING
CURVE_TOLERANCE, COVARIANCE_RTOL = RESOLVER_TOLERANCE, COVARIANCE_TOLERANCE
FLOOR = allowed_error(0, 0)  # on a logarithm of the transform
RANGES = read_ranges()

# Seconds between looks for Ctrl-C. Each takes the GIL, which can mean waiting for another thread.
cdef double POLL_INTERVAL = 0.1

cdef enum:
    TIMES_AT_ONCE = 16384  # of a curve, between looks for an interrupt

# For tests: the allocation, or the look for an interrupt, that counts its fuse down to 0 fails.
cdef Py_ssize_t allocation_fuse = 0, interrupt_fuse = 0


def set_fuses(Py_ssize_t allocation=0, Py_ssize_t interrupt=0):
    """Fail the k-th allocation or interrupt check from now, or none for 0. Returns what was left of each fuse."""
    global allocation_fuse, interrupt_fuse
    left = allocation_fuse, interrupt_fuse
    allocation_fuse, interrupt_fuse = allocation, interrupt
    return left


cdef bint interrupt_fuse_blows() noexcept nogil:
    global interrupt_fuse
    if interrupt_fuse == 0:
        return False
    interrupt_fuse -= 1
    if interrupt_fuse > 0:
        return False
    with gil:
        PyErr_SetNone(KeyboardInterrupt)
    return True


cdef int signalled() noexcept nogil:
    with gil:
        return (<int (*)() noexcept> PyErr_CheckSignals)() != 0


cdef int poll(void* last_poll) noexcept nogil:
    cdef double now = monotonic()
    cdef double* last = <double*> last_poll
    if interrupt_fuse_blows():
        return 1
    if last[0] == 0:
        last[0] = now
    if now - last[0] < POLL_INTERVAL:
        return 0
    last[0] = now
    return signalled()


cdef class Call:
    """The context of one call. An exception from a callback stays set until `check` raises it."""

    def __cinit__(self):
        context_open(&self.ctx, &LAPACK)
        self.ctx.host, self.ctx.poll = &self.last_poll, poll
        self.ctx.allocation_fuse = &allocation_fuse

    def __dealloc__(self):
        context_close(&self.ctx)

    cdef int name(self, const char* core, str caller) except -1:
        """Have messages say `caller` for the core's {core}, which must be a literal."""
        if self.names is None:
            self.names = []
        self.names.append(caller)
        name_argument(&self.ctx, core, PyUnicode_AsUTF8(caller))
        return 0

    cdef int check(self) except -1:
        if self.ctx.status == OK:
            return 0
        if PyErr_Occurred() != NULL:
            return -1
        raise (MemoryError if self.ctx.status == NO_MEMORY else ValueError)(self.ctx.message.decode())


cdef class KernelHandle:
    def __dealloc__(self):
        PyMem_Free(self.parts)

    @property
    def dim(self):
        return self.kernel.dim

    @property
    def hurst(self):
        return self.kernel.hurst

    @property
    def horizon(self):
        return self.kernel.horizon

    @property
    def convolution(self):
        return self.kernel.convolution


cdef int call_python(void* job, Py_ssize_t n, const double* times, double* out) except 1 with gil:
    function, width = <tuple> job
    argument = np.empty(n)
    cdef double[::1] view = argument
    copy(n, times, &view[0])
    cdef const double[::1] values = np.ascontiguousarray(function(argument), float).reshape(n * width)
    copy(values.shape[0], &values[0], out)
    return 0


cdef int python_values(Context* ctx, void* job, Py_ssize_t n, const double* times, double* out) noexcept nogil:
    # The cast leaves an exception set, for `Call.check` to raise.
    if (<int (*)(void*, Py_ssize_t, const double*, double*) noexcept nogil> call_python)(job, n, times, out):
        fail(ctx, HOST_ERROR, "the function failed")
    return ctx.status


cdef class CurveHandle:
    @staticmethod
    def scalar(double level):
        cdef CurveHandle handle = CurveHandle.__new__(CurveHandle)
        handle.level = level
        handle.curve = constant_curve(1, 1, &handle.level)
        return handle

    @staticmethod
    def constant(const double[:, ::1] values):
        cdef CurveHandle handle = CurveHandle.__new__(CurveHandle)
        handle.owned = values.base
        handle.curve = constant_curve(values.shape[0], values.shape[1], &values[0, 0])
        return handle

    @staticmethod
    def piecewise(const double[::1] knots, const double[:, :, :, ::1] values, int terms):
        """`values` is batch × basis × d × m. One knot means constant, and no terms piecewise linear."""
        cdef CurveHandle handle = CurveHandle.__new__(CurveHandle)
        cdef Py_ssize_t pieces = knots.shape[0] - 1
        cdef Py_ssize_t basis = 1 if pieces < 1 else pieces * terms if terms else pieces + 1
        if values.shape[1] != basis or not 0 <= terms <= MAX_TERMS:
            raise ValueError("the curve's values do not match its knots")
        handle.owned = knots, values
        handle.curve = constant_curve(values.shape[2], values.shape[3], &values[0, 0, 0, 0])
        handle.curve.batch = values.shape[0]
        if pieces >= 1:
            handle.curve.kind = LEGENDRE_CURVE if terms else LINEAR_CURVE
            handle.curve.pieces, handle.curve.terms, handle.curve.knots = pieces, terms or 2, &knots[0]
        return handle

    @staticmethod
    def steps(const double[::1] times, const double[:, :, :, ::1] values):
        """Each of the values, batch × times × d × m, holds from its time on."""
        cdef double[::1] knots = np.empty(times.shape[0] + 1)
        cdef CurveHandle handle = CurveHandle.piecewise(knots, values, 1)
        curve_make_steps(&handle.curve, times.shape[0], &times[0], &knots[0])
        return handle

    @staticmethod
    def of_function(function, tuple given, tuple wanted, tuple interval):
        """A curve of the `wanted` shape, and its relative error, from a vectorised function of the `given` one.

        `interval` is (start, end, shortest), as in resolver.pxd.
        """
        cdef CurveHandle handle = CurveHandle.__new__(CurveHandle)
        cdef Call call = Call()
        cdef tuple job = (function, given[0] * given[1])
        cdef TimeFunction source = TimeFunction(given[0], given[1], python_values, <void*> job)
        cdef Span span = Span(interval[0], interval[1], interval[2])
        cdef int rows = wanted[0], columns = wanted[1]
        cdef double relative_error = 0
        with nogil:
            if not resolve_function(&call.ctx, &source, span, &handle.curve, &relative_error):
                curve_widen(&call.ctx, &handle.curve, rows, columns)
        call.check()
        handle.owned = call
        return handle, relative_error

    @property
    def knots(self):
        if self.curve.knots == NULL:
            return np.empty(0)
        return np.array(<const double[:self.curve.pieces + 1]> self.curve.knots)

    def check_span(self, double start, double end, str name):
        cdef Call call = Call()
        name_argument(&call.ctx, "the curve", PyUnicode_AsUTF8(name))
        curve_check_span(&call.ctx, &self.curve, start, end)
        call.check()

    def evaluate(self, const double[::1] times):
        result = np.empty((self.curve.batch, times.shape[0], self.curve.rows, self.curve.columns))
        cdef double[:, :, :, ::1] out = result
        cdef Py_ssize_t n = times.shape[0], i, first
        cdef Call call = Call()
        with nogil:
            for i in range(self.curve.batch):
                first = 0
                while first < n and not interrupted(&call.ctx):
                    curve_sample(&self.curve, i, min(n - first, <Py_ssize_t> TIMES_AT_ONCE), &times[first],
                                 &out[i, first, 0, 0])
                    first += TIMES_AT_ONCE
        call.check()
        return result

    def integrals(self, double start, const double[::1] ends):
        result = np.empty(ends.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(ends.shape[0]):
                out[i] = curve_integral(&self.curve, start, ends[i])
        return result


def gauss(Py_ssize_t n):
    cdef Call call = Call()
    nodes, weights = np.empty(n), np.empty(n)
    cdef double[::1] x = nodes, w = weights
    with nogil:
        gauss_legendre_polled(&call.ctx, n, &x[0], &w[0])
    call.check()
    return nodes, weights


def legendre(int count, const double[::1] x):
    result = np.empty((x.shape[0], count))
    cdef double[:, ::1] out = result
    with nogil:
        legendre_values(count, x.shape[0], &x[0], &out[0, 0])
    return result
