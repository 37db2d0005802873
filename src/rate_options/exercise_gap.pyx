from libc.math cimport INFINITY, M_PI, ceil, copysign, fabs, floor, log, sqrt

from bond_forms cimport BondForms, linear_size, square_size
from context cimport Mark, doubles, interrupted, mark, release, zeros
from diagonal_form cimport DiagonalForm, form_log_moment, form_saddle
from exercise cimport exercise_sign
from exercise_line cimport FARTHEST_ROOT, BondLine, RootPair, line_exponents, line_roots, parabola_roots
from linalg cimport axpy, copy, dot, gemm, rescale
from normal_tail cimport normal_density
from normals cimport DRAWS, Stream, draw_normals, open_stream
from small_product cimport row_products
from special cimport decays

cdef extern from *:
    """
    /* The fractional parts of (1 + √p)/2 and of √p, for ten primes, so that they have no rational relation. */
    static const double LATTICE_STEPS[] = {
        0.618033988749895, 0.207106781186547, 0.366025403784439, 0.822875655532295, 0.302775637731995};
    static const double LATTICE_SHIFTS[] = {
        0.316624790355400, 0.123105625617661, 0.358898943540674, 0.795831523312719, 0.385164807134504};
    """
    const double LATTICE_STEPS[]
    const double LATTICE_SHIFTS[]

cdef enum:
    SHIFTS = 8          # copies of the lattice, whose spread gives the error
    FIRST_LINES = 16
    MOST_LINES = 1 << 15
    LATTICE_NORMALS = 5  # the others, which matter least, are pseudo-random

# The lattice points are mapped to a logistic law of this scale, and weighted. The gap grows as the fourth power of
# the distance from the centre, so a law wider than the normal suits it.
cdef const double LOGISTIC_SCALE = 0.75
# The error is this many standard errors, and at least this many lines' worth of the gap, since few lines may all
# miss where it is large. Both are empirical safety factors, which the sweep checks.
cdef const double STANDARD_ERRORS = 4
cdef const double LINES_OF_ERROR = 48
cdef const double ROOT_CLOSENESS = 0.01  # the step after one this short is under a hundredth of it
cdef const double THIN_SLIVER = 0.01     # standard deviations; its midpoint is then good to 1%
cdef const double SLIVER_PIECE = 0.25    # standard deviations; two Gauss nodes are then good to 1e-4
cdef const double NEGLIGIBLE_ROOT = 7    # standard deviations from the centre, which is on the boundary

# The normals under the tilt that centres them on the boundary: ζ_c = centre_c + axesᵀ·η_c. A reflection takes the
# first entry of η, which runs along the lines, to the direction in which the region's form changes most.
cdef struct Lines:
    Exercise* exercise
    const QuadraticRegion* region
    double tilt, log_moment
    double* centre
    double* axes
    double* mirror     # the reflection's unit normal
    double* direction  # of the lines, in ζ
    double* slopes     # A_i·direction, for each bond
    double* offsets    # b_i·direction
    double* work
    # For a batch of SHIFTS lines: where each has u = 0, Σ_c ζ_c·ζ_cᵀ there, and the coefficients of `BondLine`.
    double* points
    double* products
    double* constants
    double* linears
    const double* point  # of the present line
    BondLine line
    # Sums over the slivers under each bond's measure: of 1, of ζ and of Σ_c ζ_c·ζ_cᵀ.
    double* masses
    double* firsts
    double* seconds


cdef void to_normals(const BondForms* forms, const Lines* lines, const double* eta, double* out) noexcept nogil:
    """out += axesᵀ·η. The entries of η run by axis and then by column, so the largest come first."""
    cdef int n = forms.normals, k, j
    cdef Py_ssize_t c
    for k in range(n):
        for c in range(forms.columns):
            for j in range(n):
                out[c * n + j] += eta[k * forms.columns + c] * lines.axes[k * n + j]


