import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from qarstats import Breaks, CovariateQAR, Fourier, QuantileAR, Term
from qarstats.regression import selection
from qarstats.regression import selection as nested
from tests.oracles import autoregression, dickey_fuller


@pytest.mark.parametrize("gaps", [[], [40, 41, 90]])
@pytest.mark.parametrize(("level", "seasons"), [(0, 0), (1e8, 0), (0, 1e6)])
def test_every_orders_and_frequencys_loss_is_that_of_least_squares(
    gaps, level, seasons
):
    t, x = np.arange(160), autoregression(160, 0.3, 1)
    y = autoregression(160) + 0.5 * t
    y[gaps] = np.nan
    options = {"trend": "ct", "seasonal": True, "period": 4, "missing": "drop"}
    large = y + level + seasons * (t % 4 == 1)
    model = CovariateQAR(large, x, max_lags=3, terms=[Fourier([1, 2.5])], **options)
    design = model.specification.design
    places = list(selection.listed(design))
    (ours,) = selection.losses(design, design.search, design.sample, places)

    own, response = dickey_fuller(y, 3)
    kept = np.isfinite(np.c_[own, response]).all(axis=1)
    for way, k in enumerate([1, 2.5]):
        angle = 2 * np.pi * k * (t + 1) / 160
        held = np.c_[t, x, np.sin(angle), np.cos(angle), np.eye(4)[t % 4][:, 1:]][3:]
        for order in (1, 2, 3):
            fit = sm.OLS(response[kept], np.c_[held, own[:, : order + 1]][kept]).fit()
            assert_allclose(ours[way, order - 1], fit.ssr, rtol=1e-6)


def test_a_hyperinflation_does_not_cancel_the_early_changes():
    rates = np.r_[np.full(100, 0.01), np.linspace(0.01, 1, 30)]
    y = np.exp(np.cumsum(rates + 0.01 * autoregression(130, 0.0)))
    design = QuantileAR(y, max_lags=12).specification.design
    ((ours,),) = selection.losses(design, design.search, design.sample, [])
    x, response = dickey_fuller(y, 12)
    assert ours[0] == pytest.approx(
        sm.OLS(response, x[:, :2] / x[:, :2].max(0)).fit().ssr, rel=1e-3
    )


def moving_average(n=200, theta=-0.8, seed=0):
    shocks = np.random.default_rng(seed).standard_normal(n + 1)
    return np.cumsum(shocks[1:] + theta * shocks[:-1])


def test_the_modified_aic_is_ng_and_perrons_formula():
    y = moving_average()
    x, response = dickey_fuller(y, 9)
    n, expected = len(response), []
    for order in range(1, 10):
        fit = sm.OLS(response, x[:, : order + 1]).fit()
        variance = fit.ssr / n
        tau = (fit.params[1] - 1) ** 2 * n * np.var(x[:, 1]) / variance
        expected.append(n * np.log(variance) + 2 * (tau + order - 1))
    model = QuantileAR(y, lags="maic", max_lags=9)
    assert_allclose(
        model.lag_criteria()["maic"], expected - np.min(expected), atol=1e-7
    )
    assert model.lags == 1 + np.argmin(expected) > QuantileAR(y).lags


@pytest.mark.parametrize("terms", [[], [Fourier()], [Breaks(1)], [Fourier(), Breaks()]])
def test_replicates_choose_by_the_modified_aic_as_a_model_of_them_would(terms):
    options = {"lags": "maic", "max_lags": 6, "terms": terms}
    design = QuantileAR(moving_average(120), **options).specification.design
    paths = np.array([[moving_average(120, -0.6, seed)] for seed in range(6)])
    orders = set()
    for members, regression in selection.regressions(design, paths):
        for path, x in zip(paths[members, 0], regression.x, strict=True):
            alone = QuantileAR(path, **options)
            assert_allclose(x, alone.specification.design.observed.x[0])
            orders.add(alone.lags)
    assert len(orders) > 1


class Steps(Term):
    """A step at one of many dates, raised to a power."""

    def __init__(self, power, dates):
        self.power, self.dates = power, dates

    def candidates(self):
        return [Steps(self.power, [at]) for at in self.dates if len(self.dates) > 1]

    def columns(self, dates, y):
        since = np.arange(len(dates)) - self.dates[0] + 1.0
        return {f"step{self.power}": (since > 0) * since**self.power}


def test_too_many_combinations_of_candidates_are_refused():
    terms = [Steps(power, range(40, 240)) for power in (0, 1)]
    with pytest.raises(ValueError, match=r"combinations .* is 5,000; got 40,000"):
        QuantileAR(autoregression(300), terms=terms)


def test_series_have_the_same_losses_a_few_at_a_time(monkeypatch):
    terms = [Steps(power, range(40, 160, 20)) for power in (0, 1)]
    design = QuantileAR(autoregression(), terms=terms).specification.design
    batch = design.batch(np.array([[autoregression(seed=seed)] for seed in range(7)]))
    arguments = design, design.search, batch, design.searched
    together = selection.losses(*arguments)
    monkeypatch.setattr(nested, "_MOST_LOADINGS", 3500)
    assert_allclose(selection.losses(*arguments), together)
