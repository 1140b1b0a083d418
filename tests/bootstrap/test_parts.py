"""The parts of a null process."""

from dataclasses import replace

import numpy as np
import pytest

from qarstats import QuantileAR
from qarstats.bootstrap.null import WILD, fit_null
from qarstats.bootstrap.samplers import Resampled, Wild
from qarstats.dynamics.asymmetry import constant_slopes, location_scale
from qarstats.dynamics.stability import constant_root
from tests.oracles import autoregression


def draw(process, size=300):
    return process.paths(process.shocks(np.random.default_rng(0), size))


@pytest.mark.parametrize(
    ("null", "sampler"),
    [(location_scale, Resampled), (constant_slopes, Wild), (constant_root, Wild)],
)
def test_a_root_that_is_clipped_to_one_does_not_change_the_sampler(null, sampler):
    design = QuantileAR(1.02 ** np.arange(200) + autoregression()).specification.design
    process = null(design, True).process
    process = getattr(process, "location", process)
    assert process.root == 1.0
    assert isinstance(process.sampler, sampler)


def test_the_wild_bootstrap_works_at_any_root():
    y = autoregression(2000, 0.6) * np.where(np.arange(2000) < 1000, 1, 3)
    paths = draw(fit_null(QuantileAR(y, lags=1).specification.design, 0.6, WILD))[:, 0]
    paths -= paths.mean()
    slope = (paths[:, 1:] * paths[:, :-1]).sum() / (paths**2).sum()
    assert slope == pytest.approx(0.6, abs=0.01)
    assert paths[:, 1000:].std() / paths[:, :1000].std() == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize("jointly", [True, False])
def test_variables_are_drawn_together_or_apart(jointly):
    values = np.tile(np.linspace(-1, 1, 50), (2, 1))
    for sampler in (Wild(values, -values), Resampled(values, np.ones((2, 50)))):
        shocks = replace(sampler, jointly=jointly).draw(np.random.default_rng(0), 400)
        correlation = np.corrcoef(shocks[:, 0].ravel(), shocks[:, 1].ravel())[0, 1]
        assert correlation == pytest.approx(float(jointly), abs=0.03)
