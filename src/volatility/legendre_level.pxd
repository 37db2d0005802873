# All that the Galerkin route needs at one size and does not depend on u. It lives in kept memory.
from context cimport Context
from dynamics cimport Problem
from ladder cimport RUNGS, Ladder
from projection cimport Projection
from szego cimport SZEGO_TERMS, Symbol, SzegoTable

# The kernel in the Legendre basis, or the derivative of that in one of its entries.
cdef struct Assembly:
    double* symmetric   # K + K*, packed
    double* square      # Σ, packed
    double* integrated  # K·e_0
    double* profile     # ℓ of origin_layer.pxd, for a level with a spike
    double trace        # of Σ
    double order        # α
    double leading      # the coefficient of τ^(α−1)/Γ(α), or 0 where it is of no use

cdef struct Tangent:
    Assembly change
    double second_order          # that of the level's, extrapolated
    double spike_masses[RUNGS]
    double szego[SZEGO_TERMS]    # that of the level's `szego_limit`

cdef struct Level:
    int size
    Ladder determinant_ladder, mean_ladder

    double assembled_T  # a homogeneous kernel's matrices serve every T, times powers of the gain
    Assembly kernel
    double defect, edge, unexplained   # as in factorisation.pxd, for Σ
    double slope_defect                # the largest error of its trace's slopes, in their units and over the slack
    bint whole_symbol                  # as in level_powers.pxd
    double second_order[RUNGS]         # tr Σ − ½·tr (K + K*)² at each rung
    SzegoTable szego
    double szego_limit[SZEGO_TERMS]    # the table, extrapolated over the rungs
    double slowest_symbol              # ξ^(−α) at the lowest rung
    bint has_spike
    double spike_masses[RUNGS]         # the squared norm of K*e_0 that each rung misses
    double* every_mass                 # and that each size misses
    double* window                     # as in mean_window.pxd, or NULL if the level has none
    Tangent* tangents                  # one for each of the problem's nudges

    double T
    double gain        # K on [0, T] ÷ K as assembled
    Symbol symbol
    double* curve      # the coefficients of x0
    double* mean       # and of g
    double missed      # the squared norm of x0 that they miss
    double unresolved  # the part of that which does not fall as a kink's or a jump's would
    bint has_pieces    # x0 is not one polynomial on [0, T]
    double* knots      # for each knot: the coefficients of its function, and then ⟨it, x0⟩
    double knot_missed  # the most that they miss of such a function's squared norm

cdef extern int level_open(Context* ctx, const Problem* problem, int size, Level* level) noexcept nogil
# Move to the problem's T. `projections` are those of the kernel from t = 0, and then of each nudged copy.
cdef extern int level_move(Context* ctx, const Problem* problem, Projection* projections,
                           Level* level) noexcept nogil
# The doubles that a level keeps, with its projection, and the most scratch memory that its assembly takes.
cdef extern double level_memory(int size) noexcept nogil
cdef extern double level_workspace(int size) noexcept nogil
