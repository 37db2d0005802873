# For 0 ≤ Re u ≤ 1 and Re w ≤ 0 the real part of I + A is positive definite. So every pivot of an unpivoted
# LDLᵀ has a positive real part, and the sum of their principal logarithms is the continuous branch.
# What the projection misses of second order in K is known from tr Σ. Higher orders come from the symbol
# (1 − r₁ξ^(−α))·(1 − r₂ξ^(−α)) at the local frequencies of the missed polynomials, and the rest is extrapolated.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI, cos, pow, sin, sqrt, tgamma

from complex_math cimport complex_log1p, make, modulus, norm, reciprocal
from context cimport Mark, doubles, kept_doubles, mark, release, zeros
from convolution cimport convolution_matrix, convolution_moments
from factorisation cimport Operator, Tails, operator_build, operator_tails
from graded cimport Rule
from kernel cimport FRACTIONAL_BROWNIAN, MITTAG_LEFFLER, RIEMANN_LIOUVILLE, TEMPERED, Kernel
from ladder cimport Powers, extrapolate_complex, ladder_build, powers_add
from legendre cimport legendre_values, power_moments
from linalg cimport axpy, copy, dot, gemm, mirror, rescale
from mean cimport CurveBasis, basis_project, project_scenarios, trust_mean
from projection cimport projection_reach
from quad cimport QUAD, quad, quad_load, quad_store, quad_zero
from triangle cimport noise_loadings, noise_rule
from weight cimport Weight

cdef extern from *:
    """
    VW_CLONES static void eliminate(int, int, const double *, double *, double *, double *);
    VW_CLONES static void fill_row(int, const double *, const double *, const double *, double *);
    """

cdef enum:
    WIDE = 8  # a row is stored in pieces of this many real parts, then as many imaginary parts


cdef double leading_scale(const Kernel* kernel) noexcept nogil:
    """The c in K ≈ c·τ^(α−1)/Γ(α) on the diagonal, or 0 if it is not known."""
    if kernel.kind == FRACTIONAL_BROWNIAN:
        return kernel.scale * sqrt(tgamma(2 * kernel.hurst + 1) * sin(M_PI * kernel.hurst))
    return kernel.scale if kernel.kind in (RIEMANN_LIOUVILLE, TEMPERED, MITTAG_LEFFLER) else 0


cdef inline double sine_mean(double power) noexcept nogil:
    """The mean of sin^power over [0, π]. From 12 on, where it only scales tiny terms, to nine digits."""
    if power < 12:
        return tgamma(0.5 * power + 0.5) / (sqrt(M_PI) * tgamma(0.5 * power + 1))
    cdef double y = 0.5 * power + 0.25, x = 1 / (y * y)
    return (1 - x * (1.0 / 64 - x * (21.0 / 8192 - x * (671.0 / 524288)))) / sqrt(M_PI * y)


cdef void szego_table(Level* level, double alpha) noexcept nogil:
    """szego[j][rung] = Σ_(k ≥ size) of the mean of ξ^(−(j+3)α) over θ, for ξ = (2k + 1)/sin θ, over j + 3."""
    cdef double sums[SZEGO_TERMS]
    cdef double means[SZEGO_TERMS]
    cdef int top = level.size + 24, rung = 0, j, k
    cdef double x = 2 * top + 1, base = pow(x, -alpha), power = base * base, s
    for j in range(SZEGO_TERMS):  # Euler–Maclaurin from `top` on
        s, power = (j + 3) * alpha, power * base
        sums[j] = power * (0.5 * x / (s - 1) + 0.5 + s / (6 * x) * (
            1 - (s + 1) * (s + 2) / (15 * x * x) * (1 - 2 * (s + 3) * (s + 4) / (21 * x * x))))
        means[j] = sine_mean(s) / (j + 3)
    for k in range(top - 1, level.determinant.size[level.determinant.rungs - 1] - 1, -1):
        base = pow(2 * k + 1, -alpha)
        power = base * base
        for j in range(SZEGO_TERMS):
            power *= base
            sums[j] += power
        if k == level.determinant.size[rung]:
            for j in range(SZEGO_TERMS):
                level.szego[j][rung] = sums[j] * means[j]
            rung += 1


