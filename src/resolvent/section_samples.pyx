from libc.float cimport DBL_EPSILON
from libc.math cimport exp, fabs

from context cimport NUMERICAL, Mark, doubles, fail, interrupted, mark, release, zeros
from covariance cimport covariance_values
from kernel cimport evaluate_with_errors
from linalg cimport all_finite, gemm
from resolvent cimport Resolvent
from section cimport (
    COVARIANCE_SECTION, EXPONENTIAL_SECTION, KERNEL_SECTION, covariance_section, is_smooth_on_diagonal,
)
from section_integrals cimport section_product
from weight cimport Weight

# A user's covariance may be 0/0 at the ends of its interval. These shares of T keep clear of them.
cdef const double EARLIEST = 1e-40
cdef const double LATEST = 1 - 4e-16


cdef void weigh_samples(const Section* section, int n, const double* raw, const double* raw_errors,
                        double* values, double* errors) noexcept nogil:
    cdef const Weight* weight = &section.resolvent.weight
    cdef int d = weight.dim, columns = section.columns, i, a, b, c
    cdef Py_ssize_t at = 0
    cdef double root, entry
    for i in range(n):
        for a in range(weight.rank):
            for c in range(columns):
                values[at] = errors[at] = 0
                for b in range(d):
                    root, entry = weight.root[a * d + b], raw[(<Py_ssize_t> i * d + b) * columns + c]
                    values[at] += root * entry
                    errors[at] += fabs(root) * (raw_errors[i] + 4 * DBL_EPSILON * fabs(entry))
                at += 1


cdef double largest_entry(int size, const double* entries) noexcept nogil:
    cdef double largest = 0
    cdef int i
    for i in range(size):
        largest = max(largest, fabs(entries[i]))
    return largest


cdef double inner_time(const Resolvent* resolvent, double offset) noexcept nogil:
    if resolvent.kernel.covariance_only:
        return min(max(offset, EARLIEST * resolvent.T), LATEST * resolvent.T)
    return min(resolvent.t + offset, resolvent.T)


cdef int sample_covariance(Context* ctx, const Section* section, int n, const double* offsets, double* raw,
                           double* raw_errors) noexcept nogil:
    cdef const Resolvent* resolvent = section.resolvent
    cdef int d = resolvent.kernel.dim, size = d * section.columns, i
    cdef double* s = doubles(ctx, n)
    cdef double* u = doubles(ctx, n)
    cdef double* whole = raw if section.probe == NULL else doubles(ctx, <Py_ssize_t> n * d * d)
    cdef double relative_error, largest
    if ctx.status:
        return ctx.status
    for i in range(n):
        # Adding t back must not move the node on the diagonal off it, where C has its cusp.
        s[i] = section.point if offsets[i] == section.point - resolvent.t else inner_time(resolvent, offsets[i])
        u[i] = section.point
    if covariance_values(ctx, resolvent.kernel, resolvent.t, n, s, u, whole, &relative_error):
        return ctx.status
    if section.probe != NULL:
        gemm(ctx, False, True, n * d, section.columns, d, 1, whole, d, section.probe.root, d, 0, raw,
             section.columns)
    # Offsets lose digits to t.
    relative_error += DBL_EPSILON * resolvent.T / (resolvent.T - resolvent.t)
    largest = largest_entry(n * size, raw)
    for i in range(n):
        raw_errors[i] = relative_error * largest
    return ctx.status


cdef int sample_kernel(Context* ctx, const Section* section, int n, const double* offsets, double* raw,
                       double* raw_errors) noexcept nogil:
    cdef const Resolvent* resolvent = section.resolvent
    cdef int size = section.columns * section.columns, i
    cdef double* s = doubles(ctx, n)
    cdef double* lags = doubles(ctx, n)
    cdef double* errors = zeros(ctx, n * size)
    if ctx.status:
        return ctx.status
    for i in range(n):
        s[i], lags[i] = resolvent.t, max(offsets[i], section.least_lag)
    if evaluate_with_errors(ctx, resolvent.kernel, n, s, lags, raw, errors):
        return ctx.status
    for i in range(n):
        raw_errors[i] = largest_entry(size, errors + i * size)
        if offsets[i] < section.least_lag and not is_smooth_on_diagonal(resolvent.kernel):
            raw_errors[i] += largest_entry(size, raw + i * size)
    return ctx.status


cdef void sample_exponential(const Section* section, int n, const double* offsets, double* raw) noexcept nogil:
    cdef int d = section.columns, i, a
    for i in range(n):
        for a in range(d):
            raw[(<Py_ssize_t> i * d + a) * d + a] = exp(-section.point * offsets[i])


cdef int sample_smoothed(Context* ctx, const Section* section, int n, const double* offsets, double* raw,
                         double* raw_errors) noexcept nogil:
    cdef const Resolvent* resolvent = section.resolvent
    cdef int size = resolvent.kernel.dim * section.columns, i
    cdef double* errors = doubles(ctx, size)
    cdef Mark start = mark(ctx)
    cdef Section covariance
    for i in range(n):
        if (interrupted(ctx)
                or covariance_section(ctx, &covariance, resolvent, inner_time(resolvent, offsets[i]), NULL,
                                      section.tolerance)
                or section_product(ctx, &covariance, section.source, raw + i * size, errors)):
            return ctx.status
        raw_errors[i] = largest_entry(size, errors)
        release(ctx, start)
    return ctx.status


cdef int sample_section(Context* ctx, void* job, int n, const double* offsets, double* values,
                        double* errors) noexcept nogil:
    cdef const Section* section = <const Section*> job
    cdef Py_ssize_t size = <Py_ssize_t> n * section.resolvent.kernel.dim * section.columns
    cdef Mark start = mark(ctx)
    cdef double* raw = zeros(ctx, size)
    cdef double* raw_errors = zeros(ctx, n)
    if ctx.status:
        return ctx.status
    if section.kind == COVARIANCE_SECTION:
        sample_covariance(ctx, section, n, offsets, raw, raw_errors)
    elif section.kind == KERNEL_SECTION:
        sample_kernel(ctx, section, n, offsets, raw, raw_errors)
    elif section.kind == EXPONENTIAL_SECTION:
        sample_exponential(section, n, offsets, raw)
    else:
        sample_smoothed(ctx, section, n, offsets, raw, raw_errors)
    if not all_finite(size, raw):
        return fail(ctx, NUMERICAL, "the function that the resolvent is applied to overflows")
    weigh_samples(section, n, raw, raw_errors, values, errors)
    release(ctx, start)
    return ctx.status
