from libc.math cimport INFINITY, log

from special cimport decays


cdef double linearise_exercise(const Exercise* exercise, const double* q, double* weights) noexcept nogil:
    # Each side is taken relative to its largest term, so that neither can overflow or vanish.
    cdef const double* values = exercise.values
    cdef int count = exercise.forms.count, i
    cdef double top_gain = -INFINITY, top_loss = -INFINITY, gain = 0, loss = 0
    for i in range(count):
        weights[i] = exercise.log_sizes[i] - q[i]
        if values[i] > 0:
            top_gain = max(top_gain, weights[i])
        else:
            top_loss = max(top_loss, weights[i])
    for i in range(count):
        weights[i] = (top_gain if values[i] > 0 else top_loss) - weights[i]
    decays(count, 1, 1, weights, weights)
    for i in range(count):
        if values[i] > 0:
            gain += weights[i]
        else:
            loss += weights[i]
    cdef double per_gain = 1 / gain, per_loss = 1 / loss
    for i in range(count):
        weights[i] *= per_gain if values[i] > 0 else -per_loss
    return top_gain - top_loss + log(gain * per_loss)
