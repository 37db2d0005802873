from libc.math cimport M_SQRT1_2, erfc, exp, fabs, log, sqrt, tanh

from exponential cimport decay_integral
from path_rows cimport LANES

# Of the next variance's own variance to its squared mean. Andersen's choice, between the limits 1 and 2 of his two
# laws.
cdef const double SWITCH = 1.5
# Derived: under this the first term of the series for `floor` is as good as its closed form, to about 1e-9.
cdef const double SLOW_REVERSION = 1e-3

# What one length of step fixes. ∫v is taken as weight·(v + next v) + floor, which has the right mean.
cdef struct Stride:
    double decay, inflow  # the next variance has the mean decay·v + inflow,
    double scatter        # and the variance scatter·(decay·v + inflow/2)
    double weight, floor
    double loading        # of log S on the next variance

cdef struct Outcome:
    double variance
    double move  # loading·variance, less the logarithm of the mean of its exponential


cdef Stride stride_of(const SquareRoot* process, double length) noexcept nogil:
    cdef double k = process.reversion, memory = decay_integral(k, length)
    cdef Stride stride
    stride.decay, stride.inflow = exp(-k * length), process.drift * memory
    stride.scatter = process.volatility ** 2 * memory
    stride.weight = tanh(0.5 * k * length) / k if k != 0 else 0.5 * length
    if fabs(k * length) < SLOW_REVERSION:
        stride.floor = process.drift * k * length ** 3 / 12
    else:
        stride.floor = process.drift * (length - 2 * stride.weight) / k
    stride.loading = 0
    if process.rho != 0:
        stride.loading = (process.rho / process.volatility * (1 + k * stride.weight)
                          - 0.5 * process.rho ** 2 * stride.weight)
    return stride


cdef bint square_root_resolves(const SquareRoot* process, double length) noexcept nogil:
    # Both laws have exponential tails, on a scale of at most ½·(1 + 1/SWITCH)·scatter.
    cdef Stride stride = stride_of(process, length)
    return stride.loading * stride.scatter * 0.5 * (1 + 1 / SWITCH) < 1


cdef inline Outcome advance(const Stride* stride, double variance, double normal) noexcept nogil:
    cdef double mean = stride.decay * variance + stride.inflow
    cdef double square = stride.scatter * (stride.decay * variance + 0.5 * stride.inflow)
    cdef double scale, root, tilt, chance, tail, noise
    cdef Outcome outcome
    if square == 0:
        outcome.variance, outcome.move = mean, 0
    elif square <= SWITCH * mean * mean:
        # (√root + √scale·normal)², written so that nothing cancels as the volatility goes to 0.
        root = sqrt(mean * mean - 0.5 * square)
        scale = 0.5 * square / (mean + root)
        noise, tilt = sqrt(scale) * normal, 2 * stride.loading * scale
        outcome.variance = (sqrt(root) + noise) ** 2
        outcome.move = (stride.loading * (noise * (2 * sqrt(root) + noise) - tilt * root / (1 - tilt))
                        + 0.5 * log(1 - tilt))
    else:
        # An exponential variable with some chance, and otherwise 0.
        scale = 0.5 * (mean + square / mean)
        chance, tail, tilt = mean / scale, 0.5 * erfc(M_SQRT1_2 * normal), stride.loading * scale
        outcome.variance = scale * log(chance / tail) if tail < chance else 0
        outcome.move = stride.loading * outcome.variance - log(1 + chance * tilt / (1 - tilt))
    return outcome


cdef void add_square_root(const SquareRoot* process, const Driver* driver, int stride,
                          VarianceTerms out) noexcept nogil:
    cdef double variances[LANES]
    cdef double share = 1.0 / stride, root_share = sqrt(share)  # of one step in a stride
    cdef double total, integral, independent, move, bridge
    cdef Stride constants = stride_of(process, stride * driver.step)
    cdef Outcome outcome
    cdef Py_ssize_t first, i, at
    cdef int count = stride, lane
    for lane in range(LANES):
        variances[lane] = process.start
    for first from 0 <= first < driver.steps by stride:
        if first + stride > driver.steps:
            count = driver.steps - first
            constants, share, root_share = stride_of(process, count * driver.step), 1.0 / count, 1 / sqrt(count)
        for lane in range(LANES):
            total = 0
            for i in range(first, first + count):
                total += driver.noise[i * LANES + lane]
            outcome = advance(&constants, variances[lane], driver.sign * total * root_share)
            integral = max(constants.weight * (variances[lane] + outcome.variance) + constants.floor, 0.0)
            independent = (1 - process.rho * process.rho) * integral
            move = share * (outcome.move - 0.5 * independent)
            bridge = driver.sign * process.rho * sqrt(share * integral) if count > 1 else 0
            for i in range(first, first + count):
                at = i * LANES + lane
                out.moves[at] += move + bridge * (driver.noise[at] - share * total)
                out.independent[at] += share * independent
                out.variances[at] += variances[lane]
            variances[lane] = outcome.variance
    for lane in range(LANES):
        out.variances[<Py_ssize_t> driver.steps * LANES + lane] += variances[lane]
