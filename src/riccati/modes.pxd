# The Wiener–Hopf factorisation for a scalar kernel k(τ) = Σ c_i·exp(−x_i·τ) with every c_i > 0:
#     1 + k̂(z)·k̂(−z) = φ(z)·φ(−z),    φ(z) = Π (z + μ_j)/(z + x_j).
# The μ_j are the rates of the Riccati equations' closed loop. They do not depend on the horizon.
from context cimport Context

cdef struct Exponentials:
    int count
    double* rates    # x: positive and strictly ascending
    double* weights  # c

cdef struct Modes:
    int count
    double* rates      # μ, which interlace the x
    double* residues   # ρ: on the whole line, (I + K·K*)⁻¹ is the identity less Σ ρ_j·exp(−μ_j·|s − u|)
    double* factor     # φ(μ_j)
    double* symbol     # k̂(μ_j)
    double* cauchy     # count × count: 1/(μ_j + μ_l)
    double growth      # on a long span, log det(I + K·K*) tends to growth·span + offset
    double offset
    double magnitude   # the sum of the sizes of the terms of `offset`, for its rounding

# In scratch memory. False, with no failure recorded, if the roots are out of double precision's reach.
cdef extern bint modes_find(Context* ctx, const Exponentials* kernel, Modes* modes) noexcept nogil
# In doubles, for this many exponentials.
cdef extern double modes_workspace(double count) noexcept nogil
