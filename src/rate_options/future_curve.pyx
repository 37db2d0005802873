from libc.math cimport INFINITY, fabs

from bond_forms cimport form_variance
from bond_system cimport BondSystem, Directions, bond_system_factorise
from claim_group cimport DateGroup, group_fits, group_forms, group_loadings, group_meshes, lag_insert
from context cimport doubles, zeros
from expiry_loadings cimport ExpiryLoadings, expiry_offsets
from lag_mesh cimport MESH_LEVELS, MeshSetting
from option_claim cimport OPTION_RTOL
from option_setting cimport option_setting_open
from rate_model cimport rate_model_check


cdef double variance_change(const BondForms* forms, double* variances) noexcept nogil:
    """The largest relative change from `variances`, which are then replaced."""
    cdef double worst = 0, variance
    cdef int i
    for i in range(forms.count):
        variance = form_variance(forms, i)
        if variance != variances[i]:
            worst = max(worst, fabs(variance - variances[i]) / max(variance, variances[i]))
        variances[i] = variance
    return worst


cdef int future_curve_forms(Context* ctx, const RateModel* model, int count, const double* dates,
                            BondForms* forms, double* relative_error) noexcept nogil:
    cdef double expiry = dates[0], last = dates[count - 1], past
    cdef double* variances = zeros(ctx, count)
    cdef MeshSetting setting
    cdef Directions directions
    cdef DateGroup group
    cdef BondSystem system
    cdef ExpiryLoadings loadings
    cdef int level, i
    group.past.count, group.past.lags, group.future.count, group.future.lags = 0, &past, 0, doubles(ctx, count)
    forms.count, forms.columns, forms.normals, relative_error[0] = count, model.forward.columns, 0, 0
    if (ctx.status or rate_model_check(ctx, model, count, dates)
            or option_setting_open(ctx, model, last, NULL, &setting, &directions)):
        return ctx.status
    lag_insert(&group.past, model.t, expiry)
    for i in range(1, count):
        lag_insert(&group.future, expiry, dates[i])
    if setting.weight.rank == 0 or group.past.count == 0 or group.future.count == 0:
        return ctx.status
    system.setting, system.directions, system.compounded = &setting, &directions, False
    relative_error[0] = INFINITY
    for level in range(MESH_LEVELS):
        setting.level = level
        if (group_meshes(ctx, &group, expiry, &system) or not group_fits(ctx, &system)
                or bond_system_factorise(ctx, &system)
                or group_loadings(ctx, &group, &system, expiry, last, &loadings)
                or expiry_offsets(ctx, &system, model.forward, 0, &loadings)
                or group_forms(ctx, &group, &system, &loadings, dates, NULL, forms)):
            break
        relative_error[0] = variance_change(forms, variances) + setting.variation.relative_error
        if level > 0 and relative_error[0] <= OPTION_RTOL:
            break
    return ctx.status
