from libc.math cimport copysign, fabs, sqrt

from linalg cimport copy


cdef void coarse_mean(const HeldCurve* curve, int stride, Py_ssize_t nodes, double* out) noexcept nogil:
    cdef Py_ssize_t width = curve.width, node, first, count, i, entry
    cdef double value, average, square
    for node in range(nodes):
        first = node * stride
        count = min(<Py_ssize_t> stride, curve.steps - first)
        copy(width, curve.values + first * width, out + node * width)
        if curve.averages == NULL or count < 2:
            continue
        for entry in range(width):
            square = 0
            for i in range(first, first + count):
                value, average = curve.values[i * width + entry], curve.averages[i * width + entry]
                square += average / count + (value * fabs(value) - average)
            out[node * width + entry] = copysign(sqrt(fabs(square)), square)
