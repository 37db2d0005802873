# Paths of X, written out or reduced to a quadratic functional.
from context cimport Context
from path_groups cimport PathRange
from sampler cimport Sampler
from weight cimport Weight

# X's mean on the grid.
cdef struct PathMean:
    int columns
    const double* values  # times × points × dim × columns

# Arrays whose first axis is the path. The last two may be NULL.
cdef struct PathArrays:
    double* values      # times × points × dim × columns
    double* increments  # times × dim × columns: W's step up to each time, if the sampler has them
    double* states      # times × states × columns, if every route is a recursion

cdef extern int draw_paths_of_x(Context* ctx, const Sampler* sampler, PathMean mean, const PathRange* paths,
                                PathArrays out) noexcept nogil
# The numbers of scratch memory that this takes without Sobol points or states.
cdef extern Py_ssize_t paths_workspace(const Sampler* sampler) noexcept nogil
# out (paths × 2) = Σ quadrature_i·tr(w·X·Xᵀ), for the path and for its mirror image about the mean.
cdef extern int draw_path_integrals(Context* ctx, const Sampler* sampler, PathMean mean, const PathRange* paths,
                                    const Weight* weight, const double* quadrature, double* out) noexcept nogil
