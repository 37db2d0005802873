# The transform for one w and one T, to a tolerance: the routes that a method allows, from the cheapest.
from context cimport Context
from curve cimport Curve
from kernel cimport Kernel
from modal cimport ModalSolver, Spans
from projection cimport Projection
from transform cimport Method
from weight cimport Weight

# What the cases of one call share.
cdef struct Router:
    const Kernel* kernel
    const Method* method
    const Curve* curve
    double t, latest
    Projection* projection
    bint projected            # the projection has been opened
    int size                  # the terms that the last case took, if it is worth starting the next there
    const ModalSolver* modal  # one that is open for the current w and serves the current T, or NULL

# `projection` is room for one. A caller who has opened it for this kernel and t then sets `projected`.
cdef extern void router_open(Router* router, const Kernel* kernel, const Method* method, const Curve* curve,
                             double t, Projection* projection) noexcept nogil
# log L and its error for each scenario.
cdef extern int route_case(Context* ctx, Router* router, const double* w, double T, double rtol, double* values,
                           double* errors) noexcept nogil
# Before many cases with this w: open `solver` in scratch memory and use it for them, if that is their best route.
cdef extern int share_modes(Context* ctx, Router* router, const double* w, Spans spans, double rtol,
                            ModalSolver* solver) noexcept nogil
# In doubles, for a projection that has `size` terms already. A route that needs more gives way to the others.
cdef extern double route_workspace(const Kernel* kernel, const Method* method, const Curve* curve,
                                   double size) noexcept nogil
