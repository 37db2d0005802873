# A matrix-valued function of time that the core knows only by its values.
from context cimport Context

cdef struct TimeFunction:
    int rows, columns
    # out (n × rows × columns) = the finite values at the times. It records its own failures.
    int (*evaluate)(Context* ctx, void* job, Py_ssize_t n, const double* times, double* out) noexcept nogil
    void* job

cdef enum:
    # One call to the function is dear, so it takes many times at once: as many as give about this many numbers.
    VALUES_PER_CALL = 4096


cdef inline Py_ssize_t function_width(const TimeFunction* function) noexcept nogil:
    return <Py_ssize_t> function.rows * function.columns


cdef inline int function_values(Context* ctx, const TimeFunction* function, Py_ssize_t n, const double* times,
                                double* out) noexcept nogil:
    return ctx.status or function.evaluate(ctx, function.job, n, times, out)
