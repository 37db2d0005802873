# The law of the integral, and power swaps.
from complex_math cimport make
from context cimport Context, allocate, interrupted, name_argument
from curve cimport Curve
from curve_argument cimport read_curve, vw_curve
from horizons cimport Horizon, HorizonPlan, freeze
from interface cimport Entry, enter, errors_or_scratch, keep, leave, need, need_array, vw_context
from kernel cimport Kernel
from kernel_argument cimport read_kernel, vw_kernel
from ladder cimport standard_size
from law cimport LAW_RTOL, Answer, Law, is_missed, law_open, law_workspace
from law_contracts cimport Contract, Underlying, answer_contracts
from law_questions cimport MOMENT, Question, check_question, law_answer, law_laplace
from plan cimport SWAP_PLAN, Plan, plan_begin, plan_deliver, plan_leave, plan_open, vw_plan

cdef enum:
    LEAST_TERMS = 64  # in a plan, which may be executed on curves harder than the typical one
    SMALL_ARRAYS = 4096  # doubles in a workspace, for those arrays and for the alignment of all

# One question at many points, on one law for each scenario.
cdef struct Request:
    Underlying underlying
    double T, offset
    Question question
    Py_ssize_t count
    const double* x


cdef Answer* ask(Entry* entry, Request request, const vw_curve* forward, Curve* curve, double* values,
                 double* errors) noexcept nogil:
    """Fill the outputs, and return the answers behind them, or NULL on failure."""
    cdef Context* ctx = &entry.ctx
    cdef Py_ssize_t i
    name_argument(ctx, "the curve", "forward")
    if (need(ctx, request.underlying.w, "w") or check_question(ctx, request.question, 1)
            or read_curve(ctx, forward, request.underlying.kernel.dim, request.underlying.t, False, curve)):
        return NULL
    errors = errors_or_scratch(ctx, errors, request.count, curve.batch)
    cdef Py_ssize_t size = request.count * curve.batch
    cdef Contract* contracts = <Contract*> allocate(ctx, &ctx.scratch, request.count * sizeof(Contract))
    cdef Answer* answers = <Answer*> allocate(ctx, &ctx.scratch, size * sizeof(Answer))
    if need_array(ctx, values, size, "values"):
        return NULL
    for i in range(request.count):
        contracts[i] = Contract(request.T, 1, request.offset, request.x[i])
    request.underlying.curve = curve
    if answer_contracts(ctx, &request.underlying, request.question, request.count, contracts, answers):
        return NULL
    for i in range(size):
        values[i], errors[i] = answers[i].value, answers[i].error
        if is_missed(answers + i):
            entry.inaccurate = True
    return answers


