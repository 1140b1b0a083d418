import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from qarstats import (
    Breaks,
    CovariateQAR,
    FourierQAR,
    QARWarning,
    QuantileAR,
    panel_unit_root_test,
)
from qarstats.panel.bootstrap import (
    MeanScore,
    hides_common_walk,
    lag_pvalues,
    longest_lag,
)

DATES = pd.period_range("1990Q1", periods=100, freq="Q")
FAST = {"q": 0.5, "reps": 39, "rng": 0, "lags": 1}


def panel(seed=0, root=1.0, width=6, common=0.8):
    shocks = np.random.default_rng(seed).standard_t(5, (width + 1, 100))
    shocks = common**0.5 * shocks[0] + (1 - common) ** 0.5 * shocks[1:]
    names = [f"s{j}" for j in range(width)]
    return pd.DataFrame(lfilter([1], [1, -root], shocks).T, DATES, names)


@pytest.mark.parametrize("statistic", ["t", "coef", "adaptive"])
def test_one_series_and_its_copies_get_the_p_value_of_that_series(statistic):
    y = panel(root=0.9)["s0"]
    results, options = QuantileAR(y, lags=1).fit(0.5), {"reps": 199, "rng": 0}
    if statistic == "adaptive":
        alone = results.adaptive_test(**options)
    else:
        alone = results.unit_root_test(statistic, **options)
    for data in (y.to_frame(), pd.DataFrame({"a": y, "b": 5 + 2 * y, "c": y + 1})):
        test = panel_unit_root_test(data, statistic=statistic, **FAST | options)
        assert test.pvalue == alone.pvalue


def test_the_mean_is_over_standardised_statistics_where_they_are_defined():
    first = np.array([[1.0, np.nan], [3.0, 1.0]])
    second = np.array([[-50.0, 7.0], [50.0, 5.0]])
    mean = MeanScore()
    mean.add("first", first)
    mean.add("second", second)
    assert_allclose(mean.scores(), [[-1.0, 1.0], [1.0, -1.0]])


def delayed(seed, delays=4):
    """The changes of twelve series, which a common shock reaches after 0 to 3 periods."""
    rng = np.random.default_rng(seed)
    common, own = rng.normal(size=110), rng.normal(size=(12, 100))
    return 0.5 * own + [common[10 - j % delays : 110 - j % delays] for j in range(12)]


def test_lags_between_series_are_found_where_there_are_any():
    assert [longest_lag(delayed(seed)) for seed in range(5)] == [3] * 5
    pvalues = np.array([lag_pvalues(delayed(seed, 1), 5) for seed in range(200)])
    assert 0.025 < (pvalues < 0.05).mean() < 0.075


def test_a_common_shock_that_arrives_late_widens_the_critical_values(monkeypatch):
    data, options = pd.DataFrame(delayed(0).cumsum(axis=1).T), FAST | {"reps": 399}
    blocks = panel_unit_root_test(data, **options)
    assert "up to 3 periods apart" in " ".join(blocks.notes)
    monkeypatch.setattr("qarstats.panel.bootstrap.block_length", lambda *_: 1)
    dates = panel_unit_root_test(data, **options)
    assert (
        blocks.critical_values["5%"].item() < 1.1 * dates.critical_values["5%"].item()
    )


def test_the_notes_name_short_series_and_those_that_a_rejection_depends_on():
    data = panel(common=0.0).assign(calm=panel(1, root=0.0)["s0"])
    data.iloc[:80, 2] = np.nan
    notes = " ".join(panel_unit_root_test(data, statistic="adaptive", **FAST).notes)
    assert "depends on calm:" in notes
    assert "s2 (19)" in notes
    notes = " ".join(panel_unit_root_test(panel(root=0.3), **FAST).notes)
    assert "depends on" not in notes
    assert "short series" not in notes


