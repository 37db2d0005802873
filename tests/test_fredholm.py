"""The objects of the Fredholm representation, and the paper's identities between them."""

import numpy as np
import pytest
from faults import assert_recovers, count
from numpy.testing import assert_allclose
from scipy import linalg
from warned import assert_right_or_warns_truly, assert_warns_truly
from zoo import MIX

import vwishart as vw

W = np.array([[1, 0.5], [0.5, 1]])


def rule(*edges, n=24):
    """Gauss nodes between the edges, crowded towards each of them."""
    x, weights = vw.gauss_legendre(n)
    a, b = (1 + x) ** 3, (1 - x) ** 3
    nodes, weights = a / (a + b), weights * 6 * (1 - x * x) ** 2 / (a + b) ** 2
    edges = np.unique(edges)
    return (edges[:-1, None] + np.outer(np.diff(edges), nodes)).ravel(), np.outer(np.diff(edges), weights).ravel()


def test_brownian_spectrum_and_resolvent():
    F = vw.VolterraWishart(vw.Constant(), m=3).fredholm(2, 1)
    frequencies, s = (np.arange(10) + 0.5) * np.pi, np.array([0, 0.3, 1])
    assert F.det == pytest.approx(np.cosh(2)) and F.phi == pytest.approx(-1.5 * F.logdet) and F.error < 1e-10
    assert_allclose(F.eigenvalues[:10], 2 / frequencies**2, rtol=1e-10)
    assert_allclose(
        np.abs(F.eigenfunctions(s)[:, :10]), np.abs(2**0.5 * np.sin(np.outer(s, frequencies))), atol=1e-9
    )
    assert_allclose(
        F.resolvent(0.3, s),
        -2 * np.sinh(2 * np.minimum(s, 0.3)) * np.cosh(2 - 2 * np.maximum(s, 0.3)) / np.cosh(2),
        atol=1e-6,
    )
    assert_allclose(F.apply(1.0, s), -2 * np.cosh(2 - 2 * s) / np.cosh(2), rtol=1e-7)


@pytest.mark.parametrize(
    ("kernel", "w"),
    [
        (vw.RiemannLiouville(0.1), [[1.5]]),
        (MIX @ vw.Diagonal(vw.RiemannLiouville(0.3), vw.Exponential(1.0)), W),
    ],
)
def test_resolvent_equation_and_boundary_condition(kernel, w):
    t, T, s, u, d = 0.2, 1.1, 0.5, 0.8, kernel.dim
    F, root = vw.VolterraWishart(kernel).fredholm(w, T, t=t), linalg.sqrtm(np.array(w)).real
    z, weights = rule(t, s, u, T)

    def weighted(a, b):
        return root @ np.reshape(kernel.covariance(a, b, t), (-1, d, d)) @ root

    star = np.tensordot(weights, weighted(s, z) @ np.reshape(F.resolvent(z, u), (-1, d, d)), 1)
    resolvent = np.reshape(F.resolvent(s, u), (d, d))
    assert_allclose(resolvent, -2 * weighted(s, u)[0] - 2 * star, atol=5e-6)
    assert_allclose(np.reshape(F.psi(s, u), (d, d)), -root @ resolvent @ root, rtol=1e-10)
    assert not np.any(F.psi(t, [t, s, T])) and not np.any(F.psi(u, t))


def test_eigenfunctions_are_orthonormal_and_solve_the_eigenproblem():
    kernel = MIX @ vw.Diagonal(vw.RiemannLiouville(0.3), vw.FractionalBrownian(0.7))
    F, root = vw.VolterraWishart(kernel).fredholm(W, 1), linalg.sqrtm(W).real
    z, weights = rule(0, 0.6, 1, n=40)
    e = F.eigenfunctions(z)[:, :4]
    assert_allclose(np.einsum("i,ija,ika->jk", weights, e, e), np.eye(4), atol=1e-6)
    applied = np.einsum("i,iab,ikb->ka", weights, root @ kernel.covariance(0.6, z) @ root, e)
    assert_allclose(applied, F.eigenvalues[:4, None] * F.eigenfunctions(0.6)[:4], atol=1e-7)


