"""A quick part of bench/accuracy.py."""

import pytest
from sweep import build_case, judge


@pytest.mark.parametrize("seed", range(140))
def test_market_parameters_meet_the_tolerance_without_a_warning(seed):
    assert judge(build_case(seed, ordinary=True))[0] == "within"


def test_no_extreme_case_is_silently_wrong():
    verdicts = [judge(build_case(seed))[0] for seed in range(60)]
    assert "wrong" not in verdicts and verdicts.count("within") >= 50
