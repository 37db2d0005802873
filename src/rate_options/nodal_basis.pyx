from libc.math cimport sqrt

from context cimport doubles
from gauss cimport gauss_unit

cdef extern from *:
    """
    VW_CLONES static void product_of_others(int, const double *, const double *, int, const double *, double *,
                                            double *);
    """


cdef int nodal_rules_open(Context* ctx, NodalRules* table) noexcept nogil:
    cdef int size
    for size in range(MAX_NODAL_SIZE + 1):
        table.rules[size].size = 0
    table.unused = doubles(ctx, 3 * MAX_NODAL_SIZE * (MAX_NODAL_SIZE + 1) // 2)
    return ctx.status


cdef const NodalRule* nodal_rule(NodalRules* table, int size) noexcept nogil:
    cdef NodalRule* rule = &table.rules[size]
    cdef double product
    cdef int i, j
    if rule.size:
        return rule
    rule.size, rule.nodes = size, table.unused
    rule.weights, rule.leading = rule.nodes + size, rule.nodes + 2 * size
    table.unused += 3 * size
    gauss_unit(size, rule.nodes, rule.weights)
    for i in range(size):
        product = sqrt(rule.weights[i])
        for j in range(size):
            if j != i:
                product *= rule.nodes[i] - rule.nodes[j]
        rule.leading[i] = 1 / product
    return rule


cdef void product_of_others "product_of_others"(int size, const double* nodes, const double* leading, int count,
                                                const double* x, double* running, double* out) noexcept nogil:
    """The factors x − node before each node, then those after it. There is no division, so x may be a node."""
    cdef double node, scale
    cdef double* row
    cdef int i, k
    for k in range(size):
        row, node, scale = out + k * count, nodes[k], leading[k]
        for i in range(count):
            row[i] = scale * running[i]
            running[i] *= x[i] - node
    for i in range(count):
        running[i] = 1
    for k in range(size - 1, -1, -1):
        row, node = out + k * count, nodes[k]
        for i in range(count):
            row[i] *= running[i]
            running[i] *= x[i] - node


cdef void nodal_values(const NodalRule* rule, int count, const double* x, double* factors,
                       double* out) noexcept nogil:
    product_of_others(rule.size, rule.nodes, rule.leading, count, x, factors, out)
