from libc.math cimport cbrt, fabs, pow, sqrt

from complex_ldl cimport packed_row
from context cimport Mark, allocate, doubles, kept_doubles, mark, release
from curve_basis cimport CurveBasis, basis_project, project_scenarios
from dynamics cimport Nudge
from factorisation cimport Operator, operator_build
from kernel cimport INHOMOGENEOUS, Kernel
from kernel_matrix cimport is_usable_profile, kernel_matrix, may_have_spike, origin_profile
from level_powers cimport Leading, build_ladders, build_window, is_whole_symbol, leading_term, symbol_holds
from linalg cimport axpy, clear, copy, dot, rescale
from mean_window cimport WHOLE_POWERS, WINDOW_ROWS
from projection cimport projection_reach
from szego cimport symbol_of, szego_table
from weight cimport Weight

cdef enum:
    LEAST_WINDOW = 32  # terms, under which a window is too short to damp anything

cdef const double RULE_PER_TERM = 12.0  # about the most nodes or columns for each term, in a projection
cdef const double NEXT_ORDER = 5.0  # a safety factor on the truncation of a difference; the sweep checks it


cdef void assembly_place(double* memory, int size, Assembly* assembly) noexcept nogil:
    assembly.symmetric, assembly.square = memory, memory + packed_row(size)
    assembly.integrated = memory + 2 * packed_row(size)
    assembly.profile = assembly.integrated + size


cdef inline Py_ssize_t assembly_length(int size) noexcept nogil:
    return 2 * (packed_row(size) + size)


cdef double level_memory(int size) noexcept nogil:
    return sizeof(Level) / sizeof(double) + assembly_length(size) + (size + 3.0 + WINDOW_ROWS) * size


cdef double level_workspace(int size) noexcept nogil:
    return (2.0 + RULE_PER_TERM) * size * size


cdef int level_open(Context* ctx, const Problem* problem, int size, Level* level) noexcept nogil:
    cdef Py_ssize_t length = assembly_length(size)
    cdef double* memory = kept_doubles(ctx, (1 + problem.nudge_count) * length)
    cdef int i
    level.size, level.assembled_T, level.T = size, -1, -1
    level.window = NULL
    if problem.model.x0.pieces > 1 and size >= LEAST_WINDOW and not problem.has_slopes:
        level.window = kept_doubles(ctx, WINDOW_ROWS * size)
    level.curve = kept_doubles(ctx, 3 * size + <Py_ssize_t> problem.knots * (size + 1))
    level.tangents = <Tangent*> allocate(ctx, &ctx.kept, problem.nudge_count * sizeof(Tangent))
    if ctx.status:
        return ctx.status
    level.mean, level.every_mass, level.knots = level.curve + size, level.curve + 2 * size, level.curve + 3 * size
    assembly_place(memory, size, &level.kernel)
    for i in range(problem.nudge_count):
        assembly_place(memory + (1 + i) * length, size, &level.tangents[i].change)
    return ctx.status


cdef int assemble(Context* ctx, const Problem* problem, Projection* projection, int size, Assembly* assembly,
                  Operator* operator) noexcept nogil:
    """The matrices and the trace of the projection's kernel. `operator` receives the errors of Σ."""
    cdef Mark start = mark(ctx)
    cdef double half = sqrt(0.5), defect
    cdef double* matrix = doubles(ctx, <Py_ssize_t> size * size)
    cdef Weight weight
    cdef Py_ssize_t j, k
    weight.dim, weight.rank, weight.root = 1, 1, &half
    if (ctx.status or kernel_matrix(ctx, projection.kernel, &problem.variation, problem.T, size, matrix, &defect)
            or projection_reach(ctx, projection, problem.T, size)
            or operator_build(ctx, projection, &weight, size, operator)):
        return ctx.status
    for j in range(size):
        assembly.integrated[j] = matrix[j * size]
        copy(j + 1, operator.matrix + j * size, assembly.square + packed_row(j))
        for k in range(j + 1):
            assembly.symmetric[packed_row(j) + k] = matrix[j * size + k] + matrix[k * size + j]
    clear(size, assembly.profile)
    if may_have_spike(problem.model.kernel):
        origin_profile(ctx, projection.kernel, problem.T, size, assembly.profile)
    assembly.trace, operator.matrix = operator.trace, NULL
    operator.defect = max(operator.defect, defect)
    release(ctx, start)
    return ctx.status


