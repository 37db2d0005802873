# Forward curves beside the very X that a seed gives without them. The route that draws X alone is the `guide`, and
# the curves are drawn from their law given its path.
from context cimport Context
from route cimport Drawn, Grid, Route, Source

# Give a guide to a route of forward curves on n times. If the grid has increments, both also share W's steps.
cdef extern int guided_plan(Context* ctx, Route* route, Route* guide, int n, const Grid* grid) noexcept nogil
cdef extern void guided_draw(const Route* route, int n, Source* source, double* work, Drawn out) noexcept nogil
