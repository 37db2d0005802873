from transform cimport Method


cdef class MethodHandle:
    cdef Method method
    cdef object owned