cdef void second_orders(const Ladder* ladder, double trace, const double* first, const double* second,
                        double* out) noexcept nogil:
    """trace − ½·tr(first·second) at each rung, for packed symmetric matrices."""
    cdef int rung, j = 0
    cdef Py_ssize_t row
    for rung in range(ladder.rungs - 1, -1, -1):
        while j < ladder.size[rung]:
            row = packed_row(j)
            trace -= dot(j, first + row, second + row) + 0.5 * first[row + j] * second[row + j]
            j += 1
        out[rung] = trace


cdef void spike_masses(const Ladder* ladder, double whole, const Assembly* first, const Assembly* second,
                       double* out) noexcept nogil:
    """`whole` less the inner product of the two K*e_0 at each rung."""
    cdef int rung, k = 0
    for rung in range(ladder.rungs - 1, -1, -1):
        while k < ladder.size[rung]:
            whole -= ((first.symmetric[packed_row(k)] - first.integrated[k])
                      * (second.symmetric[packed_row(k)] - second.integrated[k]))
            k += 1
        out[rung] = whole


cdef void extrapolate_table(const Ladder* ladder, const SzegoTable* table, double* out) noexcept nogil:
    cdef int j, rung
    for j in range(SZEGO_TERMS):
        out[j] = 0
        for rung in range(ladder.rungs):
            out[j] += ladder.weight[rung] * table.terms[j][rung]


cdef double unresolved_norm(const Level* level) noexcept nogil:
    """A piece too short for the polynomials to see leaves a norm that extrapolation does not take to 0."""
    cdef const double* weights = level.window + <int> WHOLE_POWERS * level.size
    cdef double limit = level.missed, more = 0
    cdef int k
    for k in range(level.size - 1, -1, -1):
        limit += weights[k] * more
        more += level.curve[k] * level.curve[k]
    return fabs(limit)


cdef inline double truncation(double roughness, double size) noexcept nogil:
    """A smooth quantity's roughness is of the third order in the step, and its slope errs at the fourth."""
    if roughness == 0:
        return 0
    return fabs(roughness) * min(NEXT_ORDER * cbrt(fabs(roughness / size)), 1.0)


cdef int assemble_tangent(Context* ctx, const Problem* problem, const Nudge* nudge, Projection* projections,
                          Level* level, Tangent* tangent) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Py_ssize_t length = assembly_length(level.size), i
    cdef const Assembly* base = &level.kernel
    cdef const Ladder* ladder = &level.determinant_ladder
    cdef Assembly* change = &tangent.change
    cdef Assembly moved
    cdef Operator operator
    cdef Leading leading
    cdef SzegoTable table
    cdef double limit[SZEGO_TERMS]
    cdef double rungs[RUNGS]
    cdef double weight, roughness = 0
    cdef double* memory = doubles(ctx, length)
    cdef int side
    if ctx.status:
        return ctx.status
    assembly_place(memory, level.size, &moved)
    clear(length, change.symmetric)
    clear(SZEGO_TERMS, tangent.szego)
    change.trace = change.order = change.leading = 0
    for side in range(problem.copies):
        weight = nudge.weights[side]
        if (assemble(ctx, problem, projections + side, level.size, &moved, &operator)
                or leading_term(ctx, nudge.kernels[side], &leading)):
            return ctx.status
        for i in range(length):
            change.symmetric[i] += weight * (memory[i] - base.symmetric[i])
        change.trace += weight * (moved.trace - base.trace)
        roughness += nudge.roughness[side] * (moved.trace - base.trace)
        change.order += weight * (leading.order - base.order)
        if base.leading != 0:
            change.leading += weight * (leading.coefficient - base.leading)
        if base.leading != 0 and leading.order != base.order:
            szego_table(ladder, leading.order, &table)
            extrapolate_table(ladder, &table, limit)
            axpy(SZEGO_TERMS, -1, level.szego_limit, limit)
            axpy(SZEGO_TERMS, weight, limit, tangent.szego)
    level.slope_defect = max(level.slope_defect, truncation(roughness * nudge.unit, base.trace) / problem.slack)
    second_orders(ladder, 0.5 * change.trace, base.symmetric, change.symmetric, rungs)
    tangent.second_order = 2 * dot(ladder.rungs, ladder.weight, rungs)
    spike_masses(ladder, 0.5 * change.square[0], base, change, tangent.spike_masses)
    rescale(ladder.rungs, 2, tangent.spike_masses)
    release(ctx, start)
    return ctx.status


