from libc.stdlib cimport free, malloc

from bridge cimport brownian_bridge
from callback cimport callback_kernel
from context cimport INVALID, NO_MEMORY, Context, allocate, context_close, fail
from covariance cimport COVARIANCE_TOLERANCE, covariance_values
from exponential cimport constant_kernel, sum_of_exponentials
from fractional_brownian cimport fractional_brownian
from humped cimport humped
from interface cimport Entry, enter, hand_over, leave, need, need_array, vw_context
from kernel cimport Domain, Kernel, KernelFunction, Parameter, kernel_values
from kernel_argument cimport OwnedKernel, keep_kernel, read_kernel, vw_kernel
from kernel_diagonal cimport diagonal_of_kernels
from kernel_parameters cimport entries, kernel_with_parameters, parameter_at, parameter_count
from kernel_product cimport MATRIX_ON_LEFT, MATRIX_ON_RIGHT, multiply_kernel
from kernel_star cimport star_of_kernels
from kernel_sum cimport sum_of_kernels
from linalg cimport all_finite
from matrix_rate cimport matrix_exponential_kernel
from mittag_leffler cimport mittag_leffler
from oscillation cimport damped_oscillation
from ranges cimport check_range
from riemann_liouville cimport riemann_liouville
from shifted_fractional cimport shifted_fractional
from tempered_fractional cimport tempered_fractional

cdef extern from "vwishart.h" nogil:
    enum:
        VW_SUM, VW_DIAGONAL, VW_STAR
    ctypedef int (*vw_kernel_function)(void*, ptrdiff_t, const double*, const double*, double*) noexcept nogil


cdef extern from *:
    ctypedef vw_kernel* const_kernel_pointer "const vw_kernel *const"


cdef int check_parameter_ranges(Context* ctx, const Kernel* kernel) noexcept nogil:
    cdef const Parameter* parameter
    cdef int i
    if ctx.status:
        return ctx.status
    for i in range(kernel.count):
        check_parameter_ranges(ctx, kernel.parts[i])
    for i in range(kernel.parameters):
        parameter = &kernel.parameter[i]
        check_range(ctx, parameter.name, parameter.size, entries(parameter))
    return ctx.status


cdef int deliver(Entry* entry, const Kernel* built, vw_kernel** kernel) noexcept nogil:
    """Unless the call has failed, copy the kernel into a handle of its own. Then leave."""
    cdef Context* ctx = &entry.ctx
    cdef OwnedKernel* owned = NULL
    need(ctx, kernel, "kernel")
    check_parameter_ranges(ctx, built)
    cdef const Kernel* root = keep_kernel(ctx, built)
    if not ctx.status:
        owned = <OwnedKernel*> malloc(sizeof(OwnedKernel))
        if owned == NULL:
            fail(ctx, NO_MEMORY, "could not allocate a kernel")
        else:
            owned.root = root
            hand_over(entry, &owned.memory)
    if kernel != NULL:
        kernel[0] = <vw_kernel*> owned
    return leave(entry)


cdef public void vw_kernel_destroy(vw_kernel* kernel) noexcept nogil:
    if kernel != NULL:
        context_close(&(<OwnedKernel*> kernel).memory)
        free(kernel)


cdef public int vw_kernel_sum_of_exponentials(vw_context* context, int d, int count, const double* weights,
                                              const double* rates, vw_kernel** kernel) noexcept nogil:
    cdef Entry entry
    cdef Kernel built
    cdef Context* ctx = enter(&entry, context)
    if not (need(ctx, weights, "weights") or need(ctx, rates, "rates")):
        sum_of_exponentials(ctx, &built, d, count, weights, rates)
    return deliver(&entry, &built, kernel)


cdef public int vw_kernel_constant(vw_context* context, int d, const double* scale,
                                   vw_kernel** kernel) noexcept nogil:
    cdef Entry entry
    cdef Kernel built
    cdef Context* ctx = enter(&entry, context)
    if not need(ctx, scale, "scale"):
        constant_kernel(ctx, &built, d, scale)
    return deliver(&entry, &built, kernel)


