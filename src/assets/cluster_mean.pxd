# A cluster's mean against the Legendre polynomials of one size, on [0, T].
from assets_model cimport Cluster
from context cimport Context
from noise_tables cimport Tables

# In kept memory. Below, n is outputs × columns of the mean.
cdef struct MeanTables:
    double T              # negative before they are filled
    int degrees           # the coefficients from here on are 0
    double* coefficients  # size × n
    double* pulled        # width × n: the products of the mean with each of the tables' images
    double* square        # outputs × outputs: Σ ∫g·gᵀ over the columns
    double* missed        # outputs: the part of its diagonal that neither the coefficients nor the spectrum hold
    bint has_jumps
    double* spectrum      # of the jumps beyond each rung, as symbol_tail.pxd takes it

# NULL on failure. `held` starts as NULL, and keeps the tables between calls.
cdef extern const MeanTables* mean_at(Context* ctx, const Cluster* cluster, const Tables* tables, double T,
                                      MeanTables** held) noexcept nogil
