# Options on normally distributed rates, by their time value, which is the same for a payer and a receiver.

cdef struct NormalLeg:
    double annuity
    double distance   # |annuity·(forward rate − strike)|
    double root_time  # the rate's standard deviation ÷ its volatility

# A leg's time value, and its derivatives.
cdef struct NormalValue:
    double value
    double vega, by_annuity, by_distance

cdef extern NormalValue bachelier_value(NormalLeg leg, double volatility) noexcept nogil
# The one volatility at which the legs' time values sum to a positive `time_value`, and their vega there.
# Some leg must have a positive annuity and time.
cdef extern double bachelier_volatility(int count, const NormalLeg* legs, double time_value,
                                        double* vega) noexcept nogil
