"""The generator."""

import numpy as np
import pytest
from scipy import special, stats

from vwishart._core import simulation as core_simulation

FULL = 0xFFFFFFFF
# Philox4x32-10's known answers, from the Random123 distribution: counter, key, output.
KNOWN = [
    ([0, 0, 0, 0], [0, 0], [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
    ([FULL] * 4, [FULL] * 2, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
    (
        [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
        [0xA4093822, 0x299F31D0],
        [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
    ),
]


@pytest.mark.parametrize(("counter", "key", "output"), KNOWN)
def test_known_answers(counter, key, output):
    arguments = key[0] | key[1] << 32, counter[2] | counter[3] << 32, counter[1], counter[0]
    words = core_simulation.philox(*arguments, width=8)
    assert words[0] == output
    assert words == core_simulation.philox(*arguments, width=4) == core_simulation.philox(*arguments, width=1)


def test_normals_are_box_muller_to_rounding():
    for group in range(200):
        words = np.array(core_simulation.philox(7, group, 3, 0, width=1), dtype=np.uint64)
        radial, angular = ((words[:, i] << np.uint64(32) | words[:, i + 1]) for i in (0, 2))
        u, v = (((bits >> np.uint64(12)) + 0.5) / 2**52 for bits in (radial, angular))
        pair = np.array([np.cos((v - 0.5) * np.pi / 2), np.sin((v - 0.5) * np.pi / 2)])
        pair[0] *= np.where(words[:, 3] % 2, -1, 1)
        expected = np.sqrt(-2 * np.log(u)) * np.where(words[:, 3] // 2 % 2, pair[::-1], pair)
        np.testing.assert_allclose(core_simulation.normals(7, group, 3, 128), expected.ravel(), rtol=1e-14)


def test_body_and_tails():
    edges = np.array([-np.inf, -5, -4.5, -4, -3, -2, -1, -0.3, 0, 0.3, 1, 2, 3, 4, 4.5, 5, np.inf])
    counts = sum(np.histogram(core_simulation.normals(11, group, 0, 2_000_000), edges)[0] for group in range(25))
    assert stats.chisquare(counts, counts.sum() * np.diff(special.ndtr(edges))).pvalue > 1e-3


def test_pairs_and_streams_are_unrelated():
    first = core_simulation.normals(1, 0, 0, 2**20)
    others = [core_simulation.normals(*key, 2**20) for key in ((2, 0, 0), (1, 1, 0), (1, 0, 1))]
    for other in (*others, np.roll(first, 1), np.roll(first, 64)):
        assert abs(np.mean(first * other)) < 4.5 / 2**10 and abs(np.mean(first**2 * other**2) - 1) < 13 / 2**10
