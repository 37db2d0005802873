# The random part of a forward curve as a polynomial in the tenor on each of some panels, which crowd towards its
# rough start. It is known by its values at their Gauss nodes.
from context cimport Context
from curve cimport Curve
from kernel cimport Kernel

cdef enum:
    PANEL_NODES = 10
    MAX_PANELS = 128

cdef struct TenorPanels:
    int count
    double edges[MAX_PANELS + 1]
    double shortest  # of the tenors that are wanted; the last edge is the longest

# log E[exp(−∫ tr(Q·XXᵀ)) | F_date] up to each date + tenor.
cdef struct YieldModel:
    const Kernel* kernel
    const double* Q
    const Curve* mean  # g_t, one scenario
    int tenor_count
    const double* tenors

# Curves at one date, of one column each.
cdef struct PanelCurves:
    double date
    int count
    const double* values  # count × nodes × dim
    int mean_column       # of the model's mean, which is added to each; or −1 for none

# Panels that follow an oscillation of this angular frequency, as far as MAX_PANELS can.
cdef extern void panels_lay_out(TenorPanels* panels, const YieldModel* model, double frequency) noexcept nogil
# Each node's tenor, and its weight in a mean over the shortest wanted interval that holds its panel.
cdef extern void panels_nodes(const TenorPanels* panels, double* tenors, double* weights) noexcept nogil
# For `count` curves, add to each panel's two sums: its mean square, and the square of its last Legendre
# coefficient.
cdef extern void panels_measure(const TenorPanels* panels, int dim, int count, const double* values,
                                double* sums) noexcept nogil
# From those sums: the largest relative error that a panel leaves in a yield.
cdef extern double panels_error(const TenorPanels* panels, const double* sums) noexcept nogil
# Halve the panels where that is over `tolerance`. False, and no change, if there would be too many.
cdef extern bint panels_refine(TenorPanels* panels, const double* sums, double tolerance) noexcept nogil
# values and errors are tenors × curves.
cdef extern int panel_transforms(Context* ctx, const YieldModel* model, const TenorPanels* panels,
                                 const PanelCurves* curves, double rtol, double* values,
                                 double* errors) noexcept nogil
