"""Paths of asset prices and of yield curves."""

from asset_paths cimport AssetArrays, draw_asset_paths
from asset_scheme cimport (
    SQUARE_ROOT, USUAL_STRIDES, AssetFactor, AssetOptions, AssetScheme, MatrixFactor, SteinSteinFactor,
    bias_weights, plan_one_asset, plan_several_assets,
)
from asset_steps cimport SUMMARY
from context cimport allocate
from final_prices cimport FINAL_NODES, FinalArrays, draw_final_prices
from route cimport Grid
from tenor_panels cimport YieldModel
from yield_paths cimport YIELD_PATH_TOLERANCE, YieldPaths, yield_paths_draw, yield_paths_plan

from vwishart._core.base cimport Call, CurveHandle, KernelHandle
from vwishart._core.simulation cimport Archive, PathNumbers

import numpy as np

NODES, YIELD_TOLERANCE = FINAL_NODES, YIELD_PATH_TOLERANCE


cdef double* start_of(array) except NULL:
    cdef double[::1] flat = array.reshape(-1)
    return &flat[0]


cdef const double* read_averages(const double[::1] averages, Py_ssize_t length) except? NULL:
    if averages is None:
        return NULL
    if averages.shape[0] != length:
        raise ValueError("the averages do not match the steps")
    return &averages[0]


cdef class AssetHandle:
    cdef Call owner
    cdef AssetScheme* model

    cdef int open(self) except -1:
        self.owner = Call()
        self.owner.name("times", "steps")
        self.model = <AssetScheme*> allocate(&self.owner.ctx, &self.owner.ctx.kept, sizeof(AssetScheme))
        return self.owner.check()

    @staticmethod
    def one_asset(list factors, double T, int steps, AssetOptions options):
        """Each factor is (kernel, x0 at the steps + 1 times, its averages, theta, kappa, nu, rho, degrees)."""
        cdef AssetHandle handle = AssetHandle()
        cdef int count = len(factors), k
        cdef const double[::1] x0, averages
        cdef KernelHandle kernel
        handle.open()
        cdef Call call = handle.owner
        cdef SteinSteinFactor* given = <SteinSteinFactor*> allocate(&call.ctx, &call.ctx.kept,
                                                                    count * sizeof(SteinSteinFactor))
        call.check()
        for k in range(count):
            kernel, x0, averages, *numbers = factors[k]
            given[k].theta, given[k].kappa, given[k].nu, given[k].rho, given[k].degrees = numbers
            if x0.shape[0] != steps + 1:
                raise ValueError("x0 does not match the steps")
            given[k].kernel, given[k].x0 = &kernel.kernel, &x0[0]
            given[k].averages = read_averages(averages, steps)
        with nogil:
            plan_one_asset(&call.ctx, handle.model, count, given, T, steps, options)
        call.check()
        return handle

    @staticmethod
    def several_assets(KernelHandle kernel, const double[:, :, ::1] mean, const double[::1] averages,
                       const double[::1] leverage, const double[:, :, ::1] rho, double t, double T,
                       AssetOptions options):
        """One of `leverage` and `rho` is None."""
        cdef AssetHandle handle = AssetHandle()
        cdef Py_ssize_t d = kernel.kernel.dim, m = mean.shape[2]
        cdef MatrixFactor given
        given.kernel, given.columns, given.mean = &kernel.kernel, m, &mean[0, 0, 0]
        given.averages = read_averages(averages, (mean.shape[0] - 1) * d * m)
        given.leverage = given.rho = NULL
        if leverage is not None and leverage.shape[0] == d:
            given.leverage = &leverage[0]
        elif rho is not None and rho.size == m * d * m:
            given.rho = &rho[0, 0, 0]
        if mean.shape[1] != d or (given.leverage == NULL and given.rho == NULL):
            raise ValueError("the mean or the correlation does not match the kernel")
        handle.open()
        cdef Call call = handle.owner
        with nogil:
            plan_several_assets(&call.ctx, handle.model, &given, t, T, mean.shape[0] - 1, options)
        call.check()
        return handle

    cdef int walk(self, Archive archive) except -1:
        cdef AssetFactor* factor
        cdef int k, level
        archive.block(&self.model, sizeof(AssetScheme))
        archive.block(&self.model.factors, self.model.count * sizeof(AssetFactor))
        for k in range(self.model.count):
            factor = self.model.factors + k
            archive.sampler(&factor.sampler)
            archive.tables(&factor.correlation)
            for level in range(self.model.grids):
                archive.tables(&factor.grids[level].mean)
                archive.tables(&factor.grids[level].feedback.tables)
        return 0

    def __reduce__(self):
        blocks = []
        self.walk(Archive(blocks))
        return AssetHandle, (), (<size_t> self.model, blocks)

    def __setstate__(self, state):
        self.owner, self.model = Call(), <AssetScheme*> <size_t> state[0]
        self.walk(Archive(state[1], self.owner))

    @property
    def covariance_error(self):
        return self.model.covariance_error

    @property
    def sobol_dimensions(self):
        return self.model.sobol_dimensions

    @property
    def bias_weights(self):
        """As in asset_scheme.pxd: a column for each coarser grid, and a row for each term."""
        cdef int terms = 1 if self.model.options.coarse > USUAL_STRIDES else self.model.grids - 1
        cdef double[:, ::1] weights = np.zeros((2, 2))
        if self.model.grids > 1:
            bias_weights(self.model, &weights[0, 0], &weights[1, 0])
        return np.asarray(weights)[:terms, :self.model.grids - 1].tolist()

    @property
    def coarseness(self):
        return self.model.coarseness

    @property
    def strides(self):
        """Of each grid."""
        cdef int level
        return [self.model.factors[0].grids[level].stride if self.model.count else 1
                for level in range(self.model.grids)]

    def drop_coarser_grids(self):
        self.model.grids = 1

    @property
    def gaussian(self):
        """Whether every factor is an X, which Euler's scheme steps."""
        cdef int k
        return all([self.model.factors[k].kind != SQUARE_ROOT for k in range(self.model.count)])

    @property
    def columns(self):
        """Those of all factors together."""
        cdef int k
        return sum([self.model.factors[k].columns for k in range(self.model.count)])

    cdef int run(self, PathNumbers paths, AssetArrays* out) except -1:
        cdef Call call = Call()
        paths.require(self.model.sobol_dimensions)
        with nogil:
            draw_asset_paths(&call.ctx, self.model, &paths.range, out)
        return call.check()

    cdef AssetArrays nothing(self, int versions, const double[::1] spot) except *:
        cdef AssetArrays out
        if spot.shape[0] != self.model.dim:
            raise ValueError("the spot does not match the model")
        out.versions, out.spot = versions, &spot[0]
        out.prices = out.summaries = out.matrices = out.deviations = NULL
        return out

    def fill(self, PathNumbers paths, const double[::1] spot, prices, volatility, bint as_matrices):
        """Write prices, and X or else each asset's volatility, to contiguous arrays."""
        cdef AssetArrays out = self.nothing(1, spot)
        cdef Py_ssize_t size = paths.range.count * (self.model.steps + 1) * self.model.dim
        if (self.model.grids > 1 or prices.size != size
            or (as_matrices and not (self.model.count == 1 and self.gaussian))
                or volatility.size != size * (self.columns if as_matrices else 1)):
            raise ValueError("the outputs do not match the model")
        out.prices = start_of(prices)
        if as_matrices:
            out.matrices = start_of(volatility)
        else:
            out.deviations = start_of(volatility)
        self.run(paths, &out)

    def prices(self, PathNumbers paths, const double[::1] spot, int versions):
        """The prices and summaries of asset_paths.pxd."""
        cdef AssetArrays out = self.nothing(versions, spot)
        prices = np.empty((self.model.grids, versions, paths.range.count, self.model.steps + 1, self.model.dim))
        summaries = np.empty((self.model.grids, versions, paths.range.count, <int> SUMMARY))
        out.prices, out.summaries = start_of(prices), start_of(summaries)
        self.run(paths, &out)
        return prices, summaries

    def final_prices(self, PathNumbers paths, const double[::1] spot, const double[::1] along, int versions):
        """The prices, weights and summaries of final_prices.pxd."""
        cdef FinalArrays out
        cdef Call call = Call()
        if spot.shape[0] != self.model.dim or along.shape[0] != self.model.dim:
            raise ValueError("the spot or the direction does not match the model")
        paths.require(self.model.sobol_dimensions)
        prices = np.empty((self.model.grids, self.model.dim, versions, paths.range.count, NODES))
        weights = np.empty((self.model.grids, versions, paths.range.count, NODES))
        summaries = np.empty((self.model.grids, versions, paths.range.count, <int> SUMMARY))
        out.versions, out.spot, out.along = versions, &spot[0], &along[0]
        out.prices, out.weights, out.summaries = start_of(prices), start_of(weights), start_of(summaries)
        with nogil:
            draw_final_prices(&call.ctx, self.model, &paths.range, &out)
        call.check()
        return prices, weights, summaries


