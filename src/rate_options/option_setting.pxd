# What a rate model's options all start from.
from bond_system cimport Directions
from context cimport Context
from lag_mesh cimport MeshSetting
from rate_model cimport RateModel

# The parameters that derivatives are wanted in. They come in this order.
cdef struct WantedDerivatives:
    int kernel_count
    const Py_ssize_t* kernel_entries  # positions in the kernel's flat vector of parameters
    bint weight                       # each entry of Q, with the two sides of its diagonal sharing equally
    bint curve                        # each of the forward curve's values, for one scenario

cdef extern Py_ssize_t wanted_count(const RateModel* model, const WantedDerivatives* wanted) noexcept nogil
# Open both in scratch memory, for dates up to `last`. `wanted` may be NULL.
cdef extern int option_setting_open(Context* ctx, const RateModel* model, double last,
                                    const WantedDerivatives* wanted, MeshSetting* setting,
                                    Directions* directions) noexcept nogil
