"""The resolvent at points. Each result comes with the excess and the error of a `Miss`."""

from eigenpairs cimport (
    EIGENFUNCTION_TOLERANCE, EIGENVALUE_TOLERANCE, Eigenpairs, eigenfunctions_at, resolved_eigenpairs,
)
from factorisation cimport Factorisation
from linalg cimport copy
from pointwise cimport (
    POINTWISE, Miss, covariances_with_curve, exponential_pairs, exponentials_with_curve, tilted_covariances,
)
from resolvent cimport Resolvent, Shelf, is_trivial, resolvent_open, resolvent_transform

from vwishart._core.base cimport Call, CurveHandle, KernelHandle
from vwishart._core.transform cimport MethodHandle

import numpy as np

TOLERANCES = {"pointwise": POINTWISE, "eigenvalues": EIGENVALUE_TOLERANCE,
              "eigenfunctions": EIGENFUNCTION_TOLERANCE}


cdef class Stock:
    """A shelf, with the arrays that hold its factors. It never changes once it is made."""
    cdef Shelf shelf
    cdef list factors


cdef class Use(Call):
    """One call, on its own copy of the shelf. So a failure leaves no trace, and threads need no lock."""
    cdef Resolvent resolvent
    cdef Shelf shelf
    cdef Stock stock


cdef class ResolventHandle:
    """I + 2·Rᵀ·C·R on [t, T]. It keeps the factorisations that its calls have made."""
    cdef KernelHandle kernel
    cdef MethodHandle method
    cdef const double[:, ::1] w
    cdef double t, T
    cdef Stock stock

    def __init__(self, KernelHandle kernel, const double[:, ::1] w, double t, double T, MethodHandle method):
        if w.shape[0] != kernel.kernel.dim or w.shape[1] != kernel.kernel.dim:
            raise ValueError("w does not match the kernel")
        self.kernel, self.method, self.w, self.t, self.T, self.stock = kernel, method, w, t, T, Stock()
        self.stock.factors = []

    cdef Use begin(self):
        cdef Use use = Use()
        use.stock = self.stock
        use.shelf = use.stock.shelf
        with nogil:
            resolvent_open(&use.ctx, &use.resolvent, &self.kernel.kernel, &self.w[0, 0], self.t, self.T,
                           &self.method.method, &use.shelf)
        use.check()
        return use

    cdef int finish(self, Use use) except -1:
        """Raise the call's failure, or else keep its new factorisations."""
        cdef Factorisation* factorisation
        cdef double[:, ::1] factor
        cdef int i
        use.check()
        if use.shelf.count == use.stock.shelf.count:
            return 0
        cdef Stock stock = Stock()
        stock.shelf, stock.factors = use.shelf, list(use.stock.factors)
        for i in range(use.stock.shelf.count, stock.shelf.count):
            factorisation = &stock.shelf.levels[i].factorisation
            factor = np.empty((factorisation.unknowns, factorisation.unknowns))
            copy(factor.shape[0] * factor.shape[1], factorisation.lower, &factor[0, 0])
            factorisation.lower = &factor[0, 0]
            stock.factors.append(factor)
        self.stock = stock
        return 0

    def log_transform(self, CurveHandle curve, double phi, double phi_error):
        """log L for each scenario, or None unless all meet the tolerance."""
        result = np.empty((2, curve.curve.batch))
        cdef double[:, ::1] out = result
        cdef Use use = self.begin()
        cdef bint met
        if is_trivial(&use.resolvent) or curve.curve.batch == 0:
            return None
        with nogil:
            resolvent_transform(&use.ctx, &use.resolvent, &curve.curve, phi, phi_error, &out[0, 0], &out[1, 0],
                                &met)
        self.finish(use)
        return result[0] if met else None

    def pairs(self, str sections, const double[::1] first, const double[::1] second):
        """Of shape (points, d, d): the tilted "covariance" at two times, or Γ at two "exponential" rates."""
        cdef Py_ssize_t count = min(first.shape[0], second.shape[0])
        result = np.empty((count, self.w.shape[0], self.w.shape[0]))
        cdef double[:, :, ::1] out = result
        cdef bint exponential = sections == "exponential"
        cdef Use use = self.begin()
        cdef Miss miss
        with nogil:
            if exponential:
                exponential_pairs(&use.ctx, &use.resolvent, count, &first[0], &second[0], &out[0, 0, 0], &miss)
            else:
                tilted_covariances(&use.ctx, &use.resolvent, count, &first[0], &second[0], &out[0, 0, 0], &miss)
        self.finish(use)
        return result, miss.excess, miss.error

    def with_curve(self, str sections, const double[::1] points, CurveHandle curve):
        """⟨f, Ψg⟩ of shape (points, scenarios, d, m), where f is a "covariance" or an "exponential"."""
        result = np.empty((points.shape[0], curve.curve.batch, curve.curve.rows, curve.curve.columns))
        cdef double[:, :, :, ::1] out = result
        cdef bint exponential = sections == "exponential"
        cdef Use use = self.begin()
        cdef Miss miss
        if curve.curve.rows != self.w.shape[0]:
            raise ValueError("the curve does not match the kernel")
        with nogil:
            if exponential:
                exponentials_with_curve(&use.ctx, &use.resolvent, &curve.curve, points.shape[0], &points[0],
                                        &out[0, 0, 0, 0], &miss)
            else:
                covariances_with_curve(&use.ctx, &use.resolvent, &curve.curve, points.shape[0], &points[0],
                                       &out[0, 0, 0, 0], &miss)
        self.finish(use)
        return result, miss.excess, miss.error


cdef class EigenHandle:
    """The resolved eigenpairs of a resolvent. `vanishes` says that its operator is 0."""
    cdef ResolventHandle owner
    cdef Eigenpairs pairs
    cdef readonly object values
    cdef object vectors

    def __init__(self, ResolventHandle owner):
        cdef Use use = owner.begin()
        self.owner, self.values = owner, np.empty(0)
        self.pairs.count, self.pairs.vanishes = 0, True
        if is_trivial(&use.resolvent):
            return
        with nogil:
            resolved_eigenpairs(&use.ctx, &use.resolvent, &self.pairs)
        use.check()
        self.values = np.empty(self.pairs.count)
        self.vectors = np.empty(self.pairs.count * self.pairs.size * use.resolvent.weight.rank)
        cdef double[::1] values = self.values, vectors = self.vectors
        copy(values.shape[0], self.pairs.values, &values[0])
        copy(vectors.shape[0], self.pairs.vectors, &vectors[0])
        self.pairs.values, self.pairs.vectors = &values[0], &vectors[0]

    @property
    def vanishes(self):
        return self.pairs.vanishes

    def functions(self, const double[::1] s):
        """Those of Rᵀ·C·R, of shape (points, eigenvalues, rank)."""
        cdef Use use = self.owner.begin()
        result = np.empty((s.shape[0], self.pairs.count, use.resolvent.weight.rank))
        cdef double[:, :, ::1] out = result
        cdef Miss miss = Miss(0, 0)
        if self.pairs.count > 0:
            with nogil:
                eigenfunctions_at(&use.ctx, &use.resolvent, &self.pairs, s.shape[0], &s[0], &out[0, 0, 0], &miss)
        use.check()
        return result, miss.excess, miss.error
