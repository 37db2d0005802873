# Black's formula for the out-of-the-money option, over the forward, with k = log(K/F) and total deviation σ√T.

cdef extern double black_price(double k, double deviation) noexcept nogil
# Its derivative in the deviation.
cdef extern double black_vega(double k, double deviation) noexcept nogil
# To a relative error of `rtol`, starting from `guess` if that is positive. It is 0 for a price of at most 0, and
# infinite from the upper bound on.
cdef extern double black_deviation_near(double k, double price, double guess, double rtol) noexcept nogil
# The deviation at which the price is `shortfall` under its upper bound, for a price in the upper half.
cdef extern double black_deviation_short_of_bound(double k, double shortfall) noexcept nogil
