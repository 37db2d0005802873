from libc.math cimport fabs

from approximation cimport approximate
from context cimport Mark, doubles, mark, release, zeros
from covariance cimport covariance_values
from forward_moments cimport moments_width, probed_variance, standing_of
from kernel cimport Kernel, StateSpace
from linalg cimport axpy, copy
from state_filter cimport moments_by_states
from state_space cimport state_space
from weight cimport weight_size

cdef enum:
    FIRST_FACTORS = 10  # a convention: the third try then usually meets 1e-6
    FIRST_JUDGED = 3    # the try by which there are two changes

# Empirical, and checked by the sweep: the share of the change before, which guards against a chance agreement.
cdef const double EARLIER_CHANGE = 0.03

cdef struct Request:
    const Resolvent* resolvent
    const Curve* curve
    const Weight* probe
    Py_ssize_t count
    const double* T
    double* prior  # the rows of moments for the kernel itself, with no weight
    double* prior_errors


cdef int add_variances(Context* ctx, const Request* request, const Kernel* kernel, double sign, double* values,
                       double* errors) noexcept nogil:
    """To each row's variance, add `sign` times what it is for this kernel with no weight."""
    cdef Py_ssize_t width = moments_width(request.curve, request.probe), size = kernel.dim * kernel.dim, i
    cdef double* covariances = doubles(ctx, request.count * size)
    cdef double relative_error, variance
    if ctx.status or covariance_values(ctx, kernel, request.resolvent.t, request.count, request.T, request.T,
                                       covariances, &relative_error):
        return ctx.status
    for i in range(request.count):
        variance = probed_variance(request.probe, covariances + i * size)
        values[i * width] += sign * variance
        errors[i * width] += relative_error * variance
    return ctx.status


cdef int with_factors(Context* ctx, const Request* request, int factors, double* values,
                      double* errors) noexcept nogil:
    """Exponentials miss the variance of the shortest scales. No weight acts on it, so it is put back whole."""
    cdef const Resolvent* resolvent = request.resolvent
    cdef Mark start = mark(ctx)
    cdef const Kernel* finite = approximate(ctx, resolvent.kernel, request.T[request.count - 1] - resolvent.t,
                                            weight_size(&resolvent.weight), factors)
    cdef Py_ssize_t size = request.count * moments_width(request.curve, request.probe)
    cdef StateSpace system
    if not (ctx.status or state_space(ctx, finite, &system)
            or moments_by_states(ctx, resolvent, &system, request.curve, request.probe, request.count, request.T,
                                 values, errors)):
        add_variances(ctx, request, finite, -1, values, errors)
        axpy(size, 1, request.prior, values)
        axpy(size, 1, request.prior_errors, errors)
    release(ctx, start)
    return ctx.status


cdef bint all_met(Context* ctx, const Request* request, double tolerance, const double* values,
                  const double* errors) noexcept nogil:
    cdef Py_ssize_t width = moments_width(request.curve, request.probe), i
    for i in range(request.count):
        if standing_of(ctx, request.curve, request.probe, request.T[i], values + i * width,
                       errors + i * width).relative_error > tolerance:
            return False
    return True


cdef int moments_by_mixture(Context* ctx, const Resolvent* resolvent, const Curve* curve,
                            const Weight* probe, double tolerance, Py_ssize_t count, const double* T,
                            double* values, double* errors) noexcept nogil:
    cdef Py_ssize_t size = count * moments_width(curve, probe), i
    cdef Mark start = mark(ctx)
    cdef Request request = Request(resolvent=resolvent, curve=curve, probe=probe, count=count, T=T,
                                   prior=zeros(ctx, size), prior_errors=zeros(ctx, size))
    cdef double* previous = zeros(ctx, size)
    cdef double* earlier_changes = zeros(ctx, size)
    cdef int factors = FIRST_FACTORS, tries = 0
    cdef double change
    add_variances(ctx, &request, resolvent.kernel, 1, request.prior, request.prior_errors)
    while factors <= MOST_FILTER_FACTORS:
        if ctx.status or with_factors(ctx, &request, factors, values, errors):
            return ctx.status
        for i in range(size):
            change = fabs(values[i] - previous[i])
            errors[i] += max(change, EARLIER_CHANGE * earlier_changes[i])
            earlier_changes[i] = change
        copy(size, values, previous)
        factors, tries = factors + factors // 2, tries + 1
        if tries >= FIRST_JUDGED and all_met(ctx, &request, tolerance, values, errors):
            break
    release(ctx, start)
    return ctx.status
