"""The factorised Fredholm operator, and the pieces that pointwise objects are built from."""

from factorisation cimport (
    Factorisation, Operator, factorise, operator_build,
)
from galerkin cimport largest_size
from graded cimport Rule
from ladder cimport CHECKS, RUNGS, Ladder, Powers, ladder_build, powers_add
from linalg cimport copy, mirror
from mean cimport CurveBasis, add_mean_terms, basis_project, project_scenarios
from projection cimport (
    MAX_UNKNOWNS, MEAN_TERM, Projection, projection_ladder, projection_open, projection_reach,
)
from triangle cimport noise_loadings, noise_rule
from weight cimport Weight, weight_root

from vwishart._core.base cimport Call, CurveHandle, KernelHandle

import numpy as np


cdef class Factor:
    """I + 2·Rᵀ·C·R on at most `size` Legendre terms, for w of rank at least 1 and T > t. Read-only."""
    cdef Call owner
    cdef KernelHandle kernel
    cdef Weight weight
    cdef Factorisation factorisation
    cdef Ladder ladder
    cdef double t, T
    cdef readonly object matrix
    cdef readonly bint at_limit

    def __init__(self, KernelHandle kernel, const double[:, ::1] w, double t, double T, int size, double rtol):
        cdef Projection projection
        cdef Operator operator
        cdef Call call = Call()
        self.owner, self.kernel, self.t, self.T = call, kernel, t, T
        if w.shape[0] != kernel.kernel.dim or w.shape[1] != kernel.kernel.dim:
            raise ValueError("w does not match the kernel")
        weight_root(&call.ctx, w.shape[0], &w[0, 0], &self.weight)
        projection_open(&call.ctx, &projection, &kernel.kernel, t)
        call.check()
        cdef int largest = largest_size(&projection, self.weight.rank, MAX_UNKNOWNS)
        size, self.at_limit = min(size, largest), size >= largest
        cdef int n = size * self.weight.rank
        self.matrix = np.empty((n, n))
        cdef double[:, ::1] matrix = self.matrix
        with nogil:
            if not (projection_reach(&call.ctx, &projection, T, size)
                    or operator_build(&call.ctx, &projection, &self.weight, size, &operator)):
                copy(<Py_ssize_t> n * n, operator.matrix, &matrix[0, 0])
                mirror(n, &matrix[0, 0], n)
                factorise(&call.ctx, &projection, &operator, rtol, &self.factorisation)
                self.ladder = projection_ladder(&projection, MEAN_TERM, size)[0]
        call.check()
        if self.factorisation.lower == NULL:
            raise ValueError("w is too large for double precision, or the covariance is not positive")

    @property
    def size(self):
        return self.factorisation.size

    @property
    def logdet(self):
        return self.factorisation.logdet

    @property
    def error(self):
        return self.factorisation.error

    @property
    def edge(self):
        return self.factorisation.edge

    @property
    def defect(self):
        return self.factorisation.defect

    @property
    def rungs(self):
        return [self.ladder.size[j] for j in range(self.ladder.rungs)]

    def lower(self):
        cdef int n = self.factorisation.unknowns
        return np.tril(<double[:n, :n]> self.factorisation.lower)

    def log_transform(self, CurveHandle curve, double phi, double error, double rtol):
        """Values and errors for each scenario, or None as soon as one misses a positive `rtol`."""
        value_array, error_array = np.full(curve.curve.batch, phi), np.full(curve.curve.batch, error)
        cdef double[::1] values = value_array, errors = error_array
        cdef Py_ssize_t done = 0
        cdef Call call = Call()
        if curve.curve.batch:
            with nogil:
                add_mean_terms(&call.ctx, &self.factorisation, &self.ladder, &self.weight, &curve.curve, self.t,
                               self.T, rtol, &values[0], &errors[0], &done)
        call.check()
        return (value_array, error_array) if done == curve.curve.batch else None

    def project(self, CurveHandle curve):
        """Coefficients of Rᵀg (scenarios × columns × unknowns), and the squared norm that they miss."""
        row_array = np.empty((curve.curve.batch, curve.curve.columns, self.factorisation.unknowns))
        missed_array = np.empty(curve.curve.batch)
        cdef double[:, :, ::1] rows = row_array
        cdef double[::1] missed = missed_array
        cdef CurveBasis basis
        cdef Call call = Call()
        with nogil:
            if not basis_project(&call.ctx, &curve.curve, self.t, self.T, self.factorisation.size, &basis):
                project_scenarios(&call.ctx, &curve.curve, &basis, &self.weight, 0, curve.curve.batch,
                                  &rows[0, 0, 0], &missed[0])
        call.check()
        return row_array, missed_array


def ladder_weights(int size, double seed, steps):
    """The weights on each rung of the extrapolation, then those of its checks."""
    cdef Powers powers
    cdef Ladder ladder
    powers.seeds = powers.steps = 0
    powers_add(&powers, True, seed)
    for step in steps:
        powers_add(&powers, False, step)
    ladder_build(&ladder, size, &powers)
    return np.vstack([<double[:RUNGS]> ladder.weight, <double[:CHECKS, :RUNGS]> &ladder.check[0][0]])[
        :, :ladder.rungs]


def loadings(KernelHandle kernel, double t, double T, double low, double high, int count, int resolution):
    """How independent normals for the noise of [t, T] enter X's coefficients on [low, high]; see triangle.pxd."""
    cdef Call call = Call()
    cdef Rule rule
    cdef int d = kernel.kernel.dim
    noise_rule(&call.ctx, &kernel.kernel, t, T, resolution, 1, &rule)
    call.check()
    result = np.empty((count, d, rule.size * d))
    cdef double[:, :, ::1] out = result
    cdef double[::1] trace = np.empty(d * d)
    with nogil:
        noise_loadings(&call.ctx, &kernel.kernel, t, T, &rule, low, high, count, count, 1, &out[0, 0, 0],
                       &trace[0])
    call.check()
    return result
