"""The null of no cointegration, and the orders that its replicates choose."""

import numpy as np
import pytest

from benchmarks.long_run_designs import HARD_NULLS, System, simulate
from qarstats import QuantileARDL
from qarstats.cointegration.diagnostics import pass_through_notes
from qarstats.cointegration.test import NO_COINTEGRATION
from qarstats.regression.selection import regressions
from qarstats.terms.distributed_lags import block_of


def replicates(system, n, root=1.0, size=1, **options):
    y, x = simulate(np.random.default_rng(0), n, system, root)
    design = QuantileARDL(y, x, **options).specification.design
    null = NO_COINTEGRATION.null(design, True)
    shocks = null.process.shocks(np.random.default_rng(1), size)
    return design, null.design, null.process.paths(shocks)


def autoregression(paths):
    changes = np.diff(paths)
    past = np.c_[np.ones(changes.shape[1] - 1), changes[:, :-1].T]
    return np.linalg.lstsq(past, changes[:, 1:].T, rcond=None)[0], np.cov(changes)


def test_replicates_keep_the_regressors_and_do_not_adjust_to_them():
    design, _, paths = replicates(System(2, (1.0, 0.5), drift=0.3), 2000, root=0.9)
    np.testing.assert_array_equal(paths[0, 1:], design.paths[1:])
    res = QuantileARDL(paths[0, 0], paths[0, 1:].T).fit(0.5)
    assert res.adjustment == pytest.approx(0.0, abs=0.02)


def test_regressors_respond_to_the_replicates_as_they_do_to_the_sample():
    design, _, paths = replicates(System(2, feedback=0.6), 5000)
    assert abs(np.corrcoef(np.diff(paths[0, 0]), np.diff(design.y))[0, 1]) < 0.6
    expected, found = autoregression(design.paths), autoregression(paths[0])
    assert expected[0][1, 1:] == pytest.approx([0.3, 0.3], abs=0.04)
    np.testing.assert_allclose(found[0], expected[0], atol=0.06)
    np.testing.assert_allclose(found[1], expected[1], atol=0.08)


def test_a_jump_in_both_series_does_not_set_the_slope_of_the_changes():
    design, _, paths = replicates(System(law="early jump"), 200, size=50)
    ordinary = np.diff(paths)[..., 20:]
    slope = np.polyfit(ordinary[:, 1].ravel(), ordinary[:, 0].ravel(), 1)[0]
    assert slope == pytest.approx(0.5, abs=0.2)
    assert np.polyfit(*np.diff(design.paths)[::-1], 1)[0] > 1.0


def test_each_replicate_gets_the_equation_that_a_model_of_it_would_have():
    options = {"lags": "aic", "exog_lags": "aic", "max_lags": 4}
    _, design, paths = replicates(System(2), 120, size=25, **options)
    chosen = set()
    for members, regression in regressions(design, paths):
        for member, x in zip(members, regression.x, strict=True):
            model = QuantileARDL(paths[member, 0], paths[member, 1:].T, **options)
            np.testing.assert_allclose(x, model.specification.design.observed.x[0])
            chosen.add(tuple(model.exog_lags.values()))
    assert len(chosen) > 3


@pytest.mark.parametrize(
    ("name", "order"), [("1.5 of x at lag 6", 7), ("x passes through at lags 0-11", 12)]
)
def test_the_sample_and_its_replicates_find_a_slow_pass_through(name, order):
    sample, design, paths = replicates(HARD_NULLS[name], 400, size=20)
    assert block_of(sample).orders == (order,)
    assert np.median(design.variants.orders(paths)) == order


def test_late_lags_do_not_stand_in_for_true_adjustment():
    sample, _, _ = replicates(System(impact=0.0), 3000, root=0.9)
    assert block_of(sample).orders == (1,)


def test_a_note_names_the_order_that_a_later_pass_through_needs():
    y, x = simulate(np.random.default_rng(0), 200, HARD_NULLS["1.5 of x at lag 18"])
    (note,) = pass_through_notes(QuantileARDL(y, x).specification.design)
    assert note.only_if == "rejected" and ": 19}" in note.advice
    assert not pass_through_notes(QuantileARDL(y, x, exog_lags=19).specification.design)
