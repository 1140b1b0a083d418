import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.datasets import macrodata

from qarstats.regression.regression import Regression
from qarstats.regression.volatility import level_effect, level_notes

BILL = macrodata.load_pandas().data["tbilrate"].to_numpy()
SHOCKS = {
    "Gaussian": lambda rng: rng.standard_normal(200),
    "skewed": lambda rng: rng.chisquare(3, 200) - 3,
    "ties": lambda rng: rng.choice([-1.0, 0.0, 1.0], 200, p=[0.1, 0.8, 0.1]),
    "break": lambda rng: rng.standard_normal(200) * np.repeat([1, 3], 100),
}


def first_order(y):
    x = np.array([np.ones(len(y) - 1), y[:-1]])
    return Regression(x[None], np.diff(y)[None], 1, np.arange(1, len(y)))


def test_the_bill_rate_moves_more_when_it_is_high():
    assert "moves more when it is high" in level_notes(first_order(BILL))[0]
    assert "when it is low" in level_notes(first_order(-BILL))[0]


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e12, 0), (1, 1e7)])
def test_units_do_not_matter(scale, shift):
    assert level_effect(first_order(BILL * scale + shift)) == 1


@pytest.mark.parametrize("n", [500, 20_000])
def test_the_logarithm_removes_steps_in_proportion_to_the_level(n):
    logarithm = lfilter([0.2], [1, -0.9], np.random.default_rng(0).standard_normal(n))
    assert level_effect(first_order(np.exp(logarithm))) == 1
    assert not level_notes(first_order(logarithm))


@pytest.mark.parametrize("law", SHOCKS)
def test_it_seldom_fires_on_a_random_walk(law):
    rng = np.random.default_rng(0)
    fired = [level_effect(first_order(SHOCKS[law](rng).cumsum())) for _ in range(100)]
    assert np.count_nonzero(fired) <= (15 if law == "break" else 7)


def test_a_series_without_shocks_has_no_level_effect():
    assert level_effect(first_order(np.arange(50.0))) == 0
