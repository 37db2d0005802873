# Filling in one block of a projection, by the best route that its kernel allows.
from context cimport Context
from kernel cimport Kernel
from projection cimport Assembly, Block, Projection

cdef extern Assembly choose_assembly(const Kernel* kernel, double t) noexcept nogil
# The most terms that are worth the time of assembling them.
cdef extern int largest_assembly(const Block* block) noexcept nogil
# `size` terms on the projection's interval. A block whose assembly fails holds nothing.
cdef extern int assemble_block(Context* ctx, const Projection* projection, Block* block, int size) noexcept nogil
