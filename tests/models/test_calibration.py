"""The calibration driver, on models whose least-squares solution is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vwishart as vw
from vwishart._parameters import Domain, Parametric
from vwishart.models import calibration

X = np.linspace(0.1, 2, 20)


class Toy(Parametric):
    """level(x)·exp(−rate·x) + v(x)ᵀ·Q·v(x) + v(x)·arrow, with v = (1, x)."""

    _fields = ("level", "rate", "Q", "arrow")

    def __init__(self, level=0.3, rate=1.0, Q=((0.0, 0), (0, 0)), arrow=(0.0, 0)):
        self.__dict__.update(level=level, rate=rate, Q=np.array(Q), arrow=np.array(arrow))

    def _own_domains(self):
        matrix, arrow = Domain(symmetric=True), Domain(in_unit_ball=True)
        return {"level": Domain(), "rate": Domain(low=0), "Q": matrix, "arrow": arrow}


def price(model, names=()):
    v, decay = np.column_stack([np.ones(len(X)), X]), np.exp(-model.rate * X)
    level, slopes = model.level, decay
    if isinstance(level, vw.Curve):
        hats = np.column_stack([np.interp(X, level.times, unit) for unit in np.eye(len(level.times))])
        level, slopes = level(X), decay[:, None] * hats
    squares = v[:, :, None] * v[:, None, :]
    values = level * decay + np.tensordot(squares, model.Q) + v @ model.arrow
    return calibration.Surface(
        values, 1e-12, {"level": slopes, "rate": -X * level * decay, "Q": squares, "arrow": v}
    )


def fitted(start, quoted, *, pricer=price, weights=None, search=None, **choice):
    quotes = calibration.Quotes("quote", quoted, {"x": X}, weights, calibration.LOGNORMAL)
    chosen = calibration.Choice(["level", "rate"], horizon=2.0, **choice)
    return calibration.fit(start, quotes, pricer, chosen, search or calibration.Search())


TRUTH = price(Toy(0.5, 0.7)).values
NOISE = 1e-3 * np.random.default_rng(0).standard_normal(len(X))


def test_standard_errors_are_those_of_scipys_curve_fit():
    from scipy.optimize import curve_fit

    best, covariance = curve_fit(lambda x, level, rate: level * np.exp(-rate * x), X, TRUTH + NOISE)
    fit = fitted(Toy(), TRUTH + NOISE)
    assert fit.converged and fit.at_bounds == []
    assert_allclose([fit.model.level, fit.model.rate], best, rtol=1e-5)
    assert_allclose(list(fit.standard_errors.values()), np.sqrt(np.diag(covariance)), rtol=1e-4)


def test_parameters_that_stand_in_for_each_other_have_no_standard_error():
    fit = fitted(Toy(0.5, 0.7), TRUTH + 0.1 + NOISE, free=["rate", "Q", "arrow"])
    assert np.isinf(fit.standard_errors["arrow"]).all() and np.isinf(fit.standard_errors["Q"][0]).all()
    assert np.isfinite([fit.standard_errors["rate"], fit.standard_errors["Q"][1, 1]]).all()


@pytest.mark.parametrize("start", [0.0, 1e-300, 1e-9, 5.0])
def test_a_start_on_a_bound_is_left(start):
    fit = fitted(Toy(0.5, start), TRUTH, free=["rate"], bounds={"rate": (0, 5)})
    assert fit.converged and fit.model.rate == pytest.approx(0.7, abs=1e-6)


def test_a_bound_that_binds_is_reported():
    fit = fitted(Toy(), TRUTH, bounds={"rate": (0.9, 3)})
    assert fit.converged and fit.at_bounds == ["rate"] and fit.model.rate == pytest.approx(0.9, abs=1e-4)
    assert np.isnan(fit.standard_errors["rate"]) and fit.standard_errors["level"] > 0


def test_a_failing_trial_shortens_the_step():
    failures = []

    def fragile(model, names):
        if len(failures) < 3 and model.rate < 2.5:
            failures.append(model)
            raise ValueError("overflow")
        return price(model)

    fit = fitted(Toy(0.5, 3.0), TRUTH, pricer=fragile)
    assert len(failures) == 3 and fit.converged and fit.rmse < 1e-8


def test_a_wall_of_failures_is_not_called_a_minimum():
    def walled(model, names):
        return price(model)._replace(values=price(model).values * (1 if model.rate > 2 else np.nan))

    fit = fitted(Toy(0.5, 3.0), TRUTH, pricer=walled, free=["rate"])
    assert not fit.converged and fit.model.rate == pytest.approx(2, abs=1e-3)
    with pytest.raises(ValueError, match=r"no finite quote at \(x = 0\.1\)"):
        fitted(Toy(), TRUTH, pricer=walled)


def test_running_out_of_iterations_is_not_convergence():
    fit = fitted(Toy(3.0, 9.0), TRUTH, search=calibration.Search(max_iterations=2))
    assert not fit.converged and fit.evaluations == 2 and "max_iterations" in fit.message


@pytest.mark.parametrize("loss", ["huber", "soft_l1", "cauchy", "arctan"])
def test_a_robust_loss_discounts_an_outlier(loss):
    quoted = TRUTH + 0.3 * (np.arange(len(X)) == 15)
    robust = fitted(Toy(), quoted, search=calibration.Search(loss=loss))
    assert robust.converged and abs(robust.model.rate - 0.7) < 5e-3 < 0.05 < abs(
        fitted(Toy(), quoted).model.rate - 0.7
    )


def test_several_starts_escape_a_local_minimum():
    def wave(model, names):
        return calibration.Surface(2 + np.sin(model.rate * X), 0, {"rate": X * np.cos(model.rate * X)})

    quoted = wave(Toy(rate=9.0), ()).values
    one, many = (
        fitted(Toy(rate=4.5), quoted, pricer=wave, free="rate", search=calibration.Search(starts=n))
        for n in (1, 12)
    )
    assert one.converged and one.rmse > 0.1 and many.model.rate == pytest.approx(9)


def test_a_curve_is_fitted_on_its_times_and_is_flat_outside():
    truth = Toy(vw.Curve([0, 0.5, 1.5, 2], [0.2, 0.2, 0.4, 0.4]))
    fit = fitted(Toy(lambda s: 0.3), price(truth).values, fixed=["rate"], curve_times={"level": [0.5, 1.5]})
    assert_allclose(fit.model.level.values, truth.level.values, atol=1e-7)
    assert fit.standard_errors["level"].shape == (2,)
    with pytest.raises(ValueError, match="level_times"):
        fitted(Toy(lambda s: 0.3), TRUTH, curve_times={"level": None})


def test_a_symmetric_matrix_stays_symmetric():
    truth = Toy(Q=[[0.2, 0.05], [0.05, 0.1]])
    assert_allclose(fitted(Toy(), price(truth).values, free=["Q"]).model.Q, truth.Q, atol=1e-7)


def test_a_vector_slides_along_its_unit_sphere():
    quoted = price(Toy(arrow=[1.2, 0.3])).values
    fit = fitted(Toy(arrow=[0.0, 0.9]), quoted, free=["arrow"])
    angles = np.linspace(0, 1.5, 3000)
    least = min(
        np.std(np.r_[gap, -gap]) for a in angles for gap in [price(Toy(arrow=[np.cos(a), np.sin(a)]))[0] - quoted]
    )
    assert fit.at_bounds == ["arrow"] and fit.rmse == pytest.approx(least, rel=1e-3)


def test_a_warning_names_the_quotes_at_fault():
    def vague(model, names):
        return price(model)._replace(errors=np.where(X == 2, 0.5, 0))

    with pytest.warns(vw.AccuracyWarning, match=r"at \(x = 2\): .* 0\.5$") as caught:
        fitted(Toy(), TRUTH, pricer=vague)
    assert caught[0].message.error == 0.5


def test_quotes_in_percent_or_in_a_column_get_a_warning():
    with pytest.warns(UserWarning, match="percent"):
        fitted(Toy(), 100 * TRUTH)
    with pytest.warns(UserWarning, match=r"20 quotes in quote .* 400 contracts"):
        calibration.Quotes("quote", TRUTH[:, None], {"x": X}, None, calibration.LOGNORMAL)


@pytest.mark.parametrize("argument", ["free", "fixed", "bounds"])
def test_an_unknown_name_is_refused(argument):
    with pytest.raises(ValueError, match=f"{argument}.*sigma"):
        fitted(Toy(), TRUTH, **{argument: {"sigma": (0, 1)}})


def test_a_stuck_parameter_is_held_elsewhere_and_then_set_free():
    def two_wells(model, names=()):
        """The misfit vanishes at a rate of 1, and has a higher minimum near 30."""
        u = np.log(model.rate)
        values = 1 + np.where(X < 1, u * (u - 3.4), 0.1 * u)
        return calibration.Surface(values, 1e-12, {"rate": np.where(X < 1, 2 * u - 3.4, 0.1) / model.rate})

    def ends_at(stuck):
        search = calibration.Search(stuck=stuck)
        return fitted(Toy(rate=40.0), np.ones(len(X)), pricer=two_wells, search=search, free=["rate"]).model.rate

    assert ends_at(None) > 20
    assert ends_at(lambda model: {"rate": 2.0} if model.rate > 20 else {}) == pytest.approx(1, abs=1e-5)


def test_tiny_quotes_are_fitted():
    def exactly(model, names=()):
        return price(model, names)._replace(errors=0.0)

    fit = fitted(Toy(level=2e-9, rate=1.3), price(Toy(level=2e-9)).values, pricer=exactly, free=["rate"])
    assert fit.model.rate == pytest.approx(1, abs=1e-5)
