# log L as a quadratic form in a few coordinates of the forward curve, so that a path needs no transform of its
# own.
from context cimport Context
from tenor_panels cimport TenorPanels, YieldModel

cdef enum:
    MAX_FORM_RANK = 96

# The few shapes that the random part of a curve takes.
cdef struct CurveShapes:
    int rank
    double* values       # rank × nodes × dim, each of its usual size
    int* pivots          # the entries of a curve that decide its coordinates,
    double* coordinates  # and the packed matrix from those

# At one date and for one column: log L = constant + ξ·(linear + quadratic·ξ), for each tenor.
cdef struct YieldForm:
    double* constant   # tenors
    double* linear     # tenors × rank
    double* quadratic  # packed (tenors·rank) × rank

# From the lower triangle of the second moments of the curves' entries, each times its `scale`. They are
# overwritten.
# It allocates in kept memory, unless the rank is over MAX_FORM_RANK.
cdef extern int shapes_from_moments(Context* ctx, int entries, double* moments, const double* scales,
                                    CurveShapes* shapes) noexcept nogil
# Set form.quadratic, in kept memory.
cdef extern int form_quadratic(Context* ctx, const YieldModel* model, const TenorPanels* panels,
                               const CurveShapes* shapes, double date, YieldForm* form) noexcept nogil
# Set the rest, for one column of the mean. `samples` holds one curve in each lane, on which the form is then
# compared with the transform itself; `error` is raised to the largest relative error.
cdef extern int form_affine(Context* ctx, const YieldModel* model, const TenorPanels* panels,
                            const CurveShapes* shapes, double date, int column, const double* samples,
                            YieldForm* form, double* error) noexcept nogil
# out (tenors) += log L, for the rows of a curve's entries. `work` needs (2 + tenors)·rank rows.
cdef extern void form_evaluate(const CurveShapes* shapes, const YieldForm* form, int tenors, const double* curve,
                               double* work, double* out) noexcept nogil
