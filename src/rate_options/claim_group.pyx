from libc.string cimport memmove

from bond_forms cimport bond_forms_build
from context cimport TOO_LARGE, fail_with, integers
from expiry_loadings cimport expiry_matrix
from lag_mesh cimport AFTER_EXPIRY, BEFORE_EXPIRY, LagMesh, MeshRequest, lag_mesh_build
from sorting cimport position_of

cdef enum:
    # Nothing smooths the period's own noise, so it converges more slowly than a bond. Empirical.
    COMPOUNDED_NODES = 4

cdef const double LAG_ROUNDING = 4e-15  # of the later date: about sixteen roundings


cdef bint has_lag(double start, double date) noexcept nogil:
    return date - start > LAG_ROUNDING * date


cdef int lag_position(const LagSet* lags, double start, double date) noexcept nogil:
    return position_of(lags.count, lags.lags, date - start - LAG_ROUNDING * date)


cdef bint lag_is_new(const LagSet* lags, double start, double date) noexcept nogil:
    if not has_lag(start, date):
        return False
    cdef int place = lag_position(lags, start, date)
    return place == lags.count or lags.lags[place] > date - start + LAG_ROUNDING * date


cdef void lag_insert(LagSet* lags, double start, double date) noexcept nogil:
    if not lag_is_new(lags, start, date):
        return
    cdef int place = lag_position(lags, start, date)
    memmove(lags.lags + place + 1, lags.lags + place, (lags.count - place) * sizeof(double))
    lags.lags[place] = date - start
    lags.count += 1


cdef int group_meshes(Context* ctx, const DateGroup* group, double expiry, BondSystem* system) noexcept nogil:
    cdef MeshRequest request
    request.side, request.expiry, request.extra_nodes = BEFORE_EXPIRY, expiry, 0
    request.divided = False
    request.dates, request.lags = group.past.count, group.past.lags
    request.other_dates, request.other_lags = group.future.count, group.future.lags
    if lag_mesh_build(ctx, system.setting, &request, &system.past):
        return ctx.status
    request.side, request.dates, request.lags = AFTER_EXPIRY, group.future.count, group.future.lags
    request.other_dates, request.other_lags = group.past.count, group.past.lags
    if system.compounded:
        request.extra_nodes, request.divided = COMPOUNDED_NODES, group.divided
    return lag_mesh_build(ctx, system.setting, &request, &system.future)


cdef bint group_fits(Context* ctx, const BondSystem* system) noexcept nogil:
    cdef double unknowns = <double> max(system.past.size, system.future.size) * system.setting.weight.dim
    if system.setting.level > 1:
        return unknowns <= MOST_REFINED
    if unknowns > MOST_NEEDED:
        fail_with(ctx, TOO_LARGE, "an option is limited to %g unknowns, which is about d times three for each "
                  "payment; this one needs %g: give a lower frequency, or fewer dates", MOST_NEEDED, unknowns, 0)
    return not ctx.status


cdef int nodes_up_to(const LagSet* lags, const LagMesh* mesh, double start, double date) noexcept nogil:
    if not has_lag(start, date):
        return 0
    return mesh.ends[lag_position(lags, start, date)]


cdef int group_loadings(Context* ctx, const DateGroup* group, const BondSystem* system, double expiry,
                        double last, ExpiryLoadings* loadings) noexcept nogil:
    loadings.expiry = expiry
    loadings.past_nodes = nodes_up_to(&group.past, &system.past, system.setting.t, expiry)
    loadings.future_nodes = nodes_up_to(&group.future, &system.future, expiry, last)
    return expiry_matrix(ctx, system, loadings)


cdef int group_forms(Context* ctx, const DateGroup* group, const BondSystem* system,
                     const ExpiryLoadings* loadings, const double* dates, const Remainder* remainder,
                     BondForms* forms) noexcept nogil:
    cdef int* nodes = integers(ctx, forms.count)
    cdef int i
    if ctx.status:
        return ctx.status
    nodes[0] = 0
    for i in range(1, forms.count):
        nodes[i] = nodes_up_to(&group.future, &system.future, loadings.expiry, dates[i])
    return bond_forms_build(ctx, system, loadings, nodes, remainder, forms)
