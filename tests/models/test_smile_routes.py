"""Each route to the Stein–Stein transform, against one that shares nothing with it."""

import itertools
import warnings

import numpy as np
import pytest
from faults import count
from numpy.testing import assert_allclose
from scipy import integrate, linalg
from sweep.frame import with_warnings
from warned import assert_right_or_warns_truly

import vwishart as vw

STRIKES = np.linspace(80, 120, 5)
STEP = vw.Curve([0, 0.37], [0.2, 0.25], kind="step")
KINKED = vw.Curve([0, 0.25, 0.5, 60], [0.2, 0.25, 0.19, 0.2])


def rotation(rate, frequency):
    return np.array([[rate, frequency], [-frequency, rate]]), np.array([1.0, 0]), np.array([1.0, 0])


def by_ode(model, states, u, w, T):
    """The logarithm of the transform from SciPy's solver, for the states' (rate, noise, output)."""
    rate, noise, output = (np.pad(np.asarray(part, float), (0, 1)) for part in states)
    a, b, n = w + (u * u - u) / 2, model.kappa + model.rho * model.nu * u, len(noise)
    x0 = model.x0 if callable(model.x0) else lambda s: model.x0

    def slope(time, flat, low, high):
        seen = np.r_[output[:-1], x0(np.clip(time, low, np.nextafter(high, low)))]
        drift, G = np.outer(noise, b * seen + model.theta * np.eye(n)[-1]) - rate, flat.reshape(n, n)
        pulled = model.nu * G @ noise
        change = a * np.outer(seen, seen) + drift.T @ G + G @ drift + 2 * np.outer(pulled, pulled)
        change[-1, -1] += model.degrees * model.nu * noise @ pulled
        return -change.ravel()

    flat, knots = np.zeros(n * n, complex), getattr(model.x0, "times", [])
    for high, low in itertools.pairwise([T, *(knot for knot in knots[::-1] if 0 < knot < T), 0]):
        flat = integrate.solve_ivp(slope, (high, low), flat, "DOP853", args=(low, high), rtol=1e-11, atol=1e-13).y[
            :, -1
        ]
    return flat[-1]


@pytest.mark.parametrize(
    ("kernel", "states"),
    [
        (vw.Exponential(2.0), ([[2]], [1], [1])),
        (vw.SumOfExponentials([1, -0.3, 2], [0, 1, 9]), (np.diag([0, 1, 9]), [1, -0.3, 2], [1, 1, 1])),
        (vw.DampedOscillation(0.3, 6.0), rotation(0.3, 6)),
        (vw.DampedOscillation(0.0, 6.0), rotation(0, 6)),
        (vw.Exponential(1.0).star(vw.Exponential(1.0)), ([[1, -1], [0, 1]], [0, 1], [1, 0])),
    ],
    ids=["one state", "simple poles", "complex poles", "undamped", "a double pole"],
)
@pytest.mark.parametrize("x0", [0.2, STEP, lambda s: 0.2 + 0.05 * np.sin(3 * s)], ids=["flat", "step", "smooth"])
@pytest.mark.parametrize(("rho", "kappa"), [(-0.7, -1.0), (1.0, 0.3)])
def test_finitely_many_states_against_the_ode(kernel, states, x0, rho, kappa):
    # With three degrees a wrong branch of the logarithm would change the sign.
    model, T = vw.SteinStein(kernel, x0, 0.1, kappa, 0.3, rho, degrees=3), 1.5
    for u, w in [(0.5 + 9j, 0), (-0.7 + 4j, -1 + 3j)]:
        assert model.joint_transform(u, w, T) == pytest.approx(np.exp(by_ode(model, states, u, w, T)), abs=1e-9)


@pytest.mark.parametrize("rate", [0.0, 0.1])
def test_a_yearly_season_over_fifty_years(rate):
    """Galerkin is the only route for a season that is given as a function."""
    model = vw.SteinStein(vw.DampedOscillation(rate, 2 * np.pi), 0.1, 0.05, -0.5, 0.05, -0.7)
    expected = model.joint_transform(0.5 + 1j, 0, 50, method=vw.Galerkin())
    assert model.joint_transform(0.5 + 1j, 0, 50) == pytest.approx(expected, abs=1e-8)
    assert np.all(np.diff(model.price(STRIKES, 50, 100)) < 0)


@pytest.mark.parametrize("x0", [STEP, KINKED], ids=["step", "kinked"])
@pytest.mark.parametrize("kernel", [vw.RiemannLiouville(0.1), vw.ShiftedFractional(-0.2, 0.05)], ids=repr)
def test_curves_by_each_route(kernel, x0):
    model = vw.SteinStein(kernel, x0, 0.05, -0.5, 0.15, -0.7)
    galerkin, riccati = (model.price(STRIKES, 1, 100, method=method(1e-7)) for method in (vw.Galerkin, vw.Riccati))
    assert_allclose([galerkin, model.price(STRIKES, 1, 100)], [riccati, riccati], atol=1e-5, rtol=0)


