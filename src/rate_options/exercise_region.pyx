from libc.math cimport INFINITY, fabs, sqrt

from bond_forms cimport BondForms, linear_size, square_size
from context cimport Mark, allocate, doubles, interrupted, mark, release
from diagonal_form cimport (
    FormTilt, diagonal_form_open, diagonalise_form, form_least, form_saddle, form_tilt, tilted_moments,
)
from exercise cimport exercise_sign, linearise_exercise
from form_contour cimport (
    MAX_CONTOUR_NODES, ContourSum, FormContour, contour_lay, contour_open, contour_suits, contour_sum,
)
from linalg cimport axpy, clear, copy, dot, identity
from small_product cimport row_products

cdef enum:
    MAX_UPDATES = 30
    POLLED_SIZE = 1000  # bonds times normals, from which one option takes about a millisecond

# Weights that an update moves by less than this in all are kept. It only affects the size of the gap.
cdef const double SETTLED_WEIGHTS = 0.02
# The same while the region is empty, when the weights decide whether the option can be exercised at all.
cdef const double SETTLED_EMPTY = 1e-7
# Of the contour's quadrature, relative to the option's value: eight times its derived bound, an empirical margin.
cdef const double QUADRATURE_ERROR = 1e-8
# Standard deviations. Derived: where a measure's mean is z of them inside the region, the terms along the bent
# contour grow by exp(z²/10) before they fall.
cdef const double NEARLY_CERTAIN = 4


cdef int combine_forms(Context* ctx, const Exercise* exercise, const double* q,
                       QuadraticRegion* region) noexcept nogil:
    """The region whose boundary touches that of exercise where the exponents are q."""
    cdef const BondForms* forms = exercise.forms
    cdef Py_ssize_t i
    region.level = linearise_exercise(exercise, q, region.weights)
    region.level += dot(forms.count, region.weights, q)
    clear(square_size(forms), region.square)
    clear(linear_size(forms), region.linear)
    for i in range(1, forms.count):
        axpy(square_size(forms), region.weights[i], forms.squares + i * square_size(forms), region.square)
        axpy(linear_size(forms), region.weights[i], forms.linears + i * linear_size(forms), region.linear)
    return diagonalise_form(ctx, &region.form, region.square, region.linear)


cdef int boundary_exponents(Context* ctx, const BondForms* forms, const QuadraticRegion* region,
                            double* q) noexcept nogil:
    """The mean of each q_i under the tilt that centres the region's form on its level."""
    cdef double complex tilt = form_saddle(&region.form, region.level, 0).at, one = 1
    cdef Mark start = mark(ctx)
    cdef double* first = doubles(ctx, linear_size(forms))
    cdef double* second = doubles(ctx, square_size(forms))
    cdef Py_ssize_t i
    if ctx.status or tilted_moments(ctx, &region.form, 1, &tilt, &one, first, second):
        return ctx.status
    for i in range(forms.normals):
        second[i * (forms.normals + 1)] += forms.columns
    for i in range(forms.count):
        q[i] = (dot(square_size(forms), forms.squares + i * square_size(forms), second)
                + 2 * dot(linear_size(forms), forms.linears + i * linear_size(forms), first))
    release(ctx, start)
    return ctx.status


cdef int choose_region(Context* ctx, const Exercise* exercise, QuadraticRegion* region) noexcept nogil:
    """Start with each payment's forward value as its weight, and move to its value on the boundary."""
    cdef const BondForms* forms = exercise.forms
    cdef double* q = doubles(ctx, forms.count)
    cdef double* previous = doubles(ctx, forms.count)
    cdef double change
    cdef int i
    region.weights, region.square = doubles(ctx, forms.count), doubles(ctx, square_size(forms))
    region.linear = doubles(ctx, linear_size(forms))
    if diagonal_form_open(ctx, &region.form, forms.normals, forms.columns):
        return ctx.status
    region.form.mean = forms.means
    identity(forms.normals, region.form.axes)
    for i in range(forms.count):
        q[i] = -forms.log_means[i]
    if combine_forms(ctx, exercise, q, region) or forms.count == 2:
        return ctx.status
    for _ in range(MAX_UPDATES):
        copy(forms.count, region.weights, previous)
        if boundary_exponents(ctx, forms, region, q) or combine_forms(ctx, exercise, q, region):
            break
        change = 0
        for i in range(forms.count):
            change += fabs(region.weights[i] - previous[i])
        if change < (SETTLED_WEIGHTS if region.level > form_least(&region.form) else SETTLED_EMPTY):
            break
    return ctx.status


