"""The covariance model's joint transform, and its parameters."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from assets_routes import riccati_transform
from faults import assert_recovers, count
from numpy.testing import assert_allclose

import vwishart as vw

REFERENCE = json.loads((Path(__file__).parents[1] / "data" / "assets.json").read_text())
ETA, G0 = np.array([[0.15, 0.03], [0.05, 0.12]]), np.array([[0.2, 0.02], [0.1, 0.18]])
RATE, LEVERAGE = np.array([[1.0, -0.3], [0.2, 2.0]]), np.array([-0.6, -0.4])
U, W = np.array([0.3 + 2j, 0.4 - 1j]), np.array([[-1 + 2j, 0.5], [0.5, -2 - 1j]])
COUPLED = np.array([[[-0.5, 0.2], [-0.1, 0.3]], [[0.1, -0.4], [0.3, -0.3]]])
KNOTS = np.array([0.0, 0.3, 1.1, 2.0])
LEVELS = G0 * np.array([1.0, 1.3, 0.8, 1.0])[:, None, None]


def model_of(kernel, g0=G0, **correlation):
    return vw.CovarianceModel(vw.VolterraWishart(kernel, g0), **(correlation or {"leverage": LEVERAGE}))


def rough(*hursts):
    return ETA @ vw.Diagonal(*map(vw.RiemannLiouville, hursts))


def by_ode(model, u, w, T, rate=RATE, noise=ETA):
    g0 = model.X.g0 if callable(model.X.g0) else lambda t: model.X.g0
    rho = model.rho if model.leverage is None else np.einsum("a,jk->jak", model.leverage, np.eye(model.X.m))
    return riccati_transform(rate, noise, np.eye(len(rate)), g0, rho, u, w, T, KNOTS)


def as_function(kernel):
    """The same convolution, in a form that has no states and no symbol."""
    return vw.Convolution(lambda lag: kernel(lag, 0.0), kernel._handle.hurst)


@pytest.mark.parametrize("case", REFERENCE["joint_transform"])
def test_reference_transforms(case):
    if "hursts" in case:
        kernel = case["eta"] @ vw.Diagonal(*map(vw.RiemannLiouville, case["hursts"]))
    else:
        kernel = vw.Exponential(case["rate"], case["eta"])
    model = model_of(kernel, case["g0"], rho=case.get("rho"), leverage=case.get("leverage"))
    value = model.joint_transform(np.array(case["u"]) @ [1, 1j], case["w"], case["T"])
    assert abs(value - complex(*case["value"])) < 1e-8


@pytest.mark.parametrize(
    "kernel",
    [
        vw.RiemannLiouville(0.1, 0.2),
        vw.Exponential(2.0, 0.3),
        vw.MittagLeffler(0.1, 8.0, 0.3),
        vw.ShiftedFractional(0.1, 0.02, 0.2),
        vw.FractionalBrownian(0.7, 0.2),
        vw.RiemannLiouville(0.2, 0.1) + vw.DampedOscillation(0.1, 2 * np.pi, 0.0, 0.1),
    ],
    ids=lambda kernel: type(kernel).__name__,
)
def test_one_asset_is_stein_stein(kernel):
    model, scalar = model_of(kernel, 0.2, leverage=-0.7), vw.SteinStein(kernel, 0.2, 0, 0, 1, -0.7)
    u, w, T = np.array([0.5 + 3j, 0.1 - 1j, 1]), np.array([0, -1 + 1j, -2]), np.array([[0.1], [3.0]])
    assert_allclose(model.joint_transform(u, w, T), scalar.joint_transform(u, w, T), atol=2e-8, rtol=0)


@pytest.mark.parametrize(
    "correlation",
    [{"leverage": LEVERAGE}, {"leverage": [0.6, -0.8]}, {"rho": -0.7}, {"rho": [-0.5, 0.3]}, {"rho": COUPLED}],
    ids=str,
)
@pytest.mark.parametrize("g0", [G0, vw.Curve(KNOTS, LEVELS)], ids=["constant", "curve"])
def test_both_routes_solve_the_classical_riccati_equations(correlation, g0):
    kernel = vw.Exponential(RATE, ETA)
    expected = by_ode(model_of(kernel, g0, **correlation), U, W, 1.7)
    assert abs(model_of(kernel, g0, **correlation).joint_transform(U, W, 1.7) - expected) < 1e-11
    assert abs(model_of(as_function(kernel), g0, **correlation).joint_transform(U, W, 1.7) - expected) < 1e-8


def steps(t):
    return LEVELS[np.searchsorted(KNOTS, t, side="right") - 1]


def wave(t):
    return np.multiply.outer(np.cos(t), G0)


@pytest.mark.parametrize(("g0", "function"), [(vw.Curve(KNOTS, LEVELS, kind="step"), steps), (wave, wave)])
def test_steps_and_functions_in_g0(g0, function):
    kernel = vw.Exponential(RATE, ETA)
    expected = by_ode(model_of(kernel, function), U, W, 1.7)
    assert abs(model_of(kernel, g0).joint_transform(U, W, 1.7) - expected) < 1e-9
    assert abs(model_of(as_function(kernel), g0).joint_transform(U, W, 1.7) - expected) < 1e-8


def test_the_branch_is_continuous_where_the_phase_turns_many_times():
    """With an odd m a wrong branch of the determinant's root changes the sign."""
    d = 5
    noise, u = 0.3 * np.eye(d), np.full(d, 0.2)
    model, w = model_of(vw.Constant(noise), np.zeros((d, 1)), leverage=np.zeros(d)), 60j * np.eye(d)
    expected = by_ode(model, u, w, 1.0, np.zeros((d, d)), noise)
    for kernel in (model.X.kernel, as_function(model.X.kernel)):
        value = model_of(kernel, np.zeros((d, 1)), leverage=np.zeros(d)).joint_transform(u, w, 1.0)
        assert abs(value - expected) < 1e-8 < 1e-4 * abs(expected)


