"""pandas labels that disagree, in the arguments of `CovarianceModel`."""

import warnings

import numpy as np
import pytest
from assets_routes import black_call

import vwishart as vw

pd = pytest.importorskip("pandas")

MODEL = vw.CovarianceModel(vw.VolterraWishart(np.eye(2) @ vw.Constant(0.0), [[0.3, 0], [0.1, 0.03**0.5]]))
ASSETS, DATES, SPREAD = ["A", "B"], ["1y", "2y"], [1, -1]
FORWARD, T = pd.Series([100.0, 95], ASSETS), pd.Series([1.0, 2], DATES)


def table(values, index, columns):
    return pd.DataFrame(np.broadcast_to(values, (2, 2)), index, columns)


# Each takes the labels for one axis of one argument.
BY_ASSET = {
    "price": lambda labels: MODEL.price(0, 1, FORWARD, weights=pd.Series(SPREAD, labels)),
    "delta": lambda labels: MODEL.delta(0, T, table(FORWARD, DATES, ASSETS), weights=pd.Series(SPREAD, labels)),
    "sensitivities": lambda labels: MODEL.sensitivities(0, 1, FORWARD, weights=pd.Series(SPREAD, labels)),
    "vols": lambda labels: MODEL.implied_correlation(0, 1, FORWARD, vols=pd.Series([0.3, 0.2], labels)),
    "u and w": lambda labels: MODEL.joint_transform(0.001 * FORWARD, table(-np.eye(2), labels, labels), 1),
    "w's two axes": lambda labels: MODEL.joint_transform([0, 0], table(-np.eye(2), ASSETS, labels), 1),
    "two baskets": lambda labels: MODEL.covariance_swap(1, FORWARD, pd.Series(SPREAD, labels)),
    "forward curve": lambda labels: MODEL.variance_swap(2, FORWARD, t=1, forward=table(0.2, labels, [0, 1])),
}
BY_CONTRACT = {
    "price": lambda labels: MODEL.price(0, T, table(FORWARD, labels, ASSETS), weights=SPREAD),
    "vols": lambda labels: MODEL.implied_correlation(0, T, FORWARD, vols=table([0.3, 0.2], labels, ASSETS)),
    "u": lambda labels: MODEL.joint_transform(table(0.3, labels, ASSETS), 0, T),
    "implied_vol": lambda labels: MODEL.implied_vol(1, T, 1, asset=pd.Series([0, 1], labels)),
}
CALLS = [pytest.param(call, ASSETS, id=f"assets, {name}") for name, call in BY_ASSET.items()]
CALLS += [pytest.param(call, DATES, id=f"contracts, {name}") for name, call in BY_CONTRACT.items()]


@pytest.mark.parametrize(("call", "labels"), CALLS)
def test_only_labels_that_disagree_warn(call, labels):
    with warnings.catch_warnings(action="error"):
        call(labels)
        with pytest.raises(UserWarning, match="paired by position"):
            call(labels[::-1])


def test_assets_and_contracts_are_different_axes_even_when_equally_many():
    with warnings.catch_warnings(action="error"):
        found = MODEL.price(0, T, FORWARD, weights=pd.Series(SPREAD, ASSETS))
    assert found == pytest.approx(black_call(100, 95, np.sqrt(0.07 * T.to_numpy())), abs=1e-4)
