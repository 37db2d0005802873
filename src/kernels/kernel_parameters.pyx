from libc.float cimport DBL_EPSILON
from libc.math cimport fabs
from libc.stdio cimport snprintf
from libc.string cimport memcmp, strcmp

from context cimport INVALID, Mark, allocate, doubles, fail, fail_with, mark, release, zeros
from kernel cimport MAX_ORDERS, Variation, evaluate_with_errors, kernel_init
from kernel_variation cimport add_variation
from linalg cimport clear, copy
from parameter_scale cimport nominal_variable
from stencil cimport MAX_POINTS, Stencil, Variable, fitting_stencil

# Derived: about ε^(1/5), which balances rounding against the fourth-order difference that gives the error.
cdef const double RELATIVE_STEP = 1e-3


cdef int check_domain(Context* ctx, const char* name, Domain domain, double value) noexcept nogil:
    cdef char message[128]
    if in_domain(domain, value):
        return ctx.status
    if domain.high < INFINITY:
        snprintf(message, sizeof(message), "%s must be in %s%g, %g%s, got %%g", name,
                 <const char*> "(" if domain.open_low else <const char*> "[", domain.low, domain.high,
                 <const char*> ")" if domain.open_high else <const char*> "]")
    elif domain.low == -INFINITY:
        snprintf(message, sizeof(message), "%s must be finite, got %%g", name)
    elif domain.open_low:
        snprintf(message, sizeof(message), "%s must be finite and above %g, got %%g", name, domain.low)
    else:
        snprintf(message, sizeof(message), "%s must be finite and at least %g, got %%g", name, domain.low)
    return fail_with(ctx, INVALID, message, value, 0, 0)


cdef Parameter* append(Kernel* kernel, const char* name, Domain domain, Py_ssize_t size) noexcept nogil:
    cdef Parameter* parameter = &kernel.parameter[kernel.parameters]
    kernel.parameters += 1
    parameter.name, parameter.domain, parameter.size = name, domain, size
    return parameter


cdef int add_number(Context* ctx, Kernel* kernel, const char* name, Domain domain, double value) noexcept nogil:
    append(kernel, name, domain, 1).value = value
    return check_domain(ctx, name, domain, value)


cdef int add_array(Context* ctx, Kernel* kernel, const char* name, Domain domain, Py_ssize_t size,
                   const double* array) noexcept nogil:
    cdef Py_ssize_t i
    append(kernel, name, domain, size).array = array
    for i in range(size):
        if ctx.status or check_domain(ctx, name, domain, array[i]):
            break
    return ctx.status


cdef Py_ssize_t parameter_count(const Kernel* kernel) noexcept nogil:
    cdef Py_ssize_t total = 0
    cdef int i
    for i in range(kernel.count):
        total += parameter_count(kernel.parts[i])
    for i in range(kernel.parameters):
        total += kernel.parameter[i].size
    return total


cdef int part_holding(const Kernel* kernel, Py_ssize_t* index) noexcept nogil:
    cdef Py_ssize_t size
    cdef int i
    for i in range(kernel.count):
        size = parameter_count(kernel.parts[i])
        if index[0] < size:
            return i
        index[0] -= size
    return kernel.count


cdef int own_place(const Kernel* kernel, Py_ssize_t* index) noexcept nogil:
    """Which of the kernel's own parameters holds this entry of them. `index` becomes an index into it."""
    cdef int place = 0
    while index[0] >= kernel.parameter[place].size:
        index[0] -= kernel.parameter[place].size
        place += 1
    return place


cdef const Parameter* parameter_at(const Kernel* kernel, Py_ssize_t index, double* value) noexcept nogil:
    cdef int part = part_holding(kernel, &index)
    if part < kernel.count:
        return parameter_at(kernel.parts[part], index, value)
    cdef const Parameter* parameter = &kernel.parameter[own_place(kernel, &index)]
    value[0] = entries(parameter)[index]
    return parameter


cdef bint is_overall_scale(const Kernel* kernel, Py_ssize_t index) noexcept nogil:
    cdef int part = part_holding(kernel, &index)
    if part < kernel.count:
        return kernel.multiplies_parts and is_overall_scale(kernel.parts[part], index)
    cdef const Parameter* parameter = &kernel.parameter[own_place(kernel, &index)]
    return parameter.size == 1 and (strcmp(parameter.name, "scale") == 0 or strcmp(parameter.name, "matrix") == 0)


