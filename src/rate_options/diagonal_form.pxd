# A positive semidefinite quadratic form in Gaussian vectors ζ_c = mean_c + axesᵀ·η_c, with standard normal η:
#     q = constant + Σ_c Σ_k (values_k·η_ck² + 2·linears_ck·η_ck).
# The squares are not completed, so a form that is nearly or wholly linear keeps its digits.
from context cimport Context

cdef struct DiagonalForm:
    int normals, columns
    const double* mean  # columns × normals
    double* axes        # normals × normals
    double* values
    double* linears     # columns × normals
    double* loads       # Σ_c linears_ck²
    double constant
    double* work

# The law of q weighted by exp(at·q).
cdef struct FormTilt:
    double at, mean, variance

# Allocate it in scratch memory.
cdef extern int diagonal_form_open(Context* ctx, DiagonalForm* form, int normals, int columns) noexcept nogil
# Diagonalise Σ_c ζ_cᵀ·square·ζ_c + 2·linear_c·ζ_c. The caller has set `mean`, and `axes` to any that give the
# covariance; the nearer they are to the answer, the less work it is.
cdef extern int diagonalise_form(Context* ctx, DiagonalForm* form, const double* square,
                                 const double* linear) noexcept nogil
cdef extern FormTilt form_tilt(const DiagonalForm* form, double at) noexcept nogil
# log E exp(at·(q − level))
cdef extern double form_log_moment(const DiagonalForm* form, double at, double level) noexcept nogil
# The least value of q, or −∞.
cdef extern double form_least(const DiagonalForm* form) noexcept nogil
# The tilt from which E exp(tilt·q) is infinite, or ∞.
cdef extern double form_explosion(const DiagonalForm* form) noexcept nogil
# With side = 0, the tilt that has the mean `level`. With side = ±1, the saddle point of that sign of
# E exp(s·(q − level))/s. Where q cannot come down to the level, a tilt that leaves it at its least.
cdef extern FormTilt form_saddle(const DiagonalForm* form, double level, int side) noexcept nogil
# first = Re Σ_j weights_j·(how much the tilt s_j moves E ζ), and second likewise for Σ_c ζ_c·ζ_cᵀ.
cdef extern int tilted_moments(Context* ctx, const DiagonalForm* form, int count, const double complex* s,
                               const double complex* weights, double* first, double* second) noexcept nogil
