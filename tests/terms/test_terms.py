"""Any term works on any model, and a user's term gets all that a built-in one does."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from qarstats import (
    CovariateQAR,
    Fourier,
    FourierQAR,
    QuantileAR,
    Term,
    unit_root_table,
)
from qarstats.bootstrap.null import fit_null
from tests.oracles import autoregression, build, dickey_fuller, linear_program, macro
from tests.subclasses import Kink, KinkQAR, Shift, SomeShift

DATA = macro()
GROWTH = np.log(DATA.realgdp).diff().rename("growth")


def numbers(results, exog=None):
    test = results.unit_root_test(reps=19, rng=0).to_frame().to_numpy()
    forecast = results.forecast(2, exog, reps=20).to_numpy()
    return np.r_[results.params.to_numpy().ravel(), test.ravel(), forecast.ravel()]


def test_the_fourier_model_is_a_trend_and_a_fourier_term():
    by_term = QuantileAR(DATA.unemp, trend="ct", terms=[Fourier()]).fit(0.3)
    by_model = FourierQAR(DATA.unemp).fit(0.3)
    assert_allclose(numbers(by_term), numbers(by_model), rtol=0)
    assert by_term.frequency_ssr.equals(by_model.frequency_ssr)
    assert not hasattr(QuantileAR(DATA.unemp).fit(0.3), "frequency")


def test_covariates_combine_with_fourier_terms():
    y, x = DATA.unemp[1:], GROWTH[1:]
    results = CovariateQAR(y, x, lags=2, terms=[Fourier()]).fit(0.3)
    angle = 2 * np.pi * results.frequency * np.arange(3, len(y) + 1) / len(y)
    own, response = dickey_fuller(y, 2)
    design = np.c_[own[:, 0], np.sin(angle), np.cos(angle), own[:, 1:], x[2:]]
    assert_allclose(results.params, linear_program(design, response, 0.3), rtol=1e-6)
    loaded = pickle.loads(pickle.dumps(results))
    assert_allclose(numbers(loaded, [0.0, 0.01]), numbers(results, [0.0, 0.01]))
    assert "covariate Fourier ADF" in results.ols_test(reps=9, rng=0).name
    assert results.frequency_test(reps=9, rng=0).statistic > 0


@pytest.mark.parametrize("formula", [False, True])
def test_a_term_sees_the_dates_whatever_is_trimmed(kind, formula):
    y = (100 * np.log(DATA.cpi)).diff(4)  # four leading NaNs
    model = build(kind, y, formula, lags=2, terms=[Shift("1982Q3")])
    column = model.specification.design.columns("trend")[-1:]
    assert y.index[4:][column[0].argmax()] == pd.Period("1982Q3")
    assert "Shift(date=1982Q3)" in str(model.fit(0.5).summary())


def test_a_dated_term_continues_in_forecasts_and_on_new_data():
    past = DATA.unemp[:-4]
    results = QuantileAR(past, lags=2, terms=[Shift("1984Q1")]).fit(0.3)
    dummy = pd.Series(DATA.index >= "1984Q1", DATA.index, float, "shift")
    peer = QuantileAR(past, dummy[:-4], lags=2).fit(0.3)
    assert_allclose(results.forecast(4), peer.forecast(4, dummy[-4:]))
    assert_allclose(
        results.append(DATA.unemp[-4:]).predict(),
        peer.append(DATA.unemp[-4:], dummy[-4:]).predict(),
    )


def test_a_dated_term_is_part_of_the_null_series():
    y = autoregression() + 25 * (np.arange(200) >= 80)
    null = fit_null(QuantileAR(y, terms=[Shift(80)]).specification.design)
    paths = null.paths(null.shocks(np.random.default_rng(0), 50))
    assert np.diff(paths[:, 0])[:, 79].mean() == pytest.approx(25, abs=3)


def test_a_term_in_the_response_equals_extra_regressors():
    by_term = QuantileAR(DATA.tbilrate, terms=[Kink(6)]).fit([0.3, 0.5])
    assert_allclose(
        numbers(by_term), numbers(KinkQAR(DATA.tbilrate, knot=6).fit([0.3, 0.5]))
    )


def test_candidates_are_chosen_by_least_squares_together_with_the_frequency():
    y = autoregression(200, 0.5) + 4 * (np.arange(200) >= 120)
    dates, frequencies = [60, 90, 120, 150], [1, 2, 3]
    terms = [Fourier(frequencies), SomeShift(dates)]
    results = QuantileAR(y, lags=1, terms=terms).fit(0.5)

    def loss(choice):
        t, (x, response) = np.arange(1, 200), dickey_fuller(y, 1)
        angle = 2 * np.pi * choice[0] * (t + 1) / 200
        columns = np.c_[x, np.sin(angle), np.cos(angle), t >= choice[1]]
        return sm.OLS(response, columns).fit().ssr

    k, date = min(((k, date) for k in frequencies for date in dates), key=loss)
    assert results.frequency == k
    assert f"Shift(date={date}), chosen among 4" in str(results.summary())
    assert_allclose(numbers(pickle.loads(pickle.dumps(results))), numbers(results))


def test_one_term_serves_many_series_unchanged():
    term = Fourier([1, 2, 3])
    before = dict(vars(term))
    wide = DATA[["unemp", "tbilrate"]]
    frame = unit_root_table(wide, q=0.5, terms=[term], reps=9, rng=0).to_frame()
    alone = [QuantileAR(wide[name], terms=[term]).fit(0.5).persistence for name in wide]
    assert_allclose(frame.persistence, alone)
    assert vars(term) == before


def test_numbers_load_when_a_terms_class_is_gone():
    class Local(Shift):
        pass

    results = QuantileAR(DATA.unemp, terms=[Local("1984Q1")]).fit(0.5)
    loaded = pickle.loads(pickle.dumps(results, protocol=4))
    assert loaded.predict().equals(results.predict())
    assert "Local(date=1984Q1)" in str(loaded.summary())
    for operation in (loaded.forecast, loaded.unit_root_test):
        with pytest.raises(RuntimeError, match="Local"):
            operation()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (lambda y: [y], "Mine.columns must return a dict"),
        (lambda y: {"a": y[1:]}, "'a' of Mine.columns.*as long as y"),
        (lambda y: {"a": y}, "'a' uses 'y' at its own date"),
        (lambda y: {"const": np.arange(len(y))}, "Two regressors are named 'const'"),
    ],
)
def test_a_wrong_term_is_named(columns, message):
    class Mine(Term):
        def columns(self, dates, y):
            return columns(y)

    with pytest.raises((ValueError, TypeError), match=message):
        QuantileAR(autoregression(), terms=[Mine()])


def test_terms_must_be_terms():
    with pytest.raises(TypeError, match=r"\[Fourier\(\)\]"):
        QuantileAR(autoregression(), terms=[Fourier])


class Above(Term):
    """Its own attributes have the names that come to mind first."""

    def __init__(self, levels):
        self.levels, self.module = levels, np
        for name in (
            "block",
            "check",
            "choice",
            "evaluate",
            "facts",
            "learn",
            "settle",
        ):
            setattr(self, name, 12)

    def columns(self, dates, y):
        return {"above": np.maximum(np.r_[np.nan, y[:-1]] - self.levels[0], 0)}


def test_a_term_keeps_its_attributes_and_later_changes_do_not_reach_the_model():
    y = DATA.tbilrate
    levels = [y.median()]
    results = QuantileAR(y[:-4], lags=2, terms=[Above(levels)]).fit(0.5)

    def look():
        later = results.append(y[-4:], refit=True)
        return [*results.forecast(2), *later.params]

    before = look()
    levels[0] = y.min()
    assert look() == before
    assert "block=12" in str(results.summary())
