from algebra cimport add_product, check_alike, finish_combination, start_combination
from context cimport INVALID, Mark, allocate, doubles, fail_with, mark, release
from kernel cimport (
    Expansion, StateSpace, Variation, evaluate_with_errors, is_pure_power, kernel_add_order,
)
from kernel_expansion cimport add_term, kernel_expansion, kernel_symbol
from kernel_parameters cimport kernel_derivative, kernel_with_part, part_holding
from kernel_variation cimport MAX_BREAKS, add_breaks, add_ringing, insert_in_order, shape_variation
from linalg cimport clear, gemm
from riemann_liouville cimport power_law_values
from star_quadrature cimport star_by_quadrature
from state_space cimport place_block, state_space, values_from_states

cdef enum:
    OUTER = 0
    INNER = 1
    # Derived: one part's jump becomes (τ − lag)^α, α > ½, which panels that shrink by 4 this often leave at 1e-12.
    PANELS_AFTER_BREAK = 14


cdef int power_values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag,
                      double* out, double* errors) noexcept nogil:
    """Fractional integrals compose."""
    power_law_values(n, kernel.hurst, kernel.parts[OUTER].scale * kernel.parts[INNER].scale, lag, out)
    return ctx.status


cdef int differentiate(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                       const double* lag, double* out, double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef int place = part_holding(kernel, &index)
    cdef const Kernel* part = kernel_derivative(ctx, kernel.parts[place], index)
    evaluate_with_errors(ctx, kernel_with_part(ctx, kernel, place, part), n, s, lag, out, errors)
    release(ctx, start)
    return ctx.status


cdef int add_star_breaks(Context* ctx, const Variation* parts, Variation* variation) noexcept nogil:
    """The sums of a break of each part, with lag 0 among them, and panels that shrink towards each of those."""
    cdef double pairs = (parts[OUTER].breaks + 1.0) * (parts[INNER].breaks + 1.0), lag, width
    cdef int count = 0, i, j
    if pairs * (PANELS_AFTER_BREAK + 1) > MAX_BREAKS:  # the check on each rule then reports what is missed
        add_breaks(ctx, variation, parts[OUTER].breaks, parts[OUTER].lags)
        return add_breaks(ctx, variation, parts[INNER].breaks, parts[INNER].lags)
    cdef double* lags = doubles(ctx, <Py_ssize_t> pairs * (PANELS_AFTER_BREAK + 1))
    if ctx.status:
        return ctx.status
    for i in range(parts[OUTER].breaks + 1):
        for j in range(parts[INNER].breaks + 1):
            lag = (parts[OUTER].lags[i - 1] if i else 0) + (parts[INNER].lags[j - 1] if j else 0)
            if lag > 0:
                insert_in_order(lag, &count, lags)
                width = variation.span
                for _ in range(PANELS_AFTER_BREAK):
                    width *= 0.25
                    insert_in_order(lag + width, &count, lags)
    return add_breaks(ctx, variation, count, lags)


cdef int vary(Context* ctx, const Kernel* kernel, double t, double T, Variation* variation) noexcept nogil:
    cdef Variation parts[2]
    cdef int i
    for i in range(2):
        if shape_variation(ctx, kernel.parts[i], t, T, parts + i):
            return ctx.status
        variation.fastest = max(variation.fastest, parts[i].fastest)
        if parts[i].frequency > 0:
            add_ringing(variation, parts[i].frequency, parts[i].ringing)
    if parts[OUTER].breaks or parts[INNER].breaks:
        add_star_breaks(ctx, parts, variation)
    return ctx.status


cdef int expand(Context* ctx, const Kernel* kernel, Expansion* expansion) noexcept nogil:
    cdef int d = kernel.dim, size = d * d, i, j
    cdef double outer_order = kernel.parts[OUTER].order[0], inner_order = kernel.parts[INNER].order[0]
    cdef Mark start = mark(ctx)
    cdef double* product = doubles(ctx, size)
    cdef Expansion outer, inner
    if (kernel_expansion(ctx, kernel.parts[OUTER], expansion.complete - inner_order, &outer)
            or kernel_expansion(ctx, kernel.parts[INNER], expansion.complete - outer_order, &inner)):
        return ctx.status
    expansion.complete = min(expansion.complete, max(outer.complete, outer_order) + inner_order,
                             max(inner.complete, inner_order) + outer_order)
    for i in range(outer.terms):
        for j in range(inner.terms):
            clear(size, product)
            add_product(d, 1, outer.coefficients + i * size, inner.coefficients + j * size, product)
            add_term(expansion, d, outer.order[i] + inner.order[j], 1, product)
    release(ctx, start)
    return ctx.status


cdef int symbol(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* frequencies,
                double complex* out) noexcept nogil:
    cdef Py_ssize_t d = kernel.dim, size = d * d, i, a, b, c
    cdef Mark start = mark(ctx)
    cdef double complex* outer = <double complex*> allocate(ctx, &ctx.scratch, n * size * sizeof(double complex))
    cdef double complex* inner = <double complex*> allocate(ctx, &ctx.scratch, n * size * sizeof(double complex))
    cdef double complex total
    if (kernel_symbol(ctx, kernel.parts[OUTER], n, frequencies, outer)
            or kernel_symbol(ctx, kernel.parts[INNER], n, frequencies, inner)):
        return ctx.status
    for i in range(n):
        for a in range(d):
            for b in range(d):
                total = 0
                for c in range(d):
                    total = total + outer[i * size + a * d + c] * inner[i * size + c * d + b]
                out[i * size + a * d + b] = total
    release(ctx, start)
    return ctx.status


cdef int fill_states(Context* ctx, const Kernel* kernel, StateSpace* system) noexcept nogil:
    """The noise drives the inner kernel's states, and their output drives the outer kernel's, which come first."""
    cdef int d = kernel.dim, n = system.states
    cdef Mark start = mark(ctx)
    cdef StateSpace outer, inner
    if state_space(ctx, kernel.parts[OUTER], &outer) or state_space(ctx, kernel.parts[INNER], &inner):
        return ctx.status
    place_block(outer.states, outer.states, outer.rate, system.rate, n)
    place_block(inner.states, inner.states, inner.rate, system.rate + outer.states * (n + 1), n)
    gemm(ctx, False, False, outer.states, inner.states, d, -1, outer.noise, d, inner.output, inner.states, 0,
         system.rate + outer.states, n)
    place_block(inner.states, d, inner.noise, system.noise + outer.states * d, d)
    place_block(d, outer.states, outer.output, system.output, n)
    release(ctx, start)
    return ctx.status


cdef int copy(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil:
    return star_of_kernels(ctx, out, model.count, model.parts)


cdef int star_of_kernels(Context* ctx, Kernel* kernel, int count, const Kernel** parts) noexcept nogil:
    cdef int i, j
    if count != 2:
        return fail_with(ctx, INVALID, "cannot combine %g kernels", count, 0, 0)
    if check_alike(ctx, count, parts) or start_combination(ctx, kernel, parts[0].dim, count, parts):
        return ctx.status
    kernel.orders = 0
    for i in range(parts[OUTER].orders):
        for j in range(parts[INNER].orders):
            kernel_add_order(kernel, parts[OUTER].order[i] + parts[INNER].order[j])
    kernel.hurst, kernel.multiplies_parts = kernel.order[0] - 0.5, True
    kernel.operations.vary, kernel.operations.state_space = vary, fill_states
    kernel.operations.expand, kernel.operations.symbol = expand, symbol
    kernel.operations.copy, kernel.operations.differentiate = copy, differentiate
    finish_combination(kernel)
    if is_pure_power(parts[OUTER]) and is_pure_power(parts[INNER]):
        kernel.operations.evaluate = power_values
    elif kernel.operations.covariance != NULL and not kernel.inexact:  # so it has few states, which do not cancel
        kernel.operations.evaluate = values_from_states
    else:
        kernel.operations.evaluate = star_by_quadrature
        kernel.inexact = kernel.dear = True
    return ctx.status