cdef public int vw_kernel_exponential(vw_context* context, int d, const double* rate, const double* scale,
                                      vw_kernel** kernel) noexcept nogil:
    cdef Entry entry
    cdef Kernel built
    cdef Context* ctx = enter(&entry, context)
    if not (need(ctx, rate, "rate") or need(ctx, scale, "scale")):
        matrix_exponential_kernel(ctx, &built, d, rate, <Py_ssize_t> d * d, scale)
    return deliver(&entry, &built, kernel)


cdef public int vw_kernel_damped_oscillation(vw_context* context, double rate, double frequency, double phase,
                                             double scale, vw_kernel** kernel) noexcept nogil:
    cdef Entry entry
    cdef Kernel built
    damped_oscillation(enter(&entry, context), &built, rate, frequency, phase, scale)
    return deliver(&entry, &built, kernel)


cdef public int vw_kernel_humped(vw_context* context, double level, double slope, double rate,
                                 vw_kernel** kernel) noexcept nogil:
    cdef Entry entry
    cdef Kernel built
    humped(enter(&entry, context), &built, level, slope, rate)
    return deliver(&entry, &built, kernel)


cdef public int vw_kernel_riemann_liouville(vw_context* context, double hurst, double scale,
                                            vw_kernel** kernel) noexcept nogil:
    cdef Entry entry
    cdef Kernel built
    riemann_liouville(enter(&entry, context), &built, hurst, scale)
    return deliver(&entry, &built, kernel)


cdef public int vw_kernel_fractional_brownian(vw_context* context, double hurst, double scale,
                                              vw_kernel** kernel) noexcept nogil:
    cdef Entry entry
    cdef Kernel built
    fractional_brownian(enter(&entry, context), &built, hurst, scale)
    return deliver(&entry, &built, kernel)


cdef public int vw_kernel_brownian_bridge(vw_context* context, double pin, double scale,
                                          vw_kernel** kernel) noexcept nogil:
    cdef Entry entry
    cdef Kernel built
    brownian_bridge(enter(&entry, context), &built, pin, scale)
    return deliver(&entry, &built, kernel)


cdef public int vw_kernel_tempered_fractional(vw_context* context, double hurst, double rate, double scale,
                                              vw_kernel** kernel) noexcept nogil:
    cdef Entry entry
    cdef Kernel built
    tempered_fractional(enter(&entry, context), &built, hurst, rate, scale)
    return deliver(&entry, &built, kernel)


cdef public int vw_kernel_shifted_fractional(vw_context* context, double hurst, double shift, double scale,
                                             vw_kernel** kernel) noexcept nogil:
    cdef Entry entry
    cdef Kernel built
    shifted_fractional(enter(&entry, context), &built, hurst, shift, scale)
    return deliver(&entry, &built, kernel)


cdef public int vw_kernel_mittag_leffler(vw_context* context, double hurst, double rate, double scale,
                                         vw_kernel** kernel) noexcept nogil:
    cdef Entry entry
    cdef Kernel built
    mittag_leffler(enter(&entry, context), &built, hurst, rate, scale)
    return deliver(&entry, &built, kernel)


cdef public int vw_kernel_callback(vw_context* context, int d, int is_convolution, double hurst,
                                   vw_kernel_function function, void* user, vw_kernel** kernel) noexcept nogil:
    cdef Entry entry
    cdef Kernel built
    cdef Context* ctx = enter(&entry, context)
    if not need(ctx, <void*> function, "function"):
        callback_kernel(ctx, &built, d, is_convolution != 0, hurst, <KernelFunction> function, user)
    return deliver(&entry, &built, kernel)


