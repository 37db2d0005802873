# Drawing from a sampler, one group of LANES paths at a time. Path number i depends on the seed and on i alone.
from libc.stdint cimport uint32_t, uint64_t

from context cimport Context
from path_rows cimport LaneRange
from sampler cimport Sampler

# The paths numbered first … first + count − 1.
cdef struct PathRange:
    uint64_t seed, first
    Py_ssize_t count
    int dimensions
    const double* sobol  # count × dimensions standard normals for the leading components, or NULL

# A cursor over the groups that hold those paths.
cdef struct PathGroup:
    const PathRange* paths
    uint64_t number
    LaneRange lanes
    Py_ssize_t done  # the paths of the range that came before it
    double* sobol    # its rows of those normals, or NULL

# What a column holds beside X.
cdef enum:
    WITH_NOISE = 1
    WITH_STATES = 2

# One column of X − g for one group, as rows by time.
cdef struct PathColumn:
    const Sampler* sampler
    uint32_t first_channel  # of the stream, and
    int first_coordinate    # of the Sobol points: both are 0 unless several samplers share the paths
    double* values          # times × points × dim
    double* noise           # times × dim: ΔW/√Δt, or NULL
    double* states          # times × states, or NULL
    double* work

# Start before the first group, with scratch memory.
cdef extern int groups_open(Context* ctx, const PathRange* paths, PathGroup* group) noexcept nogil
# Move on. False after the last group, or after a failure or an interrupt.
cdef extern bint next_group(Context* ctx, PathGroup* group) noexcept nogil
# Allocate a column in scratch memory. `extras` is a sum of the flags above.
cdef extern int path_column_open(Context* ctx, const Sampler* sampler, int extras,
                                 PathColumn* column) noexcept nogil
# The numbers that this allocates.
cdef extern Py_ssize_t path_column_size(const Sampler* sampler, int extras) noexcept nogil
cdef extern void path_column_draw(const PathColumn* column, const PathGroup* group, int index) noexcept nogil


cdef inline PathRange path_range(uint64_t seed, uint64_t first, Py_ssize_t count) noexcept nogil:
    """With no Sobol points."""
    cdef PathRange paths
    paths.seed, paths.first, paths.count, paths.dimensions, paths.sobol = seed, first, count, 0, NULL
    return paths