@pytest.mark.parametrize("kernel", [vw.RiemannLiouville(0.7), vw.BrownianBridge(2.0)])
def test_equations_in_t(kernel):
    X, w, t, T, s, u, h = vw.VolterraWishart(kernel, m=2), 1.5, 0.3, 1.2, 0.6, 0.9, 1e-3
    F, later, earlier = (X.fredholm(w, T, t=time, method=vw.Galerkin(1e-10)) for time in (t, t + h, t - h))
    z, weights = rule(t, T, n=40)

    def column(x):
        return kernel(x, t)

    # φ̇ = −m·⟨K, ΨK⟩ and ψ̇ = −2·(ΨK)(s)·(ΨK)(u): Ψ̇ = 2ΨĊΨ, with no √w.
    assert (later.phi - earlier.phi) / (2 * h) == pytest.approx(
        -2 * weights @ (column(z) * F.apply(column, z)), rel=1e-5
    )
    assert (later.psi(s, u) - earlier.psi(s, u)) / (2 * h) == pytest.approx(
        -2 * np.prod(F.apply(column, [s, u])), rel=1e-4
    )


def test_rates_see_the_same_objects_as_the_riccati_equations():
    rates = np.array([0.0, 1.5, 30.0])
    X = vw.VolterraWishart(
        vw.SumOfExponentials([MIX, -0.5 * MIX.T, 2 * np.eye(2)], rates), lambda s: np.array([[s], [0.3]])
    )
    F, R = X.fredholm(W, 1.5, t=0.4), X.riccati(W, 1.5, t=0.4)
    assert F.theta == pytest.approx(R.theta, rel=1e-8)
    assert_allclose(F.Lambda(rates).reshape(6, 1), R.Lambda, atol=1e-7)
    assert_allclose(F.Gamma(rates[:, None], rates).swapaxes(1, 2).reshape(6, 6), R.Gamma, atol=1e-7)


def test_very_fast_rates():
    F = vw.VolterraWishart(vw.RiemannLiouville(0.1), 0.3).fredholm(2, 1)
    assert F.Gamma(1e12, 3e12) == pytest.approx(-2 / 4e12, rel=1e-6, abs=0)
    assert F.Lambda(1e12) == pytest.approx(-0.6 / 1e12, rel=1e-6, abs=0)


def test_a_batch_of_rough_curves_from_one_factorisation():
    X, times = vw.VolterraWishart(vw.RiemannLiouville(0.1)), np.linspace(0.5, 1.5, 64)
    values = 0.3 + 0.1 * np.random.default_rng(0).normal(size=(2000, 64))
    result = X.fredholm(1, 1.5, t=0.5).log_laplace(vw.Curve(times, values))
    expected = X.log_laplace(1, 1.5, t=0.5, forward=vw.Curve(times, values[::400]), method=vw.Riccati(1e-9))
    assert result.shape == (2000,)
    assert_allclose(result[::400], expected, rtol=1e-8)


def test_nystrom_gives_the_papers_discrete_objects():
    X = vw.VolterraWishart(vw.RiemannLiouville(0.4), 0.2)
    F, exact = X.fredholm(1, 1, method=vw.Nystrom(200)), X.fredholm(1, 1)
    assert F.laplace() == pytest.approx(X.laplace(1, 1, method=vw.Nystrom(200)), rel=1e-14)
    assert F.logdet == pytest.approx(np.log1p(2 * F.eigenvalues).sum(), rel=1e-12)
    assert F.error == pytest.approx(abs(F.phi - exact.phi), rel=1e-2)
    assert F.psi(0.3, 0.7) == pytest.approx(exact.psi(0.3, 0.7), rel=1e-3)


def test_degenerate_and_bad_arguments():
    X = vw.VolterraWishart(vw.RiemannLiouville(0.4), 0.2)
    F = X.fredholm(0, 1)
    assert (F.phi, F.laplace(), F.resolvent(0.2, 0.3), len(F.eigenvalues), F.Gamma(0, 1)) == (0, 1, 0, 0, 0)
    with pytest.raises(ValueError, match="s must be in"):
        X.fredholm(1, 1).psi(2, 0.5)
    with pytest.raises(ValueError, match="single"):
        X.fredholm([1, 2], 1)


