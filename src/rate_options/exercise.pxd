# An option at expiry on S = Σ values[i]·(bond i ÷ its forward price). S is positive in a region of the normals.
# Whichever of the call and the put is out of the money is valued, which gives the time value of both. It is
# Σ ±values[i]·(the probability of exercise under bond i's measure).
from bond_forms cimport BondForms

cdef struct Exercise:
    const BondForms* forms
    const double* values
    double* log_sizes      # log(|values[i]|/E exp(−q_i))
    bint inside            # the call is valued, and not the put
    bint reachable         # S can take both signs
    double* probabilities
    # For derivatives, or NULL: under each bond's measure, the covariance of exercise with ζ and with Σ_c ζ_c·ζ_cᵀ.
    double* firsts
    double* seconds
    double value           # on a quadratic region, or the exact one
    double gap             # what the exact region adds to that
    double error

# h = log(the positive terms of S ÷ the negative ones) at these q, and weights = −∂h/∂q.
cdef extern double linearise_exercise(const Exercise* exercise, const double* q, double* weights) noexcept nogil


cdef inline double exercise_sign(const Exercise* exercise) noexcept nogil:
    return 1 if exercise.inside else -1