cdef inline bint same_numbers(Py_ssize_t n, const double* x, const double* y) noexcept nogil:
    return n == 0 or memcmp(x, y, n * sizeof(double)) == 0


cdef bint same_kernel(const Kernel* a, const Kernel* b) noexcept nogil:
    cdef int i
    if a == b:
        return True
    if (memcmp(&a.operations, &b.operations, sizeof(a.operations)) or a.dim != b.dim or a.count != b.count
            or a.parameters != b.parameters or a.terms != b.terms or a.hurst != b.hurst
            or a.convolution != b.convolution or a.function != b.function or a.user != b.user):
        return False
    if a.matrix_on_right != b.matrix_on_right or a.original != b.original or a.entry != b.entry:
        return False
    if a.table_size != b.table_size or not same_numbers(a.table_size, a.table, b.table):
        return False
    for i in range(a.parameters):
        if (a.parameter[i].size != b.parameter[i].size
                or not same_numbers(a.parameter[i].size, entries(&a.parameter[i]), entries(&b.parameter[i]))):
            return False
    for i in range(a.count):
        if not same_kernel(a.parts[i], b.parts[i]):
            return False
    return True


cdef const Kernel* construct(Context* ctx, Arena* arena, const Kernel* model) noexcept nogil:
    cdef Kernel* result = <Kernel*> allocate(ctx, arena, sizeof(Kernel))
    if ctx.status:
        return NULL
    if model.operations.copy == NULL:
        result[0] = model[0]
    elif model.operations.copy(ctx, model, result):
        return NULL
    return result


cdef double* duplicate(Context* ctx, Arena* arena, Py_ssize_t n, const double* values) noexcept nogil:
    cdef double* result = <double*> allocate(ctx, arena, n * sizeof(double))
    if result != NULL:
        copy(n, values, result)
    return result


cdef const Kernel* deep_copy(Context* ctx, Arena* arena, const Kernel* kernel,
                             const double* vector) noexcept nogil:
    """With the parameters in `vector`, or its own if that is NULL."""
    cdef Kernel model
    cdef Parameter* parameter
    cdef const double* values
    cdef int i
    if ctx.status:
        return NULL
    model = kernel[0]
    if kernel.count:
        model.parts = <const Kernel**> allocate(ctx, arena, kernel.count * sizeof(void*))
    for i in range(kernel.count):
        if ctx.status:
            return NULL
        model.parts[i] = deep_copy(ctx, arena, kernel.parts[i], vector)
        if vector != NULL:
            vector += parameter_count(kernel.parts[i])
    for i in range(kernel.parameters):
        parameter = &model.parameter[i]
        values = entries(parameter)
        if vector != NULL:
            values = vector
            vector += parameter.size
        if parameter.array == NULL:
            parameter.value = values[0]
        else:
            parameter.array = duplicate(ctx, arena, parameter.size, values)
    if kernel.table_size:
        model.table = duplicate(ctx, arena, kernel.table_size, kernel.table)
    return construct(ctx, arena, &model)


cdef const Kernel* kernel_copy(Context* ctx, Arena* arena, const Kernel* kernel) noexcept nogil:
    return deep_copy(ctx, arena, kernel, NULL)


cdef const Kernel* kernel_with_parameters(Context* ctx, const Kernel* kernel, const double* vector) noexcept nogil:
    return deep_copy(ctx, &ctx.scratch, kernel, vector)


cdef const Kernel* kernel_with_parts(Context* ctx, const Kernel* kernel, const Kernel** parts) noexcept nogil:
    cdef Kernel model = kernel[0]
    model.parts = parts
    return construct(ctx, &ctx.scratch, &model)


cdef const Kernel* kernel_with_part(Context* ctx, const Kernel* kernel, int place,
                                    const Kernel* part) noexcept nogil:
    cdef const Kernel** parts = <const Kernel**> allocate(ctx, &ctx.scratch, kernel.count * sizeof(void*))
    cdef int i
    if ctx.status:
        return NULL
    for i in range(kernel.count):
        parts[i] = kernel.parts[i]
    parts[place] = part
    return kernel_with_parts(ctx, kernel, parts)


