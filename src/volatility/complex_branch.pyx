# Take one state for each pole, and let P be the steady cost of the time after T. With that cost added the bracket
# is growth·T exactly, and the states have a covariance G at T. Taking the cost away again adds log det(I − G·P).
# Both G and G⁻¹ − P have positive real parts, so their pivots give the branch, as they do in a doubling.
from libc.math cimport INFINITY

from complex_math cimport complex_exp, norm, reciprocal
from complex_poles cimport MAX_POLES
from complex_roots cimport Mode
from complex_scattering cimport add_complex_product, complex_zeros, continuous_phase
from context cimport Mark, mark, release


cdef bint pair_conjugates(const Poles* poles, int* partners) noexcept nogil:
    """False if poles are so close that their conjugates cannot be told apart."""
    cdef double complex conjugate
    cdef int i, j
    for i in range(poles.count):
        partners[i], conjugate = i, poles.rates[i].conjugate()
        for j in range(poles.count):
            if norm(poles.rates[j] - conjugate) < norm(poles.rates[partners[i]] - conjugate):
                partners[i] = j
    for i in range(poles.count):
        if partners[partners[i]] != i:
            return False
    return True


cdef void fill_cost(const Poles* poles, Exponent point, const double complex* moves, const int* partners,
                    double complex* cost) noexcept nogil:
    """−P, with each row in its conjugate's place. For W(s) = 1 + Σ γ_i/(s + x_i), the steady Riccati equation is

        (x_i + x_j)·P_ij = c·c_i·c_j − γ_i·γ_j,      Σ_j P_ij = γ_i + b·c_i.

    The second gives the diagonal, where a rate of 0 would leave the first with nothing to say.
    """
    cdef double complex gains[MAX_POLES]
    cdef double complex* row
    cdef int n = poles.count, i, j
    for i in range(n):
        gains[i] = moves[i]
        for j in range(n):
            if j != i:
                gains[i] *= 1 + moves[j] * reciprocal(poles.rates[j] - poles.rates[i])
    for i in range(n):
        row = cost + partners[i] * n
        row[i] = -gains[i] - point.b * poles.weights[i]
        for j in range(n):
            if j != i:
                row[j] = ((gains[i] * gains[j] - point.c * poles.weights[i] * poles.weights[j])
                          * reciprocal(poles.rates[i] + poles.rates[j]))
                row[i] -= row[j]


cdef void fill_responses(const Poles* poles, const Spectrum* spectrum, const double complex* moves,
                         double complex* responses) noexcept nogil:
    """Under the steady cost, state i answers an impulse with Σ responses[i, j]·exp(−z_j·t)."""
    cdef const Mode* mode
    cdef int n = poles.count, i, j
    for j in range(n):
        mode = spectrum.modes + j
        for i in range(n):
            responses[i * n + j] = mode.residue * mode.factor * reciprocal(
                (poles.rates[i] - poles.rates[j]) - moves[j])


cdef void fill_overlaps(const Spectrum* spectrum, double T, double complex* overlaps) noexcept nogil:
    """∫ exp(−(z_j + z_k)·t) dt over [0, T]."""
    cdef double complex decays[MAX_POLES]
    cdef int n = spectrum.count, j, k
    for j in range(n):
        decays[j] = complex_exp(-T * spectrum.modes[j].rate)
        for k in range(j + 1):
            overlaps[j * n + k] = overlaps[k * n + j] = (
                (1 - decays[j] * decays[k]) * reciprocal(spectrum.modes[j].rate + spectrum.modes[k].rate))


cdef double steady_phase(Context* ctx, const Poles* poles, Exponent point, const Spectrum* spectrum,
                         double T) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef int n = poles.count, i, j
    cdef int partners[MAX_POLES]
    cdef double complex moves[MAX_POLES]  # z − x
    if not pair_conjugates(poles, partners):
        return INFINITY
    cdef double complex* responses = complex_zeros(ctx, 6 * n * n)
    if ctx.status:
        return INFINITY
    cdef double complex* overlaps = responses + n * n
    cdef double complex* work = responses + 2 * n * n
    cdef double complex* covariance = responses + 3 * n * n
    cdef double complex* cost = responses + 4 * n * n
    cdef double complex* product = responses + 5 * n * n
    for j in range(n):
        moves[j] = spectrum.offsets[j] * reciprocal(spectrum.modes[j].rate + poles.rates[j])
    fill_cost(poles, point, moves, partners, cost)
    fill_responses(poles, spectrum, moves, responses)
    fill_overlaps(spectrum, T, overlaps)
    add_complex_product(ctx, False, True, n, n, n, 1, overlaps, responses, work)
    # The states of an oscillation are complex. A real part is then a Hermitian part, once each of G's columns is
    # in its conjugate's place.
    for i in range(n):
        for j in range(n):
            overlaps[i * n + j] = work[i * n + partners[j]]
    add_complex_product(ctx, False, False, n, n, n, 1, responses, overlaps, covariance)
    add_complex_product(ctx, False, False, n, n, n, 1, covariance, cost, product)
    cdef double phase = continuous_phase(n, n, covariance, cost, product, work)
    release(ctx, start)
    return phase
