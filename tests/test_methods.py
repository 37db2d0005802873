"""The transform by each method, against reference values, the paper and closed forms."""

import json
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import VALUES, log_laplace_of, name_of
from scipy import linalg
from warned import assert_warns_truly
from zoo import MIX

import vwishart as vw

TABLES = json.loads((Path(__file__).parent / "data" / "paper_tables.json").read_text())
CASES = VALUES["laplace"]
W, X0 = np.array([[1, 0.5], [0.5, 1]]), np.array([[0.1, 0.3], [0.2, 0.4]])


@pytest.mark.parametrize("case", CASES, ids=name_of)
def test_reference_values(case):
    assert log_laplace_of(case) == pytest.approx(case["log_laplace"], rel=1e-8, abs=case["abs_error"])


@pytest.mark.parametrize("case", [c for c in CASES if c["w"] == c["T"] == 1], ids=name_of)
def test_galerkin_reaches_ten_digits(case):
    value = log_laplace_of(case, vw.Galerkin(rtol=1e-10))
    assert value == pytest.approx(case["log_laplace"], rel=1e-10, abs=case["abs_error"])


@pytest.mark.parametrize("rule", ["riemann", "gauss-legendre"])
def test_nystrom_reproduces_the_papers_tables(rule):
    for (n, *printed), wishart in zip(TABLES[rule], TABLES["wishart"], strict=True):
        X = vw.VolterraWishart(vw.Constant(np.eye(2)), X0)
        value = X.laplace(W, 1, method=vw.Nystrom(n, rule))
        assert value == pytest.approx(wishart[1 if rule == "riemann" else 2], abs=1e-7)
        if rule == "riemann":  # the misprints
            printed[4] = {20: 0.74900, 100: 0.75809}.get(n, printed[4])
            n = 35 if n == 30 else n
        processes = (vw.VolterraWishart(vw.FractionalBrownian(H)) for H in (0.1, 0.3, 0.5, 0.7, 0.9))
        assert_allclose(
            [X.laplace(1, 1, method=vw.Nystrom(n, rule)) for X in processes], printed, atol=1e-5, rtol=0
        )


def test_nystrom_is_the_papers_dense_formula():
    kernel, nodes, weights = (
        MIX @ vw.RiemannLiouville(0.3),
        np.array([0.9, 0.2, 0.5]),
        np.array([0.5, 0.2, 0.3]),
    )
    times = 0.5 + 2 * nodes
    C = kernel.covariance(times[:, None], times, 0.5).swapaxes(1, 2).reshape(6, 6)
    w, g = np.kron(np.diag(2 * weights), W), np.concatenate([s * X0 for s in times])
    expected = -np.trace(g.T @ w @ np.linalg.solve(np.eye(6) + 2 * C @ w, g)) - np.log(
        linalg.det(np.eye(6) + 2 * C @ w)
    )
    X, method = vw.VolterraWishart(kernel, m=2), vw.Nystrom(3, (nodes, weights))
    assert X.log_laplace(W, 2.5, t=0.5, forward=lambda s: s * X0, method=method) == pytest.approx(
        expected, rel=1e-12
    )


