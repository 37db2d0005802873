"""`simulate` keeps the draws of the first release for a given seed."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vwishart as vw

MIX = np.array([[1.0, 0.3], [-0.2, 0.7]])
EVEN, UNEVEN = np.linspace(0, 1, 251), np.linspace(0.1, 1.5, 130) ** 1.5
RL = vw.RiemannLiouville

# One case for each route and each way into it.
CASES = {
    "circulant": (vw.FractionalBrownian(0.1), EVEN, {}),
    "fBm, uneven": (vw.FractionalBrownian(0.7), UNEVEN, {}),
    "fBm, single precision": (vw.FractionalBrownian(0.3), EVEN.astype("float32"), {}),
    "fBm, later": (vw.FractionalBrownian(0.3), 0.5 + EVEN[:20], {"t": 0.5, "forward": 0.1}),
    "factored": (RL(0.1, 0.3), EVEN, {}),
    "factored, uneven": (RL(0.3), UNEVEN, {}),
    "Brownian": (RL(0.5), EVEN, {}),
    "tempered": (vw.TemperedFractional(0.2, 2.0), EVEN, {}),
    "Mittag-Leffler": (vw.MittagLeffler(0.3, 2.0), UNEVEN[:30], {}),
    "shifted": (vw.ShiftedFractional(0.1, 0.02), EVEN, {}),
    "sum": (RL(0.2) + vw.Exponential(2.0), EVEN, {}),
    "bridge": (vw.BrownianBridge(1.0), EVEN[:200], {}),
    "user": (vw.Convolution(lambda lag: 1 / (1 + lag)), EVEN[::10], {}),
    "exponential": (vw.Exponential(1.5), EVEN, {}),
    "exponentials": (vw.SumOfExponentials([1.0, 0.5], [0.5, 40.0]), UNEVEN, {}),
    "oscillation": (vw.DampedOscillation(0.1, 6.0), EVEN[::25], {}),
    "matrix exponential": (vw.Exponential([[1, 2], [0, 1]], MIX), UNEVEN, {}),
    "mixed": (MIX @ vw.Diagonal(vw.FractionalBrownian(0.2), RL(0.3)), EVEN, {}),
    "hybrid": (RL(0.1), EVEN, {"scheme": "hybrid"}),
}


def draws(name):
    kernel, times, options = CASES[name]
    paths = vw.VolterraWishart(kernel, 0.2, m=2).simulate(times, 11, rng=2026, **options)
    return paths[[0, 10]][:, [1, len(times) // 2, -1], -1, -1].ravel()


@pytest.mark.parametrize("name", CASES)
def test_the_draws_are_those_released(name):
    released = json.loads((Path(__file__).parents[1] / "data" / "released_draws.json").read_text())
    # Another LAPACK or processor changes the last bits of a factor.
    assert_allclose(draws(name), released[name], rtol=0, atol=1e-9)
