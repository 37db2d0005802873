# Rotations to Hessenberg form, then the QR algorithm in complex arithmetic with Wilkinson's shift.
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, hypot

from complex_math cimport complex_sqrt, make, modulus, norm
from context cimport NUMERICAL, Mark, allocate, fail, mark, release

cdef enum:
    MAX_SWEEPS = 100   # for one eigenvalue; a few are usual
    ODD_SHIFT = 10     # every so many sweeps, a shift that breaks any cycle


cdef void rotate(int n, double complex* h, int row, double complex top, double complex bottom) noexcept nogil:
    """The similarity on rows and columns `row` and the next that turns (top, bottom) into (its length, 0)."""
    cdef double length = hypot(modulus(top), modulus(bottom))
    cdef double complex first, second
    cdef int j
    if bottom == 0:
        return
    cdef double complex c = top * (1 / length), s = bottom * (1 / length)
    for j in range(n):
        first, second = h[row * n + j], h[(row + 1) * n + j]
        h[row * n + j] = c.conjugate() * first + s.conjugate() * second
        h[(row + 1) * n + j] = c * second - s * first
    for j in range(n):
        first, second = h[j * n + row], h[j * n + row + 1]
        h[j * n + row] = first * c + second * s
        h[j * n + row + 1] = second * c.conjugate() - first * s.conjugate()


cdef double complex wilkinson_shift(int n, const double complex* h, int last) noexcept nogil:
    """The eigenvalue of the last 2 × 2 block that is nearer its corner."""
    cdef double complex corner = h[last * n + last], half = 0.5 * (h[(last - 1) * (n + 1)] - corner)
    cdef double complex root = half * half + h[last * n + last - 1] * h[(last - 1) * n + last]
    if root != 0:
        root = complex_sqrt(root)
    return corner + (half + root if norm(half + root) < norm(half - root) else half - root)


cdef int complex_eigenvalues(Context* ctx, int n, const double* a, double complex* values) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double complex* h = <double complex*> allocate(ctx, &ctx.scratch, n * n * sizeof(double complex))
    cdef double complex shift
    cdef double size = 1e-300
    cdef int last = n - 1, sweeps = 0, first, i, j
    if ctx.status:
        return ctx.status
    for i in range(n * n):
        size = max(size, fabs(a[i]))
    for i in range(n * n):
        h[i] = a[i] / size
    for j in range(n - 2):
        for i in range(n - 2, j, -1):
            rotate(n, h, i, h[i * n + j], h[(i + 1) * n + j])
    while last >= 0:
        first = last
        while first and modulus(h[first * n + first - 1]) > 4 * DBL_EPSILON:
            first -= 1
        if first:
            h[first * n + first - 1] = 0
        if first == last:
            values[last] = size * h[last * n + last]
            last, sweeps = last - 1, 0
            continue
        sweeps += 1
        if sweeps > MAX_SWEEPS:
            return fail(ctx, NUMERICAL, "the eigenvalues of rate did not converge")
        shift = wilkinson_shift(n, h, last)
        if sweeps % ODD_SHIFT == 0:
            shift = shift + make(0.6, 0.3) * modulus(h[last * n + last - 1])
        rotate(n, h, first, h[first * n + first] - shift, h[(first + 1) * n + first])
        for i in range(first + 1, last):
            rotate(n, h, i, h[i * n + i - 1], h[(i + 1) * n + i - 1])
    release(ctx, start)
    return ctx.status
