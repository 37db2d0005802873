"""Options on rates by a slow and plain route that shares nothing with the core but the kernel's values.

The noise is a piecewise polynomial on one grid in calendar time, and X is collocated at its nodes. Every
expectation is then a dense Gaussian integral. One payment is valued along a ray in the complex plane, and several
by exact roots along one direction and Gauss–Hermite rules across it.
"""

import itertools
import math

import numpy as np
from numpy.polynomial import hermite_e, legendre
from scipy import linalg
from scipy.special import logsumexp, ndtr, softmax

# The sizes of the Gauss–Hermite rules across the main direction, at the two resolutions.
USUAL_RULES = (9, 4, 3, 2, 2, 2), (14, 6, 3, 3, 2, 2, 2)
FINE_RULES = (24, 8, 3, 2, 2, 2), (36, 10, 3, 3, 2, 2)


def unit_gauss(size):
    nodes, weights = legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2


def kernel_at(kernel, t, s):
    t, s = np.broadcast_arrays(t, s)
    return np.reshape(kernel(t, np.minimum(s, t * (1 - 1e-15))), (*t.shape, kernel.dim, kernel.dim))


def panel_edges(t, expiry, dates, knots, depth, widest, from_origin):
    """Graded towards the expiry from both sides, towards t, and a little towards each date."""
    last = max(dates)
    edges = [t, expiry, *dates, *(knot for knot in knots if t < knot < last)]
    shrink = 0.2 ** np.arange(1, depth + 1)
    edges += [*(expiry + (min(date for date in dates if date > expiry) - expiry) * shrink)]
    edges += [date - (date - expiry) * share for date in (min(dates), last) for share in (0.02, 0.002)]
    if expiry > t:
        edges += [*(expiry - (expiry - t) * shrink), *(t + (expiry - t) * shrink[:3])]
    if from_origin:
        edges += [*(t + (last if expiry == t else expiry - t) * 0.2 ** np.arange(1, depth + 4))]
    edges = np.unique(edges)
    edges = edges[np.append(np.diff(edges) > 1e-13 * edges[1:], True)]
    refined = [edges[:1]]
    for low, high in itertools.pairwise(edges):
        # No panel is much wider than its distance from the expiry.
        near = max(min(abs(low - expiry), abs(high - expiry)), (high - low) / 16)
        parts = math.ceil((high - low) / min(widest, 4.1 * near))
        refined.append(np.linspace(low, high, parts + 1)[1:])
    return np.concatenate(refined)


