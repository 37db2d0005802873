from context cimport Mark, doubles, interrupted, mark, mark_of, release, release_to
from curve cimport curve_basis_size
from law cimport LAW_RTOL, Law, law_open
from law_questions cimport law_answer


cdef inline bint same_law(const Contract* a, const Contract* b) noexcept nogil:
    return a.T == b.T and a.scale == b.scale and a.offset == b.offset


cdef int answer_run(Context* ctx, const Underlying* underlying, Question question, Py_ssize_t count,
                    const Contract* contracts, Answer* answers) noexcept nogil:
    """For contracts that have the same law."""
    cdef const Curve* curve = underlying.curve
    cdef Py_ssize_t size = curve_basis_size(curve) * curve.rows * curve.columns, s, i
    cdef int entries = underlying.kernel.dim * underlying.kernel.dim
    cdef Mark start = mark(ctx), kept = mark_of(&ctx.kept)
    cdef double* w = doubles(ctx, entries)
    cdef Curve scenario = curve[0]
    cdef Law law
    if ctx.status:
        return ctx.status
    for i in range(entries):
        w[i] = contracts.scale * underlying.w[i]
    for s in range(curve.batch):
        scenario.batch, scenario.values = 1, curve.values + s * size
        law_open(ctx, &law, underlying.kernel, underlying.shared, w, underlying.t, contracts.T, &scenario,
                 contracts.offset, LAW_RTOL)
        for i in range(count):
            if interrupted(ctx) or law_answer(ctx, &law, question, contracts[i].x, answers + i * curve.batch + s):
                return ctx.status
        release_to(&ctx.kept, kept)
    release(ctx, start)
    return ctx.status


cdef int answer_contracts(Context* ctx, const Underlying* underlying, Question question, Py_ssize_t count,
                          const Contract* contracts, Answer* answers) noexcept nogil:
    cdef Py_ssize_t first = 0, end
    while first < count and not ctx.status:
        end = first + 1
        while end < count and same_law(contracts + first, contracts + end):
            end += 1
        answer_run(ctx, underlying, question, end - first, contracts + first,
                   answers + first * underlying.curve.batch)
        first = end
    return ctx.status
