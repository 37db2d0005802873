# ⟨f, Ψh⟩ at one size of the projection, with its error.
from context cimport Context
from curve cimport Curve
from ladder cimport Ladder
from resolvent cimport Level, Resolvent
from section cimport Section

# ⟨f, Ψh⟩ for a section h, or for a batch of curves. Arrays are blocks × f.columns × columns.
cdef struct Pairing:
    const Section* f
    const Section* h
    const Curve* curve
    Py_ssize_t blocks
    int columns
    double* inner         # ⟨f, w·h⟩, or NULL if the projection misses none of it
    double* inner_errors
    const Pairing* rough  # if f is smoothed, the pairing of its source, whose result is then the one given

# The coefficients of some columns, before and after the triangular solve.
cdef struct Side:
    double* before
    double* after

# What a level's rungs are worth to one pairing.
cdef struct Trial:
    Level level
    Ladder ladder
    bint extrapolates
    double missed_edge  # the edge of what the projection misses of both sides
    double* unseen      # for each column of f, the error for each unit of h that no rung can show
    Side f

cdef struct Entry:
    double value, error
    double floor  # the part of the error that no larger size would remove
    double bound  # the value, if nothing cancelled

# All of these are in scratch memory.
cdef extern int trial_open(Context* ctx, Resolvent* resolvent, const Pairing* pairing, int size,
                           Trial* trial) noexcept nogil
cdef extern int side_open(Context* ctx, Side* side, Py_ssize_t entries) noexcept nogil
# Fill in `after` from `before`.
cdef extern void side_solve(Context* ctx, Side* side, const Level* level, int columns) noexcept nogil
cdef extern int section_side(Context* ctx, const Section* section, const Level* level, Side* side) noexcept nogil
# Column i of f with column j of `columns`, whose inner product is at `at`.
cdef extern Entry settle_entry(const Pairing* pairing, const Trial* trial, Side columns, int i, int j,
                               Py_ssize_t at) noexcept nogil