cdef void aim_lines(Context* ctx, Lines* lines, double* squares) noexcept nogil:
    cdef const BondForms* forms = lines.exercise.forms
    cdef const DiagonalForm* form = &lines.region.form
    cdef int n = forms.normals, m = forms.columns, k
    cdef Py_ssize_t size = linear_size(forms), c, i, steepest = 0
    cdef double* slope = lines.mirror
    cdef double variance, curvature = 0
    for k in range(n):
        variance = 1 / (1 - 2 * form.values[k] * lines.tilt)
        axpy(n, sqrt(variance), form.axes + k * n, lines.axes + k * n)
        for c in range(m):
            axpy(n, 2 * lines.tilt * variance * form.linears[c * n + k], form.axes + k * n, lines.centre + c * n)
            slope[k * m + c] = form.linears[c * n + k] * variance * sqrt(variance)
        if form.values[k] * variance > curvature:
            curvature, steepest = form.values[k] * variance, <Py_ssize_t> k * m
    # Where the form has little slope, its largest square gives the direction.
    slope[steepest] += copysign(curvature, slope[steepest])
    rescale(size, 1 / sqrt(dot(size, slope, slope)), slope)
    to_normals(forms, lines, slope, lines.direction)
    slope[0] += copysign(1, slope[0])
    rescale(size, 1 / sqrt(dot(size, slope, slope)), lines.mirror)
    for i in range(forms.count):
        row_products(ctx, m, n, lines.direction, forms.squares + i * n * n, lines.slopes + i * size)
        squares[i] = dot(size, lines.slopes + i * size, lines.direction)
        lines.offsets[i] = dot(size, forms.linears + i * size, lines.direction)


cdef int lines_open(Context* ctx, Lines* lines, Exercise* exercise, const QuadraticRegion* region) noexcept nogil:
    cdef const BondForms* forms = exercise.forms
    cdef Py_ssize_t size = linear_size(forms), count = forms.count
    cdef double* squares = doubles(ctx, count)
    lines.exercise, lines.region = exercise, region
    lines.tilt = form_saddle(&region.form, region.level, 0).at
    lines.log_moment = form_log_moment(&region.form, lines.tilt, region.level)
    lines.centre, lines.axes, lines.mirror = zeros(ctx, size), zeros(ctx, square_size(forms)), doubles(ctx, size)
    lines.direction, lines.slopes = zeros(ctx, size), doubles(ctx, count * size)
    lines.offsets = doubles(ctx, count)
    lines.points, lines.products = doubles(ctx, SHIFTS * size), doubles(ctx, SHIFTS * square_size(forms))
    lines.constants, lines.linears = doubles(ctx, SHIFTS * count), doubles(ctx, SHIFTS * count)
    lines.work, lines.line.squares, lines.line.reach = doubles(ctx, size), squares, FARTHEST_ROOT
    lines.line.q, lines.line.weights = doubles(ctx, count), doubles(ctx, count)
    lines.masses, lines.firsts = zeros(ctx, count), zeros(ctx, count * size)
    lines.seconds = zeros(ctx, count * square_size(forms))
    if not ctx.status:
        aim_lines(ctx, lines, squares)
    return ctx.status


cdef void fill_products(const BondForms* forms, const double* point, double* out) noexcept nogil:
    cdef int n = forms.normals, j, k
    cdef Py_ssize_t c
    for k in range(n):
        for j in range(n):
            out[k * n + j] = point[k] * point[j]
    for c in range(1, forms.columns):
        for k in range(n):
            axpy(n, point[c * n + k], point + c * n, out + k * n)


