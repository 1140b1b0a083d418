"""The shortcut of Koenker and Xiao (2004, end of Section 3.2): resampled moments."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.inference.nulls.process import NullProcess
from qarstats.inference.resampling.engine import Draw, reduce_paths
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, inner, project_out


def moments(
    design: Design, null: NullProcess, reduce: Callable[[Floats, Regression], Floats]
) -> Draw:
    """Replicates that solve no quantile regression.

    The projected y[t-1] is centred, so Σ y[t-1] ψ_τ(u[t] - F⁻¹(τ)) is minus its sum
    over the smallest shocks. ``reduce`` gets that moment for 1, 2, ..., n shocks below
    the quantile, with y[t-1] scaled to unit length.

    Near a unit root, lags of the null process that the regression lacks count among its
    errors, as they change the law there. Elsewhere they would only move the estimand.
    """
    return partial(_draw, *_set_aside(design), null, reduce)


def _set_aside(design: Design) -> tuple[Design, Floats]:
    """The design without the columns that all replicates share, and their basis.

    Where there are many, as with seasons, it pays to factor them once.
    """
    if design.search or design.n_deterministic < 4:
        return design, np.empty((0, len(design.rows)))
    roles = [block.role for block in design.blocks]
    places = [j for j, role in enumerate(roles) if role in ("trend", "fixed")]
    allowed = np.isin(np.arange(design.length), design.rows)
    basis = design.observed.factors[0][0, : design.n_deterministic]
    return replace(design.without(places), allowed=allowed), basis


def _draw(
    design: Design,
    basis: Floats,
    null: NullProcess,
    reduce: Callable[[Floats, Regression], Floats],
    rng: np.random.Generator,
    size: int,
) -> Floats:
    near_one = 0.0 <= (1.0 - null.root) * len(design.rows) < 20.0
    shocks = null.shocks(rng, size)

    def net(values: Floats) -> Floats:
        if not len(basis):
            return values
        flat = values.reshape(-1, values.shape[-1])
        return project_out(basis, flat).reshape(values.shape)

    def sums(regression: Regression, who: Ints) -> Floats:
        lacks_lags = near_one and len(null.dynamics) >= regression.lags
        if lacks_lags:
            errors = regression.response - (null.root - 1.0) * regression.x[:, -1]
        else:
            errors = shocks[who, 0][:, regression.rows]
        regression = replace(regression, x=net(regression.x))
        if lacks_lags or design.offsets:  # given covariates' leads, less is unforeseen
            others, errors = regression.factors[0][:, :-1], net(errors)
            errors -= (inner(others, errors[:, None])[:, None] @ others)[:, 0]
        ordered = np.take_along_axis(
            regression.projected_level, np.argsort(errors), axis=1
        )
        return reduce(-np.cumsum(ordered, axis=1), regression)

    return reduce_paths(design, null.paths(shocks), sums)


def moment_statistics(
    sums: Floats, regression: Regression, quantiles: Floats, density: Floats | None
) -> Floats:
    """t ratios from the `moments`, or, given the sample's density, coefficient statistics."""
    n = regression.nobs
    moment = sums[:, np.clip(np.ceil(quantiles * n - 1e-9).astype(int), 1, n - 1) - 1]
    if density is None:
        return moment / np.sqrt(quantiles * (1.0 - quantiles))
    return n * moment / (density * regression.level_norm[:, None])
