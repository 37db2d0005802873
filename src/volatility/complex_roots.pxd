# The Wiener–Hopf factorisation of the symbol of I + A, for a kernel with poles x_i:
#     σ(s) = 1 − b·(k̂(s) + k̂(−s)) + c·k̂(s)·k̂(−s) = W(s)·W(−s),      W(s) = Π (s + z_j)/(s + x_j).
# Nothing here depends on the horizon.
from complex_poles cimport MAX_POLES, Poles
from dynamics cimport Exponent

cdef struct Mode:
    double complex rate      # z, with a real part of at least 0
    double complex residue   # μ: on the whole line, (I + A)⁻¹ is the identity plus Σ μ_j·exp(−z_j·|s − t|)
    double complex factor    # W(z)
    double complex ahead     # k̂(z)
    double complex behind    # k̂(−z)
    double complex feedback  # c·k̂(z) − b

cdef struct Spectrum:
    int count
    bint warm                         # the offsets are those of a nearby symbol, and a good start
    double complex offsets[MAX_POLES]  # z_j² − x_j²
    Mode modes[MAX_POLES]
    double complex growth             # on a long span the bracket tends to growth·span + log(constant)
    double complex constant
    double growth_size                # the sum of the moduli of its terms
    double relative_error             # of all these

# False if the roots did not settle.
cdef extern bint find_spectrum(const Poles* poles, Exponent point, Spectrum* spectrum) noexcept nogil
# For two vectors, each MAX_POLES long: out[j] = Σ vector[k]/(z_j + z_k) over k < terms, for every mode j.
cdef extern void cauchy_products(const Spectrum* spectrum, int terms, const double complex* vectors,
                                 double complex* out) noexcept nogil
