from circulant cimport circulant_draw, circulant_transpose
from factored cimport factored_draw, factored_transpose
from forward_curves cimport forward_curves_draw
from guided cimport guided_draw
from hybrid cimport hybrid_draw, hybrid_transpose
from linalg cimport clear
from path_rows cimport tables_open
from recursion cimport recursion_draw, recursion_transpose


cdef int route_open(Context* ctx, Route* route, RouteKind kind, int dim, Py_ssize_t length,
                    Py_ssize_t index_length) noexcept nogil:
    route.kind, route.dim, route.points = kind, dim, 1
    route.states = route.size = route.normals = route.work = 0
    route.guide = NULL
    return tables_open(ctx, &route.tables, length, index_length)


cdef void route_draw(const Route* route, int n, Source* source, double* work, Drawn out) noexcept nogil:
    if route.kind == CIRCULANT:
        circulant_draw(route, n, source, work, out)
    elif route.kind == RECURSION:
        recursion_draw(route, n, source, work, out)
    elif route.kind == FACTORED:
        factored_draw(route, n, source, work, out)
    elif route.kind == HYBRID:
        hybrid_draw(route, n, source, work, out)
    elif route.guide != NULL:
        guided_draw(route, n, source, work, out)
    elif route.kind == FORWARD_CURVES:
        forward_curves_draw(route, n, source, work, out)


cdef void route_transpose(const Route* route, int n, Drawn weights, double* work, double* normals) noexcept nogil:
    clear(route.normals * LANES, normals)
    if route.kind == CIRCULANT:
        circulant_transpose(route, n, weights, work, normals)
    elif route.kind == RECURSION:
        recursion_transpose(route, n, weights, work, normals)
    elif route.kind == FACTORED:
        factored_transpose(route, n, weights, work, normals)
    elif route.kind == HYBRID:
        hybrid_transpose(route, n, weights, work, normals)
