"""The covariance model's joint transform, prices and implied volatilities."""

from assets_model cimport Assets
from assets_transform cimport assets_transform
from context cimport interrupted
from european cimport Contracts, Results
from exchange cimport geometric_exchange, ratio_volatilities
from implied_correlation cimport implied_correlation
from joint cimport SLOPE_LOSS
from pair_options cimport PairOptions, PairResults, pair_prices
from plane_put cimport OF_MAXIMUM, OF_MINIMUM, OF_SUM
from recipe cimport Recipe, recipe_for
from nearby_models cimport OF_CORRELATION, OF_KERNEL, OF_MEAN, Move, Moves

from vwishart._core.base cimport Call, CurveHandle, KernelHandle

import numpy as np

COMBINATIONS = {"sum": OF_SUM, "max": OF_MAXIMUM, "min": OF_MINIMUM}
KERNEL, MEAN, CORRELATION = OF_KERNEL, OF_MEAN, OF_CORRELATION
DERIVATIVE_LOSS = SLOPE_LOSS


cdef class Model:
    """`correlation` is the leverage if `is_leverage`, and otherwise the flat rho."""

    cdef Assets assets
    cdef object owned

    def __init__(self, KernelHandle kernel, CurveHandle g0, const double[::1] correlation, bint is_leverage):
        cdef Py_ssize_t d = kernel.kernel.dim, m = g0.curve.columns
        if correlation.shape[0] != (d if is_leverage else m * d * m):
            raise ValueError("the correlation does not fit the process")
        self.owned = kernel, g0, correlation
        self.assets = Assets(kernel=&kernel.kernel, g0=&g0.curve, leverage=NULL, rho=&correlation[0])
        if is_leverage:
            self.assets.leverage = &correlation[0]


cdef Moves moves_of(const Py_ssize_t[:, ::1] rows) except *:
    if rows is None:
        return Moves(count=0, moves=NULL)
    if rows.shape[1] != 3:
        raise ValueError("expected an owner, an index and a count for each parameter")
    return Moves(count=rows.shape[0], moves=<const Move*> &rows[0, 0])


cdef Py_ssize_t common_length(tuple arrays) except -1:
    if len({len(array) for array in arrays}) != 1:
        raise ValueError("the arrays differ in length")
    return len(arrays[0])


def transform(Model model, const double complex[:, ::1] u, const double complex[:, :, ::1] w, const double[::1] T,
              double tolerance):
    """The joint transform and its absolute errors. `w` may be None."""
    cdef Py_ssize_t n = common_length((u, T)), d = model.assets.kernel.dim
    value_array, error_array = np.empty(n, complex), np.empty(n)
    cdef double complex[::1] values = value_array
    cdef double[::1] errors = error_array
    cdef const double complex* weights = NULL
    cdef Call call = Call()
    if u.shape[1] != d or (w is not None and (w.shape[0], w.shape[1], w.shape[2]) != (n, d, d)):
        raise ValueError("u and w do not fit the process")
    if w is not None:
        weights = &w[0, 0, 0]
    with nogil:
        assets_transform(&call.ctx, &model.assets, n, &u[0, 0], weights, &T[0], tolerance, &values[0], &errors[0])
    call.check()
    return value_array, error_array


cdef inline double* new_table(list results, Py_ssize_t rows, Py_ssize_t columns) except? NULL:
    """Append an array to the results, and return its memory."""
    table = np.empty((rows, columns))
    cdef double[:, ::1] view = table
    results.append(table)
    return &view[0, 0]


cdef double* optional_table(list results, bint is_wanted, Py_ssize_t rows, Py_ssize_t columns) except? NULL:
    if is_wanted:
        return new_table(results, rows, columns)
    results.append(None)
    return NULL


cdef Py_ssize_t contract_count(const double[:, ::1] rows, Py_ssize_t height) except -1:
    if rows.shape[0] != height:
        raise ValueError(f"expected {height} rows of contracts")
    return rows.shape[1]


