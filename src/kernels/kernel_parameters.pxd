# A kernel's parameters as one flat vector, in the order of Python's `parameters`: those of each part in turn, then
# its own, with arrays in row-major order. Copies and derivatives count by that vector.
from libc.math cimport INFINITY

from context cimport Arena, Context
from kernel cimport Domain, Kernel, Parameter

cdef extern Py_ssize_t parameter_count(const Kernel* kernel) noexcept nogil
# The parameter that holds entry `index` of the vector, and that entry's value.
cdef extern const Parameter* parameter_at(const Kernel* kernel, Py_ssize_t index, double* value) noexcept nogil
# The part that holds entry `index`, which becomes an index into that part's vector. For one of the kernel's own
# entries, the number of parts, and `index` then counts from the first of them.
cdef extern int part_holding(const Kernel* kernel, Py_ssize_t* index) noexcept nogil
# Whether the whole kernel is proportional to this entry: a single number called "scale" or "matrix", which no sum
# encloses.
cdef extern bint is_overall_scale(const Kernel* kernel, Py_ssize_t index) noexcept nogil
# Whether two kernels were constructed alike, and so are the same function.
cdef extern bint same_kernel(const Kernel* a, const Kernel* b) noexcept nogil

# Each of these returns NULL on failure.
# A deep copy, which shares nothing but a callback's function and data.
cdef extern const Kernel* kernel_copy(Context* ctx, Arena* arena, const Kernel* kernel) noexcept nogil
# A copy in scratch memory with entry `index` set to `value`. It shares the parts that do not change.
cdef extern const Kernel* kernel_moved(Context* ctx, const Kernel* kernel, Py_ssize_t index,
                                       double value) noexcept nogil
# A copy in scratch memory with the whole vector replaced.
cdef extern const Kernel* kernel_with_parameters(Context* ctx, const Kernel* kernel,
                                                 const double* vector) noexcept nogil
# A copy in scratch memory on other parts, which the caller keeps alive.
cdef extern const Kernel* kernel_with_parts(Context* ctx, const Kernel* kernel,
                                            const Kernel** parts) noexcept nogil
# The same with only one part changed.
cdef extern const Kernel* kernel_with_part(Context* ctx, const Kernel* kernel, int place,
                                           const Kernel* part) noexcept nogil
# ∂K/∂p for entry `index`, as a kernel in scratch memory that refers to the original. It has values, moments and a
# variation. Its orders are the original's, though a derivative in a Hurst index has a factor log τ as well.
cdef extern const Kernel* kernel_derivative(Context* ctx, const Kernel* kernel, Py_ssize_t index) noexcept nogil
# out (n × dim × dim) = ∂K(s_i + lag_i, s_i)/∂p. Each value's error is added to `errors`, unless that is NULL.
cdef extern int derivative_values(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n,
                                  const double* s, const double* lag, double* out,
                                  double* errors) noexcept nogil
# For a `differentiate` operation that leaves some of its parameters to the default.
cdef extern int differences(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                            const double* lag, double* out, double* errors) noexcept nogil

# For constructors: fail, by name, unless the value is in its domain.
cdef extern int check_domain(Context* ctx, const char* name, Domain domain, double value) noexcept nogil
# Check a parameter and append it to the kernel's own.
cdef extern int add_number(Context* ctx, Kernel* kernel, const char* name, Domain domain,
                           double value) noexcept nogil
cdef extern int add_array(Context* ctx, Kernel* kernel, const char* name, Domain domain, Py_ssize_t size,
                          const double* array) noexcept nogil


cdef inline const double* entries(const Parameter* parameter) noexcept nogil:
    return parameter.array if parameter.array != NULL else &parameter.value


cdef inline double number(const Kernel* kernel, int place) noexcept nogil:
    """The value of one of the kernel's own parameters that is a single number."""
    return kernel.parameter[place].value


cdef inline bint in_domain(Domain domain, double value) noexcept nogil:
    if not -INFINITY < value < INFINITY:
        return False
    if value == domain.low:
        return not domain.open_low
    if value == domain.high:
        return not domain.open_high
    return domain.low < value < domain.high


cdef inline Domain between(double low, double high) noexcept nogil:
    """The open interval."""
    cdef Domain domain
    domain.low, domain.high, domain.open_low, domain.open_high = low, high, True, True
    return domain


cdef inline Domain at_least(double low) noexcept nogil:
    cdef Domain domain = between(low, INFINITY)
    domain.open_low = False
    return domain


cdef inline Domain any_number() noexcept nogil:
    return between(-INFINITY, INFINITY)
