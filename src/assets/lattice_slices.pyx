from libc.math cimport M_PI, cos, exp, expm1, sin

from context cimport Context, Mark, doubles, mark, release
from lattice cimport lattice_column
from linalg cimport clear, gemm, rescale
from plane cimport Axis

cdef extern from *:
    """
    VW_CLONES static void fill_harmonics(int, int, const double *, double *, double *, Py_ssize_t, Py_ssize_t);
    VW_CLONES static void add_harmonic(int, double, double, const double *, const double *, const double *,
                                       const double *, double *);
    """

cdef const double WIDENED = 8.0  # times a deviation: a uniform law of this length has over twice that deviation


cdef void fill_harmonics "fill_harmonics"(int count, int n, const double* angles, double* cosines, double* sines,
                                          Py_ssize_t cosine_step, Py_ssize_t sine_step) noexcept nogil:
    """Rows of the cosines and sines of the angles times 1 … count."""
    cdef double* cosine = cosines
    cdef double* sine = sines
    cdef int i
    if count == 0:
        return
    for i in range(n):
        cosines[i] = cos(angles[i])
    for i in range(n):
        sines[i] = sin(angles[i])
    for _ in range(count - 1):
        for i in range(n):
            cosine[cosine_step + i] = cosine[i] * cosines[i] - sine[i] * sines[i]
        for i in range(n):
            sine[sine_step + i] = sine[i] * cosines[i] + cosine[i] * sines[i]
        cosine, sine = cosine + cosine_step, sine + sine_step


cdef void add_harmonic "add_harmonic"(int n, double frequency, double sign, const double* real,
                                      const double* imaginary, const double* cosines, const double* sines,
                                      double* sums) noexcept nogil:
    """Add the real parts of c·exp(−iωy)'s antiderivatives, for the coefficient c and the frequency ω.

    `sums` has three rows: the integral from the bottom to the top, and the antiderivative of its product with
    exp(y), over exp(y), at the top and at the bottom. There exp(−iωy) is `sign`.
    """
    cdef double inverse = 1 / frequency, damped = 1 / (1 + frequency * frequency), even, odd
    cdef int i
    for i in range(n):
        even = real[i] * cosines[i] + imaginary[i] * sines[i]
        odd = imaginary[i] * cosines[i] - real[i] * sines[i]
        sums[i] += (sign * imaginary[i] - odd) * inverse
        sums[n + i] += (even - frequency * odd) * damped
    for i in range(n):
        sums[2 * n + i] += sign * (real[i] - frequency * imaginary[i]) * damped


cdef int slice_lattice(Context* ctx, const void* law, int n, const double* s, const double* level, double* mass,
                       double* moment) noexcept nogil:
    cdef const Lattice* lattice = <const Lattice*> law
    cdef const Axis* outer = &lattice.frame.outer
    cdef const Axis* inner = &lattice.frame.inner
    cdef int columns = lattice.columns, rows = lattice.rows, part = (rows + 1) * n, layer, i, k
    cdef Mark start = mark(ctx)
    cdef double* waves = doubles(ctx, (2 * columns + 1) * n)
    cdef double* tops = doubles(ctx, 2 * part)          # cosines, then sines, at the top of each slice
    cdef double* coefficients = doubles(ctx, 2 * part)  # of each inner frequency
    cdef double* heights = doubles(ctx, n)              # of each slice's top, over the box's bottom
    cdef double* angles = doubles(ctx, n)
    cdef double* sums = doubles(ctx, 3 * n)
    cdef double bottom = inner.centre - 0.5 * inner.length, at_top, drop
    if ctx.status:
        return ctx.status
    for i in range(n):
        angles[i], waves[columns * n + i] = 2 * M_PI * (s[i] - outer.centre) / outer.length, 1
    fill_harmonics(columns, n, angles, waves + (columns + 1) * n, waves + (columns - 1) * n, n, -n)
    for i in range(n):
        heights[i] = min(max(level[i] - bottom, 0.0), inner.length)
        angles[i] = M_PI * (2 * heights[i] / inner.length - 1)
    fill_harmonics(rows, n, angles, tops + n, tops + part + n, n, n)

    for layer in range(lattice.plane.layers):
        gemm(ctx, True, False, 2 * (rows + 1), n, 2 * columns + 1, 1 / (outer.length * inner.length),
             lattice_column(lattice, layer, -columns), 2 * (rows + 1), waves, n, 0, coefficients, n)
        clear(3 * n, sums)
        for k in range(1, rows + 1):
            add_harmonic(n, 2 * M_PI * k / inner.length, -1 if k % 2 else 1, coefficients + k * n,
                         coefficients + part + k * n, tops + k * n, tops + part + k * n, sums)
        rescale(3 * n, 2, sums)  # for the negative frequencies
        for i in range(n):
            at_top, drop = exp(min(bottom + inner.length - level[i], 0.0)), expm1(-heights[i])
            mass[layer * n + i] = coefficients[i] * heights[i] + sums[i]
            moment[layer * n + i] = at_top * (sums[n + i] - (1 + drop) * sums[2 * n + i] - drop * coefficients[i])
    release(ctx, start)
    return ctx.status


cdef SlicedLaw lattice_law(Lattice* lattice) noexcept nogil:
    # φ(j)·exp(−ijθ) + φ(−j)·exp(ijθ) = (φ(j) + φ(−j))·cos jθ − i·(φ(j) − φ(−j))·sin jθ
    cdef int part = lattice.rows + 1, layer, j, k
    cdef double* right
    cdef double* left
    for layer in range(lattice.plane.layers):
        for j in range(1, lattice.columns + 1):
            right, left = lattice_column(lattice, layer, j), lattice_column(lattice, layer, -j)
            for k in range(part):
                right[k], right[part + k], left[k], left[part + k] = (
                    right[k] + left[k], right[part + k] + left[part + k],
                    right[part + k] - left[part + k], left[k] - right[k])
    return SlicedLaw(frame=&lattice.frame, layers=lattice.plane.layers, slicer=slice_lattice, law=lattice)


cdef bint widened_law(const Lattice* lattice, Lattice* copy, SlicedLaw* law) noexcept nogil:
    copy[0] = lattice[0]
    if copy.frame.outer.is_point:
        copy.frame.outer.length *= WIDENED
    if copy.frame.inner.is_point:
        copy.frame.inner.length *= WIDENED
    law[0] = SlicedLaw(frame=&copy.frame, layers=copy.plane.layers, slicer=slice_lattice, law=copy)
    return copy.frame.outer.is_point or copy.frame.inner.is_point