def prices(Model model, const double[::1] weights, str on, bint is_call, const double[:, ::1] rows,
           const double[:, ::1] forward, double tolerance, moves, bint with_deltas):
    """For the rows strike and T: the rows value, error and scale, the slopes, the deltas, and whether all is well.

    See pair_options.pxd. The slopes and the deltas are None unless they are asked for.
    """
    cdef Py_ssize_t n = contract_count(rows, 2), d = model.assets.kernel.dim, i
    cdef list found = []
    cdef double* table = new_table(found, 3, n)
    cdef Moves listed = moves_of(moves)
    cdef PairResults results = PairResults(values=table, errors=table + n, scales=table + 2 * n, deltas=NULL,
                                           slopes=optional_table(found, moves is not None, n, listed.count))
    results.deltas = optional_table(found, with_deltas, n, d)
    cdef PairOptions options = PairOptions(on=COMBINATIONS[on], is_call=is_call, weights=&weights[0], count=n,
                                           strike=&rows[0, 0], T=&rows[1, 0], forward=&forward[0, 0])
    cdef Call call = Call()
    cdef bint is_within = True
    if weights.shape[0] != d or forward.shape[0] != n or forward.shape[1] != d:
        raise ValueError("expected a weight and a forward for each asset")
    with nogil:
        pair_prices(&call.ctx, &model.assets, &options, listed, tolerance, results)
    call.check()
    for i in range(n):
        is_within &= results.errors[i] <= tolerance * results.scales[i]
    return *found, is_within


def volatilities(Model model, int asset, int per, const double[:, ::1] rows, double tolerance, moves):
    """For the rows strike, T and forward: the rows value, error and excess, and the slopes or None.

    `per` is −1 for cash.
    """
    cdef Py_ssize_t n = contract_count(rows, 3)
    cdef list found = []
    cdef double* table = new_table(found, 3, n)
    cdef Moves listed = moves_of(moves)
    cdef Results results = Results(values=table, errors=table + n, excess=table + 2 * n,
                                   slopes=optional_table(found, moves is not None, n, listed.count))
    cdef Contracts contracts = Contracts(count=n, strike=&rows[0, 0], forward=&rows[2, 0])
    cdef Call call = Call()
    with nogil:
        ratio_volatilities(&call.ctx, &model.assets, asset, per, listed, contracts, &rows[1, 0], tolerance,
                           results)
    call.check()
    return tuple(found)


def correlations(const double[::1] strike, const double[:, ::1] amounts, const double[:, ::1] deviations,
                 const double[::1] price, const double[::1] price_error):
    """The correlations that calls on sums imply, and their errors."""
    cdef Py_ssize_t n = common_length((strike, amounts, deviations, price, price_error)), i
    table = np.empty((2, n))
    cdef double[:, ::1] out = table
    cdef Call call = Call()
    cdef Recipe recipe
    if amounts.shape[1] != 2 or deviations.shape[1] != 2:
        raise ValueError("expected two assets for each option")
    with nogil:
        for i in range(n):
            recipe = recipe_for(OF_SUM, True, amounts[i, 0], amounts[i, 1], strike[i])
            if interrupted(&call.ctx) or implied_correlation(&call.ctx, &recipe, &deviations[i, 0], price[i],
                                                             price_error[i], &out[0, i], &out[1, i]):
                break
    call.check()
    return table[0], table[1]


def geometric(Model model, const double[::1] bought, const double[::1] sold, double T, const double[::1] ratios,
              double tolerance):
    """Options to exchange geometric baskets, and their errors; see exchange.pxd."""
    table = np.empty((2, ratios.shape[0]))
    cdef double[:, ::1] out = table
    cdef Call call = Call()
    if common_length((bought, sold)) != model.assets.kernel.dim:
        raise ValueError("expected an exponent for each asset")
    with nogil:
        geometric_exchange(&call.ctx, &model.assets, &bought[0], &sold[0], T, ratios.shape[0], &ratios[0],
                           tolerance, &out[0, 0], &out[1, 0])
    call.check()
    return table[0], table[1]
