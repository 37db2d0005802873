# Black's formula for the out-of-the-money option, over the forward, with k = log(K/F) and total deviation σ√T.

cdef extern double black_price(double k, double deviation) noexcept nogil
# Its derivative in the deviation.
cdef extern double black_vega(double k, double deviation) noexcept nogil
# 0 for a price of at most 0, and infinite from the upper bound on.
cdef extern double black_deviation(double k, double price) noexcept nogil
