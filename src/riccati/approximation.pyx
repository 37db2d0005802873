from libc.math cimport pow

from algebra cimport combine_kernels, multiply_kernel
from context cimport allocate, doubles
from exponential cimport sum_of_exponentials
from kernel cimport (
    EXPONENTIALS, LEFT_PRODUCT, MATRIX_EXPONENTIAL, MITTAG_LEFFLER, OSCILLATION, RIGHT_PRODUCT, SUM,
)
from linalg cimport dot
from measure cimport gauss_exponentials, has_measure, pole_term


cdef int markov_class(const Kernel* kernel) noexcept nogil:
    cdef int worst = FINITE_STATE, i
    if kernel.parts == NULL:
        if kernel.kind in (EXPONENTIALS, MATRIX_EXPONENTIAL, OSCILLATION):
            return FINITE_STATE
        return MIXTURE if has_measure(kernel) else NO_STATE
    for i in range(kernel.count):
        worst = max(worst, markov_class(kernel.parts[i]))
    return worst


cdef double count_states(const Kernel* kernel, int factors) noexcept nogil:
    cdef double total = 0
    cdef int i
    if kernel.kind == EXPONENTIALS:
        return kernel.count * kernel.dim
    if kernel.kind == MATRIX_EXPONENTIAL:
        return kernel.dim
    if kernel.kind == OSCILLATION:
        return 2
    if kernel.parts == NULL:
        return factors + (2 if kernel.kind == MITTAG_LEFFLER and kernel.hurst > 0.5 else 0)
    for i in range(kernel.count):
        total += count_states(kernel.parts[i], factors)
    return total * (kernel.dim // kernel.parts[0].dim if kernel.kind == LEFT_PRODUCT else 1)


cdef double frequency_reach(const Kernel* leaf, double weight) noexcept nogil:
    cdef double reach = pow(2 * weight * leaf.scale ** 2, 0.5 / (leaf.hurst + 0.5))
    return max(reach, pow(leaf.rate, 1 / (leaf.hurst + 0.5))) if leaf.kind == MITTAG_LEFFLER else reach


cdef const Kernel* approximate_leaf(Context* ctx, const Kernel* leaf, double span, double weight,
                                    int factors) noexcept nogil:
    cdef Kernel* nodes = <Kernel*> allocate(ctx, &ctx.scratch, 3 * sizeof(Kernel))
    cdef const Kernel** parts = <const Kernel**> allocate(ctx, &ctx.scratch, 2 * sizeof(void*))
    cdef double* weights = doubles(ctx, max(factors, 1))
    cdef double* rates = doubles(ctx, max(factors, 1))
    cdef int count
    if (ctx.status
            or gauss_exponentials(ctx, leaf, span, frequency_reach(leaf, weight), factors, weights, rates, &count)
            or sum_of_exponentials(ctx, nodes, 1, count, weights, rates)):
        return NULL
    if not pole_term(ctx, leaf, nodes + 1):
        return nodes
    parts[0], parts[1] = nodes, nodes + 1
    combine_kernels(ctx, nodes + 2, SUM, 2, parts)
    return nodes + 2


cdef const Kernel* approximate(Context* ctx, const Kernel* kernel, double span, double weight,
                               int factors) noexcept nogil:
    cdef bint product = kernel.kind in (LEFT_PRODUCT, RIGHT_PRODUCT)
    cdef int i
    if markov_class(kernel) == FINITE_STATE:
        return kernel
    if kernel.parts == NULL:
        return approximate_leaf(ctx, kernel, span, weight, factors)
    cdef Kernel* node = <Kernel*> allocate(ctx, &ctx.scratch, sizeof(Kernel))
    cdef const Kernel** parts = <const Kernel**> allocate(ctx, &ctx.scratch, kernel.count * sizeof(void*))
    if product:
        weight *= dot(kernel.dim * kernel.dim, kernel.matrix, kernel.matrix) / kernel.dim
    for i in range(kernel.count):
        if not ctx.status:
            parts[i] = approximate(ctx, kernel.parts[i], span, weight, factors)
    if ctx.status:
        return NULL
    if product:
        multiply_kernel(ctx, node, parts, kernel.dim, kernel.matrix, kernel.kind == LEFT_PRODUCT)
    else:
        combine_kernels(ctx, node, kernel.kind, kernel.count, parts)
    return node
