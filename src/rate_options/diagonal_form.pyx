from libc.math cimport INFINITY, copysign, fabs, log1p, sqrt

from complex_math cimport reciprocal
from context cimport Mark, doubles, mark, release
from linalg cimport copy, dot, eigh, gemm
from small_product cimport row_products

cdef enum:
    MAX_SWEEPS = 30
    MAX_STEPS = 300
    # Most matrices here have about five rows and are nearly diagonal, so Jacobi's rotations are few.
    MOST_FOR_JACOBI = 24

# Entries off the diagonal are let stand up to this times the square of the largest on it. Derived: that square is
# under the variance, and an option moves by at most such an entry ÷ the variance, in relative terms.
cdef const double OFF_DIAGONAL = 2e-8
cdef const double ROUNDING = 1e-14  # or up to this times the largest
# Derived: under this a rotation needs no root, since the terms left out are of the order of its cube.
cdef const double SMALL_ANGLE = 1e-4
# A convention: this many standard deviations from a saddle point is as good as on it.
cdef const double SADDLE_CLOSENESS = 0.02
# ÷ the standard deviation: under such a tilt the form is within rounding of its least value.
cdef const double STRONGEST_TILT = 1e15


cdef int diagonal_form_open(Context* ctx, DiagonalForm* form, int normals, int columns) noexcept nogil:
    cdef Py_ssize_t size = <Py_ssize_t> normals * columns
    form.normals, form.columns = normals, columns
    form.axes, form.values = doubles(ctx, normals * normals), doubles(ctx, normals)
    form.linears, form.loads = doubles(ctx, size), doubles(ctx, normals)
    form.work = doubles(ctx, 2 * normals * normals + size)
    return ctx.status


cdef bint jacobi_sweep(int n, double* matrix, double* rows, double negligible) noexcept nogil:
    """Rotate away each entry off the diagonal in turn, and the rows with it. False if none was left."""
    cdef double gap, entry, tangent, cosine, sine, first, second, x, y
    cdef bint moved = False
    cdef int i, j, k
    for i in range(n):
        for j in range(i + 1, n):
            entry, first, second = matrix[i * n + j], matrix[i * n + i], matrix[j * n + j]
            if fabs(entry) <= negligible:
                continue
            gap = 0.5 * (second - first)
            if fabs(entry) < SMALL_ANGLE * fabs(gap):
                tangent = 0.5 * entry / gap
                cosine = 1 - 0.5 * tangent * tangent
            else:
                tangent = entry / (gap + copysign(sqrt(gap * gap + entry * entry), gap))
                cosine = 1 / sqrt(1 + tangent * tangent)
            sine, moved = tangent * cosine, True
            for k in range(n):
                x, y = matrix[i * n + k], matrix[j * n + k]
                matrix[i * n + k] = matrix[k * n + i] = cosine * x - sine * y
                matrix[j * n + k] = matrix[k * n + j] = sine * x + cosine * y
                x, y = rows[i * n + k], rows[j * n + k]
                rows[i * n + k], rows[j * n + k] = cosine * x - sine * y, sine * x + cosine * y
            matrix[i * n + i], matrix[j * n + j] = first - tangent * entry, second + tangent * entry
            matrix[i * n + j] = matrix[j * n + i] = 0
    return moved


cdef bint is_diagonal(int n, const double* matrix, double negligible) noexcept nogil:
    cdef int i, j
    for i in range(n):
        for j in range(i):
            if fabs(matrix[i * n + j]) > negligible:
                return False
    return True


cdef int turn_axes(Context* ctx, DiagonalForm* form, double* matrix, double* spare) noexcept nogil:
    """Turn the axes until the form's matrix on them is diagonal."""
    cdef int n = form.normals, k
    cdef double largest = 0
    for k in range(n):
        largest = max(largest, matrix[k * (n + 1)])
    cdef double negligible = largest * max(OFF_DIAGONAL * min(largest, 1.0), ROUNDING)
    if n <= MOST_FOR_JACOBI:
        for _ in range(MAX_SWEEPS):
            if not jacobi_sweep(n, matrix, form.axes, negligible):
                break
    if is_diagonal(n, matrix, negligible):
        for k in range(n):
            form.values[k] = matrix[k * (n + 1)]
    elif not eigh(ctx, n, matrix, n, spare, True):
        for k in range(n):
            form.values[k] = spare[n - 1 - k]
        gemm(ctx, False, False, n, n, n, 1, matrix, n, form.axes, n, 0, spare, n)
        for k in range(n):
            copy(n, spare + (n - 1 - k) * n, form.axes + k * n)
    return ctx.status


cdef int diagonalise_form(Context* ctx, DiagonalForm* form, const double* square,
                          const double* linear) noexcept nogil:
    cdef int n = form.normals, m = form.columns, k
    cdef Py_ssize_t size = <Py_ssize_t> n * m, c
    cdef double* matrix = form.work
    cdef double* half = form.work + n * n
    cdef double* slopes = form.work + 2 * n * n
    row_products(ctx, n, n, form.axes, square, half)
    row_products(ctx, n, n, half, form.axes, matrix)
    if turn_axes(ctx, form, matrix, half):
        return ctx.status
    row_products(ctx, m, n, form.mean, square, slopes)
    form.constant = 0
    for c in range(size):
        form.constant += form.mean[c] * (slopes[c] + 2 * linear[c])
        slopes[c] += linear[c]
    row_products(ctx, m, n, slopes, form.axes, form.linears)
    for k in range(n):
        form.values[k], form.loads[k] = max(form.values[k], 0.0), 0
        for c in range(m):
            form.loads[k] += form.linears[c * n + k] ** 2
    return ctx.status


