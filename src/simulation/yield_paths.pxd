# Paths of X together with log E[exp(−∫ tr(Q·XXᵀ) ds) | F_date] over each tenor, at each date.
from context cimport Context
from path_groups cimport PathRange
from route cimport Grid
from sampler cimport Sampler
from tenor_panels cimport TenorPanels, YieldModel
from yield_forms cimport CurveShapes, YieldForm

cdef extern from *:
    const double YIELD_PATH_TOLERANCE "1e-5"  # a convention: relative to log L, and far under any sampling noise

cdef struct YieldPaths:
    YieldModel model
    const double* dates
    TenorPanels panels
    Sampler sampler    # of the forward curves at the panels' nodes
    CurveShapes shapes
    YieldForm* forms   # dates × columns, or NULL if each path takes its own transforms, which is cheaper for a few
    double error       # relative, of the panels and the forms

# Plan in kept memory, for about so many paths. What the model and the grid point to must outlive the plan.
cdef extern int yield_paths_plan(Context* ctx, YieldPaths* plan, const YieldModel* model, const Grid* grid,
                                 double paths) noexcept nogil
# `deviations` (paths × dates × dim × columns) is X − g, and `logs` is paths × dates × tenors.
# `error` receives their largest relative error.
cdef extern int yield_paths_draw(Context* ctx, const YieldPaths* plan, const PathRange* paths, double* deviations,
                                 double* logs, double* error) noexcept nogil
