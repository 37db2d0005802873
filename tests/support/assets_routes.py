"""Independent routes to the covariance model's transform and prices."""

import itertools

import numpy as np
from scipy import integrate, special


def riccati_transform(rate, noise, output, g0, rho, u, w, T, knots=()):
    """The classical matrix Riccati equations for vec Y, by an ODE solver, in the original measure.

    dY = −rate·Y dt + noise dW and X = g0(t) + output·Y. `g0` is a function, and is smooth between the `knots`.
    """
    m, u = len(rho), np.asarray(u)
    rate, noise, output = (np.kron(np.eye(m), matrix) for matrix in (rate, noise, output))
    a = np.kron(np.eye(m), w + 0.5 * (np.outer(u, u) - np.diag(u)))
    drive = noise @ np.einsum("jak,c->kajc", rho, u).reshape(m * len(u), -1)
    drift, covariance, n = drive @ output - rate, noise @ noise.T, len(rate)

    def slopes(t, state):
        """Of log E = yᵀ·P·y + q·y + r."""
        P, q, g = state[: n * n].reshape(n, n), state[n * n : -1], np.asarray(g0(t)).T.ravel()
        dP = output.T @ a @ output + P @ drift + drift.T @ P + 2 * P @ covariance @ P
        dq = 2 * output.T @ a @ g + drift.T @ q + 2 * P @ (drive @ g + covariance @ q)
        dr = g @ a @ g + q @ drive @ g + np.trace(covariance @ P) + 0.5 * q @ covariance @ q
        return -np.r_[dP.ravel(), dq, dr]

    state = np.zeros(n * n + n + 1, complex)
    for end, start in itertools.pairwise(sorted({0, T, *(t for t in knots if 0 < t < T)}, reverse=True)):
        span = (end - 1e-14 * T, start + 1e-14 * T)
        state = integrate.solve_ivp(slopes, span, state, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    return np.exp(state[-1])


def black_call(forward, strike, deviation):
    d = (np.log(forward) - np.log(strike)) / deviation + deviation / 2
    return forward * special.ndtr(d) - strike * special.ndtr(d - deviation)


def combined(first, second, on):
    return {"sum": np.add, "max": np.maximum, "min": np.minimum}[on](first, second)


def lognormal_call(amounts, strike, root, on="sum"):
    """A call on two lognormal assets whose logarithms are root·(two normals), by conditioning on the second."""
    first, second = amounts
    deviations = np.linalg.norm(root, axis=1)
    along = root[0] @ root[1] / deviations[1]
    across = max(deviations[0] ** 2 - along**2, 1e-28) ** 0.5

    z, step = np.linspace(-1, 1, 40_001, retstep=True)  # a kink costs this rule about 1e-8 of the forward
    z, step = (7 + deviations.max()) * z, (7 + deviations.max()) * step
    forward = first * np.exp(along * z - along**2 / 2)
    other = second * np.exp(deviations[1] * z - deviations[1] ** 2 / 2)

    def call_on_first(level):
        """E (forward·Z − level)⁺ for a lognormal Z of mean 1, and numbers of any sign."""
        call = black_call(np.abs(forward), np.abs(level) + 1e-300, across)
        is_certain = forward * level <= 0
        return np.where(is_certain, np.maximum(forward - level, 0), call + (first < 0) * (forward - level))

    if on == "sum":
        values = call_on_first(strike - other)
    elif on == "max":
        values = np.maximum(other - strike, 0) + call_on_first(np.maximum(other, strike))
    else:
        values = call_on_first(strike) - call_on_first(np.maximum(other, strike))
    return step * np.sum(values * np.exp(-z * z / 2)) / np.sqrt(2 * np.pi)


def fourier_calls(transform, forward, strike, reach, step=0.11):
    """Calls on S₁ − S₂, S₁ + S₂ and min(S₁, S₂), by trapezoids against the payoffs' Mellin transforms.

    `transform` takes u of shape (…, 2), and is negligible beyond the frequency `reach`. The rule's error is about
    exp(−2π/(3·step)) of the forward.
    """
    (F1, F2), y = forward, step * np.arange(-round(reach / step), round(reach / step) + 1)

    def least(origin, end, x, level):
        """E min of two legs, along an edge of the simplex."""
        z = 0.5 + 1j * y
        u = np.outer(1 - z, origin) + np.outer(z, end)
        return step / (2 * np.pi) * np.sum(transform(u) * x**z * level ** (1 - z) / (z * (1 - z))).real

    u1, u2 = np.broadcast_arrays(1 / 3 + 1j * y[:, None], 1 / 3 + 1j * y[y >= 0])
    rest = 1 - u1 - u2
    terms = transform(np.stack([u1, u2], axis=-1)) * F1**u1 * F2**u2 * strike**rest * (step / (2 * np.pi)) ** 2
    terms[:, 1:] *= 2
    gamma = special.loggamma
    spread = np.sum(terms * np.exp(gamma(-rest) + gamma(-u2) - gamma(u1 + 1))).real
    basket = np.sum(terms * np.exp(gamma(-u1) + gamma(-u2) - gamma(1 + rest))).real
    both, first, second = (
        least([0, 1], [1, 0], F1, F2),
        *(least([0, 0], unit, F, strike) for unit, F in zip(np.eye(2), forward, strict=True)),
    )
    return {
        "spread": F1 - both - first + spread,
        "basket": F1 + F2 - first - second + basket,
        "min": both - np.sum(terms / (u1 * u2 * rest)).real,
    }