@pytest.mark.parametrize("n", [1, 2, 3, 8, 21, 47, 48, 49, 100, 1001, 10_000])
def test_gauss_legendre(n):
    nodes, weights = vw.gauss_legendre(n)
    assert np.all(np.diff(nodes) > 0) and np.array_equal(nodes, -nodes[::-1])
    chosen = (
        range(n // 2, n) if n <= 100 else [n // 2, n // 2 + 1, 3 * n // 4, n - 480, n - 41, n - 9, n - 8, n - 1]
    )
    with mp.workdps(40):
        for i in chosen:
            x = mp.mpf(nodes[i])
            for _ in range(2):
                before, value = mp.mpf(1), x
                for k in range(1, n):
                    before, value = value, ((2 * k + 1) * x * value - k * before) / (k + 1)
                slope = n * (before - x * value) / (1 - x * x)
                x -= value / slope
            assert nodes[i] == pytest.approx(float(x), rel=1e-14, abs=1e-40)
            assert weights[i] == pytest.approx(float(2 / ((1 - x * x) * slope**2)), rel=1e-14, abs=0)


@pytest.mark.parametrize("method", [None, vw.Galerkin(), vw.Riccati()])
@pytest.mark.parametrize("w", [1e-12, 1e-3, 1.0, 500.0])
def test_brownian_closed_forms(method, w):
    root = mp.sqrt(2 * mp.mpf(w))
    with mp.workdps(40):
        expected = float(-mp.log(mp.cosh(2 * root)) / 2 - 0.09 * root / 2 * mp.tanh(2 * root))
        bridge = float(-mp.log(mp.sinh(root) / root) / 2)
    for kernel in (vw.Constant(), vw.RiemannLiouville(0.5), vw.FractionalBrownian(0.5)):
        assert vw.VolterraWishart(kernel, 0.3).log_laplace(w, 2, method=method) == pytest.approx(
            expected, rel=1e-8, abs=0
        )
    assert vw.VolterraWishart(vw.BrownianBridge(1)).log_laplace(w, 1) == pytest.approx(bridge, rel=1e-8, abs=0)


@pytest.mark.parametrize("method", [vw.Galerkin(), vw.Riccati()])
@pytest.mark.parametrize("w", [W, np.outer([1, -2], [1, -2])])
def test_classical_wishart_closed_form(method, w):
    values, vectors = np.linalg.eigh(2.0 * w)
    roots = np.sqrt(np.maximum(values, 0))
    psi = vectors * (0.5 * roots * np.tanh(1.5 * roots)) @ vectors.T
    expected = -np.log(np.cosh(1.5 * roots)).sum() - np.trace(psi @ X0 @ X0.T)
    X = vw.VolterraWishart(vw.Constant(np.eye(2)), X0)
    assert X.log_laplace(w, 1.5, method=method) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("H", [0.05, 0.1, 0.3, 0.7])
def test_the_two_representations_agree(H):
    X = vw.VolterraWishart(vw.RiemannLiouville(H), 0.3)
    assert X.log_laplace(1, 1, method=vw.Riccati()) == pytest.approx(
        X.log_laplace(1, 1, method=vw.Galerkin()), rel=1e-8
    )


@pytest.mark.parametrize(
    "kernel",
    [
        vw.Exponential([[1.0, -0.8], [0.3, 2.0]], MIX),
        vw.SumOfExponentials([MIX, -MIX.T], [0.2, 9.0]),
        MIX @ vw.Diagonal(vw.RiemannLiouville(0.1), vw.MittagLeffler(0.7, 2.0)),
    ],
)
@pytest.mark.parametrize(
    "forward",
    [
        lambda s: X0 * np.cos(3 * s) + s * X0.T,
        vw.Curve([0, 0.8, 1.1, 2], [X0, -X0, X0.T, 2 * X0]),
        lambda s: X0 * (s < 1),
    ],
)
def test_the_two_representations_agree_on_matrices_and_curves(kernel, forward):
    X = vw.VolterraWishart(kernel, m=2)
    values = [X.log_laplace(W, 1.7, t=0.5, forward=forward, method=m) for m in (vw.Riccati(), vw.Galerkin())]
    assert values[0] == pytest.approx(values[1], rel=1e-8)


def test_fixed_factors_and_the_missing_variance():
    X = vw.VolterraWishart(vw.RiemannLiouville(0.1))
    exact = X.log_laplace(1, 1, method=vw.Galerkin(1e-11))
    assert X.log_laplace(1, 1, method=vw.Riccati(factors=24)) == pytest.approx(exact, rel=1e-8)
    bare, few = vw.Riccati(factors=24, restore_variance=False), vw.Riccati(factors=4)
    value, _ = assert_warns_truly(lambda: X.log_laplace(1, 1, method=bare), exact, "estimated error")
    assert 1e-3 < value - exact < 0.3
    value, _ = assert_warns_truly(lambda: X.log_laplace(1, 1, method=few), exact)
    assert 1e-7 < abs(value - exact) < 1e-2


@pytest.mark.parametrize("w", [1.0, [1.0, 2.0], 30.0])
def test_a_warning_of_laplace_states_the_error_of_l_itself(w):
    X, method = vw.VolterraWishart(vw.RiemannLiouville(0.1), 0.2), vw.Riccati(factors=8)
    exact = X.log_laplace(w, 1)
    _, of_logarithm = assert_warns_truly(lambda: X.log_laplace(w, 1, method=method), exact)
    _, error = assert_warns_truly(lambda: X.laplace(w, 1, method=method), np.exp(exact), "for L itself")
    assert error < 2 * of_logarithm * np.exp(exact).max()


@pytest.mark.parametrize("rate", [-3, 0, 1e-9, 1, 1e4, 1e9, 1e14])
@pytest.mark.parametrize("w", [1e-10, 1, 1e8])
def test_riccati_is_stable_at_any_rate(rate, w):
    scale = max(rate, 1) ** 0.5
    with mp.workdps(80):
        gamma = mp.sqrt(mp.mpf(rate) ** 2 + 2 * mp.mpf(w) * mp.mpf(scale) ** 2)
        expected = float((2 * rate - mp.log(mp.cosh(2 * gamma) + rate / gamma * mp.sinh(2 * gamma))) / 2)
    # A second state, with no weight, makes the slow and fast scales share one step.
    for kernel in (vw.Exponential(rate, scale), vw.SumOfExponentials([scale, 0], [rate, 1e13])):
        assert vw.VolterraWishart(kernel).log_laplace(w, 2) == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_missed_tolerance_warns_at_the_callers_line():
    X = vw.VolterraWishart(vw.FractionalBrownian(0.1))
    with pytest.warns(vw.AccuracyWarning, match="estimated error") as caught:
        X.laplace(1e7, 1.0)
    assert caught[0].filename == __file__
    assert caught[0].message.error < 1  # its logarithm has no correct digit, but L is in [0, 1]
    brownian, w = vw.VolterraWishart(vw.Constant()), np.array([1.0, 50.0])
    assert_warns_truly(
        lambda: brownian.log_laplace(w, 1, method=vw.Galerkin(1e-16)), -np.log(np.cosh(np.sqrt(2 * w))) / 2
    )


@pytest.mark.parametrize("rtol", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("H", [0.03, 0.3, 0.8])
def test_loose_tolerances_are_met_too(rtol, H):
    X, w = vw.VolterraWishart(vw.RiemannLiouville(H), 0.5), np.geomspace(0.1, 300, 8)
    assert_allclose(
        X.log_laplace(w, 1, method=vw.Galerkin(rtol)), X.log_laplace(w, 1, method=vw.Riccati()), rtol=rtol
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vw.Galerkin(0), "rtol"),
        (lambda: vw.Riccati(factors=0), "factors"),
        (lambda: vw.Riccati(factors=10**6), "limited"),
        (lambda: vw.Nystrom(0), "n must"),
        (lambda: vw.Nystrom(10**9), "limited"),
        (lambda: vw.Nystrom(5, "simpson"), "rule"),
        (lambda: vw.Nystrom(2, ([0.5, 2], [1, 1])), "rule"),
        (lambda: vw.gauss_legendre(2.5), "integer"),
        (lambda: vw.gauss_legendre(10**12), "limited"),
        (
            lambda: vw.VolterraWishart(vw.Constant(np.eye(9))).laplace(1, 1, method=vw.Nystrom(9000)),
            "limited",
        ),
        (
            lambda: vw.VolterraWishart(vw.FractionalBrownian(0.1)).laplace(1, 1, method=vw.Riccati()),
            "Galerkin",
        ),
        (lambda: vw.VolterraWishart(vw.FractionalBrownian(0.1)).riccati(1, 1), "Galerkin"),
        (lambda: vw.VolterraWishart(vw.Constant()).laplace(1, 1, method="galerkin"), "method"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