cdef int level_open(Context* ctx, Level* level, const Dynamics* model, int size) noexcept nogil:
    cdef const Kernel* kernel = model.kernel
    cdef double alpha = kernel.order[0]
    cdef Powers powers
    cdef int j
    level.size, level.T, level.mean_T = size, -1, -1
    level.symmetric, level.square = kept_doubles(ctx, size * size), kept_doubles(ctx, size * size)
    level.integrated, level.mean = kept_doubles(ctx, size), kept_doubles(ctx, size)
    powers.seeds = powers.steps = 0
    powers_add(&powers, False, 1)
    powers_add(&powers, False, alpha)
    for j in range(1, kernel.orders):
        powers_add(&powers, False, kernel.order[j] - alpha)
    powers_add(&powers, True, 2 + 4 * alpha)
    if kernel.origin < 1:  # K*·1 is singular at 0
        powers_add(&powers, True, 2 * kernel.origin)
        powers_add(&powers, False, 2 * kernel.origin)
    ladder_build(&level.mean_ladder, size, &powers)
    powers_add(&powers, True, 3 * alpha if leading_scale(kernel) else 3 * alpha - 1)
    if kernel.kind == MITTAG_LEFFLER:
        powers_add(&powers, True, 4 * alpha - 1)
    ladder_build(&level.determinant, size, &powers)
    szego_table(level, alpha)
    return ctx.status


cdef int project_kernel(Context* ctx, const Kernel* kernel, double T, int size, double* out) noexcept nogil:
    """⟨e_j, K e_k⟩ on [0, T]."""
    cdef double trace
    cdef double* moments = doubles(ctx, 2 * size + 1)
    cdef Rule rule
    cdef int i
    if ctx.status:
        return ctx.status
    if kernel.kind == RIEMANN_LIOUVILLE:
        power_moments(2 * size + 1, kernel.hurst - 0.5, moments)
        rescale(2 * size + 1, kernel.scale * pow(T, kernel.order[0]) / tgamma(kernel.order[0]), moments)
    elif kernel.convolution:
        convolution_moments(ctx, kernel, T, 2 * size + 1, 4 * size, 1, moments, &trace)
    if kernel.convolution:
        return ctx.status or convolution_matrix(ctx, 1, moments, size, size, out)
    if noise_rule(ctx, kernel, 0, T, size, 1, &rule):
        return ctx.status
    cdef double* loadings = doubles(ctx, size * rule.size)
    cdef double* basis = doubles(ctx, size * rule.size)
    if ctx.status or noise_loadings(ctx, kernel, 0, T, &rule, 0, T, size, size, 1, loadings, &trace):
        return ctx.status
    legendre_values(size, rule.size, rule.nodes, basis)
    for i in range(rule.size):
        rescale(size, sqrt(rule.weights[i]), basis + i * size)
    gemm(ctx, False, False, size, size, rule.size, 1, loadings, rule.size, basis, size, 0, out, size)
    return ctx.status


cdef int assemble(Context* ctx, Level* level, const Kernel* kernel, Projection* projection,
                  double T) noexcept nogil:
    cdef int n = level.size, rung = level.determinant.rungs - 1, j, k
    cdef double half = sqrt(0.5), seen = 0
    cdef double* matrix = doubles(ctx, n * n)
    cdef double* row
    cdef Operator operator
    cdef Weight weight
    cdef Tails tails
    weight.dim, weight.rank, weight.root = 1, 1, &half
    if (ctx.status or project_kernel(ctx, kernel, T, n, matrix) or projection_reach(ctx, projection, T, n)
            or operator_build(ctx, projection, &weight, n, &operator)):
        return ctx.status
    operator_tails(projection, &operator, 0, &tails)
    level.trace, level.defect, level.edge = operator.trace, operator.defect, operator.edge
    level.T, level.unexplained = T, tails.unexplained
    copy(n * n, operator.matrix, level.square)
    mirror(n, level.square, n)
    for j in range(n):
        row, level.integrated[j] = level.symmetric + j * n, matrix[j * n]
        for k in range(n):
            row[k] = matrix[j * n + k] + matrix[k * n + j]
        seen += dot(j, row, row) + 0.5 * row[j] * row[j]
        if j + 1 == level.determinant.size[rung]:
            level.first[rung] = level.trace - seen
            rung -= 1
    return ctx.status


cdef inline double gain(const Level* level, const Kernel* kernel) noexcept nogil:
    return pow(level.mean_T / level.T, kernel.order[0])


cdef int level_move(Context* ctx, Level* level, const Dynamics* model, Projection* projection,
                    double T) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double one = 1
    cdef CurveBasis basis
    cdef Weight weight
    if level.mean_T == T:
        return ctx.status
    if level.T < 0 or model.kernel.kind != RIEMANN_LIOUVILLE:
        assemble(ctx, level, model.kernel, projection, T)
    weight.dim, weight.rank, weight.root = 1, 1, &one
    if (ctx.status or basis_project(ctx, model.x0, 0, T, level.size, &basis)
            or project_scenarios(ctx, model.x0, &basis, &weight, 0, 1, level.mean, &level.missed)):
        return ctx.status
    level.mean_T = T
    axpy(level.size, model.theta * sqrt(T) * gain(level, model.kernel), level.integrated, level.mean)
    release(ctx, start)
    return ctx.status


