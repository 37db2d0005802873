# How the noise before an expiry moves the bonds after it, under that expiry's forward measure.
#
# With Q = R·Rᵀ, write P, J and F for Rᵀ·K from past noise to past X, future noise to future X, and past noise to
# future X. Factorise I + 2·PᵀP = L·Lᵀ and I + 2·J·Jᵀ = N·Nᵀ. Then for standard normals ζ,
#     −log(bond) = constant + |a + M·ζ|²,   M = N⁻¹·F·L⁻ᵀ,   a = N⁻¹·Rᵀg − 2·M·L⁻¹·Pᵀ·Rᵀg.
# Both factors are triangular in the lag, so a nearer maturity takes fewer rows of M. For a convolution kernel an
# earlier expiry takes fewer columns, and one M serves them all.
from context cimport Context
from kernel cimport Kernel
from lag_mesh cimport LagMesh, MeshSetting

# A derivative of the kernel or of the root of Q; the other is NULL.
cdef struct Direction:
    const Kernel* kernel
    const double* root
    double origin  # the derivative of the kernel's `origin`
    double unit    # a change in the parameter that matters

# What derivatives are wanted in: the directions, then the first `curve_entries` of the curve's values.
cdef struct Directions:
    int count
    const Direction* moves
    Py_ssize_t curve_entries
    double curve_unit

cdef struct SystemMatrices:
    double* past           # P
    double* future         # J
    double* loadings       # M
    double* past_factor    # L; in a derivative, L⁻¹·∂L
    double* future_factor  # N, likewise

cdef struct BondSystem:
    const MeshSetting* setting
    const Directions* directions
    LagMesh past, future
    bint compounded     # the exponent is ∫r itself: N is I, and J carries more normals
    int rows, columns   # of M
    SystemMatrices value
    SystemMatrices* derivatives

# In scratch memory. The caller has set the fields up to `compounded`.
cdef extern int bond_system_factorise(Context* ctx, BondSystem* system) noexcept nogil


cdef inline Py_ssize_t derivative_count(const Directions* directions) noexcept nogil:
    return directions.count + directions.curve_entries