def test_strong_reversion_is_the_mittag_leffler_kernel():
    # With θ = −κ·x0 the feedback only changes the kernel.
    direct = vw.SteinStein(vw.RiemannLiouville(0.1), 0.2, 1.6, -8.0, 0.2, -0.7)
    resolved = vw.SteinStein(vw.MittagLeffler(0.1, 8.0), 0.2, 0, 0, 0.2, -0.7)
    assert_allclose(direct.price(STRIKES, 5, 100), resolved.price(STRIKES, 5, 100), atol=1e-5, rtol=0)
    # Doubling would allocate thousands of times for each of its transforms.
    assert count("allocation", lambda: direct.price(STRIKES, 5, 100)) < 3000


@pytest.mark.parametrize("hurst", [0.1, 0.9])
@pytest.mark.parametrize("x0", [0.2, STEP], ids=["flat", "step"])
def test_fbm_with_reversion_converges(hurst, x0):
    model = vw.SteinStein(vw.FractionalBrownian(hurst), x0, 0.1, -1.0, 0.2, -0.7)
    assert_allclose(model.price(STRIKES, 1, 100, rtol=1e-6), model.price(STRIKES, 1, 100), atol=1e-4, rtol=0)


@pytest.mark.parametrize("hurst", [0.1, 0.9])
def test_fbm_keeps_the_identities_that_its_feedback_could_break(hurst):
    # Far from a = 0 the value has no closed form. But as a → 0 the bracket must vanish, though b and c do not.
    model = vw.SteinStein(vw.FractionalBrownian(hurst), 0.2, 0.1, -1.0, 0.3, -0.9)
    assert model.joint_transform(1 - 1e-9, 0, 2) == pytest.approx(1, abs=1e-8)


def test_fbm_against_its_kernel_as_a_function():
    model = vw.SteinStein(vw.FractionalBrownian(0.3), 0.2, 0.1, -1.0, 0.2, -0.7)
    twin = model.replace(kernel=vw.Volterra(model.kernel, 0.3))
    assert twin.characteristic_function(4, 1, method=vw.Galerkin(1e-7)) == pytest.approx(
        model.characteristic_function(4, 1), abs=1e-7
    )


@pytest.mark.parametrize("method", [None, vw.Galerkin(1e-6), vw.Riccati(1e-6)], ids=repr)
@pytest.mark.parametrize("x0", [0.0, vw.Curve([0, 1], [0.0, 0.0])], ids=["number", "curve"])
def test_a_moment_is_finite_up_to_its_explosion_and_refused_beyond(method, x0):
    # E exp(w∫₀¹W²) = cos(√(2w))^(−½), up to w = π²/8. At 9π²/8 and beyond the cosine is positive again.
    model = vw.SteinStein(vw.Constant(), x0, 0, 0, 1, 0)
    for w in (1.2, 1 + 2j):
        expected = np.cos(np.sqrt(2 * w)) ** -0.5
        assert model.joint_transform(0, w, 1, method=method) == pytest.approx(expected, rel=1e-5)
    for w in (1.24, 15, 15 + 1j, 1e4):
        with pytest.raises(ValueError, match="infinite"):
            model.joint_transform(0, w, 1, method=method)


def test_exponentials_that_cancel_where_their_kernel_does_not_are_never_missed_silently():
    """Far under its time scale, a Mittag-Leffler kernel with H near 1 is a small difference of slow terms."""
    model = vw.SteinStein(vw.MittagLeffler(0.9808, 0.024, 78425.5), 0.0, 0, -110.0, 0.39, -1.0, 5)
    arguments = 0.96 + 932j, -118684 - 17592j, 1.4e-5
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = model.joint_transform(*arguments, method=vw.Riccati(5e-9))
    claimed = max((warning.message.error for warning in caught), default=5e-9)
    assert abs(found - model.joint_transform(*arguments, method=vw.Galerkin(1e-9))) < claimed < 1e-3


def two_decays(weights, rates):
    return vw.SumOfExponentials(weights, rates), (np.diag(rates), weights, [1, 1])


def oscillation(rate, frequency, scale):
    matrix, noise, output = rotation(rate, frequency)
    return vw.DampedOscillation(rate, frequency, scale=scale), (matrix, scale * noise, output)