cdef public int vw_integral_law(vw_context* context, const vw_kernel* kernel, const double* w, double t, double T,
                                const vw_curve* forward, double offset, int question, ptrdiff_t count,
                                const double* x, double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Underlying underlying = Underlying(read_kernel(ctx, kernel), NULL, w, t, NULL)
    cdef Curve curve
    if not need_array(ctx, x, count, "x"):
        ask(&entry, Request(underlying, T, offset, <Question> question, count, x), forward, &curve, values, errors)
    return leave(&entry)


cdef public int vw_integral_laplace(vw_context* context, const vw_kernel* kernel, const double* w, double t,
                                    double T, const vw_curve* forward, double offset, ptrdiff_t count,
                                    const double* z, double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Kernel* root = read_kernel(ctx, kernel)
    cdef Answer answer
    cdef Curve curve
    cdef Law law
    cdef Py_ssize_t i
    name_argument(ctx, "the curve", "forward")
    if (need(ctx, w, "w") or need_array(ctx, z, count, "z") or need_array(ctx, values, count, "values")
            or read_curve(ctx, forward, root.dim, t, True, &curve)
            or law_open(ctx, &law, root, NULL, w, t, T, &curve, offset, LAW_RTOL)):
        return leave(&entry)
    for i in range(count):
        if interrupted(ctx) or law_laplace(ctx, &law, make(z[2 * i], z[2 * i + 1]), &answer):
            break
        values[2 * i], values[2 * i + 1] = answer.value, answer.imaginary
        if errors != NULL:
            errors[i] = answer.error
        if is_missed(&answer):
            entry.inaccurate = True
    return leave(&entry)


cdef void swaps(Entry* entry, Request request, const vw_curve* forward, Curve* curve, double* values,
                double* errors) noexcept nogil:
    """The header promises these an error of 0 for one within the tolerance."""
    cdef Py_ssize_t i
    name_argument(&entry.ctx, "x", "q")
    cdef const Answer* answers = ask(entry, request, forward, curve, values, errors)
    if answers == NULL or errors == NULL:
        return
    for i in range(request.count * curve.batch):
        if not is_missed(answers + i):
            errors[i] = 0


cdef public int vw_power_swaps(vw_context* context, const vw_kernel* kernel, const double* w, double t, double T,
                               ptrdiff_t count, const double* q, const vw_curve* forward, double offset,
                               double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Underlying underlying = Underlying(read_kernel(ctx, kernel), NULL, w, t, NULL)
    cdef Curve curve
    if not need_array(ctx, q, count, "q"):
        swaps(&entry, Request(underlying, T, offset, MOMENT, count, q), forward, &curve, values, errors)
    return leave(&entry)


cdef double swap_workspace(const Plan* given, Py_ssize_t count, const Curve* curve) noexcept nogil:
    cdef const HorizonPlan* plan = <const HorizonPlan*> given
    cdef double each = sizeof(Contract) + (sizeof(Answer) + sizeof(double)) * <double> curve.batch  # bytes
    cdef bint spectra = False
    cdef Py_ssize_t i
    for i in range(plan.count):
        if plan.values[i] > 1:
            spectra = True
    return (SMALL_ARRAYS + curve.pieces + plan.count * each / sizeof(double)
            + law_workspace(given.kernel, curve, plan.terms, spectra))


cdef public int vw_plan_power_swaps(vw_context* context, const vw_kernel* kernel, const double* w, double t,
                                    double T, ptrdiff_t count, const double* q, const vw_curve* typical,
                                    vw_plan** plan) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef HorizonPlan* own = <HorizonPlan*> plan_open(ctx, SWAP_PLAN, sizeof(HorizonPlan),
                                                     read_kernel(ctx, kernel))
    cdef Curve curve
    cdef Law law
    cdef Answer answer
    cdef Py_ssize_t i
    cdef int terms = LEAST_TERMS
    name_argument(ctx, "x", "q")
    if (ctx.status or need(ctx, w, "w") or need_array(ctx, q, count, "q")
            or read_curve(ctx, typical, own.plan.kernel.dim, 0, True, &curve)):
        return plan_deliver(&entry, <Plan*> own, plan)
    own.t, own.plan.workspace = t, swap_workspace
    own.count, own.values = count, keep(ctx, q, count)
    own.w = keep(ctx, w, own.plan.kernel.dim * own.plan.kernel.dim)
    own.horizons = <Horizon*> allocate(ctx, &ctx.kept, sizeof(Horizon))
    if ctx.status or law_open(ctx, &law, own.plan.kernel, NULL, w, t, T, &curve, 0, LAW_RTOL):
        return plan_deliver(&entry, <Plan*> own, plan)
    for i in range(count):
        if not ctx.status:
            law_answer(ctx, &law, MOMENT, q[i], &answer)
    for i in range(law.projection.count):
        terms = max(terms, standard_size(law.projection.blocks[i].size + 1))
    own.horizons.T, own.horizons.projection = T, law.projection
    if not ctx.status and T > t:
        freeze(ctx, own, &own.horizons.projection, T, terms)
    return plan_deliver(&entry, <Plan*> own, plan)


cdef public int vw_execute_power_swaps(vw_context* context, const vw_plan* plan, const vw_curve* forward,
                                       double offset, void* workspace, size_t size, double* values,
                                       double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const HorizonPlan* own = <const HorizonPlan*> plan_begin(ctx, plan, SWAP_PLAN, workspace, size)
    cdef Curve curve
    if own == NULL:
        return leave(&entry)
    cdef Underlying underlying = Underlying(own.plan.kernel, &own.horizons.projection, own.w, own.t, NULL)
    swaps(&entry, Request(underlying, own.horizons.T, offset, MOMENT, own.count, own.values), forward, &curve,
          values, errors)
    return plan_leave(&entry, &own.plan, own.count, &curve, size)