cdef int assemble_level(Context* ctx, const Problem* problem, Projection* projections,
                        Level* level) noexcept nogil:
    cdef Assembly* kernel = &level.kernel
    cdef const Ladder* ladder = &level.determinant_ladder
    cdef Operator operator
    cdef Leading leading
    cdef double missed
    cdef int i
    if (leading_term(ctx, problem.model.kernel, &leading)
            or assemble(ctx, problem, projections, level.size, kernel, &operator)):
        return ctx.status
    if not symbol_holds(problem, level.size):
        leading.coefficient = 0
    kernel.leading, kernel.order, missed = leading.coefficient, leading.order, kernel.trace
    for i in range(level.size):
        missed -= kernel.square[packed_row(i) + i]
    level.defect, level.edge, level.slope_defect = operator.defect, operator.edge, 0
    level.unexplained = min(operator.unexplained, max(missed, 0.0))
    level.whole_symbol = is_whole_symbol(&leading)
    level.has_spike = is_usable_profile(level.size, kernel.profile)
    build_ladders(problem, &leading, level)
    spike_masses(ladder, kernel.square[0], kernel, kernel, level.spike_masses)
    missed = kernel.square[0]
    for i in range(level.size):
        missed -= (kernel.symmetric[packed_row(i)] - kernel.integrated[i]) ** 2
        level.every_mass[i] = missed
    if level.window != NULL and build_window(ctx, problem, level):
        return ctx.status
    level.slowest_symbol = pow(2 * ladder.size[ladder.rungs - 1] + 1, -kernel.order)
    second_orders(ladder, kernel.trace, kernel.symmetric, kernel.symmetric, level.second_order)
    szego_table(ladder, kernel.order, &level.szego)
    extrapolate_table(ladder, &level.szego, level.szego_limit)
    for i in range(problem.nudge_count):
        if assemble_tangent(ctx, problem, problem.nudges + i, projections + 1 + problem.copies * i, level,
                            level.tangents + i):
            return ctx.status
    level.assembled_T = problem.T
    return ctx.status


cdef void place_knots(const Problem* problem, const CurveBasis* basis, Level* level) noexcept nogil:
    cdef const double* values = problem.model.x0.values + basis.first
    cdef int size = level.size, j
    cdef const double* products
    cdef double* row
    cdef Py_ssize_t i
    clear(<Py_ssize_t> problem.knots * (size + 1), level.knots)
    for i in range(basis.count):
        row, products = level.knots + (basis.first + i) * (size + 1), basis.products + i * basis.terms
        copy(size, basis.coefficients + i * size, row)
        level.knot_missed = max(level.knot_missed, products[0] - dot(size, row, row))
        row[size] += products[0] * values[i]
        for j in range(1, min(<Py_ssize_t> basis.terms, basis.count - i)):
            row[size] += products[j] * values[i + j]
            row[size + j * (size + 1)] += products[j] * values[i]


cdef int level_move(Context* ctx, const Problem* problem, Projection* projections, Level* level) noexcept nogil:
    cdef const Kernel* kernel = problem.model.kernel
    cdef Mark start = mark(ctx)
    cdef double one = 1, T = problem.T
    cdef CurveBasis basis
    cdef Weight weight
    if level.T == T:
        return ctx.status
    level.T = -1
    if level.assembled_T < 0 or kernel.homogeneity == INHOMOGENEOUS:
        assemble_level(ctx, problem, projections, level)
    weight.dim, weight.rank, weight.root = 1, 1, &one
    if (ctx.status or basis_project(ctx, problem.model.x0, 0, T, level.size, &basis)
            or project_scenarios(ctx, problem.model.x0, &basis, &weight, 0, 1, level.curve, &level.missed)):
        return ctx.status
    level.T, level.gain = T, pow(T / level.assembled_T, kernel.order[0])
    level.symbol = symbol_of(level.kernel.leading, level.kernel.order, T)
    level.has_pieces, level.knot_missed = not basis.polynomial, 0
    copy(level.size, level.curve, level.mean)
    axpy(level.size, problem.model.theta * sqrt(T) * level.gain, level.kernel.integrated, level.mean)
    if level.window != NULL:
        level.unresolved = unresolved_norm(level)
    if problem.knots:
        place_knots(problem, &basis, level)
    release(ctx, start)
    return ctx.status