cdef double root_size(const Dynamics* model, Exponent point, double T, double complex* total,
                      double complex* product) noexcept nogil:
    """r₁ + r₂, r₁·r₂, and the larger of their moduli."""
    cdef double scale = leading_scale(model.kernel) * pow(T, model.kernel.order[0])
    total[0] = 2 * cos(0.5 * M_PI * model.kernel.order[0]) * scale * point.b
    product[0] = scale * scale * point.c
    cdef double squares = 0.5 * (norm(total[0]) + modulus(total[0] * total[0] - 4 * product[0]))
    return sqrt(0.5 * (squares + sqrt(max(squares * squares - 4 * norm(product[0]), 0.0))))


cdef double carleman_least_size(const Dynamics* model, Exponent point, double T) noexcept nogil:
    cdef double complex total, product
    return 1.25 * pow(root_size(model, point, T, &total, &product), 1 / model.kernel.order[0])


cdef void fill_row "fill_row"(int pieces, const double* factors, const double* symmetric, const double* square,
                              double* row) noexcept nogil:
    cdef quad first, second
    cdef int piece, i
    for piece in range(pieces):
        for i from 0 <= i < WIDE by QUAD:
            first = quad_load(symmetric + piece * WIDE + i)
            second = quad_load(square + piece * WIDE + i)
            quad_store(row + 2 * WIDE * piece + i, factors[0] * first + factors[2] * second)
            quad_store(row + 2 * WIDE * piece + WIDE + i, factors[1] * first + factors[3] * second)


