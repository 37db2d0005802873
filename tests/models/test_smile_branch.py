"""The branch of the closed form's logarithm, which decides the sign of the transform."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import vwishart as vw

TWO_SEASONS = vw.SteinStein(
    vw.DampedOscillation(0.1, 6.283) + vw.DampedOscillation(0.5, 6.283), 0.2, 0, 0, 0.1, -0.5
)


def test_transforms_whose_phase_is_past_the_principal_branch():
    # From a Riccati solver that shares no code with the library.
    expected = 0.9886185296921435 - 0.010810514489186115j
    assert TWO_SEASONS.characteristic_function(1, 0.5) == pytest.approx(expected, abs=1e-10)
    model = vw.SteinStein(vw.SumOfExponentials([3, -6, 4], [0.1, 3, 20]), 0.1, 0, -3, 0.5, -0.99)
    assert model.characteristic_function(25, 0.5) == pytest.approx(0.02694667922784 - 0.06370230380871j, abs=1e-10)


def test_prices_whose_phase_is_past_the_principal_branch():
    # From the same solver, and Lewis's integral.
    assert TWO_SEASONS.price(100, 0.5, 100) == pytest.approx(5.8569563936, abs=1e-7)
    model = vw.SteinStein(vw.Exponential(0.5) + vw.DampedOscillation(0.1, 12.566), 0.2, 0, 2, 0.3, -0.95)
    assert model.price(100, 1, 100) == pytest.approx(26.038037045, abs=1e-7)


def test_derivatives_take_the_same_branch():
    found = TWO_SEASONS.sensitivities(100, 0.5, 100)
    for name in ("nu", "kappa", "rho"):
        moved = [TWO_SEASONS.replace(**{name: TWO_SEASONS.parameters[name] + step}) for step in (-1e-4, 1e-4)]
        low, high = (model.price(100, 0.5, 100, method=vw.Galerkin(1e-10)) for model in moved)
        assert found[name] == pytest.approx((high - low) / 2e-4, abs=1e-5)


def bracket_by_steps(states, a, b, nu, T):
    """In steps so short that no phase can jump. At real arguments it is infinite once a step changes the sign."""
    rate, noise, output = states
    n, drift = len(noise), b * np.outer(noise, output) - rate
    hamiltonian = np.block(
        [[-drift.T, -2 * a * np.outer(output, output)], [nu**2 * np.outer(noise, noise), drift]]
    )
    steps = int(8 * n * T * np.abs(linalg.eigvals(hamiltonian)).max()) + 50
    step, covariance, total = linalg.expm(hamiltonian * T / steps), np.zeros((n, n)), T * np.trace(drift)
    for _ in range(steps):
        top, bottom = np.split(step @ np.vstack([np.eye(n), covariance]), 2)
        covariance, factor = bottom @ np.linalg.inv(top), np.linalg.det(top)
        if np.isrealobj(factor) and factor <= 0:
            return np.inf
        total += np.log(factor)
    return total


def random_kernel(rng, monotone):
    """A sum of decays and oscillations, and its states' rate, noise and output."""
    kernels, rates, noise, output = [], [], [], []
    for _ in range(rng.integers(2, 4)):
        rate, scale = rng.choice([0.1, 1, 5]) * rng.uniform(0.5, 2), rng.uniform(0.5 if monotone else -2, 2)
        if monotone or rng.random() < 0.3:
            kernels.append(vw.Exponential(rate, scale))
            rates, noise, output = [*rates, [[rate]]], [*noise, scale], [*output, 1]
        else:
            frequency = rng.choice([2 * np.pi, 4 * np.pi])
            kernels.append(vw.DampedOscillation(rate, frequency, scale=scale))
            rates = [*rates, [[rate, frequency], [-frequency, rate]]]
            noise, output = [*noise, scale, 0], [*output, 1, 0]
    return sum(kernels[1:], kernels[0]), (linalg.block_diag(*rates), np.array(noise), np.array(output))


@pytest.mark.parametrize("monotone", [False, True])
def test_random_kernels_against_short_steps(monotone):
    rng, judged = np.random.default_rng(0), 0
    for _ in range(60):
        kernel, states = random_kernel(rng, monotone)
        kappa, nu, rho, T = rng.uniform([-3, 0.05, -1, 0.1], [2, 0.5, 1, 1])
        model = vw.SteinStein(kernel, 0.0, 0, kappa, nu, rho, degrees=rng.choice([1, 3]))
        x = rng.choice([0, 0.5, -0.5])
        if bracket_by_steps(states, x * (x - 1) / 2, kappa + rho * nu * x, nu, T) == np.inf:
            continue
        u = x + 1j * np.array([1, 8])
        brackets = [bracket_by_steps(states, z * (z - 1) / 2, kappa + rho * nu * z, nu, T) for z in u]
        expected = np.exp(-0.5 * model.degrees * np.array(brackets))
        assert_allclose(model.joint_transform(u, 0, T), expected, atol=1e-8, rtol=0)
        assert model.joint_transform(u[1], 0, T) == pytest.approx(expected[1], abs=1e-8)
        judged += 1
    assert judged > 45


@pytest.mark.parametrize("hurst", [0.2, 0.8])
def test_a_mixture_with_seasons_against_galerkin(hurst):
    model = TWO_SEASONS.replace(kernel=TWO_SEASONS.kernel + vw.RiemannLiouville(hurst, 0.1))
    riccati, galerkin = (
        model.characteristic_function([1, 10], 0.5, method=method()) for method in (vw.Riccati, vw.Galerkin)
    )
    assert_allclose(riccati, galerkin, atol=2e-8, rtol=0)
