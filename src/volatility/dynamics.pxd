# dS/S = X dB, X = x0 + ∫K·(θ + κX) ds + ν∫K dW, d⟨B, W⟩ = ρ dt, for a scalar kernel.
# A change of measure turns E exp(u·log(S_T/F) + w∫X²) into E exp(a∫X²) with κ replaced by b.
from curve cimport Curve
from kernel cimport Kernel

cdef struct Dynamics:
    const Kernel* kernel
    const Curve* x0
    double theta, kappa, nu, rho
    int method  # AUTOMATIC, GALERKIN or RICCATI

cdef struct Exponent:
    double complex a  # w + (u² − u)/2
    double complex b  # κ + ρνu
    double complex c  # b² − 2aν², formed so that nothing cancels at |ρ| = 1


cdef inline Exponent exponent_of(const Dynamics* model, double complex u, double complex w) noexcept nogil:
    cdef Exponent point
    cdef double nu = model.nu, rho = model.rho
    point.a, point.b = w + 0.5 * u * (u - 1), model.kappa + rho * nu * u
    point.c = (model.kappa * (model.kappa + 2 * rho * nu * u)
               + nu * nu * (u - 2 * w - (1 - rho) * (1 + rho) * u * u))
    return point
