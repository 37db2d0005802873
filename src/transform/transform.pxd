# The conditional transform by any method, for a batch of (w, T) and a batch of curves.
from context cimport Context
from curve cimport Curve
from kernel cimport Kernel
from projection cimport Projection
from same_time cimport not_after, not_before

cdef enum:
    AUTOMATIC = 0
    GALERKIN = 1
    NYSTROM = 2
    RICCATI = 3
    TERMINAL = 4  # not the integral: the transform of X_T·X_Tᵀ

cdef enum:
    MAX_COLUMNS = 1 << 20

cdef struct Method:
    int kind
    double rtol
    int count              # Nyström's nodes, or Riccati's factors with 0 to choose
    bint restore           # Riccati: put the missing variance back
    const double* nodes    # Nyström, on [0, 1]
    const double* weights

# Case i has the horizon T[i·T_step] and the matrix at w + i·w_step; a step of 0 shares one.
cdef struct Cases:
    Py_ssize_t count
    const double* T
    Py_ssize_t T_step
    const double* w
    Py_ssize_t w_step

cdef extern int check_method(Context* ctx, const Kernel* kernel, const Method* method) noexcept nogil
# values and errors are cases × scenarios. `projection` is one for this kernel and t, or NULL to open one.
cdef extern int log_transform(Context* ctx, const Kernel* kernel, const Method* method, Projection* projection,
                              double t, const Cases* cases, const Curve* curve, double* values,
                              double* errors) noexcept nogil
# Check a call's times and curve. T may lie outside [t, the kernel's horizon] by rounding: use `case_horizon`.
cdef extern int check_cases(Context* ctx, const Kernel* kernel, const Method* method, double t, const Cases* cases,
                            const Curve* curve) noexcept nogil
# In doubles, for `count` cases and a projection that has `size` terms already.
cdef extern double transform_workspace(const Kernel* kernel, const Method* method, const Curve* curve,
                                       double count, double size) noexcept nogil


cdef inline double case_horizon(const Kernel* kernel, double t, const Cases* cases, Py_ssize_t i) noexcept nogil:
    return not_before(not_after(cases.T[i * cases.T_step], kernel.horizon), t)


cdef inline const double* case_weight(const Cases* cases, Py_ssize_t i) noexcept nogil:
    return cases.w + i * cases.w_step
