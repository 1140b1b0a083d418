"""Unit-root tests: a random walk, or an autoregression with a root of 0.9."""

import numpy as np
import pandas as pd

from benchmarks.battery.entry import entry, rejects
from benchmarks.battery.traits import autoregression
from qarstats import (
    Breaks,
    CovariateQAR,
    FourierQAR,
    QuantileAR,
    panel_unit_root_test,
    unit_root_table,
)

NOTE = "beneath|are extreme"


def _level(shocks, effect):
    return autoregression(shocks, 0.9 if effect else 1.0)


def walk(sample, effect):
    y = sample.seen(_level(sample.shocks(), effect))["y"]
    return QuantileAR(y, missing="drop").fit([0.1, 0.5, 0.9])


@entry(walk, "QARResults.adaptive_test", note=NOTE)
def adaptive_test(results, sample):
    return results.adaptive_test(**sample.resampling())


@entry(walk, "QARResults.unit_root_test", note=NOTE)
def unit_root_test(results, sample):
    return results.unit_root_test(**sample.resampling(119))


@entry(walk, "QARResults.ks_test", note=NOTE)
def ks_test(results, sample):
    return results.ks_test(**sample.resampling(39))


@entry(walk, "QARResults.cm_test", note=NOTE)
def cm_test(results, sample):
    return results.cm_test(**sample.resampling(39))


@entry(walk, "QARResults.ols_test", note=NOTE)
def ols_test(results, sample):
    return results.ols_test(**sample.resampling())


@entry(walk, "QARResults.rank_test", note=NOTE)
def rank_test(results, sample):
    return results.rank_test(**sample.resampling(39))


@entry(walk, "QARResults.nonlinear_test", note=NOTE)
def nonlinear_test(results, sample):
    return results.nonlinear_test(**sample.resampling(119))


def walk_with_covariate(sample, effect):
    shocks = sample.shocks()
    x = sample.regressor(shocks, 0.5)
    data = sample.seen(_level(shocks + 0.3 * x, effect), x=x)
    return CovariateQAR(data["y"], data["x"], missing="drop").fit(0.5)


@entry(walk_with_covariate, regressors=True, note=NOTE + "|unit root")
def adaptive_with_covariate(results, sample):
    """adaptive_test, a covariate"""
    return results.adaptive_test(**sample.resampling(39))


def walk_with_shift(sample, effect):
    y = _level(sample.shocks(), effect) + 8.0 * (np.arange(sample.n) >= sample.n / 3)
    return QuantileAR(sample.seen(y)["y"], terms=[Breaks()], missing="drop").fit(0.5)


@entry(walk_with_shift, note=NOTE)
def adaptive_with_breaks(results, sample):
    """adaptive_test, Breaks()"""
    return results.adaptive_test(**sample.resampling(19))


def _wave(sample, height):
    return height * np.sin(2 * np.pi * np.arange(sample.n) / sample.n)


def walk_with_wave(sample, effect):
    y = _level(sample.shocks(), effect) + _wave(sample, 10.0)
    return FourierQAR(sample.seen(y)["y"], missing="drop").fit(0.5)


@entry(walk_with_wave, note=NOTE)
def adaptive_with_wave(results, sample):
    """adaptive_test, FourierQAR"""
    return results.adaptive_test(**sample.resampling(39))


def wave_or_none(sample, effect):
    y = sample.shocks().cumsum() + _wave(sample, 20.0 * effect)
    return FourierQAR(sample.seen(y)["y"], missing="drop").fit(0.5)


@entry(wave_or_none, "QARResults.frequency_test", note=NOTE)
def frequency_test(results, sample):
    return results.frequency_test(**sample.resampling(39))


def walks(sample, effect):
    """Four series, half of whose shocks' variance is common."""
    common = sample.shocks()
    steps = [(common + sample.shocks()) / np.sqrt(2) for _ in range(4)]
    return pd.DataFrame(
        {j: sample.seen(_level(own, effect))["y"] for j, own in enumerate(steps)}
    )


@entry(walks, "panel_unit_root_test", note=NOTE, samples=60)
def panel_test(data, sample):
    """panel_unit_root_test"""
    return panel_unit_root_test(data, q=0.5, missing="drop", **sample.resampling(39))


def one_column(sample, effect):
    return sample.seen(_level(sample.shocks(), effect))


@entry(one_column, "unit_root_table", note=NOTE, samples=20)
def table_verdict(data, sample):
    """unit_root_table"""
    table = unit_root_table(data, q=0.5, missing="drop", **sample.resampling(19))
    row = table.to_frame(plain=True).iloc[0]
    return rejects(row["adaptive_pvalue"], [row["note"]])
