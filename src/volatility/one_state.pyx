# For dX = (βX + γ) dt + σ dW, let d² = β² − 2aσ², S = sinh(dT)/d, M = (cosh(dT) − 1)/d², D = cosh(dT) − βS and
# N = (T·D − S + 2βM)/d². Then  log E exp(a∫X²) = a·(S·x0² + 2γM·x0 + γ²N)/D − ½·(βT + log D).
from complex_math cimport complex_exp, complex_log1p, complex_sqrt, norm, reciprocal


cdef bint one_state_transform(const Dynamics* model, double rate, double scale, Exponent point, double T,
                              double complex* value) noexcept nogil:
    cdef double x0 = model.x0.values[0], gamma = scale * model.theta + rate * x0
    cdef double complex beta = scale * point.b - rate
    cdef double complex square = scale * (scale * point.c - 2 * rate * point.b) + rate * rate
    cdef double complex S = 0, M = 0, N = 0, D, logarithm, d, term = 1, total, decay, inverse
    cdef int k
    if norm(square * (T * T)) < 1:
        if norm(beta * T) > 4:
            return False
        for k in range(10):  # term = (dT)^(2k)/(2k + 1)!
            S += T * term
            M += T * T / (2 * k + 2) * term
            N += T * T * T / (2 * k + 3) * term * (1 - beta * (T / (2 * k + 4)))
            term *= square * (T * T / ((2 * k + 2) * (2 * k + 3)))
        D, logarithm = 1 + square * M - beta * S, beta * T + complex_log1p(square * M - beta * S)
    else:
        d = complex_sqrt(square)
        if norm(d + beta) > norm(d - beta):
            return False
        # S, M, N and D are all divided by exp(dT)/2, and d + β is formed without cancellation.
        total = -2 * (scale * model.nu) ** 2 * point.a * reciprocal(d - beta)
        decay, inverse = complex_exp(-d * T), reciprocal(d)
        S, M = (1 - decay * decay) * inverse, (1 - decay) * (1 - decay) * inverse * inverse
        D = (d - beta + total * decay * decay) * inverse
        N = (T * D - S + 2 * beta * M) * inverse * inverse
        term = total * reciprocal(d - beta)
        logarithm = total * T + complex_log1p(term * decay * decay) - complex_log1p(term)
    total = S * (x0 * x0) + M * (2 * gamma * x0) + N * (gamma * gamma)
    value[0] = point.a * total * reciprocal(D) - 0.5 * logarithm
    return True
