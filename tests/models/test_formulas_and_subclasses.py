import inspect
import pickle

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels
from numpy.testing import assert_allclose

from qarstats import CovariateQAR, QuantileAR, RandomCoefQAR
from qarstats.data.formula.transforms import Learned
from tests.oracles import autoregression, linear_program, macro
from tests.subclasses import KinkQAR

DATA = macro()


def test_lag_diff_and_the_callers_names():
    def percent(x):
        return 100 * np.log(x)

    model = CovariateQAR.from_formula(
        "unemp ~ diff(percent(realgdp)) + lag(realint, 2)", DATA, lags=2
    )
    exog = pd.concat([percent(DATA.realgdp).diff(), DATA.realint.shift(2)], axis=1)
    assert_allclose(
        model.fit().params, CovariateQAR(DATA.unemp, exog, lags=2).fit().params
    )


@pytest.mark.skipif(statsmodels.__version__ < "0.15", reason="one engine only")
@pytest.mark.parametrize("engine", ["patsy", "formulaic"])
def test_either_formula_engine_may_be_set(engine, monkeypatch):
    from statsmodels.formula import options

    monkeypatch.setattr(options, "formula_engine", engine)
    results = QuantileAR.from_formula("unemp ~ C(quarter)", DATA, lags=2).fit(0.5)
    assert results.t_test("D.unemp.L1 = 0").effect == pytest.approx(
        results.params["D.unemp.L1"]
    )


def test_categories_and_interactions_equal_patsys():
    data = DATA.assign(era=np.where(DATA.year < 1984, "early", "late"))
    terms = "C(quarter) * era + I(year > 2000)"
    model = QuantileAR.from_formula(f"unemp ~ {terms}", data, lags=1)
    expected = patsy.dmatrix(terms, data, return_type="dataframe").iloc[:, 1:]
    assert model.exog_names[2:] == list(expected)
    assert_allclose(model.exog, expected)


@pytest.mark.parametrize("formula", ["unemp ~ 0 + infl", "unemp ~ infl - 1"])
def test_a_formula_cannot_drop_the_intercept(formula):
    with pytest.raises(ValueError, match="always one intercept"):
        CovariateQAR.from_formula(formula, DATA)


@pytest.mark.parametrize("term", ["bs({}, df=4)", "cr({}, df=3, constraints='center')"])
@pytest.mark.parametrize("kind", [QuantileAR, RandomCoefQAR])
def test_a_spline_replaces_the_first_lag(term, kind):
    y = DATA.tbilrate.to_numpy()
    results = kind.from_formula("y ~ " + term.format("lag(y)"), {"y": y}, lags=2).fit(
        0.3
    )
    x = np.c_[patsy.dmatrix(term.format("past"), {"past": y[:-1]})[1:], y[:-2]]
    assert_allclose(results.fittedvalues, x @ linear_program(x, y[2:], 0.3), atol=1e-8)
    second = y[:-2] if kind is RandomCoefQAR else y[1:-1] - y[:-2]
    assert_allclose(
        np.c_[x[:, 0], second, x[:, 1:-1]] @ results.params,
        results.fittedvalues,
        atol=1e-8,
    )
    assert np.isfinite(results.forecast(3, reps=20)).all()
    assert "no single root" in str(results.summary())
    for refused in (
        lambda: results.persistence,
        results.ks_test,
        results.el_confint,
        results.asymmetry_test,
    ):
        with pytest.raises(ValueError, match=r"\(lag\(y\).*takes the place of y.L1"):
            refused()


def test_splines_continue_linearly():
    spline = Learned(patsy.builtins.bs, np.linspace(0, 1, 50)[None])
    values = spline(np.array([1 - 1e-6, 1, 2, 3]), df=5)
    assert_allclose(values[3] - values[2], (values[1] - values[0]) * 1e6, atol=1e-3)
    assert_allclose(values[3] - values[2], values[2] - values[1], atol=1e-12)


def test_a_formula_term_is_recomputed_like_a_subclass_column():
    data = pd.DataFrame({"level": np.exp(DATA.tbilrate)})
    term = "I((lag(np.log(level)) - 8) ** 2 * (lag(np.log(level)) < 8))"
    by_formula = QuantileAR.from_formula(f"np.log(level) ~ {term}", data, lags=2).fit(
        [0.3, 0.5]
    )
    by_class = KinkQAR(DATA.tbilrate, lags=2).fit([0.3, 0.5])
    assert_allclose(
        *(r.unit_root_test(reps=19, rng=0).to_frame() for r in (by_formula, by_class))
    )
    assert_allclose(*(r.forecast(3, reps=20) for r in (by_formula, by_class)))


