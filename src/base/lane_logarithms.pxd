# `ldl_log_det2` for all the lanes at once. Small pivots are multiplied together first, and share one series.
from complex_ldl cimport ComplexFactor
from lanes cimport Lanes

# total += what rows `first` to `end` − 1, both even, add to log det(I + A) − tr A.
cdef extern void add_log_det2(const ComplexFactor* factor, int first, int end, Lanes* total) noexcept nogil
