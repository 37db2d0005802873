# The joint transform at points of the caller's, which it checks.
from assets_model cimport Assets
from context cimport Context

# The transform at n points, with u of shape n × d, and w of shape n × d × d or NULL. Re u must lie in the simplex
# and Re w be negative semidefinite. `tolerance` and the errors are absolute.
cdef extern int assets_transform(Context* ctx, const Assets* model, Py_ssize_t n, const double complex* u,
                                 const double complex* w, const double* T, double tolerance,
                                 double complex* values, double* errors) noexcept nogil
