from path_groups cimport PathRange
from path_rows cimport Tables
from sampler cimport Sampler

from vwishart._core.base cimport Call


cdef class Archive:
    cdef list blocks
    cdef dict seen
    cdef Py_ssize_t position
    cdef Call owner
    cdef int block(self, void* pointer, size_t size) except -1
    cdef int tables(self, Tables* tables) except -1
    cdef int sampler(self, Sampler* sampler) except -1


cdef class PathNumbers:
    cdef PathRange range
    cdef object owned
    cdef int require(self, int dimensions) except -1