cdef const Kernel* kernel_moved(Context* ctx, const Kernel* kernel, Py_ssize_t index,
                                double value) noexcept nogil:
    cdef int part = part_holding(kernel, &index)
    if part < kernel.count:
        return kernel_with_part(ctx, kernel, part, kernel_moved(ctx, kernel.parts[part], index, value))
    cdef Kernel model = kernel[0]
    cdef Parameter* parameter = &model.parameter[own_place(kernel, &index)]
    cdef double* array
    if parameter.array == NULL:
        parameter.value = value
    else:
        array = duplicate(ctx, &ctx.scratch, parameter.size, parameter.array)
        if ctx.status:
            return NULL
        array[index] = value
        parameter.array = array
    return construct(ctx, &ctx.scratch, &model)


cdef int differences(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                     const double* lag, double* out, double* errors) noexcept nogil:
    cdef Py_ssize_t size = kernel.dim * kernel.dim, i
    cdef Mark start = mark(ctx)
    cdef double* values = doubles(ctx, n * size)
    cdef double* centre = doubles(ctx, n * size)
    cdef double* gap = zeros(ctx, n * size)  # from the next lower order
    cdef double* rounding = zeros(ctx, n * size)
    cdef Variable variable = nominal_variable(kernel, index)
    cdef Stencil stencil = fitting_stencil(variable, RELATIVE_STEP * variable.scale, MAX_POINTS, True)
    cdef int j
    clear(n * size, out)
    if ctx.status or evaluate_with_errors(ctx, kernel, n, s, lag, centre, NULL):
        return ctx.status
    for j in range(stencil.count):
        if evaluate_with_errors(ctx, kernel_moved(ctx, kernel, index, stencil.points[j]), n, s, lag, values, NULL):
            return ctx.status
        for i in range(n * size):
            out[i] += stencil.weights[j] * (values[i] - centre[i])
            gap[i] += stencil.checks[j] * (values[i] - centre[i])
            rounding[i] += DBL_EPSILON * fabs(stencil.weights[j] * values[i])
    if errors != NULL:
        for i in range(n * size):
            errors[i // size] += fabs(gap[i]) + rounding[i]
    release(ctx, start)
    return ctx.status


cdef int derivative_values(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                           const double* lag, double* out, double* errors) noexcept nogil:
    if ctx.status:
        return ctx.status
    if kernel.operations.differentiate == NULL:
        return differences(ctx, kernel, index, n, s, lag, out, errors)
    return kernel.operations.differentiate(ctx, kernel, index, n, s, lag, out, errors)


cdef int evaluate_derivative(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag,
                             double* out, double* errors) noexcept nogil:
    return derivative_values(ctx, kernel.original, kernel.entry, n, s, lag, out, errors)


cdef int vary_derivative(Context* ctx, const Kernel* kernel, double t, double T,
                         Variation* variation) noexcept nogil:
    return add_variation(ctx, kernel.original, t, T, variation)


cdef const Kernel* kernel_derivative(Context* ctx, const Kernel* kernel, Py_ssize_t index) noexcept nogil:
    cdef Kernel* result = <Kernel*> allocate(ctx, &ctx.scratch, sizeof(Kernel))
    if not 0 <= index < parameter_count(kernel):
        fail(ctx, INVALID, "the kernel has no such parameter")
    if ctx.status or kernel_init(ctx, result, kernel.dim, 1):
        return NULL
    result.original, result.entry = kernel, index
    result.operations.evaluate, result.operations.vary = evaluate_derivative, vary_derivative
    result.convolution, result.trusted, result.inexact = kernel.convolution, kernel.trusted, True
    result.horizon, result.origin, result.fastest = kernel.horizon, kernel.origin, kernel.fastest
    result.orders, result.hurst, result.floor = kernel.orders, kernel.hurst, kernel.floor
    result.known_layers, result.dear = kernel.known_layers, kernel.dear
    copy(MAX_ORDERS, kernel.order, result.order)
    return result