def test_psi_with_a_season():
    kernel = vw.Exponential([[0.02, 2 * np.pi], [-2 * np.pi, 0.02]], [[0.05, 0], [0, 0]])
    F = vw.VolterraWishart(kernel, 0.15).fredholm(np.diag([1.0, 0]), 30.0)
    assert F.psi(27.0, 27.0)[0, 0] == pytest.approx(0.0336297068, rel=2e-6)


@pytest.mark.parametrize("rate", [1e3, 1e5])
def test_rates_too_fast_for_polynomials(rate):
    # A state with no weight in the kernel leaves the process as it is, and the Riccati equations give its Γ.
    X = vw.VolterraWishart(vw.SumOfExponentials([1, 30, 0], [0.5, 2000, rate]), 0.3)
    F, R = X.fredholm(2, 1), X.riccati(2, 1)
    assert F.Gamma(rate, rate) == pytest.approx(R.Gamma[2, 2], rel=1e-6)
    assert F.Lambda(rate) == pytest.approx(np.ravel(R.Lambda)[2], rel=2e-6)


def test_an_oscillation_past_the_largest_size_warns():
    F = vw.VolterraWishart(vw.DampedOscillation(0.1, 5000.0), 0.2).fredholm(1.0, 1.0)
    # In a frame that turns with it, X is two Ornstein–Uhlenbeck processes of scale √½, each with the weight ½.
    root = np.sqrt(0.1**2 + 0.5)
    grown, left = np.sinh(root / 2), root * np.cosh(root / 2) + 0.1 * np.sinh(root / 2)
    variance = 0.5 * grown * left / (root * (root * np.cosh(root) + 0.1 * np.sinh(root)))
    assert_warns_truly(lambda: F.psi(0.5, 0.5), 2 * variance, "resolvent")


def test_points_off_by_rounding():
    F = vw.VolterraWishart(vw.RiemannLiouville(0.4)).fredholm(1, 0.7, t=0.1 * 3)
    assert F.psi([0.3, np.float32(0.7), 0.1 * 7], 0.5)[[0, 2]].tolist() == [0, F.psi(0.7, 0.5)]


def test_factorisations_are_kept_and_no_failure_spoils_them():
    def make():
        return vw.VolterraWishart(vw.TemperedFractional(0.3, 1.0), 0.2).fredholm(1, 1)

    F = make()
    assert count("allocation", lambda: F.psi(0.3, 0.6)) > count("allocation", lambda: F.psi(0.3, 0.6))
    assert_recovers(make, lambda F: [F.psi(0.3, 0.6), F.Lambda(2.0), F.laplace()], most=20)


def test_a_layer_that_a_huge_weight_makes_is_never_missed_silently():
    """X has no variance at t, so Ψ has a layer there, of the width 1/√(2w) for Brownian motion."""
    w, T = 5e6, 64.0
    X = vw.VolterraWishart(vw.Constant(), vw.Curve([0, 30, T], [1.0, 1.1, 0.8]))
    # The line through the first two knots gives −√(w/2)·g(0) − g′/2.
    assert_right_or_warns_truly(lambda: X.fredholm(w, T).Lambda(0.0), -np.sqrt(w / 2) - 0.1 / 60, 1e-6)


@pytest.mark.parametrize("w", [1e4, 1e7])
def test_warnings_are_in_the_unit_of_each_result(w):
    """Under the weight, Brownian motion has the covariance sinh(rs)·cosh(r(T − u))/(r·cosh rT), with r = √(2w)."""
    F, r = vw.VolterraWishart(vw.Constant()).fredholm(w, 10.0), np.sqrt(2 * w)
    assert_warns_truly(lambda: F.psi(5.0, 5.0), w * w / r, "resolvent")
    assert_warns_truly(lambda: F.resolvent(5.0, 5.0), -w / r, "resolvent")
    assert_right_or_warns_truly(lambda: F.apply(1.0, 1 / r), -w / np.e, 1e-6)
    assert_right_or_warns_truly(lambda: F.Gamma(0.0, 0.0), -r / 2, 1e-6)
