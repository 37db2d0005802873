"""Judging the error that a warning states."""

import math

import numpy as np
import pytest
from sweep.frame import UNDERSTATEMENT, with_warnings

import vwishart as vw


def assert_warns_truly(call, truth, match=None):
    """The call warns, with a finite `error` that covers its distance from the truth. Returns both."""
    with pytest.warns(vw.AccuracyWarning, match=match) as caught:
        value = call()
    error = max(warning.message.error for warning in caught)
    assert np.abs(value - truth).max() <= UNDERSTATEMENT * error < math.inf
    return value, error


def assert_right_or_warns_truly(call, truth, rtol=1e-8, atol=0.0):
    """The call is within the tolerance, or warns with a finite `error` that covers its distance from the truth."""
    value, error = with_warnings(call)
    allowed = max(rtol * abs(truth), atol, UNDERSTATEMENT * (error or 0))
    assert abs(value - truth) <= allowed < math.inf
