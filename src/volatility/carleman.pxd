# The Stein–Stein transform by Galerkin. With Σ = K·K*, g = x0 + θ·K1 and A = −b(K + K*) + cΣ,
#     log E = a⟨g, (I + A)⁻¹g⟩ − ½·[log det₂(I + A) + c·tr Σ].
from context cimport Context
from dynamics cimport Dynamics, Exponent
from ladder cimport RUNGS, Ladder
from projection cimport Projection

cdef enum:
    SZEGO_TERMS = 48

# Everything at one size that does not depend on u, in kept memory. K and Σ are in units of `gain`.
cdef struct Level:
    int size
    double T                  # what the matrices are for; Riemann–Liouville's serve every T
    double mean_T
    double* symmetric         # K + K*
    double* square            # Σ
    double* integrated        # K·e_0
    double* mean              # the coefficients of g
    double missed             # the squared norm of x0 that they miss
    double trace, defect, edge, unexplained
    double first[RUNGS]       # tr Σ − ½·tr (K + K*)², at each rung
    double szego[SZEGO_TERMS][RUNGS]
    Ladder determinant, mean_ladder

cdef extern int level_open(Context* ctx, Level* level, const Dynamics* model, int size) noexcept nogil
# `projection` is one for the kernel from t = 0.
cdef extern int level_move(Context* ctx, Level* level, const Dynamics* model, Projection* projection,
                           double T) noexcept nogil
cdef extern int carleman_transform(Context* ctx, const Level* level, const Dynamics* model, Exponent point,
                                   double complex* value, double* error) noexcept nogil
# The fewest terms for which the series in 1/size converges at this point.
cdef extern double carleman_least_size(const Dynamics* model, Exponent point, double T) noexcept nogil
