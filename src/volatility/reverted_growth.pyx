# With no killing the rates would be the y_j for which b·k̂(−y) = 1, and Σ y_j = Σ (x_j − b·c_j). So the growth is
# Σ (z_j − y_j), and each difference can be found to its own relative accuracy. At a root of the symbol,
#     1 − b·k̂(−z) = 2aν²·k̂(z)·k̂(−z)/(1 − b·k̂(z)),
# and that also equals b·(y − z)·Σ c_i/((x_i − z)·(x_i − y)), from which y − z follows by iteration.
from libc.math cimport INFINITY

from complex_math cimport modulus, norm, reciprocal
from complex_poles cimport MAX_POLES
from complex_roots cimport Mode

cdef enum:
    MAX_ITERATIONS = 12

# Derived: |2aν²/b²| is about the factor by which an iteration cuts the error, and each z_j is then near its y_j.
cdef const double WEAK_KILLING = 0.01
cdef const double SETTLED = 1e-15


cdef double complex gap_to_reverted(const Poles* poles, double complex b, double complex strength,
                                    const Spectrum* spectrum, int j) noexcept nogil:
    """y_j − z_j, or +∞ if it does not settle."""
    cdef const Mode* mode = spectrum.modes + j
    cdef double complex distances[MAX_POLES]  # x_i − z
    cdef double complex move = spectrum.offsets[j] * reciprocal(mode.rate + poles.rates[j])
    cdef double complex defect = strength * mode.ahead * mode.behind * reciprocal(b * (1 - b * mode.ahead))
    cdef double complex gap = 0, last, total
    cdef int i
    for i in range(poles.count):
        distances[i] = (poles.rates[i] - poles.rates[j]) - move
    for _ in range(MAX_ITERATIONS):
        total = 0
        for i in range(poles.count):
            total += poles.weights[i] * reciprocal(distances[i] * (distances[i] - gap))
        last, gap = gap, defect * reciprocal(total)
        if modulus(gap - last) <= SETTLED * modulus(gap):
            return gap
    return INFINITY


cdef void revert_growth(const Poles* poles, double complex b, double complex strength,
                        Spectrum* spectrum) noexcept nogil:
    cdef bint reverts = poles.monotone and b.real * poles.weights[0].real < 0
    cdef double complex growth = 0, gap
    cdef double size = 0
    cdef int j
    if not (reverts and modulus(strength) < WEAK_KILLING * norm(b)):
        return
    for j in range(poles.count):
        gap = gap_to_reverted(poles, b, strength, spectrum, j)
        growth, size = growth - gap, size + modulus(gap)
    if size < spectrum.growth_size:
        spectrum.growth, spectrum.growth_size = growth, size