@pytest.mark.parametrize("kernel", [rough(0.1, 0.3), vw.Diagonal(*map(vw.RiemannLiouville, (0.1, 0.3))) @ ETA])
def test_real_points_without_leverage_are_laplace_transforms(kernel):
    model, u, w = model_of(kernel, vw.Curve(KNOTS, LEVELS), leverage=[0, 0]), np.array([0.3, 0.5]), W.real
    expected = model.X.laplace(0.5 * (np.diag(u) - np.outer(u, u)) - w, 2.0)
    assert abs(model.joint_transform(u, w, 2.0) - expected) < 2e-8


def test_rotating_the_columns_turns_rho_into_another_with_the_same_prices():
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    rho = model_of(rough(0.1, 0.3), rho=-0.7).rho
    turned = model_of(rough(0.1, 0.3), G0 @ turn, rho=np.einsum("ij,iak,kl->jal", turn, rho, turn))
    expected = model_of(rough(0.1, 0.3), rho=-0.7).joint_transform(U, W, 1.0)
    assert abs(turned.joint_transform(U, W, 1.0) - expected) < 2e-8


def test_more_columns_cost_no_more_work_with_leverage():
    def transform(m):
        g0 = np.pad(G0, ((0, 0), (0, m - 2)))
        return model_of(rough(0.1, 0.1) / 30, g0).joint_transform(U, 0, 1.0)

    assert count("allocation", lambda: transform(900)) == count("allocation", lambda: transform(3))
    assert transform(900) * transform(2) == pytest.approx(transform(451) ** 2, abs=3e-8)


def test_unused_assets_change_nothing():
    eta, g0 = np.array([[0.1, 0, 0], [0.04, 0.08, 0], [-0.02, 0.03, 0.09]]), np.vstack([G0, [0.15, -0.1]])
    model = model_of(eta @ vw.RiemannLiouville(0.2), g0, leverage=[-0.5, -0.3, 0.2])
    alone, together = model.joint_transform([0, *U], 0, 2.0), model.joint_transform([[0, *U], [1, 0, 0]], 0, 2.0)
    assert_allclose(together, [alone, 1], atol=2e-8)


def test_broadcasting_and_trivial_points():
    model = model_of(rough(0.1, 0.1))
    values = model.joint_transform([U, [1, 0], [0, 0]], 0, [[1.0], [0.0], [0.5]])
    assert_allclose(values[:, 0], [model.joint_transform(U, 0, T) for T in (1.0, 0.0, 0.5)], atol=2e-8)
    assert np.all(values[:, 1:] == 1)
    assert model.joint_transform(np.empty((0, 2)), 0, 1.0).shape == (0,)


def test_an_unreachable_tolerance_warns_of_the_error_reached():
    with pytest.warns(vw.AccuracyWarning, match="transform") as caught:
        value = model_of(rough(0.1, 0.1)).joint_transform(U, 0, 1.0, rtol=1e-17)
    assert 0 < caught[0].message.error < 1e-9
    assert abs(value - model_of(rough(0.1, 0.1)).joint_transform(U, 0, 1.0, rtol=1e-10)) < 1e-10


@pytest.mark.parametrize(
    ("kernel", "leverage"),
    [
        (vw.DampedOscillation(0.1, 6.283) + vw.DampedOscillation(0.5, 6.283), [-0.5, 0.3]),
        (vw.Exponential(0.5) + vw.DampedOscillation(0.1, 12.566), [-0.95, 0.3]),
        (vw.SumOfExponentials([3, -6, 4], [0.1, 3, 20]), [-0.99, 0.1]),
    ],
    ids=["two seasons", "season and decay", "three exponentials"],
)
def test_the_transform_stays_on_one_branch(kernel, leverage):
    """With one column it holds the root of a determinant, so a wrong branch is a wrong sign."""
    model = model_of(3 * ETA @ kernel, [[0.05], [0.02]], leverage=leverage)
    values = model.joint_transform(0.3 + 1j * np.outer(np.linspace(0, 40, 400), [1, -0.4]), 0, 2.0)
    assert values[0].real > 0
    assert np.abs(np.angle(values[1:] / values[:-1])).max() < 0.5


