"""The transform for a kernel with finitely many states, by SciPy's ODE solver."""

import itertools

import numpy as np
from scipy import integrate

import vwishart as vw


def log_transform_by_ode(kernel, w, forward, knots, rtol):
    """log L from knots[0] to knots[-1], for a curve that is smooth between the knots."""
    if isinstance(kernel, vw.Exponential):
        output, rate, noise = np.eye(kernel.dim), kernel.rate, kernel.scale
    else:
        output, rate, noise = kernel.weights[None], np.diag(kernel.rates), np.ones((len(kernel.rates), 1))
    # A last state that stays at 1 carries the curve, so that G = [[Γ, Λ], [Λᵀ, Θ]].
    n, rate, noise = len(rate) + 1, np.pad(rate, (0, 1)), np.pad(noise, ((0, 1), (0, 0)))

    def slope(back, flat, low, high):
        time = min(max(high - back, low), np.nextafter(high, low))
        seen = np.column_stack([output, np.ravel(forward(time) if callable(forward) else forward)])
        G = flat.reshape(n, n)
        pulled = G @ noise
        change = 2 * pulled @ pulled.T - seen.T @ w @ seen - rate.T @ G - G @ rate
        change[-1, -1] += np.vdot(noise, pulled)
        return change.ravel()

    flat = np.zeros(n * n)
    for high, low in itertools.pairwise(knots[::-1]):
        options = {"args": (low, high), "rtol": rtol, "atol": 1e-3 * rtol * min(np.abs(w).max(), 1)}
        solution = integrate.solve_ivp(slope, (0, high - low), flat, "LSODA", **options)
        assert solution.success, solution.message
        flat = solution.y[:, -1]
    return flat[-1]