cdef class YieldHandle:
    cdef Call owner
    cdef YieldPaths plan
    cdef object owned

    def __init__(self, KernelHandle kernel, const double[:, ::1] Q, CurveHandle mean, double t,
                 const double[::1] dates, const double[::1] tenors, double paths):
        cdef Call call = Call()
        cdef YieldModel model
        cdef Grid grid
        if not (Q.shape[0] == Q.shape[1] == mean.curve.rows == kernel.kernel.dim and dates.size and tenors.size):
            raise ValueError("expected dates, tenors, and Q and a mean that match the kernel")
        self.owner, self.owned = call, (kernel, Q, mean, dates, tenors)
        call.name("w", "Q")
        model.kernel, model.Q, model.mean = &kernel.kernel, &Q[0, 0], &mean.curve
        model.tenor_count, model.tenors = tenors.shape[0], &tenors[0]
        grid.t, grid.n, grid.times, grid.increments = t, dates.shape[0], &dates[0], False
        grid.tenor_count = 0
        with nogil:
            yield_paths_plan(&call.ctx, &self.plan, &model, &grid, paths)
        call.check()

    @property
    def covariance_error(self):
        return self.plan.sampler.covariance_error

    @property
    def by_forms(self):
        return self.plan.forms != NULL

    @property
    def points(self):
        return self.plan.sampler.points

    def fill(self, PathNumbers paths, double[:, :, :, ::1] deviations, double[:, :, ::1] logs):
        """Write X − g and log L, and return the largest relative error of the latter."""
        cdef Py_ssize_t curves = paths.range.count * self.plan.sampler.times
        cdef Call call = Call()
        cdef double error
        if (deviations.size != curves * self.plan.sampler.dim * self.plan.model.mean.columns
                or logs.size != curves * self.plan.model.tenor_count):
            raise ValueError("the outputs do not match the model")
        paths.require(0)
        with nogil:
            yield_paths_draw(&call.ctx, &self.plan, &paths.range, &deviations[0, 0, 0, 0], &logs[0, 0, 0], &error)
        call.check()
        return error