def collocate(kernel, edges, size):
    """The nodes, their weights, and the matrix from the noise's coefficients to X at the nodes."""
    x, w = unit_gauss(size)
    widths = np.diff(edges)
    nodes, weights = edges[:-1, None] + widths[:, None] * x, widths[:, None] * w
    if edges[0] == 0:
        # K² may be like s^(power − 1) there.
        near, nearer = (np.abs(kernel_at(kernel, edges[-1] / 2, s)).max() for s in (1e-60, 1e-100))
        power = min(1 + 2 * math.log(near / nearer) / math.log(1e40), 1) if nearer else 1
        nodes[0] = np.maximum(widths[0] * x ** (1 / power), 1e-140)
        weights[0] = w * widths[0] ** power * nodes[0] ** (1 - power) / power
    times, roots, d = nodes.ravel(), np.sqrt(weights.ravel()), kernel.dim
    matrix = np.zeros((len(times), len(times), d, d))
    i, j = np.nonzero(np.subtract.outer(*[np.arange(len(times)) // size] * 2) > 0)
    matrix[i, j] = kernel_at(kernel, times[i], times[j]) * roots[j, None, None]
    to_nodal = np.linalg.inv(legendre.legvander(2 * x - 1, size - 1))
    y, v = unit_gauss(3 * size)
    y, v = y**4, 4 * y**3 * v
    for panel in range(1 if edges[0] == 0 and power < 1 else 0, len(widths)):
        low, high = edges[panel], edges[panel + 1]
        rows = np.flatnonzero((times > low) & (times < high + widths[panel]))
        top = np.minimum(times[rows], high)[:, None]
        s = top - (top - low) * y
        basis = (
            legendre.legvander(2 * (s - low) / widths[panel] - 1, size - 1) @ to_nodal / np.sqrt(weights[panel])
        )
        values = kernel_at(kernel, times[rows, None], s) * ((top - low) * v)[..., None, None]
        matrix[rows, panel * size : (panel + 1) * size] = np.einsum("rqj,rqab->rjab", basis, values)
    return times, roots, matrix


def graded_gauss(span, depth, widest, size):
    """A rule on [0, span] whose panels shrink towards 0."""
    edges = np.unique([*np.linspace(0, span, math.ceil(span / widest) + 1), *(span * 0.2 ** np.arange(1, depth))])
    x, w = unit_gauss(size)
    return (edges[:-1, None] + np.diff(edges)[:, None] * x).ravel(), (np.diff(edges)[:, None] * w).ravel()


def squared_covariance(kernel, root, start, end, widest, size):
    """∫∫|root·C(s, u)·rootᵀ|² over a period, for the covariance C of the period's own noise."""
    lags, lag_weights = graded_gauss(end - start, 9, widest, size)
    shares, weights = graded_gauss(1.0, 5, widest / (end - start), size)
    room = (end - start - lags)[:, None]
    s = start + room * shares
    values = kernel.covariance(s, s + lags[:, None], start).reshape(*s.shape, kernel.dim, kernel.dim)
    return 2 * lag_weights @ (room * np.sum((root @ values @ root.T) ** 2, axis=(-2, -1))) @ weights


class DenseRates:
    """The law at one expiry of the bonds that mature at `dates`, or of the discount factor along the path."""

    def __init__(self, model, expiry, dates, *, t=0.0, forward=None, knots=(), fine=False, widest=2.0):
        X, self.expiry = model.X, expiry
        singular = t < 0.2 * max(dates) and not X.kernel._handle.convolution
        edges = panel_edges(t, expiry, dates, knots, 6 if fine else 5, widest, singular)
        self.times, roots, matrix = collocate(X.kernel, edges, 9 if fine else 7)
        values, vectors = np.linalg.eigh(model.Q)
        root = (vectors * np.sqrt(np.maximum(values, 0))).T
        count = len(self.times) * X.d
        loadings = np.einsum("i,ea,ijab->iejb", roots, root, matrix).reshape(count, count)
        mean = X._forward(t, forward).at(self.times)[0]
        mean = np.einsum("i,ea,iac->iec", roots, root, mean).reshape(count, X.m)
        self.d, self.m, past = X.d, X.m, X.d * int(np.sum(self.times < expiry))
        early, cross = loadings[:past, :past], loadings[past:, :past]
        lower = np.linalg.cholesky(np.eye(past) + 2 * early.T @ early)
        self.cross = np.linalg.solve(lower, cross.T).T
        self.mean = mean[past:] - 2 * self.cross @ np.linalg.solve(lower, early.T @ mean[:past])
        self.own = loadings[past:, past:]
        self.whole_square = lambda date: squared_covariance(X.kernel, root, expiry, date, widest, 9 if fine else 7)

    def missed_variance(self, date):
        """Of ∫r over a compounded period, from the noise that is too fast for the grid."""
        rows = self.d * int(np.sum((self.times > self.expiry) & (self.times < date)))
        own = self.own[:rows, :rows]
        return 2 * self.m * max(self.whole_square(date) - np.sum((own @ own.T) ** 2), 0)

    def exponent(self, date, compounded=False):
        """a and M in −log(bond) = constant + |a + M·ζ|²."""
        rows = self.d * int(np.sum((self.times > self.expiry) & (self.times < date)))
        own = self.own[:rows, :rows]
        if compounded:
            return self.mean[:rows], np.hstack([self.cross[:rows], own])
        lower = np.linalg.cholesky(np.eye(rows) + 2 * own @ own.T)
        return tuple(linalg.solve_triangular(lower, part[:rows], lower=True) for part in (self.mean, self.cross))

    def bond_put(self, strike_value, bond_value, date, compounded=False):
        """The right to sell at the expiry; both sides are given by their values today."""
        offsets, loadings = self.exponent(date, compounded)
        values, vectors = np.linalg.eigh(loadings @ loadings.T)
        values = np.maximum(values, 0)
        squares = np.sum((vectors.T @ offsets) ** 2, axis=1)
        loads, missed = values * squares, self.missed_variance(date) if compounded else 0

        def log_moment(s):
            shrink = 1 - 2 * np.multiply.outer(s, values)
            terms = 2 * loads * s[:, None] ** 2 / shrink - 0.5 * self.m * np.log(shrink)
            return np.sum(terms, axis=1) + 0.5 * missed * s**2

        level = math.log(bond_value / strike_value) - log_moment(np.array([-1.0]))[0]
        if level <= -np.sum(squares[values > 1e-13 * values.max()]):  # the least that the noise can reach
            return strike_value - bond_value
        deviation = math.sqrt(np.sum(2 * self.m * values**2 + 4 * loads))
        trials = 0.5 / values.max() / (1 + np.geomspace(0.05, 1e3 * (1 + deviation / values.max()), 200))
        centre = trials[np.argmin(log_moment(trials) - trials * level - np.log(trials * (1 + trials)))]
        step = 0.06
        ray = centre * np.exp(np.arange(-32, 16, step) + 1j * np.pi * 0.4)
        s = centre + ray
        exponents = log_moment(s) - s * level
        terms = np.exp(exponents[: np.argmin(exponents.real) + 1])
        terms *= (ray / (s * (1 + s)))[: len(terms)]
        if not abs(terms[-1]) < 1e-9:  # the ray ended before the integrand did
            return math.nan
        return strike_value * step * terms.sum().imag / np.pi

    def forms(self, dates):
        """A and b of each bond, on the leading principal normals of the last."""
        offsets, loadings = self.exponent(dates[-1])
        _, sizes, basis = np.linalg.svd(loadings, full_matrices=False)
        loadings = loadings @ basis[sizes > 1e-6 * sizes[0]].T
        rows = [self.d * int(np.sum((self.times > self.expiry) & (self.times < date))) for date in dates]
        squares = np.array([loadings[:n].T @ loadings[:n] for n in rows])
        linears = np.array([(loadings[:n].T @ offsets[:n]).ravel() for n in rows])
        return np.array([np.kron(square, np.eye(self.m)) for square in squares]), linears

    def coupon_put(self, strike_value, values, dates, sizes):
        """The same for several positive payments. `sizes` are those of the Gauss–Hermite rules."""
        squares, linears = self.forms(dates)
        shares = values / values.sum()
        mean_square, slope = np.tensordot(shares, squares, 1), shares @ linears
        main = slope + 1e-3 * mean_square[0] if slope.any() else mean_square[0]
        main = main / np.linalg.norm(main)
        across = linalg.null_space(main[None])
        spread = across.T @ (np.einsum("i,iab,ibc->ac", shares, squares, squares) + linears.T * shares @ linears)
        across = across @ np.linalg.eigh(spread @ across)[1][:, ::-1][:, : len(sizes)]
        rules = [hermite_e.hermegauss(size) for size in sizes[: across.shape[1]]]
        points = np.array(list(itertools.product(*(rule[0] for rule in rules)))) @ across.T
        weights = np.array([math.prod(w) for w in itertools.product(*(rule[1] for rule in rules))])
        weights = weights / weights.sum()
        a = (squares @ main @ main)[:, None]
        b = squares @ main @ points.T + (linears @ main)[:, None]
        c = np.sum(points @ squares * points, axis=-1) + 2 * linears @ points.T
        # Each payment's value on each line. Normalising them makes up for the normals that are left out.
        masses = -c + 2 * b**2 / (1 + 2 * a) - 0.5 * np.log1p(2 * a)
        scales = np.log(values)[:, None] - logsumexp(masses, b=weights, axis=1, keepdims=True)
        low, high = _roots(scales - c - math.log(strike_value), b, a)
        low_z, high_z = ((root + 2 * b / (1 + 2 * a)) * np.sqrt(1 + 2 * a) for root in (low, high))
        paid = np.sum(np.exp(scales + masses) * (ndtr(low_z) + ndtr(-high_z)), axis=0)
        return float(weights @ (strike_value * (ndtr(low) + ndtr(-high)) - paid))


def _roots(levels, b, a):
    """Of Σ exp(levels − 2·b·u − a·u²) = 1 on each line; they coincide if there are none."""
    found = []
    for side in (-1, 1):
        u = np.zeros(levels.shape[1])
        for _ in range(30):
            exponents = levels - u * (2 * b + a * u)
            shares, height = softmax(exponents, axis=0), logsumexp(exponents, axis=0)
            slope, curvature = np.sum(shares * (b + a * u), axis=0), np.sum(shares * a, axis=0)
            reach = np.sqrt(np.maximum(slope**2 + curvature * height, 0))
            previous, u = u, np.clip(u + (side * reach - slope) / curvature, -40, 40)
            if np.abs(u - previous).max() < 1e-6:
                break
        found.append(u)
    return found


class DensePrices:
    """Puts at two resolutions, which gives each with its error. They are payers and caplets."""

    def __init__(self, model, expiry, dates, **options):
        state = {name: options[name] for name in ("t", "forward") if name in options}
        self.dates, self.accruals = np.asarray(dates, dtype=float), np.diff([expiry, *dates])
        self.start, *bonds = model.bond([expiry, *dates], **state)
        self.bonds = np.array(bonds)
        self.laws = [DenseRates(model, expiry, dates, fine=fine, **options) for fine in (False, True)]

    def bond_put(self, strike, index=0, compounded=False):
        arguments = strike * self.start, self.bonds[index], self.dates[index], compounded
        coarse, fine = (law.bond_put(*arguments) for law in self.laws)
        if not -1e-9 <= fine <= arguments[0]:  # the ray overflows on a nearly constant bond
            return math.nan, math.inf
        # The period's own noise converges only as a low power of the size.
        return fine, (4 if compounded else 1) * abs(fine - coarse) + 1e-13

    def caplet(self, strike, compounded=False):
        growth = 1 + strike * self.accruals[0]
        return tuple(growth * part for part in self.bond_put(1 / growth, 0, compounded))

    def coupon_put(self, strike, coupon, rules=USUAL_RULES):
        values = coupon * self.accruals * self.bonds
        values[-1] += self.bonds[-1]
        coarse, fine = (
            law.coupon_put(strike * self.start, values, self.dates, sizes)
            for law, sizes in zip(self.laws, rules, strict=True)
        )
        if abs(fine - (strike * self.start - values.sum())) < 1e-14:  # every line may have missed a small region
            return fine, math.inf
        # Where lines graze the region the rules converge erratically, so two of them can agree by chance.
        between = [size + 3 for size in rules[0][:3]] + list(rules[0][3:])
        third = self.laws[0].coupon_put(strike * self.start, values, self.dates, between)
        return fine, 2 * max(abs(fine - coarse), abs(fine - third)) + 1e-13