cdef double add_point(Lines* lines, double u, double weight) noexcept nogil:
    """Count one node of a sliver, and return its weighted payoff."""
    cdef const Exercise* exercise = lines.exercise
    cdef const BondForms* forms = exercise.forms
    cdef Py_ssize_t size = linear_size(forms), i
    cdef double* masses = lines.line.weights
    cdef double payoff = 0, mass
    line_exponents(&lines.line, forms.count, u)
    cdef double excess = dot(forms.count, lines.region.weights, lines.line.q) - lines.region.level
    cdef double log_density = lines.log_moment - lines.tilt * excess - 0.5 * u * u
    if exercise.firsts != NULL:
        copy(size, lines.point, lines.work)
        axpy(size, u, lines.direction, lines.work)
        fill_products(forms, lines.work, lines.products)
    for i in range(forms.count):
        masses[i] = lines.line.q[i] + forms.log_means[i] - log_density
    decays(forms.count, weight / sqrt(2 * M_PI), 1, masses, masses)
    for i in range(forms.count):
        mass = masses[i]
        payoff += exercise.values[i] * mass
        lines.masses[i] += mass
        if exercise.firsts != NULL:
            axpy(size, mass, lines.work, lines.firsts + i * size)
            axpy(square_size(forms), mass, lines.products, lines.seconds + i * square_size(forms))
    return payoff


cdef double add_sliver(Lines* lines, double start, double end, double weight) noexcept nogil:
    """The integral from start to end, which may run backwards."""
    start = min(max(start, -NEGLIGIBLE_ROOT), NEGLIGIBLE_ROOT)
    end = min(max(end, -NEGLIGIBLE_ROOT), NEGLIGIBLE_ROOT)
    cdef int pieces = <int> ceil(fabs(end - start) / SLIVER_PIECE), k
    cdef double total = 0, half, middle
    if pieces and fabs(end - start) < THIN_SLIVER:
        return add_point(lines, 0.5 * (start + end), weight * (end - start))
    for k in range(pieces):
        half = 0.5 * (end - start) / pieces
        middle = start + (2 * k + 1) * half
        total += add_point(lines, middle - half / sqrt(3.0), weight * half)
        total += add_point(lines, middle + half / sqrt(3.0), weight * half)
    return total


cdef void lay_lines(Context* ctx, Lines* lines, double* etas) noexcept nogil:
    """A batch of lines through these η, whose first entries are 0."""
    cdef const BondForms* forms = lines.exercise.forms
    cdef int size = linear_size(forms), squares = square_size(forms), count = forms.count, r
    cdef double* eta
    for r in range(SHIFTS):
        eta = etas + <Py_ssize_t> r * size
        axpy(size, -2 * dot(size, lines.mirror, eta), lines.mirror, eta)
        copy(size, lines.centre, lines.points + r * size)
        to_normals(forms, lines, eta, lines.points + r * size)
        fill_products(forms, lines.points + r * size, lines.products + r * squares)
        copy(count, lines.offsets, lines.linears + r * count)
    gemm(ctx, False, True, SHIFTS, count, squares, 1, lines.products, squares, forms.squares, squares, 0,
         lines.constants, count)
    gemm(ctx, False, True, SHIFTS, count, size, 2, lines.points, size, forms.linears, size, 1, lines.constants,
         count)
    gemm(ctx, False, True, SHIFTS, count, size, 1, lines.points, size, lines.slopes, size, 1, lines.linears, count)


cdef double add_line(Lines* lines, int r, double weight) noexcept nogil:
    """The weighted gap along line r of the batch. Infinite if its roots are not found."""
    cdef const BondForms* forms = lines.exercise.forms
    cdef const double* weights = lines.region.weights
    cdef BondLine* line = &lines.line
    cdef double height = lines.region.level, slope = 0, curvature = 0
    cdef int i
    lines.point = lines.points + r * linear_size(forms)
    line.constants, line.linears = lines.constants + r * forms.count, lines.linears + r * forms.count
    for i in range(forms.count):
        height -= weights[i] * line.constants[i]
        slope -= 2 * weights[i] * line.linears[i]
        curvature += weights[i] * line.squares[i]
    cdef RootPair quadratic = parabola_roots(height, slope, curvature)
    cdef RootPair exact = quadratic
    if not line_roots(lines.exercise, &lines.line, ROOT_CLOSENESS, &exact):
        return INFINITY
    if quadratic.empty:
        return add_sliver(lines, exact.low, exact.high, weight)
    if exact.empty:
        return add_sliver(lines, quadratic.high, quadratic.low, weight)
    return (add_sliver(lines, exact.low, quadratic.low, weight)
            + add_sliver(lines, quadratic.high, exact.high, weight))


