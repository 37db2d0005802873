# Extrapolation over the number of Legendre terms, from values at a ladder of sizes.

cdef enum:
    RUNGS = 9
    MAX_POWERS = 96
    CHECKS = 3
    MAX_SEEDS = 8
    MAX_STEPS = 32

# The powers of 1/size that an error may hold: each seed plus any sum of steps.
cdef struct Powers:
    int seeds, steps
    double seed[MAX_SEEDS]
    double step[MAX_STEPS]

cdef struct Ladder:
    int rungs
    int size[RUNGS]              # descending, and all even, since odd and even sizes differ
    double weight[RUNGS]         # they sum to 1
    double check[CHECKS][RUNGS]  # the weights minus those of a rival extrapolation

cdef extern void powers_add(Powers* powers, bint is_seed, double power) noexcept nogil
cdef extern void ladder_build(Ladder* ladder, int size, const Powers* powers) noexcept nogil
# For a derivative in a parameter that moves the powers: it also removes log(size) times the leading ones.
cdef extern void ladder_build_for_slopes(Ladder* ladder, int size, const Powers* powers) noexcept nogil
# Given each rung's value minus the top one's: the limit minus the top one's, and its error.
cdef extern double extrapolate(const Ladder* ladder, const double* gaps, double* error) noexcept nogil
# The next size in 16, 24, 32, 48, 64, … that is at least `wanted`.
cdef extern int standard_size(double wanted) noexcept nogil
# From complex values at the rungs: the limit minus the top one. `spread` receives the largest gap.
cdef extern double complex extrapolate_complex(const Ladder* ladder, const double complex* values,
                                               double* error, double* spread) noexcept nogil
