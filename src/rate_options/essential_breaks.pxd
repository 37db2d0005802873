# The breaks of a user's kernel include the ends of the pieces that it was examined on. A mesh pays for each break
# on every pair of panels, so it keeps only those that a Gauss rule cannot cross.
from context cimport Context
from lag_mesh cimport MeshSetting

# Replace the setting's breaks, in scratch memory. `span` is the longest lag.
cdef extern int keep_essential_breaks(Context* ctx, MeshSetting* setting, double span) noexcept nogil