cdef double place_on_lattice(int line, Py_ssize_t size, double* eta) noexcept nogil:
    """Put a point of Kronecker's sequence into the leading entries of η, and return its weight."""
    cdef double weight = 1, x
    cdef int k
    eta[0] = 0
    for k in range(min(size - 1, <Py_ssize_t> LATTICE_NORMALS)):
        x = LATTICE_STEPS[k] * (line // SHIFTS) + LATTICE_SHIFTS[k] * (1 + line % SHIFTS)
        x -= floor(x)
        if x == 0:
            return 0
        eta[1 + k] = LOGISTIC_SCALE * log(x / (1 - x))
        weight *= normal_density(eta[1 + k]) * LOGISTIC_SCALE / (x * (1 - x))
    return weight


cdef double lattice_error(const double* sums, int count, double* gap) noexcept nogil:
    cdef double squares = 0
    cdef int r
    gap[0] = 0
    for r in range(SHIFTS):
        gap[0] += sums[r] / count
    if not fabs(gap[0]) < INFINITY:
        gap[0] = 0
        return INFINITY
    for r in range(SHIFTS):
        squares += (sums[r] * SHIFTS / count - gap[0]) ** 2
    return max(STANDARD_ERRORS * sqrt(squares / (SHIFTS * (SHIFTS - 1))), fabs(gap[0]) * LINES_OF_ERROR / count)


cdef void correct_moments(Context* ctx, Lines* lines, double share) noexcept nogil:
    cdef Exercise* exercise = lines.exercise
    cdef const BondForms* forms = exercise.forms
    cdef int n = forms.normals
    cdef Py_ssize_t size = linear_size(forms), i
    cdef const double* spread
    cdef double mass
    for i in range(forms.count):
        mass = share * lines.masses[i]
        exercise.probabilities[i] += mass
        if exercise.firsts == NULL:
            continue
        spread = forms.spreads + i * n * n
        fill_products(forms, forms.means + i * size, lines.products)
        gemm(ctx, False, True, n, n, n, forms.columns, spread, n, spread, n, 1, lines.products, n)
        axpy(size, share, lines.firsts + i * size, exercise.firsts + i * size)
        axpy(size, -mass, forms.means + i * size, exercise.firsts + i * size)
        axpy(n * n, share, lines.seconds + i * n * n, exercise.seconds + i * n * n)
        axpy(n * n, -mass, lines.products, exercise.seconds + i * n * n)


cdef int add_exercise_gap(Context* ctx, Exercise* exercise, const QuadraticRegion* region,
                          double tolerance) noexcept nogil:
    cdef Py_ssize_t size = linear_size(exercise.forms)
    cdef Mark start = mark(ctx)
    cdef Stream stream = open_stream(0, 0, 0)
    cdef double* normals = doubles(ctx, SHIFTS * size + DRAWS)
    cdef double* sums = zeros(ctx, SHIFTS)
    cdef double weights[SHIFTS]
    cdef double error = INFINITY
    cdef int count = 0, wanted = FIRST_LINES, r
    cdef Lines lines
    if lines_open(ctx, &lines, exercise, region):
        return ctx.status
    while True:
        while count < wanted:
            if size > 1 + LATTICE_NORMALS:
                draw_normals(&stream, SHIFTS * size, normals)
            for r in range(SHIFTS):
                weights[r] = place_on_lattice(count + r, size, normals + r * size)
            lay_lines(ctx, &lines, normals)
            for r in range(SHIFTS):
                sums[r] += add_line(&lines, r, weights[r])
            count += SHIFTS
            if count > FIRST_LINES and interrupted(ctx):
                return ctx.status
        error = lattice_error(sums, count, &exercise.gap)
        if error <= tolerance or error == INFINITY or count == MOST_LINES:
            break
        wanted *= 2
    exercise.error += error
    correct_moments(ctx, &lines, exercise_sign(exercise) / count)
    release(ctx, start)
    return ctx.status
