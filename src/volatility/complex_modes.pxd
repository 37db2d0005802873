# The transform of dynamics.pxd in closed form, for a kernel with poles. Its cost depends on neither the horizon,
# the stiffness nor the jumps of x0.
from complex_filter cimport Pieces
from complex_poles cimport Poles
from complex_roots cimport Spectrum
from context cimport Context
from dynamics cimport Problem
from marginal cimport Node

# Sets the node's value and its rounding error, which is infinite where the form cannot be vouched for. Of the
# slopes it sets those in x0, its knots, θ and the degrees. `pieces` is x0 up to the problem's T.
# `phase` receives the imaginary part of the bracket less its growth. It comes in as +∞, or as that of a nearby
# problem, which then gives the branch.
cdef extern int modal_transform(Context* ctx, const Problem* problem, const Poles* poles, const Pieces* pieces,
                                Spectrum* spectrum, double* phase, Node* node) noexcept nogil