def test_a_term_that_cannot_be_recomputed_is_refused_by_name():
    results = QuantileAR.from_formula("np.log(unemp) ~ lag(unemp)", DATA, lags=1).fit(
        0.5
    )
    for refused in (results.unit_root_test, results.forecast):
        with pytest.raises(ValueError, match=r"lag\(unemp\) cannot be computed"):
            refused()


def test_a_subclass_keeps_its_name_and_options():
    seen = []

    class Spy(KinkQAR):
        def extra_regressors(self, y):
            seen.append((self.knot, y[-1]))
            return super().extra_regressors(y)

    results = Spy(DATA.tbilrate[:-5], knot=6, lags=2).fit()
    del seen[1:]  # after the sample itself come the probes for a forgotten lag
    results.ks_test(reps=19, rng=0)
    assert len(set(seen)) == 20
    longer = results.append(DATA.tbilrate[-5:], refit=True)
    assert {knot for knot, _ in seen} == {6}
    assert_allclose(longer.params, KinkQAR(DATA.tbilrate, knot=6, lags=2).fit().params)
    text = str(longer.summary())
    assert "Spy Results" in text
    assert "asymptotic p" not in text.split("=====")[-3].split("Coefficients")[0]
    with pytest.raises(ValueError, match="No limit theory covers kink"):
        results.unit_root_test(method="asymptotic")


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (lambda y: y[:-1], "'mine'.*as long as y"),
        (lambda y: 2 * y, "'mine' uses 'y' at its own date.*lag it"),
    ],
)
def test_a_wrong_column_is_named(column, message):
    class Wrong(QuantileAR):
        def extra_regressors(self, y):
            return {"mine": column(y)}

    with pytest.raises(ValueError, match=message):
        Wrong(autoregression())


def test_a_column_that_ignores_the_series_has_the_limit_law_of_a_dummy():
    class Break(QuantileAR):
        def extra_regressors(self, y):
            return {"after": np.arange(len(y)) >= 100}

    y = autoregression()
    models = Break(y, lags=1), QuantileAR(y, np.arange(200) >= 100, lags=1)
    own, dummy = (
        m.fit(0.5).ols_test(method="asymptotic").critical_values["5%"].item()
        for m in models
    )
    assert own == pytest.approx(dummy)
    assert own == pytest.approx(-3.34, abs=0.06)  # Perron (1990), a break at mid-sample


def test_models_show_their_signature_and_pickle():
    assert list(inspect.signature(QuantileAR).parameters)[:3] == [
        "endog",
        "exog",
        "lags",
    ]
    model = CovariateQAR.from_formula("unemp ~ center(diff(np.log(realgdp)))", DATA)
    assert_allclose(pickle.loads(pickle.dumps(model)).fit().params, model.fit().params)


@pytest.mark.parametrize("kind", [QuantileAR, RandomCoefQAR])
def test_a_lagged_level_in_the_formula_counts_towards_the_persistence(kind):
    by_formula = kind.from_formula(
        "unemp ~ lag(unemp, 2) + lag(unemp, 3)", DATA, lags=1
    ).fit(0.3)
    by_order = RandomCoefQAR(DATA.unemp, lags=3).fit(0.3)
    assert by_formula.persistence == pytest.approx(by_order.persistence)
    assert_allclose(by_formula.params, by_order.params)
    assert_allclose(by_formula.bse, by_order.bse)
    assert_allclose(by_formula.forecast(3, reps=20), by_order.forecast(3, reps=20))


@pytest.mark.parametrize(
    "term", ["I(unemp ** 2)", "np.minimum(unemp, 5)", "lag(unemp, -1)"]
)
def test_a_term_that_does_not_lag_the_response_is_refused(term):
    with pytest.raises(ValueError, match="before t only"):
        QuantileAR.from_formula(f"unemp ~ {term}", DATA, lags=2)


def test_a_regressor_that_fits_the_response_exactly_is_named():
    with pytest.raises(ValueError, match=r"fitted exactly by mine.*lag it"):
        CovariateQAR(DATA.realint, (2 * DATA.realint).rename("mine"), lags=2)


def test_a_lagged_term_may_use_a_constant_of_the_whole_sample():
    class Centred(QuantileAR):
        def extra_regressors(self, y):
            return {"square": (np.r_[np.nan, y[:-1]] - y.mean()) ** 2}

    assert "square" in Centred(DATA.unemp, lags=2).fit(0.5).params