cdef public int vw_kernel_combine(vw_context* context, int operation, int count, const_kernel_pointer* parts,
                                  vw_kernel** kernel) noexcept nogil:
    cdef Entry entry
    cdef Kernel built
    cdef Context* ctx = enter(&entry, context)
    cdef int i
    if operation not in (VW_SUM, VW_DIAGONAL, VW_STAR):
        fail(ctx, INVALID, "operation must be VW_SUM, VW_DIAGONAL or VW_STAR")
    need_array(ctx, parts, count, "parts")
    cdef const Kernel** roots = <const Kernel**> allocate(ctx, &ctx.scratch, count * sizeof(void*))
    for i in range(count):
        if ctx.status:
            break
        roots[i] = read_kernel(ctx, parts[i])
    if ctx.status:
        return deliver(&entry, NULL, kernel)
    if operation == VW_SUM:
        sum_of_kernels(ctx, &built, count, roots)
    elif operation == VW_DIAGONAL:
        diagonal_of_kernels(ctx, &built, count, roots)
    elif operation == VW_STAR:
        star_of_kernels(ctx, &built, count, roots)
    return deliver(&entry, &built, kernel)


cdef public int vw_kernel_multiply(vw_context* context, const vw_kernel* part, int d, const double* matrix,
                                   int on_left, vw_kernel** kernel) noexcept nogil:
    cdef Entry entry
    cdef Kernel built
    cdef Context* ctx = enter(&entry, context)
    cdef const Kernel* root = read_kernel(ctx, part)
    if not need(ctx, matrix, "matrix"):
        multiply_kernel(ctx, &built, &root, d, matrix, MATRIX_ON_LEFT if on_left else MATRIX_ON_RIGHT)
    return deliver(&entry, &built, kernel)


cdef public int vw_kernel_values(vw_context* context, const vw_kernel* kernel, ptrdiff_t n, const double* t,
                                 const double* s, double* values) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Kernel* root = read_kernel(ctx, kernel)
    cdef double error = 0
    if not (need_array(ctx, t, n, "t") or need_array(ctx, s, n, "s") or need_array(ctx, values, n, "values")):
        kernel_values(ctx, root, n, t, s, values, &error)
    entry.inaccurate = not error <= COVARIANCE_TOLERANCE
    return leave(&entry)


cdef public int vw_kernel_covariances(vw_context* context, const vw_kernel* kernel, double t, ptrdiff_t n,
                                      const double* s, const double* u, double* values) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Kernel* root = read_kernel(ctx, kernel)
    cdef double error = 0
    if need_array(ctx, s, n, "s") or need_array(ctx, u, n, "u") or need_array(ctx, values, n, "values") or n == 0:
        return leave(&entry)
    if all_finite(n, s) and all_finite(n, u):
        covariance_values(ctx, root, t, n, s, u, values, &error)
    else:
        fail(ctx, INVALID, "s and u must be finite")
    entry.inaccurate = not error <= COVARIANCE_TOLERANCE
    return leave(&entry)


cdef public int vw_kernel_parameter_count(vw_context* context, const vw_kernel* kernel,
                                          ptrdiff_t* count) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Kernel* root = read_kernel(ctx, kernel)
    if not need(ctx, count, "count"):
        count[0] = parameter_count(root)
    return leave(&entry)


cdef public int vw_kernel_parameters(vw_context* context, const vw_kernel* kernel, double* values, double* low,
                                     double* high) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Kernel* root = read_kernel(ctx, kernel)
    cdef Domain domain
    cdef double value
    cdef Py_ssize_t i
    if ctx.status:
        return leave(&entry)
    for i in range(parameter_count(root)):
        domain = parameter_at(root, i, &value).domain
        if values != NULL:
            values[i] = value
        if low != NULL:
            low[i] = domain.low
        if high != NULL:
            high[i] = domain.high
    return leave(&entry)


cdef public int vw_kernel_replace(vw_context* context, const vw_kernel* original, const double* values,
                                  vw_kernel** kernel) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Kernel* root = read_kernel(ctx, original)
    if ctx.status or need_array(ctx, values, parameter_count(root), "values"):
        return deliver(&entry, NULL, kernel)
    return deliver(&entry, kernel_with_parameters(ctx, root, values), kernel)