cdef void eliminate "eliminate"(int k, int n, const double* inverses, double* solution, double* multipliers,
                                double* rows) noexcept nogil:
    """Subtract the multiples of the rows before k from it, from its diagonal piece on, and from solution[k]."""
    cdef quad rr0, rr1, ri0, ri1, ir0, ir1, ii0, ii1  # the multipliers' parts times the rows' parts
    cdef const double* above
    cdef double* target
    cdef Py_ssize_t piece, j
    cdef double real, imaginary, real_sum = 0, imaginary_sum = 0
    cdef int i
    above = rows + 2 * (k - k % WIDE) + k % WIDE
    for j in range(k):
        real = above[0] * inverses[2 * j] - above[WIDE] * inverses[2 * j + 1]
        imaginary = above[0] * inverses[2 * j + 1] + above[WIDE] * inverses[2 * j]
        real_sum += real * solution[2 * j] - imaginary * solution[2 * j + 1]
        imaginary_sum += real * solution[2 * j + 1] + imaginary * solution[2 * j]
        multipliers[2 * j], multipliers[2 * j + 1], above = real, imaginary, above + 2 * n
    solution[2 * k] -= real_sum
    solution[2 * k + 1] -= imaginary_sum
    for piece in range(k // WIDE, n // WIDE):
        for i from 0 <= i < 4 by QUAD:
            rr0 = rr1 = ri0 = ri1 = ir0 = ir1 = ii0 = ii1 = quad_zero()
            for j in range(k):
                above = rows + 2 * (j * n + piece * WIDE) + i
                rr0 += multipliers[2 * j] * quad_load(above)
                rr1 += multipliers[2 * j] * quad_load(above + 4)
                ri0 += multipliers[2 * j] * quad_load(above + 8)
                ri1 += multipliers[2 * j] * quad_load(above + 12)
                ir0 += multipliers[2 * j + 1] * quad_load(above)
                ir1 += multipliers[2 * j + 1] * quad_load(above + 4)
                ii0 += multipliers[2 * j + 1] * quad_load(above + 8)
                ii1 += multipliers[2 * j + 1] * quad_load(above + 12)
            target = rows + 2 * (<Py_ssize_t> k * n + piece * WIDE) + i
            quad_store(target, quad_load(target) - (rr0 - ii0))
            quad_store(target + 4, quad_load(target + 4) - (rr1 - ii1))
            quad_store(target + 8, quad_load(target + 8) - (ri0 + ir0))
            quad_store(target + 12, quad_load(target + 12) - (ri1 + ir1))


cdef inline double complex entry(const double* rows, int n, int j, int k) noexcept nogil:
    cdef const double* at = rows + 2 * (<Py_ssize_t> j * n + k - k % WIDE) + k % WIDE
    return make(at[0], at[WIDE])


cdef inline double complex log1p_minus(double complex x) noexcept nogil:
    if norm(x) > 0.04:
        return complex_log1p(x) - x
    cdef double complex y = x * reciprocal(2 + x), square = y * y, series = 0
    cdef int k
    for k in range(8 if norm(x) > 1e-3 else 4, 0, -1):  # log(1 + x) = 2·artanh y
        series = square * make(series.real + 2.0 / (2 * k + 1), series.imag)
    return y * (series - x)


cdef double rung_values(Context* ctx, const Level* level, const Dynamics* model, Exponent point,
                        double complex* determinants, double complex* means) noexcept nogil:
    """The bracket, and the mean's form less ⟨g, g⟩, at each rung. Returns what the symbol's series leaves out."""
    cdef int n = level.size, rungs = level.determinant.rungs, rung = rungs - 1, first, j, k
    cdef double unit = gain(level, model.kernel)
    cdef double complex b = unit * point.b, c = unit * unit * point.c, logdet = 0, mean = level.missed
    cdef double complex diagonal, pivot, solved, total, product, earlier, power
    cdef double factors[4]
    cdef Mark start = mark(ctx)
    cdef double* rows = doubles(ctx, 2 * n * n)
    cdef double complex* work = <double complex*> zeros(ctx, 6 * n)
    cdef double complex* inverses = work + n
    cdef double complex* solution = work + 2 * n
    if ctx.status:
        return INFINITY
    factors[0], factors[1], factors[2], factors[3] = -b.real, -b.imag, c.real, c.imag
    for k in range(n):
        first = k * n + k - k % WIDE
        fill_row(n // WIDE - k // WIDE, factors, level.symmetric + first, level.square + first, rows + 2 * first)
        diagonal, solution[k] = entry(rows, n, k, k), level.mean[k]
        eliminate(k, n, <double*> inverses, <double*> solution, <double*> work, rows)
        pivot = entry(rows, n, k, k)  # less 1
        inverses[k], solved = reciprocal(1 + pivot), solution[k]
        logdet += log1p_minus(pivot) + (pivot - diagonal)
        mean += solved * solved * inverses[k] - level.mean[k] * level.mean[k]
        if k + 1 == level.determinant.size[rung]:
            determinants[rung], means[rung] = logdet - b * b * level.first[rung] + c * level.trace, mean
            rung -= 1
    release(ctx, start)

    cdef double size = root_size(model, point, level.mean_T, &total, &product)
    earlier, power = total, total * total - 2 * product
    cdef double ratio = size * pow(2 * level.determinant.size[rungs - 1] + 1, -model.kernel.order[0])
    cdef double left = ratio * ratio * ratio * n
    for j in range(SZEGO_TERMS if 0 < ratio < 1 else 0):
        earlier, power = power, total * power - product * earlier
        for rung in range(rungs):
            determinants[rung] -= make(power.real * level.szego[j][rung], power.imag * level.szego[j][rung])
        left *= ratio
        if left < 1e-15:
            break
    return 1e-2 * left if ratio < 1 else INFINITY


cdef int carleman_transform(Context* ctx, const Level* level, const Dynamics* model, Exponent point,
                            double complex* value, double* error) noexcept nogil:
    cdef double complex determinants[2][RUNGS]
    cdef double complex means[2][RUNGS]
    cdef double unit = gain(level, model.kernel) ** 2, norm_g = dot(level.size, level.mean, level.mean)
    cdef double strength = unit * (norm(point.b) + modulus(point.c)), spread, mean_error
    cdef double rounding = 8 * DBL_EPSILON * strength * level.trace
    # About the largest eigenvalue of A that is missed.
    cdef double reach = modulus(point.b) * sqrt(unit * level.edge) + modulus(point.c) * unit * level.edge
    cdef double left = rung_values(ctx, level, model, point, determinants[0], means[0])
    cdef int rung
    if model.kappa != 0 and norm(point.b - model.kappa) == 0 and not ctx.status:
        # The bracket vanishes at a = 0. Taking its error there away keeps the digits of a small a.
        strength, point.c = unit * modulus(point.c - point.b * point.b), point.b * point.b
        left += rung_values(ctx, level, model, point, determinants[1], means[1])
        for rung in range(level.determinant.rungs):
            determinants[0][rung] -= determinants[1][rung]
    if ctx.status:
        return ctx.status

    cdef double complex logdet = determinants[0][0] + extrapolate_complex(&level.determinant, determinants[0],
                                                                          error, &spread)
    error[0] += left + rounding + strength * (level.defect + reach * level.unexplained)
    if not leading_scale(model.kernel):
        error[0] += 1e-4 * spread * min(reach, 3.0) ** level.determinant.rungs
    cdef double complex change = extrapolate_complex(&level.mean_ladder, means[0], &mean_error, &spread)
    if not trust_mean(reach, level.missed, spread, &mean_error):
        change = 0
    value[0] = point.a * (means[0][0] + norm_g + change) - 0.5 * logdet
    error[0] = 0.5 * error[0] + modulus(point.a) * (mean_error + 8 * DBL_EPSILON * norm_g)
    if not error[0] + modulus(value[0]) < INFINITY:
        error[0] = INFINITY
    return ctx.status