def test_a_failed_call_leaves_the_model_as_new():
    assert_recovers(lambda: model_of(rough(0.1, 0.3)), lambda model: model.joint_transform(U, W, 1.0), most=25)


def test_parameters_and_replace():
    model = model_of(ETA @ vw.RiemannLiouville(0.1))
    assert set(model.parameters) == {"hurst", "scale", "matrix", "g0", "leverage"}
    changed = model.replace(hurst=0.3, leverage=[0.1, 0.2])
    assert changed == model_of(ETA @ vw.RiemannLiouville(0.3), leverage=[0.1, 0.2])
    assert pickle.loads(pickle.dumps(model)) == model
    assert vw.CovarianceModel(model.X).replace(leverage=LEVERAGE) == model
    assert "rho" in vw.CovarianceModel(model.X, -0.5).parameters


MODEL = model_of(rough(0.1, 0.1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vw.CovarianceModel(MODEL.X, [0.9, 0.9]), "rho"),
        (lambda: vw.CovarianceModel(MODEL.X, np.full((3, 3), 0.1)), "rho"),
        (lambda: vw.CovarianceModel(MODEL.X, leverage=[0.9, 0.9]), "leverage"),
        (lambda: vw.CovarianceModel(MODEL.X, leverage=[0.1]), "leverage"),
        (lambda: vw.CovarianceModel(MODEL.X, -0.5, leverage=LEVERAGE), "not both"),
        (lambda: MODEL.joint_transform([0.8, 0.8], 0, 1), "real parts of u"),
        (lambda: MODEL.joint_transform([-0.1, 0.5], 0, 1), "real parts of u"),
        (lambda: MODEL.joint_transform([0.5], 0, 1), "u must have shape"),
        (lambda: MODEL.joint_transform(U, [[-1, 2], [2, -1]], 1), "negative semidefinite"),
        (lambda: MODEL.joint_transform(U, [-1, -1], 1), "w must be"),
        (lambda: MODEL.joint_transform(U, 0, -1), "T must"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("kernel", [vw.MittagLeffler(0.1, 8.0, 0.3), vw.RiemannLiouville(0.1, 0.2)], ids=str)
@pytest.mark.parametrize("kind", ["linear", "step"])
def test_galerkin_on_the_noise_meets_the_scalar_engine(kernel, kind):
    """A second point brings in the second asset, so that the first does not take the scalar engine too."""
    x0 = vw.Curve(KNOTS, LEVELS[:, 0, 0], kind=kind)
    model = model_of([[0.8, 0.6], [0.3, -0.5]] @ kernel, x0)
    value = model.joint_transform([[0.5 + 3j, 0], [0, 1]], 0, 1.5, rtol=1e-7)[0]
    assert abs(value - vw.SteinStein(kernel, x0, 0, 0, 1, -0.72).joint_transform(0.5 + 3j, 0, 1.5)) < 1.1e-7


@pytest.mark.parametrize("hurst", [0.05, 0.3, 0.86, 0.95])
def test_the_spike_of_fbm_at_time_zero(hurst):
    """A second exponent, however small, keeps the scalar engine out."""
    kernel, mix, leverage = vw.FractionalBrownian(hurst, 0.15), np.array([[0.8, 0.6], [0.3, -0.5]]), [-0.6, 0.3]
    model = vw.CovarianceModel(vw.VolterraWishart(mix @ kernel, 0.2), leverage=leverage)
    expected = vw.SteinStein(kernel, 0.2, 0, 0, 1, mix[0] @ leverage).joint_transform(0.5 + 3j, 0, 1.5)
    assert model.joint_transform([0.5 + 3j, 1e-13], 0, 1.5) == pytest.approx(expected, abs=1e-8)


def test_two_fbm_with_a_kinked_mean_are_a_laplace_transform():
    kernel = [[1, 0.3], [0.8, -0.6]] @ vw.Diagonal(
        vw.FractionalBrownian(0.86, 0.06), vw.FractionalBrownian(0.3, 0.1)
    )
    X = vw.VolterraWishart(kernel, vw.Curve([0, 0.74, 1.5], [[0.15, -0.09], [0.11, -0.1], [0.12, -0.1]], axis=0))
    u = np.array([0.67, 0.2])
    expected = X.laplace(0.5 * (np.diag(u) - np.outer(u, u)), 1.5)
    assert vw.CovarianceModel(X).joint_transform(u, 0, 1.5) == pytest.approx(expected, abs=1e-8)