cdef FormTilt form_tilt(const DiagonalForm* form, double at) noexcept nogil:
    cdef FormTilt tilt
    cdef double scale, value
    cdef int k
    tilt.at, tilt.mean, tilt.variance = at, form.constant, 0
    for k in range(form.normals):
        scale = 1 / (1 - 2 * form.values[k] * at)
        value = form.values[k] * scale
        tilt.mean += form.columns * value + 2 * form.loads[k] * at * scale * (1 + scale)
        tilt.variance += 2 * form.columns * value * value + 4 * form.loads[k] * scale * scale * scale
    return tilt


cdef double form_log_moment(const DiagonalForm* form, double at, double level) noexcept nogil:
    cdef double total = at * (form.constant - level), pull
    cdef int k
    for k in range(form.normals):
        pull = -2 * form.values[k] * at
        total += 2 * form.loads[k] * at * at / (1 + pull) - 0.5 * form.columns * log1p(pull)
    return total


cdef double form_least(const DiagonalForm* form) noexcept nogil:
    cdef double least = form.constant
    cdef int k
    for k in range(form.normals):
        if form.loads[k] > 0:
            least -= form.loads[k] / form.values[k]
    return least


cdef double form_explosion(const DiagonalForm* form) noexcept nogil:
    cdef double largest = 0
    cdef int k
    for k in range(form.normals):
        largest = max(largest, form.values[k])
    return 0.5 / largest if largest > 0 else INFINITY


cdef FormTilt form_saddle(const DiagonalForm* form, double level, int side) noexcept nogil:
    cdef FormTilt tilt = form_tilt(form, 0)
    cdef double unit = 1 / sqrt(tilt.variance), slope, curvature, following
    cdef double low = 0 if side > 0 else -STRONGEST_TILT * unit
    cdef double high = 0 if side < 0 else min(form_explosion(form), STRONGEST_TILT * unit)
    if side <= 0 and level <= form_least(form):
        return form_tilt(form, low)
    if side:
        tilt = form_tilt(form, min(unit, 0.5 * high) if side > 0 else -unit)
    for _ in range(MAX_STEPS):
        slope, curvature = tilt.mean - level, tilt.variance
        if side:
            slope -= 1 / tilt.at
            curvature += 1 / (tilt.at * tilt.at)
        if slope * slope < SADDLE_CLOSENESS * SADDLE_CLOSENESS * curvature:
            break
        if slope > 0:
            high = tilt.at
        else:
            low = tilt.at
        following = tilt.at - slope / curvature
        tilt = form_tilt(form, following if low < following < high else 0.5 * (low + high))
    return tilt


cdef int tilted_moments(Context* ctx, const DiagonalForm* form, int count, const double complex* s,
                        const double complex* weights, double* first, double* second) noexcept nogil:
    # Under the tilt s, η_ck has the mean linears_ck·shift_k and the variance 1 + values_k·shift_k,
    # where shift_k = 2s/(1 − 2·values_k·s).
    cdef int n = form.normals, m = form.columns, j, k, i
    cdef Py_ssize_t c
    cdef Mark start = mark(ctx)
    cdef double* shifts = doubles(ctx, 2 * n * count)
    cdef double* weighted = doubles(ctx, 2 * n * count)  # conjugated, so that a dot product is a real part
    cdef double* moved = doubles(ctx, <Py_ssize_t> m * n)
    cdef double* matrix = doubles(ctx, n * n)
    cdef double* other = doubles(ctx, n * n)
    cdef double complex shift, term
    cdef double total
    if ctx.status:
        return ctx.status
    gemm(ctx, True, False, n, n, m, 1, form.linears, n, form.linears, n, 0, matrix, n)
    for k in range(n):
        total = 0
        for j in range(count):
            shift = 2 * s[j] * reciprocal(1 - 2 * form.values[k] * s[j])
            term, i = weights[j] * shift, 2 * (k * count + j)
            shifts[i], shifts[i + 1], weighted[i], weighted[i + 1] = shift.real, shift.imag, term.real, -term.imag
            total += term.real
        for c in range(m):
            moved[c * n + k] = total * form.linears[c * n + k]
        for i in range(k + 1):
            matrix[k * n + i] *= dot(2 * count, weighted + 2 * k * count, shifts + 2 * i * count)
            matrix[i * n + k] = matrix[k * n + i]
        matrix[k * (n + 1)] += m * form.values[k] * total
    gemm(ctx, False, False, m, n, n, 1, moved, n, form.axes, n, 0, first, n)
    gemm(ctx, False, False, n, n, n, 1, matrix, n, form.axes, n, 0, other, n)
    gemm(ctx, True, False, n, n, n, 1, form.axes, n, other, n, 0, second, n)
    gemm(ctx, True, False, n, n, m, 1, form.mean, n, first, n, 1, second, n)
    gemm(ctx, True, False, n, n, m, 1, first, n, form.mean, n, 1, second, n)
    release(ctx, start)
    return ctx.status
