# One way to draw one independent block of a kernel on a grid. Every route is a linear map of standard normals.
from context cimport Context
from linalg cimport copy
from normals cimport Stream, draw_normals
from path_rows cimport LANES, Tables

cdef enum RouteKind:
    CIRCULANT = 0
    RECURSION = 1
    FACTORED = 2
    HYBRID = 3
    FORWARD_CURVES = 4

# The times to draw at, which increase from after t, and what to draw at each.
cdef struct Grid:
    double t
    int n
    const double* times
    bint increments       # W's step up to that time
    int tenor_count
    const double* tenors  # the forward curve at these distances beyond it

cdef struct Route:
    RouteKind kind
    int dim
    int states           # RECURSION: without those that track W
    int size             # the FFT's length, or all the states
    int points           # of the forward curve at each time: X itself, then one for each tenor
    Py_ssize_t normals   # rows that one draw takes
    Py_ssize_t work      # rows of scratch that it needs
    Tables tables
    Route* guide         # FORWARD_CURVES: as in guided.pxd, or NULL
    Tables guidance

# Where normals come from: `given` rows in turn, or the stream if that is NULL.
cdef struct Source:
    Stream stream
    const double* given

# Where a draw goes: rows by time, then point, then component. `noise` is ΔW/√Δt; it and `states` may be NULL.
cdef struct Drawn:
    double* values
    double* noise
    double* states

# Start a route of one point, with cleared tables in kept memory.
cdef extern int route_open(Context* ctx, Route* route, RouteKind kind, int dim, Py_ssize_t length,
                           Py_ssize_t index_length) noexcept nogil
cdef extern void route_draw(const Route* route, int n, Source* source, double* work, Drawn out) noexcept nogil
# The transposed map, for a route of one point: normals = the gradient of ⟨weights, what is drawn⟩.
cdef extern void route_transpose(const Route* route, int n, Drawn weights, double* work,
                                 double* normals) noexcept nogil


cdef inline void take_normals(Source* source, Py_ssize_t rows, double* out) noexcept nogil:
    """`out` needs room for `padded(rows)`."""
    if source.given == NULL:
        draw_normals(&source.stream, rows * LANES, out)
    else:
        copy(rows * LANES, source.given, out)
        source.given += rows * LANES


cdef inline double step_start(const Grid* grid, Py_ssize_t i) noexcept nogil:
    """Where the step that ends at times[i] begins."""
    return grid.times[i - 1] if i > 0 else grid.t
