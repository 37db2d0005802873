"""A square table of quotes, whose two axes broadcast with it whichever way they are given."""

import numpy as np
import pytest

import vwishart as vw

RATES = vw.QuadraticShortRate(vw.VolterraWishart(vw.Exponential(0.1, 0.03), 0.15), 1.0).fit(50, np.exp(-1.75))
EXPIRY, TENOR = np.array([1.0, 2, 5]), np.array([2.0, 5, 10])
MATRIX = RATES.swaption_vol(0.035, EXPIRY[:, None], TENOR)
pytestmark = pytest.mark.filterwarnings("error")


def test_a_swaption_matrix_with_both_axes_as_rows():
    with pytest.warns(UserWarning, match="expiry and tenor run along the same axis of normal_vol"):
        RATES.calibrate(0.035, EXPIRY, TENOR, MATRIX, free=[])
    fit = RATES.replace(rate=0.05).calibrate(0.035, EXPIRY[:, None], TENOR, MATRIX)
    assert fit.model.parameters["rate"] == pytest.approx(0.1, abs=1e-4)


def test_a_cube_with_a_square_matrix_for_each_strike():
    with pytest.warns(UserWarning, match="expiry and tenor run along the same axis"):
        RATES.calibrate([[[0.03]], [[0.04]]], EXPIRY, TENOR, [MATRIX, MATRIX], free=[])


def test_a_smile_surface_with_both_axes_as_rows():
    model, strikes = vw.SteinStein.heston(0.04, 1.5, 0.04, 0.5, -0.7), np.array([90.0, 100, 110])
    surface = model.implied_vol(strikes, EXPIRY[:, None], 100)
    with pytest.warns(UserWarning, match="strike and T run along the same axis of implied_vol"):
        model.calibrate(strikes, EXPIRY, 100, surface, free=[])


def test_an_index_that_is_paired_with_the_columns():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(MATRIX, index=EXPIRY, columns=TENOR)
    with pytest.warns(UserWarning, match="expiry holds the index of normal_vol"):
        RATES.calibrate(0.035, frame.index, TENOR[:, None], frame, free=[])
    assert RATES.calibrate(0.035, EXPIRY[:, None], frame.columns, frame, free=[]).rmse < 1e-8


def test_bids_and_offers_may_repeat_their_contracts():
    quotes = np.diag(MATRIX) + np.array([[-1e-4], [1e-4]])
    assert RATES.calibrate(0.035, EXPIRY, TENOR, quotes, free=[]).rmse == pytest.approx(1e-4, rel=1e-3)
