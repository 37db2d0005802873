# A vector-valued function of one variable as Chebyshev series on panels, which are halved until the caller accepts
# them. The nodes include each panel's ends, so a jump or a layer next to an end shows. All is in scratch memory.
from context cimport Context

cdef enum:
    MAX_PANEL_NODES = 33

# values and errors (n × width) at the ascending x. The errors start as 0. It must release the scratch it takes.
ctypedef int (*TableSampler)(Context* ctx, void* job, int n, const double* x, double* values,
                             double* errors) noexcept nogil

cdef struct Panel:
    double low, high
    double* coefficients  # nodes × width
    double* tails         # width: the estimated error of truncating the series
    double* noise         # width: a bound on what the samples' own errors and rounding add

cdef struct Table:
    int nodes, width
    TableSampler sampler
    void* job
    int count, capacity
    Panel* panels       # ascending
    double* points      # the nodes on [0, 1]
    double* transform   # nodes × nodes, from values to coefficients

# The error that entry `column` may have on a panel.
ctypedef double (*PanelAllowance)(const Table* table, const Panel* panel, int column) noexcept nogil

# A table with no panel yet. `nodes` is from 5 to MAX_PANEL_NODES.
cdef extern int table_open(Context* ctx, Table* table, int nodes, int width, TableSampler sampler,
                           void* job) noexcept nogil
# Sample and fit one panel, without adding it to the table.
cdef extern int panel_fit(Context* ctx, const Table* table, double low, double high, Panel* panel) noexcept nogil
# Fit a panel, and add it after the others.
cdef extern int table_append(Context* ctx, Table* table, double low, double high) noexcept nogil
# Halve each panel that has a tail over both its allowance and its noise, until there are `most` panels.
cdef extern int table_refine(Context* ctx, Table* table, PanelAllowance allowance, int most) noexcept nogil
# The panel that holds x: the later of two that meet there, and the first or last outside them all.
cdef extern const Panel* table_panel(const Table* table, double x) noexcept nogil
# out (n × width) = the series, or its derivative, at points of the panel.
cdef extern int panel_values(Context* ctx, const Table* table, const Panel* panel, Py_ssize_t n, const double* x,
                             double* out) noexcept nogil
cdef extern int panel_slopes(Context* ctx, const Table* table, const Panel* panel, Py_ssize_t n, const double* x,
                             double* out) noexcept nogil
# The error of the derivative at x, as a multiple of `panel_error`.
cdef extern double slope_amplification(const Table* table, const Panel* panel, double x) noexcept nogil
# A bound on the size of an entry, anywhere on the panel.
cdef extern double panel_bound(const Table* table, const Panel* panel, int column) noexcept nogil


cdef inline double panel_error(const Panel* panel, int column) noexcept nogil:
    """The estimated error of an entry, anywhere on the panel."""
    return panel.tails[column] + panel.noise[column]