cdef bint is_nearly_certain(const DiagonalForm* form, double level, int side) noexcept nogil:
    cdef FormTilt law = form_tilt(form, 0)
    return side * (law.mean - level) > NEARLY_CERTAIN * sqrt(law.variance)


cdef void take_complement(ContourSum* result) noexcept nogil:
    cdef int j
    result.probability, result.halved = 1 - result.probability, -result.halved
    for j in range(result.count):
        result.terms[j] = -result.terms[j]


cdef int sum_over_measures(Context* ctx, Exercise* exercise, const QuadraticRegion* region) noexcept nogil:
    cdef const BondForms* forms = exercise.forms
    cdef int n = forms.normals, side = -1 if exercise.inside else 1
    cdef double halved = 0, halved_apart = 0
    cdef FormContour shared, own
    cdef FormContour* contour
    cdef DiagonalForm form
    cdef ContourSum result
    cdef Py_ssize_t i
    result.terms = <double complex*> allocate(ctx, &ctx.scratch, MAX_CONTOUR_NODES * sizeof(double complex))
    if (contour_open(ctx, &shared, region.level, side) or contour_open(ctx, &own, region.level, side)
            or diagonal_form_open(ctx, &form, n, forms.columns)):
        return ctx.status
    contour_lay(&shared, &region.form)
    for i in range(forms.count):
        form.mean = forms.means + i * linear_size(forms)
        row_products(ctx, n, n, region.form.axes, forms.spreads + i * n * n, form.axes)
        if diagonalise_form(ctx, &form, region.square, region.linear):
            return ctx.status
        contour = &shared
        own.side = -side if is_nearly_certain(&form, region.level, side) else side
        if own.side != side or not contour_suits(&shared, &form):
            contour = &own
            contour_lay(contour, &form)
        contour_sum(contour, &form, &result)
        if own.side != side:
            take_complement(&result)
        exercise.probabilities[i] = result.probability
        exercise.value += exercise_sign(exercise) * exercise.values[i] * result.probability
        exercise.error += fabs(exercise.values[i]) * result.error
        if contour == &shared:
            halved += exercise.values[i] * result.halved
        else:
            halved_apart += fabs(exercise.values[i] * result.halved)
        if exercise.firsts != NULL and result.count:
            tilted_moments(ctx, &form, result.count, contour.nodes, result.terms,
                           exercise.firsts + i * linear_size(forms), exercise.seconds + i * n * n)
        if forms.count * linear_size(forms) > POLLED_SIZE and interrupted(ctx):
            return ctx.status
    halved = fabs(halved) + halved_apart
    if halved > 0:
        exercise.error += halved * min(halved / fabs(exercise.value), 1.0)
    exercise.error += QUADRATURE_ERROR * fabs(exercise.value)
    if not exercise.error < INFINITY:
        exercise.error = INFINITY
    return ctx.status


cdef int exercise_on_region(Context* ctx, Exercise* exercise, QuadraticRegion* region) noexcept nogil:
    if choose_region(ctx, exercise, region):
        return ctx.status
    exercise.reachable = region.level > max(form_least(&region.form), exercise.forms.least)
    if not exercise.reachable:
        return ctx.status
    return sum_over_measures(ctx, exercise, region)
