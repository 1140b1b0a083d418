"""The history of a distribution, its contributions, and scenarios."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.signal import lfilter
from scipy.stats import norm

from qarstats import CovariateQAR, QuantileAR

YEAR = {"method": "direct", "average": True}
SLOPE = -0.5 + 0.2 * norm.ppf(0.05)
"""That of x at the 5% quantile of the next value."""


def economy(n):
    rng = np.random.default_rng(0)
    x, noise, other = rng.uniform(-2, 2, (3, n))
    before = np.roll(x, 1)
    y = lfilter(
        [1], [1, -0.5], (1 + 0.2 * before) * rng.standard_normal(n) - 0.5 * before
    )
    columns = {"y": y, "x": x, "noise": noise, "other": other}
    frame = pd.DataFrame(columns).assign(side=np.where(other > 0, "up", "down"))
    return (
        frame.set_index(pd.period_range("1990", periods=n, freq="Q"))
        if n < 500
        else frame
    )


DATA = economy(120)


def fitted(formula="y ~ lag(x) + lag(noise)", data=DATA, **options):
    return QuantileAR.from_formula(formula, data, lags=1, **options).fit(0.5)


@pytest.fixture(scope="module")
def long():
    return fitted(data=economy(20_000))


@pytest.fixture(scope="module")
def history():
    return fitted().get_prediction(steps=4, **YEAR)


def test_the_history_runs_on_to_the_present_forecast(history):
    assert history.row_labels.equals(pd.period_range("1990Q1", "2020Q4", freq="Q"))
    assert history.quantile(0.5).isna().tolist() == [True] * 4 + [False] * 120
    ahead = fitted().get_forecast(4, **YEAR)
    for table in (lambda each: each.to_frame(), lambda each: each.contributions(0.1)):
        pd.testing.assert_frame_equal(table(history).tail(1), table(ahead).tail(1))
    part = fitted().get_prediction("2000", "2001", steps=4, **YEAR)
    pd.testing.assert_series_equal(
        part.quantile(0.1), history.quantile(0.1)["2000":"2001"]
    )


def test_the_history_is_drawn_with_its_own_outcomes(history):
    outcomes = history.plot().axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(outcomes[:120], DATA["y"].rolling(4).mean())


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"steps": 4}, 'need method="direct"'),
        ({"method": "direct", "dynamic": True}, "no dynamic"),
        ({"method": "direct", "end": "2020Q2"}, "at most 1 quarter after 2019Q4"),
    ],
)
def test_a_history_refuses_what_it_cannot_give(options, match):
    with pytest.raises(ValueError, match=match):
        fitted().get_prediction(**options)


def test_a_scenario_and_a_contribution_have_the_true_slope(long):
    low, high = (long.get_forecast(method="direct", scenario={"x": x}) for x in (-1, 1))
    change = (high.contributions(0.05) - low.contributions(0.05)).iloc[0] / 2
    assert change.sum() == pytest.approx(SLOPE, abs=0.04)
    assert change["x"] == pytest.approx(SLOPE, abs=0.04)
    assert abs(high.contributions(0.05)[["noise", "volatility"]]).max(axis=None) < 0.1


@pytest.mark.parametrize(
    "terms",
    [
        "lag(x) + lag(x, 2) + diff(other)",
        "lag(x) * lag(other) + I(lag(x) ** 2)",
        "lag(pca(x, other))",
        "lag(x):lag(y) + C(side) + I(lag(other) > 1)",
    ],
)
def test_contributions_add_up_and_a_variable_at_its_mean_has_none(terms):
    data = DATA.copy()
    data.iloc[-2:, 1] = data["x"].iloc[:-2].mean()
    past = fitted(f"y ~ {terms}", data).get_prediction("2019", steps=2, **YEAR)
    parts = past.contributions(0.05)
    np.testing.assert_allclose(parts.sum(axis=1), past.quantile(0.05), atol=1e-12)
    assert {"baseline", "y", "x", "other", "volatility"} <= set(parts)
    assert abs(parts["x"].iloc[-1]) < 1e-9 < abs(parts["x"].iloc[0])


def test_the_order_of_the_variables_does_not_matter(history):
    other = fitted("y ~ lag(noise) + lag(x)").get_prediction(steps=4, **YEAR)
    ours = history.contributions(0.05)
    pd.testing.assert_frame_equal(
        other.contributions(0.05)[ours.columns], ours, atol=1e-6
    )
    assert ours["baseline"].std() < 0.01


def test_one_step_distributions_have_contributions_and_iterated_ones_refuse():
    results = CovariateQAR(DATA["y"], DATA["x"].rename("volatility"), lags=2).fit(0.5)
    for each in (results.get_prediction("2019"), results.get_forecast(1, [2.0])):
        parts = each.contributions(0.9)
        assert list(parts) == ["baseline", "y", "volatility (variable)", "volatility"]
        np.testing.assert_allclose(parts.sum(axis=1), each.quantile(0.9))
    steady = results.get_prediction("2019", volatility="constant")
    assert (steady.contributions(0.9)["volatility"] == 0).all()
    with pytest.raises(ValueError, match=r'contributions.*iterated.*method="direct"'):
        results.get_forecast(2, [0.0, 0.0], reps=64).contributions(0.05)


def test_the_present_values_as_a_scenario_change_nothing():
    results = fitted("y ~ lag(pca(x, other)) + C(side)")
    today = DATA[["y", "x", "side"]].iloc[-1].to_dict()
    plain, same = (results.get_forecast(2, scenario=s, **YEAR) for s in (None, today))
    pd.testing.assert_frame_equal(plain.to_frame(), same.to_frame())
    assert f"x = {today['x']:.4g}" in str(same)


def test_a_scenario_of_the_series_itself_leaves_the_volatility(long):
    low, high = (
        long.get_forecast(2, method="direct", scenario={"y": y}) for y in (0, 2)
    )
    np.testing.assert_allclose(
        high.quantile(0.5) - low.quantile(0.5), [1, 0.5], atol=0.06
    )
    assert dict(low._facts)["Volatility"] == dict(high._facts)["Volatility"]


@pytest.mark.parametrize(
    ("scenario", "match"),
    [
        (
            {"lag(x)": 1},
            r"none of the model's variables, \['y', 'x', 'other', 'side'\]",
        ),
        ({"x": np.nan}, "scenario's 'x'"),
        ({"other": 1}, "lag of 2 or more"),
        ({"side": "left"}, "never is 'left'"),
        ({"x": -10}, "scenario leaves np.log"),
        ([1.0], "must be a dict"),
    ],
)
def test_a_scenario_that_cannot_be_meant_is_refused(scenario, match):
    results = fitted("y ~ np.log(3 + lag(x)) + lag(other, 2) + C(side)")
    with pytest.raises((ValueError, TypeError), match=match):
        results.get_forecast(method="direct", scenario=scenario)


def test_a_scenario_needs_the_direct_method():
    with pytest.raises(ValueError, match='A scenario needs method="direct"'):
        fitted().get_forecast(scenario={"x": 1})


@pytest.mark.parametrize("draw", ["plot", "plot_density"])
def test_two_distributions_on_one_axis_can_be_told_apart(draw):
    ax = Figure().add_subplot()
    for scenario in (None, {"x": 2}):
        getattr(fitted().get_forecast(2, scenario=scenario, **YEAR), draw)(ax=ax)
    ours, theirs = (line for line in ax.lines if line.get_gid())
    assert ours.get_color() != theirs.get_color()
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert {"Data to 2019Q4", theirs.get_label()} <= set(
        legend
    ) and "x = 2" in theirs.get_label()


def test_the_bars_stack_up_to_the_line():
    ahead = fitted().get_forecast(3, **YEAR)
    (ax,) = ahead.plot_contributions(0.05).axes
    heights = [[bar.get_height() for bar in bars] for bars in ax.containers]
    np.testing.assert_allclose(np.sum(heights, axis=0), ax.lines[0].get_ydata())
    np.testing.assert_allclose(ax.lines[0].get_ydata(), ahead.quantile(0.05))


@pytest.mark.filterwarnings("ignore:.*Check the units")
def test_a_scenario_widens_the_distribution_on_its_own_account():
    plain, far = (
        fitted().get_forecast(4, scenario=s, **YEAR) for s in (None, {"noise": -8})
    )
    change = (far.contributions(0.05) - plain.contributions(0.05)).iloc[-1].abs()
    assert change["noise"] > 3 * change.drop("noise").sum()
    assert "less sure" in " ".join(far._notes) and not plain._notes


def test_the_summary_says_what_its_estimates_and_volatility_rest_on():
    kept = fitted(data=DATA[:-2]).append(DATA[-2:]).get_forecast(**YEAR)
    assert "estimated on the present sample" in kept._notes[0]
    facts = dict(fitted(exclude="2019").get_forecast(**YEAR)._facts)
    assert facts["Volatility"].startswith("at 2018Q4 (later dates are excluded")


@pytest.mark.parametrize("scenario", [None, {"x": 1.0}])
def test_a_late_input_of_an_index_is_named(scenario):
    results = fitted("y ~ lag(pca(x, other))", DATA.assign(other=DATA["other"][:-1]))
    with pytest.raises(ValueError, match="but other is missing"):
        results.get_forecast(scenario=scenario, **YEAR)