@pytest.mark.parametrize(
    ("kernel", "states", "parameters", "u", "w", "T"),
    [
        (*oscillation(0, 4 * np.pi, 0.78), (0.03, 0, 1, 0.9, 0), 0.02j, -6, 3.3),
        (*two_decays([2.08, -4.16], [1.8, 40]), (0.45, 0.405, 0, 0.023, -1), -3.016 + 1.709j, 0, 1.8),
        (*oscillation(0.003, 1.4, 1.36), (0.03, 0, 6, 1e-7, 0), 0.035j, 0, 1),
    ],
    ids=["a resonance", "a fast layer", "an explosion"],
)
def test_galerkin_errs_by_no_more_than_it_claims(kernel, states, parameters, u, w, T):
    model = vw.SteinStein(kernel, *parameters)
    found, stated = with_warnings(lambda: model.joint_transform(u, w, T, method=vw.Galerkin()))
    claimed = stated or 1e-8 * max(model.joint_transform(u.real, w, T).real, 1)
    assert abs(found - np.exp(by_ode(model, states, u, w, T))) <= claimed < 1e-5


def test_lightly_damped_oscillations_whose_roots_nearly_meet():
    parts = [oscillation(0.003, 2, 2.8), oscillation(0.003, 2 * np.pi, 7), (vw.Constant(-28), ([[0]], [-28], [1]))]
    kernels, states = zip(*parts, strict=True)
    rates, noises, outputs = zip(*states, strict=True)
    joined = linalg.block_diag(*rates), np.concatenate(noises), np.concatenate(outputs)
    model = vw.SteinStein(sum(kernels[1:], kernels[0]), 0.08, 0, 2.1, 0.0009, 0.6)
    u = 0.5 + 1j * np.linspace(3, 25, 8)
    expected = np.exp([by_ode(model, joined, z, 0, 0.003) for z in u])
    assert_allclose(model.joint_transform(u, 0, 0.003), expected, atol=1e-8, rtol=0)


def test_galerkin_resolves_the_mean_that_theta_gives_a_fast_kernel():
    """With no noise the variance is the integral of the mean's square."""
    kernel = 0.17 * (vw.Humped(-2, -2, 0.3) + vw.Exponential(0.03, 0.2) + vw.Exponential(6.9, 5))
    u, T = 28.9655j, 4.5

    def mean(s):
        return 0.03 + 0.03 * integrate.quad(lambda lag: kernel(lag, 0.0), 0, s, epsabs=1e-13)[0]

    variance = integrate.quad(lambda s: mean(s) ** 2, 0, T, epsabs=1e-14)[0]
    value = vw.SteinStein(kernel, 0.03, 0.03, 0, 0, 0).joint_transform(u, 0, T, method=vw.Galerkin())
    assert abs(value - np.exp(0.5 * (u * u - u) * variance)) < 1e-8


@pytest.mark.parametrize(
    "kernel",
    [
        vw.Exponential(0.05).star(vw.DampedOscillation(0.0, 6.283, -1.0)),
        vw.Humped(1e-9, 1.0, 0.05),
        1e4 * vw.Constant().star(vw.Humped(0.0, 1.0, 0.05)),
    ],
    ids=["star", "hump", "two stars"],
)
def test_doubling_follows_a_large_kernel_that_starts_at_zero(kernel):
    model, point = vw.SteinStein(3e4 * kernel, 0.2, 0, 0, 1, -0.99), (0.5 - 85j, -6e5, 2e-4)
    by_states, by_galerkin = (model.joint_transform(*point, method=m) for m in (vw.Riccati(), vw.Galerkin(1e-12)))
    assert abs(by_states - by_galerkin) < 1e-11


def test_galerkin_under_an_explosive_drift_states_its_error():
    model = vw.SteinStein(vw.SumOfExponentials([2.06, -5.56], [20.2, 9.08]), 0.3, 0.3, -7.4, 0.3, 0)
    exact = model.joint_transform(0.0035j, 0, 0.8, method=vw.Riccati())
    assert_right_or_warns_truly(
        lambda: model.joint_transform(0.0035j, 0, 0.8, method=vw.Galerkin()), exact, 0, 1e-8
    )


def test_fbm_with_close_kinks_meets_its_tolerance():
    x0 = vw.Curve([0, 0.5, 0.54, 0.55, 0.8, 1], [0.253, 0.234025, 0.28175, 0.17825, 0, 0])
    model = vw.SteinStein(vw.FractionalBrownian(0.8, 1.088), x0, 0, 0, 0.07, -0.9, 5)
    finer = model.characteristic_function(0.4668, 1.0, method=vw.Galerkin(1e-10))
    assert abs(model.characteristic_function(0.4668, 1.0) - finer) < 5e-9
