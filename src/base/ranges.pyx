from libc.math cimport INFINITY, fabs
from libc.stdio cimport snprintf
from libc.string cimport strcmp

from context cimport INVALID, fail_with

cdef extern from *:
    """
    static const char *const VW_SQUARED[] = {
        "scale", "weights", "level", "slope", "matrix", "shift", "a curve's values", "Q", "v0", "state", "basket",
        "first", "second", "series", "implied_vol", "normal_vol", "loss_scale"};
    static const char *const VW_SQUARED_TWICE[] = {"rate", "rates", "x0", "theta", "kappa", "nu", "sigma"};
    #define VW_LENGTH(names) ((int) (sizeof(names) / sizeof(*names)))
    """
    const char** SQUARED "VW_SQUARED"
    const char** SQUARED_TWICE "VW_SQUARED_TWICE"
    const int SQUARED_COUNT "VW_LENGTH(VW_SQUARED)"
    const int SQUARED_TWICE_COUNT "VW_LENGTH(VW_SQUARED_TWICE)"


cdef Range range_at(int index) noexcept nogil:
    if index < SQUARED_COUNT:
        return Range(name=SQUARED[index], largest=LARGEST_SQUARED)
    index -= SQUARED_COUNT
    if index < SQUARED_TWICE_COUNT:
        return Range(name=SQUARED_TWICE[index], largest=LARGEST_SQUARED_TWICE)
    if index == SQUARED_TWICE_COUNT:
        return Range(name="frequency", largest=LARGEST_FREQUENCY)
    return Range(name=NULL, largest=INFINITY)


cdef double largest_for(const char* name) noexcept nogil:
    cdef int index = 0
    while range_at(index).name != NULL and strcmp(range_at(index).name, name) != 0:
        index += 1
    return range_at(index).largest


cdef int check_range(Context* ctx, const char* name, Py_ssize_t count, const double* values) noexcept nogil:
    cdef char message[160]
    cdef double worst = 0
    cdef Py_ssize_t i
    if ctx.status or values == NULL:
        return ctx.status
    for i in range(count):
        # No range is narrower than that of a frequency, so ordinary input needs no look at the names.
        if LARGEST_FREQUENCY < fabs(values[i]) < INFINITY and fabs(values[i]) > fabs(worst):
            worst = values[i]
    if worst == 0 or fabs(worst) <= largest_for(name):
        return ctx.status
    snprintf(message, sizeof(message),
             "the size of %s is limited to %%g, past which a result overflows or loses its digits; got %%g", name)
    return fail_with(ctx, INVALID, message, largest_for(name), worst, 0)
