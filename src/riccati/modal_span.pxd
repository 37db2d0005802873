# log det(I + K·K*) and ⟨g, (I + K·K*)⁻¹·g⟩ on a finite span, from the kernel's modes. The modes that outlive the
# span couple its two ends through the matrix B_jl = √(D_j·D_l)/(μ_j + μ_l), with D = ρ·φ(μ)²·exp(−μ·span)/k̂(μ).
from context cimport Context
from curve_filter cimport Columns
from modes cimport Modes

cdef struct ModalSpan:
    const Modes* modes
    double t, T
    int slow          # the modes that outlive the span
    double* roots     # √D
    double* coupling  # B
    double* lower     # the Cholesky factor of I + B²
    double logdet
    double rounding   # of the log determinant

# In scratch memory. False, with no failure recorded, if the numbers overflow.
cdef extern bint modal_span_open(Context* ctx, const Modes* modes, double t, double T,
                                 ModalSpan* span) noexcept nogil
# ⟨g, (I + K·K*)⁻¹·g⟩ for each of the columns, and its rounding.
cdef extern int modal_means(Context* ctx, const ModalSpan* span, const Columns* columns, double* values,
                            double* errors) noexcept nogil
# In doubles, for both.
cdef extern double modal_span_workspace(double columns, double modes) noexcept nogil