@pytest.mark.parametrize("balanced", [True, False])
def test_a_strong_common_shock_does_not_pass_for_stationarity(balanced):
    def pvalue(seed):
        data = panel(seed, common=0.95)
        for j in range(0 if balanced else 6):
            data.iloc[: 7 * j, j] = np.nan
        return panel_unit_root_test(data, **FAST).pvalue

    pvalues = np.array([pvalue(seed) for seed in range(40)])
    assert (pvalues <= 0.05).sum() <= 5
    assert 0.35 < pvalues.mean() < 0.65


def test_many_series_show_what_one_cannot():
    data = panel(root=0.93, width=20, common=0.2)
    test = panel_unit_root_test(data, statistic="adaptive", **FAST)
    assert test.pvalue == 0.025
    assert "Some series are stationary" in " ".join(str(test).split())


def test_layout_order_and_workers_move_no_digit():
    data = panel()
    data.iloc[:20, 2] = np.nan
    options = FAST | {"q": [0.25, 0.75]}
    wide = panel_unit_root_test(data, n_jobs=1, **options).to_frame()
    long = data.rename_axis("date").melt(ignore_index=False).dropna().reset_index()
    long = long.sample(frac=1, random_state=0)
    other = panel_unit_root_test(long, by="variable", time="date", n_jobs=2, **options)
    assert other.to_frame().equals(wide)
    assert list(wide)[:3] == ["statistic", "pvalue", "adjusted_pvalue"]


@pytest.mark.parametrize(
    "options",
    [
        {"model": FourierQAR, "terms": [Breaks(1)]},
        {"model": CovariateQAR, "exog": panel(1).diff().fillna(0.0)["s0"]},
    ],
)
def test_any_model_and_terms(options):
    test = panel_unit_root_test(panel(root=0.5, width=3), **FAST, **options)
    assert test.pvalue == 0.025


def test_a_series_that_cannot_be_tested_is_named_and_left_out():
    data = panel()
    with pytest.warns(QARWarning, match="1 of 7 series could not be tested.*flat"):
        test = panel_unit_root_test(data.assign(flat=1.0), **FAST)
    assert test.statistic == panel_unit_root_test(data, **FAST).statistic
    assert "leaves out flat" in " ".join(test.notes)


def test_series_of_different_frequencies_are_refused():
    months = pd.date_range("1990", periods=100, freq="MS")
    values = panel().to_numpy()
    dates = {"monthly": months, "quarterly": DATES.to_timestamp()}
    long = pd.concat(
        pd.DataFrame({"name": name, "date": index, "y": values[:, j]})
        for j, (name, index) in enumerate(dates.items())
    )
    with pytest.raises(ValueError, match=r"one calendar.*'quarterly'"):
        panel_unit_root_test(long, by="name", time="date", **FAST)


def test_a_method_that_loses_the_dependence_is_refused():
    with pytest.raises(ValueError, match=r"panel test's method.*asymptotic"):
        panel_unit_root_test(panel(), method="asymptotic")


def test_noise_on_a_common_walk_is_told_from_own_walks_and_from_own_noise():
    common, *own = np.random.default_rng(0).normal(size=(9, 100))
    noise = np.diff(lfilter([1], [1, -0.5], own), prepend=0.0)
    assert hides_common_walk(common + noise)
    assert not hides_common_walk(common + own)
    assert not hides_common_walk(noise)
    assert not hides_common_walk(noise[:1])


def test_walks_beneath_noise_get_a_longer_order_or_a_note():
    rng = np.random.default_rng(0)
    walks = rng.normal(size=(16, 100)).cumsum(axis=1)
    noise = lfilter([1], [1, -0.5], rng.normal(size=(16, 100)))

    def tested(series, **options):
        options |= {"statistic": "adaptive", "reps": 39, "rng": 0}
        test = panel_unit_root_test(pd.DataFrame(series.T), **options)
        return test.pvalue <= 0.05, " ".join(test.notes)

    rejects, notes = tested(walks + noise)
    assert not rejects and "up to 8 lags more" in notes
    rejects, notes = tested(walks + noise, lags=1)
    assert rejects and "beneath noise" in notes and "lags more" not in notes
    rejects, notes = tested(noise)
    assert rejects and "beneath noise" not in notes
    assert "lags more" not in tested(lfilter([1, 0.3], [1], walks), lags="bic")[1]
