# The leading principal components of a route's paths, which Sobol points can take over.
# A path is drawn as usual, its components are measured, and it is moved along their regression until they have the
# given values. The rest of the path is independent of them, so given standard normals leave its law exact.
from context cimport Context
from path_rows cimport Tables
from route cimport Drawn, Route

cdef struct Leading:
    int cells      # the components are combinations of the sums over this many runs of times
    int count
    bint of_noise  # they are components of W's steps, and not of X
    Tables tables

# At most `cells`·dim components. Those of X are in descending order of variance; those of W's steps start with
# their sum, and go on by rising frequency.
cdef extern int leading_plan(Context* ctx, Leading* leading, const Route* route, int n, int cells,
                             bint of_noise) noexcept nogil
# Give component j the row normals + j·step·LANES. `work` needs 2·cells·dim rows.
cdef extern void leading_replace(const Leading* leading, int n, int dim, const double* normals, int step,
                                 double* work, Drawn drawn) noexcept nogil
