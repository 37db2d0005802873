# How far one of a kernel's parameters can move before the kernel is another, and so how to step it.
from context cimport Context
from kernel cimport Kernel
from stencil cimport Variable

# From the entry's value and domain alone, which is enough for differences that estimate their own error.
cdef extern Variable nominal_variable(const Kernel* kernel, Py_ssize_t index) noexcept nogil
# From what the entry does to the kernel on [t, T], and with a domain that keeps the kernel defined there.
cdef extern Variable parameter_variable(Context* ctx, const Kernel* kernel, Py_ssize_t index, double t,
                                        double T) noexcept nogil
